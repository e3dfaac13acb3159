/* A small table held in memory: coordinates, labels, weights or edges. */
#ifndef LLOT_FORMATS_FRAME_H
#define LLOT_FORMATS_FRAME_H

#include "base/run.h"

#define MISSING_CODE UINT32_MAX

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
    size_t *lines; /* Each row's line in a text file, for messages; else NULL. */
} frame;

/* Reads delimited text in any spelling that matrices may have. `known_names`, unless NULL, are
 * names that rows may carry, which settles whether the first line is a header. */
LLOT_MUST_USE llot_status frame_read(run *run, const char *path, const name_index *known_names,
                                     arena *arena, frame *frame, llot_error *error);

/* Reads one name from each line, in any encoding, skipping blank lines. */
LLOT_MUST_USE llot_status name_list_read(run *run, const char *path, arena *arena, names *list,
                                         llot_error *error);

/* The column called `name`, or NULL. */
const column *frame_column(const frame *frame, const char *name);

#endif
