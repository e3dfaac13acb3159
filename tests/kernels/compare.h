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
    double values[3 * MOST_VALUES + 4 * PANEL_WIDTH];
    float block[MOST_VALUES]; /* Scratch, as is the next. */
    uint8_t planes[3 * MOST_VALUES];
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

static inline void collect_bytes(outputs *out, const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++)
        out->values[out->count++] = bytes[i];
}

static inline void collect_block(outputs *out, const inputs *in) {
    collect(out, out->block, in->rows * PANEL_WIDTH);
}

static inline blend some_blend(const inputs *in) {
    blend weights;
    memcpy(&weights, in->left, sizeof weights);
    return weights;
}

static inline void run_product(const kernels *set, inputs *in, outputs *out) {
    set->product(in->left, MOST_RANK, in->rows, in->rank, in->packed, out->block);
    collect_block(out, in);
}

static inline void run_add_product(const kernels *set, inputs *in, outputs *out) {
    memcpy(out->block, in->left, sizeof out->block);
    set->add_product(in->positive, in->rows * PANEL_WIDTH / MOST_RANK, in->left, MOST_RANK,
                     out->block);
    set->add_product(in->positive, in->rows, in->left, 2, out->block); /* A narrow one. */
    collect_block(out, in);
}

static inline void run_exponentiate(const kernels *set, inputs *in, outputs *out) {
    out->values[out->count++] =
        set->exponentiate(in->logits, in->rows, in->by_row, in->by_column, out->block);
    collect_block(out, in);
}

static inline void run_row_sums(const kernels *set, inputs *in, outputs *out) {
    set->row_sums(in->positive, in->rows, in->by_column, out->block);
    collect(out, out->block, in->rows);
}

static inline void run_sparse_product(const kernels *set, inputs *in, outputs *out) {
    set->sparse_product(&(sparse_rows){in->starts, in->columns, in->left}, 0, in->rows,
                        in->positive, out->block);
    collect_block(out, in);
}

/* Eighths, whose sums and products are exact, so that every set of kernels must round the same. */
static inline void fill_eighths(const float *from, float *eighths) {
    for (size_t i = 0; i < MOST_VALUES; i++)
        eighths[i] = floorf(fminf(from[i], 7)) / 8;
}

static inline void run_gradient(const kernels *set, inputs *in, outputs *out) {
    static float eighths[MOST_VALUES];
    fill_eighths(in->positive, eighths);
    const size_t first = in->rows / 3;
    gradient_terms terms = {eighths + 1, {0}, in->rank % 2 ? 0.25F : 0, out->values};
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        terms.column_scale[j] = (float)(j % 7) - 4;
    out->count = PANEL_WIDTH;
    out->values[out->count++] = set->gradient(&(sparse_rows){in->starts, in->columns, eighths + 2},
                                              first, in->rows - first, eighths, &terms, out->block);
    collect_block(out, in);
}

static inline void run_column_sums(const kernels *set, inputs *in, outputs *out) {
    set->column_sums(in->positive, in->rows, in->by_row, out->values);
    set->column_dots(in->positive, in->left, in->rows, in->by_row, out->values + PANEL_WIDTH);
    out->count = 2 * PANEL_WIDTH;
}

static inline void run_column_log_dots(const kernels *set, inputs *in, outputs *out) {
    set->column_log_dots(in->left, in->positive, in->rows, in->by_row, out->values);
    out->count = PANEL_WIDTH;
}

static inline void run_blends(const kernels *set, inputs *in, outputs *out) {
    const blend weights = some_blend(in);
    set->blend(in->positive, in->left, in->rows, &weights, out->block);
    set->scale_into(in->positive, in->rows, in->by_row, &weights, out->block);
    set->add(in->left, 2, in->rows / 2, out->block);
    collect_block(out, in);
}

static inline void run_count_ratios(const kernels *set, inputs *in, outputs *out) {
    for (size_t at = 0; at < in->rows * PANEL_WIDTH; at++)
        out->block[at] = in->by_column[at % PANEL_WIDTH] + 0.01F;
    set->count_ratios(in->positive, in->rows, in->by_row, out->block);
    collect_block(out, in);
}

static inline void run_scale(const kernels *set, inputs *in, outputs *out) {
    set->scale(in->logits, in->rows, in->by_row, in->by_column, out->block);
    collect_block(out, in);
}

static inline void run_draw(const kernels *set, inputs *in, outputs *out) {
    static float eighths[MOST_VALUES];
    static uint32_t entries[MOST_VALUES];
    fill_eighths(in->positive, eighths);
    float rate[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        rate[j] = (float)(j % 9);
    out->count =
        1 + set->draw(eighths, in->rows, eighths + MOST_ROWS, rate, eighths, entries, 1000);
    out->values[0] = (double)out->count;
    for (size_t i = 1; i < out->count; i++)
        out->values[i] = entries[i - 1];
}

static inline void run_root_codes(const kernels *set, inputs *in, outputs *out) {
    const size_t count = in->rows * PANEL_WIDTH;
    float sums[2];
    column_errors errors;
    set->quantizer.root_sums(in->positive, in->rows, 3, &sums[0], &sums[1]);
    set->quantizer.root_encode(in->positive, in->rows, 0x1p-7F, in->by_row, out->planes, out->block,
                               &errors);
    collect_block(out, in);
    set->quantizer.root_decode(out->planes, count, 0x1p-7F, out->block);
    collect_block(out, in);
    collect(out, errors.mass, PANEL_WIDTH);
    collect(out, errors.error, PANEL_WIDTH);
    collect(out, errors.largest, PANEL_WIDTH);
    collect(out, sums, 2);
}

static inline void run_grid_codes(const kernels *set, inputs *in, outputs *out) {
    const size_t count = in->rows * PANEL_WIDTH;
    float range[2];
    memcpy(out->block, in->logits, sizeof out->block);
    set->quantizer.grid_round(out->block, in->rows, 0x1p-9F, &range[0], &range[1]);
    set->quantizer.grid_encode(out->block, count, 0x1p-9F, range[0], out->planes);
    set->quantizer.grid_decode(out->planes, count, 0x1p-9F, range[0], out->block);
    collect_block(out, in);
    collect(out, range, 2);
    out->values[out->count++] =
        (double)set->quantizer.count_nonzero(out->planes, out->planes + count, count);
}

static inline void run_folding(const kernels *set, inputs *in, outputs *out) {
    const size_t count = in->rows * PANEL_WIDTH;
    uint8_t *plane = out->planes, *capped = plane + count, *folded = capped + count;
    for (size_t i = 0; i < count; i++)
        plane[i] = (uint8_t)fminf(in->positive[i], UINT8_MAX);
    set->quantizer.fold(plane, in->rows, capped, folded);
    set->quantizer.unfold(folded, in->rows, plane);
    collect_bytes(out, out->planes, 3 * count);
}

/* Each may differ by its tolerance times (floor + the wanted value's size). */
static const struct {
    const char *name;
    void (*run)(const kernels *set, inputs *in, outputs *out);
    double tolerance, floor;
} kernel_cases[] = {
    {"product", run_product, 2e-6, 0},
    {"add_product", run_add_product, 2e-6, 0},
    {"exponentiate", run_exponentiate, 8e-6, 0},
    {"row_sums", run_row_sums, 2e-6, 0},
    {"sparse_product", run_sparse_product, 1e-6, 0},
    {"gradient", run_gradient, 0, 0},
    {"column sums and dots", run_column_sums, 1e-6, 0},
    {"column_log_dots", run_column_log_dots, 1e-5, 5},
    {"blend, scale_into and add", run_blends, 1e-6, 0},
    {"scale", run_scale, 1e-6, 0},
    {"count_ratios", run_count_ratios, 1e-5, 0},
    {"draw", run_draw, 0, 0},
    {"root codes", run_root_codes, 2e-5, 1},
    {"grid codes", run_grid_codes, 0, 0},
    {"folding", run_folding, 0, 0},
};

/* Prints each kernel that disagrees, and returns how many did. */
static inline int count_disagreements(const kernels *set) {
    static inputs in;
    static outputs got, wanted;
    const size_t shapes[][2] = {{1, 1}, {5, 2}, {6, 50}, {49, 67}, {MOST_ROWS, 33}};
    int failures = 0;
    for (size_t shape = 0; shape < COUNT_OF(shapes); shape++) {
        fill_inputs(&in, shapes[shape][0], shapes[shape][1]);
        for (size_t which = 0; which < COUNT_OF(kernel_cases); which++) {
            memset(&got, 0, sizeof got);
            memset(&wanted, 0, sizeof wanted);
            kernel_cases[which].run(set, &in, &got);
            kernel_cases[which].run(&portable_kernels, &in, &wanted);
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
