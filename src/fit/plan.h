/* Decides where the coupling and the costs will live, and whether the work fits at all. */
#ifndef LLOT_FIT_PLAN_H
#define LLOT_FIT_PLAN_H

#include "methods/solver.h"

typedef struct plan {
    bool large;   /* Analyses are to go through the cell states. */
    bool sampled; /* The spots' potentials come from samples. */
    bool passes;  /* Over all pairs: the fit is not sampled, or is to be polished. */
    bool store_tiles;
    bool spare_generations; /* The disk has room for a checkpoint's two beside the two in use. */
    cost_policy costs;
    shape shape;
    size_t tiles, sampled_cells;
    double memory;     /* The least that will do. */
    double tile_bytes; /* What the coupling's tiles would take, whether or not they are stored. */
    double disk, disk_allowed;
    double seconds, thread_seconds; /* On all threads, and on one. */
} plan;

/* `directory` is on the disk that the store will use, where it has `reusable` bytes already. With
 * `keep` unset the coupling is for one prediction only, and tiles are not worth writing. */
LLOT_MUST_USE llot_status plan_make(context context, const llot_options *options,
                                    const settings *settings, size_t genes, const char *directory,
                                    double reusable, bool keep, plan *plan, llot_error *error);

void plan_announce(context context, const plan *plan);

/* NULL when memory is short. */
json_t *plan_describe(const plan *plan);

/* Whether --disk is given, and both it and `room` hold all tiles. */
bool disk_asks_for_tiles(const dataset *dataset, const llot_options *options,
                         const settings *settings, double room);

#endif
