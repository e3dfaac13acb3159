/* Tells from a stored matrix's values whether they are counts, logarithms or scaled. */
#ifndef LLOT_IMPORT_MATRICES_VALUE_KIND_H
#define LLOT_IMPORT_MATRICES_VALUE_KIND_H

#include "dataset/dataset.h"

typedef enum value_kind {
    VALUES_COUNTS,    /* Whole numbers, none negative. */
    VALUES_MULTIPLES, /* Counts times a factor for each spot or cell, such as means of counts. */
    VALUES_LARGE,     /* Fractions, with some value too large for a logarithm. */
    VALUES_SKEWED,    /* Fractions, whose largest lie too far above the rest for logarithms. */
    VALUES_DOUBTFUL,  /* As skewed, but so small that they may be logarithms of means. */
    VALUES_LOGARITHMS,
    VALUES_SCALED,    /* Some are negative. */
    VALUES_OVERFLOWED /* Whole numbers, of which a few are negative. */
} value_kind;

/* Whether such values are proportional to the amount of RNA. */
static inline bool is_linear(value_kind kind) {
    return kind <= VALUES_SKEWED;
}

/* Reads a sample of the side's blocks, unless its range settles the question. */
LLOT_MUST_USE llot_status value_kind_of(const dataset *dataset, side_id id, budget *budget,
                                        value_kind *kind, llot_error *error);

#endif
