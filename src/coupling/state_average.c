#include "coupling/state_average.h"

#include "model/predictor.h"

typedef struct averaging {
    const model *model;
    const values_to_average *request;
    float *slots;
    double *sums; /* states x (columns, then the weight). */
} averaging;

size_t state_average_bytes(size_t columns) {
    return pipeline_slots(1) * PANEL_WIDTH * columns * sizeof(float);
}

static float *slot_values(const averaging *job, const task *task) {
    return job->slots + task->slot * PANEL_WIDTH * job->request->columns;
}

static llot_status read_values(void *context, const task *task, llot_error *error) {
    const averaging *job = context;
    return job->request->values(job->request->context, task->worker, task->item,
                                slot_values(job, task), error);
}

static llot_status add_values(void *context, const task *task, llot_error *error) {
    (void)error;
    const averaging *job = context;
    const size_t columns = job->request->columns,
                 cells = job->model->dataset->sides[SIDE_CELLS].count;
    const float *values = slot_values(job, task);
    for (size_t j = 0; j < block_length(cells, PANEL_WIDTH, task->item); j++, values += columns) {
        const size_t cell = task->item * PANEL_WIDTH + j;
        const double weight = cell_prior(job->model, cell);
        double *sums = job->sums + job->model->cell_state[cell] * (columns + 1);
        for (size_t k = 0; k < columns; k++)
            sums[k] += weight * values[k];
        sums[columns] += weight;
    }
    return LLOT_OK;
}

llot_status average_by_states(run *run, const model *model, const values_to_average *request,
                              float *means, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const states *states = &model->states;
    const size_t columns = request->columns;
    averaging job = {model, request,
                     arena_alloc(&scratch, request->workers, state_average_bytes(columns)),
                     NEW(&scratch, double, states->count *(columns + 1))};
    float *packed = NEW(&scratch, float, score_panels(states) * packed_loadings(columns));
    float *loadings = NEW(&scratch, float, score_count(states));
    TRY(arena_check(&scratch, error));
    const pass pass = {.items = blocks_of(model->dataset->sides[SIDE_CELLS].count, PANEL_WIDTH),
                       .workers = request->workers,
                       .light = true,
                       .context = &job,
                       .map = read_values,
                       .reduce = add_values};
    TRY(pipeline_run(run, &pass, error));
    for (size_t column = 0; column < columns; column++) {
        for (size_t k = 0; k < states->count; k++) {
            const double *sums = job.sums + k * (columns + 1);
            loadings[line_panels(states) * PANEL_WIDTH + k] =
                (float)(sums[column] / (sums[columns] + 1e-300));
        }
        pack_loadings(states, loadings, (const float[SOURCES]){[SOURCE_STATES] = 1}, column,
                      columns, packed);
    }
    return scores_times(run, model, packed, columns, means, error);
}
