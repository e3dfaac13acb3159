/* What the reference says of each group: its mean expression, and its prior share of a tissue. */
#ifndef LLOT_MODEL_PROFILES_H
#define LLOT_MODEL_PROFILES_H

#include "model/groups.h"

typedef struct group_profiles {
    size_t groups, genes;
    double *means; /* groups x genes: linear, positive, and free of batch effects. */
    /* Equal shares, but near copies of one profile split a share. They sum to 1, as do the next. */
    double even[MOST_GROUPS];
    double prior[MOST_GROUPS];
} group_profiles;

size_t group_profiles_bytes(size_t groups, size_t genes);

/* Where groups follow the types, only cells that have one count. On a worker. */
LLOT_MUST_USE llot_status group_profiles_learn(const dataset *dataset, const sample *pool,
                                               const labels *types, const labels *batches,
                                               const grouping *groups, arena *arena,
                                               group_profiles *profiles, llot_error *error);

#endif
