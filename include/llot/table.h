/* Where results go: rows with names, and columns of numbers or of text. A table takes one result.
 */
#ifndef LLOT_TABLE_H
#define LLOT_TABLE_H

#include "llot/common.h"

LLOT_BEGIN_DECLARATIONS

typedef struct llot_table llot_table;

/* Streams to a file in the format that its extension names: .tsv or .csv, either with .gz, .h5ad,
 * .npy or .mtx. The file appears only once it is complete. Another extension fails with
 * LLOT_ERROR_USAGE. */
LLOT_API LLOT_MUST_USE llot_status llot_table_to_file(const char *path, llot_table **table,
                                                      llot_error *error);

/* Takes `size` bytes of text, which last only for the call. Returning false makes the call that
 * fills the table fail with LLOT_ERROR_IO. `user` must outlive the table. */
typedef bool llot_write_fn(void *user, const char *bytes, size_t size);

/* Streams tab-separated text to a callback. */
LLOT_API LLOT_MUST_USE llot_status llot_table_to_callback(llot_write_fn *write, void *user,
                                                          llot_table **table, llot_error *error);

/* Streams one JSON array of rows to a callback, the header first. Each call carries one whole row,
 * and the last the closing bracket alone. */
LLOT_API LLOT_MUST_USE llot_status llot_table_to_json(llot_write_fn *write, void *user,
                                                      llot_table **table, llot_error *error);

/* Keeps the result for the accessors below. It is the caller's data, outside the memory budget. */
LLOT_API LLOT_MUST_USE llot_status llot_table_in_memory(llot_table **table, llot_error *error);

/* Also removes what an unfinished result had written. */
LLOT_API void llot_table_free(llot_table *table);

/* The size of the result, for any kind of table. The row names are not a column. */
LLOT_API size_t llot_table_rows(const llot_table *table);
LLOT_API size_t llot_table_columns(const llot_table *table);

/* These read a complete table in memory, which owns what they return. They give NULL for any other
 * table, and out of range. */
LLOT_API const char *llot_table_row_title(const llot_table *table);
LLOT_API const char *llot_table_row_name(const llot_table *table, size_t row);
LLOT_API const char *llot_table_column_name(const llot_table *table, size_t column);
/* NULL in a column of numbers. */
LLOT_API const char *llot_table_text(const llot_table *table, size_t row, size_t column);
/* All rows x columns values, row after row, with NaN in the columns of text. */
LLOT_API const double *llot_table_numbers(const llot_table *table);

LLOT_END_DECLARATIONS
#endif
