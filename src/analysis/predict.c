/* llot_predict: any gene at every spot. */
#include "llot/analysis.h"

#include "analysis/cell_types/by_type.h"
#include "analysis/gene_facts.h"
#include "analysis/predict_many.h"
#include "analysis/quality.h"
#include "analysis/values.h"
#include "model/predictor.h"
#include "query/band_file.h"

#include <math.h>

typedef struct prediction {
    llot_store *handle;
    selection genes;
    expression_scale scale;
    bool plain;
    double interval; /* The share of measurements that it is to hold; 0 for none. */
    size_t per_gene; /* Columns. */
    table_layout layout;
} prediction;

/* As few batches as there is room for, and those of even size. */
static size_t genes_per_batch(const prediction *job) {
    const llot_store *handle = job->handle;
    const size_t room = job->plain ? coupling_mean_capacity(&handle->run, handle->coupling)
                                   : coupling_predict_capacity(&handle->run, handle->coupling);
    const size_t capacity = job->interval > 0 ? larger(1, room / 2) : room;
    return blocks_of(job->genes.count, blocks_of(job->genes.count, capacity));
}

static llot_status name_bounds(const selection *genes, arena *arena, names *columns,
                               llot_error *error) {
    static const char *const endings[] = {"", "_lower", "_upper"};
    for (size_t k = 0; k < genes->count * COUNT_OF(endings); k++) {
        char *name = arena_printf(arena, "%s%s", name_at(&genes->names, k / COUNT_OF(endings)),
                                  endings[k % COUNT_OF(endings)]);
        TRY(arena_check(arena, error));
        TRY(add_name(columns, arena, name, error));
        arena_release(arena, name);
    }
    return LLOT_OK;
}

/* Fills spots x 3 count `out` with each value and its two bounds. */
static llot_status predict_bounds(const prediction *job, const uint32_t *genes, size_t count,
                                  float *out, llot_error *error) {
    run *run = &job->handle->run;
    model *model = job->handle->coupling->model;
    const size_t spots = job->handle->coupling->spots;
    SCOPED_ARENA(scratch, &run->budget);
    predictor made;
    float *values = NEW(&scratch, float, spots *count);
    TRY(predictor_new(run, model, genes, count, job->scale, &scratch, &made, error));
    TRY(predictor_values(run, &made, values, error));
    const float below = fminf(stacking_error(&model->stacking, (1 - job->interval) / 2), 0);
    const float above = fmaxf(stacking_error(&model->stacking, (1 + job->interval) / 2), 0);
    for (size_t at = 0; at < spots * count; at++, out += 3) {
        const gene_predictor *gene = &made.genes[at % count];
        const float deviation = gene->spread > 0 ? (values[at] - gene->mean) / gene->spread : 0;
        const float scale = gene->spread * error_scale(gene->accuracy, gene->level, deviation);
        out[0] = values[at];
        out[1] = fmaxf(values[at] + below * scale, made.lowest);
        out[2] = values[at] + above * scale;
    }
    return LLOT_OK;
}

/* `*means` is spots x the columns of `count` genes, in store order. */
static llot_status predict_batch(const prediction *job, size_t first, size_t count, arena *arena,
                                 float **means, llot_error *error) {
    llot_store *handle = job->handle;
    const uint32_t *genes = job->genes.indices + first;
    *means = arena_alloc(arena, handle->coupling->spots, count * job->per_gene * sizeof(float));
    TRY(arena_check(arena, error));
    if (job->interval > 0)
        return predict_bounds(job, genes, count, *means, error);
    return job->plain ? coupling_mean(&handle->run, handle->coupling, genes, count, job->scale,
                                      true, *means, error)
                      : coupling_predict(&handle->run, handle->coupling, genes, count, job->scale,
                                         *means, error);
}

static llot_status ask_for_bounds(prediction *job, arena *arena, names *columns,
                                  llot_error *error) {
    if (job->plain || job->scale != SCALE_NORMALIZED)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "--interval is calibrated for the default --mean and --scale alone");
    TRY(require_model(job->handle, "--interval", error));
    job->per_gene = 3;
    job->layout.columns = columns;
    return name_bounds(&job->genes, arena, columns, error);
}

static llot_status predict_at_once(const prediction *job, llot_table *table, llot_error *error) {
    llot_store *handle = job->handle;
    const size_t spots = handle->coupling->spots, genes = job->genes.count;
    SCOPED_ARENA(scratch, &handle->run.budget);
    const size_t rows_per_look = 1 + KIB / genes; /* At the clock, which is slower than a row. */
    float *means;
    TRY(predict_batch(job, 0, genes, &scratch, &means, error));
    TRY(table_begin(table, &job->layout, error));
    for (size_t spot = 0; spot < spots; spot++) {
        TRY(table_write_floats(
            table, means + handle->dataset.row_of_spot[spot] * genes * job->per_gene, error));
        if (spot % rows_per_look == 0 || spot + 1 == spots)
            TRY(handle_row_written(handle, spot, spots, error));
    }
    return table_finish(table, error);
}

static llot_status put_batch(const prediction *job, const band_file *bands, size_t batch,
                             llot_error *error) {
    const size_t width = bands->band_width / job->per_gene,
                 count = block_length(job->genes.count, width, batch);
    SCOPED_ARENA(scratch, &job->handle->run.budget);
    float *means;
    TRY(predict_batch(job, batch * width, count, &scratch, &means, error));
    float *stage = NEW(&scratch, float, band_file_stage_size(bands->band_width));
    TRY(arena_check(&scratch, error));
    return band_file_put(bands, batch, means, count * job->per_gene, stage, error);
}

static llot_status predict_in_batches(const prediction *job, const llot_options *options,
                                      size_t width, llot_table *table, llot_error *error) {
    const size_t batches = blocks_of(job->genes.count, width);
    SCOPED_BAND_FILE(bands);
    TRY(band_file_open(&bands, job->handle, options, job->layout.columns->count,
                       width * job->per_gene, error));
    run_note(&job->handle->run, "predicting %zu genes in %zu batches, through a file in %s",
             job->genes.count, batches, bands.file.root);
    for (size_t batch = 0; batch < batches; batch++)
        TRY(put_batch(job, &bands, batch, error));
    return band_file_write_table(&bands, &job->layout, table, error);
}

llot_status llot_predict(llot_store *store, const llot_options *options, llot_table *table,
                         llot_error *error) {
    TRY(handle_require_coupling(store, error));
    if (option_given(options, OPTION_CELL_VALUES))
        return values_to_spots(store, options, table, error);
    SCOPED_ARENA(scratch, &store->run.budget);
    prediction job = {
        .handle = store,
        .scale = scale_asked(options),
        .plain = option_is(options, OPTION_MEAN, "plain"),
        .interval = option_number(options, OPTION_INTERVAL, 0),
        .per_gene = 1,
    };
    TRY(choose_genes(store, options, &scratch, &job.genes, error));
    if (!option_given(options, OPTION_MAX_Q) &&
        (option_given(options, OPTION_GENES) || option_given(options, OPTION_GENES_FILE)))
        warn_of_noise(store, &job.genes);
    if (option_switch(options, OPTION_BY_TYPE) && job.interval > 0)
        return FAIL(error, LLOT_ERROR_USAGE, "--by-type gives no --interval");
    if (option_switch(options, OPTION_BY_TYPE))
        return predict_by_type(store, options, &job.genes, table, error);
    if (option_given(options, OPTION_LABELS) || option_given(options, OPTION_CELL_BATCHES))
        return FAIL(error, LLOT_ERROR_USAGE, "--labels and --cell-batches need --by-type");
    job.layout = handle_spot_layout(store, &job.genes.names);
    names bounds = {0};
    if (job.interval > 0)
        TRY(ask_for_bounds(&job, &scratch, &bounds, error));
    if (table_keeps_facts(table))
        TRY(add_gene_facts(store, &job.genes, store->coupling->model && !job.plain, &scratch,
                           &job.layout, error));
    if (job.interval == 0 && !job.plain && predict_many_suits(store, job.genes.count))
        return predict_many(store, options, &job.genes, &job.layout, table, error);
    const size_t width = genes_per_batch(&job);
    return width == job.genes.count ? predict_at_once(&job, table, error)
                                    : predict_in_batches(&job, options, width, table, error);
}
