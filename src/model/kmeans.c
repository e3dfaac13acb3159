#include "model/kmeans.h"

#include "base/numbers.h"
#include "base/random.h"

#include <cblas.h>
#include <float.h>
#include <string.h>

/* Every so many seeds is the point farthest from all others, which a rare type's cells are. In many
 * dimensions they are too little farther than the rest for k-means++ to find them. */
#define FARTHEST_EVERY 4

size_t largest_at(const float *values, size_t count) {
    size_t best = 0;
    float top = values[0];
    for (size_t k = 1; k < count; k++) {
        if (values[k] > top) {
            top = values[k];
            best = k;
        }
    }
    return best;
}

static size_t next_seed(const kmeans *job, const float *distance, size_t seeds, rng *random) {
    if (job->keep_rare && seeds % FARTHEST_EVERY == FARTHEST_EVERY - 1)
        return largest_at(distance, job->points);
    double total = 0;
    for (size_t i = 0; i < job->points; i++)
        total += job->weight[i] * distance[i];
    double left = rng_uniform(random) * total;
    size_t point = 0;
    while (point + 1 < job->points && (left -= job->weight[point] * distance[point]) > 0)
        point++;
    return point;
}

static llot_status seed_centres(const kmeans *job, arena *scratch, llot_error *error) {
    const int dimensions = (int)job->dimensions;
    float *distance = NEW(scratch, float, job->points), *length = NEW(scratch, float, job->points);
    float *dots = NEW(scratch, float, job->points);
    TRY(arena_check(scratch, error));
    for (size_t i = 0; i < job->points; i++) {
        const float *point = job->values + i * job->dimensions;
        length[i] = cblas_sdot(dimensions, point, 1, point, 1);
        distance[i] = job->weight[i] > 0 ? FLT_MAX : 0;
    }
    rng random = rng_stream(job->seed, 0);
    for (size_t k = 0; k < job->count; k++) {
        const size_t chosen = next_seed(job, distance, k, &random);
        float *centre = job->centres + k * job->dimensions;
        memcpy(centre, job->values + chosen * job->dimensions, job->dimensions * sizeof *centre);
        cblas_sgemv(CblasRowMajor, CblasNoTrans, (int)job->points, dimensions, -2, job->values,
                    dimensions, centre, 1, 0, dots, 1);
        for (size_t i = 0; i < job->points; i++) {
            const float gap = length[i] + length[chosen] + dots[i];
            distance[i] = gap < 0 ? 0 : gap < distance[i] ? gap : distance[i];
        }
    }
    return LLOT_OK;
}

/* `scores` has room for a block of points and one row more. */
static void assign_points(const kmeans *job, float *scores) {
    const int dimensions = (int)job->dimensions, count = (int)job->count;
    float *offsets = scores + PANEL_WIDTH * job->count;
    for (size_t k = 0; k < job->count; k++) {
        float *centre = job->centres + k * job->dimensions;
        const float length = cblas_sdot(dimensions, centre, 1, centre, 1);
        offsets[k] = job->by_angle ? 0 : -length / 2;
        if (job->by_angle)
            cblas_sscal(dimensions, 1 / sqrtf(length + 1e-30F), centre, 1);
    }
    for (size_t first = 0; first < job->points; first += PANEL_WIDTH) {
        const size_t rows = smaller(PANEL_WIDTH, job->points - first);
        for (size_t i = 0; i < rows; i++)
            memcpy(scores + i * job->count, offsets, job->count * sizeof *offsets);
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)rows, count, dimensions, 1,
                    job->values + first * job->dimensions, dimensions, job->centres, dimensions, 1,
                    scores, count);
        for (size_t i = 0; i < rows; i++)
            job->cluster[first + i] = (uint16_t)largest_at(scores + i * job->count, job->count);
    }
}

/* Also numbers the clusters anew, without those that have no weight. */
static void average_clusters(kmeans *job, uint16_t *renamed) {
    memset(job->mass, 0, job->count * sizeof *job->mass);
    memset(job->centres, 0, job->count * job->dimensions * sizeof *job->centres);
    for (size_t i = 0; i < job->points; i++)
        job->mass[job->cluster[i]] += job->weight[i];
    size_t kept = 0;
    for (size_t k = 0; k < job->count; k++) {
        renamed[k] = job->mass[k] > 0 ? (uint16_t)kept : 0;
        if (job->mass[k] > 0)
            job->mass[kept++] = job->mass[k];
    }
    job->count = kept;
    for (size_t i = 0; i < job->points; i++) {
        const size_t k = job->cluster[i] = renamed[job->cluster[i]];
        cblas_saxpy((int)job->dimensions, (float)(job->weight[i] / job->mass[k]),
                    job->values + i * job->dimensions, 1, job->centres + k * job->dimensions, 1);
    }
}

llot_status kmeans_run(kmeans *job, budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    job->count = smaller(job->count, job->points);
    float *scores = NEW(&scratch, float, (PANEL_WIDTH + 1) * job->count);
    uint16_t *renamed = NEW(&scratch, uint16_t, job->count);
    TRY(seed_centres(job, &scratch, error));
    for (size_t iteration = 0; iteration < job->iterations; iteration++) {
        assign_points(job, scores);
        average_clusters(job, renamed);
    }
    return LLOT_OK;
}

static llot_status cluster_stratum(kmeans *job, const strata *strata, size_t stratum,
                                   budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const size_t width = job->dimensions;
    size_t members = 0;
    double total = 0;
    for (size_t i = 0; i < job->points; i++) {
        members += strata->of_point[i] == stratum;
        total += strata->of_point[i] == stratum ? job->weight[i] : 0;
    }
    if (total == 0)
        return LLOT_OK;
    float *values = NEW(&scratch, float, members *width);
    double *weight = NEW(&scratch, double, members);
    size_t *points = NEW(&scratch, size_t, members);
    kmeans part = *job;
    part.points = members;
    part.values = values;
    part.weight = weight;
    part.count = strata->clusters[stratum];
    part.centres += job->count * width;
    part.mass += job->count;
    part.cluster = NEW(&scratch, uint16_t, members);
    TRY(arena_check(&scratch, error));
    for (size_t rank = 0, at = 0; rank < job->points; rank++) {
        const size_t i = strata->order ? strata->order[rank] : rank;
        if (strata->of_point[i] != stratum)
            continue;
        memcpy(values + at * width, job->values + i * width, width * sizeof *values);
        weight[at] = job->weight[i];
        points[at++] = i;
    }
    TRY(kmeans_run(&part, budget, error));
    for (size_t at = 0; at < members; at++)
        job->cluster[points[at]] = (uint16_t)(job->count + part.cluster[at]);
    for (size_t k = 0; k < part.count; k++)
        strata->of_cluster[job->count++] = (uint16_t)stratum;
    return LLOT_OK;
}

llot_status kmeans_within(kmeans *job, const strata *strata, budget *budget, llot_error *error) {
    job->count = 0;
    memset(job->cluster, 0, job->points * sizeof *job->cluster);
    for (size_t stratum = 0; stratum < strata->count; stratum++)
        TRY(cluster_stratum(job, strata, stratum, budget, error));
    return LLOT_OK;
}
