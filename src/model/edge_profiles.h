/* Short profiles of the spots, on their own principal directions, by which the graph's edges are
 * weighed. The cells' directions would not do: they also follow what the spots cannot measure. */
#ifndef LLOT_MODEL_EDGE_PROFILES_H
#define LLOT_MODEL_EDGE_PROFILES_H

#include "embedding/embedding.h"

#define PROFILE_RANK ((size_t)20)

/* Factors and profiles are no longer than 1, and are kept as multiples of 1 / FACTOR_CODES. */
#define FACTOR_CODES 32767.0F

void encode_factors(const float *factors, size_t count, int16_t *codes);

/* Fills PROFILE_RANK x genes `basis`, which starts as zeros, for the features of `spots`. */
LLOT_MUST_USE llot_status profiles_learn(run *run, const embedding *spots, const sample *sample,
                                         float *basis, llot_error *error);

/* From the PANEL_WIDTH x genes `features` that embedding_apply leaves. */
void profiles_of_block(const float *basis, size_t genes, const float *features,
                       int16_t profiles[static PANEL_WIDTH][PROFILE_RANK]);

/* The part that moves along each edge in a step of smoothing, from each spot's profile. Nothing
 * moves to or from a spot that is not `usable`, which may be NULL if all are. */
LLOT_MUST_USE llot_status weigh_edges(budget *budget, const graph *graph, size_t spots,
                                      const double *weight, const int16_t *codes,
                                      const bool *usable, float *moves, llot_error *error);

#endif
