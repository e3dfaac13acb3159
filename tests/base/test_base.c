#include "base/numbers.h"
#include "base/options.h"
#include "support/testing.h"

#include <string.h>

static void arenas_respect_the_budget_and_refund_it(void **state) {
    (void)state;
    llot_error error;
    budget budget = {.limit = 2 * MIB, .reserved = MIB};
    {
        SCOPED_ARENA(scratch, &budget);
        assert_non_null(NEW(&scratch, char, 600 * KIB));
        assert_ok(arena_check(&scratch, &error));
        assert_null(NEW(&scratch, char, 600 * KIB));
        assert_fails(arena_check(&scratch, &error), LLOT_ERROR_RESOURCES, "--memory");
        assert_null(NEW(&scratch, double, SIZE_MAX / 2));
    }
    assert_int_equal(budget_spare(&budget), MIB);
}

static void names_are_found_exactly_or_ignoring_case(void **state) {
    (void)state;
    llot_error error;
    SCOPED_ARENA(scratch, NULL);
    names list = {0};
    const char *const genes[] = {"Dl", "nan", "dl", "eve"};
    for (size_t i = 0; i < COUNT_OF(genes); i++)
        assert_ok(names_add(&list, &scratch, genes[i], strlen(genes[i]), &error));
    name_index exact, loose;
    assert_ok(name_index_build(&exact, &scratch, &list, false, &error));
    assert_ok(name_index_build(&loose, &scratch, &list, true, &error));
    bool repeated;
    assert_int_equal(name_index_find(&exact, "dl", &repeated), 2);
    assert_false(repeated);
    assert_int_equal(name_index_find(&loose, "DL", &repeated), 0);
    assert_true(repeated);
    assert_int_equal(name_index_find(&exact, "EVE", NULL), NOT_FOUND);
}

static void options_parse_sizes_words_and_lists(void **state) {
    (void)state;
    SCOPED_OPTIONS(options, options_of("memory", "1.5G", "lambda1", "auto", "tolerance", "1e-5",
                                       "genes", "eve,odd", "cells-layer", "raw", NULL));
    assert_int_equal(option_count(options, OPTION_MEMORY, 0), 3 * GIB / 2);
    assert_near(option_number(options, OPTION_LAMBDA1, -1), -1, 0);
    assert_near(option_number(options, OPTION_TOLERANCE, 0), 1e-5, 0);
    assert_int_equal(option_count(options, OPTION_NEIGHBORS, 0), 8);
    assert_string_equal(name_at(option_list(options, OPTION_GENES), 1), "odd");
    assert_int_equal(option_for_side(options, OPTION_LAYER, SIDE_CELLS), OPTION_CELLS_LAYER);
    assert_int_equal(option_for_side(options, OPTION_LAYER, SIDE_SPOTS), OPTION_LAYER);
}

static void bad_options_are_refused_by_name(void **state) {
    (void)state;
    llot_error error;
    SCOPED_OPTIONS(options, llot_options_new());
    const char *const bad[][2] = {{"lambda1", "0"},   {"lambda1", "nan"}, {"threads", "1.5"},
                                  {"memory", "lots"}, {"method", "pap"},  {"colour", "red"}};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_fails(llot_options_set(options, bad[i][0], bad[i][1], &error), LLOT_ERROR_USAGE,
                     bad[i][0]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arenas_respect_the_budget_and_refund_it),
        cmocka_unit_test(names_are_found_exactly_or_ignoring_case),
        cmocka_unit_test(options_parse_sizes_words_and_lists),
        cmocka_unit_test(bad_options_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
