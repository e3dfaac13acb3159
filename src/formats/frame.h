/* A small table held in memory: coordinates, labels, weights or edges. */
#ifndef LLOT_FORMATS_FRAME_H
#define LLOT_FORMATS_FRAME_H

#include "base/run.h"

#define MISSING_CODE UINT32_MAX

/* For a path, a count and the limit. */
#define OVERLONG_WARNING "%s: %zu values are longer than the limit, %zu bytes, and count as missing"

/* A column has text, numbers or both. One read from text always has text, so that labels and
 * names such as 007 survive, and has numbers too if every value present is one. */
typedef struct column {
    const char *name; /* "" if the file has no header. */
    double *numbers;  /* NULL for text alone; NaN where a value is missing. */
    uint32_t *codes;  /* NULL for numbers alone; each row's level, or MISSING_CODE. */
    names levels;
} column;

/* Row names are not set apart: in a text file they are simply the first column. */
typedef struct frame {
    size_t rows;
    size_t column_count;
    column *columns;
    size_t *lines; /* For messages: each row's line in text, or its number in Parquet; else NULL. */
} frame;

/* Reads Parquet, or text in any spelling that matrices may have. `known_names`, unless NULL, are
 * names that rows may carry, which settles whether the first line is a header. */
LLOT_MUST_USE llot_status frame_read(run *run, const char *path, const name_index *known_names,
                                     arena *arena, frame *frame, llot_error *error);

/* The same, keeping of a table with a header only the space-separated columns in `only`. */
LLOT_MUST_USE llot_status frame_read_columns(run *run, const char *path, const char *only,
                                             arena *arena, frame *frame, llot_error *error);

/* Hands the same table to `visit` in batches of rows, each with levels of its own and lasting for
 * that call alone. Parquet of any length then takes a few MiB. Text comes as one batch. */
typedef llot_status frame_visit_fn(void *user, const frame *batch, llot_error *error);
LLOT_MUST_USE llot_status frame_scan(run *run, const char *path, const char *only,
                                     frame_visit_fn *visit, void *user, llot_error *error);

/* Reads columns of names, of which NA is one. The only header is R's short one, which goes with
 * the row numbers below it. A `delimiter` of 0 is guessed. */
LLOT_MUST_USE llot_status frame_read_names(run *run, const char *path, char delimiter, arena *arena,
                                           frame *frame, llot_error *error);

/* Reads a list of genes, or the column that is titled as such in a table of markers. */
LLOT_MUST_USE llot_status name_list_read(run *run, const char *path, arena *arena, names *list,
                                         llot_error *error);

/* The column called `name`, or NULL. */
const column *frame_column(const frame *frame, const char *name);

/* Of a column that has text: a row's, or "" where it is missing; and all of them. */
static inline const char *column_text(const column *column, size_t row) {
    return column->codes[row] == MISSING_CODE ? "" : name_at(&column->levels, column->codes[row]);
}

LLOT_MUST_USE llot_status column_names(const column *column, size_t rows, arena *arena, names *list,
                                       llot_error *error);

/* Gives each row of a column of text the number of its level. */
LLOT_MUST_USE llot_status column_set_numbers(column *column, size_t rows, const double *of_level,
                                             arena *arena, llot_error *error);

/* Gives a column of text its numbers too, if every value present is one. `comma` is whether to try
 * that decimal mark before the point. */
LLOT_MUST_USE llot_status column_parse(column *column, size_t rows, bool comma, arena *arena,
                                       llot_error *error);

/* The reverse of column_names: a column of text with a row for each name. */
LLOT_MUST_USE llot_status column_of_names(const char *title, const names *list, arena *arena,
                                          column *column, llot_error *error);

#endif
