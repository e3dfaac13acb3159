/* The steps from a reference to each spot's shares: groups, profiles, platform and mixture. */
#include "base/random.h"
#include "model/platform.h"
#include "support/testing.h"

enum { TYPES = 4, GENES = 80, CELLS = 1200, SPOTS = 256 };

/* Counts that are left as they are. */
static const dataset counted = {.sides = {{.counts = true}, {.counts = true}}};
static const labels no_batches = {0};
static const double mixed[7] = {0, 0, 0, 0.25, 0.25, 0.5, 1};

typedef struct tissue {
    arena arena;
    rng random;
    uint32_t genes[GENES], type[CELLS];
    labels types;
    sample cells, spots;
    grouping groups;
    group_profiles profiles;
    count_model model;
} tissue;

/* Each type has a quarter of the genes ten times as high as the rest. */
static double mean_of(size_t type, size_t gene) {
    return gene % TYPES == type ? 10 : 1;
}

static float draw_count(rng *random, double mean) {
    return (float)fmax(0, round(mean + sqrt(mean) * rng_normal(random)));
}

static sample new_sample(tissue *of, size_t count) {
    const sample made = {.count = count,
                         .step = 1,
                         .genes = {GENES, of->genes},
                         .rows = NEW(&of->arena, size_t, count),
                         .values = NEW(&of->arena, float, count *GENES),
                         .weight = NEW(&of->arena, double, count),
                         .total = NEW(&of->arena, double, count)};
    for (size_t row = 0; row < count; row++) {
        made.rows[row] = row;
        made.weight[row] = 1 / (double)count;
    }
    return made;
}

static int draw_reference(void **state) {
    tissue *of = *state = calloc(1, sizeof *of);
    of->random = rng_stream(1, 0);
    for (uint32_t gene = 0; gene < GENES; gene++)
        of->genes[gene] = gene;
    of->cells = new_sample(of, CELLS);
    of->types = (labels){.levels.count = TYPES, .codes = of->type};
    of->groups.of_cell = NEW(&of->arena, uint16_t, CELLS);
    for (size_t cell = 0; cell < CELLS; cell++) {
        of->type[cell] = cell % TYPES;
        for (size_t gene = 0; gene < GENES; gene++)
            of->cells.values[cell * GENES + gene] =
                draw_count(&of->random, mean_of(cell % TYPES, gene));
    }
    return 0;
}

static int free_tissue(void **state) {
    arena_free(&((tissue *)*state)->arena);
    free(*state);
    return 0;
}

static void learn_profiles(tissue *of) {
    llot_error error;
    const cells_to_group cells = {&of->cells, &of->types, of->cells.values, GENES, false, 0};
    assert_ok(groups_find(&cells, NULL, &of->groups, &error));
    assert_ok(group_profiles_learn(&counted, &of->cells, &of->types, &no_batches, &of->groups,
                                   &of->arena, &of->profiles, &error));
}

/* Spot i has `first[i % 7]` of type 0, and one other type. The platform scales each gene.
 */
static void learn_platform(tissue *of, const double first[static 7], bool single_cells) {
    llot_error error;
    const kernels *kernels;
    of->spots = new_sample(of, SPOTS);
    for (size_t gene = 0; gene < GENES; gene++) {
        const double factor = 3 * exp(0.5 * rng_normal(&of->random));
        for (size_t i = 0; i < SPOTS; i++)
            of->spots.values[i * GENES + gene] =
                draw_count(&of->random, factor * (first[i % 7] * mean_of(0, gene) +
                                                  (1 - first[i % 7]) * mean_of(1 + i % 3, gene)));
    }
    learn_profiles(of);
    assert_ok(kernels_select("auto", &kernels, &error));
    count_model_allocate(&of->model, kernels, &counted, TYPES, GENES, &of->arena);
    of->model.single_cells = single_cells;
    assert_ok(platform_learn(&of->model, &of->profiles, &of->spots, false, NULL, &error));
}

static mixture_block fit_first_spots(tissue *of) {
    mixture_block block = mixture_block_new(&of->model, &of->arena);
    mixture_load_sample(&block, &of->spots, 0, NEW(&of->arena, float, PANEL_WIDTH *GENES));
    mixture_fit(&block);
    return block;
}

static void a_cell_without_a_type_joins_the_type_that_it_is_like(void **state) {
    tissue *of = *state;
    for (size_t cell = 0; cell < 100; cell++)
        of->type[cell] = NO_LABEL;
    learn_profiles(of);
    assert_int_equal(of->groups.count, TYPES);
    for (size_t cell = 0; cell < CELLS; cell++)
        assert_int_equal(of->groups.label[of->groups.of_cell[cell]], cell % TYPES);
}

static void labels_of_one_type_share_its_prior(void **state) {
    tissue *of = *state;
    of->types.levels.count = TYPES + 2;
    for (size_t cell = 0; cell < CELLS; cell += TYPES)
        of->type[cell] = cell % 3 ? (uint32_t)(TYPES - 1 + cell % 3) : 0;
    learn_profiles(of);
    const double *prior = of->profiles.prior;
    assert_near(prior[0] + prior[TYPES] + prior[TYPES + 1], 1.0 / TYPES, 0.02);
}

static void a_section_of_mostly_one_type_is_not_taken_for_a_platform(void **state) {
    tissue *of = *state;
    learn_platform(of, (double[7]){1, 1, 1, 1, 1, 1, 0}, false);
    assert_at_least(of->model.composition[0], 0.75);
}

static void a_mixture_finds_both_of_its_types(void **state) {
    tissue *of = *state;
    learn_platform(of, mixed, false);
    const mixture_block block = fit_first_spots(of);
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        assert_near(block.shares[i * TYPES], mixed[i % 7], 0.15);
        assert_near(block.shares[i * TYPES + 1 + i % 3], 1 - mixed[i % 7], 0.15);
    }
}

static void a_single_cell_gets_one_type(void **state) {
    tissue *of = *state;
    learn_platform(of, (double[7]){0}, true);
    const mixture_block block = fit_first_spots(of);
    for (size_t i = 0; i < PANEL_WIDTH; i++)
        assert_at_least(block.shares[i * TYPES + 1 + i % 3], 0.99);
}

static void a_spot_without_counts_has_the_tissues_shares(void **state) {
    tissue *of = *state;
    learn_platform(of, mixed, false);
    for (size_t gene = 0; gene < GENES; gene++)
        of->spots.values[gene] = 0;
    const mixture_block block = fit_first_spots(of);
    assert_near(block.evidence[0].counts, 0, 0);
    for (size_t k = 0; k < TYPES; k++)
        assert_near(block.shares[k], of->model.composition[k], 1e-3);
}

#define tissue_test(test) cmocka_unit_test_setup_teardown(test, draw_reference, free_tissue)

int main(void) {
    const struct CMUnitTest tests[] = {
        tissue_test(a_cell_without_a_type_joins_the_type_that_it_is_like),
        tissue_test(labels_of_one_type_share_its_prior),
        tissue_test(a_section_of_mostly_one_type_is_not_taken_for_a_platform),
        tissue_test(a_mixture_finds_both_of_its_types),
        tissue_test(a_single_cell_gets_one_type),
        tissue_test(a_spot_without_counts_has_the_tissues_shares),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
