/* A pass over one side's expression, a block of PANEL_WIDTH rows at a time. */
#ifndef LLOT_DATASET_SCAN_H
#define LLOT_DATASET_SCAN_H

#include "base/numbers.h"
#include "dataset/dataset.h"
#include "pipeline/pipeline.h"

/* Indices into the dataset's shared genes. */
typedef struct gene_set {
    size_t count;
    uint32_t *shared;
} gene_set;

typedef struct scan_block {
    size_t item;
    size_t first, rows;         /* In input order. */
    float *values;              /* PANEL_WIDTH x genes, which `map` may overwrite. */
    double totals[PANEL_WIDTH]; /* Of each row in its file. Unknown to a scan with a cache. */
    void *worker;               /* What the scan's `new_worker` made for this thread. */
    void *result;               /* Passes from `map` to `reduce`. */
} scan_block;

/* One side's values for some genes, so that only the first scan of them decodes any. */
typedef struct scan_cache {
    float *values; /* Room for all blocks, or NULL for no cache. */
    bool filled;
} scan_cache;

typedef struct scan {
    const char *phase;
    const dataset *dataset;
    side_id side;
    gene_set genes;
    const size_t *blocks; /* Only these `block_count`; NULL for all. */
    size_t block_count;
    scan_cache *cache; /* May be NULL. Only for scans of all blocks, from the first. */
    size_t result_bytes;
    size_t worker_bytes; /* What `new_worker` takes. */
    void *context;
    llot_status (*new_worker)(void *context, arena *arena, void **made,
                              llot_error *error); /* May be NULL. */
    void (*map)(void *context, const scan_block *block);
    llot_status (*reduce)(void *context, size_t item, const void *result, llot_error *error);
    /* As in a pass. */
    size_t *cursor;
    llot_status (*checkpoint)(void *context, llot_error *error);
} scan;

/* Some rows, by the blocks that hold them: those of blocks[g] are starts[g] up to starts[g + 1]. */
typedef struct row_groups {
    size_t count;
    size_t *blocks, *starts;
} row_groups;

/* `rows` must be rising. */
LLOT_MUST_USE llot_status group_rows(const size_t *rows, size_t count, arena *arena,
                                     row_groups *groups, llot_error *error);

/* What a scan needs at the least. */
size_t scan_bytes(const dataset *dataset, size_t genes);

LLOT_MUST_USE llot_status scan_run(run *run, const scan *scan, llot_error *error);

/* The genes' indices on one side, or NULL if the arena fails. */
uint32_t *genes_on_side(const dataset *dataset, side_id side, gene_set genes, arena *arena);

static inline double gene_mean(const dataset *dataset, side_id side, uint32_t shared) {
    return dataset->sides[side].mean[dataset->shared[side][shared]];
}

static inline double gene_spread(const dataset *dataset, side_id side, uint32_t shared) {
    return dataset->sides[side].spread[dataset->shared[side][shared]];
}

/* Drops all but the `most` that vary most among the cells, keeping their order. The spots have no
 * say, so that a held-out gene's measurements cannot steer a fit. */
LLOT_MUST_USE llot_status keep_most_variable(const dataset *dataset, gene_set *genes, size_t most,
                                             llot_error *error);

#endif
