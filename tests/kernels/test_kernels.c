#include "compare.h"
#include "support/testing.h"

#define FIXED_ROWS ((size_t)27)
#define FIXED_RANK ((size_t)261)
#define FIXED_COLUMNS ((size_t)96)
#define FIXED_USED ((size_t)85)

/* Normal numbers, in rows of very different sizes. The first is zero, and the next has one term. */
static void fill_rows(float *values, size_t rows, size_t columns) {
    rng random = rng_stream(rows, columns);
    for (size_t i = 0; i < rows * columns; i++)
        values[i] = i < 2 * columns - 1
                        ? 0
                        : (float)ldexp(rng_normal(&random), (int)(i / columns % 5) * 9 - 18);
}

static double dot(const float *a, const float *b, size_t count) {
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += (double)a[k] * b[k];
    return sum;
}

/* The last cells are the last spots again, since parallel factors come nearest to overflowing. */
static void assert_fixed_product_is_near(const fixed_loops *loops, size_t rank, size_t step) {
    static float spots[FIXED_ROWS * FIXED_RANK], cells[PANEL_WIDTH * FIXED_RANK];
    static uint32_t left[FIXED_ROWS * FIXED_RANK], packed[PANEL_WIDTH * FIXED_RANK];
    float spot_scales[FIXED_ROWS], cell_scales[PANEL_WIDTH], out[FIXED_ROWS * PANEL_WIDTH];
    const size_t pairs = pairs_in(rank), rows = FIXED_ROWS / step;
    fill_rows(spots, FIXED_ROWS, rank);
    fill_rows(cells, PANEL_WIDTH, rank);
    memcpy(cells + (PANEL_WIDTH - FIXED_ROWS) * rank, spots, FIXED_ROWS * rank * sizeof *spots);
    for (size_t i = 0; i < FIXED_ROWS; i++)
        spot_scales[i] = loops->round_factors(spots + i * rank, rank, left + i * pairs, 1);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        cell_scales[j] = loops->round_factors(cells + j * rank, rank,
                                              packed + packed_at(pairs, 0, j), PACK_WIDTH);
    loops->product((fixed_matrix){left, spot_scales}, step, rows, pairs,
                   (fixed_matrix){packed, cell_scales}, out);
    for (size_t at = 0; at < rows * PANEL_WIDTH; at++) {
        const float *u = spots + at / PANEL_WIDTH * step * rank,
                    *w = cells + at % PANEL_WIDTH * rank;
        const double lengths = sqrt(dot(u, u, rank) * dot(w, w, rank));
        assert_near(out[at], dot(u, w, rank), 2.5 * lengths / FIXED_LENGTH);
    }
}

static void assert_fixed_sums_are_near(const fixed_loops *loops) {
    static float values[PANEL_WIDTH * FIXED_COLUMNS], sums[FIXED_ROWS * FIXED_COLUMNS];
    static uint32_t words[PANEL_WIDTH * FIXED_COLUMNS];
    float block[FIXED_ROWS * PANEL_WIDTH], weight[PANEL_WIDTH], scales[FIXED_COLUMNS];
    double mass[FIXED_ROWS] = {0};
    rng random = rng_stream(1, 2);
    fill_rows(block, FIXED_ROWS, PANEL_WIDTH);
    for (size_t at = 0; at < COUNT_OF(block); at++) {
        block[at] = fabsf(block[at]);
        weight[at % PANEL_WIDTH] = (float)(at % PANEL_WIDTH % 4);
    }
    for (size_t at = 0; at < COUNT_OF(values); at++) /* Column k lies within k of zero. */
        values[at] = (float)((double)(at % FIXED_COLUMNS) *
                             (at % FIXED_COLUMNS == 1 ? 1 : 2 * rng_uniform(&random) - 1));
    memset(sums, 0, sizeof sums);
    const fixed_matrix packed = {words, scales};
    loops->round_values(values, FIXED_COLUMNS, packed);
    for (int twice = 0; twice < 2; twice++)
        loops->add_product(block, FIXED_ROWS, weight, packed, FIXED_COLUMNS, FIXED_USED, sums,
                           mass);
    for (size_t at = 0; at < COUNT_OF(sums); at++) {
        const size_t i = at / FIXED_COLUMNS, k = at % FIXED_COLUMNS;
        const double total = 2 * dot(block + i * PANEL_WIDTH, weight, PANEL_WIDTH);
        double wanted = 0;
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            wanted += 2.0 * block[i * PANEL_WIDTH + j] * weight[j] * values[j * FIXED_COLUMNS + k];
        assert_near(mass[i], total, 1e-6 * total);
        if (k < FIXED_USED)
            assert_near(sums[at], wanted, 3e-4 * total * (double)k);
    }
}

static void assert_sound(const kernels *set) {
    assert_int_equal(count_disagreements(set), 0);
    if (!set->fixed)
        return;
    assert_fixed_product_is_near(set->fixed, 32, 1);
    assert_fixed_product_is_near(set->fixed, 51, 2);
    assert_fixed_product_is_near(set->fixed, FIXED_RANK, 1);
    assert_fixed_sums_are_near(set->fixed);
}

#ifdef __x86_64__
/* The AVX-512 source once more, on SIMDe's emulation of its intrinsics, for any processor. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#define LLOT_EMULATED_AVX512
#define avx512_kernels emulated_avx512_kernels
#include <simde/x86/avx512/cmp.h>
#include <simde/x86/avx512/extract.h>
#include <simde/x86/avx512/fmadd.h>
#include <simde/x86/avx512/madd.h>
#include <simde/x86/avx512/max.h>
#include <simde/x86/avx512/min.h>
#include <simde/x86/avx512/set1.h>

/* Some releases of SIMDe give this alias the wrong arguments. */
#undef _mm512_madd_epi16
#define _mm512_madd_epi16 simde_mm512_madd_epi16 /* NOLINT(bugprone-reserved-identifier) */

#include "kernels/avx512.c" /* NOLINT(bugprone-suspicious-include) */

static void emulated_avx512_matches_portable(void **state) {
    (void)state;
    assert_sound(&emulated_avx512_kernels);
}
#endif

static void native_kernels_match_portable(void **state) {
    llot_error error;
    const kernels *set;
    if (kernels_select(*state, &set, &error) != LLOT_OK) {
        print_message("skipped: %s\n", error.message);
        skip();
    }
    assert_sound(set);
}

static void the_portable_product_follows_the_packing(void **state) {
    (void)state;
    float packed[2 * PANEL_WIDTH], out[PANEL_WIDTH];
    const float left[] = {1, 100};
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        packed[packed_at(2, 0, j)] = (float)j;
        packed[packed_at(2, 1, j)] = 3;
    }
    portable_kernels.product(left, 2, 1, 2, packed, out);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        assert_near(out[j], 300 + (double)j, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_portable_product_follows_the_packing),
#ifdef __x86_64__
        {"avx2_matches_portable", native_kernels_match_portable, NULL, NULL, "avx2"},
        {"avx512_matches_portable", native_kernels_match_portable, NULL, NULL, "avx512"},
        cmocka_unit_test(emulated_avx512_matches_portable),
#else
        {"neon_matches_portable", native_kernels_match_portable, NULL, NULL, "neon"},
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
