/* llot_fit and llot_resume. */
#include "llot/fit.h"

#include "base/scratch.h"
#include "solver/fit_status.h"
#include "solver/fitting.h"
#include "solver/job.h"
#include "solver/request.h"
#include "solver/saved_fit.h"

#include <libgen.h>
#include <string.h>

/* Sets up the fit of the job's dataset, planned for the disk of `directory`. */
static llot_status plan_fit(job *job, const char *directory, double reusable, fitting *fit,
                            llot_error *error) {
    *fit = (fitting){.context = job_context(job),
                     .settings = settings_from(job->options, NULL),
                     .tag = MAIN_TAG};
    TRY(job_genes(job, &fit->settings, 0, 0, &job->arena, &fit->genes, error));
    return plan_make(fit->context, job->options, &fit->settings, fit->genes.count, directory,
                     reusable, true, &fit->plan, error);
}

static llot_status add_sizes(const job *job, json_t *summary, llot_error *error) {
    TRY(json_put(summary, "spots", json_integer((json_int_t)job->dataset.sides[SIDE_SPOTS].count),
                 error));
    return json_put(summary, "cells",
                    json_integer((json_int_t)job->dataset.sides[SIDE_CELLS].count), error);
}

static llot_status summarize(job *job, char **summary, llot_error *error) {
    SCOPED_JSON(status, NULL);
    TRY(fit_status_read(job->store, &status, error));
    const json_t *warnings = json_object_get(status, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        run_warn(&job->run, "%s", json_string_value(json_array_get(warnings, i)));
    (void)json_object_del(status, "trace");
    TRY(add_sizes(job, status, error));
    return json_export(status, summary, error);
}

/* The bytes that a resumed fit has already spent on tiles. */
static double spent_on_tiles(const job *job, const saved_fit *saved) {
    return (double)(store_size(job->store) - database_file_size(job->store->data)) +
           json_number_at(saved->record, "tile_bytes");
}

static llot_status complete_fit(job *job, char **summary, llot_error *error) {
    SCOPED(fitting_close) fitting fit = {0};
    SCOPED_SAVED_FIT(saved);
    TRY(job_abandon(job, job_import(job, error)));
    TRY(saved_fit_open(job->store, &saved, error));
    if (json_flag_at(saved.record, "finished")) {
        run_note(&job->run, "%s is already finished", job->store->path);
        store_sweep(job->store, NULL, NULL);
        return summarize(job, summary, error);
    }
    const double spent = spent_on_tiles(job, &saved);
    saved_fit_close(&saved);
    TRY(job_abandon(job, plan_fit(job, job->store->path, spent, &fit, error)));
    plan_announce(fit.context, &fit.plan);
    const llot_status status = fitting_run(&fit, error);
    TRY(status == LLOT_ERROR_INPUT ? job_abandon(job, status) : status);
    return summarize(job, summary, error);
}

static llot_status dry_run(job *job, const char *path, const json_t *request, char **summary,
                           llot_error *error) {
    SCOPED_SCRATCH_DIRECTORY(scratch);
    fitting fit;
    char *parent = arena_copy(&job->arena, path ? path : ".", strlen(path ? path : "."));
    TRY(arena_check(&job->arena, error));
    TRY(scratch_directory_make(&scratch, job->options, error));
    TRY(job_open_store(job, scratch.path, request, error));
    TRY(job_import(job, error));
    TRY(plan_fit(job, dirname(parent), 0, &fit, error));
    plan_announce(fit.context, &fit.plan);
    SCOPED_JSON(result,
                json_pack("{sb sI sI so}", "dry_run", true, "genes", (json_int_t)fit.genes.count,
                          "rank", (json_int_t)fit.plan.shape.rank, "plan",
                          plan_describe(&fit.plan)));
    TRY(add_sizes(job, result, error));
    return json_export(result, summary, error);
}

/* The old store stays whole until the new inputs have been read and the new fit is known to fit. */
static llot_status replace_store(job *job, const char *path, const json_t *request,
                                 llot_error *error) {
    SCOPED_STORE(old);
    fitting fit;
    const char *inside = arena_printf(&job->arena, "%s/.replacement", path);
    TRY(arena_check(&job->arena, error));
    TRY(store_claim(path, &old, error));
    llot_status status = job_open_store(job, inside, request, error);
    if (status == LLOT_ERROR_INPUT || status == LLOT_ERROR_STORE) { /* Left by another attempt. */
        TRY(job->store ? store_attach(job->store, DATABASE_CREATE, error) : status);
        status = request_write(job->store, request, error);
    }
    TRY(status);
    job->fresh = true;
    TRY(job_abandon(job, job_import(job, error)));
    TRY(job_abandon(job, plan_fit(job, path, (double)store_size(old), &fit, error)));
    TRY(store_replace(old, job->store, error));
    store_close(job->store);
    arena_free(&job->arena);
    job->store = old;
    old = NULL;
    return LLOT_OK;
}

llot_status llot_fit(const char *path, const llot_options *options, char **summary,
                     llot_error *error) {
    SCOPED_JSON(request, NULL);
    SCOPED_JOB(job);
    TRY(job_init(&job, options, error));
    TRY(request_from(options, &request, error));
    if (option_switch(options, OPTION_DRY_RUN))
        return dry_run(&job, path, request, summary, error);
    if (!path)
        return FAIL(error, LLOT_ERROR_USAGE, "a fit needs a store to write to");
    if (option_switch(options, OPTION_FORCE) && store_exists(path))
        TRY(replace_store(&job, path, request, error));
    else
        TRY(job_open_store(&job, path, request, error));
    return complete_fit(&job, summary, error);
}

llot_status llot_resume(const char *path, const llot_options *options, char **summary,
                        llot_error *error) {
    SCOPED_JSON(saved, NULL);
    SCOPED_JSON(current, NULL);
    SCOPED_OPTIONS(merged, llot_options_new());
    SCOPED_JOB(job);
    if (!merged)
        return FAIL_MEMORY(error);
    bool imported;
    TRY(store_open(path, DATABASE_WRITE, &job.store, error));
    TRY(request_read(job.store, &saved, error));
    if (!saved || json_object_get(saved, "cv"))
        return FAIL(error, LLOT_ERROR_STORE,
                    "%s holds no fit to resume\n  run the first command again", path);
    TRY(request_options(saved, options, merged, error));
    TRY(job_init(&job, merged, error));
    TRY(dataset_is_ready(job.store->data, &imported, error));
    if (!imported) { /* Once they are imported, the files are not needed. */
        TRY(request_from(merged, &current, error));
        TRY(request_compare(job.store, saved, current, error));
    }
    return complete_fit(&job, summary, error);
}
