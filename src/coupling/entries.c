#include "coupling/entries.h"

#include "coupling/cell_records.h"
#include "model/potentials.h"
#include "model/spot_records.h"

#include <string.h>

/* A task is so many spots against so many panels. */
#define HELD_SPOTS ((size_t)2048)
#define PANELS_PER_TASK ((size_t)64)

typedef struct entry_worker {
    arena arena;
    spot_reader *reader;
    potential_reader potentials;
    record cells;
    size_t held; /* Which HELD_SPOTS the next three describe, counted from 1. */
    float *factors, *spot_potentials, *weight;
    float *packed;
} entry_worker;

typedef struct visiting {
    const entry_request *request;
    size_t batches; /* Of panels. */
    entry_worker **workers;
} visiting;

size_t entries_bytes(size_t rank, size_t groups) {
    const size_t readers = PANEL_WIDTH * (6 * rank + 8 * groups + MOST_STATES + 4 * PANEL_WIDTH);
    return (HELD_SPOTS * (rank + groups + 1) + readers) * sizeof(float) + 64 * KIB;
}

static llot_status hold_spots(const entry_request *request, entry_worker *worker, size_t chunk,
                              llot_error *error) {
    const dataset *dataset = request->model->dataset;
    const size_t rank = request->model->shape.rank, groups = request->model->shape.groups;
    size_t block = SIZE_MAX;
    for (size_t i = 0; i < block_length(request->spot_count, HELD_SPOTS, chunk); i++) {
        const size_t at = chunk * HELD_SPOTS + i, spot = request->spots ? request->spots[at] : at;
        const int16_t *potentials;
        if (spot / PANEL_WIDTH != block)
            TRY(spot_reader_read(worker->reader, spot / PANEL_WIDTH, error));
        block = spot / PANEL_WIDTH;
        TRY(potentials_of_spot(&worker->potentials, spot, &potentials, error));
        memcpy(worker->factors + i * rank,
               worker->reader->spots.factors + spot % PANEL_WIDTH * rank, rank * sizeof(float));
        for (size_t k = 0; k < groups; k++)
            worker->spot_potentials[i * groups + k] = (float)(potentials[k] / POTENTIAL_CODES);
        worker->weight[i] = (float)dataset->sides[SIDE_SPOTS].weight[dataset->row_of_spot[spot]];
    }
    worker->held = chunk + 1;
    return LLOT_OK;
}

static void add_potentials(const float *restrict potentials, const uint32_t *restrict group,
                           float *restrict logits) {
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        logits[j] += potentials[group[j]];
}

static llot_status visit_panel(const entry_request *request, entry_worker *worker, size_t place,
                               llot_error *error) {
    static const float zeros[PANEL_WIDTH] = {0};
    const model *model = request->model;
    const kernels *kernels = model->states.kernels;
    const size_t rank = model->shape.rank, chunk = worker->held - 1;
    const size_t panel = request->panels ? request->panels[place] : place;
    const cell_record *cells;
    TRY(cell_record_read(model, panel, &worker->cells, &cells, error));
    const float per_code = (float)(1 / (FACTOR_CODES * model->lambda1));
    for (size_t at = 0; at < PANEL_WIDTH * rank; at++)
        worker->packed[at] = (float)cells->codes[at] * per_code;

    _Alignas(64) float density[PANEL_WIDTH * PANEL_WIDTH];
    float shift[PANEL_WIDTH] = {0}, mass[PANEL_WIDTH] = {0};
    uint32_t group[PANEL_WIDTH] = {0};
    entry_block block = {
        .place = place,
        .first_cell = panel * PANEL_WIDTH,
        .width = block_length(model->dataset->sides[SIDE_CELLS].count, PANEL_WIDTH, panel),
        .density = density,
        .cell_mass = mass};
    for (size_t j = 0; j < block.width; j++) {
        shift[j] = -cells->potential[j];
        mass[j] = (float)request->cell_mass[block.first_cell + j];
        group[j] = (uint32_t)group_of_cell(model, block.first_cell + j);
    }
    const size_t held = block_length(request->spot_count, HELD_SPOTS, chunk);
    for (size_t first = 0; first < held; first += PANEL_WIDTH) {
        block.first = chunk * HELD_SPOTS + first;
        block.rows = smaller(PANEL_WIDTH, held - first);
        block.spot_weight = worker->weight + first;
        kernels->product(worker->factors + first * rank, rank, block.rows, rank, worker->packed,
                         density);
        for (size_t i = 0; i < block.rows; i++)
            add_potentials(worker->spot_potentials + (first + i) * model->shape.groups, group,
                           density + i * PANEL_WIDTH);
        kernels->exponentiate(density, block.rows, zeros, shift, density);
        request->visit(request->context, &block);
    }
    return LLOT_OK;
}

static llot_status visit_batch(void *context, const task *task, llot_error *error) {
    const visiting *job = context;
    entry_worker *worker = job->workers[task->worker];
    const size_t chunk = task->item / job->batches, batch = task->item % job->batches;
    if (worker->held != chunk + 1)
        TRY(hold_spots(job->request, worker, chunk, error));
    for (size_t k = 0; k < block_length(job->request->panel_count, PANELS_PER_TASK, batch); k++)
        TRY(visit_panel(job->request, worker, batch * PANELS_PER_TASK + k, error));
    return LLOT_OK;
}

static llot_status hire_worker(const model *model, arena *outer, entry_worker **hired,
                               llot_error *error) {
    entry_worker *worker = *hired = arena_new_inner(outer, sizeof *worker);
    TRY(arena_check(outer, error));
    arena *own = &worker->arena;
    worker->reader = spot_readers_new(model, 1, own);
    worker->potentials = (potential_reader){.model = model, .bytes.arena = own};
    worker->cells.arena = own;
    worker->factors = NEW(own, float, HELD_SPOTS * model->shape.rank);
    worker->spot_potentials = NEW(own, float, HELD_SPOTS * model->shape.groups);
    worker->weight = NEW(own, float, HELD_SPOTS);
    worker->packed = NEW(own, float, PANEL_WIDTH * model->shape.rank);
    return arena_check(own, error);
}

llot_status entries_visit(run *run, const entry_request *request, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const model_shape shape = request->model->shape;
    const size_t batches = blocks_of(request->panel_count, PANELS_PER_TASK);
    const size_t items = blocks_of(request->spot_count, HELD_SPOTS) * batches;
    if (items == 0)
        return LLOT_OK;
    const size_t workers =
        smaller(items, pipeline_workers(run, entries_bytes(shape.rank, shape.groups), 0));
    visiting job = {request, batches, NEW(&scratch, entry_worker *, workers)};
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < workers; k++)
        TRY(hire_worker(request->model, &scratch, &job.workers[k], error));
    const pass pass = {.phase = request->phase,
                       .unit = "entries",
                       .units_per_item =
                           (double)(request->spot_count * request->panel_count * PANEL_WIDTH) /
                           (double)items,
                       .items = items,
                       .workers = workers,
                       .context = &job,
                       .map = visit_batch};
    return pipeline_run(run, &pass, error);
}
