/* The two products with a panel, on 16-bit integers. Where a processor multiplies and adds a pair
 * of those in one step, they run about twice as fast as on floats. */
#ifndef LLOT_KERNELS_FIXED_H
#define LLOT_KERNELS_FIXED_H

#include "base/numbers.h"

#include <stdint.h>

/* Factors are rounded to codes of at most this length, so that their products fit 32 bits. A
 * product u.w then errs as much as rounding it to a step of sqrt(2) |u| |w| / FIXED_LENGTH would,
 * unless one term is most of a factor's length. */
#define FIXED_LENGTH 46000.0F

/* Each word holds the codes of two terms of a sum: term k, and term k + pairs_in(terms). A code is
 * worth the scale of its row on the left of a product, and of its column on the right. */
typedef struct fixed_matrix {
    uint32_t *words;
    float *scales;
} fixed_matrix;

static inline size_t pairs_in(size_t terms) {
    return blocks_of(terms, 2);
}

typedef struct fixed_loops {
    /* Rounds one spot's or cell's factors into words `stride` apart, and returns their scale. */
    float (*round_factors)(const float *factors, size_t rank, uint32_t *words, size_t stride);
    /* As the kernels' product, for every `step`th row of `left`, whose rows are `pairs` long. */
    void (*product)(fixed_matrix left, size_t step, size_t rows, size_t pairs, fixed_matrix packed,
                    float *out);
    /* Rounds and packs PANEL_WIDTH x columns values. `columns` is a multiple of PACK_WIDTH. */
    void (*round_values)(const float *values, size_t columns, fixed_matrix packed);
    /* sums[i][k] += sum over j of block[i][j] * column_weight[j] * values[j][k], for a block and
     * weights that are not negative. mass[i] gains the same sum without the values. Only the
     * first `used` columns are sure to change. */
    void (*add_product)(const float *block, size_t rows, const float *column_weight,
                        fixed_matrix packed, size_t columns, size_t used, float *sums,
                        double *mass);
} fixed_loops;

#endif
