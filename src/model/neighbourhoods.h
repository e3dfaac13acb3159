/* Which neighbourhoods a profile lives in, learned from the section alone.
 *
 * A spot's *context* is the mean profile within two steps of it, without its own. Canonical
 * correlation pairs directions y of a spot's factors with directions c of its context, each pair
 * with a correlation r. If they are jointly normal, the log odds that a cell belongs in a context
 * are the sum over the pairs of (r c y - r^2 c^2 / 2) / (1 - r^2), which is linear in the cell. */
#ifndef LLOT_MODEL_NEIGHBOURHOODS_H
#define LLOT_MODEL_NEIGHBOURHOODS_H

#include "model/edge_profiles.h"
#include "storage/archive.h"

/* Every spot's profile, in store order. */
typedef struct section_profiles {
    const graph *graph;
    int16_t (*profiles)[PROFILE_RANK];
    bool *usable; /* The others are no part of any context. */
} section_profiles;

/* Returns false if no usable spot is near. */
bool context_of(const section_profiles *section, size_t row, float context[static PROFILE_RANK]);

typedef struct niche_pairs {
    float mean[PROFILE_RANK];                     /* Of the contexts. */
    float of_context[PROFILE_RANK][PROFILE_RANK]; /* Each pair's direction, in standard scores. */
    float offset[PROFILE_RANK];                   /* The spots' mean along each of `directions`. */
    float correlation[PROFILE_RANK];              /* Less what chance would give. */
} niche_pairs;

typedef struct niche_model {
    niche_pairs pairs;
    float *directions; /* PROFILE_RANK x rank: each pair's among the factors, in standard scores. */
} niche_model;

/* From `count` spots' factors and contexts, which are spoiled. On a worker. */
LLOT_MUST_USE llot_status niche_learn(niche_model *niche, size_t rank, float *factors,
                                      float *contexts, size_t count, budget *budget,
                                      llot_error *error);

/* Adds to `vector` what, times a cell's factors, gives `weight` times those log odds at a spot, and
 * returns the part of them that no cell changes. */
float niche_add(const niche_model *niche, size_t rank, const section_profiles *section, size_t row,
                float weight, float *vector);

/* How a cell's places are weighed; see places.h. The store holds it as it is. */
typedef struct place_weights {
    float likeness, niche;
    float smoothing; /* Steps. */
} place_weights;

typedef struct place_model {
    place_weights weights;
    niche_model niche;
} place_model;

void place_model_archive(archive *archive, place_model *places, size_t rank);

#endif
