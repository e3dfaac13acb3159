/* LMDB runs here without its lock file, whose POSIX locks break when one process opens a store
 * twice and whose dead readers pin pages. Look-ups need no lock: see tree/tree_lookup.h. */
#include "storage/database.h"

#include "base/numbers.h"
#include "base/platform.h"
#include "storage/database_setup.h"
#include "storage/disk/file_io.h"
#include "storage/tree/tree_check.h"
#include "storage/tree/tree_lookup.h"

#include <errno.h>
#include <lmdb.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>
#include <xxhash.h>

/* Versions from 0.9.90 on, which led to 1.0, write files of another layout. */
#define IS_SUPPORTED(major, minor, patch) ((major) == 0 && (minor) == 9 && (patch) < 90)
#if !IS_SUPPORTED(MDB_VERSION_MAJOR, MDB_VERSION_MINOR, MDB_VERSION_PATCH)
#error "llot needs LMDB 0.9, since LMDB 1.0 writes another file format: see docs/install.md"
#endif

#define CHECKSUM_SIZE sizeof(uint64_t)
#define TRANSACTION_BYTES (6 * MIB) /* LMDB holds a transaction in memory until it commits. */
#define BYTES_IN_FLIGHT (32 * MIB)  /* When writing behind: enough to keep a disk busy. */
/* A record counts as its size and a page, but may take two more: rounding, and a split. */
#define MAP_HEADROOM (3 * TRANSACTION_BYTES + 2 * MIB)
#define READ_ATTEMPTS 8
#define FORMAT_KEY KEY("format", 0, 0)

struct database {
    arena arena;
    const char *path;
    uint32_t format;
    backing backing;
    tree_index *index;
    bool remote; /* Another machine may be writing it. */

    MDB_env *environment; /* NULL unless it is open for writing, as is all below. */
    MDB_dbi table;
    MDB_txn *writing;
    database *parent;
    size_t page_size, pending;
    bool behind;
    bool durable;  /* It has been synced, so commits keep it safe from a power cut. */
    bool unsynced; /* There has been a commit since. */
    bool lost;     /* A write failed, so no later commit may vouch for what came before. */
};

typedef struct format_record {
    char magic[4];
    uint32_t version;
} format_record;

/* The kind, a zero byte, then both indices big-endian so that keys sort by them. */
typedef struct packed_key {
    unsigned char bytes[KIND_LIMIT + 9];
    size_t size;
} packed_key;

static packed_key pack_key(record_key key) {
    packed_key packed = {.size = strnlen(key.kind, KIND_LIMIT) + 9};
    const uint64_t indices = __builtin_bswap64((uint64_t)key.major << 32 | key.minor);
    memcpy(packed.bytes, key.kind, packed.size - 9);
    memcpy(packed.bytes + packed.size - 8, &indices, 8);
    return packed;
}

/* Seeded by the key, so that a value under the wrong key fails too. */
static uint64_t checksum(const packed_key *key, const void *bytes, size_t size) {
    return XXH3_64bits_withSeed(bytes, size, XXH3_64bits(key->bytes, key->size));
}

static llot_status lmdb_failure(const database *database, const char *verb, int code,
                                llot_error *error) {
    if (code == ENOMEM && platform_address_room() != SIZE_MAX)
        return FAIL(error, LLOT_ERROR_IO,
                    "cannot %s %s: out of address space, which must hold the whole file\n"
                    "  raise ulimit -v, and the same command continues from the last checkpoint",
                    verb, database->path);
    if (code == ENOMEM)
        return FAIL(error, LLOT_ERROR_RESOURCES, "out of memory: cannot %s %s", verb,
                    database->path);
    if (code > 0 && lease_check(database->backing.site.lease, error) == LLOT_ERROR_BUSY)
        return LLOT_ERROR_BUSY;
    if (code > 0)
        return FAIL_SYSTEM(error, code, "cannot %s %s", verb, database->path);
    return FAIL(error, LLOT_ERROR_STORE, "cannot %s %s: %s", verb, database->path,
                mdb_strerror(code));
}

static llot_status bad_record(const database *database, record_key key, const char *cause,
                              llot_error *error) {
    return FAIL(error, LLOT_ERROR_STORE,
                "%s is damaged: record %s %u %u %s\n  restore a copy, or fit again with --force",
                database->path, key.kind, key.major, key.minor, cause);
}

/* Whether to read again after `status`. Another process may have moved a value since it was looked
 * up, and what this machine has cached of a remote file may be of different ages. */
static bool is_worth_retrying(const database *database, llot_status status, unsigned attempt) {
    if (status != LLOT_ERROR_STORE || database->environment || attempt == READ_ATTEMPTS)
        return false;
    if (database->remote) {
        uv_sleep(5U << attempt);
        file_refresh(database->backing.file, database->path);
    }
    if (database->index)
        tree_forget(database->index);
    return true;
}

static llot_status find(database *database, tree_seek seek, const packed_key *key,
                        tree_entry *found, llot_error *error) {
    return tree_find(database->index, seek, (tree_key){key->bytes, key->size}, found, error);
}

static llot_status find_patiently(database *database, tree_seek seek, const packed_key *key,
                                  tree_entry *found, llot_error *error) {
    for (unsigned attempt = 0;; attempt++) {
        const llot_status status = find(database, seek, key, found, error);
        if (!is_worth_retrying(database, status, attempt))
            return status;
    }
}

llot_status database_has(database *database, record_key key, bool *present, llot_error *error) {
    const packed_key packed = pack_key(key);
    tree_entry found;
    TRY(find_patiently(database, TREE_EXACTLY, &packed, &found, error));
    *present = found.present && found.size >= CHECKSUM_SIZE;
    return LLOT_OK;
}

static llot_status get_once(database *database, record_key key, record *into, llot_error *error) {
    const packed_key packed = pack_key(key);
    tree_entry found;
    TRY(find(database, TREE_EXACTLY, &packed, &found, error));
    if (!found.present || found.size < CHECKSUM_SIZE)
        return bad_record(database, key, "is missing", error);
    TRY(arena_reserve(into->arena, &into->bytes, &into->capacity, found.size, 1, error));
    const int code = read_exactly(database->backing.file, into->bytes, found.size, found.offset);
    if (code)
        return code < 0 ? bad_record(database, key, "is cut short", error)
                        : lmdb_failure(database, "read", code, error);
    const size_t size = found.size - CHECKSUM_SIZE;
    const uint64_t sum = checksum(&packed, into->bytes, size);
    if (memcmp(&sum, into->bytes + size, sizeof sum) != 0)
        return bad_record(database, key, "fails its checksum", error);
    into->size = size;
    return LLOT_OK;
}

llot_status database_get(database *database, record_key key, record *into, llot_error *error) {
    for (unsigned attempt = 0;; attempt++) {
        const llot_status status = get_once(database, key, into, error);
        if (!is_worth_retrying(database, status, attempt))
            return status;
    }
}

llot_status database_each(database *database, record_visitor *visit, void *context,
                          llot_error *error) {
    for (packed_key key = {0};;) {
        tree_entry next;
        TRY(find_patiently(database, TREE_AFTER, &key, &next, error));
        if (!next.present)
            return LLOT_OK;
        if (next.key_size <= 9 || next.key_size > sizeof key.bytes || next.size < CHECKSUM_SIZE ||
            tree_compare((tree_key){next.key, next.key_size}, (tree_key){key.bytes, key.size}) <= 0)
            return lmdb_failure(database, "read", MDB_CORRUPTED, error);
        memcpy(key.bytes, next.key, key.size = next.key_size);
        char kind[KIND_LIMIT + 1] = {0};
        uint64_t indices;
        memcpy(kind, key.bytes, key.size - 9);
        memcpy(&indices, key.bytes + key.size - 8, 8);
        indices = __builtin_bswap64(indices);
        TRY(visit(context, KEY(kind, indices >> 32, indices), next.size - CHECKSUM_SIZE, error));
    }
}

/* The mapping has room to grow only during a transaction, which spares address space. Mapping anew
 * also takes the pages that LMDB touched out of the resident set. */
static int map_with_room(const database *database, size_t room) {
    MDB_envinfo info;
    const int code = mdb_env_info(database->environment, &info);
    if (code)
        return code;
    const size_t bytes = (info.me_last_pgno + 1) * database->page_size + room;
    return mdb_env_set_mapsize(database->environment, blocks_of(bytes, MIB) * MIB);
}

static llot_status give_up(database *database, llot_status status) {
    if (database->writing)
        mdb_txn_abort(database->writing);
    database->writing = NULL;
    database->lost = true;
    return status;
}

/* LMDB reports any write that was cut short as EIO. Writing on from there gets the true cause. */
static int cause_of_short_write(const database *database) {
    int file;
    if (mdb_env_get_fd(database->environment, &file) != 0 ||
        !lease_holds(database->backing.site.lease))
        return EIO;
    const int code = write_exactly(file, "", 1, file_size(file));
    return code ? code : platform_free_disk(database->path) < TRANSACTION_BYTES ? ENOSPC : EIO;
}

static llot_status write_failure(database *database, int code, llot_error *error) {
    code = code == EIO ? cause_of_short_write(database) : code;
    const llot_status status = lmdb_failure(database, "write", code, error);
    const char *stage = database->backing.site.stage;
    if (stage && status == LLOT_ERROR_IO)
        error_hint(error, "its working copy is in %s: pass --work-dir to keep that elsewhere",
                   stage);
    if (code == ENOSPC || code == EDQUOT)
        error_hint(error, "make room, and the same command continues from the last checkpoint");
    return give_up(database, status);
}

static llot_status check_tenure(database *database, llot_error *error) {
    const llot_status status = backing_check(&database->backing, error);
    return status == LLOT_OK ? LLOT_OK : give_up(database, status);
}

static llot_status begin_writing(database *database, size_t first_value, llot_error *error) {
    TRY(check_tenure(database, error));
    int code = map_with_room(database, first_value + MAP_HEADROOM);
    if (!code)
        code = mdb_txn_begin(database->environment, NULL, 0, &database->writing);
    return code ? write_failure(database, code, error) : LLOT_OK;
}

llot_status database_commit(database *database, llot_error *error) {
    if (database->lost)
        return FAIL(error, LLOT_ERROR_IO, "an earlier write to %s failed", database->path);
    if (!database->writing)
        return LLOT_OK;
    TRY(check_tenure(database, error));
    int code = mdb_txn_commit(database->writing);
    database->writing = NULL;
    database->unsynced = true;
    database->pending = 0;
    tree_forget(database->index);
    if (!code && database->behind && !database->durable) {
        const uint64_t size = database_file_size(database);
        code = platform_write_behind(database->backing.file, size - smaller(size, BYTES_IN_FLIGHT));
    }
    if (!code)
        code = map_with_room(database, 0);
    return code ? write_failure(database, code, error) : LLOT_OK;
}

void database_write_behind(database *database) {
    database->behind = !database->backing.site.stage;
}

/* From here on a commit syncs its pages before it writes its root, but not the root itself. */
static int sync_and_keep_order(const database *database) {
    int code = mdb_env_sync(database->environment, 1);
#ifdef __APPLE__
    code = code ? code : platform_sync(database->backing.file); /* LMDB may only call fsync. */
#endif
    if (!code)
        code = mdb_env_set_flags(database->environment, MDB_NOMETASYNC, 1);
    return code ? code : mdb_env_set_flags(database->environment, MDB_NOSYNC, 0);
}

llot_status database_sync(database *database, llot_error *error) {
    TRY(database_commit(database, error));
    if (!database->environment || (database->durable && !database->unsynced))
        return LLOT_OK;
    if (database->parent && !database->parent->durable)
        TRY(database_sync(database->parent, error));
    const int code = database->backing.site.stage ? 0 : sync_and_keep_order(database);
    if (code)
        return write_failure(database, code, error);
    const llot_status status = backing_settle(&database->backing, error);
    database->unsynced = false;
    database->durable = true;
    return status == LLOT_OK ? LLOT_OK : give_up(database, status);
}

llot_status database_put(database *database, record_key key, const void *bytes, size_t size,
                         llot_error *error) {
    if (!database->environment)
        return FAIL_SYSTEM(error, EACCES, "cannot write %s", database->path);
    const size_t cost = size + database->page_size; /* It may also dirty a page of the tree. */
    if (database->lost || database->pending + cost > TRANSACTION_BYTES)
        TRY(database_commit(database, error));
    packed_key packed = pack_key(key);
    MDB_val value = {size + CHECKSUM_SIZE, NULL};
    if (!database->writing)
        TRY(begin_writing(database, size, error));
    const int code = mdb_put(database->writing, database->table,
                             &(MDB_val){packed.size, packed.bytes}, &value, MDB_RESERVE);
    if (code || !value.mv_data)
        return write_failure(database, code, error);
    const uint64_t sum = checksum(&packed, bytes, size);
    if (size > 0)
        memcpy(value.mv_data, bytes, size);
    memcpy((char *)value.mv_data + size, &sum, sizeof sum);
    database->pending += cost;
    return LLOT_OK;
}

/* The library that was loaded need not be the one that llot was built with. */
static llot_status require_supported_lmdb(const char *path, llot_error *error) {
    int major, minor, patch;
    (void)mdb_version(&major, &minor, &patch);
    if (IS_SUPPORTED(major, minor, patch))
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_RESOURCES,
                "cannot write %s with LMDB %d.%d.%d, whose files llot could not read again\n"
                "  run llot with LMDB 0.9",
                path, major, minor, patch);
}

static llot_status open_environment(database *database, llot_error *error) {
    const unsigned flags = MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOTLS | MDB_NORDAHEAD | MDB_NOSYNC;
    MDB_txn *snapshot = NULL;
    MDB_stat statistics;
    int code = mdb_env_create(&database->environment);
    if (code)
        database->environment = NULL;
    /* LMDB raises the size of the mapping to that of the file. */
    if (code || (code = mdb_env_set_mapsize(database->environment, MIB)) ||
        (code = mdb_env_open(database->environment, database->backing.working, flags, 0666)) ||
        (code = mdb_env_stat(database->environment, &statistics)) ||
        (code = mdb_txn_begin(database->environment, NULL, MDB_RDONLY, &snapshot)))
        return lmdb_failure(database, "open", code, error);
    database->page_size = statistics.ms_psize;
    code = mdb_dbi_open(snapshot, NULL, 0, &database->table);
    mdb_txn_abort(snapshot);
    return code ? lmdb_failure(database, "open", code, error) : LLOT_OK;
}

static llot_status open_index(database *database, llot_error *error) {
    return tree_index_new(database->backing.file, database->path, &database->arena,
                          &database->index, error);
}

static llot_status put_format(database *database, llot_error *error) {
    const format_record format = {{'l', 'l', 'o', 't'}, database->format};
    return database_put(database, FORMAT_KEY, &format, sizeof format, error);
}

llot_status database_raise_format(database *database, llot_error *error) {
    database->format = STORE_FORMAT;
    return put_format(database, error);
}

static llot_status create(database *database, llot_error *error) {
    TRY(backing_create(&database->backing, error));
    TRY(open_environment(database, error));
    TRY(open_index(database, error));
    TRY(put_format(database, error));
    TRY(database_commit(database, error));
    return backing_ready(&database->backing, error);
}

static llot_status check_format(database *database, llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    record found = {.arena = &scratch};
    format_record format = {0};
    bool present;
    TRY(database_has(database, FORMAT_KEY, &present, error));
    if (present)
        TRY(database_get(database, FORMAT_KEY, &found, error));
    if (found.size >= sizeof format)
        memcpy(&format, found.bytes, sizeof format);
    if (memcmp(format.magic, "llot", 4) != 0)
        return FAIL(error, LLOT_ERROR_STORE, "%s is an LMDB file, but not an llot store",
                    database->path);
    if (format.version > STORE_FORMAT)
        return FAIL(error, LLOT_ERROR_STORE,
                    "%s has store format %u, but llot %s reads formats up to %d\n"
                    "  install a newer llot",
                    database->path, format.version, llot_version(), STORE_FORMAT);
    database->format = format.version;
    return LLOT_OK;
}

/* A check that a commit overtook says nothing. Look-ups check each page again in any case. */
static llot_status check_for_reading(const database *database, llot_error *error) {
    const int file = database->backing.file;
    for (unsigned attempt = 0;; attempt++) {
        const uint64_t stamp = tree_stamp(file);
        const llot_status status = tree_check(file, database->path, false, error);
        if (status == LLOT_OK || tree_stamp(file) != stamp)
            return LLOT_OK;
        if (!is_worth_retrying(database, status, attempt))
            return status;
    }
}

static llot_status open_for_reading(database *database, llot_error *error) {
    database->remote = !platform_is_local(database->path);
    TRY(backing_open(&database->backing, false, error));
    TRY(check_for_reading(database, error));
    TRY(open_index(database, error));
    return check_format(database, error);
}

/* The file may hold hours of work, so it is never written in any order but the safe one. */
static llot_status open_for_writing(database *database, llot_error *error) {
    backing *backing = &database->backing;
    TRY(backing_open(backing, true, error));
    TRY(tree_check(backing->file, database->path, true, error));
    TRY(open_index(database, error));
    TRY(check_format(database, error));
    const bool marked = backing_is_marked(database->path);
    if (marked)
        TRY(database_verify(database, error));
    TRY(open_environment(database, error));
    TRY(backing_ready(backing, error));
    database->durable = backing->site.stage && !marked; /* What it was copied from is. */
    return database_sync(database, error);
}

llot_status database_open_with(const char *path, database_mode mode, const database_setup *setup,
                               database **opened, llot_error *error) {
    if (mode != DATABASE_READ)
        TRY(require_supported_lmdb(path, error));
    SCOPED_DATABASE(fresh);
    fresh = arena_new_owner(NULL, sizeof *fresh, error);
    if (!fresh)
        return LLOT_ERROR_RESOURCES;
    fresh->path = arena_copy(&fresh->arena, path, strlen(path));
    fresh->format = setup->format;
    fresh->parent = setup->parent;
    fresh->backing = (backing){.arena = &fresh->arena,
                               .path = fresh->path,
                               .site = setup->site,
                               .naming = setup->naming,
                               .file = -1};
    TRY(arena_check(&fresh->arena, error));
    TRY(mode == DATABASE_CREATE  ? create(fresh, error)
        : mode == DATABASE_WRITE ? open_for_writing(fresh, error)
                                 : open_for_reading(fresh, error));
    *opened = fresh;
    fresh = NULL;
    return LLOT_OK;
}

llot_status database_open(const char *path, database_mode mode, database **opened,
                          llot_error *error) {
    const database_setup alone = {.format = STORE_FORMAT, .naming = NAMED_AT_ONCE};
    return database_open_with(path, mode, &alone, opened, error);
}

void database_close(database *database) {
    if (!database)
        return;
    if (database->writing)
        mdb_txn_abort(database->writing);
    if (database->environment)
        mdb_env_close(database->environment);
    backing_close(&database->backing);
    arena_free(&database->arena);
}

const char *database_path(const database *database) {
    return database->path;
}

uint32_t database_format(const database *database) {
    return database->format;
}

uint64_t database_file_size(const database *database) {
    return file_size(database->backing.file);
}
