/* A Parquet file's footer: which columns it has, and where their pages lie. Numbers that name
 * fields, types and codecs are those of parquet.thrift in Apache's parquet-format. */
#ifndef LLOT_FORMATS_PARQUET_PARQUET_FILE_H
#define LLOT_FORMATS_PARQUET_PARQUET_FILE_H

#include "base/json.h"
#include "base/run.h"
#include "formats/files/input_file.h"

#define PARQUET_DAMAGE_HINT "the file is damaged or cut short; copy or write it again"

typedef enum parquet_type {
    PARQUET_BOOLEAN,
    PARQUET_INT32,
    PARQUET_INT64,
    PARQUET_INT96,
    PARQUET_FLOAT,
    PARQUET_DOUBLE,
    PARQUET_BYTES,
    PARQUET_FIXED_BYTES
} parquet_type;

/* What the stored values stand for. Dates and times count as the integers that hold them. */
typedef enum parquet_meaning {
    PARQUET_OPAQUE, /* Bytes that are not declared to be text, though they may be. */
    PARQUET_TEXT,
    PARQUET_SIGNED,
    PARQUET_UNSIGNED,
    PARQUET_DECIMAL,
    PARQUET_REAL
} parquet_meaning;

typedef struct parquet_field {
    const char *name; /* Inside a list or a struct: the outermost name, a dot and its own. */
    parquet_type type;
    parquet_meaning meaning;
    size_t width; /* The bytes of a value; 0 for booleans, and where values differ in length. */
    int scale;    /* A decimal's digits after the point. */
    bool nested;
    /* How many of it and the nodes above it may be missing or empty, and how many are lists: the
     * highest definition and repetition levels. */
    unsigned optional, lists;
    size_t leaf; /* Its place among all the columns. */
} parquet_field;

/* One column's pages in one group of rows. */
typedef struct parquet_chunk {
    uint64_t start, size;
    uint64_t rows; /* In a list, each item counts as one. */
    int64_t codec;
} parquet_chunk;

typedef struct parquet_file {
    arena arena;
    run *run;
    input_file input;
    size_t rows, field_count, group_count;
    parquet_field *fields;
    parquet_chunk *chunks; /* Group by group, one for each field. */
    byte_cursor pandas;    /* The JSON in which pandas describes its index; or empty. */
} parquet_file;

#define SCOPED_PARQUET(name) SCOPED(parquet_close) parquet_file name = {0}

/* Whether `path` is a regular file that starts as Parquet does, or is named as a compressed one. */
bool is_parquet(const char *path);

/* `path` must outlive the file, which needs closing even if this fails. */
LLOT_MUST_USE llot_status parquet_open(run *run, const char *path, parquet_file *file,
                                       llot_error *error);
void parquet_close(parquet_file *file);

/* The field called `name`, or NULL. */
const parquet_field *parquet_find(const parquet_file *file, const char *name);

/* A new list of what makes up a pandas table's index: the names of columns, or an object with the
 * start and step of a range. NULL for any other table. */
json_t *parquet_pandas_index(const parquet_file *file);

#endif
