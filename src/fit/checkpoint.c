#include "fit/checkpoint.h"

#include "base/platform.h"
#include "coupling/pyramid.h"
#include "fit/saved_fit.h"
#include "methods/paper/generations.h"
#include "transport/fixed_point.h"

#include <stdio.h>
#include <string.h>

#define DRAFT_NAME "checkpoint-draft"

/* A larger reference's factors would outweigh the rest of a store, so readers make them again. */
#define MOST_KEPT_FACTORS 65536

static bool readers_embed_cells(const fit *fit) {
    return fit->model && fit->context.dataset->sides[SIDE_CELLS].count > MOST_KEPT_FACTORS;
}

bool is_main_fit(const fit *fit) {
    return fit->tag && strcmp(fit->tag, MAIN_TAG) == 0;
}

saver fit_saver(fit *fit) {
    return (saver){fit->tag ? checkpoint_save : NULL, fit};
}

llot_status fit_add_solver(fit *fit, database_mode mode, llot_error *error) {
    const store *store = fit->context.store;
    settings chosen = fit->settings;
    chosen.choice = tuning_choice(&fit->tuning, &fit->settings);
    TRY(solver_new(fit->context, &chosen, method_for(&chosen), fit->genes, 0, fit->plan.costs,
                   &fit->solver, error));
    if (!fit->tag)
        TRY(store_open_unnamed(store, &fit->factors, error));
    else if (!is_main_fit(fit) || readers_embed_cells(fit))
        TRY(store_open_work(store, fit->tag, mode, &fit->factors, error));
    solver *solver = fit->solver;
    solver->parts.problem.cell_factor_file = fit->factors ? fit->factors : store->data;
    solver->saver = fit_saver(fit);
    if (fit->model)
        parts_adopt(&solver->parts, fit->model);
    if (solver->paper) {
        solver->paper->tag = fit->tag;
        solver->paper->frugal = fit->tag && !fit->plan.spare_generations;
        solver->paper->output = is_main_fit(fit) ? store->data : NULL;
    }
    return arena_check(&solver->arena, error);
}

static llot_status describe_warnings(const fit *fit, json_t *record, llot_error *error) {
    char text[256];
    TRY(json_put(record, "warnings", json_array(), error));
    if (fit->solver->converged)
        return LLOT_OK;
    (void)snprintf(text, sizeof text,
                   "a solve did not reach the tolerance %g in %zu passes; raise --lambda1, "
                   "--tolerance or --max-passes",
                   fit->settings.tolerance, fit->settings.max_passes);
    return json_push(json_object_get(record, "warnings"), json_string(text), error);
}

static llot_status describe_solver(const fit *fit, json_t *record, llot_error *error) {
    const solver *solver = fit->solver;
    const choice chosen = solver->settings.choice;
    const bool finished = fit->phase == PHASE_FINISHED, solving = solver->stage == STAGE_SOLVING;
    const bool measuring = !solver->paper && solving && solver->sinkhorn.passes > 0;
    SCOPED_JSON(members,
                json_pack("{sb sI sI sf sf sI ss sf sf sI sI sb sO sO so}", "converged",
                          finished && solver->converged, "passes",
                          (json_int_t)(solver->passes + (solving ? solver->sinkhorn.passes : 0)),
                          "iterations", (json_int_t)solver->iteration, "lambda1", chosen.lambda1,
                          "lambda2", chosen.lambda2, "smoothing", (json_int_t)chosen.smoothing,
                          "cost", solver->parts.shape.cosine ? "cosine" : "squared",
                          "uniform_share", solver->parts.mixture.uniform, "quantization_error",
                          solver->quantization_error, "tile_bytes", (json_int_t)solver->tile_bytes,
                          "cost_tile_bytes", (json_int_t)solver->cost_bytes, "tiles_stored",
                          solver->paper ? solver->iteration > 0 : finished && fit->plan.store_tiles,
                          "history", solver->history, "trace", solver->trace, "tuning",
                          tuning_describe(&fit->tuning, &fit->settings)));
    if (json_object_update(record, members) != 0)
        return FAIL_MEMORY(error);
    if (solver->iteration > 0 || measuring)
        TRY(json_put(record, "marginal_error",
                     json_real(measuring ? solver->sinkhorn.error : solver->marginal_error),
                     error));
    return describe_warnings(fit, record, error);
}

/* Says where a reader finds the coupling: in tiles, or in factors that fit their potentials. */
static llot_status describe_coupling(const fit *fit, json_t *scalars, llot_error *error) {
    const solver *solver = fit->solver;
    const bool complete = solver->iteration == fit->settings.iterations;
    const bool readable =
        solver->paper ? solver->iteration > 0 : complete || solver->stage != STAGE_START;
    const char *tiles = solver->paper ? (complete ? "data" : "generation")
                        : fit->phase == PHASE_FINISHED && fit->plan.store_tiles ? "data"
                                                                                : "none";
    TRY(json_put(scalars, "readable", json_boolean(readable && is_main_fit(fit)), error));
    TRY(json_put(scalars, "fixed_point", json_boolean(uses_fixed_point(&solver->parts.problem)),
                 error));
    TRY(json_put(scalars, "embeds_cells", json_boolean(readers_embed_cells(fit)), error));
    return json_put(scalars, "tiles", json_string(tiles), error);
}

static json_t *describe_pyramid(const fit *fit) {
    return json_pack("{sI sI sI sI so}", "levels",
                     (json_int_t)pyramid_levels(fit->context.dataset->sides[SIDE_SPOTS].count),
                     "block_spots", (json_int_t)PYRAMID_BLOCK, "states",
                     (json_int_t)fit->model->states.count, "bytes", (json_int_t)fit->pyramid.bytes,
                     "error", json_finite(fit->pyramid.probed.pyramid_error));
}

/* All of its coupling is in the records of the model and the pyramid. */
static llot_status describe_sampled(const fit *fit, json_t *record, archive *to,
                                    llot_error *error) {
    shape shape = shape_for(&fit->settings, fit->context.dataset, fit->genes.count);
    shape_archive(to, &shape);
    const probe_results probed = fit->pyramid.probed;
    const bool converged =
        probed.spot_error <= SAMPLED_TOLERANCE && probed.cell_error <= SAMPLED_TOLERANCE;
    SCOPED_JSON(scalars, json_pack("{sb sb sb ss sf}", "readable", true, "sampled", true,
                                   "embeds_cells", true, "tiles", "none", "uniform", 0.0));
    SCOPED_JSON(members,
                json_pack("{sb sf sb sf sf si si sf sf ss sf sf si sb s[] s[] s[]}", "converged",
                          converged, "tolerance", SAMPLED_TOLERANCE, "marginal_error_estimated",
                          true, "marginal_error", probed.spot_error, "sampled_error",
                          probed.spot_error, "passes", 0, "iterations", 1, "lambda1",
                          fit->model->lambda1, "lambda2", 0.0, "cost", "cosine", "uniform_share",
                          0.0, "quantization_error", 0.0, "tile_bytes", 0, "tiles_stored", false,
                          "history", "trace", "warnings"));
    if (json_object_update(to->scalars, scalars) != 0 || json_object_update(record, members) != 0)
        return FAIL_MEMORY(error);
    if (fit->pyramid.bytes > 0) {
        TRY(json_put(record, "cell_marginal_error", json_finite(probed.cell_error), error));
        TRY(json_put(record, "pyramid", describe_pyramid(fit), error));
    }
    if (converged)
        return LLOT_OK;
    return json_push(
        json_object_get(record, "warnings"),
        json_string("the samples balance the coupling poorly, so its entries may be off, though "
                    "predictions are not; llot resume --polish mends that"),
        error);
}

/* What lasts comes first; a finished fit leaves out the rest. */
static void archive_fit(archive *archive, fit *fit) {
    solver *solver = fit->solver;
    shape_archive(archive, &solver->parts.shape);
    parts_archive(archive, &solver->parts);
    archive_count(archive, "iteration", &solver->iteration);
    if (fit->phase != PHASE_FINISHED)
        solver_archive(archive, solver);
}

static llot_status write_fit(fit *fit, database *file, llot_error *error) {
    static const char *const states[] = {"tuning", "preparing", "solving", "storing", "finished"};
    const double now = platform_seconds();
    fit->seconds += now - fit->clock;
    fit->clock = now;
    SCOPED_JSON(record,
                json_pack("{ss sb sf ss sf sI sI so s{ss sI}}", "state", states[fit->phase],
                          "finished", fit->phase == PHASE_FINISHED, "seconds", fit->seconds,
                          "method", is_paper(&fit->settings) ? "paper" : "tuned", "tolerance",
                          fit->settings.tolerance, "genes", (json_int_t)fit->genes.count, "rank",
                          (json_int_t)fit->plan.shape.rank, "plan", plan_describe(&fit->plan),
                          "scalars", "tag", fit->tag, "phase", (json_int_t)fit->phase));
    if (!record)
        return FAIL_MEMORY(error);
    archive to = {.saving = true,
                  .file = file,
                  .scalars = json_object_get(record, "scalars"),
                  .error = error};
    if (fit->phase != PHASE_FINISHED)
        tuning_archive(&to, &fit->tuning);
    if (fit->solver && fit->phase != PHASE_TUNING) {
        archive_fit(&to, fit);
        TRY(to.status);
        TRY(describe_solver(fit, record, error));
        TRY(describe_coupling(fit, to.scalars, error));
    } else if (fit->phase == PHASE_FINISHED) {
        TRY(describe_sampled(fit, record, &to, error));
    }
    TRY(to.status);
    TRY(database_put_json(file, FIT_KIND, record, error));
    return database_sync(file, error);
}

llot_status checkpoint_save(void *context, llot_error *error) {
    fit *fit = context;
    const store *store = fit->context.store;
    const bool mixing = fit->solver && fit->solver->paper;
    TRY(database_sync(store->data, error));
    if (fit->factors)
        TRY(database_sync(fit->factors, error));
    if (mixing)
        TRY(generations_sync(fit->solver, error));
    SCOPED_DATABASE(draft);
    TRY(store_open_work(store, DRAFT_NAME, DATABASE_CREATE, &draft, error));
    TRY(write_fit(fit, draft, error));
    TRY(store_rename_work(store, DRAFT_NAME, CHECKPOINT_NAME, error));
    if (mixing)
        generations_saved(fit->solver);
    run_checkpoint_done(fit->context.run);
    return LLOT_OK;
}

llot_status checkpoint_finish(fit *fit, llot_error *error) {
    TRY(write_fit(fit, fit->context.store->data, error));
    store_sweep(fit->context.store, NULL, NULL);
    return LLOT_OK;
}

llot_status checkpoint_restore(fit *fit, llot_error *error) {
    SCOPED_SAVED_FIT(saved);
    TRY(saved_checkpoint_open(fit->context.store, &saved, error));
    fit->restored = true;
    archive *from = &saved.archive;
    if (!saved.checkpoint || strcmp(json_text_at(from->scalars, "tag"), fit->tag) != 0)
        return LLOT_OK;
    const size_t phase = json_count_at(from->scalars, "phase");
    fit->seconds = json_number_at(saved.record, "seconds");
    tuning_archive(from, &fit->tuning);
    TRY(from->status);
    run_note(fit->context.run, "resuming from a checkpoint, while %s",
             json_text_at(saved.record, "state"));
    if (phase == PHASE_TUNING)
        return LLOT_OK;
    TRY(fit_add_solver(fit, DATABASE_WRITE, error));
    fit->phase = smaller(phase, PHASE_STORING);
    archive_fit(from, fit);
    TRY(from->status);
    if (fit->solver->paper)
        fit->solver->paper->saved_generation = fit->solver->iteration;
    if (json_array_extend(fit->solver->history, json_object_get(saved.record, "history")) != 0 ||
        json_array_extend(fit->solver->trace, json_object_get(saved.record, "trace")) != 0)
        return FAIL_MEMORY(error);
    return LLOT_OK;
}
