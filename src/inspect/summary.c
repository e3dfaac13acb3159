#include "inspect/summary.h"

#include "coupling/probes.h"
#include "llot/inspect.h"

#include <math.h>

/* The L1 error that float32 arithmetic may add to a marginal. */
#define ROUNDING 1e-5

/* The members of the fit's status that belong to the history, not to the summary. */
static const char *const series[] = {"history", "trace", "tuning"};

static llot_status put_count(json_t *object, const char *key, uint64_t count, llot_error *error) {
    return json_put(object, key, json_integer((json_int_t)count), error);
}

static llot_status copy_member(json_t *to, const json_t *from, const char *key, llot_error *error) {
    json_t *value = json_object_get(from, key);
    return value ? json_put(to, key, json_incref(value), error) : LLOT_OK;
}

llot_status put_fit_state(const llot_store *handle, json_t *object, llot_error *error) {
    TRY(copy_member(object, handle->status, "state", error));
    TRY(json_put(object, "finished", json_boolean(llot_store_finished(handle)), error));
    return json_put(object, "converged", json_boolean(json_flag_at(handle->status, "converged")),
                    error);
}

/* An estimate is no bound, so only damage should take the error this far past one. Nor does any
 * estimate excuse an error well past the tolerance. */
static double bound_of_estimate(const json_t *status, const char *key) {
    return fmin(2 * json_number_at(status, key) + 0.05, 1.25 * SAMPLED_TOLERANCE);
}

json_t *marginal_bounds(const llot_store *handle) {
    const double cells = json_number_at(handle->status, "quantization_error") + ROUNDING;
    const bool estimated = json_flag_at(handle->status, "marginal_error_estimated");
    const double spots = estimated ? bound_of_estimate(handle->status, "marginal_error")
                                   : json_number_at(handle->status, "marginal_error") + cells;
    return json_pack("{s:f, s:f}", "spots", spots, "cells",
                     json_object_get(handle->status, "cell_marginal_error")
                         ? bound_of_estimate(handle->status, "cell_marginal_error")
                         : cells);
}

static llot_status put_inputs(const llot_store *handle, json_t *summary, llot_error *error) {
    TRY(put_count(summary, "spots", llot_store_count(handle, LLOT_SPOTS), error));
    TRY(put_count(summary, "cells", llot_store_count(handle, LLOT_CELLS), error));
    TRY(put_count(summary, "cell_genes", llot_store_count(handle, LLOT_GENES), error));
    TRY(put_count(summary, "shared_genes", llot_store_count(handle, LLOT_SHARED_GENES), error));
    TRY(put_count(summary, "dimensions", handle->dataset.dimensions, error));
    TRY(put_count(summary, "cell_types", handle->dataset.cell_types.levels.count, error));
    json_t *description;
    TRY(dataset_describe(handle->store->data, &description, error));
    return json_put(summary, "data", description, error);
}

static llot_status put_tiles(const llot_store *handle, json_t *summary, llot_error *error) {
    const coupling *coupling = handle->coupling;
    const json_int_t rows = (json_int_t)coupling->strips, columns = (json_int_t)coupling->panels;
    TRY(json_put(summary, "tiles",
                 json_pack("{s:I, s:I, s:I, s:I, s:I, s:b}", "rows", rows, "columns", columns,
                           "count", rows * columns, "tile_rows", (json_int_t)coupling->tile_rows,
                           "tile_columns", (json_int_t)PANEL_WIDTH, "stored", coupling->stored),
                 error));
    const uint64_t entries = (uint64_t)coupling->spots * coupling->cells;
    TRY(put_count(summary, "dense_bytes", entries * sizeof(float), error));
    const double each = json_number_at(handle->status, "tile_bytes") / (double)entries;
    if (coupling->stored && each > 0) {
        TRY(json_put(summary, "compression_ratio", json_finite(sizeof(float) / each), error));
        TRY(json_put(summary, "bytes_per_entry", json_finite(each), error));
    }
    if (!llot_store_finished(handle))
        return LLOT_OK;
    return json_put(summary, "marginal_bounds", marginal_bounds(handle), error);
}

typedef struct byte_count {
    json_t *by_kind;
    uint64_t total;
} byte_count;

static llot_status count_record(void *context, record_key key, size_t size, llot_error *error) {
    byte_count *count = context;
    count->total += size;
    json_t *sum = json_object_get(count->by_kind, key.kind);
    if (!sum)
        return put_count(count->by_kind, key.kind, size, error);
    (void)json_integer_set(sum, json_integer_value(sum) + (json_int_t)size);
    return LLOT_OK;
}

static llot_status put_bytes(const llot_store *handle, json_t *summary, llot_error *error) {
    SCOPED_JSON(by_kind, json_object());
    byte_count records = {.by_kind = by_kind};
    TRY(database_each(handle->store->data, count_record, &records, error));
    /* A running fit may change the files between these measurements. */
    const uint64_t file = larger(database_file_size(handle->store->data), records.total);
    const uint64_t total = larger(store_size(handle->store), file);
    return json_put(summary, "bytes",
                    json_pack("{s:I, s:O, s:I, s:I}", "total", (json_int_t)total, "by_kind",
                              by_kind, "overhead", (json_int_t)(file - records.total), "work",
                              (json_int_t)(total - file)),
                    error);
}

llot_status llot_summary(llot_store *store, char **json, llot_error *error) {
    SCOPED_JSON(summary, json_object());
    TRY(json_put(summary, "path", json_text(store->store->path), error));
    TRY(put_count(summary, "format", store->store->format, error));
    TRY(put_fit_state(store, summary, error));
    TRY(json_put(summary, "running", json_boolean(store->running), error));
    TRY(json_put(summary, "has_coupling", json_boolean(store->coupling), error));
    if (store->imported)
        TRY(put_inputs(store, summary, error));
    if (json_object_update_missing(summary, store->status) != 0)
        return FAIL_MEMORY(error);
    for (size_t k = 0; k < COUNT_OF(series); k++)
        (void)json_object_del(summary, series[k]);
    if (store->coupling)
        TRY(put_tiles(store, summary, error));
    TRY(put_bytes(store, summary, error));
    return json_export(summary, json, error);
}

llot_status llot_history(llot_store *store, char **json, llot_error *error) {
    SCOPED_JSON(history, json_object());
    TRY(put_fit_state(store, history, error));
    TRY(copy_member(history, store->status, "method", error));
    TRY(copy_member(history, store->status, "tolerance", error));
    TRY(copy_member(history, store->status, "tuning_measure", error));
    for (size_t k = 0; k < COUNT_OF(series); k++) {
        json_t *values = json_object_get(store->status, series[k]);
        TRY(json_put(history, series[k], values ? json_incref(values) : json_array(), error));
    }
    return json_export(history, json, error);
}
