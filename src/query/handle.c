#include "query/handle.h"

#include "base/platform.h"
#include "fit/references.h"
#include "fit/saved_coupling.h"
#include "fit/saved_fit.h"
#include "model/verdict.h"

#include <stdlib.h>

#define SECONDS_BETWEEN_REPORTS 0.05

/* Generous bounds, for the advice in a refusal. Each spot or cell has a name and a weight; a spot
 * has its place in the graph too, and without a pyramid its factors and its rows of two panels. */
#define BYTES_OF_BUFFERS (48 * MIB)
#define BYTES_PER_CELL ((size_t)128)
#define BYTES_PER_SPOT ((size_t)256)
#define BYTES_PER_ROW ((size_t)1280)
#define BYTES_PER_SPOT_AND_TYPE ((size_t)12)

static llot_status expect_queries(llot_store *handle, llot_error *error) {
    SCOPED_JSON(description, NULL);
    TRY(dataset_describe(handle->store->data, &description, error));
    const size_t spots = json_count_at(json_object_get(description, "spatial"), "count");
    const size_t cells = json_count_at(json_object_get(description, "cells"), "count");
    const size_t rows = json_object_get(handle->status, "pyramid") ? 0 : spots;
    handle->run.budget.enough =
        BYTES_OF_BUFFERS + cells * BYTES_PER_CELL + spots * BYTES_PER_SPOT + rows * BYTES_PER_ROW;
    return LLOT_OK;
}

static void expect_analyses(llot_store *handle) {
    const coupling *coupling = handle->coupling;
    const size_t per_spot = BYTES_PER_SPOT + BYTES_PER_ROW +
                            handle->dataset.cell_types.levels.count * BYTES_PER_SPOT_AND_TYPE;
    const size_t per_cell = BYTES_PER_CELL + coupling->parts->shape.rank * sizeof(int16_t);
    handle->run.budget.enough =
        BYTES_OF_BUFFERS + coupling->cells * per_cell + coupling->spots * per_spot;
}

static llot_status list_shared_genes(llot_store *handle, llot_error *error) {
    const dataset *dataset = &handle->dataset;
    const names *genes = &dataset->sides[SIDE_SPOTS].genes;
    for (size_t k = 0; k < dataset->shared_count; k++)
        TRY(add_name(&handle->shared_genes, &handle->arena,
                     name_at(genes, dataset->shared[SIDE_SPOTS][k]), error));
    return LLOT_OK;
}

/* The status is read first: a fit that moves on meanwhile is then never taken for more finished
 * than its coupling is. */
static llot_status load(llot_store *handle, const char *path, llot_error *error) {
    TRY(store_open(path, DATABASE_READ, &handle->store, error));
    handle->running = store_in_use(handle->store);
    TRY(fit_status_read(handle->store, &handle->status, error));
    handle->about = json_pack("{ss sO* sO*}", "version", llot_version(), "settings",
                              json_object_get(handle->status, "settings"), "verdict",
                              json_object_get(handle->status, "verdict"));
    if (!handle->about)
        return FAIL_MEMORY(error);
    TRY(dataset_is_ready(handle->store->data, &handle->imported, error));
    if (!handle->imported)
        return refuse_reference(path, error);
    TRY(expect_queries(handle, error));
    TRY(dataset_load(handle->store->data, &handle->arena, &handle->dataset, error));
    TRY(list_shared_genes(handle, error));
    return coupling_open(&handle->run, handle->store, &handle->dataset, &handle->coupling, error);
}

llot_status llot_store_open(const char *path, const llot_options *options, llot_store **store,
                            llot_error *error) {
    llot_store *handle = calloc(1, sizeof *handle);
    if (!handle)
        return FAIL_MEMORY(error);
    run_init(&handle->run, options);
    handle->arena.budget = handle->cache.arena.budget = &handle->run.budget;
    const llot_status status = load(handle, path, error);
    if (status == LLOT_OK)
        *store = handle;
    else
        llot_store_close(handle);
    return status;
}

void llot_store_close(llot_store *store) {
    if (!store)
        return;
    arena_free(&store->cache.arena);
    coupling_close(store->coupling);
    arena_free(&store->arena);
    json_decref(store->about);
    json_decref(store->status);
    store_close(store->store);
    free(store);
}

bool llot_store_finished(const llot_store *store) {
    return json_flag_at(store->status, "finished");
}

const names *handle_names(const llot_store *handle, llot_axis axis) {
    static const names none = {0};
    switch (axis) {
    case LLOT_SPOTS:
        return &handle->dataset.sides[SIDE_SPOTS].names;
    case LLOT_CELLS:
        return &handle->dataset.sides[SIDE_CELLS].names;
    case LLOT_GENES:
        return &handle->dataset.sides[SIDE_CELLS].genes;
    case LLOT_SHARED_GENES:
        return &handle->shared_genes;
    }
    return &none;
}

size_t llot_store_count(const llot_store *store, llot_axis axis) {
    return handle_names(store, axis)->count;
}

const char *llot_store_name(const llot_store *store, llot_axis axis, size_t index) {
    const names *list = handle_names(store, axis);
    return index < list->count ? name_at(list, index) : NULL;
}

size_t llot_store_position(const llot_store *store, size_t spot, double xyz[3]) {
    const dataset *dataset = &store->dataset;
    if (spot >= dataset->sides[SIDE_SPOTS].count)
        return 0;
    for (size_t axis = 0; axis < 3; axis++)
        xyz[axis] =
            axis < dataset->dimensions ? dataset->positions[spot * dataset->dimensions + axis] : 0;
    return dataset->dimensions;
}

llot_status handle_fail_too_early(const llot_store *handle, const char *missing,
                                  llot_error *error) {
    error_set(error, LLOT_ERROR_STORE, "%s has no %s yet: its fit is unfinished (%s)",
              handle->store->path, missing, json_text_at(handle->status, "state"));
    error_hint(error, handle->running ? "the fit is running; try again later"
                                      : "llot resume continues the fit");
    return LLOT_ERROR_STORE;
}

static void warn_unless_sound(const llot_store *handle) {
    const char *failure = verdict_failure(json_object_get(handle->status, "verdict"));
    if (failure)
        run_warn(&handle->run, "the fit in %s failed its verdict: %s", handle->store->path,
                 failure);
    if (!llot_store_finished(handle))
        run_warn(&handle->run, "%s is unfinished%s: results come from its last checkpoint",
                 handle->store->path, handle->running ? " and its fit is running" : "");
    else if (!json_flag_at(handle->status, "converged"))
        run_warn(&handle->run, "the fit in %s did not converge: results may be inaccurate",
                 handle->store->path);
}

llot_status handle_begin_query(llot_store *handle, llot_error *error) {
    if (!handle->coupling)
        return handle_fail_too_early(handle, "coupling", error);
    if (!handle->warned)
        warn_unless_sound(handle);
    handle->warned = true;
    return LLOT_OK;
}

llot_status handle_require_coupling(llot_store *handle, llot_error *error) {
    arena_free(&handle->cache.arena);
    handle->cache.has_strip = NULL;
    if (handle->coupling)
        expect_analyses(handle);
    return handle_begin_query(handle, error);
}

table_layout handle_spot_layout(const llot_store *handle, const names *columns) {
    return (table_layout){.row_title = "spot",
                          .rows = handle_names(handle, LLOT_SPOTS),
                          .columns = columns,
                          .positions = handle->dataset.positions,
                          .dimensions = handle->dataset.dimensions,
                          .about = handle->about};
}

llot_status handle_row_written(llot_store *handle, size_t row, size_t rows, llot_error *error) {
    const double now = platform_seconds();
    if (row > 0 && row + 1 < rows && now - handle->last_report < SECONDS_BETWEEN_REPORTS)
        return LLOT_OK;
    handle->last_report = now;
    run_progress(&handle->run, "writing", (double)(row + 1), (double)rows, "rows");
    return run_poll(&handle->run, error);
}
