/* Map over items on worker threads, then reduce them in order. It knows no mathematics.
 *
 * A libuv loop on the calling thread hands out items, a bounded window of them at a time, reports
 * progress and polls for cancellation. Workers read and compute; one writer thread reduces. Since
 * the reduction is in item order, a result never depends on the number of threads. */
#ifndef LLOT_PIPELINE_PIPELINE_H
#define LLOT_PIPELINE_PIPELINE_H

#include "base/run.h"

typedef struct pipeline pipeline;

typedef struct task {
    size_t item;
    size_t worker; /* Indexes scratch memory, which is the task's until `map` returns. */
    size_t slot;   /* Indexes results, which are the task's until `reduce` returns. */
    pipeline *pipeline;
} task;

typedef llot_status task_fn(void *context, const task *task, llot_error *error);

typedef struct pass {
    const char *phase; /* For progress, as are the next two. */
    const char *unit;
    double units_per_item;
    size_t items;
    size_t workers; /* At least 1; see pipeline_workers. */
    size_t lanes;   /* How many lanes `map` enters, if any. */
    size_t slots;   /* The window; 0 for pipeline_slots. A wider one rides out slow writes. */
    /* `reduce` is brief and does no I/O, so the workers take turns at it and no writer starts. */
    bool light;
    bool reduce_on_caller; /* `reduce` runs on the calling thread, so it may call the user back. */
    void *context;
    /* Fills a slot from a source that must be read in order, on the calling thread, before `map`.
     * Clearing `*more` says that there is no such item, and ends the pass. May be NULL. */
    llot_status (*feed)(void *context, const task *task, bool *more, llot_error *error);
    task_fn *map;    /* On any worker, in any order. Must not call the run's callbacks. */
    task_fn *reduce; /* On the writer, in item order; same restriction. May be NULL. */
    /* For a resumable pass: the first item to do, which advances as items are reduced. */
    size_t *cursor;
    /* Saves the work up to `*cursor`. Runs on the calling thread with no task under way, when a
     * checkpoint is due and before LLOT_CANCELLED is returned. May be NULL. */
    llot_status (*checkpoint)(void *context, llot_error *error);
} pass;

/* How the owner of some work saves it. Without `save` the work starts over when interrupted. */
typedef struct saver {
    llot_status (*save)(void *context, llot_error *error);
    void *context;
} saver;

/* How many result slots a pass with so many workers uses. */
static inline size_t pipeline_slots(size_t workers) {
    return 2 * workers;
}

/* As many workers as the run has threads for and the budget has room for, but at least 1. */
size_t pipeline_workers(const run *run, size_t bytes_per_worker, size_t bytes_per_slot);

/* OpenBLAS is held to one thread meanwhile, and workers flush denormal numbers to zero. */
LLOT_MUST_USE llot_status pipeline_run(run *run, const pass *pass, llot_error *error);

/* Runs one function on a worker, for work that must see the same conditions as a pass. */
LLOT_MUST_USE llot_status pipeline_once(run *run, const char *phase, task_fn *work, void *context,
                                        llot_error *error);

/* A lane guards a part of a shared accumulator that is too large to reduce through slots. Tasks
 * pass through it one at a time in item order, so sums stay reproducible. Every task must pass
 * through every lane, in rising order. Entering fails only once another task has failed. */
LLOT_MUST_USE llot_status pipeline_enter(const task *task, size_t lane, llot_error *error);
void pipeline_leave(const task *task, size_t lane);

#endif
