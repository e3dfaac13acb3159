/* Groups: the few dozen kinds of cell that a spot's counts are split among. They are the cells'
 * types where those are given, and clusters otherwise. */
#ifndef LLOT_MODEL_GROUPS_H
#define LLOT_MODEL_GROUPS_H

#include "dataset/sample.h"

#define MOST_GROUPS ((size_t)128)

typedef struct grouping {
    size_t count;
    uint16_t *of_cell; /* For each cell of the pool. */
    /* Each group's type; NO_LABEL if the groups are clusters. */
    uint32_t label[MOST_GROUPS];
} grouping;

/* Whether the groups follow these types, which they do unless there are none or too many. */
static inline bool groups_follow(const labels *types) {
    return types->levels.count > 0 && types->levels.count <= MOST_GROUPS;
}

/* The most groups that groups_find will make of so many cells. */
size_t most_groups(const labels *types, size_t cells);

/* Draws the pool: all cells that have weight, or up to `limit`. If the groups follow the types,
 * rare types are taken whole, and a cell's weight is that of all the cells that it stands for. */
LLOT_MUST_USE llot_status pool_draw(run *run, const dataset *dataset, const labels *types,
                                    gene_set genes, size_t limit, uint64_t seed, arena *arena,
                                    sample *pool, llot_error *error);

typedef struct cells_to_group {
    const sample *pool;
    const labels *types;
    const float *factors; /* Of the pool, in the common space. */
    size_t rank;
    uint64_t seed;
} cells_to_group;

/* Fills `groups`, whose `of_cell` is allocated. A cell without a type joins the type that it is
 * most like. On a worker. */
LLOT_MUST_USE llot_status groups_find(const cells_to_group *cells, budget *budget, grouping *groups,
                                      llot_error *error);

#endif
