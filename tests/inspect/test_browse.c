/* The functions of llot/browse.h, on a fit that keeps part of its uniform start. */
#include "support/fitted_store.h"

#include "base/json.h"

#include <math.h>

enum { ROWS = 3, COLUMNS = 70 };

static uint32_t spot_groups[SPOTS], cell_groups[CELLS];

/* Some of each side are in no group, and a panel's cells are in fewer groups than there are. */
static void make_groups(void) {
    for (uint32_t spot = 0; spot < SPOTS; spot++)
        spot_groups[spot] = spot % 7 ? spot % ROWS : LLOT_NO_GROUP;
    for (uint32_t cell = 0; cell < CELLS; cell++)
        cell_groups[cell] = cell % 5 ? cell / 2 % COLUMNS : LLOT_NO_GROUP;
}

/* Returns how many cells are still in a group. */
static size_t assert_sums_match_the_export(llot_store *store, llot_options *options,
                                           double tolerance) {
    double sums[ROWS][COLUMNS], expected[ROWS][COLUMNS] = {0};
    llot_error error;
    make_groups();
    assert_ok(
        llot_sum_coupling(store, options, spot_groups, ROWS, cell_groups, COLUMNS, *sums, &error));
    llot_options_free(options);
    size_t read = 0;
    for (size_t cell = 0; cell < CELLS; cell++) {
        read += cell_groups[cell] != LLOT_NO_GROUP;
        for (size_t spot = 0; spot < SPOTS; spot++)
            if (spot_groups[spot] != LLOT_NO_GROUP && cell_groups[cell] != LLOT_NO_GROUP)
                expected[spot_groups[spot]][cell_groups[cell]] += entry(spot, cell);
    }
    for (size_t row = 0; row < ROWS; row++)
        for (size_t column = 0; column < COLUMNS; column++)
            assert_true(fabs(sums[row][column] - expected[row][column]) <=
                        tolerance * expected[row][column]);
    return read;
}

static void sums_are_exact_for_the_cells_that_were_read(void **state) {
    (void)state;
    assert_int_equal(assert_sums_match_the_export(fitted.store, NULL, 1e-6), 120);
    /* The first and last of three panels, and then the middle one, which is the least. */
    assert_int_equal(
        assert_sums_match_the_export(fitted.store, options_of("max-entries", "150000", NULL), 1e-6),
        69);
    assert_int_equal(
        assert_sums_match_the_export(fitted.store, options_of("max-entries", "1", NULL), 1e-6), 51);
}

static void assert_fit_gives_its_sums(const char *path, const char *option, double tolerance) {
    llot_error error;
    llot_options *settings = options_of("spatial", "tissue/spatial.h5ad", "cells",
                                        "tissue/cells.h5ad", option, "0", NULL);
    assert_ok(llot_fit(path, settings, NULL, &error));
    llot_store *store = open_store(path, settings);
    llot_table *shared = fitted.exported;
    fitted.exported = result_of(llot_export, store, NULL);
    assert_int_equal(assert_sums_match_the_export(store, NULL, tolerance), 120);
    llot_table_free(fitted.exported);
    fitted.exported = shared;
    llot_store_close(store);
}

static void recomputed_tiles_give_the_same_sums(void **state) {
    (void)state;
    assert_fit_gives_its_sums("bare.llot", "disk", 1e-6);
    /* Here the two round their exponents differently, each to about 2^-18. */
    assert_fit_gives_its_sums("sampled.llot", "sample-above", 5e-5);
}

static void the_means_of_the_types_average_to_the_whole(void **state) {
    (void)state;
    llot_error error;
    char *text;
    assert_ok(llot_read_labels(fitted.store, LLOT_CELLS, NULL, cell_groups, &text, &error));
    SCOPED_JSON(names, json_loads(text, 0, NULL));
    llot_free(text);
    const size_t types = json_array_size(names);
    double means[16][GENES];
    assert_in_range(types, 2, 14);
    assert_ok(llot_mean_expression(fitted.store, LLOT_CELLS, NULL, cell_groups, types + 1, *means,
                                   &error));
    for (size_t gene = 0; gene < GENES; gene++) {
        double sum = 0;
        for (size_t cell = 0; cell < CELLS; cell++)
            sum += means[cell_groups[cell]][gene];
        assert_true(fabs(sum / CELLS - means[types + 1][gene]) < 1e-5);
    }
    assert_memory_not_equal(means[0], means[1], sizeof *means);
    assert_memory_equal(means[types], means[types + 1], sizeof *means); /* An empty group. */
}

static void wrong_arguments_are_refused(void **state) {
    (void)state;
    llot_store *store = fitted.store;
    llot_error error;
    double sums[ROWS * COLUMNS];
    float values[SPOTS];
    char *text;
    make_groups();
    assert_fails(llot_sum_coupling(store, NULL, spot_groups, 2, cell_groups, COLUMNS, sums, &error),
                 LLOT_ERROR_USAGE, "of the spots is in group 2");
    assert_fails(llot_mean_expression(store, LLOT_CELLS, NULL, cell_groups, 1, sums, &error),
                 LLOT_ERROR_USAGE, "of the cells is in group 1");
    assert_fails(llot_read_labels(store, LLOT_GENES, NULL, cell_groups, &text, &error),
                 LLOT_ERROR_USAGE, "LLOT_SPOTS or LLOT_CELLS");
    assert_fails(llot_read_gene(store, GENES, NULL, values, values, &text, &error),
                 LLOT_ERROR_INPUT, "no gene 24");
    assert_refused(llot_annotate_for, store, NULL, LLOT_ERROR_USAGE, "--format");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_are_exact_for_the_cells_that_were_read),
        cmocka_unit_test(recomputed_tiles_give_the_same_sums),
        cmocka_unit_test(the_means_of_the_types_average_to_the_whole),
        cmocka_unit_test(wrong_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, make_fit, remove_fit);
}
