/* Compares a set of kernels with the portable one. It needs no library, so that it can also be
 * cross-compiled. */
#ifndef LLOT_TESTS_KERNELS_COMPARE_H
#define LLOT_TESTS_KERNELS_COMPARE_H

#include "base/random.h"
#include "kernels/kernels.h"

#include <stdio.h>
#include <string.h>

#define MOST_ROWS ((size_t)301)
#define MOST_RANK ((size_t)67)
#define MOST_VALUES (MOST_ROWS * PANEL_WIDTH)

typedef struct inputs {
    size_t rows, rank;
    float left[MOST_ROWS * MOST_RANK], packed[MOST_RANK * PANEL_WIDTH];
    float logits[MOST_VALUES], positive[MOST_VALUES], by_row[MOST_ROWS], by_column[PANEL_WIDTH];
    size_t starts[MOST_ROWS + 1];
    uint32_t columns[4 * MOST_ROWS];
} inputs;

/* A kernel's results, as doubles. */
typedef struct outputs {
    size_t count;
    double values[MOST_VALUES + 4 * PANEL_WIDTH];
} outputs;

static inline void collect(outputs *out, const float *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        out->values[out->count++] = values[i];
}

static inline void fill_inputs(inputs *in, size_t rows, size_t rank) {
    rng random = rng_stream(rows, rank);
    in->rows = rows;
    in->rank = rank;
    for (size_t i = 0; i < COUNT_OF(in->left); i++)
        in->left[i] = in->packed[i % COUNT_OF(in->packed)] = (float)rng_uniform(&random);
    for (size_t i = 0; i < MOST_VALUES; i++) {
        in->logits[i] = (float)(40 * rng_normal(&random));
        in->positive[i] = i % 11 ? (float)exp(2 * rng_normal(&random)) : 0;
        in->by_row[i % MOST_ROWS] = in->by_column[i % PANEL_WIDTH] = (float)rng_uniform(&random);
        in->columns[i % COUNT_OF(in->columns)] = (uint32_t)rng_below(&random, rows);
    }
    for (size_t i = 0; i < rows; i++)
        in->starts[i + 1] = in->starts[i] + i % 5;
}

static inline void run_codec_loops(const quantizer *loops, size_t which, const inputs *in,
                                   outputs *out) {
    static float values[MOST_VALUES];
    static uint8_t planes[3 * MOST_VALUES];
    const size_t count = in->rows * PANEL_WIDTH;
    float pair[2];
    if (which == 0) {
        column_errors errors;
        loops->root_sums(in->positive, in->rows, 3, &pair[0], &pair[1]);
        loops->root_encode(in->positive, in->rows, 0x1p-7F, in->by_row, planes, &errors);
        loops->root_decode(planes, count, 0x1p-7F, values);
        collect(out, errors.mass, PANEL_WIDTH);
        collect(out, errors.error, PANEL_WIDTH);
        collect(out, errors.largest, PANEL_WIDTH);
    } else {
        memcpy(values, in->logits, sizeof values);
        loops->grid_round(values, in->rows, 0x1p-9F, &pair[0], &pair[1]);
        loops->grid_encode(values, count, 0x1p-9F, pair[0], planes);
        loops->grid_decode(planes, count, 0x1p-9F, pair[0], values);
    }
    collect(out, values, count);
    collect(out, pair, 2);
    out->values[out->count++] = (double)loops->count_nonzero(planes, planes + count, count);
}

/* On eighths, which add up exactly, so that every set of kernels must draw the same. */
static inline void run_draw(const kernels *set, const inputs *in, outputs *out) {
    static float eighths[MOST_VALUES];
    static uint32_t entries[MOST_VALUES];
    for (size_t i = 0; i < MOST_VALUES; i++)
        eighths[i] = floorf(fminf(in->positive[i], 7)) / 8;
    const float *weights = eighths + MOST_ROWS;
    float rate[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        rate[j] = (float)(j % 9);
    out->count = 1 + set->draw(eighths, in->rows, weights, rate, eighths, entries, 1000);
    out->values[0] = (double)out->count;
    for (size_t i = 1; i < out->count; i++)
        out->values[i] = entries[i - 1];
}

/* Each may differ by its tolerance times (floor + the wanted value's size). */
static const struct {
    const char *name;
    double tolerance, floor;
} kernel_cases[] = {
    {"product", 2e-6, 0},         {"exponentiate", 8e-6, 0}, {"row_sums", 2e-6, 0},
    {"sparse_product", 1e-6, 0},  {"column_sums", 1e-6, 0},  {"column_dots", 1e-6, 0},
    {"column_log_dots", 1e-5, 5}, {"blend", 1e-6, 0},        {"scale", 1e-6, 0},
    {"root codes", 2e-5, 1},      {"grid codes", 0, 0},      {"draw", 0, 0},
    {"add_product", 2e-6, 0},
};

static inline void run_kernel(const kernels *set, size_t which, inputs *in, outputs *out) {
    static float block[MOST_VALUES];
    const size_t rows = in->rows;
    const sparse_rows matrix = {in->starts, in->columns, in->left};
    blend weights;
    memcpy(&weights, in->left, sizeof weights);
    memset(out, 0, sizeof *out);
    size_t floats = rows * PANEL_WIDTH;
    if (which == 0)
        set->product(in->left, MOST_RANK, rows, in->rank, in->packed, block);
    else if (which == 1)
        out->values[out->count++] =
            set->exponentiate(in->logits, rows, in->by_row, in->by_column, block);
    else if (which == 2)
        set->row_sums(in->positive, floats = rows, in->by_column, block);
    else if (which == 3)
        set->sparse_product(&matrix, 0, rows, in->positive, block);
    else if (which == 4)
        set->column_sums(in->positive, rows, in->by_row, out->values);
    else if (which == 5)
        set->column_dots(in->positive, in->left, rows, in->by_row, out->values);
    else if (which == 6)
        set->column_log_dots(in->left, in->positive, rows, in->by_row, out->values);
    else if (which == 7)
        set->blend(in->positive, in->left, rows, &weights, block);
    else if (which == 8)
        set->scale(in->logits, rows, in->by_row, in->by_column, block);
    if (which == 12) {
        memcpy(block, in->left, sizeof block);
        set->add_product(in->positive, rows * PANEL_WIDTH / MOST_RANK, in->left, MOST_RANK, block);
        collect(out, block, floats);
    } else if (which == 11)
        run_draw(set, in, out);
    else if (which >= 9)
        run_codec_loops(&set->quantizer, which - 9, in, out);
    else if (which >= 4 && which <= 6)
        out->count = PANEL_WIDTH;
    else
        collect(out, block, floats);
}

/* Prints each kernel that disagrees, and returns how many did. */
static inline int count_disagreements(const kernels *set) {
    static inputs in;
    static outputs got, wanted;
    const size_t shapes[][2] = {{1, 1}, {5, 2}, {6, 50}, {49, 67}, {MOST_ROWS, 33}};
    int failures = 0;
    for (size_t shape = 0; shape < COUNT_OF(shapes); shape++) {
        fill_inputs(&in, shapes[shape][0], shapes[shape][1]);
        for (size_t which = 0; which < COUNT_OF(kernel_cases); which++) {
            run_kernel(set, which, &in, &got);
            run_kernel(&portable_kernels, which, &in, &wanted);
            for (size_t i = 0; i < wanted.count; i++) {
                const double size = kernel_cases[which].floor + fabs(wanted.values[i]);
                if (fabs(got.values[i] - wanted.values[i]) <= kernel_cases[which].tolerance * size)
                    continue;
                printf("%s %s, %zu rows, value %zu: %.9g, not %.9g\n", set->name,
                       kernel_cases[which].name, in.rows, i, got.values[i], wanted.values[i]);
                failures++;
                break;
            }
        }
    }
    return failures;
}

#endif
