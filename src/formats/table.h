/* Writing a result into an llot_table: begin, each row in order, finish. The rows may come from
 * another thread than the other two calls, one at a time, unless table_needs_caller says no. */
#ifndef LLOT_FORMATS_TABLE_H
#define LLOT_FORMATS_TABLE_H

#include "base/json.h"
#include "base/names.h"
#include "llot/table.h"

/* Something that is known of each column of a table of numbers. */
typedef struct column_fact {
    const char *name;
    const double *values;
    bool is_flag;
} column_fact;

/* What it points to must last until table_finish. */
typedef struct table_layout {
    const char *row_title; /* Such as "spot". */
    const names *rows;
    const names *columns;
    const bool *is_text;     /* Per column; NULL if all hold numbers. */
    const double *positions; /* rows x dimensions, for obsm/spatial; may be NULL. */
    size_t dimensions;
    bool sparse;  /* Rows come through table_write_sparse, and .h5ad stores them as CSR. */
    bool precise; /* Text gets 10 significant digits, not the 7 of a float. */
    /* Only an .h5ad keeps these: the facts in var, and the object `about` as uns/llot. */
    const column_fact *facts;
    size_t fact_count;
    json_t *about;
    /* Unless NULL, all the distinct texts that each column of text may hold. A row's number there
     * is then the index of its text, which saves .h5ad from remembering them. */
    const names *const *categories;
} table_layout;

LLOT_MUST_USE llot_status table_begin(llot_table *table, const table_layout *layout,
                                      llot_error *error);

/* Each writes the next row. Both arrays have an item for every column; `texts` may be NULL. */
LLOT_MUST_USE llot_status table_write(llot_table *table, const double *numbers,
                                      const char *const *texts, llot_error *error);
LLOT_MUST_USE llot_status table_write_floats(llot_table *table, const float *numbers,
                                             llot_error *error);
LLOT_MUST_USE llot_status table_write_sparse(llot_table *table, const uint32_t *columns,
                                             const float *values, size_t count, llot_error *error);

LLOT_MUST_USE llot_status table_finish(llot_table *table, llot_error *error);

/* Whether writing calls the user back, and so must happen on the thread that called llot. */
bool table_needs_caller(const llot_table *table);

/* Whether its format has a place for a layout's facts. */
bool table_keeps_facts(const llot_table *table);

/* The file that the table goes to, or NULL. */
const char *table_path(const llot_table *table);

#endif
