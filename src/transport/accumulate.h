/* Sums the cells' values into the spots: the product Pi Z that regression and prediction share. */
#ifndef LLOT_TRANSPORT_ACCUMULATE_H
#define LLOT_TRANSPORT_ACCUMULATE_H

#include "pipeline/pipeline.h"
#include "transport/problem.h"

/* Too large to reduce through slots, so each strip is a lane of the pipeline. */
typedef struct accumulator {
    size_t columns;
    float *sums;  /* spots x columns. */
    double *mass; /* What the sums would be for values of 1. */
} accumulator;

static inline size_t weighed_floats(size_t columns) {
    return blocks_of(columns, PANEL_WIDTH) * PANEL_WIDTH * PANEL_WIDTH;
}

/* Multiplies each row of the PANEL_WIDTH x columns `values` by its cell's mass, and packs them. */
void weigh_cells(const double mass[static PANEL_WIDTH], const float *values, size_t columns,
                 float *weighed);

/* A panel's values: from weigh_cells, or else its regression_columns in fixed point. */
typedef struct cell_values {
    const float *weighed;
    const fixed_matrix *rounded;
} cell_values;

/* Adds one strip of densities times the cells' masses and values. Strips come in order. */
LLOT_MUST_USE llot_status accumulate_strip(const task *task, const problem *problem, size_t strip,
                                           const float *density,
                                           const double mass[static PANEL_WIDTH],
                                           cell_values values, const accumulator *into,
                                           llot_error *error);

#endif
