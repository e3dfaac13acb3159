/* A column is the gene's mean over those of the type's cells that the coupling puts at the spot.
 * Where it puts few, those at the neighbours speak, and failing them, those in the whole tissue. */
#include "analysis/cell_types/by_type.h"

#include "analysis/cell_types/typed_cells.h"
#include "analysis/maps.h"
#include "base/batch_progress.h"
#include "query/band_file.h"

#include <math.h>

/* What all of a spot's neighbours, and the whole tissue, count for beside the spot itself. */
#define NEIGHBOURS_WEIGHT 0.5F
#define TISSUE_WEIGHT 0.02F

/* Wider bands would only need larger buffers. */
#define WIDEST_BAND ((size_t)2048)

typedef struct typed_prediction {
    llot_store *handle;
    const selection *genes;
    expression_scale scale;
    typed_cells cells;
    size_t types;
    float *masses; /* spots x types, in store order: the coupling's on each type. */
} typed_prediction;

typedef struct cell_reader {
    expression_reader *asked, *linear; /* The second only if there are batches. */
    float *values, *linear_values;     /* PANEL_WIDTH x the band's genes. */
} cell_reader;

/* Some consecutive columns. Column c is gene c / types in type c % types. */
typedef struct band {
    const typed_prediction *job;
    size_t first, width;
    size_t first_gene, gene_count;
    double *batch_factors; /* genes x batches, if there are batches. */
    cell_reader *readers;  /* For each worker. */
} band;

static bool has_batches(const typed_prediction *job) {
    return job->cells.batches.levels.count > 1;
}

/* A factor divides the linear value. If the value asked for differs, it is its logarithm. */
static float without_batch(const band *band, const cell_reader *reader, size_t cell, size_t gene) {
    const size_t at = cell % PANEL_WIDTH * band->gene_count + gene;
    if (!has_batches(band->job))
        return reader->values[at];
    const double *factors = band->batch_factors + gene * band->job->cells.batches.levels.count;
    const float linear = reader->linear_values[at];
    const float corrected = (float)(linear / factors[batch_of(&band->job->cells.batches, cell)]);
    return linear == reader->values[at] ? corrected
           : linear > 0                 ? log1pf(corrected)
                                        : reader->values[at];
}

static llot_status spread_by_type(void *context, size_t worker, size_t panel, float *values,
                                  llot_error *error) {
    const band *band = context;
    const typed_prediction *job = band->job;
    const cell_reader *reader = &band->readers[worker];
    TRY(expression_read(reader->asked, panel, reader->values, error));
    if (has_batches(job))
        TRY(expression_read(reader->linear, panel, reader->linear_values, error));
    memset(values, 0, PANEL_WIDTH * band->width * sizeof *values);
    for (size_t j = 0; j < block_length(job->handle->coupling->cells, PANEL_WIDTH, panel); j++) {
        const size_t cell = panel * PANEL_WIDTH + j, type = job->cells.types.codes[cell];
        for (size_t gene = 0; gene < band->gene_count && type != NO_LABEL; gene++) {
            const size_t column = (band->first_gene + gene) * job->types + type;
            if (column >= band->first && column < band->first + band->width)
                values[j * band->width + column - band->first] =
                    without_batch(band, reader, cell, gene);
        }
    }
    return LLOT_OK;
}

static size_t reader_bytes(const typed_prediction *job, size_t width) {
    const llot_store *handle = job->handle;
    return coupling_average_bytes(handle->coupling, width) +
           2 * (expression_reader_bytes(&handle->dataset, SIDE_CELLS) +
                PANEL_WIDTH * (width / job->types + 2) * sizeof(float));
}

static llot_status reader_init(const band *band, arena *arena, cell_reader *reader,
                               llot_error *error) {
    const typed_prediction *job = band->job;
    const uint32_t *genes = job->genes->indices + band->first_gene;
    reader->values = NEW(arena, float, PANEL_WIDTH * band->gene_count);
    reader->linear_values = NEW(arena, float, PANEL_WIDTH * band->gene_count);
    if (has_batches(job))
        TRY(expression_reader_new(&job->handle->dataset, SIDE_CELLS, genes, band->gene_count,
                                  SCALE_LINEAR, arena, &reader->linear, error));
    return expression_reader_new(&job->handle->dataset, SIDE_CELLS, genes, band->gene_count,
                                 job->scale, arena, &reader->asked, error);
}

/* Spots x width `sums`, in store order: each column's mean, times the mass on its type. */
static llot_status sum_band(band *band, float *sums, llot_error *error) {
    const typed_prediction *job = band->job;
    run *run = &job->handle->run;
    SCOPED_ARENA(scratch, &run->budget);
    band->batch_factors = NEW(&scratch, double, band->gene_count * job->cells.batches.levels.count);
    TRY(arena_check(&scratch, error));
    if (has_batches(job))
        TRY(typed_cells_batch_factors(job->handle, &job->cells,
                                      job->genes->indices + band->first_gene, band->gene_count,
                                      band->batch_factors, error));
    const size_t workers = pipeline_workers(run, reader_bytes(job, band->width), 0);
    band->readers = NEW(&scratch, cell_reader, workers);
    TRY(arena_check(&scratch, error));
    for (size_t w = 0; w < workers; w++)
        TRY(reader_init(band, &scratch, &band->readers[w], error));
    const values_to_average request = {.phase = "predicting by type",
                                       .columns = band->width,
                                       .values = spread_by_type,
                                       .context = band,
                                       .workers = workers,
                                       .without_uniform = true,
                                       .by_states = coupling_goes_by_states(job->handle->coupling)};
    return coupling_average(run, job->handle->coupling, &request, sums, error);
}

/* A spot's own value in one column of a matrix, plus its neighbours' mean, with their weight. */
static double pooled(const graph *graph, size_t row, const float *column, size_t stride) {
    double sum = 0, weight = 0;
    for (size_t link = graph->starts[row]; link < graph->starts[row + 1]; link++) {
        sum += graph->weights[link] * column[graph->neighbours[link] * stride];
        weight += graph->weights[link];
    }
    return column[row * stride] + (weight > 0 ? NEIGHBOURS_WEIGHT * sum / weight : 0);
}

/* `tissue` has room for two rows. A type that the coupling places nowhere gets NaN. */
static void divide_band(const band *band, const float *sums, double *tissue, float *means) {
    const typed_prediction *job = band->job;
    const graph *graph = &job->handle->dataset.graph;
    const size_t spots = job->handle->coupling->spots, width = band->width, types = job->types;
    const double weight = TISSUE_WEIGHT / (double)spots;
    for (size_t row = 0; row < spots; row++)
        for (size_t k = 0; k < width; k++) {
            tissue[k] += weight * sums[row * width + k];
            tissue[width + k] += weight * job->masses[row * types + (band->first + k) % types];
        }
    for (size_t row = 0; row < spots; row++)
        for (size_t k = 0; k < width; k++) {
            const double mass = tissue[width + k] +
                                pooled(graph, row, job->masses + (band->first + k) % types, types);
            const double sum = tissue[k] + pooled(graph, row, sums + k, width);
            means[row * width + k] = mass > 0 ? (float)(sum / mass) : NAN;
        }
}

static llot_status put_band(const typed_prediction *job, const band_file *bands, size_t index,
                            llot_error *error) {
    const size_t first = index * bands->band_width;
    const size_t width = block_length(bands->columns, bands->band_width, index);
    band band = {.job = job, .first = first, .width = width, .first_gene = first / job->types};
    band.gene_count = blocks_of(first + width, job->types) - band.first_gene;
    SCOPED_ARENA(scratch, &job->handle->run.budget);
    float *sums = arena_alloc(&scratch, bands->rows, width * sizeof(float));
    TRY(arena_check(&scratch, error));
    TRY(sum_band(&band, sums, error));
    float *means = arena_alloc(&scratch, bands->rows, width * sizeof(float));
    float *stage = NEW(&scratch, float, band_file_stage_size(bands->band_width));
    double *tissue = NEW(&scratch, double, 2 * width);
    TRY(arena_check(&scratch, error));
    divide_band(&band, sums, tissue, means);
    return band_file_put(bands, index, means, width, stage, error);
}

static llot_status put_bands(const typed_prediction *job, const band_file *bands,
                             llot_error *error) {
    const size_t columns = bands->columns, width = bands->band_width;
    SCOPED_BATCH_PROGRESS(progress, &job->handle->run, "predicting by type", columns, "columns");
    for (size_t index = 0; index < blocks_of(columns, width); index++) {
        batch_progress_next(&progress, index * width, block_length(columns, width, index));
        TRY(put_band(job, bands, index, error));
    }
    return LLOT_OK;
}

/* A band's two matrices may have half of what one worker leaves of the budget. */
static size_t band_width(const typed_prediction *job, size_t columns) {
    const run *run = &job->handle->run;
    const size_t spare = budget_spare(&run->budget);
    const size_t room = (spare - smaller(spare, reader_bytes(job, 0))) / 2;
    const size_t per_column = (2 * job->handle->coupling->spots + 6 * PANEL_WIDTH) * sizeof(float);
    const size_t most = (run->memory_given ? room : smaller(room, GIB)) / per_column;
    return larger(1, smaller(columns, smaller(most, WIDEST_BAND)));
}

static llot_status name_columns(const typed_prediction *job, arena *arena, names *columns,
                                llot_error *error) {
    for (size_t column = 0; column < job->genes->count * job->types; column++) {
        char *title = arena_printf(arena, "%s:%s", name_at(&job->genes->names, column / job->types),
                                   name_at(&job->cells.types.levels, column % job->types));
        TRY(arena_check(arena, error));
        TRY(add_name(columns, arena, title, error));
        arena_release(arena, title);
    }
    return LLOT_OK;
}

llot_status predict_by_type(llot_store *handle, const llot_options *options, const selection *genes,
                            llot_table *table, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    typed_prediction job = {.handle = handle, .genes = genes, .scale = scale_asked(options)};
    TRY(typed_cells_read(handle, options, &scratch, &job.cells, error));
    job.types = job.cells.types.levels.count;
    names columns = {0};
    TRY(name_columns(&job, &scratch, &columns, error));
    job.masses = arena_alloc(&scratch, handle->coupling->spots, job.types * sizeof(float));
    TRY(arena_check(&scratch, error));
    TRY(map_type_masses(handle, &job.cells.types, false, false, job.masses, error));

    const size_t width = band_width(&job, columns.count);
    SCOPED_BAND_FILE(bands);
    TRY(band_file_open(&bands, handle, options, columns.count, width, error));
    TRY(put_bands(&job, &bands, error));
    arena_release(&scratch, job.masses);
    const table_layout layout = handle_spot_layout(handle, &columns);
    return band_file_write_table(&bands, &layout, table, error);
}
