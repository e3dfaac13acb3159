#include "analysis/cell_types/count_shares.h"

#include "model/training.h"

typedef struct fitting {
    training training;
    size_t types;
    float *type_shares; /* groups x types: what each group's cells are. */
    deconvolution *result;
} fitting;

static void describe_groups(const fitting *job) {
    const training *from = &job->training;
    const sample *pool = &from->samples[SIDE_CELLS];
    double weight[MOST_GROUPS] = {0};
    for (size_t j = 0; j < pool->count; j++) {
        const uint32_t type = from->types->codes[pool->rows[j]];
        if (type == NO_LABEL)
            continue;
        job->type_shares[from->groups.of_cell[j] * job->types + type] += (float)pool->weight[j];
        weight[from->groups.of_cell[j]] += pool->weight[j];
    }
    for (size_t at = 0; at < from->groups.count * job->types; at++)
        job->type_shares[at] /= (float)(weight[at / job->types] + 1e-30);
}

static llot_status new_block(void *context, arena *arena, void **made, llot_error *error) {
    const mixture_block fresh =
        mixture_block_new(&((const fitting *)context)->training.counts, arena);
    *made = arena_copy(arena, &fresh, sizeof fresh);
    return arena_check(arena, error);
}

static void fit_block(void *context, const scan_block *block) {
    const fitting *job = context;
    const size_t groups = job->training.groups.count, types = job->types;
    mixture_block *mixtures = block->worker;
    mixture_load(mixtures, block->values, block->totals);
    mixture_fit(mixtures);
    for (size_t i = 0; i < block->rows; i++) {
        float *proportions = job->result->proportions + (block->first + i) * types, total = 1e-30F;
        for (size_t k = 0; k < groups; k++)
            for (size_t type = 0; type < types; type++)
                proportions[type] +=
                    mixtures->shares[i * groups + k] * job->type_shares[k * types + type];
        for (size_t type = 0; type < types; type++)
            total += proportions[type];
        for (size_t type = 0; type < types; type++)
            proportions[type] /= total;
        if (job->result->evidence)
            job->result->evidence[block->first + i] = mixtures->evidence[i];
    }
}

llot_status count_shares(llot_store *handle, const typed_cells *cells, deconvolution *result,
                         llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const coupling *coupling = handle->coupling;
    const settings settings = {.spots = result->sizes.told, .components = SIZE_MAX};
    fitting job = {.training = {.context = {&handle->run, handle->store, &handle->dataset,
                                            coupling->parts->problem.kernels},
                                .settings = &settings,
                                .genes = {coupling->gene_count, coupling->genes},
                                .types = &cells->types,
                                .batches = &cells->batches,
                                .uses_counts = true,
                                .most_cells = pool_limit(coupling->gene_count)},
                   .types = cells->types.levels.count,
                   .result = result};
    TRY(training_gather(&job.training, &scratch, error));
    const count_model *counts = &job.training.counts;
    job.type_shares = arena_alloc(&scratch, counts->groups, job.types * sizeof(float));
    TRY(arena_check(&scratch, error));
    describe_groups(&job);
    result->of_single_cells = counts->single_cells;
    const scan scan = {.phase = "deconvolving",
                       .dataset = &handle->dataset,
                       .side = SIDE_SPOTS,
                       .genes = job.training.genes,
                       .worker_bytes = count_model_bytes(counts->groups, counts->genes),
                       .context = &job,
                       .new_worker = new_block,
                       .map = fit_block};
    return scan_run(&handle->run, &scan, error);
}
