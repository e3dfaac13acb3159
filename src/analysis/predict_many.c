#include "analysis/predict_many.h"

#include "model/predictor.h"
#include "query/band_file.h"

#include <cblas.h>

#define FEWEST_VALUES 2.5e8
#define ROWS_PER_TASK ((size_t)256)

typedef struct streaming {
    llot_store *handle;
    llot_table *table;
    const band_file *scores; /* Each spot's, as they are and then smoothed. */
    size_t genes;
    float *weighted; /* genes x the file's columns. */
    float *offsets, lowest;
    float *inputs; /* For each worker: rows of scores, and a stage. */
    float *values; /* For each slot. */
} streaming;

static size_t slot_bytes(size_t genes) {
    return ROWS_PER_TASK * genes * sizeof(float);
}

static size_t input_floats(size_t columns) {
    return ROWS_PER_TASK * (columns + PANEL_WIDTH);
}

bool predict_many_suits(const llot_store *handle, size_t genes) {
    const model *model = handle->coupling->model;
    const size_t columns = model ? 2 * score_count(&model->states) : 0;
    return model && genes > 2 * columns &&
           (double)genes * (double)handle->coupling->spots >= FEWEST_VALUES &&
           genes * columns * sizeof(float) + pipeline_slots(1) * slot_bytes(genes) <
               budget_spare(&handle->run.budget) / 3 * 2;
}

static llot_status write_scores(llot_store *handle, const llot_options *options, band_file *file,
                                llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    model *model = handle->coupling->model;
    const states *states = &model->states;
    const size_t spots = handle->coupling->spots, scores = score_count(states);
    TRY(model_read_rest(model, error));
    size_t width = PANEL_WIDTH;
    while (width > 1 && 2 * spots * width * sizeof(float) > budget_spare(scratch.budget) / 4 * 3)
        width /= 2;
    float *values = NEW(&scratch, float, spots *width), *spare = NEW(&scratch, float, spots *width);
    float *packed = NEW(&scratch, float, score_panels(states) * packed_loadings(width));
    float *unit = NEW(&scratch, float, scores),
          *stage = NEW(&scratch, float, band_file_stage_size(width));
    TRY(arena_check(&scratch, error));
    TRY(band_file_open(file, handle, options, 2 * scores, width, error));
    for (size_t band = 0; band < scores / width; band++) {
        for (size_t k = 0; k < width; k++) {
            unit[band * width + k] = 1;
            pack_loadings(states, unit, LINE_AND_STATES, k, width, packed);
            unit[band * width + k] = 0;
        }
        TRY(scores_times(&handle->run, model, packed, width, values, error));
        TRY(band_file_put(file, band, values, width, stage, error));
        TRY(model_smooth(&handle->run, model, width, &values, &spare, error));
        TRY(band_file_put(file, scores / width + band, values, width, stage, error));
    }
    return LLOT_OK;
}

static llot_status weigh_loadings(streaming *job, const selection *genes, expression_scale scale,
                                  llot_error *error) {
    run *run = &job->handle->run;
    model *model = job->handle->coupling->model;
    const size_t scores = score_count(&model->states);
    const size_t batch = predictor_capacity(run, model, false);
    for (size_t first = 0; first < genes->count; first += batch) {
        SCOPED_ARENA(scratch, &run->budget);
        predictor made;
        TRY(predictor_new(run, model, genes->indices + first, smaller(batch, genes->count - first),
                          scale, &scratch, &made, error));
        for (size_t g = 0; g < made.count; g++) {
            const float *row = made.loadings + g * loading_floats(model),
                        *weights = made.genes[g].weights;
            float *out = job->weighted + (first + g) * 2 * scores;
            mix_loadings(&model->states, row, weights, out);
            mix_loadings(&model->states, row, weights + SOURCES, out + scores);
            job->offsets[first + g] = made.genes[g].offset;
        }
        job->lowest = made.lowest;
    }
    return LLOT_OK;
}

static size_t rows_of(const streaming *job, const task *task) {
    return block_length(job->scores->rows, ROWS_PER_TASK, task->item);
}

static llot_status multiply_rows(void *context, const task *task, llot_error *error) {
    const streaming *job = context;
    const size_t columns = job->scores->columns, rows = rows_of(job, task), genes = job->genes;
    float *scores = job->inputs + task->worker * input_floats(columns);
    float *restrict values = job->values + task->slot * ROWS_PER_TASK * genes;
    const float lowest = job->lowest, *restrict offsets = job->offsets;
    TRY(band_file_read(job->scores, task->item * ROWS_PER_TASK, rows,
                       scores + ROWS_PER_TASK * columns, scores, error));
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)rows, (int)genes, (int)columns, 1,
                scores, (int)columns, job->weighted, (int)columns, 0, values, (int)genes);
    for (size_t i = 0; i < rows; i++, values += genes) {
        for (size_t g = 0; g < genes; g++) {
            const float value = values[g] + offsets[g];
            values[g] = value > lowest ? value : lowest;
        }
    }
    return LLOT_OK;
}

static llot_status write_rows(void *context, const task *task, llot_error *error) {
    const streaming *job = context;
    for (size_t i = 0; i < rows_of(job, task); i++)
        TRY(table_write_floats(job->table,
                               job->values + (task->slot * ROWS_PER_TASK + i) * job->genes, error));
    return LLOT_OK;
}

llot_status predict_many(llot_store *handle, const llot_options *options, const selection *genes,
                         const table_layout *layout, llot_table *table, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    SCOPED_BAND_FILE(scores);
    TRY(write_scores(handle, options, &scores, error));
    streaming job = {handle,
                     table,
                     &scores,
                     genes->count,
                     NEW(&scratch, float, genes->count *scores.columns),
                     .offsets = NEW(&scratch, float, genes->count)};
    TRY(arena_check(&scratch, error));
    TRY(weigh_loadings(&job, genes, scale_asked(options), error));
    const size_t workers = pipeline_workers(
        &handle->run, input_floats(scores.columns) * sizeof(float), slot_bytes(job.genes));
    job.inputs = NEW(&scratch, float, workers *input_floats(scores.columns));
    job.values = arena_alloc(&scratch, pipeline_slots(workers), slot_bytes(job.genes));
    TRY(arena_check(&scratch, error));
    const pass pass = {.phase = "predicting",
                       .unit = "spots",
                       .units_per_item = ROWS_PER_TASK,
                       .items = blocks_of(scores.rows, ROWS_PER_TASK),
                       .workers = workers,
                       .reduce_on_caller = table_needs_caller(table),
                       .context = &job,
                       .map = multiply_rows,
                       .reduce = write_rows};
    TRY(table_begin(table, layout, error));
    TRY(pipeline_run(&handle->run, &pass, error));
    return table_finish(table, error);
}
