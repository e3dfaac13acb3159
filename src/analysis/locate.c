/* llot_locate: where each cell, or each cell type, sits. */
#include "llot/analysis.h"

#include "analysis/maps.h"
#include "analysis/placement.h"
#include "import/annotations/annotations.h"

typedef struct location {
    placement placement;
    bool keep_uniform;
} location;

static llot_status locate_panel(const cell_rows *job, const task *task, size_t index, double *rows,
                                llot_error *error) {
    const location *location = job->context;
    panel *panel = sweep_panel(&job->sweep, task);
    TRY(panel_read(panel, index, error));
    const column_terms terms =
        probability_terms(job->sweep.coupling, panel, location->keep_uniform);
    placement_fill(&location->placement, job, task, &terms, index, rows);
    return LLOT_OK;
}

static void locate_shortlisted(void *context, const shortlist *list, void *scratch, void *rows) {
    const cell_rows *job = context;
    placement_fill_shortlist(&((const location *)job->context)->placement, job, list, scratch,
                             rows);
}

static llot_status locate_cells(llot_store *handle, const llot_options *options, llot_table *table,
                                llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    location location = {.keep_uniform = option_switch(options, OPTION_KEEP_UNIFORM)};
    cell_rows job = {.sweep.phase = "locating",
                     .cells = handle_names(handle, LLOT_CELLS),
                     .fill = locate_panel,
                     .context = &location};
    selection chosen;
    if (option_given(options, OPTION_IDS)) {
        TRY(lookup_names(handle, LLOT_CELLS, option_list(options, OPTION_IDS), &scratch, &chosen,
                         error));
        if (chosen.count == 0)
            return FAIL(error, LLOT_ERROR_USAGE, "--ids names no cell");
        job.chosen = &chosen;
    }
    TRY(placement_init(&location.placement, handle, options, &scratch, &job, error));
    if (!job.chosen &&
        shortlists_suit(&handle->run, job.sweep.coupling, options, location.placement.depth))
        job.fill_shortlist = locate_shortlisted;
    TRY(cell_rows_prepare(&job, handle, &scratch, error));
    return cell_rows_write(&job, table, error);
}

static llot_status locate_types(llot_store *handle, const llot_options *options, llot_table *table,
                                llot_error *error) {
    if (option_given(options, OPTION_IDS))
        return FAIL(error, LLOT_ERROR_USAGE,
                    "--by-label maps whole cell types, and takes no --ids");
    SCOPED_ARENA(scratch, &handle->run.budget);
    labels types;
    TRY(dataset_labels(&handle->run, &handle->dataset, SIDE_CELLS,
                       option_text(options, OPTION_LABELS), &scratch, &types, error));
    float *places =
        arena_alloc(&scratch, handle->coupling->spots, types.levels.count * sizeof(float));
    TRY(arena_check(&scratch, error));
    TRY(map_type_places(handle, &types, option_switch(options, OPTION_KEEP_UNIFORM),
                        option_switch(options, OPTION_EXACT), places, error));
    return map_write(handle, &types.levels, places, table, error);
}

llot_status llot_locate(llot_store *store, const llot_options *options, llot_table *table,
                        llot_error *error) {
    TRY(handle_require_coupling(store, error));
    if (store->coupling->uniform > 0 && !option_switch(options, OPTION_KEEP_UNIFORM))
        run_note(&store->run,
                 "leaving out the fit's uniform start, which --keep-uniform would count");
    return option_switch(options, OPTION_BY_LABEL) ? locate_types(store, options, table, error)
                                                   : locate_cells(store, options, table, error);
}
