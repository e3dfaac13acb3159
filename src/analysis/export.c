/* The coupling is read by cells and written by spots, so both kinds of export go through a
 * temporary file, and each reads the coupling only once. */
#include "llot/analysis.h"

#include "formats/files/output_file.h"
#include "query/band_file.h"
#include "query/column_terms.h"
#include "query/ranking.h"
#include "query/search/shortlist.h"
#include "query/sweep.h"

#define PHASE "exporting"
#define SCAN_ENTRIES (32 * KIB)
#define LARGEST_GATHER (512 * MIB)

/* The coupling's entries, or each cell's probabilities over the spots. */
typedef struct exported {
    const coupling *matrix;
    bool of_places;
} exported;

static column_terms terms_of(exported what, const panel *panel) {
    return what.of_places ? probability_terms(what.matrix, panel, false)
                          : coupling_terms(what.matrix, panel);
}

typedef struct full_export {
    exported what;
    sweep sweep;
    const band_file *bands;
} full_export;

static llot_status spill_panel(void *context, const task *task, llot_error *error) {
    const full_export *job = context;
    const coupling *coupling = job->sweep.coupling;
    panel *panel = sweep_panel(&job->sweep, task);
    TRY(panel_read(panel, task->item, error));
    const column_terms terms = terms_of(job->what, panel);
    const float *entries = convert_rows(coupling, panel, &terms, 0, coupling->spots);
    return band_file_put(job->bands, task->item, entries, PANEL_WIDTH,
                         sweep_scratch(&job->sweep, task), error);
}

static llot_status export_all(llot_store *handle, exported what, const llot_options *options,
                              const table_layout *layout, llot_table *table, llot_error *error) {
    SCOPED_BAND_FILE(bands);
    TRY(band_file_open(&bands, handle, options, handle->coupling->cells, PANEL_WIDTH, error));
    SCOPED_ARENA(scratch, &handle->run.budget);
    full_export job = {
        .what = what,
        .sweep = {.phase = PHASE,
                  .coupling = what.matrix,
                  .items = handle->coupling->panels,
                  .scratch_bytes = band_file_stage_size(PANEL_WIDTH) * sizeof(float)},
        .bands = &bands};
    TRY(sweep_prepare(&job.sweep, handle, &scratch, error));
    TRY(sweep_run(&job.sweep, &job, spill_panel, NULL, error));
    arena_free(&scratch);
    return band_file_write_table(&bands, layout, table, error);
}

typedef struct top_export {
    llot_store *handle;
    exported what;
    sweep sweep;
    size_t depth;
    const scratch_file *file; /* cells x depth of `ranked`. */
    size_t *starts;           /* Where each spot's entries begin among all, and where they end. */
} top_export;

static llot_status rank_panel(void *context, const task *task, llot_error *error) {
    const top_export *job = context;
    const coupling *coupling = job->sweep.coupling;
    panel *panel = sweep_panel(&job->sweep, task);
    TRY(panel_read(panel, task->item, error));
    const column_terms terms = terms_of(job->what, panel);
    ranking best;
    ranking_start(&best, job->depth, sweep_result(&job->sweep, task));
    for (size_t first = 0; first < coupling->spots; first += BLOCK_ROWS) {
        const size_t count = smaller(BLOCK_ROWS, coupling->spots - first);
        ranking_offer(&best, convert_rows(coupling, panel, &terms, first, count),
                      coupling->dataset->spot_at_row + first, count);
    }
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        ranking_sort(&best, j);
    return scratch_file_write(job->file, task->item * ranking_bytes(job->depth), best.entries,
                              panel->width * job->depth * sizeof(ranked), error);
}

static void count_by_spot(const top_export *job, const ranked *entries, size_t cells) {
    for (size_t k = 0; k < cells * job->depth; k++)
        job->starts[entries[k].spot + 1] += entries[k].value > 0;
}

static llot_status count_entries(void *context, const task *task, llot_error *error) {
    (void)error;
    const top_export *job = context;
    count_by_spot(job, sweep_result(&job->sweep, task), PANEL_WIDTH);
    return LLOT_OK;
}

static void rank_shortlisted(void *context, const shortlist *list, void *scratch, void *results) {
    (void)scratch;
    const top_export *job = context;
    ranking best;
    ranking_start(&best, job->depth, results);
    ranking_offer_rows(&best, list->probabilities, list->rows, job->handle->dataset.spot_at_row,
                       list->count);
    for (size_t j = 0; j < list->width; j++) {
        ranked *entries = ranking_sort(&best, j);
        for (size_t k = 0; k < job->depth && !job->what.of_places; k++)
            entries[k].value *= (float)list->mass[j];
    }
}

static llot_status keep_ranked(void *context, size_t first, size_t count, const void *entries,
                               llot_error *error) {
    const top_export *job = context;
    count_by_spot(job, entries, count);
    return scratch_file_write(job->file, first * job->depth * sizeof(ranked), entries,
                              count * job->depth * sizeof(ranked), error);
}

static llot_status rank_all_cells(top_export *job, const llot_options *options, llot_error *error) {
    const coupling *coupling = job->what.matrix;
    SCOPED_ARENA(scratch, &job->handle->run.budget);
    job->sweep = (sweep){.phase = PHASE,
                         .coupling = coupling,
                         .items = coupling->panels,
                         .result_bytes = ranking_bytes(job->depth)};
    if (shortlists_suit(&job->handle->run, coupling, options, job->depth)) {
        TRY(shortlist_run(&job->handle->run, coupling,
                          &(shortlist_pass){PHASE, job->depth, 0, job->depth * sizeof(ranked), job,
                                            rank_shortlisted, keep_ranked},
                          error));
    } else {
        TRY(sweep_prepare(&job->sweep, job->handle, &scratch, error));
        TRY(sweep_run(&job->sweep, job, rank_panel, count_entries, error));
    }
    for (size_t spot = 0; spot < coupling->spots; spot++)
        job->starts[spot + 1] += job->starts[spot];
    return LLOT_OK;
}

/* The entries of the spots from `first` up to `end`, as compressed rows. */
typedef struct spot_rows {
    size_t first, end;
    size_t *filled; /* For each of those spots. */
    uint32_t *cells;
    float *values;
} spot_rows;

static size_t row_start(const top_export *job, const spot_rows *rows, size_t spot) {
    return job->starts[spot] - job->starts[rows->first];
}

static llot_status gather_rows(const top_export *job, const spot_rows *rows, ranked *buffer,
                               llot_error *error) {
    const size_t total = job->handle->coupling->cells * job->depth;
    for (size_t done = 0; done < total; done += SCAN_ENTRIES) {
        const size_t count = smaller(SCAN_ENTRIES, total - done);
        TRY(run_poll(&job->handle->run, error));
        TRY(scratch_file_read(job->file, done * sizeof *buffer, buffer, count * sizeof *buffer,
                              error));
        for (size_t k = 0; k < count; k++) {
            const size_t spot = buffer[k].spot;
            if (spot < rows->first || spot >= rows->end || !(buffer[k].value > 0))
                continue;
            const size_t at = row_start(job, rows, spot) + rows->filled[spot - rows->first]++;
            rows->cells[at] = (uint32_t)((done + k) / job->depth);
            rows->values[at] = buffer[k].value;
        }
    }
    return LLOT_OK;
}

/* Writes as many rows from `*next` on as there is room for, with one scan of the file. */
static llot_status write_some_rows(const top_export *job, size_t *next, llot_table *table,
                                   llot_error *error) {
    llot_store *handle = job->handle;
    const size_t spots = handle->coupling->spots;
    const size_t room = smaller(budget_spare(&handle->run.budget) / 2, LARGEST_GATHER);
    spot_rows rows = {.first = *next, .end = *next + 1};
    while (rows.end < spots && row_start(job, &rows, rows.end + 1) * sizeof(ranked) <= room)
        rows.end++;
    SCOPED_ARENA(scratch, &handle->run.budget);
    rows.filled = NEW(&scratch, size_t, rows.end - rows.first);
    rows.cells = NEW(&scratch, uint32_t, row_start(job, &rows, rows.end));
    rows.values = NEW(&scratch, float, row_start(job, &rows, rows.end));
    ranked *buffer = NEW(&scratch, ranked, SCAN_ENTRIES);
    TRY(arena_check(&scratch, error));
    TRY(gather_rows(job, &rows, buffer, error));
    for (size_t spot = rows.first; spot < rows.end; spot++) {
        const size_t at = row_start(job, &rows, spot);
        TRY(table_write_sparse(table, rows.cells + at, rows.values + at,
                               rows.filled[spot - rows.first], error));
        TRY(handle_row_written(handle, spot, spots, error));
    }
    *next = rows.end;
    return LLOT_OK;
}

static llot_status export_top(llot_store *handle, exported what, const llot_options *options,
                              size_t depth, const table_layout *layout, llot_table *table,
                              llot_error *error) {
    const coupling *coupling = handle->coupling;
    SCOPED_SCRATCH_FILE(file);
    TRY(scratch_file_open(&file, options, coupling->cells * depth * sizeof(ranked), error));
    SCOPED_ARENA(scratch, &handle->run.budget);
    top_export job = {.handle = handle,
                      .what = what,
                      .depth = depth,
                      .file = &file,
                      .starts = NEW(&scratch, size_t, coupling->spots + 1)};
    TRY(arena_check(&scratch, error));
    TRY(rank_all_cells(&job, options, error));
    TRY(table_begin(table, layout, error));
    for (size_t next = 0; next < coupling->spots;)
        TRY(write_some_rows(&job, &next, table, error));
    return table_finish(table, error);
}

static bool has_sparse_format(const llot_table *table) {
    const char *path = table_path(table);
    return path && (has_extension(path, ".mtx") || has_extension(path, ".h5ad"));
}

llot_status llot_export(llot_store *store, const llot_options *options, llot_table *table,
                        llot_error *error) {
    const bool of_places = option_is(options, OPTION_OF, "places");
    if (option_given(options, OPTION_OF) && !of_places &&
        !option_is(options, OPTION_OF, "coupling"))
        return FAIL(error, LLOT_ERROR_USAGE, "export writes --of coupling or --of places, not %s",
                    option_text(options, OPTION_OF));
    TRY(handle_require_coupling(store, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    exported what = {store->coupling, of_places};
    if (of_places)
        TRY(coupling_places(&store->run, store->coupling, &scratch, &what.matrix, error));
    const size_t depth = option_count(options, OPTION_TOP, SIZE_MAX);
    const bool cut = depth < store->coupling->spots;
    table_layout layout = handle_spot_layout(store, handle_names(store, LLOT_CELLS));
    layout.sparse = cut || has_sparse_format(table);
    return cut ? export_top(store, what, options, depth, &layout, table, error)
               : export_all(store, what, options, &layout, table, error);
}
