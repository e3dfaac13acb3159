#include "model/predictor.h"

#include "dataset/diffusion.h"
#include "model/spot_records.h"

#include <math.h>
#include <string.h>

#define SMOOTHED_PER_TASK ((size_t)65536) /* Values. */

void predict_on_probes(const model *model, const float *loadings, size_t stride, size_t count,
                       float *work, float *values) {
    const states *states = &model->states;
    float *packed = work, *scores = work + score_panels(states) * SCORE_PANEL;
    for (size_t k = 0; k < count; k++)
        pack_loadings(states, loadings + k * stride, LINE_AND_STATES, k, PANEL_WIDTH, packed);
    for (size_t first = 0; first < model->shape.probes; first += PANEL_WIDTH) {
        states_score(states, spot_block_at(states, model->probes, first), scores);
        multiply_scores(states, scores, packed, PANEL_WIDTH, values + first * PANEL_WIDTH);
    }
}

static size_t describing_floats(const model *model) {
    return (2 * score_panels(&model->states) + blocks_of(model->shape.probes, PANEL_WIDTH)) *
           SCORE_PANEL;
}

/* `evidence` is the gene's evidence_weight. `work` has room for one row of loadings. */
static gene_predictor describe_gene(const model *model, const float *row, gene_traits traits,
                                    float evidence, float *work) {
    const states *states = &model->states;
    const float *extras = row + score_count(states);
    gene_predictor gene = {.spread = extras[LOADING_SPREAD]};
    double means[SOURCES] = {0}; /* Over the tissue. */
    for (size_t source = 0; source < SOURCES; source++) {
        float alone[SOURCES] = {0};
        alone[source] = 1;
        mix_loadings(states, row, alone, work);
        for (size_t k = 0; k < score_count(states); k++)
            means[source] += (double)model->mean_scores[k] * work[k];
    }
    gene.level = traits.level = gene.spread > 0 ? extras[LOADING_MEAN] / gene.spread : 0;
    gene.mean = gene.offset = extras[LOADING_MEAN] + gene.spread * (float)means[SOURCE_STATES];
    gene.accuracy = evidence * stacking_accuracy(&model->stacking, traits, model->stacking.noise);
    stacking_weights(&model->stacking, traits, gene.weights);
    for (size_t part = 0; part < PARTS; part++) {
        gene.weights[part] *= evidence * gene.spread;
        gene.offset -= gene.weights[part] * (float)means[part % SOURCES];
    }
    return gene;
}

typedef struct describing {
    const predictor *predictor;
    const uint32_t *genes;
    float *work; /* For each worker. */
} describing;

static llot_status describe_genes(void *context, const task *task, llot_error *error) {
    (void)error;
    const describing *job = context;
    const model *model = job->predictor->model;
    const size_t first = task->item * PANEL_WIDTH, stride = loading_floats(model);
    const size_t count = block_length(job->predictor->count, PANEL_WIDTH, task->item);
    const float *rows = job->predictor->loadings + first * stride;
    float *work = job->work + task->worker * describing_floats(model);
    float *values = work + 2 * score_panels(&model->states) * SCORE_PANEL;
    gene_traits traits[PANEL_WIDTH] = {0};
    predict_on_probes(model, rows, stride, count, work, values);
    measure_traits(&model->probe_edges, model->shape.probes, values, traits);
    for (size_t k = 0; k < count; k++) {
        const float evidence =
            evidence_weight(model_evidence(model, job->genes[first + k]).p_value);
        job->predictor->genes[first + k] =
            describe_gene(model, rows + k * stride, traits[k], evidence, work);
    }
    return LLOT_OK;
}

llot_status predictor_new(run *run, model *model, const uint32_t *genes, size_t count,
                          expression_scale scale, arena *arena, predictor *predictor,
                          llot_error *error) {
    TRY(model_read_rest(model, error));
    *predictor = (struct predictor){model, count, NEW(arena, float, count *loading_floats(model)),
                                    NEW(arena, gene_predictor, count),
                                    model->dataset->sides[SIDE_CELLS].smallest < 0 ? -INFINITY : 0};
    TRY(arena_check(arena, error));
    TRY(loadings_find(run, model, genes, count, scale, predictor->loadings, error));
    SCOPED_ARENA(scratch, &run->budget);
    const size_t items = blocks_of(count, PANEL_WIDTH);
    const size_t workers =
        smaller(items, pipeline_workers(run, describing_floats(model) * sizeof(float), 0));
    describing job = {predictor, genes, NEW(&scratch, float, workers *describing_floats(model))};
    TRY(arena_check(&scratch, error));
    const pass pass = {.items = items, .workers = workers, .context = &job, .map = describe_genes};
    return pipeline_run(run, &pass, error);
}

typedef struct multiplying {
    const model *model;
    const float *packed;
    size_t columns; /* Of each output; `packed` has those of all outputs, side by side. */
    size_t outputs;
    float *values[2];
} multiplying;

static void multiply_block(void *context, size_t first, size_t rows, spot_reader *reader,
                           void *scratch) {
    const multiplying *job = context;
    const states *states = &job->model->states;
    const float *products = scratch;
    states_score(states, reader->spots, reader->scores);
    multiply_scores(states, reader->scores, job->packed, job->outputs * job->columns, scratch);
    for (size_t i = 0; i < rows; i++) {
        const size_t row = job->model->dataset->row_of_spot[first + i];
        for (size_t output = 0; output < job->outputs; output++, products += job->columns)
            memcpy(job->values[output] + row * job->columns, products,
                   job->columns * sizeof *products);
    }
}

static llot_status multiply_all(run *run, multiplying job, llot_error *error) {
    const spot_pass pass = {.phase = "predicting",
                            .scratch_bytes =
                                PANEL_WIDTH * job.outputs * job.columns * sizeof(float),
                            .context = &job,
                            .visit = multiply_block};
    return spot_pass_run(run, job.model, &pass, error);
}

llot_status scores_times(run *run, const model *model, const float *packed, size_t columns,
                         float *values, llot_error *error) {
    return multiply_all(run, (multiplying){model, packed, columns, 1, {values}}, error);
}

typedef struct smoothing {
    const model *model;
    size_t columns, rows;
    const float *from;
    float *to;
} smoothing;

static llot_status smooth_rows(void *context, const task *task, llot_error *error) {
    (void)error;
    const smoothing *job = context;
    const dataset *data = job->model->dataset;
    diffuse(&data->graph, job->model->moves, task->item * job->rows,
            block_length(data->sides[SIDE_SPOTS].count, job->rows, task->item), job->columns,
            job->from, job->to);
    return LLOT_OK;
}

llot_status model_smooth(run *run, const model *model, size_t columns, float **values,
                         float **spare, llot_error *error) {
    for (size_t step = 0; step < model->smoothing; step++) {
        smoothing job = {model, columns, 1 + SMOOTHED_PER_TASK / (columns + 1), *values, *spare};
        const pass pass = {.items = blocks_of(model->dataset->sides[SIDE_SPOTS].count, job.rows),
                           .workers = run->threads,
                           .context = &job,
                           .map = smooth_rows};
        TRY(pipeline_run(run, &pass, error));
        *spare = *values;
        *values = job.to;
    }
    return LLOT_OK;
}

llot_status predictor_values(run *run, const predictor *predictor, float *values,
                             llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const model *model = predictor->model;
    const size_t count = predictor->count, spots = model->dataset->sides[SIDE_SPOTS].count;
    float *packed = NEW(&scratch, float, score_panels(&model->states) * packed_loadings(2 * count));
    float *smooth = NEW(&scratch, float, spots *count), *spare = NEW(&scratch, float, spots *count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < count; k++) {
        const float *row = predictor->loadings + k * loading_floats(model),
                    *weights = predictor->genes[k].weights;
        pack_loadings(&model->states, row, weights, k, 2 * count, packed);
        pack_loadings(&model->states, row, weights + SOURCES, count + k, 2 * count, packed);
    }
    TRY(multiply_all(run, (multiplying){model, packed, count, 2, {values, smooth}}, error));
    TRY(model_smooth(run, model, count, &smooth, &spare, error));
    for (size_t row = 0; row < spots; row++, values += count, smooth += count) {
        for (size_t k = 0; k < count; k++) {
            const float value = predictor->genes[k].offset + values[k] + smooth[k];
            values[k] = value > predictor->lowest ? value : predictor->lowest;
        }
    }
    return LLOT_OK;
}

size_t predictor_capacity(const run *run, const model *model, bool with_values) {
    const dataset *data = model->dataset;
    const size_t spots = data->sides[SIDE_SPOTS].count, spare = budget_spare(&run->budget);
    const size_t unread = model->moves ? 0
                                       : data->graph.starts[spots] +
                                             2 * (model->shape.pool + model->shape.probes) *
                                                 (model->shape.rank + model->shape.groups + 8);
    const size_t fixed = (unread + describing_floats(model)) * sizeof(float) +
                         loadings_bytes(model) + spot_reader_bytes(model) + spare / 8;
    const size_t each =
        ((with_values ? 3 * spots : 0) + 3 * loading_floats(model) + 2 * PANEL_WIDTH) *
            sizeof(float) +
        loadings_gene_bytes(model);
    const size_t room = spare - smaller(spare, fixed);
    return larger(1, (run->memory_given ? room : smaller(room, GIB)) / each);
}
