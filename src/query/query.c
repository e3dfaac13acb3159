#include "query/query.h"

#include "coupling/entries.h"
#include "llot/inspect.h"
#include "query/column_terms.h"
#include "query/sweep.h"

#include <string.h>

/* Reads at least the strips that are `wanted`, and marks those that it did read. */
static llot_status read_strips(const coupling *coupling, panel *panel, size_t index,
                               const bool *wanted, bool *read, llot_error *error) {
    if (!coupling->stored || !memchr(wanted, false, coupling->strips)) {
        TRY(panel_read(panel, index, error));
        memset(read, true, coupling->strips);
        return LLOT_OK;
    }
    for (size_t strip = 0; strip < coupling->strips; strip++) {
        if (!wanted[strip])
            continue;
        TRY(panel_read_strip(panel, index, strip, error));
        read[strip] = true;
    }
    return LLOT_OK;
}

static llot_status open_cache(llot_store *handle, llot_error *error) {
    panel_cache *cache = &handle->cache;
    if (cache->has_strip)
        return LLOT_OK;
    arena_free(&cache->arena); /* What a failed attempt left. */
    TRY(panel_init(&cache->panel, handle->coupling, &cache->arena, error));
    cache->has_strip = NEW(&cache->arena, bool, handle->coupling->strips);
    return arena_check(&cache->arena, error);
}

typedef struct cache_fill {
    llot_store *handle;
    const bool *missing;
} cache_fill;

static llot_status fill_cache(void *context, const task *task, llot_error *error) {
    (void)task;
    const cache_fill *job = context;
    panel_cache *cache = &job->handle->cache;
    return read_strips(job->handle->coupling, &cache->panel, cache->index, job->missing,
                       cache->has_strip, error);
}

/* Clears the strips in `wanted` that the cache has already. */
static llot_status load_strips(llot_store *handle, size_t index, bool *wanted, llot_error *error) {
    TRY(open_cache(handle, error));
    panel_cache *cache = &handle->cache;
    const size_t strips = handle->coupling->strips;
    if (cache->index != index)
        memset(cache->has_strip, false, strips);
    cache->index = index;
    for (size_t strip = 0; strip < strips; strip++)
        wanted[strip] = wanted[strip] && !cache->has_strip[strip];
    if (!memchr(wanted, true, strips))
        return LLOT_OK;
    /* On a worker, whose arithmetic is that of every other read: one BLAS thread, no denormals. */
    cache_fill job = {handle, wanted};
    const llot_status status = pipeline_once(&handle->run, NULL, fill_cache, &job, error);
    if (status != LLOT_OK)
        memset(cache->has_strip, false, strips);
    return status;
}

llot_status query_load(llot_store *handle, size_t index, size_t strip, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    bool *wanted = NEW(&scratch, bool, handle->coupling->strips);
    TRY(arena_check(&scratch, error));
    for (size_t s = 0; s < handle->coupling->strips; s++)
        wanted[s] = strip == ALL_STRIPS || s == strip;
    return load_strips(handle, index, wanted, error);
}

typedef struct block_query {
    const coupling *coupling;
    sweep sweep;
    size_t spot_count, cell_count;
    uint32_t *rows; /* Of the spots that were asked for. */
    bool *strips;   /* Those that hold any of the rows. */
    cell_groups groups;
    float *values;
} block_query;

static void copy_group(const block_query *query, const panel *panel, size_t group) {
    const column_terms terms = coupling_terms(query->coupling, panel);
    const cell_groups *groups = &query->groups;
    for (size_t i = 0; i < query->spot_count; i++) {
        float *row = query->values + i * query->cell_count;
        for (size_t k = groups->starts[group]; k < groups->starts[group + 1]; k++)
            row[groups->cells[k].position] =
                entry_at(query->coupling, panel, &terms, query->rows[i],
                         groups->cells[k].cell % PANEL_WIDTH);
    }
}

static llot_status answer_group(void *context, const task *task, llot_error *error) {
    const block_query *query = context;
    panel *panel = sweep_panel(&query->sweep, task);
    TRY(read_strips(query->coupling, panel, group_panel(&query->groups, task->item), query->strips,
                    sweep_scratch(&query->sweep, task), error));
    copy_group(query, panel, task->item);
    return LLOT_OK;
}

typedef struct entry_query {
    size_t cell_count;
    cell_groups spots, cells; /* Of `spots`, only the order is used. */
    float *values;
} entry_query;

static void copy_entries(void *context, const entry_block *block) {
    const entry_query *query = context;
    const cell_groups *cells = &query->cells;
    for (size_t i = 0; i < block->rows; i++) {
        float *row =
            query->values + query->spots.cells[block->first + i].position * query->cell_count;
        for (size_t k = cells->starts[block->place]; k < cells->starts[block->place + 1]; k++) {
            const size_t j = cells->cells[k].cell % PANEL_WIDTH;
            row[cells->cells[k].position] =
                block->spot_weight[i] * (block->cell_mass[j] * block->density[i * PANEL_WIDTH + j]);
        }
    }
}

/* For a coupling with both sides' potentials. */
static llot_status compute_entries(llot_store *handle, const size_t *spots, size_t spot_count,
                                   const size_t *cells, entry_query *query, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    TRY(group_by_panel(spots, spot_count, &scratch, &query->spots, error));
    TRY(group_by_panel(cells, query->cell_count, &scratch, &query->cells, error));
    size_t *rising = NEW(&scratch, size_t, spot_count);
    size_t *panels = NEW(&scratch, size_t, query->cells.count);
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < spot_count; i++)
        rising[i] = query->spots.cells[i].cell;
    for (size_t group = 0; group < query->cells.count; group++)
        panels[group] = group_panel(&query->cells, group);
    const entry_request request = {.phase =
                                       spot_count > 1 && query->cells.count > 1 ? "reading" : NULL,
                                   .model = handle->coupling->model,
                                   .cell_mass = handle->coupling->parts->problem.cell_weight,
                                   .spots = rising,
                                   .panels = panels,
                                   .spot_count = spot_count,
                                   .panel_count = query->cells.count,
                                   .context = query,
                                   .visit = copy_entries};
    return entries_visit(&handle->run, &request, error);
}

static llot_status check_indices(const llot_store *handle, const size_t *indices, size_t count,
                                 size_t limit, const char *noun, llot_error *error) {
    for (size_t k = 0; k < count; k++) {
        const size_t index = indices ? indices[k] : k;
        if (index >= limit)
            return FAIL(error, LLOT_ERROR_INPUT, "%s has no %s %zu\n  indices run from 0 to %zu",
                        handle->store->path, noun, index, limit - 1);
    }
    return LLOT_OK;
}

static llot_status find_rows(block_query *query, const size_t *spots, arena *arena,
                             llot_error *error) {
    const coupling *coupling = query->coupling;
    query->rows = NEW(arena, uint32_t, query->spot_count);
    query->strips = NEW(arena, bool, coupling->strips);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < query->spot_count; i++) {
        query->rows[i] = coupling->dataset->row_of_spot[spots ? spots[i] : i];
        query->strips[query->rows[i] / coupling->tile_rows] = true;
    }
    return LLOT_OK;
}

llot_status llot_read_coupling(llot_store *store, const size_t *spots, size_t spot_count,
                               const size_t *cells, size_t cell_count, float *values,
                               llot_error *error) {
    TRY(handle_begin_query(store, error));
    const coupling *coupling = store->coupling;
    TRY(check_indices(store, spots, spot_count, coupling->spots, "spot", error));
    TRY(check_indices(store, cells, cell_count, coupling->cells, "cell", error));
    if (spot_count == 0 || cell_count == 0)
        return LLOT_OK;
    if (coupling_has_pyramid(coupling))
        return compute_entries(store, spots, spot_count, cells,
                               &(entry_query){.cell_count = cell_count, .values = values}, error);
    SCOPED_ARENA(scratch, &store->run.budget);
    block_query query = {
        .coupling = coupling, .spot_count = spot_count, .cell_count = cell_count, .values = values};
    TRY(find_rows(&query, spots, &scratch, error));
    TRY(group_by_panel(cells, cell_count, &scratch, &query.groups, error));
    if (query.groups.count == 1) {
        TRY(load_strips(store, group_panel(&query.groups, 0), query.strips, error));
        copy_group(&query, &store->cache.panel, 0);
        return LLOT_OK;
    }
    TRY(handle_require_coupling(store, error));
    /* A stored strip is read too fast, and too often, for progress to be of use. */
    const bool brief = coupling->stored && spot_count == 1;
    query.sweep = (sweep){.phase = brief ? NULL : "reading",
                          .items = query.groups.count,
                          .scratch_bytes = coupling->strips};
    TRY(sweep_prepare(&query.sweep, store, &scratch, error));
    return sweep_run(&query.sweep, &query, answer_group, NULL, error);
}
