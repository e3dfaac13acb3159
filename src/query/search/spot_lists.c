#include "query/search/spot_lists.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define SPOTS_PER_LIST ((size_t)64) /* At least, on average. */
#define SAMPLED_PER_LIST ((size_t)16)

typedef struct listing {
    const problem *problem;
    budget *budget;
    states clusters;
    uint16_t *list_of; /* Each spot's. */
} listing;

static llot_status find_clusters(void *context, const task *task, llot_error *error) {
    (void)task;
    listing *job = context;
    SCOPED_ARENA(scratch, job->budget);
    const size_t rank = job->problem->rank, count = job->clusters.count * SAMPLED_PER_LIST;
    float *factors = NEW(&scratch, float, count *rank);
    double *weight = NEW(&scratch, double, count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < count; k++) {
        memcpy(factors + k * rank,
               job->problem->spot_factors + k * job->problem->spots / count * rank,
               rank * sizeof *factors);
        weight[k] = 1;
    }
    return states_find(&job->clusters, factors, weight, count, NULL, NULL, 0, job->list_of,
                       job->budget, error);
}

static llot_status match_spots(void *context, const task *task, llot_error *error) {
    (void)error;
    const listing *job = context;
    /* The last block overlaps the one before it, so that it is whole. */
    const size_t first = smaller(task->item * PANEL_WIDTH, job->problem->spots - PANEL_WIDTH),
                 skip = task->item * PANEL_WIDTH - first;
    uint16_t list[PANEL_WIDTH];
    float cosine[PANEL_WIDTH];
    states_match(&job->clusters, job->problem->spot_factors + first * job->problem->rank, NULL,
                 list, cosine);
    memcpy(job->list_of + first + skip, list + skip, (PANEL_WIDTH - skip) * sizeof *list);
    return LLOT_OK;
}

/* A cell's factors are shorter than 2, so twice the longest of the spots' keeps every product above
 * 0. */
static void lift_spots(const gibbs *gibbs, float *lifts) {
    const size_t rank = gibbs->problem->rank;
    float lowest = INFINITY, longest = 0;
    for (size_t row = 0; row < gibbs->problem->spots; row++) {
        if (gibbs->weight[row] > 0) {
            lifts[row] = (gibbs->bias[row] + logf(gibbs->weight[row])) / (float)gibbs->sharpness;
            lowest = fminf(lowest, lifts[row]);
            const float *factors = gibbs->problem->spot_factors + row * rank;
            longest = fmaxf(longest, cblas_sdot((int)rank, factors, 1, factors, 1));
        }
    }
    for (size_t row = 0; row < gibbs->problem->spots; row++)
        lifts[row] += 2 * sqrtf(longest) - lowest;
}

static void fill_lists(const uint16_t *list_of, const float *weight, spot_lists *lists) {
    const size_t spots = lists->problem->spots, rank = lists->problem->rank;
    size_t filled[MOST_STATES] = {0};
    for (size_t row = 0; row < spots; row++)
        lists->starts[list_of[row] + 1] += weight[row] > 0;
    for (size_t list = 0; list < lists->count; list++)
        lists->starts[list + 1] += lists->starts[list];
    for (size_t row = 0; row < spots; row++) {
        if (!(weight[row] > 0))
            continue;
        const size_t list = list_of[row];
        const float share = 1 / (float)list_length(lists, list);
        float *key = lists->keys + list * key_length(lists);
        lists->rows[lists->starts[list] + filled[list]++] = (uint32_t)row;
        cblas_saxpy((int)rank, share, lists->problem->spot_factors + row * rank, 1, key, 1);
        key[rank] += share * lists->lifts[row];
    }
}

llot_status spot_lists_make(run *run, const coupling_parts *parts, arena *arena, spot_lists *lists,
                            llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const problem *problem = &parts->problem;
    listing job = {problem, &run->budget, .list_of = NEW(&scratch, uint16_t, problem->spots)};
    states_allocate(&job.clusters, problem->kernels,
                    smaller(problem->spots / SPOTS_PER_LIST, MOST_STATES), problem->rank, 0,
                    &scratch);
    TRY(arena_check(&scratch, error));
    TRY(pipeline_once(run, "indexing spots", find_clusters, &job, error));
    const pass pass = {.items = blocks_of(problem->spots, PANEL_WIDTH),
                       .workers = run->threads,
                       .context = &job,
                       .map = match_spots};
    TRY(pipeline_run(run, &pass, error));
    *lists = (spot_lists){.problem = problem,
                          .count = job.clusters.count,
                          .starts = NEW(arena, size_t, job.clusters.count + 1),
                          .rows = NEW(arena, uint32_t, problem->spots),
                          .lifts = NEW(arena, float, problem->spots),
                          .keys = NEW(arena, float, job.clusters.count *(problem->rank + 1))};
    TRY(arena_check(arena, error));
    lift_spots(&parts->gibbs, lists->lifts);
    fill_lists(job.list_of, parts->gibbs.weight, lists);
    return LLOT_OK;
}
