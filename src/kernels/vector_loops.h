/* The loops that need vectors spelled out, written once for any width. The including file defines
 *
 *     LANES          floats in a vector
 *     TILE_VECTORS   vectors across the product's register tile, which is TILE_ROWS deep
 *     floats         the vector type, on which C's arithmetic operators work
 *     splat, multiply_add, highest_of, lowest_of, sum_of
 *     lanes_from_one a bit for each lane that is 1 or more
 */
#ifndef LLOT_KERNELS_VECTOR_LOOPS_H
#define LLOT_KERNELS_VECTOR_LOOPS_H

#include "kernels/plain_loops.h"

#include <float.h>
#include <string.h>

#define TILE_ROWS 6
#define ADD_ROWS ((size_t)12) /* Few enough streams of sums for the processor to fetch ahead. */
#define TILE_WIDTH (TILE_VECTORS * LANES)
#define FETCH_AHEAD_RANK 128
#define AHEAD_BYTES (TILE_ROWS * sizeof(float) * TILE_WIDTH / PANEL_WIDTH)
#define NEIGHBOURS_AHEAD 128 /* Rows. Along the curve, most of a spot's neighbours are nearer. */
#define ROW_VECTORS (PANEL_WIDTH / LANES)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef uint32_t bits __attribute__((vector_size(sizeof(floats))));
typedef int32_t integers __attribute__((vector_size(sizeof(floats))));

INLINE floats load(const float *from) {
    floats vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
}

INLINE void store(float *to, floats vector) {
    memcpy(to, &vector, sizeof vector);
}

INLINE floats magnitude_of(floats values) {
    return (floats)((bits)values & 0x7FFFFFFFU);
}

INLINE float highest_lane(floats vector) {
    float result = vector[0];
    for (size_t lane = 1; lane < LANES; lane++)
        result = higher(result, vector[lane]);
    return result;
}

/* Adding 1.5 * 2^23 rounds x / log 2 to a whole number n and leaves n in the low bits, from where
 * it goes into the exponent. The polynomial is within 3e-7 of 2^r on [-1/2, 1/2]. */
INLINE floats vector_exp(floats x) {
    const floats log2_e = splat(1.44269504F), rounder = splat(0x1.8p23F);
    const floats shifted = multiply_add(x, log2_e, rounder);
    const floats r = multiply_add(x, log2_e, rounder - shifted);
    floats power = multiply_add(r, splat(1.32647272e-3F), splat(9.67151264e-3F));
    power = multiply_add(r, power, splat(5.55073374e-2F));
    power = multiply_add(r, power, splat(2.40222421e-1F));
    power = multiply_add(r, power, splat(6.93146978e-1F));
    power = multiply_add(r, power, splat(1));
    return (floats)((bits)power + ((bits)shifted << 23));
}

/* Splits x into 2^n (1 + r) with 1 + r in [sqrt(1/2), sqrt 2). Within 3e-6 of the logarithm. */
INLINE floats vector_log(floats x) {
    const bits raw = (bits)highest_of(x, splat(FLT_MIN));
    const integers n = (integers)(raw - 0x3F3504F3U) >> 23;
    const floats r = (floats)(raw - ((bits)n << 23)) - splat(1);
    floats series = multiply_add(r, splat(-0.143200313F), splat(0.223303678F));
    series = multiply_add(r, series, splat(-0.254725077F));
    series = multiply_add(r, series, splat(0.332258466F));
    series = multiply_add(r, series, splat(-0.499850484F));
    series = multiply_add(r, series, splat(1.00001279F));
    return multiply_add(__builtin_convertvector(n, floats), splat(0.693147181F), r * series);
}

/* Where a tile's results go: to `at`, whose rows lie `stride` apart. */
typedef struct target {
    float *at;
    size_t stride;
    bool add;
} target;

/* `rows`, `vectors` and `out.add` are constants in each caller, so the sums stay in registers. */
INLINE void product_tile(const float *left, size_t stride, size_t rows, size_t rank,
                         const float *packed, size_t vectors, const char *ahead, target out) {
    floats sums[TILE_ROWS][TILE_VECTORS];
    UNROLLED for (size_t i = 0; i < rows; i++) {
        UNROLLED for (size_t v = 0; v < vectors; v++) sums[i][v] = splat(0);
    }
    _Pragma("GCC unroll 2") for (size_t k = 0; k < rank; k++) {
        floats cells[TILE_VECTORS];
        if (ahead)
            __builtin_prefetch(ahead + k * AHEAD_BYTES, 0, 2);
        UNROLLED for (size_t v = 0; v < vectors; v++) {
            cells[v] = load(packed + packed_at(rank, k, v * LANES));
        }
        UNROLLED for (size_t i = 0; i < rows; i++) {
            const floats spot = splat(left[i * stride + k]);
            UNROLLED for (size_t v = 0; v < vectors; v++) {
                sums[i][v] = multiply_add(spot, cells[v], sums[i][v]);
            }
        }
    }
    UNROLLED for (size_t i = 0; i < rows; i++) {
        UNROLLED for (size_t v = 0; v < vectors; v++) {
            float *at = out.at + i * out.stride + v * LANES;
            if (out.add)
                sums[i][v] += load(at);
            store(at, sums[i][v]);
        }
    }
}

/* Sums come from memory, so ask for the next group's while this one is worked out. */
INLINE void fetch_next_sums(target out) {
    UNROLLED for (size_t row = 0; row < TILE_ROWS; row++) {
        for (size_t j = TILE_WIDTH; out.add && j < 2 * TILE_WIDTH; j += PACK_WIDTH)
            __builtin_prefetch(out.at + row * out.stride + j + PACK_WIDTH - 1, 1);
    }
}

/* One group of `vectors` vectors of columns, down all the rows. */
INLINE void product_group(const float *left, size_t stride, size_t rows, size_t rank,
                          const float *packed, size_t vectors, const char *ahead, target out) {
    size_t i = 0;
    for (; i + TILE_ROWS <= rows; i += TILE_ROWS, out.at += TILE_ROWS * out.stride) {
        fetch_next_sums(out);
        product_tile(left + i * stride, stride, TILE_ROWS, rank, packed, vectors,
                     ahead ? ahead + i / TILE_ROWS * rank * AHEAD_BYTES : NULL, out);
    }
    for (; i < rows; i++, out.at += out.stride)
        product_tile(left + i * stride, stride, 1, rank, packed, vectors, NULL, out);
}

/* Meant for a few dozen rows at a time, which stay in cache while each group of cells passes. */
static void product(const float *left, size_t stride, size_t rows, size_t rank, const float *packed,
                    float *out) {
    for (size_t j = 0; j < PANEL_WIDTH; j += TILE_WIDTH) {
        const float *cells = packed + packed_at(rank, 0, j);
        const target to = {out + j, PANEL_WIDTH, false};
        /* At high rank, each group fetches its share of the rows that the next call will want. */
        const float *next = left + rows * stride + rows * rank * j / PANEL_WIDTH;
        if (rank >= FETCH_AHEAD_RANK)
            product_group(left, stride, rows, rank, cells, TILE_VECTORS, (const char *)next, to);
        else
            product_group(left, stride, rows, rank, cells, TILE_VECTORS, NULL, to);
    }
}

static void add_product(const float *block, size_t rows, const float *packed, size_t columns,
                        float *sums) {
    const size_t whole = columns / TILE_WIDTH * TILE_WIDTH;
    for (size_t first = 0; first < rows; first += ADD_ROWS) {
        const size_t count = smaller(ADD_ROWS, rows - first);
        const float *left = block + first * PANEL_WIDTH;
        float *out = sums + first * columns, rest[ADD_ROWS * TILE_WIDTH];
        for (size_t j = 0; j < whole; j += TILE_WIDTH)
            product_group(left, PANEL_WIDTH, count, PANEL_WIDTH, packed + j * PANEL_WIDTH,
                          TILE_VECTORS, NULL, (target){out + j, columns, true});
        if (whole == columns)
            continue;
        const float *last = packed + whole * PANEL_WIDTH;
        const target to = {rest, TILE_WIDTH, false};
        if (columns - whole <= LANES) /* As for a single gene. */
            product_group(left, PANEL_WIDTH, count, PANEL_WIDTH, last, 1, NULL, to);
        else
            product_group(left, PANEL_WIDTH, count, PANEL_WIDTH, last, TILE_VECTORS, NULL, to);
        for (size_t i = 0; i < count; i++)
            for (size_t j = whole; j < columns; j++)
                out[i * columns + j] += rest[i * TILE_WIDTH + j - whole];
    }
}

static float exponentiate(const float *in, size_t rows, const float *row_bias,
                          const float *column_shift, float *out) {
    floats largest = splat(-INFINITY);
    for (size_t i = 0; i < rows; i++, in += PANEL_WIDTH, out += PANEL_WIDTH) {
        const floats bias = splat(row_bias[i]);
        UNROLLED for (size_t j = 0; j < PANEL_WIDTH; j += LANES) {
            const floats x = load(in + j) + bias - load(column_shift + j);
            largest = highest_of(largest, x);
            store(out + j,
                  vector_exp(lowest_of(highest_of(x, splat(EXP_LOWEST)), splat(EXP_HIGHEST))));
        }
    }
    return highest_lane(largest);
}

static void count_ratios(const float *counts, size_t rows, const float *row_scale, float *rates) {
    for (size_t i = 0; i < rows; i++, counts += PANEL_WIDTH, rates += PANEL_WIDTH) {
        UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) {
            const floats count = load(counts + v * LANES), rate = load(rates + v * LANES);
            const floats first = lowest_of(count, splat(1)), shape = rate * splat(row_scale[i]);
            const floats growth = splat(1) + (count - first) / (shape + splat(0.5F));
            store(rates + v * LANES, multiply_add(shape, vector_log(growth), first) / rate);
        }
    }
}

static void row_sums(const float *block, size_t rows, const float *column_weight, float *out) {
    floats weights[ROW_VECTORS];
    UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) weights[v] = load(column_weight + v * LANES);
    for (size_t i = 0; i < rows; i++, block += PANEL_WIDTH) {
        floats sum = load(block) * weights[0];
        UNROLLED for (size_t v = 1; v < ROW_VECTORS; v++) {
            sum = multiply_add(load(block + v * LANES), weights[v], sum);
        }
        out[i] = sum_of(sum);
    }
}

INLINE void sparse_row(const sparse_rows *matrix, size_t i, const float *block,
                       floats sums[static ROW_VECTORS]) {
    UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) sums[v] = splat(0);
    for (size_t e = matrix->starts[i]; e < matrix->starts[i + 1]; e++) {
        const float *row = block + matrix->columns[e] * PANEL_WIDTH;
        const floats weight = splat(matrix->values[e]);
        UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) {
            sums[v] = multiply_add(weight, load(row + v * LANES), sums[v]);
        }
    }
}

static void sparse_product(const sparse_rows *matrix, size_t first, size_t rows, const float *block,
                           float *out) {
    for (size_t i = first; i < first + rows; i++, out += PANEL_WIDTH) {
        floats sums[ROW_VECTORS];
        sparse_row(matrix, i, block, sums);
        UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) store(out + v * LANES, sums[v]);
    }
}

static float gradient(const sparse_rows *matrix, size_t first, size_t rows, const float *block,
                      const gradient_terms *terms, float *restrict out) {
    /* Adding this rounds a magnitude to the step, or to a multiple of it if it is huge. */
    const floats rounder = splat(0x1p23F * terms->step);
    floats largest = splat(0);
    float dots[PANEL_WIDTH] = {0};
    for (size_t i = first; i < first + rows; i++, out += PANEL_WIDTH) {
        const floats weight = splat(terms->row_weight[i]);
        floats sums[ROW_VECTORS];
        UNROLLED for (size_t j = 0; j < PANEL_WIDTH; j += PACK_WIDTH) {
            __builtin_prefetch(block + (i + NEIGHBOURS_AHEAD) * PANEL_WIDTH + j, 0, 2);
        }
        sparse_row(matrix, i, block, sums);
        UNROLLED for (size_t j = 0; j < PANEL_WIDTH; j += LANES) {
            const floats sum = sums[j / LANES];
            const floats value = sum * load(terms->column_scale + j);
            const floats size = magnitude_of(value) + rounder - rounder;
            store(dots + j,
                  multiply_add(weight * load(block + i * PANEL_WIDTH + j), sum, load(dots + j)));
            store(out + j, (floats)((bits)size | ((bits)value & 0x80000000U)));
            largest = highest_of(largest, size);
        }
    }
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        terms->dots[j] += dots[j];
    return highest_lane(largest);
}

static size_t draw(const float *block, size_t rows, const float *row_weight, const float *rate,
                   const float *phase, uint32_t *entries, size_t capacity) {
    floats sums[ROW_VECTORS];
    UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) sums[v] = load(phase + v * LANES);
    size_t count = 0;
    for (size_t i = 0; i < rows; i++, block += PANEL_WIDTH) {
        const floats weight = splat(row_weight[i]);
        int32_t times[PANEL_WIDTH];
        uint64_t drawn = 0;
        UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) {
            sums[v] =
                multiply_add(load(block + v * LANES) * weight, load(rate + v * LANES), sums[v]);
            drawn |= (uint64_t)lanes_from_one(sums[v]) << v * LANES;
            const integers whole = __builtin_convertvector(sums[v], integers);
            sums[v] -= __builtin_convertvector(whole, floats);
            memcpy(times + v * LANES, &whole, sizeof whole);
        }
        for (; drawn; drawn &= drawn - 1) {
            const size_t j = (size_t)__builtin_ctzll(drawn);
            for (int32_t time = 0; time < times[j] && count < capacity; time++)
                entries[count++] = (uint32_t)(i * PANEL_WIDTH + j);
        }
    }
    return count;
}

typedef enum term { TERM_X, TERM_X_Y, TERM_X_LOG_Y } term;

INLINE void sum_columns(term term, const float *x, const float *y, size_t rows,
                        const float *row_weight, double *sums) {
    for (size_t first = 0; first < rows; first += SUM_ROWS) {
        floats partial[ROW_VECTORS];
        UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) partial[v] = splat(0);
        for (size_t i = first; i < smaller(rows, first + SUM_ROWS); i++) {
            const floats weight = splat(row_weight[i]);
            UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) {
                const size_t at = i * PANEL_WIDTH + v * LANES;
                floats value = load(x + at);
                if (term != TERM_X)
                    value *= term == TERM_X_Y ? load(y + at) : vector_log(load(y + at));
                partial[v] = multiply_add(weight, value, partial[v]);
            }
        }
        float totals[PANEL_WIDTH];
        UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) store(totals + v * LANES, partial[v]);
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            sums[j] += totals[j];
    }
}

static void column_sums(const float *x, size_t rows, const float *row_weight, double *sums) {
    sum_columns(TERM_X, x, x, rows, row_weight, sums);
}

static void column_dots(const float *x, const float *y, size_t rows, const float *row_weight,
                        double *sums) {
    sum_columns(TERM_X_Y, x, y, rows, row_weight, sums);
}

static void column_log_dots(const float *x, const float *y, size_t rows, const float *row_weight,
                            double *sums) {
    sum_columns(TERM_X_LOG_Y, x, y, rows, row_weight, sums);
}

#endif
