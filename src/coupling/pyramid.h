/* A coupling too large to store, in blocks of neighbouring spots x cell states, at several
 * resolutions. A block's mass is the sum over its spots of their weight times their share in the
 * state. That is what the entries of entries.h are made to add up to; probes.h measures how nearly
 * they do. */
#ifndef LLOT_COUPLING_PYRAMID_H
#define LLOT_COUPLING_PYRAMID_H

#include "model/model.h"

/* The rows of the coupling in a block of level 0. Each further level joins PYRAMID_BRANCHING. */
#define PYRAMID_BLOCK ((size_t)256)
#define PYRAMID_BRANCHING ((size_t)4)

typedef struct pyramid_level {
    size_t step, blocks; /* A block is `step` rows of the coupling; the last may be fewer. */
    size_t columns;      /* The states, in whole panels. */
    float *mass;         /* blocks x columns. */
} pyramid_level;

size_t pyramid_levels(size_t spots);

/* What pyramid_write needs at the least. */
size_t pyramid_bytes(size_t spots);

/* Adds the tiles' sizes to `*bytes`. The caller commits. */
LLOT_MUST_USE llot_status pyramid_write(run *run, const model *model, size_t *bytes,
                                        llot_error *error);

/* Reads the coarsest level whose step divides `step`, which is a multiple of PYRAMID_BLOCK. */
LLOT_MUST_USE llot_status pyramid_read(const model *model, size_t step, arena *arena,
                                       pyramid_level *level, llot_error *error);

/* Where each state's cells sit: their probabilities over bands of `step` rows, as states x bands.
 */
LLOT_MUST_USE llot_status pyramid_read_bands(const model *model, size_t step, arena *arena,
                                             float **chances, llot_error *error);

#endif
