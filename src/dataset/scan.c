#include "dataset/scan.h"

#include "dataset/expression.h"

#include <stdlib.h>
#include <string.h>

typedef struct scanner {
    expression_reader *reader;
    float *values;
    void *own;
} scanner;

typedef struct scanning {
    const scan *scan;
    scanner *workers;
    unsigned char *results;
} scanning;

uint32_t *genes_on_side(const dataset *dataset, side_id side, gene_set genes, arena *arena) {
    uint32_t *indices = NEW(arena, uint32_t, genes.count);
    for (size_t k = 0; indices && k < genes.count; k++)
        indices[k] = dataset->shared[side][genes.shared[k]];
    return indices;
}

llot_status group_rows(const size_t *rows, size_t count, arena *arena, row_groups *groups,
                       llot_error *error) {
    *groups = (row_groups){0, NEW(arena, size_t, count), NEW(arena, size_t, count + 1)};
    TRY(arena_check(arena, error));
    for (size_t at = 0; at < count; at++) {
        if (at == 0 || rows[at] / PANEL_WIDTH != rows[at - 1] / PANEL_WIDTH)
            groups->blocks[groups->count++] = rows[at] / PANEL_WIDTH;
        groups->starts[groups->count] = at + 1;
    }
    return LLOT_OK;
}

static llot_status read_block(const scan *scan, const scanner *worker, size_t index,
                              llot_error *error) {
    const size_t count = PANEL_WIDTH * scan->genes.count;
    float *cached = scan->cache && scan->cache->values ? scan->cache->values + index * count : NULL;
    if (cached && scan->cache->filled) {
        memcpy(worker->values, cached, count * sizeof *cached);
        return LLOT_OK;
    }
    TRY(expression_read(worker->reader, index, worker->values, error));
    if (cached)
        memcpy(cached, worker->values, count * sizeof *cached);
    return LLOT_OK;
}

static llot_status map_block(void *context, const task *task, llot_error *error) {
    const scanning *job = context;
    const scan *scan = job->scan;
    const scanner *worker = &job->workers[task->worker];
    const size_t index = scan->blocks ? scan->blocks[task->item] : task->item;
    TRY(read_block(scan, worker, index, error));
    scan_block block = {
        .item = task->item,
        .first = index * PANEL_WIDTH,
        .rows = block_length(scan->dataset->sides[scan->side].count, PANEL_WIDTH, index),
        .values = worker->values,
        .worker = worker->own,
        .result = job->results + task->slot * scan->result_bytes,
    };
    for (size_t i = 0; !scan->cache && i < block.rows; i++)
        block.totals[i] = expression_row_total(worker->reader, i);
    scan->map(scan->context, &block);
    return LLOT_OK;
}

static llot_status reduce_block(void *context, const task *task, llot_error *error) {
    const scanning *job = context;
    return job->scan->reduce(job->scan->context, task->item,
                             job->results + task->slot * job->scan->result_bytes, error);
}

static llot_status save(void *context, llot_error *error) {
    const scan *scan = ((const scanning *)context)->scan;
    return scan->checkpoint(scan->context, error);
}

static size_t worker_bytes(const dataset *dataset, side_id side, size_t genes) {
    return expression_reader_bytes(dataset, side) + PANEL_WIDTH * genes * sizeof(float) + 4 * KIB;
}

size_t scan_bytes(const dataset *dataset, size_t genes) {
    return larger(worker_bytes(dataset, SIDE_SPOTS, genes),
                  worker_bytes(dataset, SIDE_CELLS, genes)) +
           pipeline_slots(1) * (PANEL_WIDTH + 8) * genes * sizeof(float);
}

llot_status scan_run(run *run, const scan *scan, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const dataset *data = scan->dataset;
    const uint32_t *genes = genes_on_side(data, scan->side, scan->genes, &scratch);
    const size_t workers = pipeline_workers(
        run, worker_bytes(data, scan->side, scan->genes.count) + scan->worker_bytes,
        scan->result_bytes);
    scanning job = {scan, NEW(&scratch, scanner, workers),
                    arena_alloc(&scratch, pipeline_slots(workers), scan->result_bytes)};
    TRY(arena_check(&scratch, error));
    const bool cached = scan->cache && scan->cache->filled;
    for (size_t i = 0; i < workers; i++) {
        job.workers[i].values = NEW(&scratch, float, PANEL_WIDTH * scan->genes.count);
        TRY(arena_check(&scratch, error));
        if (scan->new_worker)
            TRY(scan->new_worker(scan->context, &scratch, &job.workers[i].own, error));
        if (!cached)
            TRY(expression_reader_new(data, scan->side, genes, scan->genes.count, SCALE_NORMALIZED,
                                      &scratch, &job.workers[i].reader, error));
    }
    const pass pass = {
        .phase = scan->phase,
        .unit = scan->side == SIDE_SPOTS ? "spots" : "cells",
        .units_per_item = PANEL_WIDTH,
        .items = scan->blocks ? scan->block_count
                              : blocks_of(data->sides[scan->side].count, PANEL_WIDTH),
        .workers = workers,
        .light = true,
        .context = &job,
        .map = map_block,
        .reduce = scan->reduce ? reduce_block : NULL,
        .cursor = scan->cursor,
        .checkpoint = scan->checkpoint ? save : NULL,
    };
    TRY(pipeline_run(run, &pass, error));
    if (scan->cache && scan->cache->values)
        scan->cache->filled = true;
    return LLOT_OK;
}

typedef struct ranked_gene {
    double spread;
    uint32_t shared;
} ranked_gene;

static int most_variable_first(const void *left, const void *right) {
    const ranked_gene *a = left, *b = right;
    if (a->spread != b->spread)
        return a->spread > b->spread ? -1 : 1;
    return (a->shared > b->shared) - (a->shared < b->shared);
}

llot_status keep_most_variable(const dataset *dataset, gene_set *genes, size_t most,
                               llot_error *error) {
    if (genes->count <= most)
        return LLOT_OK;
    SCOPED_ARENA(scratch, NULL);
    ranked_gene *ranked = NEW(&scratch, ranked_gene, genes->count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < genes->count; k++)
        ranked[k] =
            (ranked_gene){gene_spread(dataset, SIDE_CELLS, genes->shared[k]), genes->shared[k]};
    qsort(ranked, genes->count, sizeof *ranked, most_variable_first);
    size_t kept = 0;
    for (size_t k = 0; k < genes->count; k++) {
        const ranked_gene gene = {gene_spread(dataset, SIDE_CELLS, genes->shared[k]),
                                  genes->shared[k]};
        if (most_variable_first(&gene, &ranked[most]) < 0)
            genes->shared[kept++] = gene.shared;
    }
    genes->count = kept;
    return LLOT_OK;
}
