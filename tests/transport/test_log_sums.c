/* Sums of exponentials, against the same in double precision. */
#include "base/random.h"
#include "support/testing.h"
#include "transport/log_sums.h"

#include <string.h>

enum { RANK = 40, LEFT = 70, RIGHT = 150 };

static void draw_unit_vectors(rng *random, size_t count, float *vectors) {
    for (float *vector = vectors; vector < vectors + count * RANK; vector += RANK) {
        double squares = 0;
        for (size_t k = 0; k < RANK; k++) {
            vector[k] = (float)rng_normal(random);
            squares += vector[k] * vector[k];
        }
        for (size_t k = 0; k < RANK; k++)
            vector[k] /= (float)sqrt(squares);
    }
}

static void check_sums(double lambda1, float step, double tolerance) {
    llot_error error;
    SCOPED_ARENA(scratch, NULL);
    const kernels *kernels;
    float left[LEFT * RANK], right[RIGHT * RANK];
    double log_weight[RIGHT], found[LEFT];
    rng random = rng_stream(1, 0);
    draw_unit_vectors(&random, LEFT, left);
    draw_unit_vectors(&random, RIGHT, right);
    memcpy(right, left, RANK * sizeof *left); /* The largest logit that there can be. */
    for (size_t j = 0; j < RIGHT; j++)
        log_weight[j] = j == 7 ? -INFINITY : 200 + 3 * rng_normal(&random);

    summands packed;
    assert_ok(kernels_select("auto", &kernels, &error));
    assert_ok(summands_pack(&packed, kernels, right, RIGHT, RANK, lambda1, step, &scratch, &error));
    summands_weigh(&packed, log_weight);
    log_sums(&packed, left, LEFT, NEW(&scratch, char, log_sums_scratch(RANK)), found);
    for (size_t i = 0; i < LEFT; i++) {
        double sum = 0;
        for (size_t j = 0; j < RIGHT; j++) {
            double dot = 0;
            for (size_t k = 0; k < RANK; k++)
                dot += (double)left[i * RANK + k] * right[j * RANK + k];
            sum += exp(dot / lambda1 + log_weight[j]);
        }
        assert_at_most(fabs(found[i] - log(sum)), tolerance);
    }
}

static void sums_hold_in_floats_down_to_the_least_lambda1(void **state) {
    (void)state;
    check_sums(0.1, 0, 1e-4);
    check_sums(LEAST_SUMMED_LAMBDA1, 0, 1e-4);
}

static void sums_hold_in_fixed_point(void **state) {
    (void)state;
    check_sums(0.03, 0x1p-9F, 0x1p-9);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_hold_in_floats_down_to_the_least_lambda1),
        cmocka_unit_test(sums_hold_in_fixed_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
