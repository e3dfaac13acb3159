/* llot_fit and llot_resume. */
#include "llot/fit.h"

#include "base/scratch.h"
#include "fit/locked_store.h"
#include "fit/phases.h"
#include "fit/references.h"
#include "fit/request.h"
#include "fit/saved_fit.h"

#include <libgen.h>
#include <math.h>
#include <string.h>

/* Sets up the fit of the store's dataset, planned for the disk of `directory`. */
static llot_status plan_fit(locked_store *locked, const char *directory, double reusable, fit *fit,
                            llot_error *error) {
    *fit = (struct fit){.context = locked_store_context(locked),
                        .settings = locked_store_settings(locked, NULL, locked->store->format),
                        .polishing = option_switch(locked->options, OPTION_POLISH),
                        .tag = MAIN_TAG};
    TRY(locked_store_genes(locked, &locked->run, &fit->settings, 0, 0, &locked->arena, &fit->genes,
                           &fit->left_out, error));
    return fit_plan(fit, locked->options, directory, reusable, true, error);
}

static void announce(const fit *fit) {
    announce_genes_left_out(fit->context.run, fit->context.dataset, fit->left_out);
    if (has_model(&fit->settings) && fit->settings.iterations > 1)
        run_warn(fit->context.run,
                 "the default method is done in one round, so further --iterations "
                 "change nothing; they are for --method paper and --cost squared");
    plan_announce(fit->context, &fit->plan);
}

static llot_status add_sizes(const locked_store *locked, json_t *summary, llot_error *error) {
    TRY(json_put(summary, "spots",
                 json_integer((json_int_t)locked->dataset.sides[SIDE_SPOTS].count), error));
    return json_put(summary, "cells",
                    json_integer((json_int_t)locked->dataset.sides[SIDE_CELLS].count), error);
}

static llot_status summarize(locked_store *locked, char **summary, llot_error *error) {
    SCOPED_JSON(status, NULL);
    TRY(fit_status_read(locked->store, &status, error));
    const json_t *warnings = json_object_get(status, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        run_warn(&locked->run, "%s", json_string_value(json_array_get(warnings, i)));
    (void)json_object_del(status, "trace");
    TRY(add_sizes(locked, status, error));
    return json_export(status, summary, error);
}

/* The bytes that a resumed fit has already spent on tiles. */
static double spent_on_tiles(const locked_store *locked, const saved_fit *saved) {
    return (double)(store_size(locked->store) - database_file_size(locked->store->data)) +
           json_number_at(saved->record, "tile_bytes");
}

static llot_status complete_fit(locked_store *locked, char **summary, llot_error *error) {
    SCOPED(fit_close) fit fit = {0};
    SCOPED_SAVED_FIT(saved);
    TRY(locked_store_abandon(locked, locked_store_import(locked, error)));
    TRY(saved_fit_open(locked->store, &saved, error));
    const settings settings = locked_store_settings(locked, NULL, locked->store->format);
    const bool wants_tiles =
        !json_flag_at(saved.record, "tiles_stored") &&
        disk_asks_for_tiles(&locked->dataset, locked->options, &settings, INFINITY);
    const bool to_polish = (option_switch(locked->options, OPTION_POLISH) || wants_tiles) &&
                           json_flag_at(saved.record, "marginal_error_estimated");
    if (json_flag_at(saved.record, "finished") && !to_polish) {
        run_note(&locked->run, "%s is already finished", locked->store->path);
        if (wants_tiles)
            run_warn(&locked->run, "a finished fit gains no tiles from --disk; to store them, fit "
                                   "again with it and --force");
        store_sweep(locked->store, NULL, NULL);
        return summarize(locked, summary, error);
    }
    const double spent = spent_on_tiles(locked, &saved);
    saved_fit_close(&saved);
    TRY(locked_store_abandon(locked, plan_fit(locked, locked->store->path, spent, &fit, error)));
    announce(&fit);
    const llot_status status = fit_run(&fit, error);
    TRY(status == LLOT_ERROR_INPUT ? locked_store_abandon(locked, status) : status);
    return summarize(locked, summary, error);
}

static llot_status describe_plan(locked_store *locked, const char *path, char **summary,
                                 llot_error *error) {
    fit fit;
    char *parent = arena_copy(&locked->arena, path ? path : ".", strlen(path ? path : "."));
    TRY(arena_check(&locked->arena, error));
    TRY(locked_store_import(locked, error));
    TRY(plan_fit(locked, dirname(parent), 0, &fit, error));
    announce(&fit);
    SCOPED_JSON(result,
                json_pack("{sb sI sI so}", "dry_run", true, "genes", (json_int_t)fit.genes.count,
                          "rank", (json_int_t)fit.plan.shape.rank, "plan",
                          plan_describe(&fit.plan)));
    TRY(add_sizes(locked, result, error));
    return json_export(result, summary, error);
}

static llot_status dry_run(locked_store *locked, const char *path, const json_t *request,
                           char **summary, llot_error *error) {
    SCOPED_SCRATCH_DIRECTORY(scratch);
    TRY(scratch_directory_make(&scratch, locked->options, error));
    llot_status status = locked_store_open(locked, scratch.path, request, error);
    if (status == LLOT_OK)
        status = describe_plan(locked, path, summary, error);
    if (locked->store)
        store_discard(locked->store);
    store_close(locked->store); /* NFS cannot remove a directory while a file in it is open. */
    locked->store = NULL;
    return status;
}

/* The old store stays whole until the new inputs have been read and the new fit is known to fit. */
static llot_status replace_store(locked_store *locked, const char *path, const json_t *request,
                                 llot_error *error) {
    SCOPED_STORE(old);
    fit fit;
    TRY(store_claim(&locked->run, locked->options, path, DATABASE_CREATE, &old, error));
    TRY(locked_store_open_replacement(locked, path, request, error));
    TRY(locked_store_abandon(locked, locked_store_import(locked, error)));
    TRY(locked_store_abandon(locked, plan_fit(locked, path, (double)store_size(old), &fit, error)));
    return locked_store_replace(locked, &old, error);
}

llot_status llot_fit(const char *path, const llot_options *options, char **summary,
                     llot_error *error) {
    SCOPED_JSON(request, NULL);
    SCOPED_LOCKED_STORE(locked);
    TRY(locked_store_init(&locked, options, error));
    TRY(request_from(options, &request, error));
    if (option_switch(options, OPTION_DRY_RUN))
        return dry_run(&locked, path, request, summary, error);
    if (!path)
        return FAIL(error, LLOT_ERROR_USAGE, "a fit needs a store to write to");
    TRY(refuse_reference(path, error));
    if (option_switch(options, OPTION_FORCE) && store_exists(path))
        TRY(replace_store(&locked, path, request, error));
    else
        TRY(locked_store_open(&locked, path, request, error));
    return complete_fit(&locked, summary, error);
}

llot_status llot_resume(const char *path, const llot_options *options, char **summary,
                        llot_error *error) {
    SCOPED_JSON(saved, NULL);
    SCOPED_JSON(current, NULL);
    SCOPED_OPTIONS(merged, llot_options_new());
    SCOPED_LOCKED_STORE(locked);
    if (!merged)
        return FAIL_MEMORY(error);
    bool imported;
    locked.run.callbacks = options_callbacks(options); /* The rest depends on what is saved. */
    TRY(store_claim(&locked.run, options, path, DATABASE_WRITE, &locked.store, error));
    TRY(store_attach(locked.store, DATABASE_WRITE, error));
    TRY(request_read(locked.store, &saved, error));
    if (!saved || json_object_get(saved, "cv") || request_is_for_reference(saved))
        return FAIL(error, LLOT_ERROR_STORE,
                    "%s holds no fit to resume\n  run the first command again", path);
    TRY(request_options(saved, options, merged, error));
    TRY(llot_options_set(merged, "polish", option_text(options, OPTION_POLISH), error));
    TRY(locked_store_init(&locked, merged, error));
    TRY(dataset_is_ready(locked.store->data, &imported, error));
    if (!imported) { /* Once they are imported, the files are not needed. */
        TRY(request_from(merged, &current, error));
        TRY(request_compare(locked.store, saved, current, error));
    }
    return complete_fit(&locked, summary, error);
}
