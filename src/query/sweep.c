#include "query/sweep.h"

#include <stdlib.h>

#define CACHE_LINE ((size_t)64)

static size_t whole_lines(size_t bytes) {
    return blocks_of(bytes, CACHE_LINE) * CACHE_LINE;
}

llot_status sweep_prepare(sweep *sweep, llot_store *handle, arena *arena, llot_error *error) {
    sweep->run = &handle->run;
    if (!sweep->coupling)
        sweep->coupling = handle->coupling;
    if (!sweep->coupling->stored)
        TRY(parts_read_factors(sweep->coupling->parts, error));
    sweep->scratch_bytes = whole_lines(sweep->scratch_bytes);
    sweep->result_bytes = whole_lines(sweep->result_bytes);
    const size_t each =
        sizeof(panel) + panel_bytes(sweep->coupling) + sweep->scratch_bytes + sweep->other_bytes;
    TRY(budget_require(&handle->run.budget, each + pipeline_slots(1) * sweep->result_bytes,
                       "reading the coupling", error));
    sweep->workers =
        smaller(pipeline_workers(sweep->run, each, sweep->result_bytes), larger(sweep->items, 1));
    sweep->panels = NEW(arena, panel, sweep->workers);
    sweep->scratch = arena_alloc(arena, sweep->workers, sweep->scratch_bytes);
    sweep->results = arena_alloc(arena, pipeline_slots(sweep->workers), sweep->result_bytes);
    TRY(arena_check(arena, error));
    for (size_t w = 0; w < sweep->workers; w++)
        TRY(panel_init(&sweep->panels[w], sweep->coupling, arena, error));
    return LLOT_OK;
}

llot_status sweep_run(const sweep *sweep, void *context, task_fn *map, task_fn *reduce,
                      llot_error *error) {
    const pass pass = {.phase = sweep->phase,
                       .unit = "entries",
                       .units_per_item = (double)(sweep->coupling->spots * PANEL_WIDTH),
                       .items = sweep->items,
                       .workers = sweep->workers,
                       .context = context,
                       .map = map,
                       .reduce = reduce,
                       .light = sweep->light,
                       .reduce_on_caller = sweep->reduce_on_caller};
    return pipeline_run(sweep->run, &pass, error);
}

static int by_cell(const void *first, const void *second) {
    const struct wanted_cell *a = first, *b = second;
    return (a->cell > b->cell) - (a->cell < b->cell);
}

llot_status group_by_panel(const size_t *cells, size_t count, arena *arena, cell_groups *groups,
                           llot_error *error) {
    struct wanted_cell *sorted = NEW(arena, struct wanted_cell, count);
    const size_t most = cells ? count : blocks_of(count, PANEL_WIDTH);
    *groups = (cell_groups){.cells = sorted, .starts = NEW(arena, size_t, most + 1)};
    TRY(arena_check(arena, error));
    for (size_t k = 0; k < count; k++)
        sorted[k] = (struct wanted_cell){cells ? cells[k] : k, k};
    if (cells)
        qsort(sorted, count, sizeof *sorted, by_cell);
    for (size_t k = 0; k < count; k++)
        if (k == 0 || sorted[k].cell / PANEL_WIDTH != sorted[k - 1].cell / PANEL_WIDTH)
            groups->starts[groups->count++] = k;
    groups->starts[groups->count] = count;
    return LLOT_OK;
}
