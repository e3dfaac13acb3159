#include "transport/log_sums.h"

#include "transport/fixed_point.h"

#include <math.h>

/* Logits are within 1 / lambda1 of zero, and this keeps the largest exponents in range. */
#define LEAST_SHIFT 15.0
#define NO_TERM 1000.0

llot_status summands_pack(summands *summands, const kernels *kernels, const float *factors,
                          size_t count, size_t rank, double lambda1, float step, arena *arena,
                          llot_error *error) {
    const size_t padded = blocks_of(count, PANEL_WIDTH) * PANEL_WIDTH, pairs = pairs_in(rank);
    const bool fixed = fixed_point_suits(kernels, rank, lambda1, step);
    *summands = (struct summands){kernels, count, rank, .shift = NEW(arena, float, padded)};
    if (fixed)
        summands->rounded =
            (fixed_matrix){NEW(arena, uint32_t, padded * pairs), NEW(arena, float, padded)};
    else
        summands->packed = NEW(arena, float, padded *rank);
    TRY(arena_check(arena, error));
    for (size_t j = 0; j < count; j++, factors += rank) {
        if (fixed)
            summands->rounded.scales[j] =
                kernels->fixed->round_factors(
                    factors, rank, summands->rounded.words + packed_at(pairs, 0, j), PACK_WIDTH) /
                (float)lambda1;
        for (size_t k = 0; !fixed && k < rank; k++)
            summands->packed[packed_at(rank, k, j)] = factors[k] / (float)lambda1;
    }
    return LLOT_OK;
}

void summands_weigh(summands *summands, const double *log_weight) {
    double largest = -INFINITY;
    for (size_t j = 0; j < summands->count; j++)
        largest = fmax(largest, log_weight[j]);
    summands->offset = largest + LEAST_SHIFT;
    for (size_t j = 0; j < blocks_of(summands->count, PANEL_WIDTH) * PANEL_WIDTH; j++)
        summands->shift[j] =
            (float)(j < summands->count ? fmin(summands->offset - log_weight[j], NO_TERM)
                                        : NO_TERM);
}

size_t log_sums_scratch(size_t rank) {
    return PANEL_WIDTH * (pairs_in(rank) * sizeof(uint32_t) + sizeof(float));
}

static fixed_matrix rounded_rows(const void *scratch) {
    return (fixed_matrix){(uint32_t *)scratch + PANEL_WIDTH, (float *)scratch};
}

void log_sums_prepare(const summands *summands, const float *factors, size_t rows, void *scratch) {
    const fixed_matrix left = rounded_rows(scratch);
    for (size_t i = 0; summands->rounded.words && i < rows; i++)
        left.scales[i] =
            summands->kernels->fixed->round_factors(factors + i * summands->rank, summands->rank,
                                                    left.words + i * pairs_in(summands->rank), 1);
}

void log_sums_of_block(const summands *summands, const float *factors, size_t rows,
                       const void *scratch, double *out) {
    static const float zeros[PANEL_WIDTH] = {0};
    const kernels *kernels = summands->kernels;
    const size_t rank = summands->rank, pairs = pairs_in(rank);
    const fixed_matrix right = summands->rounded;
    _Alignas(64) float block[PANEL_WIDTH * PANEL_WIDTH], totals[PANEL_WIDTH * PANEL_WIDTH];
    for (size_t first = 0; first < summands->count; first += PANEL_WIDTH) {
        if (right.words)
            kernels->fixed->product(
                rounded_rows(scratch), 1, rows, pairs,
                (fixed_matrix){right.words + first * pairs, right.scales + first}, block);
        else
            kernels->product(factors, rank, rows, rank, summands->packed + first * rank, block);
        kernels->exponentiate(block, rows, zeros, summands->shift + first, first ? block : totals);
        if (first > 0)
            kernels->add(block, 1, rows, totals);
    }
    float ones[PANEL_WIDTH], sums[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        ones[j] = 1;
    kernels->row_sums(totals, rows, ones, sums);
    for (size_t i = 0; i < rows; i++)
        out[i] = logf(sums[i]) + summands->offset;
}

void log_sums(const summands *summands, const float *factors, size_t rows, void *scratch,
              double *out) {
    for (size_t first = 0; first < rows; first += PANEL_WIDTH) {
        const size_t some = smaller(PANEL_WIDTH, rows - first);
        log_sums_prepare(summands, factors + first * summands->rank, some, scratch);
        log_sums_of_block(summands, factors + first * summands->rank, some, scratch, out + first);
    }
}
