#include "solver/job.h"

#include "prepare/import.h"
#include "solver/request.h"

static void warn_of_idle_settings(const job *job) {
    static const option_id of_paper[] = {OPTION_LAMBDA2, OPTION_REGRESSION},
                           of_tuned[] = {OPTION_SMOOTHING, OPTION_COST};
    const bool paper = option_is(job->options, OPTION_METHOD, "paper");
    for (size_t i = 0; i < COUNT_OF(of_paper) && !option_given(job->options, OPTION_COMPARE); i++) {
        const option_id id = paper ? of_tuned[i] : of_paper[i];
        const llot_option_info *info = &option_spec_of(id)->info;
        if (!option_is(job->options, id, info->fallback))
            run_warn(&job->run, "--%s has no effect without --method %s", info->name,
                     paper ? "tuned" : "paper");
    }
}

llot_status job_init(job *job, const llot_options *options, llot_error *error) {
    run_init(&job->run, options);
    job->arena = (arena){.budget = &job->run.budget};
    job->options = options;
    warn_of_idle_settings(job);
    TRY(budget_require(&job->run.budget, 4 * MIB, "llot", error));
    return kernels_select(job->run.kernels, &job->kernels, error);
}

void job_close(job *job) {
    store_close(job->store);
    arena_free(&job->arena);
}

llot_status job_open_store(job *job, const char *path, const json_t *request, llot_error *error) {
    SCOPED_JSON(saved, NULL);
    TRY(store_claim(path, &job->store, error));
    if (store_exists(path)) {
        bool imported;
        TRY(store_attach(job->store, DATABASE_WRITE, error));
        TRY(request_read(job->store, &saved, error));
        TRY(dataset_is_ready(job->store->data, &imported, error));
        if (saved)
            return request_compare(job->store, saved, request, error);
        if (imported)
            return FAIL(error, LLOT_ERROR_STORE,
                        "%s is damaged: its settings are missing\n"
                        "  restore a copy, or fit again with --force",
                        path);
    }
    job->fresh = true;
    TRY(store_attach(job->store, DATABASE_CREATE, error));
    return request_write(job->store, request, error);
}

llot_status job_import(job *job, llot_error *error) {
    bool imported;
    TRY(dataset_is_ready(job->store->data, &imported, error));
    if (!imported)
        TRY(import_dataset(&job->run, job->store, job->options, error));
    return dataset_load(job->store->data, &job->arena, &job->dataset, error);
}

llot_status job_abandon(job *job, llot_status status) {
    const bool worth_resuming =
        status == LLOT_OK || status == LLOT_CANCELLED || status == LLOT_ERROR_IO;
    if (job->fresh && !worth_resuming)
        store_discard(job->store);
    return status;
}

context job_context(job *job) {
    return (context){&job->run, job->store, &job->dataset, job->kernels};
}

llot_status job_genes(const job *job, const settings *settings, size_t folds, size_t held_out,
                      arena *arena, gene_set *genes, llot_error *error) {
    *genes = (gene_set){0, NEW(arena, uint32_t, job->dataset.shared_count)};
    TRY(arena_check(arena, error));
    for (uint32_t gene = 0; gene < job->dataset.shared_count; gene++)
        if (folds == 0 || gene % folds != held_out)
            genes->shared[genes->count++] = gene;
    return keep_most_variable(&job->dataset, genes, settings->max_genes, error);
}
