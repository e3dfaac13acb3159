#include "solver/accumulate.h"

#include <string.h>

void weigh_cells(const double mass[static PANEL_WIDTH], const float *values, size_t columns,
                 float *weighed) {
    memset(weighed, 0, weighed_floats(columns) * sizeof *weighed);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        for (size_t k = 0; k < columns; k++)
            weighed[packed_at(PANEL_WIDTH, j, k)] = (float)mass[j] * values[j * columns + k];
}

llot_status accumulate_strip(const task *task, const problem *problem, size_t strip,
                             const float *density, const double mass[static PANEL_WIDTH],
                             const float *weighed, const accumulator *into, llot_error *error) {
    const size_t first = strip * problem->tile_rows, rows = strip_rows(problem, strip);

    float column_mass[PANEL_WIDTH], row_mass[SUM_ROWS];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        column_mass[j] = (float)mass[j];
    TRY(pipeline_enter(task, strip, error));
    problem->kernels->add_product(density, rows, weighed, into->columns,
                                  into->sums + first * into->columns);
    for (size_t done = 0; done < rows; done += SUM_ROWS) {
        const size_t count = smaller(SUM_ROWS, rows - done);
        problem->kernels->row_sums(density + done * PANEL_WIDTH, count, column_mass, row_mass);
        for (size_t i = 0; i < count; i++)
            into->mass[first + done + i] += row_mass[i];
    }
    pipeline_leave(task, strip);
    return LLOT_OK;
}
