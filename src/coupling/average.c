/* Each spot's mean of the cells' values under a coupling. */
#include "coupling/coupling.h"

#include "coupling/state_average.h"
#include "model/predictor.h"

#include <cblas.h>
#include <string.h>

typedef struct averager {
    panel panel;
    float *values, *weighed;
} averager;

typedef struct averaging {
    const coupling *coupling;
    const values_to_average *request;
    averager *workers;
    accumulator sums;
    double *overall; /* The mean over all cells, which is what the uniform share brings. */
    double *slots;
} averaging;

static llot_status average_panel(void *context, const task *task, llot_error *error) {
    const averaging *job = context;
    const problem *problem = &job->coupling->parts->problem;
    const size_t columns = job->request->columns;
    averager *worker = &job->workers[task->worker];
    panel *panel = &worker->panel;
    TRY(job->request->values(job->request->context, task->worker, task->item, worker->values,
                             error));
    double weight[PANEL_WIDTH], *overall = job->slots + task->slot * columns;
    panel_weights(problem, task->item, weight);
    memset(overall, 0, columns * sizeof *overall);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        for (size_t k = 0; k < columns; k++)
            overall[k] += weight[j] * worker->values[j * columns + k];

    TRY(panel_read(panel, task->item, error));
    weigh_cells(panel->mass, worker->values, columns, worker->weighed);
    for (size_t strip = 0; strip < problem->strips; strip++)
        TRY(accumulate_strip(task, problem, strip, panel->density + strip_offset(problem, strip),
                             panel->mass, (cell_values){.weighed = worker->weighed}, &job->sums,
                             error));
    return LLOT_OK;
}

static llot_status add_overall(void *context, const task *task, llot_error *error) {
    (void)error;
    const averaging *job = context;
    const size_t columns = job->request->columns;
    cblas_daxpy((int)columns, 1, job->slots + task->slot * columns, 1, job->overall, 1);
    return LLOT_OK;
}

size_t coupling_exact_average_bytes(const coupling *coupling, size_t columns) {
    return panel_bytes(coupling) + (2 * PANEL_WIDTH + 6) * columns * sizeof(float) +
           coupling->spots * sizeof(double) + 20 * KIB;
}

size_t coupling_average_bytes(const coupling *coupling, size_t columns) {
    return coupling_goes_by_states(coupling) ? state_average_bytes(columns)
                                             : coupling_exact_average_bytes(coupling, columns);
}

llot_status coupling_average(run *run, const coupling *coupling, const values_to_average *request,
                             float *means, llot_error *error) {
    if (request->by_states)
        return average_by_states(run, coupling->model, request, means, error);
    SCOPED_ARENA(scratch, &run->budget);
    const size_t columns = request->columns;
    averaging job = {coupling,
                     request,
                     NEW(&scratch, averager, request->workers),
                     {columns, means, NEW(&scratch, double, coupling->spots)},
                     NEW(&scratch, double, columns),
                     NEW(&scratch, double, pipeline_slots(request->workers) * columns)};
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < request->workers; i++) {
        job.workers[i].values = NEW(&scratch, float, PANEL_WIDTH *columns);
        job.workers[i].weighed = NEW(&scratch, float, weighed_floats(columns));
        TRY(panel_init(&job.workers[i].panel, coupling, &scratch, error));
    }
    memset(means, 0, coupling->spots * columns * sizeof *means);
    const workspace outline = {.worker_count = request->workers};
    pass pass = panel_pass(&outline, &coupling->parts->problem, request->phase, &job);
    pass.lanes = coupling->strips;
    pass.reduce = add_overall;
    pass.light = true;
    pass.map = average_panel;
    TRY(pipeline_run(run, &pass, error));

    for (size_t i = 0; i < coupling->spots; i++) {
        /* A spot that an unconverged coupling left empty gets the mean of all cells. */
        const double uniform = job.sums.mass[i] < 1e-30   ? 1
                               : request->without_uniform ? 0
                                                          : coupling->uniform;
        const double per_mass = 1 / (uniform + (1 - uniform) * job.sums.mass[i]);
        float *row = means + i * columns;
        for (size_t k = 0; k < columns; k++)
            row[k] = (float)((uniform * job.overall[k] + (1 - uniform) * row[k]) * per_mass);
    }
    return LLOT_OK;
}

static llot_status read_expression(void *readers, size_t worker, size_t panel, float *values,
                                   llot_error *error) {
    return expression_read(((expression_reader **)readers)[worker], panel, values, error);
}

static size_t averager_bytes(const coupling *coupling, size_t genes, bool exact) {
    return (exact ? coupling_exact_average_bytes(coupling, genes)
                  : coupling_average_bytes(coupling, genes)) +
           expression_reader_bytes(coupling->dataset, SIDE_CELLS);
}

llot_status coupling_mean(run *run, const coupling *coupling, const uint32_t *genes, size_t count,
                          expression_scale scale, bool exact, float *means, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t workers = pipeline_workers(run, averager_bytes(coupling, count, exact), 0);
    expression_reader **readers = NEW(&scratch, expression_reader *, workers);
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < workers; i++)
        TRY(expression_reader_new(coupling->dataset, SIDE_CELLS, genes, count, scale, &scratch,
                                  &readers[i], error));
    const values_to_average request = {"predicting",
                                       count,
                                       read_expression,
                                       readers,
                                       workers,
                                       false,
                                       coupling_goes_by_states(coupling) && !exact};
    return coupling_average(run, coupling, &request, means, error);
}

size_t coupling_mean_capacity(const run *run, const coupling *coupling) {
    /* Workers may have up to half of the budget; the rest holds as many genes as it can. */
    const size_t spare = budget_spare(&run->budget), each = averager_bytes(coupling, 0, true);
    const size_t workers = larger(1, smaller(run->threads, spare / 2 / each));
    const size_t per_gene = (coupling->spots + workers * (2 * PANEL_WIDTH + 6) + 4) * sizeof(float);
    const size_t room = spare - smaller(spare, workers * each + spare / 16);
    return larger(1, (run->memory_given ? room : smaller(room, GIB)) / per_gene);
}

llot_status coupling_predict(run *run, const coupling *coupling, const uint32_t *genes,
                             size_t count, expression_scale scale, float *values,
                             llot_error *error) {
    if (!coupling->model)
        return coupling_mean(run, coupling, genes, count, scale, true, values, error);
    SCOPED_ARENA(scratch, &run->budget);
    predictor predictor;
    TRY(predictor_new(run, coupling->model, genes, count, scale, &scratch, &predictor, error));
    return predictor_values(run, &predictor, values, error);
}

size_t coupling_predict_capacity(const run *run, const coupling *coupling) {
    return coupling->model ? predictor_capacity(run, coupling->model, true)
                           : coupling_mean_capacity(run, coupling);
}
