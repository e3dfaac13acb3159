#include "model/loadings.h"

#include "dataset/records.h"

#include <math.h>
#include <string.h>

#define LOADINGS_KIND MODEL_KIND "/loadings"

/* A block of cells, decoded. */
typedef struct sparse_block {
    size_t starts[PANEL_WIDTH + 1];
    uint32_t *columns;
    float *values;
} sparse_block;

typedef struct summing {
    const model *model;
    size_t genes;
    expression_reader **readers;
    sparse_block *slots;
    size_t next_in_pool;
    double *sums;            /* states x genes, or NULL if only the evidence is wanted. */
    double *squares;         /* For each gene. */
    double *mass;            /* Of each state. */
    float *slopes;           /* genes x rank. */
    const association *test; /* NULL unless the genes are to be tested. */
    gene_moments *moments;
} summing;

static size_t slot_entries(const model *model, size_t genes) {
    /* An entry takes at least two bytes as it is stored. */
    return smaller(PANEL_WIDTH * genes, model->dataset->sides[SIDE_CELLS].unpacked_bytes / 2);
}

static size_t slot_bytes(const model *model, size_t genes) {
    return slot_entries(model, genes) * (sizeof(uint32_t) + sizeof(float)) + KIB;
}

size_t loadings_bytes(const model *model) {
    return expression_reader_bytes(model->dataset, SIDE_CELLS) +
           2 * PANEL_WIDTH * loading_floats(model) * sizeof(float);
}

size_t loadings_gene_bytes(const model *model) {
    return (model->states.count + 1 + pipeline_slots(1) * PANEL_WIDTH) * sizeof(double) +
           model->states.rank * sizeof(float);
}

static llot_status decode_block(void *context, const task *task, llot_error *error) {
    const summing *job = context;
    expression_reader *reader = job->readers[task->worker];
    sparse_block *block = &job->slots[task->slot];
    TRY(expression_seek(reader, task->item, error));
    for (size_t j = 0, at = 0; j < PANEL_WIDTH; block->starts[++j] = at) {
        const sparse_row row = expression_next_row(reader);
        memcpy(block->columns + at, row.columns, row.count * sizeof *row.columns);
        memcpy(block->values + at, row.values, row.count * sizeof *row.values);
        at += row.count;
    }
    return LLOT_OK;
}

static void add_slopes(const summing *job, const sparse_block *block, size_t j, size_t in_pool) {
    const size_t rank = job->model->states.rank;
    const float *restrict per_unit = job->model->pool_slopes + in_pool * rank;
    for (size_t at = block->starts[j]; at < block->starts[j + 1]; at++) {
        float *restrict slopes = job->slopes + block->columns[at] * rank;
        const float value = block->values[at];
        for (size_t k = 0; k < rank; k++)
            slopes[k] += value * per_unit[k];
        if (job->test)
            association_add(&job->test->cells[in_pool], value, &job->moments[block->columns[at]]);
    }
}

static void add_to_state(const summing *job, const sparse_block *block, size_t j, size_t cell) {
    const model *model = job->model;
    const double weight = cell_prior(model, cell);
    double *sums = job->sums + model->cell_state[cell] * job->genes;
    job->mass[model->cell_state[cell]] += weight;
    for (size_t at = block->starts[j]; at < block->starts[j + 1]; at++) {
        const double weighed = weight * block->values[at];
        sums[block->columns[at]] += weighed;
        job->squares[block->columns[at]] += weighed * block->values[at];
    }
}

static llot_status add_block(void *context, const task *task, llot_error *error) {
    (void)error;
    summing *job = context;
    const model *model = job->model;
    const sparse_block *block = &job->slots[task->slot];
    const size_t cells =
        block_length(model->dataset->sides[SIDE_CELLS].count, PANEL_WIDTH, task->item);
    for (size_t j = 0, cell = task->item * PANEL_WIDTH; j < cells; j++, cell++) {
        if (job->sums)
            add_to_state(job, block, j, cell);
        if (job->next_in_pool < model->shape.pool && model->pool_rows[job->next_in_pool] == cell)
            add_slopes(job, block, j, job->next_in_pool++);
    }
    return LLOT_OK;
}

static void fill_row(const summing *job, size_t gene, double among_all, float *row) {
    const states *states = &job->model->states;
    double mean = 0;
    for (size_t k = 0; k < states->count; k++)
        mean += job->sums[k * job->genes + gene];
    /* Less than this is what rounding leaves of a constant. */
    const double variance = job->squares[gene] - mean * mean;
    const double spread = variance > 1e-12 * job->squares[gene] ? sqrt(variance) : 0;
    const double per_spread = spread > 0 ? 1 / spread : 0;
    memset(row, 0, score_count(states) * sizeof *row);
    for (size_t k = 0; k < states->rank; k++)
        row[k] = (float)(job->slopes[gene * states->rank + k] * per_spread);
    for (size_t k = 0; k < states->count; k++)
        if (job->mass[k] > 0)
            row[line_panels(states) * PANEL_WIDTH + k] =
                (float)((job->sums[k * job->genes + gene] / job->mass[k] - mean) * per_spread);
    row[score_count(states) + LOADING_MEAN] = (float)mean;
    row[score_count(states) + LOADING_SPREAD] =
        (float)(isnan(among_all) ? spread : amplitude_unit(spread, among_all));
}

/* Fills `rows`, and with a `test` the p values that the model lacks. Either may be NULL. */
static llot_status scan_cells(run *run, const model *model, const uint32_t *genes, size_t count,
                              expression_scale scale, const association *test, float *rows,
                              llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const dataset *data = model->dataset;
    summing job = {.model = model,
                   .genes = count,
                   .sums = rows ? NEW(&scratch, double, model->states.count *count) : NULL,
                   .test = test,
                   .moments = NEW(&scratch, gene_moments, test ? count : 0),
                   .squares = NEW(&scratch, double, count),
                   .mass = NEW(&scratch, double, model->states.count),
                   .slopes = NEW(&scratch, float, count * model->states.rank)};
    const size_t workers =
        pipeline_workers(run, expression_reader_bytes(data, SIDE_CELLS), slot_bytes(model, count));
    job.readers = NEW(&scratch, expression_reader *, workers);
    job.slots = NEW(&scratch, sparse_block, pipeline_slots(workers));
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < pipeline_slots(workers); i++) {
        job.slots[i].columns = NEW(&scratch, uint32_t, slot_entries(model, count));
        job.slots[i].values = NEW(&scratch, float, slot_entries(model, count));
    }
    for (size_t i = 0; i < workers; i++)
        TRY(expression_reader_new(data, SIDE_CELLS, genes, count, scale, &scratch, &job.readers[i],
                                  error));
    const pass pass = {.phase = rows ? "averaging cell states" : "testing genes",
                       .unit = "cells",
                       .units_per_item = PANEL_WIDTH,
                       .items = blocks_of(data->sides[SIDE_CELLS].count, PANEL_WIDTH),
                       .workers = workers,
                       .light = true,
                       .context = &job,
                       .map = decode_block,
                       .reduce = add_block};
    TRY(pipeline_run(run, &pass, error));
    for (size_t gene = 0; test && gene < count; gene++)
        if (isnan(model->evidence[genes[gene]].p_value))
            model->evidence[genes[gene]].p_value = association_p_value(
                test, &job.moments[gene], job.slopes + gene * model->states.rank);
    for (size_t gene = 0; rows && gene < count; gene++)
        fill_row(&job, gene,
                 scale == SCALE_NORMALIZED ? data->sides[SIDE_CELLS].spread[genes[gene]] : NAN,
                 rows + gene * loading_floats(model));
    return LLOT_OK;
}

llot_status loadings_find(run *run, const model *model, const uint32_t *genes, size_t count,
                          expression_scale scale, float *rows, llot_error *error) {
    if (!model->keeps_loadings || scale != SCALE_NORMALIZED)
        return scan_cells(run, model, genes, count, scale, NULL, rows, error);
    SCOPED_ARENA(scratch, &run->budget);
    const size_t all = model->dataset->sides[SIDE_CELLS].genes.count;
    const size_t row_bytes = loading_floats(model) * sizeof *rows;
    record bytes = {.arena = &scratch};
    for (size_t k = 0; k < count; k++) {
        const size_t block = genes[k] / PANEL_WIDTH;
        if (k == 0 || block != genes[k - 1] / PANEL_WIDTH)
            TRY(database_get(model->file, KEY(LOADINGS_KIND, block, 0), &bytes, error));
        if (bytes.size != block_length(all, PANEL_WIDTH, block) * row_bytes)
            return record_is_wrong(model->file, LOADINGS_KIND, error);
        memcpy(rows + k * loading_floats(model), bytes.bytes + genes[k] % PANEL_WIDTH * row_bytes,
               row_bytes);
    }
    return LLOT_OK;
}

static llot_status store_rows(const model *model, size_t first, size_t count, const float *rows,
                              llot_error *error) {
    const size_t floats = loading_floats(model);
    for (size_t k = 0; k < count; k += PANEL_WIDTH)
        TRY(database_put(model->file, KEY(LOADINGS_KIND, (first + k) / PANEL_WIDTH, 0),
                         rows + k * floats, smaller(PANEL_WIDTH, count - k) * floats * sizeof *rows,
                         error));
    return LLOT_OK;
}

/* Lists the genes that need a scan, and returns how many. */
static size_t genes_to_scan(const model *model, bool all_genes, uint32_t *genes) {
    const dataset *data = model->dataset;
    size_t count = 0;
    for (size_t k = 0; k < (all_genes ? data->sides[SIDE_CELLS].genes.count : data->shared_count);
         k++) {
        const uint32_t gene = all_genes ? (uint32_t)k : data->shared[SIDE_CELLS][k];
        if (model->keeps_loadings || isnan(model->evidence[gene].p_value))
            genes[count++] = gene;
    }
    return count;
}

llot_status loadings_learn(run *run, model *model, bool all_genes, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const side *cells = &model->dataset->sides[SIDE_CELLS];
    association test;
    uint32_t *genes = NEW(&scratch, uint32_t, cells->genes.count);
    TRY(association_prepare(model->pool_slopes, model->pool_depths, model->shape.pool,
                            model->shape.rank, &scratch, &test, error));
    const size_t all = genes_to_scan(model, all_genes, genes), floats = loading_floats(model);
    const size_t each = sizeof(gene_moments) + loadings_gene_bytes(model) + floats * sizeof(float);
    const size_t room = budget_spare(&run->budget) / 2 / each;
    const size_t batch = smaller(all, larger(1, room / PANEL_WIDTH) * PANEL_WIDTH);
    float *rows = model->keeps_loadings ? NEW(&scratch, float, batch *floats) : NULL;
    TRY(arena_check(&scratch, error));
    for (size_t first = 0; first < all; first += batch) {
        const size_t count = smaller(batch, all - first);
        TRY(scan_cells(run, model, genes + first, count, SCALE_NORMALIZED, &test, rows, error));
        if (rows)
            TRY(store_rows(model, first, count, rows, error));
    }
    return evidence_adjust(model->evidence, cells->spread, cells->genes.count, &run->budget, error);
}
