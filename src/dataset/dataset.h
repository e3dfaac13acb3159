/* The imported inputs, as a store holds them.
 *
 * Cells keep their input order. Spots have two orders: the user's, and the store's, which follows
 * a space-filling curve. Names, positions, labels and expression are in INPUT order; weights, the
 * graph and every row of a coupling are in STORE order. */
#ifndef LLOT_DATASET_DATASET_H
#define LLOT_DATASET_DATASET_H

#include "base/run.h"
#include "storage/database.h"

typedef struct side {
    const char *path; /* As it was given, for messages. */
    size_t count;
    bool named;     /* If the file had no names, they are the indices from 0. */
    names names;    /* Made unique. */
    names genes;    /* All of the file's, made unique. */
    double *weight; /* The marginal: sums to 1, and may hold zeros. */
    bool weighted;  /* The weights are not all equal. */
    /* Each gene's mean and standard deviation (over count, unweighted) after normalization. */
    double *mean, *spread;
    /* Normalized values are log(1 + x * target_total / the row's total); 0 if left alone. */
    double target_total;
    bool counts;             /* The file holds only non-negative integers. */
    float smallest, largest; /* Of the file's values and 0. */
    size_t nonzeros;
    /* The most bytes that one block of expression takes as stored, and once decompressed. */
    size_t packed_bytes, unpacked_bytes;
    /* Only during an import that leaves spots out: how many the file has, and each kept one's place
     * among them. Otherwise 0 and NULL. */
    size_t count_in_file;
    const uint32_t *place_in_file;
} side;

/* Symmetric and without self loops, in compressed rows; neighbours rise within a row. */
typedef struct graph {
    size_t *starts;
    uint32_t *neighbours;
    float *weights;
} graph;

/* The code of a cell that has no type. No other labels may be missing. */
#define NO_LABEL UINT32_MAX

typedef struct labels {
    names levels;    /* Sorted; none if there are no labels. */
    uint32_t *codes; /* One for each cell or spot, in input order. */
} labels;

/* Adds each of `count` values to its label's sum. */
static inline void add_by_label(const labels *labels, size_t count, const double *values,
                                double *sums) {
    for (size_t at = 0; at < count; at++)
        if (labels->codes[at] != NO_LABEL)
            sums[labels->codes[at]] += values[at];
}

/* Makes the labels' sums add up to 1, so that they are shares of what has a label. */
static inline void scale_to_labelled(const labels *labels, double *sums) {
    double total = 0;
    for (size_t label = 0; label < labels->levels.count; label++)
        total += sums[label];
    for (size_t label = 0; label < labels->levels.count && total > 0; label++)
        sums[label] /= total;
}

typedef struct dataset {
    database *data;
    database *reference; /* Holds the cells' names, columns and expression, unless it is NULL. */
    side sides[2];       /* By side_id. */
    /* The genes that vary on both sides, in the spatial file's order: their index on each side. */
    size_t shared_count;
    uint32_t *shared[2];
    size_t dimensions;
    double *positions;     /* spots x dimensions. */
    uint32_t *spot_at_row; /* Store order to input order. */
    uint32_t *row_of_spot; /* And back. */
    graph graph;
    labels cell_types, cell_batches, slices;
} dataset;

/* "spots" or "cells": what messages call a side's observations, and its records' prefix. */
static inline const char *side_noun(side_id side) {
    return side == SIDE_SPOTS ? "spots" : "cells";
}

/* Between two spots in input order. */
static inline double squared_distance(const dataset *dataset, size_t from, size_t to) {
    const double *a = dataset->positions + from * dataset->dimensions;
    const double *b = dataset->positions + to * dataset->dimensions;
    double squares = 0;
    for (size_t axis = 0; axis < dataset->dimensions; axis++)
        squares += (a[axis] - b[axis]) * (a[axis] - b[axis]);
    return squares;
}

/* Whether an import has finished in `data`. */
LLOT_MUST_USE llot_status dataset_is_ready(database *data, bool *ready, llot_error *error);

/* Loads all that is linear in the spots, cells and genes into `arena`, which also keeps any
 * reference open. */
LLOT_MUST_USE llot_status dataset_load(database *data, arena *arena, dataset *dataset,
                                       llot_error *error);

/* What was read and guessed: {"spatial": {"path", "format", "count", "genes", "normalized", ...},
 * "cells": {...}, "genes": {how many remain after each filter}, "notes": [], "warnings": []}. */
LLOT_MUST_USE llot_status dataset_describe(database *data, json_t **description, llot_error *error);

LLOT_MUST_USE llot_status weights_make_equal(side *side, arena *arena, llot_error *error);

#endif
