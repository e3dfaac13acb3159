/* llot_transfer: carries the spots' labels to the cells. */
#include "llot/analysis.h"

#include "analysis/values.h"
#include "import/annotations/annotations.h"
#include "query/cell_rows.h"
#include "query/column_terms.h"

#include <math.h>

/* The entropy weight at which a cosine fit's probabilities suit labels; see docs/places.md. */
#define LABEL_LAMBDA1 0.035

/* A label is better told by many fair matches than by a few close ones. So a sharp coupling is
 * first flattened to at least this entropy weight, which each square root of its densities doubles.
 */
#define FLAT_LAMBDA1 0.12
#define MOST_ROOTS 3

/* Places take one square root, and then this power. */
#define PLACES_SHARPNESS 2.5

/* More different numbers than these are measurements, and not clusters such as 7 or 7.1. */
#define MOST_NUMBERED_LABELS ((size_t)50)
#define MOST_FRACTIONAL_LABELS ((size_t)20)

enum { LABEL, CONFIDENCE, FIRST_PROBABILITY };

typedef struct transfer {
    labels labels;
    double *shares;   /* Each label's part of the spots' weight. */
    double sharpness; /* The power on the evidence; 1 keeps the coupling's own sums. */
    int roots;
    bool keep_uniform;
} transfer;

/* Adds weight * the roots of scale * `values` to a label's PANEL_WIDTH `sums`. */
static void add_roots(const transfer *transfer, const float *values, float scale, double weight,
                      double *restrict sums) {
    float flat[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        flat[j] = scale * values[j];
    for (int root = 0; root < transfer->roots; root++)
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            flat[j] = sqrtf(flat[j]);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        sums[j] += weight * flat[j];
}

/* `sums` is labels x PANEL_WIDTH. */
static void sum_by_label(const coupling *coupling, panel *panel, const transfer *transfer,
                         double *sums) {
    const column_terms terms = probability_terms(coupling, panel, transfer->keep_uniform);
    memset(sums, 0, transfer->labels.levels.count * PANEL_WIDTH * sizeof *sums);
    for (size_t row = 0; row < coupling->spots; row++) {
        const size_t label = transfer->labels.codes[coupling->dataset->spot_at_row[row]];
        if (transfer->roots > 0)
            add_roots(transfer, panel->density + row * PANEL_WIDTH, 1,
                      coupling->dataset->sides[SIDE_SPOTS].weight[row], sums + label * PANEL_WIDTH);
        else
            add_converted_row(coupling, panel, &terms, row, sums + label * PANEL_WIDTH);
    }
}

/* A flat coupling pulls every cell toward the commonest label. This raises the evidence, the ratio
 * of a label's mass to its share, to a power. */
static void sharpen(const transfer *transfer, double *masses) {
    const size_t count = transfer->labels.levels.count;
    double strongest = 0;
    for (size_t label = 0; label < count; label++) {
        masses[label] = masses[label] > 0 ? masses[label] / transfer->shares[label] : 0;
        strongest = fmax(strongest, masses[label]);
    }
    for (size_t label = 0; label < count && strongest > 0; label++)
        masses[label] =
            transfer->shares[label] * pow(masses[label] / strongest, transfer->sharpness);
}

/* `sums` are one cell's, PANEL_WIDTH apart. */
static void fill_row(const transfer *transfer, const double *sums, double *row) {
    const size_t count = transfer->labels.levels.count;
    double *probabilities = row + FIRST_PROBABILITY, total = 0;
    for (size_t label = 0; label < count; label++)
        probabilities[label] = sums[label * PANEL_WIDTH];
    if (transfer->sharpness > 1)
        sharpen(transfer, probabilities);
    for (size_t label = 0; label < count; label++)
        total += probabilities[label];
    size_t best = 0;
    for (size_t label = 0; label < count; label++) {
        probabilities[label] = total > 0 ? probabilities[label] / total : transfer->shares[label];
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
        fill_row(transfer, sums + j, rows + j * job->columns.count);
    return LLOT_OK;
}

static void label_shortlisted(void *context, const shortlist *list, void *scratch, void *rows) {
    const cell_rows *job = context;
    const transfer *transfer = job->context;
    const uint32_t *spot_at_row = job->handle->dataset.spot_at_row;
    double *sums = memset(scratch, 0, job->sweep.scratch_bytes);
    for (size_t i = 0; i < list->count; i++) {
        double *of_label = sums + transfer->labels.codes[spot_at_row[list->rows[i]]] * PANEL_WIDTH;
        const double weight = job->handle->dataset.sides[SIDE_SPOTS].weight[list->rows[i]];
        if (weight > 0)
            add_roots(transfer, list->probabilities + i * PANEL_WIDTH, (float)(1 / weight),
                      weight * list->stands_for[i], of_label);
    }
    for (size_t j = 0; j < list->width; j++)
        fill_row(transfer, sums + j, (double *)rows + j * job->columns.count);
}

static llot_status name_columns(cell_rows *job, const char *source, arena *arena,
                                llot_error *error) {
    static const char *const titles[] = {[LABEL] = "label", [CONFIDENCE] = "confidence"};
    TRY(add_name(&job->columns, arena, titles[LABEL], error));
    TRY(add_name(&job->columns, arena, titles[CONFIDENCE], error));
    for (size_t label = 0; label < job->vocabulary->count; label++) {
        const char *name = name_at(job->vocabulary, label);
        if (strcmp(name, titles[LABEL]) == 0 || strcmp(name, titles[CONFIDENCE]) == 0)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "--spot-labels %s: the label '%s' would give the result two columns of "
                        "that name\n  rename that label",
                        source, name);
        TRY(add_name(&job->columns, arena, name, error));
    }
    job->is_text = NEW(arena, bool, job->columns.count);
    TRY(arena_check(arena, error));
    job->is_text[LABEL] = true;
    return LLOT_OK;
}

static llot_status weigh_labels(transfer *transfer, const dataset *dataset, arena *arena,
                                llot_error *error) {
    const side *spots = &dataset->sides[SIDE_SPOTS];
    transfer->shares = NEW(arena, double, transfer->labels.levels.count);
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < spots->count; row++)
        transfer->shares[transfer->labels.codes[dataset->spot_at_row[row]]] += spots->weight[row];
    return LLOT_OK;
}

static void warn_of_numbers(const run *run, const char *source, const names *levels) {
    bool whole = true;
    for (size_t label = 0; label < levels->count; label++) {
        const char *text = name_at(levels, label);
        if (text[strspn(text, "0123456789+-.,eE")] != '\0' || !strpbrk(text, "0123456789"))
            return;
        whole &= !strpbrk(text, ".,");
    }
    if (levels->count > (whole ? MOST_NUMBERED_LABELS : MOST_FRACTIONAL_LABELS))
        run_warn(run,
                 "--spot-labels %s has %zu different numbers, and each becomes a category; to "
                 "carry them as numbers, use --spot-values",
                 source, levels->count);
}

static void choose_sharpness(const llot_store *handle, const llot_options *options,
                             transfer *transfer) {
    double lambda1 = json_number_at(handle->status, "lambda1");
    int roots = 0;
    for (; handle->coupling->model && lambda1 < FLAT_LAMBDA1 && roots < MOST_ROOTS; roots++)
        lambda1 *= 2;
    transfer->sharpness = 1;
    if (option_is(options, OPTION_REFINE, "no"))
        return;
    if (coupling_has_groups(handle->coupling)) {
        transfer->sharpness = PLACES_SHARPNESS;
        transfer->roots = 1;
        return;
    }
    if (lambda1 <= LABEL_LAMBDA1 || strcmp(json_text_at(handle->status, "cost"), "cosine") != 0)
        return;
    transfer->sharpness = lambda1 / LABEL_LAMBDA1;
    transfer->roots = roots;
    run_note(&handle->run,
             "sharpening the labels' evidence by a power of %.2g; --refine no gives the coupling's "
             "own sums",
             transfer->sharpness);
}

llot_status llot_transfer(llot_store *store, const llot_options *options, llot_table *table,
                          llot_error *error) {
    const char *source = option_text(options, OPTION_SPOT_LABELS);
    if ((source != NULL) == option_given(options, OPTION_SPOT_VALUES))
        return FAIL(error, LLOT_ERROR_USAGE,
                    "transfer needs either --spot-labels or --spot-values: a file, or a column of "
                    "the spatial file");
    TRY(handle_require_coupling(store, error));
    if (!source)
        return values_to_cells(store, options, table, error);
    SCOPED_ARENA(scratch, &store->run.budget);
    transfer transfer = {.keep_uniform = option_switch(options, OPTION_KEEP_UNIFORM)};
    TRY(dataset_labels(&store->run, &store->dataset, SIDE_SPOTS, source, &scratch, &transfer.labels,
                       error));
    warn_of_numbers(&store->run, source, &transfer.labels.levels);
    TRY(weigh_labels(&transfer, &store->dataset, &scratch, error));
    choose_sharpness(store, options, &transfer);
    cell_rows job = {
        .sweep = {.phase = "transferring",
                  .scratch_bytes = transfer.labels.levels.count * PANEL_WIDTH * sizeof(double)},
        .cells = handle_names(store, LLOT_CELLS),
        .vocabulary = &transfer.labels.levels,
        .fill = label_panel,
        .context = &transfer,
    };
    TRY(coupling_places(&store->run, store->coupling, &scratch, &job.sweep.coupling, error));
    if (shortlists_suit(&store->run, job.sweep.coupling, options, 0))
        job.fill_shortlist = label_shortlisted;
    TRY(name_columns(&job, source, &scratch, error));
    TRY(cell_rows_prepare(&job, store, &scratch, error));
    return cell_rows_write(&job, table, error);
}
