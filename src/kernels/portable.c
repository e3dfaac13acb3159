/* The kernels in plain C: the fallback, and the standard that the others are tested against. */
#include "kernels/plain_loops.h"

#include <float.h>
#include <string.h>

static void product(const float *left, size_t stride, size_t rows, size_t rank, const float *packed,
                    float *out) {
    for (size_t i = 0; i < rows; i++) {
        for (size_t first = 0; first < PANEL_WIDTH; first += PACK_WIDTH) {
            float sums[PACK_WIDTH] = {0};
            const float *cells = packed + packed_at(rank, 0, first);
            for (size_t k = 0; k < rank; k++, cells += PACK_WIDTH) {
#pragma GCC unroll 4
                for (size_t j = 0; j < PACK_WIDTH; j++)
                    sums[j] += left[i * stride + k] * cells[j];
            }
            memcpy(out + i * PANEL_WIDTH + first, sums, sizeof sums);
        }
    }
}

static void add_product(const float *block, size_t rows, const float *packed, size_t columns,
                        float *sums) {
    for (size_t i = 0; i < rows; i++) {
        for (size_t first = 0; first < columns; first += PANEL_WIDTH) {
            float part[PANEL_WIDTH];
            product(block + i * PANEL_WIDTH, PANEL_WIDTH, 1, PANEL_WIDTH,
                    packed + first * PANEL_WIDTH, part);
            for (size_t j = 0; j < smaller(PANEL_WIDTH, columns - first); j++)
                sums[i * columns + first + j] += part[j];
        }
    }
}

static float exponentiate(const float *in, size_t rows, const float *row_bias,
                          const float *column_shift, float *out) {
    float largest = -INFINITY;
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++) {
        const float x = in[at] + row_bias[at / PANEL_WIDTH] - column_shift[at % PANEL_WIDTH];
        largest = higher(largest, x);
        out[at] = expf(lower(higher(x, EXP_LOWEST), EXP_HIGHEST));
    }
    return largest;
}

static void count_ratios(const float *counts, size_t rows, const float *row_scale, float *rates) {
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++) {
        const float first = lower(counts[at], 1), rest = counts[at] - first;
        const float shape = rates[at] * row_scale[at / PANEL_WIDTH];
        rates[at] = (first + (rest > 0 ? shape * log1pf(rest / (shape + 0.5F)) : 0)) / rates[at];
    }
}

static void row_sums(const float *block, size_t rows, const float *column_weight, float *out) {
    for (size_t i = 0; i < rows; i++) {
        out[i] = 0;
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            out[i] += block[i * PANEL_WIDTH + j] * column_weight[j];
    }
}

static void sparse_product(const sparse_rows *matrix, size_t first, size_t rows, const float *block,
                           float *out) {
    for (size_t i = 0; i < rows; i++) {
        float sums[PANEL_WIDTH] = {0};
        for (size_t e = matrix->starts[first + i]; e < matrix->starts[first + i + 1]; e++)
            for (size_t j = 0; j < PANEL_WIDTH; j++)
                sums[j] += matrix->values[e] * block[matrix->columns[e] * PANEL_WIDTH + j];
        memcpy(out + i * PANEL_WIDTH, sums, sizeof sums);
    }
}

static void column_sums(const float *x, size_t rows, const float *row_weight, double *sums) {
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++)
        sums[at % PANEL_WIDTH] += (double)row_weight[at / PANEL_WIDTH] * x[at];
}

static void column_dots(const float *x, const float *y, size_t rows, const float *row_weight,
                        double *sums) {
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++)
        sums[at % PANEL_WIDTH] += (double)row_weight[at / PANEL_WIDTH] * x[at] * y[at];
}

static void column_log_dots(const float *x, const float *y, size_t rows, const float *row_weight,
                            double *sums) {
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++)
        sums[at % PANEL_WIDTH] +=
            (double)row_weight[at / PANEL_WIDTH] * x[at] * logf(higher(y[at], FLT_MIN));
}

static float gradient(const sparse_rows *matrix, size_t first, size_t rows, const float *block,
                      const gradient_terms *terms, float *out) {
    sparse_product(matrix, first, rows, block, out);
    column_dots(block + first * PANEL_WIDTH, out, rows, terms->row_weight + first, terms->dots);
    float largest = 0;
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++) {
        out[at] *= terms->column_scale[at % PANEL_WIDTH];
        if (terms->step > 0)
            out[at] = rintf(out[at] / terms->step) * terms->step;
        largest = higher(largest, fabsf(out[at]));
    }
    return largest;
}

static size_t draw(const float *block, size_t rows, const float *row_weight, const float *rate,
                   const float *phase, uint32_t *entries, size_t capacity) {
    float sums[PANEL_WIDTH];
    memcpy(sums, phase, sizeof sums);
    size_t count = 0;
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++) {
        float *sum = &sums[at % PANEL_WIDTH];
        *sum += block[at] * row_weight[at / PANEL_WIDTH] * rate[at % PANEL_WIDTH];
        while (*sum >= 1 && count < capacity) {
            entries[count++] = (uint32_t)at;
            *sum -= 1;
        }
    }
    return count;
}

const kernels portable_kernels = KERNELS_NAMED("portable", NULL);
