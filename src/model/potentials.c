#include "model/potentials.h"

#include "base/random.h"
#include "dataset/records.h"
#include "legacy/format_2.h"
#include "model/spot_records.h"
#include "transport/log_sums.h"

#include <math.h>
#include <string.h>

/* A record has SPOTS_PER_TASK x groups, in input order. */
#define POTENTIALS_KIND MODEL_KIND "/group-potentials"

/* The spots' extension may visit so many entries for each cell, within these bounds for each spot.
 * Either way its time grows with spots + cells. */
#define ENTRIES_PER_CELL 24000.0
#define FEWEST_CELLS ((size_t)4096)
#define MOST_CELLS ((size_t)49152)

#define POOLED_SPOTS ((size_t)16384)
#define SPOTS_PER_GROUP ((size_t)4096) /* What each group draws from those. */
#define ITERATIONS 5

typedef struct spot_pool {
    size_t count;
    size_t *spots; /* In input order, rising. */
    spot_block read;
} spot_pool;

/* Some cells or spots of one group. */
typedef struct points {
    size_t count;
    float *factors;
    double *log_weight; /* Of all that each stands for, in the group. */
    double *log_sum;    /* Over the other side. */
    summands packed;
} points;

typedef struct solving {
    run *run;
    model *model;
    const settings *settings;
    saver saver;
    double lambda1;
    const double *shares;     /* Each cell's of the tissue. */
    double mass[MOST_GROUPS]; /* Each group's. */
    uint64_t draws;           /* Each sample has a random stream of its own. */

    spot_pool pool;
    points cells[MOST_GROUPS];
    size_t *drawn; /* The cells, rising. */
    float **homes; /* Where each one's factors go. */
    row_groups blocks;
} solving;

size_t sampled_cells(const dataset *dataset, const settings *settings) {
    const size_t cells = dataset->sides[SIDE_CELLS].count;
    const double affordable =
        ENTRIES_PER_CELL * (double)cells / (double)dataset->sides[SIDE_SPOTS].count;
    return settings->sample_size > 0
               ? settings->sample_size
               : smaller(cells, (size_t)fmax(FEWEST_CELLS, fmin(affordable, MOST_CELLS)));
}

size_t potentials_bytes(const dataset *dataset, const settings *settings, size_t rank) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count, all = dataset->sides[SIDE_CELLS].count;
    const size_t cells = smaller(all, sampled_cells(dataset, settings));
    const size_t rows =
        cells + 2 * PANEL_WIDTH * settings->groups + smaller(spots, SPOTS_PER_GROUP);
    const size_t pooled = smaller(spots, POOLED_SPOTS);
    return spots + all * sizeof(double) +
           (rows * (2 * rank + 12) + pooled * (rank + settings->groups + 6)) * sizeof(float);
}

static points points_new(size_t room, size_t rank, arena *arena) {
    return (points){.factors = NEW(arena, float, room *rank),
                    .log_weight = NEW(arena, double, room),
                    .log_sum = NEW(arena, double, room)};
}

static llot_status pack(const solving *job, points *points, arena *arena, llot_error *error) {
    return summands_pack(&points->packed, job->model->states.kernels, points->factors,
                         points->count, job->model->shape.rank, job->lambda1,
                         logit_step(job->settings), arena, error);
}

static llot_status draw_spots(solving *job, size_t limit, arena *arena, spot_pool *pool,
                              llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const side *spots = &job->model->dataset->sides[SIDE_SPOTS];
    bool *usable = NEW(&scratch, bool, spots->count);
    pool->spots = NEW(arena, size_t, smaller(limit, spots->count));
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < spots->count; row++)
        usable[row] = spots->weight[row] > 0;
    rng random = rng_stream(job->settings->seed, job->draws++);
    pool->count = pick_spots(job->model->dataset, usable, limit, 1, rng_next(&random), pool->spots);
    return model_read_spots(job->model, pool->spots, pool->count, arena, &pool->read, error);
}

static double weight_of(const solving *job, size_t spot) {
    const dataset *data = job->model->dataset;
    return data->sides[SIDE_SPOTS].weight[data->row_of_spot[spot]];
}

static void embed_drawn(void *context, const scan_block *block) {
    const solving *job = context;
    const size_t rank = job->model->shape.rank;
    const float *factors = block->result;
    embedding_apply(&job->model->space.sides[SIDE_CELLS], block->values, block->result, NULL);
    for (size_t at = job->blocks.starts[block->item]; at < job->blocks.starts[block->item + 1];
         at++)
        memcpy(job->homes[at], factors + (job->drawn[at] - block->first) * rank,
               rank * sizeof *factors);
}

/* Each group gets its share of `wanted` in whole panels, or all its cells if they are no more. */
static llot_status draw_cells(solving *job, size_t wanted, arena *arena, llot_error *error) {
    const model *model = job->model;
    const size_t all = model->dataset->sides[SIDE_CELLS].count, rank = model->shape.rank;
    size_t members[MOST_GROUPS] = {0}, room[MOST_GROUPS] = {0}, total = 0, count = 0;
    double phase[MOST_GROUPS];
    for (size_t cell = 0; cell < all; cell++)
        members[group_of_cell(model, cell)] += job->shares[cell] > 0;
    rng random = rng_stream(job->settings->seed, job->draws++);
    for (size_t k = 0; k < model->shape.groups; k++) {
        const size_t due = wanted < all ? (size_t)(job->mass[k] * (double)wanted) + 1 : all;
        total += room[k] = smaller(members[k], blocks_of(due, PANEL_WIDTH) * PANEL_WIDTH);
        job->cells[k] = points_new(room[k], rank, arena);
        phase[k] = rng_uniform(&random);
    }
    job->drawn = NEW(arena, size_t, total);
    job->homes = NEW(arena, float *, total);
    TRY(arena_check(arena, error));
    for (size_t cell = 0; cell < all && count < total; cell++) {
        const size_t k = group_of_cell(model, cell);
        points *own = &job->cells[k];
        const double share = job->shares[cell] / job->mass[k];
        const double chance = room[k] == members[k] ? 1 : fmin(share * (double)room[k], 1);
        if (!(share > 0) || own->count == room[k] || !is_taken(chance, &phase[k]))
            continue;
        job->drawn[count] = cell;
        job->homes[count++] = own->factors + own->count * rank;
        own->log_weight[own->count++] = log(share / chance);
    }
    TRY(group_rows(job->drawn, count, arena, &job->blocks, error));
    const scan scan = {.phase = "sampling cells",
                       .dataset = model->dataset,
                       .side = SIDE_CELLS,
                       .genes = model->space.sides[SIDE_CELLS].genes,
                       .blocks = job->blocks.blocks,
                       .block_count = job->blocks.count,
                       .result_bytes = PANEL_WIDTH * rank * sizeof(float),
                       .context = job,
                       .map = embed_drawn};
    TRY(scan_run(job->run, &scan, error));
    for (size_t k = 0; k < model->shape.groups; k++)
        TRY(pack(job, &job->cells[k], arena, error));
    return LLOT_OK;
}

/* Up to `wanted` of the pool's spots, each as likely as its part of the group. */
static void draw_for_group(const solving *job, size_t group, size_t wanted, points *spots) {
    const spot_pool *pool = &job->pool;
    const size_t rank = job->model->shape.rank, groups = job->model->shape.groups;
    double total = 0, phase = 0.5;
    for (size_t i = 0; i < pool->count; i++)
        total += weight_of(job, pool->spots[i]) * pool->read.shares[i * groups + group];
    for (size_t i = 0; i < pool->count && spots->count < wanted; i++) {
        const double share = pool->read.shares[i * groups + group];
        const double part = weight_of(job, pool->spots[i]) * share / total;
        const double chance = fmin(part * (double)wanted, 1);
        if (!is_taken(chance, &phase))
            continue;
        memcpy(spots->factors + spots->count * rank, pool->read.factors + i * rank,
               rank * sizeof(float));
        spots->log_weight[spots->count++] = log(part / chance);
    }
}

/* Scales each of `own` to its weight, given its sum over the other side. */
static void rescale(points *own) {
    for (size_t k = 0; k < own->count; k++)
        own->log_sum[k] = own->log_weight[k] - own->log_sum[k];
    summands_weigh(&own->packed, own->log_sum);
}

/* Sinkhorn's iterations, which leave the group's cells scaled. */
static llot_status solve_group(void *context, const task *task, llot_error *error) {
    solving *job = context;
    points *cells = &job->cells[task->item];
    if (cells->count == 0)
        return LLOT_OK;
    SCOPED_ARENA(scratch, &job->run->budget);
    const size_t rank = job->model->shape.rank;
    points spots = points_new(smaller(SPOTS_PER_GROUP, job->pool.count), rank, &scratch);
    void *work = arena_alloc(&scratch, log_sums_scratch(rank), 1);
    TRY(arena_check(&scratch, error));
    draw_for_group(job, task->item, SPOTS_PER_GROUP, &spots);
    TRY(pack(job, &spots, &scratch, error));
    for (int left = ITERATIONS; left > 0; left--) {
        rescale(&spots);
        log_sums(&spots.packed, cells->factors, cells->count, work, cells->log_sum);
        rescale(cells);
        if (left > 1)
            log_sums(&cells->packed, spots.factors, spots.count, work, spots.log_sum);
    }
    return LLOT_OK;
}

/* Leaves fresh samples of the cells scaled, in `arena`. */
static llot_status solve_groups(solving *job, size_t cells, arena *arena, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    TRY(draw_cells(job, cells, arena, error));
    TRY(draw_spots(job, POOLED_SPOTS, &scratch, &job->pool, error));
    const size_t each = smaller(job->pool.count, SPOTS_PER_GROUP) *
                        (2 * job->model->shape.rank + 12) * sizeof(float);
    const pass pass = {.phase = "solving on samples",
                       .unit = "groups",
                       .units_per_item = 1,
                       .items = job->model->shape.groups,
                       .workers = pipeline_workers(job->run, each + 64 * KIB, 0),
                       .slots = MOST_GROUPS,
                       .context = job,
                       .map = solve_group};
    return pipeline_run(job->run, &pass, error);
}

static size_t record_bytes(const model *model, size_t spots) {
    return spots * model->shape.groups * sizeof(int16_t);
}

/* The scratch holds a record, and then what log_sums needs. */
static void extend_block(void *context, size_t first, size_t rows, spot_reader *reader,
                         void *scratch) {
    const solving *job = context;
    const size_t groups = job->model->shape.groups;
    int16_t *potentials = (int16_t *)scratch + first % SPOTS_PER_TASK * groups;
    void *work = (char *)scratch + record_bytes(job->model, SPOTS_PER_TASK);
    double sums[PANEL_WIDTH];
    memset(potentials, 0, record_bytes(job->model, rows));
    log_sums_prepare(&job->cells[0].packed, reader->spots.factors, rows, work);
    for (size_t k = 0; k < groups; k++) {
        if (job->cells[k].count == 0)
            continue;
        log_sums_of_block(&job->cells[k].packed, reader->spots.factors, rows, work, sums);
        for (size_t i = 0; i < rows; i++)
            potentials[i * groups + k] = to_code(
                (float)((logf(reader->spots.shares[i * groups + k]) - sums[i]) * POTENTIAL_CODES));
    }
}

static llot_status store_potentials(void *context, size_t first, size_t count, const void *scratch,
                                    llot_error *error) {
    const model *model = ((const solving *)context)->model;
    return database_put(model->file, KEY(POTENTIALS_KIND, first / SPOTS_PER_TASK, 0), scratch,
                        record_bytes(model, count), error);
}

static llot_status save_potentials(void *context, llot_error *error) {
    const solving *job = context;
    return job->saver.save(job->saver.context, error);
}

static llot_status extend_to_spots(solving *job, llot_error *error) {
    SCOPED_ARENA(scratch, &job->run->budget);
    model *model = job->model;
    TRY(solve_groups(job, sampled_cells(model->dataset, job->settings), &scratch, error));
    const spot_pass pass = {.phase = "extending to all spots",
                            .scratch_bytes = record_bytes(model, SPOTS_PER_TASK) +
                                             log_sums_scratch(model->shape.rank),
                            .context = job,
                            .visit = extend_block,
                            .reduce = store_potentials,
                            .cursor = &model->cursor,
                            .checkpoint = save_potentials};
    return spot_pass_run(job->run, model, &pass, error);
}

llot_status potentials_solve(run *run, model *model, const settings *settings, saver saver,
                             llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    solving job = {.run = run,
                   .model = model,
                   .settings = settings,
                   .saver = saver,
                   .lambda1 = fmax(model->lambda1, LEAST_SUMMED_LAMBDA1),
                   .shares = cell_shares(model, &scratch)};
    TRY(arena_check(&scratch, error));
    for (size_t cell = 0; cell < model->dataset->sides[SIDE_CELLS].count; cell++)
        job.mass[group_of_cell(model, cell)] += job.shares[cell];
    return extend_to_spots(&job, error);
}

static llot_status read_record(potential_reader *reader, size_t index, llot_error *error) {
    const model *model = reader->model;
    const size_t spots = model->dataset->sides[SIDE_SPOTS].count;
    reader->held = 0;
    TRY(database_get(model->file, KEY(POTENTIALS_KIND, index, 0), &reader->bytes, error));
    if (reader->bytes.size != record_bytes(model, block_length(spots, SPOTS_PER_TASK, index)))
        return record_is_wrong(model->file, POTENTIALS_KIND, error);
    reader->held = index + 1;
    return LLOT_OK;
}

llot_status potentials_of_spot(potential_reader *reader, size_t spot, const int16_t **codes,
                               llot_error *error) {
    if (reader->held != spot / SPOTS_PER_TASK + 1)
        TRY(read_record(reader, spot / SPOTS_PER_TASK, error));
    *codes = (const int16_t *)(const void *)reader->bytes.bytes +
             spot % SPOTS_PER_TASK * reader->model->shape.groups;
    return LLOT_OK;
}

/* A spot's potentials go into its factors less their mean, which keeps those short. */
static float split_potentials(const model *model, const int16_t *potentials, float *factors) {
    const size_t groups = model->shape.groups;
    double mean = 0;
    for (size_t k = 0; k < groups; k++)
        mean += potentials[k] / POTENTIAL_CODES / (double)groups;
    for (size_t k = 0; k < groups; k++)
        factors[k] = (float)(model->lambda1 * (potentials[k] / POTENTIAL_CODES - mean));
    return (float)mean;
}

llot_status potentials_read(const model *model, float *factors, float *bias, llot_error *error) {
    SCOPED_ARENA(scratch, model->arena.budget);
    const size_t spots = model->dataset->sides[SIDE_SPOTS].count;
    const size_t rank = model->shape.rank, groups = model->shape.groups;
    spot_reader *reader = spot_readers_new(model, 1, &scratch);
    potential_reader potentials = {.model = model, .bytes.arena = &scratch};
    TRY(arena_check(&scratch, error));
    if (groups == 0 && model->sampled)
        TRY(format_2_read_potentials(model->file, bias, spots, error));
    for (size_t spot = 0; spot < spots; spot++) {
        const size_t row = model->dataset->row_of_spot[spot];
        float *own = factors + row * (rank + groups);
        if (spot % PANEL_WIDTH == 0)
            TRY(spot_reader_read(reader, spot / PANEL_WIDTH, error));
        memcpy(own, reader->spots.factors + spot % PANEL_WIDTH * rank, rank * sizeof *own);
        if (groups == 0)
            continue;
        const int16_t *codes;
        TRY(potentials_of_spot(&potentials, spot, &codes, error));
        bias[row] = split_potentials(model, codes, own + rank);
    }
    return LLOT_OK;
}
