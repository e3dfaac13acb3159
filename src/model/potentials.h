/* The coupling of single cells that gives each spot its groups' shares:
 *
 *     Pi[i][j] = a[i] exp(u[i].w[j] / lambda1 + potential[i][j's group]) * a scale for cell j.
 *
 * That is one entropic transport for each group, between its cells and the spots weighed by their
 * shares of it. Each is solved on samples, and every spot then gets its potential against the
 * sampled cells. A fit that is not sampled goes on to balance the spots over all pairs. One that is
 * gets its cells' scales from samples too; see coupling/cell_records.h. */
#ifndef LLOT_MODEL_POTENTIALS_H
#define LLOT_MODEL_POTENTIALS_H

#include "base/settings.h"
#include "model/model.h"

/* The cells that each spot is balanced against. */
size_t sampled_cells(const dataset *dataset, const settings *settings);

size_t potentials_bytes(const dataset *dataset, const settings *settings, size_t rank);

/* Stores them. */
LLOT_MUST_USE llot_status potentials_solve(run *run, model *model, const settings *settings,
                                           saver saver, llot_error *error);

/* They are stored as multiples of 1 / POTENTIAL_CODES. */
#define POTENTIAL_CODES 256.0

/* For one thread at a time. Start one with its model and the arena of `bytes`. */
typedef struct potential_reader {
    const model *model;
    record bytes;
    size_t held; /* Which record that is, counted from 1. */
} potential_reader;

/* Points `*codes` at the potential for each group of a spot, in input order. */
LLOT_MUST_USE llot_status potentials_of_spot(potential_reader *reader, size_t spot,
                                             const int16_t **codes, llot_error *error);

/* Fills spots x (rank + groups) `factors` and each spot's `bias`, in store order, on the calling
 * thread. With a cell's factors from model_embed_cells, the product over lambda1 plus the bias is
 * the exponent above. */
LLOT_MUST_USE llot_status potentials_read(const model *model, float *factors, float *bias,
                                          llot_error *error);

#endif
