#include "storage/tree_check.h"

#include "base/memory.h"
#include "base/numbers.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

_Static_assert(sizeof(size_t) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "stores are 64-bit and little-endian");

enum { BRANCH = 1, LEAF = 2, OVERFLOW = 4, META = 8 };
enum { FREE_TREE, RECORD_TREE };
enum { LARGE_VALUE = 1, INTEGER_KEYS = 8, TREE_FLAGS = 0x7f, MAX_DEPTH = 16, MAX_KEY = 511 };
#define LMDB_MAGIC 0xBEEFC0DEU
#define NO_PAGE UINT64_MAX

typedef struct page_header {
    uint64_t number;
    uint16_t unused, flags;
    union {
        struct {
            uint16_t lower, upper; /* The gap between the nodes' offsets and the nodes. */
        };
        uint32_t span; /* Of a large value, in pages. */
    };
} page_header;

typedef struct node_header {
    uint32_t size; /* In a branch, this and `flags` are the child's page number. */
    uint16_t flags, key_size;
} node_header;

typedef struct tree_header {
    uint32_t page_size; /* In the free tree only. */
    uint16_t flags, depth;
    uint64_t branches, leaves, overflows, entries, root;
} tree_header;

typedef struct meta_page {
    page_header header;
    uint32_t magic, version;
    uint64_t address, map_size;
    tree_header trees[2];
    uint64_t last_page, transaction;
} meta_page;

typedef struct walk {
    int file;
    const char *path;
    bool for_writing;
    arena *arena;
    size_t page_size;
    uint64_t pages, file_pages, transaction;
    unsigned char *seen;    /* A bit for each page. */
    unsigned char *buffers; /* A page for each level. */
    uint64_t claimed, entries;
    int tree;
} walk;

int read_exactly(int file, void *bytes, size_t size, uint64_t offset) {
    for (size_t done = 0; done < size;) {
        const ssize_t got = pread(file, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (got > 0)
            done += (size_t)got;
        else if (got == 0 || errno != EINTR)
            return got == 0 ? -1 : errno;
    }
    return 0;
}

char *mapping_start(void *small_value, size_t page_size) {
    /* The file may come from a machine with larger pages than align this mapping, so step back
     * until a leaf's header appears that accounts for the value. */
    char *page = (char *)small_value - (uintptr_t)small_value % (4 * KIB);
    for (;; page -= 4 * KIB) {
        page_header header;
        memcpy(&header, page, sizeof header);
        const size_t offset = (size_t)((char *)small_value - page);
        if (offset + 4 * KIB >= page_size ||
            (header.flags == LEAF && header.unused == 0 && header.number >> 32 == 0 &&
             header.lower <= header.upper && header.upper <= offset))
            return page - header.number * page_size;
    }
}

static llot_status damaged(const walk *walk, uint64_t page, const char *cause, llot_error *error) {
    return FAIL(error, LLOT_ERROR_STORE,
                "%s is damaged at page %" PRIu64
                ": %s\n  restore a copy, or fit again with --force",
                walk->path, page, cause);
}

static llot_status read_at(const walk *walk, uint64_t page, size_t skip, void *bytes, size_t size,
                           llot_error *error) {
    const int code = read_exactly(walk->file, bytes, size, page * walk->page_size + skip);
    if (code < 0)
        return damaged(walk, page, "the file is cut short", error);
    return code ? FAIL_SYSTEM(error, code, "cannot read %s", walk->path) : LLOT_OK;
}

/* Each page may be used once. A free page need never have been written. */
static llot_status claim(walk *walk, uint64_t first, uint64_t count, bool written,
                         llot_error *error) {
    if (first < 2 || first >= walk->pages || count > walk->pages - first)
        return damaged(walk, first, "it lies outside the database", error);
    if (written && first + count > walk->file_pages)
        return damaged(walk, first, "the file is cut short", error);
    for (uint64_t page = first; page < first + count; page++) {
        if (walk->seen[page / 8] >> page % 8 & 1)
            return damaged(walk, page, "it is used twice", error);
        walk->seen[page / 8] |= (unsigned char)(1 << page % 8);
    }
    walk->claimed += count;
    return LLOT_OK;
}

static llot_status check_large_value(walk *walk, uint64_t first, size_t size, llot_error *error) {
    uint64_t span = blocks_of(sizeof(page_header) + size, walk->page_size);
    if (walk->for_writing && first < walk->pages) {
        page_header header;
        TRY(read_at(walk, first, 0, &header, sizeof header, error));
        if (header.number != first || header.flags != OVERFLOW || header.span < span)
            return damaged(walk, first, "a large value has a bad header", error);
        span = header.span;
    }
    return claim(walk, first, span, true, error);
}

/* A list is a count, then as many page numbers, falling. */
static llot_status check_free_list(walk *walk, uint64_t page, const unsigned char *list,
                                   size_t size, llot_error *error) {
    uint64_t count = 0, previous = NO_PAGE;
    memcpy(&count, list, smaller(size, sizeof count));
    if (count >= size / sizeof count)
        return damaged(walk, page, "a list of free pages is too long", error);
    for (uint64_t i = 1; i <= count; i++) {
        uint64_t free_page;
        memcpy(&free_page, list + i * sizeof free_page, sizeof free_page);
        if (free_page >= previous)
            return damaged(walk, page, "a list of free pages is out of order", error);
        TRY(claim(walk, free_page, 1, false, error));
        previous = free_page;
    }
    return LLOT_OK;
}

static llot_status check_value(walk *walk, uint64_t page, node_header node,
                               const unsigned char *value, llot_error *error) {
    walk->entries++;
    if (node.flags != LARGE_VALUE)
        return walk->tree == FREE_TREE ? check_free_list(walk, page, value, node.size, error)
                                       : LLOT_OK;
    uint64_t first;
    memcpy(&first, value, sizeof first);
    TRY(check_large_value(walk, first, node.size, error));
    if (walk->tree != FREE_TREE)
        return LLOT_OK;
    unsigned char *list = NEW(walk->arena, unsigned char, node.size);
    TRY(arena_check(walk->arena, error));
    TRY(read_at(walk, first, sizeof(page_header), list, node.size, error));
    return check_free_list(walk, page, list, node.size, error);
}

/* The free tree's keys are the transactions that freed the pages. */
static bool key_is_valid(const walk *walk, const unsigned char *key, size_t size) {
    if (walk->tree != FREE_TREE)
        return size > 0 && size <= MAX_KEY;
    uint64_t transaction = 0;
    memcpy(&transaction, key, smaller(size, sizeof transaction));
    return size == sizeof transaction && transaction > 0 && transaction <= walk->transaction;
}

static llot_status check_page(walk *walk, uint64_t number, size_t height, llot_error *error) {
    unsigned char *page = walk->buffers + (height - 1) * walk->page_size;
    TRY(claim(walk, number, 1, true, error));
    TRY(read_at(walk, number, 0, page, walk->page_size, error));
    page_header header;
    memcpy(&header, page, sizeof header);
    const bool leaf = height == 1;
    const size_t fewest = leaf || walk->tree == FREE_TREE ? 1 : 2;
    if (header.number != number || header.flags != (leaf ? LEAF : BRANCH) || header.lower % 2 ||
        header.lower < sizeof header + 2 * fewest || header.lower > header.upper ||
        header.upper > walk->page_size)
        return damaged(walk, number, "its header is wrong", error);

    size_t filled = 0;
    for (size_t slot = sizeof header; slot < header.lower; slot += 2) {
        uint16_t offset;
        node_header node;
        memcpy(&offset, page + slot, sizeof offset);
        if (offset % 2 || offset < header.upper || offset + sizeof node > walk->page_size)
            return damaged(walk, number, "an entry lies outside it", error);
        memcpy(&node, page + offset, sizeof node);
        const unsigned char *key = page + offset + sizeof node;
        const size_t value_size = !leaf ? 0 : node.flags == LARGE_VALUE ? 8 : node.size;
        const size_t size = sizeof node + node.key_size + value_size;
        const bool has_key = leaf || slot > sizeof header;
        if (offset + size > walk->page_size || (leaf && node.flags > LARGE_VALUE) ||
            (has_key && !key_is_valid(walk, key, node.key_size)))
            return damaged(walk, number, "an entry is malformed", error);
        filled += size + size % 2;
        TRY(leaf ? check_value(walk, number, node, key + node.key_size, error)
                 : check_page(walk, (uint64_t)node.flags << 32 | node.size, height - 1, error));
    }
    if (filled != walk->page_size - header.upper)
        return damaged(walk, number, "its entries do not fill it", error);
    return LLOT_OK;
}

static llot_status check_tree(walk *walk, const meta_page *meta, int which, llot_error *error) {
    const tree_header *tree = &meta->trees[which];
    walk->tree = which;
    walk->entries = 0;
    if (tree->depth > MAX_DEPTH || (tree->depth == 0) != (tree->root == NO_PAGE))
        return damaged(walk, meta->header.number, "a tree's depth is wrong", error);
    if (tree->depth > 0)
        TRY(check_page(walk, tree->root, tree->depth, error));
    if (walk->entries != tree->entries)
        return damaged(walk, meta->header.number, "the count of records is wrong", error);
    return LLOT_OK;
}

static bool meta_is_valid(const meta_page *meta, uint64_t number, size_t page_size) {
    return meta->header.number == number && meta->header.flags == META &&
           meta->magic == LMDB_MAGIC && meta->version == 1 && meta->address == 0 &&
           meta->trees[FREE_TREE].page_size == page_size &&
           (meta->trees[FREE_TREE].flags & TREE_FLAGS) == INTEGER_KEYS &&
           meta->trees[RECORD_TREE].flags == 0;
}

/* The first two pages describe the last two commits. */
static llot_status read_newest_meta(walk *walk, meta_page *newest, llot_error *error) {
    meta_page metas[2] = {0};
    const int code = read_exactly(walk->file, &metas[0], sizeof *metas, 0);
    if (code > 0)
        return FAIL_SYSTEM(error, code, "cannot read %s", walk->path);
    const size_t size = walk->page_size = metas[0].trees[FREE_TREE].page_size;
    if (metas[0].magic != LMDB_MAGIC || size < 4 * KIB || size > 32 * KIB || (size & (size - 1)))
        return FAIL(error, LLOT_ERROR_STORE, "%s is not an llot store, or its start is damaged",
                    walk->path);
    TRY(read_at(walk, 1, 0, &metas[1], sizeof *metas, error));
    for (size_t i = 0; i < 2; i++)
        if (!meta_is_valid(&metas[i], i, size))
            return damaged(walk, i, "its header is wrong", error);
    const size_t at = metas[0].transaction < metas[1].transaction;
    if (metas[at].transaction % 2 != at || metas[at].transaction - metas[!at].transaction > 1)
        return damaged(walk, at, "the last two commits do not follow each other", error);
    *newest = metas[at];
    return LLOT_OK;
}

llot_status tree_check(int file, const char *path, bool for_writing, llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    walk walk = {.file = file, .path = path, .for_writing = for_writing, .arena = &scratch};
    meta_page meta;
    TRY(read_newest_meta(&walk, &meta, error));
    struct stat status;
    if (fstat(file, &status) != 0)
        return FAIL_SYSTEM(error, errno, "cannot read %s", path);
    walk.file_pages = (uint64_t)status.st_size / walk.page_size;
    /* A commit can take pages from the end and free them again without writing them. */
    if (meta.last_page >= walk.file_pages + 4096)
        return damaged(&walk, walk.file_pages, "the file is cut short", error);
    walk.pages = meta.last_page + 1;
    walk.transaction = meta.transaction;
    walk.seen = NEW(&scratch, unsigned char, blocks_of(walk.pages, 8));
    walk.buffers = NEW(&scratch, unsigned char, MAX_DEPTH *walk.page_size);
    TRY(arena_check(&scratch, error));

    TRY(check_tree(&walk, &meta, RECORD_TREE, error));
    if (!for_writing)
        return LLOT_OK;
    TRY(check_tree(&walk, &meta, FREE_TREE, error));
    if (walk.claimed + 2 != walk.pages)
        return damaged(&walk, meta.header.number, "some pages are neither used nor free", error);
    return LLOT_OK;
}
