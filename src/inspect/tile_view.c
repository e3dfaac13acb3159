/* llot_tile: one tile's statistics and values. */
#include "llot/inspect.h"

#include "inspect/tile_facts.h"
#include "query/column_terms.h"
#include "query/query.h"

#include <math.h>

typedef struct tile_view {
    llot_store *handle;
    bool of_costs;
    tile_facts facts;
    size_t first_row, spots, first_cell, cells;
    float *values; /* spots x cells, in store order. */
} tile_view;

static llot_status read_entries(tile_view *view, llot_error *error) {
    const coupling *coupling = view->handle->coupling;
    const size_t index = view->facts.panel, strip = view->facts.strip;
    TRY(query_load(view->handle, index, strip, error));
    panel *panel = &view->handle->cache.panel;
    const column_terms terms = coupling_terms(coupling, panel);
    for (size_t i = 0; i < view->spots; i++)
        for (size_t j = 0; j < view->cells; j++)
            view->values[i * view->cells + j] =
                entry_at(coupling, panel, &terms, view->first_row + i, j);
    return tile_describe(coupling, panel, index, strip, &view->facts, error);
}

/* For a coupling with both sides' potentials, which needs no more of the panel. */
static llot_status compute_entries(tile_view *view, llot_error *error) {
    SCOPED_ARENA(scratch, &view->handle->run.budget);
    size_t *spots = NEW(&scratch, size_t, view->spots), cells[PANEL_WIDTH];
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < view->spots; i++)
        spots[i] = view->handle->dataset.spot_at_row[view->first_row + i];
    for (size_t j = 0; j < view->cells; j++)
        cells[j] = view->first_cell + j;
    TRY(llot_read_coupling(view->handle, spots, view->spots, cells, view->cells, view->values,
                           error));
    tile_info *info = &view->facts.info;
    *info = (tile_info){.codec = "recomputed", .nonzeros = view->spots * view->cells};
    for (size_t at = 0; at < view->spots * view->cells; at++)
        info->mass += view->values[at];
    return LLOT_OK;
}

static llot_status compute_costs(void *context, const task *task, llot_error *error) {
    (void)task;
    const tile_view *view = context;
    SCOPED_ARENA(scratch, &view->handle->run.budget);
    panel panel;
    TRY(panel_init(&panel, view->handle->coupling, &scratch, error));
    TRY(panel_read_cost(&panel, view->facts.panel, error));
    for (size_t i = 0; i < view->spots; i++)
        memcpy(view->values + i * view->cells, panel.density + (view->first_row + i) * PANEL_WIDTH,
               view->cells * sizeof *view->values);
    return LLOT_OK;
}

/* On a worker, so that the costs do not depend on how many threads BLAS has. */
static llot_status read_costs(tile_view *view, llot_error *error) {
    llot_store *handle = view->handle;
    TRY(handle_require_coupling(handle, error));
    TRY(parts_read_factors(handle->coupling->parts, error));
    view->facts.info.codec = "recomputed";
    return pipeline_once(&handle->run, NULL, compute_costs, view, error);
}

static llot_status put_facts(const tile_view *view, json_t *object, llot_error *error) {
    double numbers[TILE_COLUMNS];
    tile_numbers(view->handle->coupling, &view->facts, numbers);
    for (tile_column column = 0; column < TILE_CODEC; column++) {
        if (view->of_costs &&
            (column == TILE_MASS || column == TILE_NONZEROS || column == TILE_ERROR))
            continue;
        TRY(json_put(object, tile_column_name(column),
                     tile_column_is_count(column) ? json_integer((json_int_t)numbers[column])
                                                  : json_finite(numbers[column]),
                     error));
    }
    return json_put(object, tile_column_name(TILE_CODEC), json_text(view->facts.info.codec), error);
}

static llot_status put_statistics(const tile_view *view, json_t *object, llot_error *error) {
    const size_t count = view->spots * view->cells;
    double least = INFINITY, most = -INFINITY, sum = 0;
    for (size_t k = 0; k < count; k++) {
        least = fmin(least, view->values[k]);
        most = fmax(most, view->values[k]);
        sum += view->values[k];
    }
    TRY(json_put(object, "spots", json_integer((json_int_t)view->spots), error));
    TRY(json_put(object, "cells", json_integer((json_int_t)view->cells), error));
    TRY(json_put(object, "min", json_finite(least), error));
    TRY(json_put(object, "max", json_finite(most), error));
    TRY(json_put(object, "mean", json_finite(sum / (double)count), error));
    return json_put(object, "sum", json_finite(sum), error);
}

static llot_status write_values(const tile_view *view, llot_table *table, llot_error *error) {
    llot_store *handle = view->handle;
    SCOPED_ARENA(scratch, &handle->run.budget);
    size_t *order = NEW(&scratch, size_t, view->spots);
    TRY(arena_check(&scratch, error));
    names spots = {0}, cells = {0};
    for (size_t spot = 0; spot < handle->coupling->spots; spot++) {
        const size_t row = handle->dataset.row_of_spot[spot];
        if (row < view->first_row || row >= view->first_row + view->spots)
            continue;
        order[spots.count] = row - view->first_row;
        TRY(add_name(&spots, &scratch, llot_store_name(handle, LLOT_SPOTS, spot), error));
    }
    for (size_t cell = view->first_cell; cell < view->first_cell + view->cells; cell++)
        TRY(add_name(&cells, &scratch, llot_store_name(handle, LLOT_CELLS, cell), error));
    const table_layout layout = {.row_title = "spot", .rows = &spots, .columns = &cells};
    TRY(table_begin(table, &layout, error));
    for (size_t i = 0; i < spots.count; i++)
        TRY(table_write_floats(table, view->values + order[i] * view->cells, error));
    return table_finish(table, error);
}

llot_status llot_tile(llot_store *store, size_t row, size_t column, const llot_options *options,
                      llot_table *values, char **json, llot_error *error) {
    TRY(handle_begin_query(store, error));
    const coupling *coupling = store->coupling;
    if (row >= coupling->strips || column >= coupling->panels)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has no tile %zu:%zu\n  rows run from 0 to %zu, and columns from 0 to %zu",
                    store->store->path, row, column, coupling->strips - 1, coupling->panels - 1);
    tile_view view = {.handle = store,
                      .of_costs = option_is(options, OPTION_MATRIX, "cost"),
                      .facts = {.strip = (uint32_t)row, .panel = (uint32_t)column},
                      .first_row = row * coupling->tile_rows,
                      .spots = block_length(coupling->spots, coupling->tile_rows, row),
                      .first_cell = column * PANEL_WIDTH,
                      .cells = block_length(coupling->cells, PANEL_WIDTH, column)};
    SCOPED_ARENA(scratch, &store->run.budget);
    view.values = arena_alloc(&scratch, view.spots, view.cells * sizeof(float));
    TRY(arena_check(&scratch, error));
    TRY(view.of_costs                    ? read_costs(&view, error)
        : coupling_has_pyramid(coupling) ? compute_entries(&view, error)
                                         : read_entries(&view, error));

    SCOPED_JSON(object, json_object());
    TRY(json_put(object, "matrix", json_text(option_text(options, OPTION_MATRIX)), error));
    TRY(put_facts(&view, object, error));
    TRY(put_statistics(&view, object, error));
    if (values)
        TRY(write_values(&view, values, error));
    return json_export(object, json, error);
}
