/* Where a cell lives. The coupling's rows say which cells a spot is like; this reads the same model
 * by columns, and brings in the spots' neighbours. Cell j's probability at spot i goes as
 *
 *     weight[i] exp(likeness u[i].w[j] + niche (the log odds of neighbourhoods.h))
 *               (spot i's share of cell j's group)^SHARE_POWER,
 *
 * and then takes a Laplacian step over the graph. The two weights are chosen by hidden_spots.h. */
#ifndef LLOT_MODEL_PLACES_H
#define LLOT_MODEL_PLACES_H

#include "model/model.h"

#define EMPTY_BIAS (-30.0F) /* No cell lives at a spot without counts. */

#define REGION_MASS 0.9 /* The part of a cell's probability that its region holds. */

size_t section_profiles_bytes(const dataset *dataset);

/* A spot is usable if it has counts. */
LLOT_MUST_USE llot_status section_profiles_read(run *run, const model *model, arena *arena,
                                                section_profiles *section, llot_error *error);

/* Fills spots x (rank + groups) `factors` and each spot's `bias`, in store order. With a cell's
 * factors from model_embed_cells, the product plus the bias is the exponent above. */
LLOT_MUST_USE llot_status places_fill_factors(run *run, const model *model, float *factors,
                                              float *bias, llot_error *error);

/* The Laplacian step, in an operator that has the graph's pattern. */
LLOT_MUST_USE llot_status places_fill_step(budget *budget, const graph *graph, size_t spots,
                                           const double *weight, sparse_rows *step,
                                           llot_error *error);

/* The logarithm of the third term. */
float share_term(float share);

#endif
