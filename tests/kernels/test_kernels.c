#include "compare.h"
#include "support/testing.h"

#ifdef __x86_64__
/* The AVX-512 source once more, on SIMDe's emulation of its intrinsics, for any processor. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#define LLOT_EMULATED_AVX512
#define avx512_kernels emulated_avx512_kernels
#include <simde/x86/avx512/cmp.h>
#include <simde/x86/avx512/extract.h>
#include <simde/x86/avx512/fmadd.h>
#include <simde/x86/avx512/max.h>
#include <simde/x86/avx512/min.h>
#include <simde/x86/avx512/set1.h>

#include "kernels/avx512.c" /* NOLINT(bugprone-suspicious-include) */

static void emulated_avx512_matches_portable(void **state) {
    (void)state;
    assert_int_equal(count_disagreements(&emulated_avx512_kernels), 0);
}
#endif

static void native_kernels_match_portable(void **state) {
    llot_error error;
    const kernels *set;
    if (kernels_select(*state, &set, &error) != LLOT_OK) {
        print_message("skipped: %s\n", error.message);
        skip();
    }
    assert_int_equal(count_disagreements(set), 0);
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
