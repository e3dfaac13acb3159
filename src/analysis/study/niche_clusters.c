/* Spherical k-means on the spots' surroundings. The number of niches is that with the highest mean
 * silhouette. */
#include "analysis/study/niche_set.h"

#include "base/numbers.h"
#include "base/random.h"
#include "model/kmeans.h"
#include "pipeline/pipeline.h"

#include <stdio.h>
#include <string.h>

#define MOST_CHOSEN ((size_t)12)
#define STARTS ((size_t)6)
#define ITERATIONS ((size_t)20)
#define SILHOUETTE_POINTS ((size_t)1024)
/* Nearly every tissue has one main contrast, which would hide its finer niches. So two niches are
 * chosen only if they stand clearly apart. */
#define CLEAR_SILHOUETTE 0.5

typedef struct candidate {
    kmeans clusters;
    double silhouette;
} candidate;

typedef struct clustering {
    const niche_sample *sample;
    budget *budget;
    candidate *candidates;
} clustering;

static float dot(const float *a, const float *b, size_t count) {
    float sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += a[k] * b[k];
    return sum;
}

size_t nearest_niche(const niche_set *niches, const float *roots) {
    size_t nearest = 0;
    float best = -1;
    for (size_t niche = 0; niche < niches->names.count; niche++) {
        const float cosine = dot(niches->centres + niche * niches->types, roots, niches->types);
        nearest = cosine > best ? niche : nearest;
        best = cosine > best ? cosine : best;
    }
    return nearest;
}

/* Scales the centres to length 1, and returns the sum of the points' cosines with theirs. */
static double settle_centres(const kmeans *job) {
    double cosines = 0;
    for (size_t k = 0; k < job->count; k++) {
        float *centre = job->centres + k * job->dimensions;
        const float length = sqrtf(dot(centre, centre, job->dimensions));
        cosines += job->mass[k] * length;
        for (size_t at = 0; at < job->dimensions; at++)
            centre[at] /= length;
    }
    return cosines;
}

/* Among evenly spaced points, for at most MOST_CHOSEN clusters. */
static double mean_silhouette(const kmeans *job) {
    const size_t stride = blocks_of(job->points, SILHOUETTE_POINTS), width = job->dimensions;
    double total = 0, count = 0;
    for (size_t i = 0; i < job->points; i += stride) {
        count++;
        double sums[MOST_CHOSEN] = {0}, members[MOST_CHOSEN] = {0}, other = INFINITY;
        for (size_t j = 0; j < job->points; j += stride) {
            const float gap = 1 - dot(job->values + i * width, job->values + j * width, width);
            sums[job->cluster[j]] += gap > 0 ? sqrtf(gap) : 0;
            members[job->cluster[j]] += j != i;
        }
        const size_t own = job->cluster[i];
        for (size_t k = 0; k < job->count; k++)
            other = k != own && members[k] > 0 ? fmin(other, sums[k] / members[k]) : other;
        if (members[own] > 0 && other > 0 && other < INFINITY)
            total += (other - sums[own] / members[own]) / fmax(other, sums[own] / members[own]);
    }
    return total / count;
}

static void allocate_results(kmeans *job, arena *arena) {
    job->centres = arena_alloc(arena, job->count, job->dimensions * sizeof(float));
    job->mass = NEW(arena, double, job->count);
    job->cluster = NEW(arena, uint16_t, job->points);
}

static llot_status try_count(void *context, const task *task, llot_error *error) {
    const clustering *job = context;
    candidate *candidate = &job->candidates[task->item];
    kmeans *best = &candidate->clusters, trial = *best;
    const size_t count = best->count;
    SCOPED_ARENA(scratch, job->budget);
    allocate_results(&trial, &scratch);
    TRY(arena_check(&scratch, error));
    double most = 0;
    for (size_t start = 0; start < STARTS; start++) {
        trial.count = count;
        trial.seed = rng_stream(job->sample->seed, start).state;
        TRY(kmeans_run(&trial, job->budget, error));
        const double cosines = settle_centres(&trial);
        if (cosines <= most)
            continue;
        most = cosines;
        best->count = trial.count;
        memcpy(best->centres, trial.centres, trial.count * trial.dimensions * sizeof(float));
        memcpy(best->mass, trial.mass, trial.count * sizeof *trial.mass);
        memcpy(best->cluster, trial.cluster, trial.points * sizeof *trial.cluster);
    }
    candidate->silhouette = job->sample->wanted > 0 ? 0 : mean_silhouette(best);
    if (best->count == 2 && candidate->silhouette < CLEAR_SILHOUETTE)
        candidate->silhouette = -1;
    return LLOT_OK;
}

/* Spoils the clusters' masses. */
static llot_status rank_by_size(const kmeans *clusters, arena *arena, niche_set *niches,
                                llot_error *error) {
    const size_t types = clusters->dimensions;
    *niches = (niche_set){.types = types,
                          .centres = arena_alloc(arena, clusters->count, types * sizeof(float))};
    TRY(arena_check(arena, error));
    const int digits = snprintf(NULL, 0, "%zu", clusters->count);
    for (size_t niche = 0; niche < clusters->count; niche++) {
        size_t largest = 0;
        for (size_t k = 0; k < clusters->count; k++)
            largest = clusters->mass[k] > clusters->mass[largest] ? k : largest;
        clusters->mass[largest] = 0;
        memcpy(niches->centres + niche * types, clusters->centres + largest * types,
               types * sizeof(float));
        char name[32];
        (void)snprintf(name, sizeof name, "niche%0*zu", digits, niche + 1);
        TRY(names_add(&niches->names, arena, name, strlen(name), error));
    }
    return LLOT_OK;
}

llot_status niche_set_learn(run *run, const niche_sample *sample, arena *arena, niche_set *niches,
                            llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t trials = sample->wanted > 0 ? 1 : MOST_CHOSEN - 1;
    clustering job = {sample, &run->budget, NEW(&scratch, candidate, trials)};
    double *weight = NEW(&scratch, double, sample->points);
    TRY(arena_check(&scratch, error));
    for (size_t point = 0; point < sample->points; point++)
        weight[point] = 1;
    for (size_t at = 0; at < trials; at++) {
        job.candidates[at].clusters =
            (kmeans){.points = sample->points,
                     .dimensions = sample->types,
                     .values = sample->roots,
                     .weight = weight,
                     .by_angle = true,
                     .iterations = ITERATIONS,
                     .count = sample->wanted > 0 ? sample->wanted : at + 2};
        allocate_results(&job.candidates[at].clusters, &scratch);
    }
    TRY(arena_check(&scratch, error));
    const pass pass = {.phase = "finding niches",
                       .unit = "trials",
                       .units_per_item = 1,
                       .items = trials,
                       .workers = pipeline_workers(run, MIB, 0),
                       .context = &job,
                       .map = try_count};
    TRY(pipeline_run(run, &pass, error));
    const candidate *best = job.candidates;
    for (size_t at = 1; at < trials; at++)
        best = job.candidates[at].silhouette > best->silhouette ? &job.candidates[at] : best;
    return rank_by_size(&best->clusters, arena, niches, error);
}
