#include "transport/workspace.h"

#include "transport/accumulate.h"

/* Encoded panels may queue up to this many bytes, so that workers go on while a commit syncs. */
#define QUEUE_BYTES (24 * MIB)
#define MOST_EXTRA_SLOTS ((size_t)28)

static size_t tallest_tile(const problem *problem) {
    return smaller(problem->tile_rows, problem->spots);
}

size_t worker_bytes(const problem *problem) {
    const size_t rows = tallest_tile(problem), columns = regression_columns(problem->rank);
    const size_t floats = 2 * panel_floats(problem) + rows * PANEL_WIDTH + problem->spots +
                          3 * PANEL_WIDTH * columns + weighed_floats(columns);
    return floats * sizeof(float) + tile_bound(rows) + codec_bytes(rows) + 4 * KIB;
}

llot_status worker_new(const problem *problem, arena *arena, worker **made, llot_error *error) {
    worker *fresh = arena_new_inner(arena, sizeof *fresh);
    TRY(arena_check(arena, error));
    struct arena *own = &fresh->arena;
    const size_t rows = tallest_tile(problem), columns = regression_columns(problem->rank);
    const size_t factor_count = PANEL_WIDTH * columns;
    fresh->panel = NEW(own, float, panel_floats(problem));
    fresh->spare = NEW(own, float, panel_floats(problem));
    fresh->tile = NEW(own, float, rows *PANEL_WIDTH);
    fresh->rows = NEW(own, float, problem->spots);
    fresh->packed = NEW(own, float, factor_count);
    fresh->weighed = NEW(own, float, weighed_floats(columns));
    fresh->rounded = (fixed_matrix){NEW(own, uint32_t, factor_count / 2),
                                    NEW(own, float, columns + PANEL_WIDTH)};
    fresh->factors = (record){own, arena_alloc(own, factor_count, sizeof(float)), 0,
                              factor_count * sizeof(float)};
    fresh->bytes = (record){own, arena_alloc(own, tile_bound(rows), 1), 0, tile_bound(rows)};
    TRY(codec_new(&problem->kernels->quantizer, rows, own, &fresh->codec, error));
    *made = fresh;
    return LLOT_OK;
}

static size_t encoded_capacity(const problem *problem, double encoded_bytes) {
    if (encoded_bytes == 0)
        return 0;
    return (size_t)(encoded_bytes * (double)panel_floats(problem)) +
           tile_bound(tallest_tile(problem));
}

static size_t slot_bytes(const problem *problem, double encoded_bytes) {
    return encoded_capacity(problem, encoded_bytes) + problem->spots * sizeof(float) +
           2 * problem->strips * sizeof(size_t) + 4 * KIB;
}

static llot_status slot_new(const problem *problem, double encoded_bytes, arena *arena, slot **made,
                            llot_error *error) {
    slot *fresh = arena_new_inner(arena, sizeof *fresh);
    TRY(arena_check(arena, error));
    struct arena *own = &fresh->arena;
    const size_t capacity = encoded_capacity(problem, encoded_bytes);
    fresh->row_sums = NEW(own, float, problem->spots);
    fresh->bytes = (record){own, arena_alloc(own, capacity, 1), 0, capacity};
    fresh->tiles.ends = NEW(own, size_t, problem->strips + 1);
    fresh->costs.ends = NEW(own, size_t, problem->strips + 1);
    *made = fresh;
    return arena_check(own, error);
}

size_t workspace_bytes(const problem *problem, double encoded_bytes) {
    return worker_bytes(problem) + pipeline_slots(1) * slot_bytes(problem, encoded_bytes);
}

llot_status workspace_init(workspace *workspace, run *run, const problem *problem,
                           double encoded_bytes, size_t headroom, arena *arena, llot_error *error) {
    const size_t spare = budget_spare(&run->budget), room = spare - smaller(spare, headroom);
    const size_t each = workspace_bytes(problem, encoded_bytes),
                 per_slot = slot_bytes(problem, encoded_bytes);
    const size_t workers = larger(1, smaller(smaller(run->threads, problem->panels), room / each));
    const size_t queue = smaller(QUEUE_BYTES, (room - smaller(room, workers * each)) / 2);
    const size_t slots = pipeline_slots(workers) + smaller(MOST_EXTRA_SLOTS, queue / per_slot);
    *workspace = (struct workspace){workers, slots, NEW(arena, worker *, workers),
                                    NEW(arena, slot *, slots)};
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < workers; i++)
        TRY(worker_new(problem, arena, &workspace->workers[i], error));
    for (size_t i = 0; i < slots; i++)
        TRY(slot_new(problem, encoded_bytes, arena, &workspace->slots[i], error));
    return LLOT_OK;
}

pass panel_pass(const workspace *workspace, const problem *problem, const char *phase,
                void *context) {
    return (pass){.phase = phase,
                  .unit = "entries",
                  .units_per_item =
                      (double)problem->spots * (double)problem->cells / (double)problem->panels,
                  .items = problem->panels,
                  .workers = workspace->worker_count,
                  .slots = workspace->slot_count,
                  .context = context};
}
