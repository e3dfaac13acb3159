/* Niches, each defined by its typical surroundings. A spot belongs to the nearest. */
#ifndef LLOT_ANALYSIS_STUDY_NICHE_SET_H
#define LLOT_ANALYSIS_STUDY_NICHE_SET_H

#include "base/run.h"

#define MOST_NICHES ((size_t)1000)

typedef struct niche_set {
    names names;
    size_t types;
    float *centres; /* niches x types: roots of proportions, as in surroundings.h. */
} niche_set;

typedef struct niche_sample {
    size_t points, types;
    float *roots;  /* points x types. */
    size_t wanted; /* The number of niches, or 0 to choose it. */
    uint64_t seed;
} niche_sample;

/* Clusters the sample. The largest niche comes first. */
LLOT_MUST_USE llot_status niche_set_learn(run *run, const niche_sample *sample, arena *arena,
                                          niche_set *niches, llot_error *error);

/* From a table with a row for each niche, and its proportion of each of the `types`. */
LLOT_MUST_USE llot_status niche_set_read(run *run, const char *path, const names *types,
                                         arena *arena, niche_set *niches, llot_error *error);

size_t nearest_niche(const niche_set *niches, const float *roots);

#endif
