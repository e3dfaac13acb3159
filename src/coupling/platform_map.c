/* The platform map in the data's units. */
#include "base/batch_progress.h"
#include "coupling/coupling.h"

#include <math.h>
#include <string.h>

static gene_set fitted_genes(const coupling *coupling) {
    return coupling->parts->space.sides[SIDE_SPOTS].genes;
}

llot_status coupling_regress(run *run, const coupling *coupling, line *lines, llot_error *error) {
    const gene_set genes = fitted_genes(coupling);
    SCOPED_BATCH_PROGRESS(progress, run, "regressing", genes.count, "genes");
    for (size_t first = 0; first < genes.count;) {
        SCOPED_ARENA(scratch, &run->budget);
        const gene_set batch = {
            smaller(genes.count - first, coupling_goes_by_states(coupling)
                                             ? coupling_predict_capacity(run, coupling)
                                             : coupling_mean_capacity(run, coupling)),
            genes.shared + first};
        batch_progress_next(&progress, first, batch.count);
        const uint32_t *in_cells = genes_on_side(coupling->dataset, SIDE_CELLS, batch, &scratch);
        float *means = NEW(&scratch, float, coupling->spots *batch.count);
        TRY(arena_check(&scratch, error));
        TRY(coupling_mean(run, coupling, in_cells, batch.count, SCALE_NORMALIZED, false, means,
                          error));
        const regression request = {coupling->dataset, batch, {batch.count, means, NULL},
                                    batch.count,       NULL,  NULL};
        TRY(regress(run, &request, lines + first, error));
        first += batch.count;
    }
    return LLOT_OK;
}

typedef struct weighing {
    const coupling *coupling;
    panel *panels;
    double *mass;
} weighing;

static llot_status weigh_panel(void *context, const task *task, llot_error *error) {
    const weighing *job = context;
    panel *panel = &job->panels[task->worker];
    const double uniform = job->coupling->uniform;
    const double *weight = job->coupling->dataset->sides[SIDE_CELLS].weight;
    TRY(panel_read_strip(panel, task->item, 0, error));
    for (size_t j = 0, cell = panel->first_cell; j < panel->width; j++, cell++)
        job->mass[cell] = uniform * weight[cell] + (1 - uniform) * panel->mass[j];
    return LLOT_OK;
}

llot_status coupling_cell_shares(run *run, const coupling *coupling, arena *arena,
                                 const double **mass, llot_error *error) {
    *mass = coupling->parts->problem.cell_weight;
    if (coupling->parts->shape.balanced)
        return LLOT_OK;
    if (coupling_goes_by_states(coupling))
        return (*mass = cell_shares(coupling->model, arena)) ? LLOT_OK : arena_check(arena, error);
    SCOPED_ARENA(scratch, &run->budget);
    weighing job = {coupling, NULL, NEW(arena, double, coupling->cells)};
    const size_t workers = pipeline_workers(run, panel_bytes(coupling), 0);
    job.panels = NEW(&scratch, panel, workers);
    TRY(arena_check(arena, error));
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < workers; i++)
        TRY(panel_init(&job.panels[i], coupling, &scratch, error));
    *mass = job.mass;
    const pass pass = {
        .items = coupling->panels, .workers = workers, .context = &job, .map = weigh_panel};
    return pipeline_run(run, &pass, error);
}

typedef struct spreading {
    const dataset *dataset;
    gene_set genes;
    const double *mass;
    double *sums; /* Of the centred values, then of their squares. */
} spreading;

static void sum_block(void *context, const scan_block *block) {
    const spreading *job = context;
    const size_t genes = job->genes.count;
    double *sums = memset(block->result, 0, 2 * genes * sizeof *sums);
    for (size_t j = 0; j < block->rows; j++) {
        const double weight = job->mass[block->first + j];
        for (size_t k = 0; k < genes; k++) {
            const double value = block->values[j * genes + k] -
                                 gene_mean(job->dataset, SIDE_CELLS, job->genes.shared[k]);
            sums[k] += weight * value;
            sums[genes + k] += weight * value * value;
        }
    }
}

static llot_status add_block(void *context, size_t item, const void *result, llot_error *error) {
    (void)item, (void)error;
    const spreading *job = context;
    for (size_t k = 0; k < 2 * job->genes.count; k++)
        job->sums[k] += ((const double *)result)[k];
    return LLOT_OK;
}

llot_status coupling_effects(run *run, const coupling *coupling, double *a, double *b,
                             double *correlation, llot_error *error) {
    TRY(parts_read_space(coupling->parts, error));
    SCOPED_ARENA(scratch, &run->budget);
    const dataset *data = coupling->dataset;
    const coupling_parts *parts = coupling->parts;
    const gene_set genes = fitted_genes(coupling);
    line *lines = NEW(&scratch, line, genes.count);
    spreading job = {data, genes, NULL, NEW(&scratch, double, 2 * genes.count)};
    TRY(arena_check(&scratch, error));
    TRY(coupling_regress(run, coupling, lines, error));
    TRY(coupling_cell_shares(run, coupling, &scratch, &job.mass, error));
    const scan scan = {.dataset = data,
                       .side = SIDE_CELLS,
                       .genes = genes,
                       .result_bytes = 2 * genes.count * sizeof(double),
                       .context = &job,
                       .map = sum_block,
                       .reduce = add_block};
    TRY(scan_run(run, &scan, error));

    const embedding *map = &parts->space.sides[SIDE_SPOTS];
    for (size_t k = 0; k < genes.count; k++) {
        const uint32_t gene = genes.shared[k];
        const double variances =
            lines[k].x_variance * (job.sums[genes.count + k] - job.sums[k] * job.sums[k]);
        correlation[k] =
            variances > 0 ? fmax(-1, fmin(lines[k].covariance / sqrt(variances), 1)) : 0;
        if (parts->shape.paper) { /* Its map is a parameter, which only nears the regression. */
            a[k] = (double)map->scale[k] * map->per_spread[k];
            b[k] = gene_mean(data, SIDE_CELLS, gene) + map->offset[k] - a[k] * map->centre[k];
        } else {
            a[k] = lines[k].slope / gene_spread(data, SIDE_SPOTS, gene);
            b[k] = lines[k].intercept - a[k] * gene_mean(data, SIDE_SPOTS, gene);
        }
    }
    return LLOT_OK;
}
