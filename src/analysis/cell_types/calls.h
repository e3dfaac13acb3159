/* From a spot's proportions and evidence to one label, its probability and a class. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_CALLS_H
#define LLOT_ANALYSIS_CELL_TYPES_CALLS_H

#include "analysis/cell_types/deconvolve.h"

typedef enum spot_class {
    CLASS_SINGLE,
    CLASS_MIXED,
    CLASS_UNLIKE, /* No mixture of the reference's types explains the spot. */
    CLASS_EMPTY,  /* It shows none of the fit's genes; the label is the tissue's commonest. */
    CLASS_COUNT
} spot_class;

/* "single", "mixed", "unlike" or "empty". */
const char *spot_class_name(spot_class class);

typedef struct spot_call {
    uint32_t label, runner_up; /* Types; the second is NO_LABEL if there is only one. */
    float probability, runner_up_probability;
    spot_class class;
} spot_call;

typedef struct type_calls {
    deconvolution found;
    /* The usual log misfit is a line in the log of the effective counts, and this far above it is
     * unlike. */
    double intercept, slope, allowance;
    size_t of_class[CLASS_COUNT];
} type_calls;

/* The result is in `arena`. Options: "labels", "cell-batches", "cells-per-spot". */
LLOT_MUST_USE llot_status type_calls_make(llot_store *handle, const llot_options *options,
                                          arena *arena, type_calls *calls, llot_error *error);

/* `spot` is in input order. Safe from any thread. */
spot_call type_call_at(const type_calls *calls, size_t spot);

#endif
