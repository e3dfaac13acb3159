/* States within groups, the transport to them, and its blend with the counts' shares. */
#include "base/random.h"
#include "model/states.h"
#include "support/testing.h"

enum { RANK = 8, GROUPS = 2, KINDS_OF_CELL = 4, CELLS = 256, STATES = 16 };

typedef struct setting {
    arena arena;
    states states;
    uint16_t group[CELLS], state[CELLS];
    spot_block spots;
    float scores[2 * SCORE_PANEL];
} setting;

/* Near one of the first axes, at length 1. */
static void draw_near(rng *random, size_t axis, float *vector) {
    float squares = 0;
    for (size_t k = 0; k < RANK; k++) {
        vector[k] = (float)((k == axis) + 0.1 * rng_normal(random));
        squares += vector[k] * vector[k];
    }
    for (size_t k = 0; k < RANK; k++)
        vector[k] /= sqrtf(squares);
}

/* Kind k of cell or spot lies along axis k, and is of group k % GROUPS. */
static int find_states(void **state) {
    llot_error error;
    const kernels *kernels;
    setting *of = *state = calloc(1, sizeof *of);
    rng random = rng_stream(1, 0);
    float cells[CELLS][RANK];
    double weight[CELLS], spot_weight[PANEL_WIDTH];
    for (size_t j = 0; j < CELLS; j++) {
        draw_near(&random, j % KINDS_OF_CELL, cells[j]);
        of->group[j] = j % GROUPS;
        weight[j] = 1.0 / CELLS;
    }
    assert_ok(kernels_select("auto", &kernels, &error));
    states_allocate(&of->states, kernels, STATES, RANK, GROUPS, &of->arena);
    assert_ok(states_find(&of->states, cells[0], weight, CELLS, of->group, NULL, 0, of->state, NULL,
                          &error));
    of->spots = spot_block_new(&of->states, PANEL_WIDTH, &of->arena);
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        draw_near(&random, i % KINDS_OF_CELL, of->spots.factors + i * RANK);
        of->spots.shares[i * GROUPS] = 0.8F;
        of->spots.shares[i * GROUPS + 1] = 0.2F;
        spot_weight[i] = 1.0 / PANEL_WIDTH;
    }
    assert_ok(states_balance(&of->states, of->spots.factors, spot_weight, PANEL_WIDTH, 0.1, 0, NULL,
                             &error));
    return 0;
}

static int free_setting(void **state) {
    arena_free(&((setting *)*state)->arena);
    free(*state);
    return 0;
}

static void no_state_straddles_two_groups(void **state) {
    const setting *of = *state;
    assert_at_least((double)of->states.count, KINDS_OF_CELL);
    for (size_t j = 0; j < CELLS; j++)
        assert_int_equal(of->states.group[of->state[j]], of->group[j]);
}

static void balanced_states_get_their_mass(void **state) {
    const states *states = &((const setting *)*state)->states;
    for (size_t k = 0; k < states->count; k++)
        assert_near(states->demand[k], states->mass[k], 0.005);
}

static void a_groups_states_add_up_to_its_share(void **state) {
    setting *of = *state;
    states_score(&of->states, of->spots, of->scores);
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        double sums[GROUPS] = {0};
        for (size_t k = 0; k < of->states.count; k++)
            sums[of->states.group[k]] += of->scores[SCORE_PANEL + i * PANEL_WIDTH + k];
        assert_near(sums[0], 0.8, 1e-5);
        assert_near(sums[1], 0.2, 1e-5);
    }
}

static void the_blend_goes_from_the_counts_to_likeness(void **state) {
    setting *of = *state;
    states_blend(&of->states, of->spots, 0, of->scores);
    for (size_t i = 0; i < PANEL_WIDTH; i++)
        assert_at_least(of->spots.shares[i * GROUPS], 0.8);
    states_blend(&of->states, of->spots, 1, of->scores);
    for (size_t i = 0; i < PANEL_WIDTH; i++)
        assert_at_least(of->spots.shares[i * GROUPS + i % GROUPS], 0.95);
}

#define states_test(test) cmocka_unit_test_setup_teardown(test, find_states, free_setting)

int main(void) {
    const struct CMUnitTest tests[] = {
        states_test(no_state_straddles_two_groups),
        states_test(balanced_states_get_their_mass),
        states_test(a_groups_states_add_up_to_its_share),
        states_test(the_blend_goes_from_the_counts_to_likeness),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
