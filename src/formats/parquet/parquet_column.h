/* The values of one column, in order, with one page in memory at a time. */
#ifndef LLOT_FORMATS_PARQUET_PARQUET_COLUMN_H
#define LLOT_FORMATS_PARQUET_PARQUET_COLUMN_H

#include "formats/parquet/parquet_file.h"

typedef struct parquet_column parquet_column;

/* The column lives in `arena`, and the file must outlive it. */
LLOT_MUST_USE llot_status parquet_column_open(const parquet_file *file, const parquet_field *field,
                                              arena *arena, parquet_column **column,
                                              llot_error *error);

/* The next row's bytes, as the PLAIN encoding has them, until the next call; a boolean is one byte.
 * The cursor is broken where the value is missing. To be called once for each of the file's rows.
 */
LLOT_MUST_USE llot_status parquet_next(parquet_column *column, byte_cursor *value,
                                       llot_error *error);

/* For a column of lists, whose items parquet_next gives one by one: the depth of the list in which
 * the next item starts something new, from 1; or 0 if it starts a row, or there is none. */
LLOT_MUST_USE llot_status parquet_peek_depth(parquet_column *column, unsigned *depth,
                                             llot_error *error);

/* The number that a value stands for: NaN if it is missing, or is text or opaque. */
double parquet_number(const parquet_field *field, byte_cursor value);

/* A value as a name: text as it is, and a whole number with all its digits, written to `room`.
 * Broken for a missing value and for any other number. */
byte_cursor parquet_name(const parquet_field *field, byte_cursor value, short_text *room);

#endif
