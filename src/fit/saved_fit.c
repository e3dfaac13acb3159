#include "fit/saved_fit.h"

#include "dataset/records.h"
#include "fit/request.h"
#include "model/model.h"
#include "model/verdict.h"

#define ATTEMPTS 20

static llot_status open_once(const store *store, bool even_if_finished, saved_fit *saved,
                             llot_error *error) {
    bool finished = false;
    /* In this order, a fit that finishes in between is seen as one or the other. */
    const bool checkpointed = store_has_work(store, CHECKPOINT_NAME);
    if (!even_if_finished)
        TRY(database_has(store->data, KEY(FIT_KIND, 0, 0), &finished, error));
    if (!finished && !checkpointed)
        return LLOT_OK;
    if (!finished)
        TRY(store_open_work(store, CHECKPOINT_NAME, DATABASE_READ, &saved->checkpoint, error));
    database *file = finished ? store->data : saved->checkpoint;
    TRY(database_get_json(file, FIT_KIND, &saved->record, error));
    saved->archive = (archive){
        .file = file, .scalars = json_object_get(saved->record, "scalars"), .error = error};
    return LLOT_OK;
}

llot_status saved_fit_open(const store *store, saved_fit *saved, llot_error *error) {
    llot_status status = open_once(store, false, saved, error);
    /* The checkpoint may have been replaced or removed under the attempt. */
    for (int attempt = 1;
         (status == LLOT_ERROR_BUSY || status == LLOT_ERROR_IO) && attempt < ATTEMPTS; attempt++) {
        saved_fit_close(saved);
        status = open_once(store, false, saved, error);
    }
    return status;
}

llot_status saved_checkpoint_open(const store *store, saved_fit *saved, llot_error *error) {
    return open_once(store, true, saved, error);
}

void saved_fit_close(saved_fit *saved) {
    json_decref(saved->record);
    database_close(saved->checkpoint);
    *saved = (saved_fit){0};
}

/* Adds what the fit has learned from held-out genes, with a warning if that is nothing. */
static llot_status add_report(const store *store, json_t *status, llot_error *error) {
    SCOPED_JSON(learned, NULL);
    TRY(json_load_if_any(store->data, MODEL_KIND, &learned, error));
    if (!learned)
        return LLOT_OK;
    if (json_object_update(status, json_object_get(learned, "report")) != 0)
        return FAIL_MEMORY(error);
    const char *failure = verdict_failure(json_object_get(status, "verdict"));
    if (!failure)
        return LLOT_OK;
    if (!json_object_get(status, "warnings"))
        TRY(json_put(status, "warnings", json_array(), error));
    return json_push(json_object_get(status, "warnings"), json_string(failure), error);
}

llot_status fit_status_read(const store *store, json_t **status, llot_error *error) {
    SCOPED_JSON(result, NULL);
    SCOPED_SAVED_FIT(saved);
    bool imported;
    TRY(request_read(store, &result, error));
    TRY(dataset_is_ready(store->data, &imported, error));
    TRY(saved_fit_open(store, &saved, error));
    result = result ? result : json_object();
    TRY(json_put(result, "state", json_string(imported ? "preparing" : "importing"), error));
    TRY(json_put(result, "finished", json_false(), error));
    TRY(json_put(result, "converged", json_false(), error));
    if (saved.record && json_object_update(result, saved.record) != 0)
        return FAIL_MEMORY(error);
    (void)json_object_del(result, "scalars");
    TRY(add_report(store, result, error));
    *status = json_incref(result);
    return LLOT_OK;
}
