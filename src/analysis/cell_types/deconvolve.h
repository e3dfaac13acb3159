/* Cell-type proportions for each spot, for the analyses that rest on them and for the pictures. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_DECONVOLVE_H
#define LLOT_ANALYSIS_CELL_TYPES_DECONVOLVE_H

#include "analysis/cell_types/spot_sizes.h"
#include "model/mixture.h"

typedef struct deconvolution {
    labels types;
    spot_sizes sizes;
    float *proportions;      /* spots x types, in input order. Each row sums to 1. */
    spot_evidence *evidence; /* In input order; NULL unless it was asked for. */
    bool of_single_cells;    /* The proportions are each spot's probabilities of being one type. */
} deconvolution;

/* The first of the largest. */
static inline uint32_t leading_type(const float *proportions, size_t types) {
    uint32_t leading = 0;
    for (uint32_t type = 1; type < types; type++)
        leading = proportions[type] > proportions[leading] ? type : leading;
    return leading;
}

/* The result is in `arena`. Options: "labels", "cell-batches", "cells-per-spot", "refine". */
LLOT_MUST_USE llot_status deconvolve(llot_store *handle, const llot_options *options, arena *arena,
                                     deconvolution *result, llot_error *error);

/* The same with the evidence, and whatever "refine" says. */
LLOT_MUST_USE llot_status deconvolve_with_evidence(llot_store *handle, const llot_options *options,
                                                   arena *arena, deconvolution *result,
                                                   llot_error *error);

#endif
