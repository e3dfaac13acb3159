#include "solver/accumulate.h"

#include <cblas.h>

void weigh_cells(const double mass[static PANEL_WIDTH], float *values, size_t columns) {
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        cblas_sscal((int)columns, (float)mass[j], values + j * columns, 1);
}

llot_status accumulate_strip(const task *task, const problem *problem, size_t strip,
                             const float *density, const double mass[static PANEL_WIDTH],
                             const float *weighed, const accumulator *into, llot_error *error) {
    const size_t first = strip * problem->tile_rows, rows = strip_rows(problem, strip);
    const int columns = (int)into->columns;
    float column_mass[PANEL_WIDTH], row_mass[SUM_ROWS];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        column_mass[j] = (float)mass[j];
    TRY(pipeline_enter(task, strip, error));
    /* BLAS rounds a column by its position, which fixed groups keep the same in any batch. */
    for (size_t k = 0; k < into->columns; k += PANEL_WIDTH)
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)rows,
                    (int)smaller(PANEL_WIDTH, into->columns - k), PANEL_WIDTH, 1, density,
                    PANEL_WIDTH, weighed + k, columns, 1, into->sums + first * into->columns + k,
                    columns);
    for (size_t done = 0; done < rows; done += SUM_ROWS) {
        const size_t count = smaller(SUM_ROWS, rows - done);
        problem->kernels->row_sums(density + done * PANEL_WIDTH, count, column_mass, row_mass);
        for (size_t i = 0; i < count; i++)
            into->mass[first + done + i] += row_mass[i];
    }
    pipeline_leave(task, strip);
    return LLOT_OK;
}
