#include "solver/sweep.h"

#include "prepare/expression.h"

#include <stdlib.h>

typedef struct sweeper {
    expression_reader *reader;
    float *values;
} sweeper;

typedef struct sweeping {
    const sweep *sweep;
    sweeper *workers;
    unsigned char *results;
} sweeping;

uint32_t *genes_on_side(const dataset *dataset, side_id side, gene_set genes, arena *arena) {
    uint32_t *indices = NEW(arena, uint32_t, genes.count);
    for (size_t k = 0; indices && k < genes.count; k++)
        indices[k] = dataset->shared[side][genes.shared[k]];
    return indices;
}

static llot_status map_block(void *context, const task *task, llot_error *error) {
    const sweeping *job = context;
    const sweep *sweep = job->sweep;
    const sweeper *worker = &job->workers[task->worker];
    const size_t index = sweep->blocks ? sweep->blocks[task->item] : task->item;
    TRY(expression_read(worker->reader, index, worker->values, error));
    const sweep_block block = {
        .item = task->item,
        .first = index * PANEL_WIDTH,
        .rows = block_length(sweep->dataset->sides[sweep->side].count, PANEL_WIDTH, index),
        .values = worker->values,
        .result = job->results + task->slot * sweep->result_bytes,
    };
    sweep->map(sweep->context, &block);
    return LLOT_OK;
}

static llot_status reduce_block(void *context, const task *task, llot_error *error) {
    const sweeping *job = context;
    return job->sweep->reduce(job->sweep->context, task->item,
                              job->results + task->slot * job->sweep->result_bytes, error);
}

static llot_status save(void *context, llot_error *error) {
    const sweep *sweep = ((const sweeping *)context)->sweep;
    return sweep->checkpoint(sweep->context, error);
}

static size_t worker_bytes(const dataset *dataset, side_id side, size_t genes) {
    return expression_reader_bytes(dataset, side) + PANEL_WIDTH * genes * sizeof(float) + 4 * KIB;
}

size_t sweep_bytes(const dataset *dataset, size_t genes) {
    return larger(worker_bytes(dataset, SIDE_SPOTS, genes),
                  worker_bytes(dataset, SIDE_CELLS, genes)) +
           pipeline_slots(1) * (PANEL_WIDTH + 8) * genes * sizeof(float);
}

llot_status sweep_run(run *run, const sweep *sweep, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const dataset *data = sweep->dataset;
    const uint32_t *genes = genes_on_side(data, sweep->side, sweep->genes, &scratch);
    const size_t workers = pipeline_workers(
        run, worker_bytes(data, sweep->side, sweep->genes.count), sweep->result_bytes);
    sweeping job = {sweep, NEW(&scratch, sweeper, workers),
                    arena_alloc(&scratch, pipeline_slots(workers), sweep->result_bytes)};
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < workers; i++) {
        job.workers[i].values = NEW(&scratch, float, PANEL_WIDTH * sweep->genes.count);
        TRY(arena_check(&scratch, error));
        TRY(expression_reader_new(data, sweep->side, genes, sweep->genes.count, SCALE_NORMALIZED,
                                  &scratch, &job.workers[i].reader, error));
    }
    const pass pass = {
        .phase = sweep->phase,
        .unit = sweep->side == SIDE_SPOTS ? "spots" : "cells",
        .units_per_item = PANEL_WIDTH,
        .items = sweep->blocks ? sweep->block_count
                               : blocks_of(data->sides[sweep->side].count, PANEL_WIDTH),
        .workers = workers,
        .light = true,
        .context = &job,
        .map = map_block,
        .reduce = sweep->reduce ? reduce_block : NULL,
        .cursor = sweep->cursor,
        .checkpoint = sweep->checkpoint ? save : NULL,
    };
    return pipeline_run(run, &pass, error);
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
