/* The inner loops, once for each instruction set. No I/O and no allocation.
 *
 * They work on blocks of rows x PANEL_WIDTH floats, row after row, which need no alignment. With
 * cells along a row, almost every loop runs down the rows with one vector lane per cell. */
#ifndef LLOT_KERNELS_KERNELS_H
#define LLOT_KERNELS_KERNELS_H

#include "base/error.h"
#include "kernels/fixed.h"
#include "storage/quantizer.h"

/* `exponentiate` clamps its arguments to this range. */
#define EXP_LOWEST (-80.0F)
#define EXP_HIGHEST 55.0F

/* The cells' factors are packed in groups of this many cells; see packed_at. */
#define PACK_WIDTH ((size_t)16)

static inline size_t packed_at(size_t rank, size_t k, size_t cell) {
    return (cell / PACK_WIDTH * rank + k) * PACK_WIDTH + cell % PACK_WIDTH;
}

typedef struct sparse_rows {
    size_t *starts;
    uint32_t *columns;
    float *values;
} sparse_rows;

/* out = first * first_scale + second * second_scale + offset, by column. */
typedef struct blend {
    float first_scale[PANEL_WIDTH], second_scale[PANEL_WIDTH], offset[PANEL_WIDTH];
} blend;

typedef struct gradient_terms {
    const float *row_weight; /* For all of the matrix's rows. */
    float column_scale[PANEL_WIDTH], step;
    double *dots;
} gradient_terms;

typedef struct kernels {
    const char *name;
    /* out[i][j] = sum over k of left[i * stride + k] * packed[packed_at(rank, k, j)]. */
    void (*product)(const float *left, size_t stride, size_t rows, size_t rank, const float *packed,
                    float *out);
    /* sums[i * columns + j] += sum over k of block[i][k] * packed[packed_at(PANEL_WIDTH, k, j)].
     * `packed` is padded to a multiple of PANEL_WIDTH columns. A column's bits do not depend on
     * where it stands, as they would in BLAS. */
    void (*add_product)(const float *block, size_t rows, const float *packed, size_t columns,
                        float *sums);
    /* out = exp(in + row_bias - column_shift). Returns the largest argument. `out` may be `in`. */
    float (*exponentiate)(const float *in, size_t rows, const float *row_bias,
                          const float *column_shift, float *out);
    /* out[i] = sum over j of block[i][j] * column_weight[j]. */
    void (*row_sums)(const float *block, size_t rows, const float *column_weight, float *out);
    /* out = matrix * block, for the matrix's rows from `first` on. */
    void (*sparse_product)(const sparse_rows *matrix, size_t first, size_t rows, const float *block,
                           float *out);
    /* As sparse_product, with y the product: dots += row_weight * block * y by column, and then
     * out = y * column_scale, rounded to `step` unless that is 0. Returns the largest magnitude. */
    float (*gradient)(const sparse_rows *matrix, size_t first, size_t rows, const float *block,
                      const gradient_terms *terms, float *out);
    /* These three add, for each column, the sum over rows of row_weight * (x; x y; x log y). They
     * keep floats only over runs of SUM_ROWS rows. A y of 0 counts as the smallest float. */
    void (*column_sums)(const float *x, size_t rows, const float *row_weight, double *sums);
    void (*column_dots)(const float *x, const float *y, size_t rows, const float *row_weight,
                        double *sums);
    void (*column_log_dots)(const float *x, const float *y, size_t rows, const float *row_weight,
                            double *sums);
    /* Systematic sampling: each column adds up row_weight * block * rate from its `phase`, and
     * each time it passes a whole number, lists row * PANEL_WIDTH + column. Returns how many. */
    size_t (*draw)(const float *block, size_t rows, const float *row_weight, const float *rate,
                   const float *phase, uint32_t *entries, size_t capacity);
    /* `out` may be either input. */
    void (*blend)(const float *first, const float *second, size_t rows, const blend *blend,
                  float *out);
    /* out = in * row_scale * column_scale. `out` may be `in`. */
    void (*scale)(const float *in, size_t rows, const float *row_scale, const float *column_scale,
                  float *out);
    /* out = out * first_scale + in * row_scale * second_scale. */
    void (*scale_into)(const float *in, size_t rows, const float *row_scale, const blend *blend,
                       float *out);
    /* out += in, for every `step`th row of `in`. */
    void (*add)(const float *in, size_t step, size_t rows, float *out);
    /* Replaces each of `rates` by t / rate, where t = min(y, 1) + s log(1 + max(y - 1, 0) /
     * (s + 1/2)) for the count y and s = rate * row_scale; see model/mixture.h. */
    void (*count_ratios)(const float *counts, size_t rows, const float *row_scale, float *rates);
    quantizer quantizer;
    const fixed_loops *fixed; /* NULL where floats are as fast. */
} kernels;

#define SUM_ROWS ((size_t)48)

/* The kernels called `name`, or for "auto" the fastest that this processor runs. */
LLOT_MUST_USE llot_status kernels_select(const char *name, const kernels **chosen,
                                         llot_error *error);

extern const kernels portable_kernels, avx2_kernels, avx512_kernels, neon_kernels;

#endif
