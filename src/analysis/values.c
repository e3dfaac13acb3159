#include "analysis/values.h"

#include "import/annotations/annotations.h"
#include "query/cell_rows.h"
#include "query/column_terms.h"

#include <math.h>

/* The powers of a value that are summed. All three are 0 where it is missing. */
enum { KNOWN, VALUE, SQUARE, POWERS };
enum { MEAN, SPREAD, COLUMNS };

/* Values are summed as standard scores, so that their squares neither cancel nor overflow. */
typedef struct carried {
    size_t count;
    double *scores; /* In input order; NaN if missing. */
    double centre, unit;
    names columns;
    bool keep_uniform;
} carried;

static void standardize(carried *values) {
    double known = 0, farthest = 0, squares = 0, *scores = values->scores;
    for (size_t i = 0; i < values->count; i++)
        if (!isnan(scores[i]))
            values->centre += (scores[i] - values->centre) / ++known;
    for (size_t i = 0; i < values->count; i++)
        farthest = fmax(farthest, fabs(scores[i] - values->centre));
    for (size_t i = 0; i < values->count && farthest > 0; i++)
        squares += isnan(scores[i]) ? 0 : pow((scores[i] - values->centre) / farthest, 2);
    values->unit = farthest * sqrt(squares / known);
    for (size_t i = 0; i < values->count; i++)
        scores[i] = (scores[i] - values->centre) / (values->unit > 0 ? values->unit : 1);
}

static llot_status read_values(llot_store *handle, side_id side, const char *source, arena *arena,
                               carried *values, llot_error *error) {
    named_values read;
    TRY(dataset_values(&handle->run, &handle->dataset, side, source, arena, &read, error));
    *values = (carried){.count = handle->dataset.sides[side].count, .scores = read.numbers};
    standardize(values);
    const char *spread = arena_printf(arena, "%s_sd", read.name);
    TRY(arena_check(arena, error));
    TRY(add_name(&values->columns, arena, read.name, error));
    return add_name(&values->columns, arena, spread, error);
}

/* Both are NaN where no probability falls on a known value. */
static void fill_row(const carried *values, double known, double sum, double squares, double *row) {
    const double mean = known > 0 ? sum / known : NAN;
    row[MEAN] = values->centre + values->unit * mean;
    row[SPREAD] = known > 0 ? values->unit * sqrt(fmax(squares / known - mean * mean, 0)) : NAN;
}

typedef struct panel_sums {
    double of[POWERS][PANEL_WIDTH];
} panel_sums;

static void add_spot(const cell_rows *job, size_t row, double stands_for,
                     const float *probabilities, panel_sums *sums) {
    const double score =
        ((const carried *)job->context)->scores[job->handle->dataset.spot_at_row[row]];
    if (isnan(score))
        return;
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        const double mass = stands_for * probabilities[j];
        sums->of[KNOWN][j] += mass;
        sums->of[VALUE][j] += mass * score;
        sums->of[SQUARE][j] += mass * score * score;
    }
}

static void fill_rows(const carried *values, const panel_sums *sums, size_t width, double *rows) {
    for (size_t j = 0; j < width; j++)
        fill_row(values, sums->of[KNOWN][j], sums->of[VALUE][j], sums->of[SQUARE][j],
                 rows + j * COLUMNS);
}

static llot_status carry_panel(const cell_rows *job, const task *task, size_t index, double *rows,
                               llot_error *error) {
    const carried *values = job->context;
    const coupling *places = job->sweep.coupling;
    panel *panel = sweep_panel(&job->sweep, task);
    TRY(panel_read(panel, index, error));
    const column_terms terms = probability_terms(places, panel, values->keep_uniform);
    panel_sums sums = {0};
    for (size_t row = 0; row < places->spots; row++)
        add_spot(job, row, 1, convert_rows(places, panel, &terms, row, 1), &sums);
    fill_rows(values, &sums, panel->width, rows);
    return LLOT_OK;
}

static void carry_shortlisted(void *context, const shortlist *list, void *scratch, void *rows) {
    (void)scratch;
    const cell_rows *job = context;
    panel_sums sums = {0};
    for (size_t i = 0; i < list->count; i++)
        add_spot(job, list->rows[i], list->stands_for[i], list->probabilities + i * PANEL_WIDTH,
                 &sums);
    fill_rows(job->context, &sums, list->width, rows);
}

llot_status values_to_cells(llot_store *handle, const llot_options *options, llot_table *table,
                            llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    carried values;
    TRY(read_values(handle, SIDE_SPOTS, option_text(options, OPTION_SPOT_VALUES), &scratch, &values,
                    error));
    values.keep_uniform = option_switch(options, OPTION_KEEP_UNIFORM);
    bool is_text[COLUMNS] = {false};
    cell_rows job = {.sweep.phase = "transferring",
                     .cells = handle_names(handle, LLOT_CELLS),
                     .columns = values.columns,
                     .is_text = is_text,
                     .precise = true,
                     .fill = carry_panel,
                     .context = &values};
    TRY(coupling_places(&handle->run, handle->coupling, &scratch, &job.sweep.coupling, error));
    if (shortlists_suit(&handle->run, job.sweep.coupling, options, 0))
        job.fill_shortlist = carry_shortlisted;
    TRY(cell_rows_prepare(&job, handle, &scratch, error));
    return cell_rows_write(&job, table, error);
}

static llot_status supply_powers(void *context, size_t worker, size_t panel, float *powers,
                                 llot_error *error) {
    (void)worker;
    (void)error;
    const carried *values = context;
    memset(powers, 0, PANEL_WIDTH * POWERS * sizeof *powers);
    for (size_t j = 0; j < block_length(values->count, PANEL_WIDTH, panel); j++, powers += POWERS) {
        const float score = (float)values->scores[panel * PANEL_WIDTH + j];
        if (isnan(score))
            continue;
        powers[KNOWN] = 1;
        powers[VALUE] = score;
        powers[SQUARE] = score * score;
    }
    return LLOT_OK;
}

static llot_status refuse_gene_options(const llot_options *options, llot_error *error) {
    static const struct {
        option_id id;
        const char *name;
    } of_genes[] = {{OPTION_GENES, "genes"},
                    {OPTION_GENES_FILE, "genes-file"},
                    {OPTION_MIN_ACCURACY, "min-accuracy"},
                    {OPTION_MAX_Q, "max-q"},
                    {OPTION_INTERVAL, "interval"},
                    {OPTION_MEAN, "mean"},
                    {OPTION_SCALE, "scale"},
                    {OPTION_BY_TYPE, "by-type"},
                    {OPTION_LABELS, "labels"},
                    {OPTION_CELL_BATCHES, "cell-batches"}};
    for (size_t k = 0; k < COUNT_OF(of_genes); k++)
        if (option_given(options, of_genes[k].id))
            return FAIL(error, LLOT_ERROR_USAGE,
                        "--cell-values predicts no genes, and takes no --%s", of_genes[k].name);
    return LLOT_OK;
}

llot_status values_to_spots(llot_store *handle, const llot_options *options, llot_table *table,
                            llot_error *error) {
    TRY(refuse_gene_options(options, error));
    SCOPED_ARENA(scratch, &handle->run.budget);
    const coupling *coupling = handle->coupling;
    carried values;
    TRY(read_values(handle, SIDE_CELLS, option_text(options, OPTION_CELL_VALUES), &scratch, &values,
                    error));
    float *means = NEW(&scratch, float, coupling->spots *POWERS);
    TRY(arena_check(&scratch, error));
    const values_to_average request = {
        .phase = "predicting",
        .columns = POWERS,
        .values = supply_powers,
        .context = &values,
        .workers = pipeline_workers(&handle->run, coupling_average_bytes(coupling, POWERS), 0),
        .by_states = coupling_is_large(coupling)};
    TRY(coupling_average(&handle->run, coupling, &request, means, error));
    table_layout layout = handle_spot_layout(handle, &values.columns);
    layout.precise = true;
    TRY(table_begin(table, &layout, error));
    for (size_t spot = 0; spot < coupling->spots; spot++) {
        const float *sums = means + (size_t)handle->dataset.row_of_spot[spot] * POWERS;
        double row[COLUMNS];
        fill_row(&values, sums[KNOWN], sums[VALUE], sums[SQUARE], row);
        TRY(table_write(table, row, NULL, error));
        TRY(handle_row_written(handle, spot, coupling->spots, error));
    }
    return table_finish(table, error);
}
