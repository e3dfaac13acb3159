/* Writing a table with one row for each cell, while workers compute the rows panel by panel. */
#ifndef LLOT_QUERY_CELL_ROWS_H
#define LLOT_QUERY_CELL_ROWS_H

#include "query/lookup.h"
#include "query/search/shortlist.h"
#include "query/sweep.h"

typedef struct cell_rows cell_rows;

/* On a worker: fills the rows of the cells in panel `index`. */
typedef llot_status fill_rows_fn(const cell_rows *job, const task *task, size_t index, double *rows,
                                 llot_error *error);

struct cell_rows {
    /* The caller sets these, and the sweep's coupling, phase and needs for each worker. */
    sweep sweep;
    const names *cells;
    const selection *chosen; /* NULL for all cells, whose rows are then never all in memory. */
    names columns;
    /* A column of text is filled with indices into `vocabulary`. */
    bool *is_text;
    const names *vocabulary;
    const names **categories; /* Unless NULL, each column's own, as in a table_layout. */
    bool precise;             /* As in a table_layout. */
    fill_rows_fn *fill;
    /* Unless NULL, it is used in the place of `fill`, with the job as its context. */
    void (*fill_shortlist)(void *job, const shortlist *list, void *scratch, void *rows);
    size_t depth; /* As in a shortlist_pass. */
    void *context;

    llot_store *handle; /* Set by cell_rows_prepare. */

    /* Private. */
    llot_table *table;
    const char **texts;
    cell_groups groups;
    double *kept;
};

/* Afterwards the number of workers is known. */
LLOT_MUST_USE llot_status cell_rows_prepare(cell_rows *job, llot_store *handle, arena *arena,
                                            llot_error *error);

LLOT_MUST_USE llot_status cell_rows_write(cell_rows *job, llot_table *table, llot_error *error);

#endif
