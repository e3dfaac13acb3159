/* What locate and project say about a cell, from its probabilities over the spots. */
#ifndef LLOT_ANALYSIS_PLACEMENT_H
#define LLOT_ANALYSIS_PLACEMENT_H

#include "analysis/regions.h"
#include "kernels/kernels.h"
#include "query/cell_rows.h"
#include "query/column_terms.h"

typedef struct placement {
    const coupling *coupling;
    const kernels *kernels;
    size_t top;   /* Spots that are reported. */
    size_t depth; /* Spots that are ranked, which the specificity may need more of. */
    uint64_t seed;
    double lowest[3], extent[3];
    /* (1 + dimensions) x spots in store order: ones, then each coordinate on a scale from 0 to 1,
     * where floats lose little. */
    float *moments;
    patch_map patches; /* None unless the fit has places. */
} placement;

/* Also gives `job` the places to read, its columns and its scratch size. Options: "top", "seed". */
LLOT_MUST_USE llot_status placement_init(placement *placement, llot_store *handle,
                                         const llot_options *options, arena *arena, cell_rows *job,
                                         llot_error *error);

/* Fills the rows of the cells in the task's panel, which is number `index` and is used up. */
void placement_fill(const placement *placement, const cell_rows *job, const task *task,
                    const column_terms *terms, size_t index, double *rows);

/* The same from a shortlist, with the scratch that placement_init asked for. */
void placement_fill_shortlist(const placement *placement, const cell_rows *job,
                              const shortlist *list, void *scratch, double *rows);

#endif
