/* Contexts, their canonical correlation with the spots, and the Laplacian step of places. */
#include "base/random.h"
#include "dataset/diffusion.h"
#include "model/places.h"
#include "support/testing.h"

enum { PATH = 4, DRAWS = 20000, RANK = 3 };

/* 0 - 1 - 2 - 3 */
static size_t starts[] = {0, 1, 3, 5, 6};
static uint32_t neighbours[] = {1, 0, 2, 1, 3, 2};
static float strengths[] = {1, 1, 1, 1, 1, 1};
static const graph path = {starts, neighbours, strengths};

static void a_context_is_two_steps_wide_and_leaves_out_its_own_spot(void **state) {
    (void)state;
    int16_t profiles[PATH][PROFILE_RANK] = {{30000}, {100}, {300}, {20000}};
    bool usable[PATH] = {true, true, true, true};
    const section_profiles section = {&path, profiles, usable};
    float context[PROFILE_RANK];
    assert_true(context_of(&section, 0, context));
    assert_near(context[0] * FACTOR_CODES, 200, 1e-3);
    usable[1] = false;
    assert_true(context_of(&section, 0, context));
    assert_near(context[0] * FACTOR_CODES, 300, 1e-3);
    usable[2] = false;
    assert_false(context_of(&section, 0, context));
}

/* The first factor has this correlation with the first item of the context; the rest is noise. */
static void learn(double correlation, niche_model *niche) {
    llot_error error;
    static float factors[DRAWS][RANK], contexts[DRAWS][PROFILE_RANK];
    rng random = rng_stream(1, 0);
    for (size_t i = 0; i < DRAWS; i++) {
        for (size_t k = 0; k < RANK; k++)
            factors[i][k] = (float)rng_normal(&random);
        for (size_t k = 0; k < PROFILE_RANK; k++)
            contexts[i][k] = (float)rng_normal(&random) / 10;
        factors[i][0] = (float)(2 + correlation * 10 * contexts[i][0] +
                                sqrt(1 - correlation * correlation) * factors[i][0]);
    }
    assert_ok(niche_learn(niche, RANK, factors[0], contexts[0], DRAWS, NULL, &error));
}

static void the_log_odds_are_those_of_a_bivariate_normal(void **state) {
    (void)state;
    float directions[PROFILE_RANK * RANK], vector[RANK] = {0};
    niche_model niche = {.directions = directions};
    const double r = 0.6, c = 1.5;
    learn(r, &niche);
    assert_near(niche.pairs.correlation[0], r, 0.02);
    const int16_t code = (int16_t)(c / 10 * FACTOR_CODES);
    int16_t profiles[PATH][PROFILE_RANK] = {{0}, {code}, {code}};
    bool usable[PATH] = {true, true, true, true};
    const float constant =
        niche_add(&niche, RANK, &(section_profiles){&path, profiles, usable}, 0, 1, vector);
    for (int y = -1; y <= 1; y++)
        assert_near(constant + vector[0] * (float)(2 + y),
                    (r * c * y - r * r * c * c / 2) / (1 - r * r), 0.1);
}

static void noise_teaches_next_to_nothing(void **state) {
    (void)state;
    float directions[PROFILE_RANK * RANK];
    niche_model niche = {.directions = directions};
    learn(0, &niche);
    for (size_t k = 0; k < PROFILE_RANK; k++)
        assert_at_most(niche.pairs.correlation[k], 0.04);
}

static void a_step_keeps_the_mass_and_gives_none_to_a_spot_without_weight(void **state) {
    (void)state;
    llot_error error;
    const double weight[PATH] = {0.5, 0.2, 0.3, 0};
    const float before[PATH] = {0, 5, 0, 1000};
    float after[PATH] = {0};
    SCOPED_ARENA(scratch, NULL);
    sparse_rows step;
    operator_allocate(&step, &path, PATH, &scratch);
    assert_ok(arena_check(&scratch, &error));
    assert_ok(places_fill_step(NULL, &path, PATH, weight, &step, &error));
    double mass = 0;
    for (size_t i = 0; i < PATH; i++) {
        for (size_t at = step.starts[i]; at < step.starts[i + 1]; at++)
            after[i] += step.values[at] * before[step.columns[at]];
        assert_at_least(after[i], 0.1);
        mass += weight[i] * after[i];
    }
    assert_near(mass, 1, 1e-6);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_context_is_two_steps_wide_and_leaves_out_its_own_spot),
        cmocka_unit_test(the_log_odds_are_those_of_a_bivariate_normal),
        cmocka_unit_test(noise_teaches_next_to_nothing),
        cmocka_unit_test(a_step_keeps_the_mass_and_gives_none_to_a_spot_without_weight)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
