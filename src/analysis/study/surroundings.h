/* The cell types around each spot. Unlike a fit's factors, they mean the same in every store that
 * was fitted to one reference. */
#ifndef LLOT_ANALYSIS_STUDY_SURROUNDINGS_H
#define LLOT_ANALYSIS_STUDY_SURROUNDINGS_H

#include "query/handle.h"

typedef struct surroundings {
    names types;
    /* spots x types, in STORE order: the square roots of the proportions, averaged along the graph.
     * Each row has length 1, and the distance between two is Hellinger's. */
    float *roots;
    bool patterned; /* Neighbours are more alike than chance would make them. */
} surroundings;

/* The result is in `arena`. Options: "labels", "cell-batches", "cells-per-spot". */
LLOT_MUST_USE llot_status surroundings_find(llot_store *handle, const llot_options *options,
                                            arena *arena, surroundings *found, llot_error *error);

#endif
