#include "methods/trials/trial.h"

#include "coupling/coupling.h"
#include "methods/paper/paper.h"

#include <math.h>
#include <string.h>

/* Held-out genes are scored up to a panel's width of them, so that the kernels can do it. */
#define SCORED_GENES PANEL_WIDTH
#define TRIAL_TOLERANCE 3e-3
#define TRIAL_ENTRIES ((size_t)24e6) /* What a sample is thinned towards, for many cells. */
#define FEWEST_CELLS ((size_t)1024)

typedef struct scoring {
    const dataset *dataset;
    const sample *cells;
    size_t cell_count;
    gene_set genes;
    /* Panels with a gene in each column. */
    float *measured, *predicted, *spare;
    float *ones;
} scoring;

size_t trial_bytes(const dataset *dataset, size_t held_out) {
    /* Three panels of its own, and a reader's two. */
    return dataset->sides[SIDE_SPOTS].count * (5 * PANEL_WIDTH + 8) * sizeof(float) +
           held_out * KIB + 2 * MIB;
}

/* Standard scores, so that sums of products in floats keep their digits. */
static void standardize_block(const scoring *job, side_id side, const float *values, size_t row,
                              float *out) {
    for (size_t k = 0; k < job->genes.count; k++)
        out[k] = (float)((values[row * job->genes.count + k] -
                          gene_mean(job->dataset, side, job->genes.shared[k])) /
                         gene_spread(job->dataset, side, job->genes.shared[k]));
}

static void copy_measured(void *context, const scan_block *block) {
    const scoring *job = context;
    for (size_t i = 0; i < block->rows; i++)
        standardize_block(job, SIDE_SPOTS, block->values, i,
                          job->measured +
                              job->dataset->row_of_spot[block->first + i] * PANEL_WIDTH);
}

static llot_status held_out_values(void *context, size_t worker, size_t panel, float *values,
                                   llot_error *error) {
    (void)worker, (void)error;
    const scoring *job = context;
    float block[PANEL_WIDTH * SCORED_GENES];
    const size_t rows = sample_block(job->cells, job->cell_count, panel, job->genes, block);
    memset(values, 0, sizeof block);
    for (size_t j = 0; j < rows; j++)
        standardize_block(job, SIDE_CELLS, block, j, values + j * SCORED_GENES);
    return LLOT_OK;
}

/* The measured values have mean 0 and variance 1. */
static double sum_of_correlations(const scoring *job, const problem *problem) {
    double sums[PANEL_WIDTH] = {0}, squares[PANEL_WIDTH] = {0}, products[PANEL_WIDTH] = {0},
           total = 0;
    problem->kernels->column_sums(job->predicted, problem->spots, job->ones, sums);
    problem->kernels->column_dots(job->predicted, job->predicted, problem->spots, job->ones,
                                  squares);
    problem->kernels->column_dots(job->predicted, job->measured, problem->spots, job->ones,
                                  products);
    for (size_t k = 0; k < job->genes.count; k++) {
        const double scatter = (squares[k] * (double)problem->spots - sums[k] * sums[k]);
        total +=
            scatter > 1e-5 * squares[k] * (double)problem->spots ? products[k] / sqrt(scatter) : 0;
    }
    return total;
}

/* Smoothing commutes with prediction, so it is applied to the predictions and needs no new
 * coupling. */
static llot_status score_plan(solver *solver, scoring *job, const choice *choices, size_t count,
                              double *scores, llot_error *error) {
    coupling_parts *parts = &solver->parts;
    run *run = solver->context.run;
    const coupling unsmoothed = coupling_over(parts, job->dataset, 0);
    const values_to_average request = {
        NULL,
        SCORED_GENES,
        held_out_values,
        job,
        pipeline_workers(run, coupling_average_bytes(&unsmoothed, SCORED_GENES), 0),
        false,
        false};
    TRY(coupling_average(run, &unsmoothed, &request, job->predicted, error));
    for (size_t i = 0, steps = 0; i < count; i++) {
        for (; steps < choices[i].smoothing; steps++) {
            float *smoothed = job->spare;
            parts->problem.kernels->sparse_product(&parts->smoother, 0, unsmoothed.spots,
                                                   job->predicted, smoothed);
            job->spare = job->predicted;
            job->predicted = smoothed;
        }
        scores[i] = sum_of_correlations(job, &parts->problem);
    }
    return LLOT_OK;
}

static void split_genes(gene_set all, const trial *trial, gene_set *training, gene_set *scored) {
    const size_t held_out = blocks_of(all.count - trial->fold, trial->folds);
    for (size_t k = 0; k < all.count; k++)
        if (k % trial->folds != trial->fold)
            training->shared[training->count++] = all.shared[k];
    scored->count = smaller(held_out, SCORED_GENES);
    for (size_t k = 0; k < scored->count; k++)
        scored->shared[k] = all.shared[k * held_out / scored->count * trial->folds + trial->fold];
}

/* From the flattest coupling down, each starting from the last. */
static llot_status score_choices(solver *solver, scoring *job, const trial *trial,
                                 llot_error *error) {
    for (size_t end = trial->count; end > 0;) {
        size_t first = end - 1;
        while (first > 0 && trial->choices[first - 1].lambda1 == trial->choices[first].lambda1)
            first--;
        solver->settings.choice.lambda1 = trial->choices[first].lambda1;
        if (solver->paper) {
            TRY(paper_run(solver, error));
        } else {
            TRY(solver_solve(solver, error));
            TRY(solver_end_iteration(solver, json_object(), error));
        }
        TRY(score_plan(solver, job, trial->choices + first, end - first, trial->scores + first,
                       error));
        end = first;
    }
    return LLOT_OK;
}

llot_status trial_run(context context, const settings *settings, const sample samples[2],
                      trial *trial, llot_error *error) {
    SCOPED_ARENA(scratch, &context.run->budget);
    const sample *cells = &samples[SIDE_CELLS];
    const size_t spots = context.dataset->sides[SIDE_SPOTS].count;
    gene_set training = {0, NEW(&scratch, uint32_t, cells->genes.count)};
    scoring job = {
        .dataset = context.dataset,
        .cells = cells,
        .cell_count = smaller(cells->count, larger(FEWEST_CELLS, TRIAL_ENTRIES / spots)),
        .genes = {0, NEW(&scratch, uint32_t, SCORED_GENES)},
        .measured = NEW(&scratch, float, spots *PANEL_WIDTH),
        .predicted = NEW(&scratch, float, spots *PANEL_WIDTH),
        .spare = NEW(&scratch, float, spots *PANEL_WIDTH),
        .ones = NEW(&scratch, float, spots),
    };
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < spots; i++)
        job.ones[i] = 1;
    split_genes(cells->genes, trial, &training, &job.genes);
    trial->genes_scored = job.genes.count;
    const scan scan = {.dataset = context.dataset,
                       .side = SIDE_SPOTS,
                       .genes = job.genes,
                       .context = &job,
                       .map = copy_measured};
    TRY(scan_run(context.run, &scan, error));

    struct settings rough = *settings;
    rough.choice = trial->choices[trial->count - 1];
    rough.tolerance = TRIAL_TOLERANCE;
    rough.max_passes = smaller(settings->max_passes, 100);
    rough.precision = 2e-2;
    /* A trial has fewer genes than the fit, but should be projected if the fit is. */
    if (settings_rank(settings, cells->genes.count) < cells->genes.count)
        rough.components = settings_rank(settings, cells->genes.count);
    SCOPED_SOLVER(solver);
    TRY(solver_new(context, &rough, method_for(&rough), training, job.cell_count, COSTS_RECOMPUTE,
                   &solver, error));
    TRY(solver_prepare(solver, samples, error));
    const size_t reader = worker_bytes(&solver->parts.problem) + spots * sizeof(double) + MIB;
    TRY(solver_start_work(
        solver,
        smaller(context.run->threads * reader, larger(reader, budget_spare(scratch.budget) / 3)),
        error));
    return score_choices(solver, &job, trial, error);
}
