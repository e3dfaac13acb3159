/* Weighted k-means. It calls BLAS, so it belongs on a worker. */
#ifndef LLOT_MODEL_KMEANS_H
#define LLOT_MODEL_KMEANS_H

#include "base/memory.h"

typedef struct kmeans {
    size_t points, dimensions;
    const float *values; /* points x dimensions. */
    const double *weight;
    bool by_angle;  /* The points have length 1, and go to the centre of the nearest direction. */
    bool keep_rare; /* Some seeds are the points farthest from all others. */
    size_t iterations;
    uint64_t seed;

    size_t count;      /* Of clusters: the most that are wanted, and then how many have weight. */
    float *centres;    /* count x dimensions: each cluster's weighted mean. */
    double *mass;      /* Each cluster's weight. */
    uint16_t *cluster; /* Of each point. One without weight whose cluster is gone gets the first. */
} kmeans;

/* The caller allocates the results. */
LLOT_MUST_USE llot_status kmeans_run(kmeans *job, budget *budget, llot_error *error);

/* Sets of points that no cluster may straddle. */
typedef struct strata {
    size_t count;
    const uint16_t *of_point;
    const size_t *clusters; /* The most that each is cut into; at least 1. */
    uint16_t *of_cluster;   /* A result. It never falls from one cluster to the next. */
    const uint32_t *order;  /* In which seeds are drawn among the points; NULL for their own. */
} strata;

/* Clusters each stratum by itself. The job's results need room for all strata's clusters. A stratum
 * without weight gets none, and its points the first of all. */
LLOT_MUST_USE llot_status kmeans_within(kmeans *job, const strata *strata, budget *budget,
                                        llot_error *error);

/* The index of the largest of `count` values; the first, among equals. */
size_t largest_at(const float *values, size_t count);

#endif
