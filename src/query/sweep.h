/* A pass of the pipeline in which each worker has a panel of the coupling. */
#ifndef LLOT_QUERY_SWEEP_H
#define LLOT_QUERY_SWEEP_H

#include "query/handle.h"

typedef struct sweep {
    /* The caller sets these. */
    const char *phase;
    const coupling *coupling; /* NULL for the store's own. */
    size_t items;
    size_t scratch_bytes;         /* For each worker. */
    size_t other_bytes;           /* What the caller will itself allocate for each worker. */
    size_t result_bytes;          /* For each item on its way from `map` to `reduce`. */
    bool light, reduce_on_caller; /* As in a `pass`. */

    /* sweep_prepare sets these. */
    run *run;
    size_t workers;
    panel *panels;
    char *scratch, *results;
} sweep;

/* Takes on as many workers as the budget has room for, so allocate everything else first. */
LLOT_MUST_USE llot_status sweep_prepare(sweep *sweep, llot_store *handle, arena *arena,
                                        llot_error *error);

LLOT_MUST_USE llot_status sweep_run(const sweep *sweep, void *context, task_fn *map,
                                    task_fn *reduce, llot_error *error);

/* A task's memory still holds what an earlier task left there. */
static inline panel *sweep_panel(const sweep *sweep, const task *task) {
    return &sweep->panels[task->worker];
}

static inline void *sweep_scratch(const sweep *sweep, const task *task) {
    return sweep->scratch + task->worker * sweep->scratch_bytes;
}

static inline void *sweep_result(const sweep *sweep, const task *task) {
    return sweep->results + task->slot * sweep->result_bytes;
}

/* Some cells, grouped by the panels that hold them. */
typedef struct cell_groups {
    size_t count;
    struct wanted_cell {
        size_t cell, position; /* `position` is its place in the caller's list. */
    } * cells;
    size_t *starts; /* Group g is cells[starts[g]] up to cells[starts[g + 1]]. */
} cell_groups;

/* NULL for `cells` means 0, 1, 2 and so on. */
LLOT_MUST_USE llot_status group_by_panel(const size_t *cells, size_t count, arena *arena,
                                         cell_groups *groups, llot_error *error);

static inline size_t group_panel(const cell_groups *groups, size_t group) {
    return groups->cells[groups->starts[group]].cell / PANEL_WIDTH;
}

#endif
