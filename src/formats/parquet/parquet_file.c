#include "formats/parquet/parquet_file.h"

#include "base/numbers.h"
#include "formats/files/encoding.h"
#include "formats/files/output_file.h"
#include "formats/matrix.h"
#include "formats/parquet/thrift.h"

#include <sys/stat.h>

#define MAGIC "PAR1"
#define ENCRYPTED_MAGIC "PARE"
/* The footer's length and the magic. */
#define TAIL_BYTES 8
#define MAX_SCALE 76
#define MAX_NESTING ((size_t)100)
/* Jansson's memory is outside the budget, and is some ten times the text's. */
#define MAX_PANDAS_BYTES MIB

enum { FILE_SCHEMA = 2, FILE_GROUPS = 4, FILE_PAIRS = 5 };
enum { GROUP_CHUNKS = 1, GROUP_ROWS = 3 };
enum { CHUNK_PATH = 1, CHUNK_FACTS = 3 };
enum {
    FACTS_CODEC = 4,
    FACTS_VALUES = 5,
    FACTS_SIZE = 7,
    FACTS_DATA_START = 9,
    FACTS_DICTIONARY_START = 11
};
enum {
    NODE_TYPE = 1,
    NODE_WIDTH,
    NODE_REPETITION,
    NODE_NAME,
    NODE_CHILDREN,
    NODE_CONVERTED,
    NODE_SCALE,
    NODE_LOGICAL = 10
};
enum { REQUIRED, OPTIONAL, REPEATED };
enum {
    CONVERTED_TEXT = 0,
    CONVERTED_ENUM = 4,
    CONVERTED_DECIMAL = 5,
    CONVERTED_UINT8 = 11,
    CONVERTED_UINT64 = 14
};
enum {
    LOGICAL_TEXT = 1,
    LOGICAL_ENUM = 4,
    LOGICAL_DECIMAL = 5,
    LOGICAL_INTEGER = 10,
    LOGICAL_HALF = 15
};

/* The schema is a tree, listed depth first. */
typedef struct schema_node {
    byte_cursor name;
    int64_t type, width, repetition, children, converted, scale, logical;
    bool is_unsigned;
} schema_node;

static bool starts_with(byte_cursor bytes, const char *magic) {
    return bytes.left >= strlen(magic) && memcmp(bytes.at, magic, strlen(magic)) == 0;
}

/* GEO compresses every file that it is given. */
static bool is_named_packed(const char *path) {
    return has_extension(path, ".parquet.gz") || has_extension(path, ".parquet.zst");
}

/* A table in text may start with the gene PAR1, but what follows is then printable. */
bool is_parquet(const char *path) {
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    if (is_named_packed(path))
        return true;
    SCOPED_INPUT(file);
    unsigned char head[5];
    byte_buffer buffer = {head, sizeof head};
    byte_cursor bytes;
    llot_error ignored;
    return input_file_open(&file, path, false, &ignored) == LLOT_OK &&
           input_file_read(&file, 0, sizeof head, NULL, &buffer, &bytes, &ignored) == LLOT_OK &&
           starts_with(bytes, MAGIC "\x15");
}

static void read_logical_type(byte_cursor *bytes, schema_node *node) {
    for (thrift_field kind = {0}; thrift_next(bytes, &kind);) {
        node->logical = kind.id;
        thrift_enter(bytes, &kind);
        for (thrift_field field = {0}; thrift_next(bytes, &field);)
            if (kind.id == LOGICAL_DECIMAL && field.id == 1)
                node->scale = thrift_integer(bytes, &field);
            else if (kind.id == LOGICAL_INTEGER && field.id == 2)
                node->is_unsigned = !thrift_integer(bytes, &field);
    }
}

static schema_node read_node(byte_cursor *bytes) {
    schema_node node = {.type = -1, .converted = -1};
    int64_t *const integers[] = {[NODE_TYPE] = &node.type,
                                 [NODE_WIDTH] = &node.width,
                                 [NODE_REPETITION] = &node.repetition,
                                 [NODE_CHILDREN] = &node.children,
                                 [NODE_CONVERTED] = &node.converted,
                                 [NODE_SCALE] = &node.scale};
    for (thrift_field field = {0}; thrift_next(bytes, &field);) {
        if (field.id == NODE_NAME) {
            node.name = thrift_binary(bytes, &field);
        } else if (field.id == NODE_LOGICAL) {
            thrift_enter(bytes, &field);
            read_logical_type(bytes, &node);
        } else if (field.id >= NODE_TYPE && field.id <= NODE_SCALE) {
            *integers[field.id] = thrift_integer(bytes, &field);
        }
    }
    if (node.type < -1 || node.type > PARQUET_FIXED_BYTES || node.children < 0 ||
        node.children > INT32_MAX || node.scale < 0 || node.scale > MAX_SCALE ||
        (node.type == PARQUET_FIXED_BYTES && (node.width <= 0 || node.width > INT32_MAX)) ||
        node.name.left > MAX_NAME_LENGTH ||
        !text_is_utf8((const char *)node.name.at, node.name.left))
        bytes_break(bytes);
    return node;
}

static parquet_meaning meaning_of(const schema_node *node) {
    if (node->type == PARQUET_FLOAT || node->type == PARQUET_DOUBLE ||
        (node->type == PARQUET_FIXED_BYTES && node->logical == LOGICAL_HALF && node->width == 2))
        return PARQUET_REAL;
    if (node->converted == CONVERTED_DECIMAL || node->logical == LOGICAL_DECIMAL)
        return PARQUET_DECIMAL;
    if (node->type <= PARQUET_INT64)
        return node->is_unsigned ||
                       (node->converted >= CONVERTED_UINT8 && node->converted <= CONVERTED_UINT64)
                   ? PARQUET_UNSIGNED
                   : PARQUET_SIGNED;
    return node->converted == CONVERTED_TEXT || node->converted == CONVERTED_ENUM ||
                   node->logical == LOGICAL_TEXT || node->logical == LOGICAL_ENUM
               ? PARQUET_TEXT
               : PARQUET_OPAQUE;
}

/* A node of the schema, with what it inherits from those above it. */
typedef struct ancestor {
    int64_t children; /* Those still to come. */
    unsigned optional, lists;
    byte_cursor outermost; /* The name of the column that it is part of. */
} ancestor;

static parquet_field field_of(const schema_node *node, const ancestor *own, bool inside,
                              size_t leaf, arena *arena) {
    const size_t widths[] = {0, 4, 8, 12, 4, 8, 0, (size_t)node->width};
    const char *name = arena_copy(arena, node->name.at, node->name.left);
    if (inside && name)
        name = arena_printf(arena, "%.*s.%s", (int)own->outermost.left,
                            (const char *)own->outermost.at, name);
    return (parquet_field){.name = name,
                           .type = (parquet_type)node->type,
                           .meaning = meaning_of(node),
                           .width = widths[node->type],
                           .scale = (int)node->scale,
                           .nested = inside || own->lists > 0,
                           .optional = own->optional,
                           .lists = own->lists,
                           .leaf = leaf};
}

static llot_status read_schema(parquet_file *file, byte_cursor *bytes, size_t count,
                               llot_error *error) {
    ancestor above[MAX_NESTING] = {{0}};
    size_t leaves = 0, capacity = 0, depth = 0;
    for (size_t i = 0; i < count; i++) {
        const schema_node node = read_node(bytes);
        if (depth + 1 == MAX_NESTING)
            bytes_break(bytes);
        if (bytes->broken)
            break;
        if (i == 0)
            continue;
        const ancestor own = {node.children, above[depth].optional + (node.repetition != REQUIRED),
                              above[depth].lists + (node.repetition == REPEATED),
                              depth > 0 ? above[depth].outermost : node.name};
        const bool is_leaf = node.children == 0 && node.type >= 0;
        if (is_leaf && node.type != PARQUET_INT96) {
            TRY(arena_reserve(&file->arena, &file->fields, &capacity, file->field_count + 1,
                              sizeof *file->fields, error));
            file->fields[file->field_count++] =
                field_of(&node, &own, depth > 0, leaves, &file->arena);
        }
        leaves += is_leaf;
        above[depth].children--;
        above[++depth] = own;
        while (depth > 0 && above[depth].children == 0)
            depth--;
    }
    return arena_check(&file->arena, error);
}

static void read_chunk_facts(byte_cursor *bytes, parquet_chunk *chunk) {
    uint64_t dictionary = 0;
    for (thrift_field field = {0}; thrift_next(bytes, &field);)
        if (field.id == FACTS_CODEC)
            chunk->codec = thrift_integer(bytes, &field);
        else if (field.id == FACTS_VALUES)
            chunk->rows = (uint64_t)thrift_integer(bytes, &field);
        else if (field.id == FACTS_SIZE)
            chunk->size = (uint64_t)thrift_integer(bytes, &field);
        else if (field.id == FACTS_DATA_START)
            chunk->start = (uint64_t)thrift_integer(bytes, &field);
        else if (field.id == FACTS_DICTIONARY_START)
            dictionary = (uint64_t)thrift_integer(bytes, &field);
    if (dictionary > 0 && dictionary < chunk->start)
        chunk->start = dictionary;
}

/* A chunk that lies in another file, or is encrypted, is left without bytes. */
static parquet_chunk read_chunk(byte_cursor *bytes) {
    parquet_chunk chunk = {0};
    bool elsewhere = false;
    for (thrift_field field = {0}; thrift_next(bytes, &field);)
        if (field.id == CHUNK_PATH) {
            elsewhere = thrift_binary(bytes, &field).left > 0;
        } else if (field.id == CHUNK_FACTS) {
            thrift_enter(bytes, &field);
            read_chunk_facts(bytes, &chunk);
        }
    return elsewhere ? (parquet_chunk){0} : chunk;
}

static uint64_t read_group(const parquet_file *file, byte_cursor *bytes, parquet_chunk *chunks) {
    uint64_t rows = 0;
    size_t found = 0;
    for (thrift_field field = {0}; thrift_next(bytes, &field);) {
        if (field.id == GROUP_ROWS)
            rows = (uint64_t)thrift_integer(bytes, &field);
        const size_t count = field.id == GROUP_CHUNKS ? thrift_structs(bytes, &field) : 0;
        for (size_t leaf = 0; leaf < count; leaf++) {
            const parquet_chunk chunk = read_chunk(bytes);
            if (found < file->field_count && file->fields[found].leaf == leaf)
                chunks[found++] = chunk;
        }
    }
    if (found < file->field_count)
        bytes_break(bytes);
    for (size_t i = 0; i < found; i++)
        chunks[i].rows = file->fields[i].lists > 0 ? chunks[i].rows : rows;
    return rows;
}

static llot_status read_groups(parquet_file *file, byte_cursor *bytes, size_t count,
                               llot_error *error) {
    if (count * file->field_count > bytes->left) {
        bytes_break(bytes);
        return LLOT_OK;
    }
    file->group_count = count;
    file->chunks = NEW(&file->arena, parquet_chunk, count * file->field_count);
    TRY(arena_check(&file->arena, error));
    for (size_t i = 0; i < count; i++) {
        const uint64_t rows = read_group(file, bytes, file->chunks + i * file->field_count);
        if (rows > MAX_OBSERVATIONS - file->rows)
            return FAIL(error, LLOT_ERROR_INPUT, "%s has more rows than the limit of %zu",
                        file->input.path, MAX_OBSERVATIONS);
        file->rows += rows;
    }
    return LLOT_OK;
}

static void read_pairs(parquet_file *file, byte_cursor *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        byte_cursor pair[2] = {{0}, {0}};
        for (thrift_field field = {0}; thrift_next(bytes, &field);)
            if (field.id == 1 || field.id == 2)
                pair[field.id - 1] = thrift_binary(bytes, &field);
        if (pair[0].left == strlen("pandas") && starts_with(pair[0], "pandas"))
            file->pandas = pair[1];
    }
}

static llot_status read_footer(parquet_file *file, byte_cursor *bytes, llot_error *error) {
    for (thrift_field field = {0}; thrift_next(bytes, &field);)
        if (field.id == FILE_SCHEMA && !file->fields && !file->chunks)
            TRY(read_schema(file, bytes, thrift_structs(bytes, &field), error));
        else if (field.id == FILE_GROUPS && !file->chunks)
            TRY(read_groups(file, bytes, thrift_structs(bytes, &field), error));
        else if (field.id == FILE_PAIRS)
            read_pairs(file, bytes, thrift_structs(bytes, &field));
    if (bytes->broken || !file->chunks)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s: its Parquet footer makes no sense\n  " PARQUET_DAMAGE_HINT,
                    file->input.path);
    return LLOT_OK;
}

llot_status parquet_open(run *run, const char *path, parquet_file *file, llot_error *error) {
    *file = (parquet_file){.arena = {.budget = &run->budget}, .run = run};
    TRY(input_file_open(&file->input, path, false, error));
    if (is_named_packed(path))
        TRY(input_file_unpack(&file->input, run, &file->arena, error));
    const uint64_t size = file->input.size;
    byte_buffer buffer = {0};
    byte_cursor bytes = {0};
    if (size >= strlen(MAGIC) + TAIL_BYTES)
        TRY(input_file_read(&file->input, size - TAIL_BYTES, TAIL_BYTES, &file->arena, &buffer,
                            &bytes, error));
    const uint64_t length = bytes_little(&bytes, 4);
    if (starts_with(bytes, ENCRYPTED_MAGIC))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is an encrypted Parquet file\n  write it again without encryption", path);
    if (!starts_with(bytes, MAGIC) || length > size - TAIL_BYTES)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s does not end like a Parquet file\n  " PARQUET_DAMAGE_HINT, path);
    TRY(input_file_read(&file->input, size - TAIL_BYTES - length, length, &file->arena, &buffer,
                        &bytes, error));
    return read_footer(file, &bytes, error);
}

void parquet_close(parquet_file *file) {
    input_file_close(&file->input);
    arena_free(&file->arena);
}

const parquet_field *parquet_find(const parquet_file *file, const char *name) {
    for (size_t i = 0; i < file->field_count; i++)
        if (strcmp(file->fields[i].name, name) == 0)
            return &file->fields[i];
    return NULL;
}

json_t *parquet_pandas_index(const parquet_file *file) {
    if (file->pandas.left == 0 || file->pandas.left > MAX_PANDAS_BYTES)
        return NULL;
    SCOPED_JSON(facts, json_loadb((const char *)file->pandas.at, file->pandas.left, 0, NULL));
    return json_incref(json_object_get(facts, "index_columns"));
}
