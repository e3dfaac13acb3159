/* An aligned table for people. Fields are added row by row, the header first, and printed in
 * batches, so a table of any length takes little memory; columns only ever grow wider. */
#ifndef LLOT_INSPECT_GRID_H
#define LLOT_INSPECT_GRID_H

#include "cli/command.h"

typedef struct grid_column {
    size_t width;
    bool numeric; /* And so set to the right. */
} grid_column;

typedef struct grid {
    invocation *call;
    size_t column_count;
    grid_column *columns;
    char **fields; /* Those not printed yet. */
    size_t count, capacity;
    bool failed; /* An allocation did. */
} grid;

/* These remember a failure, which grid_print then reports. */
grid grid_new(invocation *call, size_t column_count);
void grid_text(grid *grid, const char *text);
void grid_number(grid *grid, double number);

/* Prints the rows so far. */
llot_status grid_print(grid *grid);
void grid_free(grid *grid);

#endif
