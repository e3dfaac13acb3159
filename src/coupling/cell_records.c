#include "coupling/cell_records.h"

#include "base/random.h"
#include "dataset/expression.h"
#include "dataset/records.h"
#include "model/potentials.h"
#include "model/spot_records.h"
#include "transport/log_sums.h"

#include <math.h>
#include <string.h>

#define CELL_RECORD_KIND "pyramid/cells"

/* Each group's sample of spots has so many, unless all samples would have more than the next. */
#define SPOTS_PER_GROUP ((size_t)4096)
#define MOST_SPOTS ((size_t)131072)

/* Enough that most groups have whole blocks of cells to sum at once. */
#define PANELS_PER_TASK ((size_t)32)
#define CELLS_PER_TASK (PANELS_PER_TASK * PANEL_WIDTH)

typedef struct spot_sample {
    size_t count, room;
    double demand; /* The group's share of the tissue. */
    double phase;  /* Of the systematic sampling. */
    int16_t *codes;
    double *log_weight; /* Of all that each spot stands for, plus its potential. */
    summands packed;
} spot_sample;

typedef struct cell_worker {
    expression_reader *reader;
    float *values, *factors;
    void *scratch;
} cell_worker;

typedef struct recording {
    const model *model;
    saver saver;
    size_t cells, room; /* `room` is that of one sample. */
    spot_sample samples[MOST_GROUPS];
    cell_worker *workers;
    unsigned char *slots;
} recording;

static size_t record_bytes(size_t rank) {
    return sizeof(cell_record) + PANEL_WIDTH * rank * sizeof(int16_t);
}

static size_t sample_room(const dataset *dataset, size_t groups) {
    return smaller(dataset->sides[SIDE_SPOTS].count,
                   smaller(SPOTS_PER_GROUP, MOST_SPOTS / larger(groups, 1)));
}

static size_t bytes_per_worker(const dataset *dataset, size_t genes, size_t rank) {
    return expression_reader_bytes(dataset, SIDE_CELLS) + log_sums_scratch(rank) +
           (PANEL_WIDTH * (genes + rank) + CELLS_PER_TASK * rank) * sizeof(float);
}

size_t cell_records_bytes(const dataset *dataset, size_t genes, size_t rank, size_t groups) {
    const size_t sampled = (groups + 1) * (sample_room(dataset, groups) + PANEL_WIDTH);
    return sampled * (rank * (sizeof(int16_t) + sizeof(float)) + 2 * sizeof(double)) +
           bytes_per_worker(dataset, genes, rank) +
           pipeline_slots(1) * PANELS_PER_TASK * record_bytes(rank);
}

/* Offers a spot to each group's sample, with a chance that goes by its part of the group. */
static void offer_spot(recording *job, double weight, const float *shares, const int16_t *codes,
                       const int16_t *potentials) {
    const size_t rank = job->model->shape.rank;
    const bool takes_all = job->room == job->model->dataset->sides[SIDE_SPOTS].count;
    for (size_t k = 0; k < job->model->states.groups; k++) {
        spot_sample *sample = &job->samples[k];
        const double part = weight * shares[k] * (double)job->room;
        const double chance = takes_all || part >= sample->demand ? 1 : part / sample->demand;
        if (!is_taken(chance, &sample->phase) || sample->count == sample->room)
            continue;
        memcpy(sample->codes + sample->count * rank, codes, rank * sizeof *codes);
        sample->log_weight[sample->count++] =
            log(weight / chance) + potentials[k] / POTENTIAL_CODES;
    }
}

static llot_status draw_spots(run *run, recording *job, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const model *model = job->model;
    const side *spots = &model->dataset->sides[SIDE_SPOTS];
    spot_reader *reader = spot_readers_new(model, 1, &scratch);
    potential_reader potentials = {.model = model, .bytes.arena = &scratch};
    TRY(arena_check(&scratch, error));
    for (size_t spot = 0; spot < spots->count; spot++) {
        const size_t i = spot % PANEL_WIDTH;
        const double weight = spots->weight[model->dataset->row_of_spot[spot]];
        const int16_t *own;
        if (spot % SPOTS_PER_TASK == 0)
            TRY(run_poll(run, error));
        if (i == 0)
            TRY(spot_reader_read(reader, spot / PANEL_WIDTH, error));
        TRY(potentials_of_spot(&potentials, spot, &own, error));
        if (weight > 0)
            offer_spot(job, weight, reader->spots.shares + i * model->shape.groups,
                       reader->record->codes + i * model->shape.rank, own);
    }
    return LLOT_OK;
}

/* Leaves each group's sample packed, in `arena`. */
static llot_status sample_spots(run *run, recording *job, const settings *settings, arena *arena,
                                llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const states *states = &job->model->states;
    const size_t rank = states->rank;
    float *factors = NEW(&scratch, float, job->room *rank);
    rng random = rng_stream(settings->seed, MOST_GROUPS);
    for (size_t k = 0; k < states->groups; k++)
        job->samples[k] = (spot_sample){.room = job->room,
                                        .phase = rng_uniform(&random),
                                        .codes = NEW(&scratch, int16_t, job->room * rank),
                                        .log_weight = NEW(&scratch, double, job->room)};
    TRY(arena_check(&scratch, error));
    for (size_t state = 0; state < states->count; state++)
        job->samples[states->group[state]].demand += states->demand[state];
    TRY(draw_spots(run, job, error));
    for (spot_sample *sample = job->samples; sample < job->samples + states->groups; sample++) {
        for (size_t at = 0; at < sample->count * rank; at++)
            factors[at] = (float)sample->codes[at] * (1 / FACTOR_CODES);
        arena_release(&scratch, sample->codes);
        TRY(summands_pack(&sample->packed, states->kernels, factors, sample->count, rank,
                          job->model->lambda1, logit_step(settings), arena, error));
        summands_weigh(&sample->packed, sample->log_weight);
    }
    return LLOT_OK;
}

static cell_record *slot_record(const recording *job, const task *task, size_t panel) {
    const size_t place = task->slot * PANELS_PER_TASK + panel;
    return (cell_record *)(void *)(job->slots + place * record_bytes(job->model->shape.rank));
}

/* Finds the potentials of those of a task's cells that are in `group`, a block at a time. */
static void balance_group(const recording *job, const task *task, size_t group) {
    const model *model = job->model;
    const cell_worker *worker = &job->workers[task->worker];
    const size_t rank = model->shape.rank;
    const size_t count = block_length(job->cells, CELLS_PER_TASK, task->item);
    float *gathered = worker->factors + CELLS_PER_TASK * rank;
    for (size_t next = 0; next < count;) {
        size_t members[PANEL_WIDTH], rows = 0;
        double sums[PANEL_WIDTH] = {0};
        for (; next < count && rows < PANEL_WIDTH; next++)
            if (group_of_cell(model, task->item * CELLS_PER_TASK + next) == group)
                members[rows++] = next;
        for (size_t j = 0; j < rows; j++)
            memcpy(gathered + j * rank, worker->factors + members[j] * rank, rank * sizeof(float));
        if (job->samples[group].count > 0)
            log_sums(&job->samples[group].packed, gathered, rows, worker->scratch, sums);
        for (size_t j = 0; j < rows; j++)
            slot_record(job, task, members[j] / PANEL_WIDTH)->potential[members[j] % PANEL_WIDTH] =
                (float)-sums[j];
    }
}

static size_t panels_of(const recording *job, const task *task) {
    return block_length(blocks_of(job->cells, PANEL_WIDTH), PANELS_PER_TASK, task->item);
}

static llot_status describe_cells(void *context, const task *task, llot_error *error) {
    const recording *job = context;
    const model *model = job->model;
    const cell_worker *worker = &job->workers[task->worker];
    const size_t rank = model->shape.rank;
    for (size_t panel = 0; panel < panels_of(job, task); panel++) {
        float *factors = worker->factors + panel * PANEL_WIDTH * rank;
        cell_record *cells = slot_record(job, task, panel);
        TRY(expression_read(worker->reader, task->item * PANELS_PER_TASK + panel, worker->values,
                            error));
        embedding_apply(&model->space.sides[SIDE_CELLS], worker->values, factors, NULL);
        memset(cells->potential, 0, sizeof cells->potential);
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            for (size_t k = 0; k < rank; k++)
                cells->codes[packed_at(rank, k, j)] = to_code(factors[j * rank + k] * FACTOR_CODES);
    }
    for (size_t group = 0; group < model->shape.groups; group++)
        balance_group(job, task, group);
    return LLOT_OK;
}

static llot_status store_cells(void *context, const task *task, llot_error *error) {
    const recording *job = context;
    for (size_t panel = 0; panel < panels_of(job, task); panel++)
        TRY(database_put(
            job->model->file, KEY(CELL_RECORD_KIND, task->item * PANELS_PER_TASK + panel, 0),
            slot_record(job, task, panel), record_bytes(job->model->shape.rank), error));
    return LLOT_OK;
}

static llot_status save_cells(void *context, llot_error *error) {
    const recording *job = context;
    return job->saver.save(job->saver.context, error);
}

static llot_status hire_workers(recording *job, size_t workers, arena *arena, llot_error *error) {
    const model *model = job->model;
    const gene_set genes = model->space.sides[SIDE_CELLS].genes;
    const size_t rank = model->shape.rank;
    const uint32_t *on_side = genes_on_side(model->dataset, SIDE_CELLS, genes, arena);
    job->workers = NEW(arena, cell_worker, workers);
    job->slots = arena_alloc(arena, pipeline_slots(workers) * PANELS_PER_TASK, record_bytes(rank));
    TRY(arena_check(arena, error));
    for (cell_worker *worker = job->workers; worker < job->workers + workers; worker++) {
        worker->values = NEW(arena, float, PANEL_WIDTH *genes.count);
        worker->factors = NEW(arena, float, (CELLS_PER_TASK + PANEL_WIDTH) * rank);
        worker->scratch = arena_alloc(arena, log_sums_scratch(rank), 1);
        TRY(expression_reader_new(model->dataset, SIDE_CELLS, on_side, genes.count,
                                  SCALE_NORMALIZED, arena, &worker->reader, error));
    }
    return arena_check(arena, error);
}

llot_status cell_records_write(run *run, const model *model, const settings *settings,
                               size_t *cursor, saver saver, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const model_shape shape = model->shape;
    recording job = {.model = model,
                     .saver = saver,
                     .cells = model->dataset->sides[SIDE_CELLS].count,
                     .room = sample_room(model->dataset, shape.groups)};
    TRY(sample_spots(run, &job, settings, &scratch, error));
    const size_t workers =
        pipeline_workers(run, bytes_per_worker(model->dataset, shape.genes, shape.rank),
                         PANELS_PER_TASK * record_bytes(shape.rank));
    TRY(hire_workers(&job, workers, &scratch, error));
    pass pass = {.phase = "extending to all cells",
                 .unit = "cells",
                 .units_per_item = CELLS_PER_TASK,
                 .items = blocks_of(job.cells, CELLS_PER_TASK),
                 .workers = workers,
                 .context = &job,
                 .map = describe_cells,
                 .reduce = store_cells,
                 .checkpoint = save_cells};
    pass.cursor = cursor;
    return pipeline_run(run, &pass, error);
}

llot_status cell_record_read(const model *model, size_t panel, record *buffer,
                             const cell_record **cells, llot_error *error) {
    TRY(database_get(model->file, KEY(CELL_RECORD_KIND, panel, 0), buffer, error));
    *cells = (const cell_record *)(const void *)buffer->bytes;
    return buffer->size == record_bytes(model->shape.rank)
               ? LLOT_OK
               : record_is_wrong(model->file, CELL_RECORD_KIND, error);
}

void cell_record_factors(const model *model, size_t panel, const cell_record *cells,
                         float *factors) {
    const size_t rank = model->shape.rank, width = rank + model->shape.groups;
    memset(factors, 0, PANEL_WIDTH * width * sizeof *factors);
    for (size_t j = 0;
         j < block_length(model->dataset->sides[SIDE_CELLS].count, PANEL_WIDTH, panel); j++) {
        for (size_t k = 0; k < rank; k++)
            factors[j * width + k] = (float)cells->codes[packed_at(rank, k, j)] / FACTOR_CODES;
        factors[j * width + rank + group_of_cell(model, panel * PANEL_WIDTH + j)] = 1;
    }
}
