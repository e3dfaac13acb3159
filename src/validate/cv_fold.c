#include "validate/cv_fold.h"

#include "coupling/coupling.h"
#include "fit/phases.h"
#include "model/predictor.h"

#include <math.h>
#include <string.h>

typedef struct gathering {
    const dataset *dataset;
    size_t genes;
    float *measured; /* spots x genes, in store order. */
} gathering;

static void gather_block(void *context, const scan_block *block) {
    const gathering *locked = context;
    for (size_t i = 0; i < block->rows; i++)
        memcpy(locked->measured + locked->dataset->row_of_spot[block->first + i] * locked->genes,
               block->values + i * locked->genes, locked->genes * sizeof(float));
}

static llot_status predict_genes(run *run, const coupling *coupling, const uint32_t *genes,
                                 size_t count, expression_scale scale, float *predicted,
                                 gene_score *scores, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    predictor predictor = {0};
    if (coupling->model)
        TRY(predictor_new(run, coupling->model, genes, count, scale, &scratch, &predictor, error));
    for (size_t k = 0; k < count; k++)
        scores[k].expected = predictor.genes ? predictor.genes[k].accuracy : NAN;
    return predictor.genes ? predictor_values(run, &predictor, predicted, error)
                           : coupling_predict(run, coupling, genes, count, scale, predicted, error);
}

/* Each gene's standard deviation among the cells, on the scale of its prediction. */
static llot_status measure_spreads(run *run, const dataset *data, const uint32_t *genes,
                                   size_t count, bool linear, double *spreads, llot_error *error) {
    const side *cells = &data->sides[SIDE_CELLS];
    for (size_t k = 0; k < count; k++)
        spreads[k] = linear ? 0 : cells->spread[genes[k]];
    if (!linear)
        return LLOT_OK;
    SCOPED_ARENA(scratch, &run->budget);
    double *sums = NEW(&scratch, double, count);
    expression_reader *reader;
    TRY(expression_reader_new(data, SIDE_CELLS, genes, count, SCALE_LINEAR, &scratch, &reader,
                              error));
    for (size_t cell = 0; cell < cells->count; cell++) {
        if (cell % PANEL_WIDTH == 0)
            TRY(expression_seek(reader, cell / PANEL_WIDTH, error));
        const sparse_row row = expression_next_row(reader);
        for (size_t at = 0; at < row.count; at++) {
            sums[row.columns[at]] += row.values[at] / (double)cells->count;
            spreads[row.columns[at]] +=
                (double)row.values[at] * row.values[at] / (double)cells->count;
        }
    }
    for (size_t k = 0; k < count; k++)
        spreads[k] = sqrt(fmax(spreads[k] - sums[k] * sums[k], 0));
    return LLOT_OK;
}

/* 1 - mean((p - z)^2) = 2 r s - s^2, where s is the prediction's spread over the cells'. */
static double explained_variance(const double *predicted, size_t spots, double correlation,
                                 double among_cells) {
    double mean = 0, variance = 0;
    for (size_t i = 0; i < spots; i++)
        mean += predicted[i] / (double)spots;
    for (size_t i = 0; i < spots; i++)
        variance += (predicted[i] - mean) * (predicted[i] - mean) / (double)spots;
    const double spread = among_cells > 0 ? sqrt(variance) / among_cells : 0;
    return 2 * correlation * spread - spread * spread;
}

/* Only here, after the fit, are the held-out genes read from the spots. */
static llot_status score_genes(const locked_store *locked, run *run, const coupling *coupling,
                               gene_set genes, gene_score *scores, llot_error *error) {
    const dataset *data = &locked->dataset;
    const size_t spots = coupling->spots;
    const bool linear = option_is(locked->options, OPTION_SCALE, "linear");
    SCOPED_ARENA(scratch, &run->budget);
    const uint32_t *in_cells = genes_on_side(data, SIDE_CELLS, genes, &scratch);
    float *predicted = NEW(&scratch, float, spots *genes.count);
    TRY(arena_check(&scratch, error));
    TRY(predict_genes(run, coupling, in_cells, genes.count,
                      linear ? SCALE_LINEAR : SCALE_NORMALIZED, predicted, scores, error));

    gathering gathered = {data, genes.count, NEW(&scratch, float, spots *genes.count)};
    double *columns = NEW(&scratch, double, 2 * spots),
           *spreads = NEW(&scratch, double, genes.count);
    TRY(arena_check(&scratch, error));
    TRY(measure_spreads(run, data, in_cells, genes.count, linear, spreads, error));
    const scan scan = {.dataset = data,
                       .side = SIDE_SPOTS,
                       .genes = genes,
                       .context = &gathered,
                       .map = gather_block};
    TRY(scan_run(run, &scan, error));
    /* Like is compared with like: counts that llot took the logarithm of get it undone. */
    const bool unlog = linear && data->sides[SIDE_SPOTS].target_total > 0;
    for (size_t k = 0; k < genes.count; k++) {
        for (size_t i = 0; i < spots; i++) {
            const double measured = gathered.measured[i * genes.count + k];
            columns[i] = predicted[i * genes.count + k];
            columns[spots + i] = unlog ? expm1(measured) : measured;
        }
        TRY(run_poll(run, error));
        TRY(measure_agreement(&run->budget, columns, columns + spots, spots, &scores[k].agreement,
                              error));
        scores[k].explained =
            explained_variance(columns, spots, scores[k].agreement.pearson, spreads[k]);
    }
    return LLOT_OK;
}

static llot_status set_up_fit(cv_fold fold, run *run, arena *arena, fit *fit, llot_error *error) {
    locked_store *locked = fold.locked;
    *fit = (struct fit){.context = locked_store_context(locked), .settings = *fold.settings};
    fit->context.run = run;
    TRY(locked_store_genes(locked, run, fold.settings, fold.folds, fold.index, arena, &fit->genes,
                           &fit->left_out, error));
    return fit_plan(fit, locked->options, locked->store->path, (double)store_size(locked->store),
                    false, error);
}

llot_status fold_plan(cv_fold fold, plan *plan, llot_error *error) {
    SCOPED_ARENA(scratch, &fold.locked->run.budget);
    fit fit;
    TRY(set_up_fit(fold, &fold.locked->run, &scratch, &fit, error));
    *plan = fit.plan;
    return LLOT_OK;
}

llot_status fold_score(cv_fold fold, run *run, const char *tag, gene_score *scores,
                       llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    SCOPED(fit_close) fit fit = {0};
    const size_t count = fold_size(fold);
    uint32_t *held_out = NEW(&scratch, uint32_t, count);
    TRY(arena_check(&scratch, error));
    TRY(set_up_fit(fold, run, &scratch, &fit, error));
    fit.tag = tag;
    TRY(fit_run(&fit, error));
    for (size_t k = 0; k < count; k++) {
        held_out[k] = (uint32_t)(k * fold.folds + fold.index);
        scores[k].converged = !fit.solver || fit.solver->converged;
    }

    const dataset *data = &fold.locked->dataset;
    const coupling coupling =
        fit.solver ? coupling_over(&fit.solver->parts, data, fit.solver->parts.shape.smoothing)
                   : (struct coupling){.dataset = data,
                                       .spots = data->sides[SIDE_SPOTS].count,
                                       .model = fit.model};
    const size_t batch = larger(1, coupling_predict_capacity(run, &coupling) / 2);
    for (size_t first = 0; first < count; first += batch)
        TRY(score_genes(fold.locked, run, &coupling,
                        (gene_set){smaller(batch, count - first), held_out + first}, scores + first,
                        error));
    return LLOT_OK;
}
