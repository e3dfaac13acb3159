#include "transport/accumulate.h"

#include <string.h>

void weigh_cells(const double mass[static PANEL_WIDTH], const float *values, size_t columns,
                 float *weighed) {
    memset(weighed, 0, weighed_floats(columns) * sizeof *weighed);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        for (size_t k = 0; k < columns; k++)
            weighed[packed_at(PANEL_WIDTH, j, k)] = (float)mass[j] * values[j * columns + k];
}

static void add_in_floats(const kernels *kernels, const float *density, size_t rows,
                          const float *column_mass, const float *weighed, accumulator into) {
    float row_mass[SUM_ROWS];
    kernels->add_product(density, rows, weighed, into.columns, into.sums);
    for (size_t done = 0; done < rows; done += SUM_ROWS) {
        const size_t count = smaller(SUM_ROWS, rows - done);
        kernels->row_sums(density + done * PANEL_WIDTH, count, column_mass, row_mass);
        for (size_t i = 0; i < count; i++)
            into.mass[done + i] += row_mass[i];
    }
}

llot_status accumulate_strip(const task *task, const problem *problem, size_t strip,
                             const float *density, const double mass[static PANEL_WIDTH],
                             cell_values values, const accumulator *into, llot_error *error) {
    const size_t first = strip * problem->tile_rows, rows = strip_rows(problem, strip);
    const accumulator part = {into->columns, into->sums + first * into->columns,
                              into->mass + first};
    float column_mass[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        column_mass[j] = (float)mass[j];
    TRY(pipeline_enter(task, strip, error));
    if (values.rounded)
        problem->kernels->fixed->add_product(density, rows, column_mass, *values.rounded,
                                             part.columns, problem->rank + 1, part.sums, part.mass);
    else
        add_in_floats(problem->kernels, density, rows, column_mass, values.weighed, part);
    pipeline_leave(task, strip);
    return LLOT_OK;
}
