#include "model/training.h"

#include "base/median.h"
#include "embedding/common_space.h"
#include "embedding/components.h"
#include "model/constants.h"
#include "model/platform.h"

#include <math.h>
#include <string.h>

#define POOL_VALUES (8 * MIB)

/* Spots lie on a lattice if two in three are this close to the median distance from their nearest.
 * Of segmented cells about half are, and of a jittered grid's spots four in five. */
#define LATTICE_TOLERANCE 0.15
#define SURVEYED ((size_t)2048)

size_t pool_limit(size_t genes) {
    return smaller(larger(POOL_VALUES / genes, SAMPLE_LIMIT), LARGEST_POOL);
}

bool is_empty(const float *values, size_t genes) {
    size_t gene = 0;
    while (gene < genes && values[gene] == 0)
        gene++;
    return gene == genes;
}

/* Infinite for a spot without neighbours. */
static double distance_to_nearest(const dataset *dataset, size_t row) {
    const graph *graph = &dataset->graph;
    double least = INFINITY;
    for (size_t link = graph->starts[row]; link < graph->starts[row + 1]; link++)
        least = fmin(least, squared_distance(dataset, dataset->spot_at_row[row],
                                             dataset->spot_at_row[graph->neighbours[link]]));
    return sqrt(least);
}

llot_status spots_may_be_cells(budget *budget, const dataset *dataset, spot_kind given, bool *cells,
                               llot_error *error) {
    *cells = given == SPOTS_ARE_CELLS;
    if (given != SPOTS_UNKNOWN)
        return LLOT_OK;
    SCOPED_ARENA(scratch, budget);
    double *distances = NEW(&scratch, double, SURVEYED), usual;
    TRY(arena_check(&scratch, error));
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    size_t count = 0, regular = 0;
    for (size_t row = 0; row < spots; row += blocks_of(spots, SURVEYED)) {
        distances[count] = distance_to_nearest(dataset, row);
        count += isfinite(distances[count]) != 0;
    }
    TRY(median_of(budget, distances, count, &usual, error));
    for (size_t i = 0; i < count; i++)
        regular += fabs(distances[i] - usual) <= LATTICE_TOLERANCE * usual;
    *cells = 3 * regular < 2 * count;
    return LLOT_OK;
}

size_t training_bytes(const dataset *dataset, size_t genes, size_t cells) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    return spots + (smaller(spots, SAMPLE_LIMIT) + cells) * (genes + 16) * sizeof(float) +
           count_model_bytes(most_groups(&dataset->cell_types, cells, true), genes) +
           scan_bytes(dataset, genes);
}

size_t training_work_bytes(const dataset *dataset, size_t genes, size_t rank, size_t cells) {
    const size_t groups = most_groups(&dataset->cell_types, cells, true);
    return larger((2 * cells + genes) * (rank + 8) * sizeof(float) +
                      principal_directions_bytes(genes, rank),
                  group_profiles_bytes(groups, genes) + platform_bytes(groups, genes));
}

llot_status training_sample_spots(const training *training, size_t patch, arena *arena,
                                  sample *spots, llot_error *error) {
    const dataset *data = training->context.dataset;
    size_t *rows = NEW(arena, size_t, smaller(data->sides[SIDE_SPOTS].count, SAMPLE_LIMIT));
    TRY(arena_check(arena, error));
    const size_t count =
        pick_spots(data, training->usable, SAMPLE_LIMIT, patch, training->settings->seed, rows);
    if (count == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s: no spot that has any weight shows one of the %zu genes of the fit",
                    data->sides[SIDE_SPOTS].path, training->genes.count);
    TRY(sample_read(training->context.run, data, SIDE_SPOTS, training->genes, rows, count, arena,
                    spots, error));
    spots->tissue = spots->weight; /* The dataset's own moments count empty spots too. */
    return LLOT_OK;
}

static void drop_empty(void *context, const scan_block *block) {
    const training *job = context;
    for (size_t i = 0; i < block->rows; i++)
        if (is_empty(block->values + i * job->genes.count, job->genes.count))
            job->usable[job->context.dataset->row_of_spot[block->first + i]] = false;
}

/* Only if a first sample holds an empty spot are all spots searched for more. */
static llot_status sample_spots(training *job, arena *arena, llot_error *error) {
    const dataset *data = job->context.dataset;
    sample *spots = &job->samples[SIDE_SPOTS];
    job->usable = NEW(arena, bool, data->sides[SIDE_SPOTS].count);
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < data->sides[SIDE_SPOTS].count; row++)
        job->usable[row] = data->sides[SIDE_SPOTS].weight[row] > 0;
    TRY(training_sample_spots(job, 1, arena, spots, error));
    bool any_empty = false;
    for (size_t i = 0; i < spots->count; i++)
        any_empty |= is_empty(spots->values + i * job->genes.count, job->genes.count);
    if (!any_empty)
        return LLOT_OK;
    arena_release(arena, spots->values);
    const scan scan = {.phase = "finding empty spots",
                       .dataset = data,
                       .side = SIDE_SPOTS,
                       .genes = job->genes,
                       .context = job,
                       .map = drop_empty};
    TRY(scan_run(job->context.run, &scan, error));
    return training_sample_spots(job, 1, arena, spots, error);
}

typedef struct grouping_job {
    training *training;
    const embedding *cells; /* NULL if the types alone decide the groups. */
    bool single_cells;
} grouping_job;

static llot_status group_cells(void *context, const task *task, llot_error *error) {
    (void)task;
    const grouping_job *job = context;
    training *from = job->training;
    SCOPED_ARENA(scratch, &from->context.run->budget);
    const sample *pool = &from->samples[SIDE_CELLS];
    float *factors = NEW(&scratch, float, pool->count);
    TRY(job->cells ? embed_sample(job->cells, pool, &scratch, &factors, error)
                   : arena_check(&scratch, error));
    const cells_to_group cells = {pool,
                                  from->types,
                                  factors,
                                  job->cells ? job->cells->rank : 1,
                                  job->single_cells,
                                  from->settings->seed};
    return groups_find(&cells, scratch.budget, &from->groups, error);
}

static llot_status find_groups(training *job, bool single_cells, llot_error *error) {
    SCOPED_ARENA(scratch, &job->context.run->budget);
    const sample *pool = &job->samples[SIDE_CELLS];
    /* Clusters within a type could be its batches. */
    grouping_job grouping = {job, NULL, single_cells && job->batches->levels.count < 2};
    bool by_expression = grouping.single_cells || !groups_follow(job->types);
    for (size_t j = 0; j < pool->count && !by_expression; j++)
        by_expression = job->types->codes[pool->rows[j]] == NO_LABEL;
    common_space space;
    if (by_expression) {
        common_space_allocate(&space, job->context.kernels, job->genes,
                              settings_rank(job->settings, job->genes.count), true, &scratch);
        TRY(arena_check(&scratch, error));
        TRY(common_space_start(job->context.run, &space, job->context.dataset, false, true,
                               job->samples, error));
        grouping.cells = &space.sides[SIDE_CELLS];
    }
    return pipeline_once(job->context.run, "grouping cells", group_cells, &grouping, error);
}

static llot_status match_platforms(void *context, const task *task, llot_error *error) {
    (void)task;
    training *job = context;
    SCOPED_ARENA(scratch, &job->context.run->budget);
    group_profiles profiles;
    TRY(group_profiles_learn(job->context.dataset, &job->samples[SIDE_CELLS], job->types,
                             job->batches, &job->groups, &scratch, &profiles, error));
    return platform_learn(&job->counts, &profiles, &job->samples[SIDE_SPOTS],
                          job->settings->spots == SPOTS_UNKNOWN, scratch.budget, error);
}

/* Sets the cells' weights in the tissue and in the regression. Within a group, both follow the
 * cells' own. */
static void weigh_cells(const training *job) {
    const sample *pool = &job->samples[SIDE_CELLS];
    const size_t groups = job->groups.count;
    double weight[MOST_GROUPS] = {0}, members[MOST_GROUPS] = {0}, total = 0;
    for (size_t j = 0; j < pool->count; j++) {
        weight[job->groups.of_cell[j]] += pool->weight[j];
        members[job->groups.of_cell[j]]++;
        total += pool->weight[j];
    }
    for (size_t k = 0; k < groups && !job->uses_counts; k++)
        job->counts.composition[k] = (float)(weight[k] / total);
    const bool learned = job->uses_counts && job->settings->learn_shares;
    for (size_t j = 0; j < pool->count; j++) {
        const size_t k = job->groups.of_cell[j];
        const double share =
            (1 - EVEN_SHARE) * job->counts.composition[k] + EVEN_SHARE / (double)groups;
        pool->tissue[j] = pool->weight[j] * (learned ? share / weight[k] : 1 / total);
        job->balanced[j] = job->uses_counts ? pool->weight[j] / weight[k] * members[k] /
                                                  (members[k] + HALF_WEIGHT_CELLS)
                                            : pool->weight[j];
    }
}

llot_status training_gather(training *training, arena *arena, llot_error *error) {
    const context context = training->context;
    sample *pool = &training->samples[SIDE_CELLS];
    bool single_cells;
    TRY(spots_may_be_cells(arena->budget, context.dataset, training->settings->spots, &single_cells,
                           error));
    TRY(sample_spots(training, arena, error));
    TRY(pool_draw(context.run, context.dataset, training->types, training->genes,
                  training->most_cells, training->settings->seed, arena, pool, error));
    pool->tissue = arena_copy(arena, pool->weight, pool->count * sizeof(double));
    training->balanced = NEW(arena, double, pool->count);
    training->groups.of_cell = NEW(arena, uint16_t, pool->count);
    TRY(arena_check(arena, error));
    TRY(find_groups(training, single_cells && training->uses_counts, error));
    count_model_allocate(&training->counts, context.kernels, context.dataset,
                         training->groups.count, training->genes.count, arena);
    TRY(arena_check(arena, error));
    training->counts.single_cells = single_cells && training->uses_counts;
    if (training->uses_counts)
        TRY(pipeline_once(context.run, "matching platforms", match_platforms, training, error));
    weigh_cells(training);
    return LLOT_OK;
}
