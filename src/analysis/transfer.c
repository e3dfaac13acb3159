#include "llot/analysis.h"

#include "analysis/cell_rows.h"
#include "analysis/entries.h"

enum { LABEL, CONFIDENCE, FIRST_PROBABILITY };

typedef struct transfer {
    labels labels;
    bool keep_uniform;
} transfer;

/* `sums` is labels x PANEL_WIDTH. */
static void sum_by_label(const coupling *coupling, panel *panel, const transfer *transfer,
                         double *sums) {
    const column_terms terms = probability_terms(coupling, panel, transfer->keep_uniform);
    memset(sums, 0, transfer->labels.levels.count * PANEL_WIDTH * sizeof *sums);
    for (size_t row = 0; row < coupling->spots; row++) {
        const size_t label = transfer->labels.codes[coupling->dataset->spot_at_row[row]];
        add_converted_row(coupling, panel, &terms, row, sums + label * PANEL_WIDTH);
    }
}

/* `sums` are one cell's, PANEL_WIDTH apart. */
static void fill_row(const double *sums, size_t count, double *row) {
    double total = 0;
    for (size_t label = 0; label < count; label++)
        total += sums[label * PANEL_WIDTH];
    double *probabilities = row + FIRST_PROBABILITY;
    size_t best = 0;
    for (size_t label = 0; label < count; label++) {
        probabilities[label] = total > 0 ? sums[label * PANEL_WIDTH] / total : 1 / (double)count;
        if (probabilities[label] > probabilities[best])
            best = label;
    }
    row[LABEL] = (double)best;
    row[CONFIDENCE] = probabilities[best];
}

static llot_status label_panel(const cell_rows *job, const task *task, size_t index, double *rows,
                               llot_error *error) {
    const transfer *transfer = job->context;
    panel *panel = sweep_panel(&job->sweep, task);
    double *sums = sweep_scratch(&job->sweep, task);
    TRY(panel_read(panel, index, error));
    sum_by_label(job->sweep.coupling, panel, transfer, sums);
    for (size_t j = 0; j < panel->width; j++)
        fill_row(sums + j, transfer->labels.levels.count, rows + j * job->columns.count);
    return LLOT_OK;
}

static llot_status name_columns(cell_rows *job, arena *arena, llot_error *error) {
    TRY(add_name(&job->columns, arena, "label", error));
    TRY(add_name(&job->columns, arena, "confidence", error));
    for (size_t label = 0; label < job->vocabulary->count; label++)
        TRY(add_name(&job->columns, arena, name_at(job->vocabulary, label), error));
    job->is_text = NEW(arena, bool, job->columns.count);
    TRY(arena_check(arena, error));
    job->is_text[LABEL] = true;
    return LLOT_OK;
}

llot_status llot_transfer(llot_store *store, const llot_options *options, llot_table *table,
                          llot_error *error) {
    const char *source = option_text(options, OPTION_SPOT_LABELS);
    if (!source)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "transfer needs --spot-labels: a file, or a column of the spatial file");
    TRY(handle_require_coupling(store, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    transfer transfer = {.keep_uniform = option_switch(options, OPTION_KEEP_UNIFORM)};
    TRY(dataset_labels(&store->run, &store->dataset, SIDE_SPOTS, source, &scratch, &transfer.labels,
                       error));
    cell_rows job = {
        .sweep = {.phase = "transferring",
                  .scratch_bytes = transfer.labels.levels.count * PANEL_WIDTH * sizeof(double)},
        .cells = handle_names(store, LLOT_CELLS),
        .vocabulary = &transfer.labels.levels,
        .fill = label_panel,
        .context = &transfer,
    };
    TRY(name_columns(&job, &scratch, error));
    TRY(cell_rows_prepare(&job, store, &scratch, error));
    return cell_rows_write(&job, table, error);
}
