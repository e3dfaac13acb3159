/* Which types a spot's counts come from. A segmented cell also holds transcripts of its neighbours,
 * so its sources are (1 - s) times its own proportions plus s times theirs. */
#ifndef LLOT_ANALYSIS_STUDY_SPILLOVER_H
#define LLOT_ANALYSIS_STUDY_SPILLOVER_H

#include "analysis/cell_types/deconvolve.h"

typedef struct count_sources {
    const dataset *dataset;
    const deconvolution *found; /* With its evidence. */
    double spillover;           /* The s above. */
} count_sources;

/* A design for count_sums, whose context is a count_sources. The row sums to 1. */
void count_sources_at(const void *sources, size_t spot, double *row);

/* Sets `spillover` to the value at which the regression explains most of all genes' counts. */
LLOT_MUST_USE llot_status spillover_estimate(llot_store *handle, count_sources *sources,
                                             llot_error *error);

#endif
