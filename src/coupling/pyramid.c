#include "coupling/pyramid.h"

#include "dataset/records.h"
#include "model/spot_records.h"
#include "storage/codec.h"

#include <string.h>

#define PYRAMID_KIND "pyramid/tile"
#define TILE_BLOCKS ((size_t)256) /* The height of a tile. */
#define TOP_BLOCKS ((size_t)16)   /* The coarsest level has no more. */
#define ROUNDING_ERROR 1e-3       /* In L1, over a level. */

typedef struct tile_worker {
    codec *codec;
    float *values;
} tile_worker;

typedef struct building {
    const model *model;
    size_t depth; /* Of `level`. */
    pyramid_level level;
    tile_worker *workers;
    record *slots;
    size_t bytes;
} building;

size_t pyramid_levels(size_t spots) {
    size_t levels = 1;
    for (size_t step = PYRAMID_BLOCK; blocks_of(spots, step) > TOP_BLOCKS;
         step *= PYRAMID_BRANCHING)
        levels++;
    return levels;
}

size_t pyramid_bytes(size_t spots) {
    const size_t rows = blocks_of(spots, PYRAMID_BLOCK) + (pipeline_slots(1) + 1) * SPOTS_PER_TASK;
    return rows * (MOST_STATES + 1) * sizeof(float);
}

static size_t tile_count(const pyramid_level *level) {
    return blocks_of(level->blocks, TILE_BLOCKS) * (level->columns / PANEL_WIDTH);
}

/* Tiles are numbered row after row. Gives a tile's first mass and its height. */
static float *tile_corner(const pyramid_level *level, size_t tile, size_t *rows) {
    const size_t panels = level->columns / PANEL_WIDTH;
    *rows = block_length(level->blocks, TILE_BLOCKS, tile / panels);
    return level->mass + tile / panels * TILE_BLOCKS * level->columns + tile % panels * PANEL_WIDTH;
}

static void score_spots(void *context, size_t first, size_t rows, spot_reader *reader,
                        void *scratch) {
    (void)rows;
    const building *job = context;
    const states *states = &job->model->states;
    states_score(states, reader->spots, reader->scores);
    memcpy((float *)scratch + first % SPOTS_PER_TASK * job->level.columns,
           reader->scores + line_panels(states) * SCORE_PANEL,
           state_panels(states) * SCORE_PANEL * sizeof(float));
}

static void add_scaled(float *restrict sums, float weight, const float *restrict values) {
    for (size_t k = 0; k < PANEL_WIDTH; k++)
        sums[k] += weight * values[k];
}

static llot_status add_spots(void *context, size_t first, size_t count, const void *scratch,
                             llot_error *error) {
    (void)error;
    const building *job = context;
    const dataset *dataset = job->model->dataset;
    const size_t columns = job->level.columns;
    for (size_t i = 0; i < count; i++) {
        const size_t row = dataset->row_of_spot[first + i], within = i % PANEL_WIDTH;
        const float weight = (float)dataset->sides[SIDE_SPOTS].weight[row];
        const float *shares =
            (const float *)scratch + (i - within) * columns + within * PANEL_WIDTH;
        for (size_t k = 0; k < columns; k += PANEL_WIDTH)
            add_scaled(job->level.mass + row / PYRAMID_BLOCK * columns + k, weight,
                       shares + k * PANEL_WIDTH);
    }
    return LLOT_OK;
}

/* A tile holds masses times the number of blocks and columns, so that its level's average 1. */
static float tile_scale(const pyramid_level *level) {
    return (float)(level->blocks * level->columns);
}

static llot_status encode_tile(void *context, const task *task, llot_error *error) {
    const building *job = context;
    const pyramid_level *level = &job->level;
    const tile_worker *worker = &job->workers[task->worker];
    float row_weight[TILE_BLOCKS];
    double column_weight[PANEL_WIDTH];
    size_t rows;
    const float *mass = tile_corner(level, task->item, &rows);
    for (size_t k = 0; k < PANEL_WIDTH; k++)
        column_weight[k] = 1 / (double)level->columns;
    for (size_t i = 0; i < rows; i++) {
        row_weight[i] = 1 / (float)level->blocks;
        for (size_t k = 0; k < PANEL_WIDTH; k++)
            worker->values[i * PANEL_WIDTH + k] = mass[i * level->columns + k] * tile_scale(level);
    }
    tile_codes codes = codec_scratch(worker->codec);
    tile_round(worker->codec, worker->values, rows, (tile_weights){row_weight, column_weight},
               ROUNDING_ERROR, &codes, NULL);
    job->slots[task->slot].size = 0;
    return tile_pack(worker->codec, &codes, &job->slots[task->slot], error);
}

static llot_status store_tile(void *context, const task *task, llot_error *error) {
    building *job = context;
    const record *tile = &job->slots[task->slot];
    job->bytes += tile->size;
    return database_put(job->model->file, KEY(PYRAMID_KIND, job->depth, task->item), tile->bytes,
                        tile->size, error);
}

static llot_status tile_worker_init(tile_worker *worker, const model *model, arena *arena,
                                    llot_error *error) {
    worker->values = NEW(arena, float, TILE_BLOCKS *PANEL_WIDTH);
    TRY(codec_new(&model->states.kernels->quantizer, TILE_BLOCKS, arena, &worker->codec, error));
    return arena_check(arena, error);
}

static llot_status store_level(run *run, building *job, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t workers =
        pipeline_workers(run, codec_bytes(TILE_BLOCKS) + 2 * MIB, 2 * tile_bound(TILE_BLOCKS));
    job->workers = NEW(&scratch, tile_worker, workers);
    job->slots = NEW(&scratch, record, pipeline_slots(workers));
    for (size_t k = 0; job->slots && k < pipeline_slots(workers); k++)
        job->slots[k].arena = arena_new_inner(&scratch, sizeof(arena));
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < workers; k++)
        TRY(tile_worker_init(&job->workers[k], job->model, &scratch, error));
    const pass pass = {.items = tile_count(&job->level),
                       .workers = workers,
                       .context = job,
                       .map = encode_tile,
                       .reduce = store_tile};
    return pipeline_run(run, &pass, error);
}

/* Makes the next level, in place. */
static void coarsen(pyramid_level *level) {
    const size_t columns = level->columns;
    for (size_t block = 1; block < level->blocks; block++) {
        float *joined = level->mass + block / PYRAMID_BRANCHING * columns;
        for (size_t k = 0; k < columns; k++)
            joined[k] =
                (block % PYRAMID_BRANCHING ? joined[k] : 0) + level->mass[block * columns + k];
    }
    level->step *= PYRAMID_BRANCHING;
    level->blocks = blocks_of(level->blocks, PYRAMID_BRANCHING);
}

static pyramid_level level_new(const model *model, size_t step, arena *arena) {
    const size_t blocks = blocks_of(model->dataset->sides[SIDE_SPOTS].count, step);
    const size_t columns = state_panels(&model->states) * PANEL_WIDTH;
    return (pyramid_level){step, blocks, columns, NEW(arena, float, blocks *columns)};
}

llot_status pyramid_write(run *run, const model *model, size_t *bytes, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    building job = {.model = model, .level = level_new(model, PYRAMID_BLOCK, &scratch)};
    TRY(arena_check(&scratch, error));
    const spot_pass pass = {.phase = "building the pyramid",
                            .scratch_bytes = SPOTS_PER_TASK * job.level.columns * sizeof(float),
                            .context = &job,
                            .visit = score_spots,
                            .reduce = add_spots};
    TRY(spot_pass_run(run, model, &pass, error));
    for (; job.depth < pyramid_levels(model->dataset->sides[SIDE_SPOTS].count); job.depth++) {
        TRY(store_level(run, &job, error));
        coarsen(&job.level);
    }
    *bytes += job.bytes;
    return LLOT_OK;
}

llot_status pyramid_read(const model *model, size_t step, arena *arena, pyramid_level *level,
                         llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const size_t levels = pyramid_levels(model->dataset->sides[SIDE_SPOTS].count);
    size_t depth = 0, own = PYRAMID_BLOCK;
    for (; depth + 1 < levels && step % (own * PYRAMID_BRANCHING) == 0; depth++)
        own *= PYRAMID_BRANCHING;
    *level = level_new(model, own, arena);
    TRY(arena_check(arena, error));
    tile_worker worker;
    record bytes = {.arena = &scratch};
    TRY(tile_worker_init(&worker, model, &scratch, error));
    for (size_t tile = 0; tile < tile_count(level); tile++) {
        size_t rows;
        float *mass = tile_corner(level, tile, &rows);
        TRY(database_get(model->file, KEY(PYRAMID_KIND, depth, tile), &bytes, error));
        if (!tile_decode(worker.codec, &bytes, rows, worker.values))
            return record_is_wrong(model->file, PYRAMID_KIND, error);
        for (size_t i = 0; i < rows; i++)
            add_scaled(mass + i * level->columns, 1 / tile_scale(level),
                       worker.values + i * PANEL_WIDTH);
    }
    return LLOT_OK;
}

llot_status pyramid_read_bands(const model *model, size_t step, arena *arena, float **chances,
                               llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const size_t bands = blocks_of(model->dataset->sides[SIDE_SPOTS].count, step);
    pyramid_level level;
    *chances = NEW(arena, float, model->states.count *bands);
    TRY(arena_check(arena, error));
    TRY(pyramid_read(model, step, &scratch, &level, error));
    for (size_t state = 0; state < model->states.count; state++) {
        const float *mass = level.mass + state;
        double total = 0;
        for (size_t block = 0; block < level.blocks; block++)
            total += mass[block * level.columns];
        for (size_t block = 0; block < level.blocks && total > 0; block++)
            (*chances)[state * bands + block * level.step / step] +=
                (float)(mass[block * level.columns] / total);
    }
    return LLOT_OK;
}
