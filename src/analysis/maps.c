#include "analysis/maps.h"

#include "coupling/state_average.h"
#include "query/column_terms.h"
#include "query/sweep.h"

#include <string.h>

typedef struct membership {
    const labels *types;
    size_t cells;
} membership;

static llot_status mark_types(void *context, size_t worker, size_t panel, float *values,
                              llot_error *error) {
    (void)worker, (void)error;
    const membership *members = context;
    const size_t count = members->types->levels.count;
    const uint32_t *codes = members->types->codes + panel * PANEL_WIDTH;
    memset(values, 0, PANEL_WIDTH * count * sizeof *values);
    for (size_t j = 0; j < block_length(members->cells, PANEL_WIDTH, panel); j++)
        if (codes[j] != NO_LABEL)
            values[j * count + codes[j]] = 1;
    return LLOT_OK;
}

/* Scales `count` values, `stride` apart, to a sum of 1, unless they are all zero. */
static bool normalize(float *values, size_t count, size_t stride) {
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += values[k * stride];
    for (size_t k = 0; k < count && sum > 0; k++)
        values[k * stride] = (float)(values[k * stride] / sum);
    return sum > 0;
}

static llot_status sum_types(llot_store *handle, const labels *types, bool keep_uniform,
                             bool by_states, float *masses, llot_error *error) {
    const coupling *coupling = handle->coupling;
    const size_t count = types->levels.count;
    membership members = {types, coupling->cells};
    const values_to_average request = {
        .phase = "mapping cell types",
        .columns = count,
        .values = mark_types,
        .context = &members,
        .workers = pipeline_workers(&handle->run,
                                    by_states ? state_average_bytes(count)
                                              : coupling_exact_average_bytes(coupling, count),
                                    0),
        .without_uniform = !keep_uniform,
        .by_states = by_states,
    };
    return coupling_average(&handle->run, coupling, &request, masses, error);
}

llot_status map_type_masses(llot_store *handle, const labels *types, bool keep_uniform,
                            bool by_states, float *masses, llot_error *error) {
    return sum_types(handle, types, keep_uniform,
                     by_states || coupling_goes_by_states(handle->coupling), masses, error);
}

/* As sum_types, in input order. */
static llot_status average_types(llot_store *handle, const labels *types, bool keep_uniform,
                                 bool by_states, float *result, llot_error *error) {
    const coupling *coupling = handle->coupling;
    const size_t count = types->levels.count;
    SCOPED_ARENA(scratch, &handle->run.budget);
    float *means = arena_alloc(&scratch, coupling->spots, count * sizeof(float));
    TRY(arena_check(&scratch, error));
    TRY(sum_types(handle, types, keep_uniform, by_states, means, error));
    for (size_t row = 0; row < coupling->spots; row++)
        memcpy(result + handle->dataset.spot_at_row[row] * count, means + row * count,
               count * sizeof *means);
    return LLOT_OK;
}

llot_status map_type_proportions(llot_store *handle, const labels *types, bool by_states,
                                 float *proportions, llot_error *error) {
    TRY(average_types(handle, types, true, by_states || coupling_goes_by_states(handle->coupling),
                      proportions, error));
    const size_t count = types->levels.count;
    for (size_t spot = 0; spot < handle->coupling->spots; spot++) {
        float *row = proportions + spot * count;
        if (normalize(row, count, 1))
            continue;
        /* No cell reaches this spot, so nothing tells the types apart. */
        for (size_t type = 0; type < count; type++)
            row[type] = 1.0F / (float)count;
    }
    return LLOT_OK;
}

llot_status map_type_places(llot_store *handle, const labels *types, bool keep_uniform, bool exact,
                            float *probabilities, llot_error *error) {
    TRY(average_types(handle, types, keep_uniform,
                      !exact && coupling_goes_by_states(handle->coupling), probabilities, error));
    const dataset *dataset = &handle->dataset;
    const size_t spots = handle->coupling->spots, count = types->levels.count;
    for (size_t spot = 0; spot < spots; spot++) {
        const float weight = (float)dataset->sides[SIDE_SPOTS].weight[dataset->row_of_spot[spot]];
        for (size_t type = 0; type < count; type++)
            probabilities[spot * count + type] *= weight;
    }
    for (size_t type = 0; type < count; type++)
        normalize(probabilities + type, spots, count);
    return LLOT_OK;
}

typedef struct one_cell {
    sweep sweep;
    size_t cell;
    bool keep_uniform;
    float *probabilities;
} one_cell;

static llot_status read_column(void *context, const task *task, llot_error *error) {
    const one_cell *job = context;
    const coupling *places = job->sweep.coupling;
    panel *panel = sweep_panel(&job->sweep, task);
    TRY(panel_read(panel, job->cell / PANEL_WIDTH, error));
    const column_terms terms = probability_terms(places, panel, job->keep_uniform);
    for (size_t row = 0; row < places->spots; row++)
        job->probabilities[places->dataset->spot_at_row[row]] =
            entry_at(places, panel, &terms, row, job->cell % PANEL_WIDTH);
    normalize(job->probabilities, places->spots, 1);
    return LLOT_OK;
}

llot_status map_cell(llot_store *handle, size_t cell, bool keep_uniform, float *probabilities,
                     llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    one_cell job = {{.items = 1}, cell, keep_uniform, probabilities};
    TRY(coupling_places(&handle->run, handle->coupling, &scratch, &job.sweep.coupling, error));
    TRY(sweep_prepare(&job.sweep, handle, &scratch, error));
    return sweep_run(&job.sweep, &job, read_column, NULL, error);
}

llot_status map_write(llot_store *handle, const names *columns, const float *values,
                      llot_table *table, llot_error *error) {
    const table_layout layout = handle_spot_layout(handle, columns);
    TRY(table_begin(table, &layout, error));
    for (size_t spot = 0; spot < layout.rows->count; spot++) {
        TRY(table_write_floats(table, values + spot * columns->count, error));
        TRY(handle_row_written(handle, spot, layout.rows->count, error));
    }
    return table_finish(table, error);
}
