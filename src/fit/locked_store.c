#include "fit/locked_store.h"

#include "fit/changed_inputs.h"
#include "fit/references.h"
#include "fit/request.h"
#include "import/import.h"

static void warn_of_idle_settings(const locked_store *locked) {
    static const option_id of_paper[] = {OPTION_LAMBDA2, OPTION_REGRESSION},
                           of_tuned[] = {OPTION_SMOOTHING, OPTION_COST};
    const bool paper = option_is(locked->options, OPTION_METHOD, "paper");
    for (size_t i = 0; i < COUNT_OF(of_paper) && !option_given(locked->options, OPTION_COMPARE);
         i++) {
        const option_id id = paper ? of_tuned[i] : of_paper[i];
        const llot_option_info *info = &option_spec_of(id)->info;
        if (option_given(locked->options, id) &&
            !option_is(locked->options, id, setting_default(locked->options, id)))
            run_warn(&locked->run, "--%s has no effect without --method %s", info->name,
                     paper ? "tuned" : "paper");
    }
}

llot_status locked_store_init(locked_store *locked, const llot_options *options,
                              llot_error *error) {
    run_init(&locked->run, options);
    locked->arena = (arena){.budget = &locked->run.budget};
    locked->options = options;
    warn_of_idle_settings(locked);
    TRY(budget_require(&locked->run.budget, 4 * MIB, "llot", error));
    return kernels_select(locked->run.kernels, &locked->kernels, error);
}

void locked_store_close(locked_store *locked) {
    store_close(locked->store);
    arena_free(&locked->arena);
}

llot_status locked_store_open(locked_store *locked, const char *path, const json_t *request,
                              llot_error *error) {
    SCOPED_JSON(saved, NULL);
    TRY(store_claim(&locked->run, locked->options, path, DATABASE_CREATE, &locked->store, error));
    if (store_exists(path)) {
        bool imported;
        TRY(store_attach(locked->store, DATABASE_WRITE, error));
        TRY(request_read(locked->store, &saved, error));
        TRY(dataset_is_ready(locked->store->data, &imported, error));
        if (saved)
            return inputs_accept(&locked->run, locked->store, locked->options, saved, request,
                                 error);
        if (imported)
            return FAIL(error, LLOT_ERROR_STORE,
                        "%s is damaged: its settings are missing\n"
                        "  restore a copy, or fit again with --force",
                        path);
    }
    locked->fresh = true;
    TRY(store_attach(locked->store, DATABASE_CREATE, error));
    return request_write(locked->store, request, error);
}

llot_status locked_store_open_replacement(locked_store *locked, const char *path,
                                          const json_t *request, llot_error *error) {
    const char *inside = arena_printf(&locked->arena, "%s/.replacement", path);
    TRY(arena_check(&locked->arena, error));
    llot_status status = locked_store_open(locked, inside, request, error);
    if (status == LLOT_ERROR_INPUT || status == LLOT_ERROR_STORE) { /* Left by another attempt. */
        TRY(locked->store ? store_attach(locked->store, DATABASE_CREATE, error) : status);
        status = request_write(locked->store, request, error);
    }
    locked->fresh = status == LLOT_OK;
    return status;
}

llot_status locked_store_replace(locked_store *locked, store **old, llot_error *error) {
    TRY(store_replace(*old, locked->store, error));
    locked_store_close(locked);
    locked->store = *old;
    *old = NULL;
    return LLOT_OK;
}

llot_status locked_store_import(locked_store *locked, llot_error *error) {
    bool imported;
    TRY(dataset_is_ready(locked->store->data, &imported, error));
    TRY(request_restart_old_import(&locked->run, locked->store, error));
    if (!imported)
        TRY(import_dataset(&locked->run, locked->store, locked->options, error));
    else
        TRY(follow_moved_reference(locked->store, locked->options, error));
    return dataset_load(locked->store->data, &locked->arena, &locked->dataset, error);
}

llot_status locked_store_abandon(locked_store *locked, llot_status status) {
    const bool worth_resuming =
        status == LLOT_OK || status == LLOT_CANCELLED || status == LLOT_ERROR_IO;
    if (locked->fresh && !worth_resuming)
        store_discard(locked->store);
    return status;
}

context locked_store_context(locked_store *locked) {
    return (context){&locked->run, locked->store, &locked->dataset, locked->kernels};
}

settings locked_store_settings(const locked_store *locked, const char *method, size_t format) {
    settings settings = settings_from(locked->options, method, format);
    settings.learn_shares &= !locked->dataset.sides[SIDE_CELLS].weighted;
    return settings;
}

llot_status locked_store_genes(const locked_store *locked, run *run, const settings *settings,
                               size_t folds, size_t held_out, arena *arena, gene_set *genes,
                               genes_left_out *left_out, llot_error *error) {
    *genes = (gene_set){0, NEW(arena, uint32_t, locked->dataset.shared_count)};
    TRY(arena_check(arena, error));
    for (uint32_t gene = 0; gene < locked->dataset.shared_count; gene++)
        if (folds == 0 || gene % folds != held_out)
            genes->shared[genes->count++] = gene;
    *left_out = (genes_left_out){.slice = NO_LABEL};
    if (has_model(settings))
        TRY(leave_out_genes(run, &locked->dataset, FEWEST_GENES_FOR_COSINE, genes, left_out,
                            error));
    return keep_most_variable(&locked->dataset, genes, settings->max_genes, error);
}
