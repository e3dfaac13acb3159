/* llot_cross_validate: a fit for each fold of genes, in a store of its own that outlives an
 * interruption. Each fold's scores are saved there as it ends. */
#include "llot/fit.h"

#include "analysis/cv_scores.h"
#include "base/scratch.h"
#include "solver/coupling_source.h"
#include "solver/fitting.h"
#include "solver/job.h"
#include "solver/request.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#define SCORES_KIND "cv/scores"

typedef struct validation {
    job *job;
    size_t folds, fold_count; /* The second counts the folds of both methods. */
    size_t done;
    callbacks user;
} validation;

typedef struct gathering {
    const dataset *dataset;
    size_t genes;
    float *measured; /* spots x genes, in store order. */
} gathering;

static void gather_block(void *context, const scan_block *block) {
    const gathering *job = context;
    for (size_t i = 0; i < block->rows; i++)
        memcpy(job->measured + job->dataset->row_of_spot[block->first + i] * job->genes,
               block->values + i * job->genes, job->genes * sizeof(float));
}

/* Only here, after the fit, are the held-out genes read from the spots. */
static llot_status score_genes(job *job, const coupling *coupling, gene_set genes,
                               gene_score *scores, llot_error *error) {
    run *run = &job->run;
    const dataset *data = &job->dataset;
    const size_t spots = coupling->spots;
    const bool linear = option_is(job->options, OPTION_SCALE, "linear");
    SCOPED_ARENA(scratch, &run->budget);
    const uint32_t *in_cells = genes_on_side(data, SIDE_CELLS, genes, &scratch);
    float *predicted = NEW(&scratch, float, spots *genes.count);
    TRY(arena_check(&scratch, error));
    TRY(coupling_predict(run, coupling, in_cells, genes.count,
                         linear ? SCALE_LINEAR : SCALE_NORMALIZED, predicted, error));

    gathering gathered = {data, genes.count, NEW(&scratch, float, spots *genes.count)};
    double *columns = NEW(&scratch, double, 2 * spots);
    TRY(arena_check(&scratch, error));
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
    }
    return LLOT_OK;
}

static llot_status run_fold(const validation *cv, const settings *settings, size_t fold,
                            gene_set held_out, gene_score *scores, llot_error *error) {
    job *job = cv->job;
    SCOPED_ARENA(scratch, &job->run.budget);
    char tag[32];
    (void)snprintf(tag, sizeof tag, "fold%zu", cv->done);
    SCOPED(fitting_close)
    fitting fit = {.context = job_context(job), .settings = *settings, .tag = tag};
    TRY(job_genes(job, settings, cv->folds, fold, &scratch, &fit.genes, error));
    TRY(plan_make(fit.context, job->options, settings, fit.genes.count, job->store->path,
                  (double)store_size(job->store), false, &fit.plan, error));
    if (fold == 0) {
        plan all = fit.plan;
        all.seconds *= (double)cv->folds;
        plan_announce(fit.context, &all);
    }
    TRY(fitting_run(&fit, error));

    coupling_source source;
    solution *solution = &fit.solver->solution;
    const coupling coupling =
        coupling_over(solution, &job->dataset, solution->shape.smoothing, &source);
    const size_t batch = larger(1, coupling_predict_capacity(&job->run, &coupling) / 2);
    for (size_t first = 0; first < held_out.count; first += batch)
        TRY(score_genes(job, &coupling,
                        (gene_set){smaller(batch, held_out.count - first), held_out.shared + first},
                        scores + first, error));
    for (size_t k = 0; k < held_out.count; k++)
        scores[k].converged = fit.solver->converged;
    return LLOT_OK;
}

static llot_status score_fold(const validation *cv, const settings *settings, size_t fold,
                              gene_score *all, llot_error *error) {
    job *job = cv->job;
    database *data = job->store->data;
    SCOPED_ARENA(scratch, &job->run.budget);
    const size_t count = blocks_of(job->dataset.shared_count - fold, cv->folds);
    const gene_set held_out = {count, NEW(&scratch, uint32_t, count)};
    gene_score *scores = NEW(&scratch, gene_score, count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < count; k++)
        held_out.shared[k] = (uint32_t)(k * cv->folds + fold);
    bool saved;
    TRY(database_has(data, KEY(SCORES_KIND, cv->done, 0), &saved, error));
    if (saved) {
        TRY(database_get_array(data, SCORES_KIND, cv->done, scores, count * sizeof *scores, error));
    } else {
        TRY(run_fold(cv, settings, fold, held_out, scores, error));
        TRY(database_put_array(data, SCORES_KIND, cv->done, scores, count * sizeof *scores, error));
        TRY(database_commit(data, error));
        store_sweep(job->store, NULL, NULL);
    }
    for (size_t k = 0; k < count; k++)
        all[held_out.shared[k]] = scores[k];
    return LLOT_OK;
}

/* One bar for the whole, in place of those of every fold's passes. */
static void report_folds(void *context, const char *phase, double done, double total,
                         const char *unit) {
    (void)phase, (void)done, (void)total, (void)unit;
    const validation *cv = context;
    if (cv->user.progress)
        cv->user.progress(cv->user.progress_user, "cross-validating", (double)cv->done,
                          (double)cv->fold_count, "folds");
}

static llot_status validate(job *job, llot_table *table, char **summary, llot_error *error) {
    TRY(job_import(job, error));
    const size_t genes = job->dataset.shared_count;
    if (genes < 2)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "cross-validation needs at least two shared genes that vary, but there is one");
    cv_scores result = {
        .dataset = &job->dataset,
        .folds = smaller(option_count(job->options, OPTION_FOLDS, genes), genes),
        .methods = {option_text(job->options, OPTION_METHOD),
                    option_text(job->options, OPTION_COMPARE)},
    };
    const size_t methods = result.methods[1] ? 2 : 1;
    validation cv = {job, result.folds, result.folds * methods, 0, job->run.callbacks};
    job->run.callbacks.progress = report_folds;
    job->run.callbacks.progress_user = &cv;
    llot_status status = LLOT_OK;
    for (size_t method = 0; status == LLOT_OK && method < methods; method++) {
        const settings settings = settings_from(job->options, result.methods[method]);
        gene_score *scores = NEW(&job->arena, gene_score, genes);
        result.scores[method] = scores;
        status = arena_check(&job->arena, error);
        for (size_t fold = 0; status == LLOT_OK && fold < cv.folds; fold++, cv.done++)
            status = score_fold(&cv, &settings, fold, scores, error);
    }
    job->run.callbacks = cv.user;
    TRY(status);
    report_folds(&cv, NULL, 0, 0, NULL);
    return cv_scores_report(&job->run, &result, table, summary, error);
}

/* The store is named after all that the scores depend on, so the same command finds it again. */
static llot_status name_store(job *job, json_t *request, const char **path, llot_error *error) {
    const llot_options *options = job->options;
    TRY(json_put(request, "cv",
                 json_pack("[s s? s]", option_text(options, OPTION_FOLDS),
                           option_text(options, OPTION_COMPARE),
                           option_text(options, OPTION_SCALE)),
                 error));
    SCOPED_JSON(identity, json_copy(request));
    char *text = NULL;
    if (json_object_del(identity, "resources") != 0)
        return FAIL_MEMORY(error);
    TRY(json_export(identity, &text, error));
    *path = arena_printf(&job->arena, "%s/llot-cv-%u-%016" PRIx64, scratch_root(options),
                         (unsigned)getuid(), (uint64_t)XXH3_64bits(text, strlen(text)));
    llot_free(text);
    return arena_check(&job->arena, error);
}

llot_status llot_cross_validate(const llot_options *options, llot_table *scores, char **summary,
                                llot_error *error) {
    SCOPED_JSON(request, NULL);
    SCOPED_SCRATCH_DIRECTORY(own);
    SCOPED_JOB(job);
    const char *path;
    TRY(job_init(&job, options, error));
    TRY(request_from(options, &request, error));
    TRY(name_store(&job, request, &path, error));
    TRY(scratch_directory_claim(path, error));
    llot_status status = job_open_store(&job, path, request, error);
    if (status ==
        LLOT_ERROR_BUSY) { /* The same command is running elsewhere, and owns that store. */
        TRY(scratch_directory_make(&own, options, error));
        status = job_open_store(&job, own.path, request, error);
    }
    if (status == LLOT_OK)
        status = validate(&job, scores, summary, error);
    if (job.store &&
        (status == LLOT_OK || status == LLOT_ERROR_INPUT || status == LLOT_ERROR_STORE))
        store_discard(job.store);
    if (status == LLOT_CANCELLED && !*own.path)
        run_note(&job.run, "the work so far is in %s; the same command continues it", path);
    return job.store ? job_abandon(&job, status) : status;
}
