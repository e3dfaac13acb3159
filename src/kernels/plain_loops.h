/* The loops that compilers vectorize well from plain C. Each instruction set's file includes this
 * once, after defining the others, and so gets its own copy. */
#ifndef LLOT_KERNELS_PLAIN_LOOPS_H
#define LLOT_KERNELS_PLAIN_LOOPS_H

#include "kernels/kernels.h"

#include <math.h>
#include <string.h>

/* Unlike fmaxf and fminf, these are single instructions. */
static inline float higher(float a, float b) {
    return a > b ? a : b;
}

static inline float lower(float a, float b) {
    return a < b ? a : b;
}

static void blend_rows(const float *first, const float *second, size_t rows, const blend *weights,
                       float *out) {
    const blend by = *weights;
    for (size_t at = 0; at < rows * PANEL_WIDTH; at += PANEL_WIDTH)
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            out[at + j] = first[at + j] * by.first_scale[j] + second[at + j] * by.second_scale[j] +
                          by.offset[j];
}

static void scale_rows(const float *in, size_t rows, const float *row_scale,
                       const float *restrict column_scale, float *out) {
    for (size_t i = 0; i < rows; i++) {
        const float by = row_scale[i];
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            out[i * PANEL_WIDTH + j] = in[i * PANEL_WIDTH + j] * column_scale[j] * by;
    }
}

static void scale_into(const float *restrict in, size_t rows, const float *row_scale,
                       const blend *weights, float *restrict out) {
    const blend by = *weights;
    for (size_t i = 0; i < rows; i++, in += PANEL_WIDTH, out += PANEL_WIDTH)
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            out[j] = out[j] * by.first_scale[j] + in[j] * by.second_scale[j] * row_scale[i];
}

static void add_rows(const float *restrict in, size_t step, size_t rows, float *restrict out) {
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            out[i * PANEL_WIDTH + j] += in[i * step * PANEL_WIDTH + j];
}

static void root_sums(const float *values, size_t rows, size_t stride, float *sum, float *roots) {
    float sums[PANEL_WIDTH] = {0}, root_totals[PANEL_WIDTH] = {0};
    for (size_t i = 0; i < rows; i += stride) {
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            sums[j] += values[i * PANEL_WIDTH + j];
            root_totals[j] += sqrtf(values[i * PANEL_WIDTH + j]);
        }
    }
    *sum = *roots = 0;
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        *sum += sums[j];
        *roots += root_totals[j];
    }
}

static void root_encode(const float *restrict values, size_t rows, float step,
                        const float *restrict row_weight, uint8_t *restrict planes,
                        float *restrict rounded, column_errors *errors) {
    uint8_t *restrict high = planes + rows * PANEL_WIDTH;
    const float per_step = 1 / step;
    column_errors sums = {0};
    for (size_t i = 0; i < rows; i++) {
        const float *row = values + i * PANEL_WIDTH, weight = row_weight[i];
        uint32_t codes[PANEL_WIDTH];
        float unwanted[PANEL_WIDTH], *restrict out = rounded ? rounded + i * PANEL_WIDTH : unwanted;
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            /* Adding 2^23 rounds to a whole number, and leaves it in the low bits. */
            const float shifted = sqrtf(row[j]) * per_step + 0x1p23F, code = shifted - 0x1p23F;
            const float root = code * step;
            out[j] = root * root;
            memcpy(&codes[j], &shifted, sizeof shifted);
            sums.mass[j] += weight * row[j];
            sums.error[j] += weight * fabsf(root * root - row[j]);
            sums.largest[j] = higher(sums.largest[j], code);
        }
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            planes[i * PANEL_WIDTH + j] = (uint8_t)codes[j];
            high[i * PANEL_WIDTH + j] = (uint8_t)(codes[j] >> 8);
        }
    }
    *errors = sums;
}

static void root_decode(const uint8_t *restrict planes, size_t count, float step,
                        float *restrict values) {
    for (size_t i = 0; i < count; i++) {
        const float root = (float)(planes[i] | planes[count + i] << 8) * step;
        values[i] = root * root;
    }
}

static void grid_round(float *values, size_t rows, float step, float *lowest, float *highest) {
    const float per_step = 1 / step;
    float lows[PANEL_WIDTH], highs[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        lows[j] = INFINITY, highs[j] = -INFINITY;
    for (size_t at = 0; at < rows * PANEL_WIDTH; at += PANEL_WIDTH) {
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            values[at + j] = rintf(values[at + j] * per_step) * step;
            lows[j] = lower(lows[j], values[at + j]);
            highs[j] = higher(highs[j], values[at + j]);
        }
    }
    *lowest = INFINITY, *highest = -INFINITY;
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        *lowest = lower(*lowest, lows[j]);
        *highest = higher(*highest, highs[j]);
    }
}

static void grid_encode(const float *restrict values, size_t count, float step, float lowest,
                        uint8_t *restrict planes) {
    const float per_step = 1 / step;
    for (size_t i = 0; i < count; i++) {
        const int32_t code = (int32_t)((values[i] - lowest) * per_step);
        planes[i] = (uint8_t)code;
        planes[count + i] = (uint8_t)(code >> 8);
        planes[2 * count + i] = (uint8_t)(code >> 16);
    }
}

static void grid_decode(const uint8_t *restrict planes, size_t count, float step, float lowest,
                        float *restrict values) {
    for (size_t i = 0; i < count; i++)
        values[i] = lowest + step * (float)(planes[i] | planes[count + i] << 8 |
                                            planes[2 * count + i] << 16);
}

static size_t count_nonzero(const uint8_t *first, const uint8_t *second, size_t count) {
    const size_t run = UINT8_MAX * PANEL_WIDTH;
    size_t total = 0;
    for (size_t start = 0; start < count; start += run) {
        uint8_t counts[PANEL_WIDTH] = {0};
        for (size_t at = start; at < smaller(count, start + run); at += PANEL_WIDTH)
            for (size_t j = 0; j < PANEL_WIDTH; j++)
                counts[j] = (uint8_t)(counts[j] + ((first[at + j] | second[at + j]) != 0));
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            total += counts[j];
    }
    return total;
}

static void fold(const uint8_t *restrict plane, size_t rows, uint8_t *restrict capped,
                 uint8_t *restrict folded) {
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++)
        capped[at] = plane[at] < FOLD_ESCAPE ? plane[at] : FOLD_ESCAPE;
    for (size_t i = 0; i + 1 < rows; i += 2, capped += 2 * PANEL_WIDTH, folded += PANEL_WIDTH)
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            folded[j] = (uint8_t)(capped[j] | capped[PANEL_WIDTH + j] << 4);
    memcpy(folded, capped, rows % 2 * PANEL_WIDTH);
}

static void unfold(const uint8_t *restrict folded, size_t rows, uint8_t *restrict capped) {
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            capped[i * PANEL_WIDTH + j] =
                (i % 2 ? folded[i / 2 * PANEL_WIDTH + j] >> 4 : folded[i / 2 * PANEL_WIDTH + j]) &
                0xF;
}

#define KERNELS_NAMED(text, fixed)                                                                 \
    {                                                                                              \
        text, product, add_product, exponentiate, row_sums, sparse_product, gradient, column_sums, \
            column_dots, column_log_dots, draw, blend_rows, scale_rows, scale_into, add_rows,      \
            count_ratios, {root_sums,   root_encode,   root_decode, grid_round, grid_encode,       \
                           grid_decode, count_nonzero, fold,        unfold},                       \
            fixed                                                                                  \
    }

#endif
