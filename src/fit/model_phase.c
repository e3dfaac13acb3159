#include "fit/model_phase.h"

#include "dataset/records.h"
#include "fit/checkpoint.h"
#include "model/extension.h"
#include "model/learning.h"

/* Above so many cells, a scan of them would be most of a prediction's time. */
#define KEEP_LOADINGS_ABOVE 32768

/* It is an extra, so a fit that has no room for it goes on without. */
static llot_status judge_other_method(const fit *fit, llot_error *error) {
    const context context = fit->context;
    bool present;
    json_t *verdict;
    TRY(database_has(context.store->data, KEY(MODEL_KIND, 0, 0), &present, error));
    if (present || context.store->format == 1 || fit->genes.count < FEWEST_GENES_FOR_COSINE)
        return LLOT_OK;
    if (learning_bytes(context.dataset, &fit->settings, fit->genes.count) >
        budget_spare(&context.run->budget)) {
        run_note(context.run, "--memory leaves no room to score held-out genes; llot cv can");
        return LLOT_OK;
    }
    TRY(learn_verdict(context, &fit->settings, fit->genes, &verdict, error));
    SCOPED_JSON(record, json_pack("{s{so}}", "report", "verdict", verdict));
    if (!record)
        return FAIL_MEMORY(error);
    TRY(json_put(verdict, "of", json_string("data"), error));
    TRY(database_put_json(context.store->data, MODEL_KIND, record, error));
    return database_commit(context.store->data, error);
}

static llot_status start_model(fit *fit, database *file, llot_error *error) {
    model *made;
    TRY(learn_model(fit->context, &fit->settings, fit->genes, fit->plan.sampled, file, &made,
                    error));
    fit->model = made;
    made->large = fit->plan.large;
    made->sampled = fit->plan.sampled;
    made->keeps_loadings =
        is_main_fit(fit) && fit->context.dataset->sides[SIDE_CELLS].count > KEEP_LOADINGS_ABOVE;
    if (!is_main_fit(fit))
        return model_save(made, error);
    if (made->counts.single_cells && fit->settings.spots == SPOTS_UNKNOWN)
        run_note(fit->context.run,
                 "the spots lie on no lattice and most hold one kind of cell, so "
                 "they are taken for single cells; --spots-are mixtures says not");
    run_note(fit->context.run,
             "tuning chose lambda1 %g with smoothing %zu, and weighs likeness at %g", made->lambda1,
             made->smoothing, made->likeness);
    /* An unfinished store of format 2 has begun again from its data. */
    TRY(database_raise_format(file, error));
    return model_save(made, error);
}

/* Has the rest of the fit follow a model, which may be one of format 2. */
static void adopt_model(fit *fit) {
    const model *model = fit->model;
    fit->genes = model->space.sides[SIDE_SPOTS].genes;
    fit->settings.groups = fit->plan.shape.groups = model->shape.groups;
    fit->settings.choice.lambda1 = model->lambda1;
    if (model->sampled)
        fit->settings.choice.smoothing = 0;
    if (model->shape.groups == 0 && model->softness > 0)
        fit->settings.rho = model->lambda1 * (1 / model->softness - 1);
}

llot_status fit_learn(fit *fit, llot_error *error) {
    const context context = fit->context;
    if (!has_model(&fit->settings))
        return is_main_fit(fit) ? judge_other_method(fit, error) : LLOT_OK;
    if (!is_main_fit(fit))
        TRY(store_open_unnamed(context.store, &fit->learned, error));
    database *file = fit->learned ? fit->learned : context.store->data;
    TRY(model_open(&context.run->budget, context.kernels, context.dataset, file, &fit->model,
                   error));
    if (fit->model && fit->model->shape.groups == 0 && fit->model->stage < MODEL_COMPLETE) {
        model_free(fit->model);
        fit->model = NULL;
    }
    if (!fit->model)
        TRY(start_model(fit, file, error));
    adopt_model(fit);
    return extend_model(context, &fit->settings, fit->model, is_main_fit(fit), error);
}
