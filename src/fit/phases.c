#include "fit/phases.h"

#include "base/platform.h"
#include "fit/checkpoint.h"
#include "fit/model_phase.h"
#include "fit/pyramid_phase.h"
#include "methods/entropic.h"
#include "methods/paper/paper.h"
#include "model/training.h"

#define JUST_SAVED_SECONDS 0.02

static llot_status tune_and_prepare(fit *fit, llot_error *error) {
    const context context = fit->context;
    SCOPED_ARENA(scratch, &context.run->budget);
    sample samples[2] = {0};
    /* Only tuning, smoothing and projections learn from samples. */
    const bool learns = fit->model
                            ? fit->settings.choice.smoothing > 0
                            : !is_paper(&fit->settings) || tuning_candidates(&fit->tuning) > 1 ||
                                  fit->plan.shape.rank < fit->genes.count;
    for (side_id side = SIDE_SPOTS; learns && side <= SIDE_CELLS; side++)
        TRY(sample_draw(context.run, context.dataset, side, fit->genes, SAMPLE_LIMIT,
                        fit->settings.seed, &scratch, &samples[side], error));
    TRY(tuning_run(context, &fit->settings, samples, &fit->tuning, fit_saver(fit), error));
    TRY(fit_add_solver(fit, DATABASE_CREATE, error));
    const choice chosen = fit->solver->settings.choice;
    if (tuning_candidates(&fit->tuning) > 1 && is_main_fit(fit))
        run_note(context.run, "tuning chose lambda1 %g with %s %g", chosen.lambda1,
                 is_paper(&fit->settings) ? "lambda2" : "smoothing",
                 is_paper(&fit->settings) ? chosen.lambda2 : (double)chosen.smoothing);
    TRY(solver_prepare(fit->solver, samples, error));
    fit->phase = PHASE_EMBEDDING;
    return LLOT_OK;
}

static void embed_block(void *context, const scan_block *block) {
    const coupling_parts *parts = &((const fit *)context)->solver->parts;
    parts_embed_cells(parts, block->first / PANEL_WIDTH, block->values, block->result);
}

static llot_status store_factors(void *context, size_t panel, const void *factors,
                                 llot_error *error) {
    const problem *problem = &((const fit *)context)->solver->parts.problem;
    return database_put(problem->cell_factor_file, KEY(CELL_FACTORS_KIND, panel, 0), factors,
                        PANEL_WIDTH * problem->rank * sizeof(float), error);
}

static llot_status embed_cells(fit *fit, llot_error *error) {
    solver *solver = fit->solver;
    const problem *problem = &solver->parts.problem;
    const scan scan = {.phase = "embedding cells",
                       .dataset = fit->context.dataset,
                       .side = SIDE_CELLS,
                       .genes = fit->genes,
                       .result_bytes = PANEL_WIDTH * problem->rank * sizeof(float),
                       .context = fit,
                       .map = embed_block,
                       .reduce = store_factors,
                       .cursor = &solver->cursor,
                       .checkpoint = fit_saver(fit).save};
    TRY(scan_run(fit->context.run, &scan, error));
    TRY(database_commit(problem->cell_factor_file, error));
    fit->phase = PHASE_SOLVING;
    return LLOT_OK;
}

typedef struct overall {
    const solver *solver;
    callbacks user;
} overall;

/* One bar for all iterations, whose time left is then that of the fit and not of one pass. */
static void report_iterations(void *context, const char *phase, double done, double total,
                              const char *unit) {
    (void)phase, (void)unit;
    const overall *job = context;
    const double part = job->solver->stage == STAGE_APPLYING ? (1 + done / total) / 2 : 0;
    job->user.progress(job->user.progress_user, "fitting", (double)job->solver->iteration + part,
                       (double)job->solver->settings.iterations, "iterations");
}

static llot_status run_method(solver *solver, llot_error *error) {
    run *run = solver->context.run;
    overall job = {solver, run->callbacks};
    if (job.user.progress && solver->settings.iterations > 1) {
        run->callbacks.progress = report_iterations;
        run->callbacks.progress_user = &job;
    }
    const llot_status status =
        solver->paper ? paper_run(solver, error) : entropic_run(solver, error);
    run->callbacks = job.user;
    return status;
}

static llot_status run_phases(fit *fit, llot_error *error) {
    TRY(fit_learn(fit, error));
    if (fit->model && !is_main_fit(fit))
        return LLOT_OK;
    if (fit->tag)
        TRY(checkpoint_restore(fit, error));
    if (fit->model && fit->model->sampled && fit->phase == PHASE_TUNING && !fit->polishing &&
        !fit->plan.store_tiles) {
        TRY(fit_store_pyramid(fit, error));
        fit->phase = PHASE_FINISHED;
        return checkpoint_finish(fit, error);
    }
    if (fit->phase == PHASE_TUNING)
        TRY(tune_and_prepare(fit, error));
    if (fit->phase == PHASE_EMBEDDING)
        TRY(embed_cells(fit, error));
    solver *solver = fit->solver;
    TRY(solver_start_work(solver, 0, error));
    TRY(run_method(solver, error));
    if (!solver->paper && fit->phase == PHASE_SOLVING) {
        fit->phase = PHASE_STORING;
        solver->cursor = 0;
    }
    if (!solver->paper && fit->plan.store_tiles)
        TRY(entropic_store(solver, fit->context.store->data, error));
    else if (!solver->paper) /* A resume with less disk abandons the tiles begun. */
        solver->tile_bytes = solver->quantization_error = 0;
    solver_stop_work(solver);
    fit->phase = PHASE_FINISHED;
    return is_main_fit(fit) ? checkpoint_finish(fit, error) : LLOT_OK;
}

llot_status fit_plan(fit *fit, const llot_options *options, const char *directory, double reusable,
                     bool keep, llot_error *error) {
    const dataset *data = fit->context.dataset;
    settings_settle(&fit->settings, fit->genes.count);
    if (has_model(&fit->settings))
        fit->settings.groups =
            most_groups(&data->cell_types, smaller(data->sides[SIDE_CELLS].count, LARGEST_POOL));
    return plan_make(fit->context, options, &fit->settings, fit->genes.count, directory, reusable,
                     keep, &fit->plan, error);
}

llot_status fit_run(fit *fit, llot_error *error) {
    fit->clock = platform_seconds();
    fit->tuning = tuning_for(&fit->settings, fit->genes.count);
    const llot_status status = run_phases(fit, error);
    /* Passes save themselves when interrupted. The steps between them leave the state as it was. */
    if (status == LLOT_CANCELLED && is_main_fit(fit) && !fit->restored)
        TRY(database_sync(fit->context.store->data, error));
    else if (status == LLOT_CANCELLED && fit->restored &&
             platform_seconds() - fit->context.run->last_checkpoint > JUST_SAVED_SECONDS)
        TRY(checkpoint_save(fit, error));
    return status;
}

void fit_close(fit *fit) {
    solver_free(fit->solver);
    database_close(fit->factors);
    model_free(fit->model);
    database_close(fit->learned);
}
