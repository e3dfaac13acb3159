/* The queries of entry, spot and cell: one from the operands, or one per line of standard input.
 * Lines that are waiting together are answered together, so that they can share tiles; a program
 * that sends one line at a time gets each answer before it has to send the next. */
#ifndef LLOT_INSPECT_QUERIES_H
#define LLOT_INSPECT_QUERIES_H

#include "cli/steps.h"
#include "grid.h"

enum { MAX_BATCH = 1024 };

typedef struct queries queries;

struct queries {
    invocation *call;
    grid *grid;        /* Where answers go, unless they are JSON. */
    size_t name_count; /* Names in a query: 1 or 2. */
    llot_axis axes[2];
    size_t batch_limit; /* At most MAX_BATCH. */
    void *context;

    /* Answers the batch, in order, with queries_put or in the grid. */
    llot_status (*answer)(queries *queries);

    size_t count;
    size_t indices[2][MAX_BATCH]; /* For each name of a query. */
};

/* The store must be open. An unknown name on standard input is reported and skipped, and makes the
 * command fail at its end. */
llot_status queries_run(queries *queries);

/* Prints one query's answer as JSON, and releases it. NULL counts as a failed allocation. */
llot_status queries_put(queries *queries, json_t *answer);

#endif
