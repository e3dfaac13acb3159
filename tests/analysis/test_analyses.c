#include "support/fitted_store.h"

#include "analysis/maps.h"

#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static double cell_mass(size_t cell) {
    double sum = 0;
    for (size_t spot = 0; spot < SPOTS; spot++)
        sum += entry(spot, cell);
    return sum;
}

static void the_export_sums_to_one(void **state) {
    (void)state;
    assert_int_equal(llot_table_rows(fitted.exported), SPOTS);
    assert_int_equal(llot_table_columns(fitted.exported), CELLS);
    for (size_t cell = 0; cell < CELLS; cell++)
        assert_near(cell_mass(cell) * (double)CELLS, 1, 2e-3);
}

static void a_top_export_keeps_each_cells_largest_entries(void **state) {
    (void)state;
    llot_table *top = result_of(llot_export, fitted.store, options_of("top", "9", NULL));
    for (size_t cell = 0; cell < CELLS; cell++) {
        size_t kept = 0;
        double least_kept = INFINITY, most_dropped = 0;
        for (size_t spot = 0; spot < SPOTS; spot++) {
            const double value = number_at(top, spot, cell);
            if (value == 0) {
                most_dropped = fmax(most_dropped, entry(spot, cell));
                continue;
            }
            assert_near(value, entry(spot, cell), 0);
            least_kept = fmin(least_kept, value);
            kept++;
        }
        assert_int_equal(kept, 9);
        assert_at_least(least_kept, most_dropped);
    }
    llot_table_free(top);
}

static void chosen_cells_get_the_rows_that_they_have_among_all(void **state) {
    (void)state;
    llot_table *all = result_of(llot_locate, fitted.store, NULL);
    llot_table *some = result_of(llot_locate, fitted.store,
                                 options_of("ids", "cell150,CELL002,cell150,cell001", NULL));
    const size_t cells[] = {149, 1, 0};
    assert_int_equal(llot_table_rows(some), 3);
    for (size_t k = 0; k < 3; k++) {
        assert_string_equal(llot_table_row_name(some, k), llot_table_row_name(all, cells[k]));
        assert_string_equal(llot_table_text(some, k, 0), llot_table_text(all, cells[k], 0));
        for (size_t column = 5; column < llot_table_columns(all); column++)
            assert_near(number_at(some, k, column), number_at(all, cells[k], column), 0);
    }
    llot_table_free(some);
    llot_table_free(all);
}

static void a_cells_map_is_its_column(void **state) {
    (void)state;
    float with_start[SPOTS], without[SPOTS];
    llot_error error;
    assert_ok(map_cell(fitted.store, 140, true, with_start, &error));
    assert_ok(map_cell(fitted.store, 140, false, without, &error));
    const double mass = cell_mass(140), start = 0.5 * 0.75;
    for (size_t spot = 0; spot < SPOTS; spot++) {
        assert_near(with_start[spot], entry(spot, 140) / mass, 1e-6);
        assert_near(start / (double)SPOTS + (1 - start) * without[spot], with_start[spot], 1e-4);
    }
}

static void type_proportions_add_up_the_cells_of_each_type(void **state) {
    (void)state;
    const labels *types = &fitted.store->dataset.cell_types;
    const size_t count = types->levels.count;
    float *proportions = calloc(SPOTS * count, sizeof *proportions);
    llot_error error;
    assert_ok(map_type_proportions(fitted.store, types, false, proportions, &error));
    for (size_t spot = 0; spot < SPOTS; spot++) {
        double all = 0, of_last_type = 0;
        for (size_t cell = 0; cell < CELLS; cell++) {
            all += entry(spot, cell);
            of_last_type += types->codes[cell] == count - 1 ? entry(spot, cell) : 0;
        }
        assert_near(proportions[spot * count + count - 1], of_last_type / all, 1e-5);
    }
    free(proportions);
}

static void wrong_requests_are_refused_with_a_way_out(void **state) {
    (void)state;
    llot_store *store = fitted.store;
    assert_refused(llot_predict, store, options_of("genes", "gene01,gnee07", NULL),
                   LLOT_ERROR_INPUT, "no gene called 'gnee07'\n  did you mean gene07?");
    assert_refused(llot_locate, store, options_of("ids", "AAACCTG", NULL), LLOT_ERROR_INPUT,
                   "its 150 cells are cell001, cell002");
    write_text("empty.txt", "\n");
    assert_refused(llot_predict, store, options_of("genes-file", "empty.txt", NULL),
                   LLOT_ERROR_INPUT, "empty.txt");
    assert_refused(llot_predict, store, options_of("genes", ",", NULL), LLOT_ERROR_USAGE,
                   "no gene");
    assert_refused(llot_locate, store, options_of("ids", "cell001", "by-label", "yes", NULL),
                   LLOT_ERROR_USAGE, "takes no --ids");
    assert_refused(llot_transfer, store, NULL, LLOT_ERROR_USAGE, "--spot-labels");
    assert_refused(llot_project, store, NULL, LLOT_ERROR_USAGE, "--cells");
    assert_refused(llot_export, store, options_of("work-dir", "absent", NULL), LLOT_ERROR_IO,
                   "--work-dir");
}

static void temporary_files_are_removed(void **state) {
    (void)state;
    assert_int_equal(mkdir("work", 0700), 0);
    llot_table_free(result_of(llot_export, fitted.store, options_of("work-dir", "work", NULL)));
    llot_table_free(result_of(llot_project, fitted.store,
                              options_of("cells", "tissue/cells.h5ad", "work-dir", "work", NULL)));
    assert_refused(llot_project, fitted.store,
                   options_of("cells", "absent.csv", "work-dir", "work", NULL), LLOT_ERROR_IO,
                   "absent.csv");
    assert_int_equal(rmdir("work"), 0);
}

typedef struct listener {
    pthread_t thread;
    size_t lines;
    bool on_other_thread;
} listener;

static bool count_lines(void *user, const char *bytes, size_t size) {
    listener *heard = user;
    heard->on_other_thread |= !pthread_equal(heard->thread, pthread_self());
    for (size_t k = 0; k < size; k++)
        heard->lines += bytes[k] == '\n';
    return true;
}

static void streamed_rows_come_on_the_calling_thread(void **state) {
    (void)state;
    listener heard = {.thread = pthread_self()};
    llot_options *wide = options_of("top", "500", NULL); /* Too much to wait in a buffer. */
    llot_table *table;
    llot_error error;
    assert_ok(llot_table_to_callback(count_lines, &heard, &table, &error));
    assert_ok(llot_locate(fitted.store, wide, table, &error));
    assert_int_equal(heard.lines, 1 + CELLS);
    assert_false(heard.on_other_thread);
    llot_table_free(table);
    llot_options_free(wide);
}

static bool always(void *user) {
    (void)user;
    return true;
}

static void every_analysis_can_be_cancelled(void **state) {
    (void)state;
    llot_options *impatient = options_of("threads", "2", NULL);
    llot_options_on_cancel(impatient, always, NULL);
    llot_store *store = open_store("fit.llot", impatient);
    analysis_fn *analyses[] = {llot_predict, llot_locate, llot_transfer, llot_project, llot_export};
    for (size_t k = 0; k < COUNT_OF(analyses); k++)
        assert_refused(analyses[k], store,
                       options_of("spot-labels", "region", "cells", "tissue/cells.h5ad", NULL),
                       LLOT_CANCELLED, "");
    llot_store_close(store);
}

static void assert_same_numbers(const llot_table *got, const llot_table *wanted) {
    for (size_t k = 0; k < llot_table_rows(wanted) * llot_table_columns(wanted); k++) {
        const double value = llot_table_numbers(wanted)[k];
        if (!isnan(value))
            assert_near(llot_table_numbers(got)[k], value, 0);
    }
}

/* Down to a budget that nothing fits, each analysis gives the same table or says what it needs. */
static void a_shrinking_budget_changes_no_result(void **state) {
    (void)state;
    analysis_fn *analyses[] = {llot_predict, llot_locate, llot_export, llot_export};
    for (size_t k = 0; k < COUNT_OF(analyses); k++) {
        llot_store *store = open_store("fit.llot", NULL);
        llot_options *options = options_of("top", k == 3 ? "900" : NULL, NULL);
        budget *budget = &store->run.budget;
        const size_t idle = budget->used;
        llot_table *roomy = NULL;
        llot_status status = LLOT_OK;
        llot_error error;
        for (size_t spare = 8 * MIB; status == LLOT_OK; spare = spare * 3 / 4) {
            budget->limit = budget->reserved + idle + spare;
            llot_table *table;
            assert_ok(llot_table_in_memory(&table, &error));
            status = analyses[k](store, options, table, &error);
            assert_int_equal(budget->used, idle);
            if (roomy && status == LLOT_OK)
                assert_same_numbers(table, roomy);
            llot_table_free(roomy ? table : NULL);
            roomy = roomy ? roomy : table;
        }
        assert_fails(status, LLOT_ERROR_RESOURCES, "raise --memory");
        assert_non_null(llot_table_numbers(roomy));
        llot_table_free(roomy);
        llot_options_free(options);
        llot_store_close(store);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_export_sums_to_one),
        cmocka_unit_test(a_top_export_keeps_each_cells_largest_entries),
        cmocka_unit_test(chosen_cells_get_the_rows_that_they_have_among_all),
        cmocka_unit_test(a_cells_map_is_its_column),
        cmocka_unit_test(type_proportions_add_up_the_cells_of_each_type),
        cmocka_unit_test(wrong_requests_are_refused_with_a_way_out),
        cmocka_unit_test(temporary_files_are_removed),
        cmocka_unit_test(streamed_rows_come_on_the_calling_thread),
        cmocka_unit_test(every_analysis_can_be_cancelled),
        cmocka_unit_test(a_shrinking_budget_changes_no_result),
    };
    return cmocka_run_group_tests(tests, make_fit, remove_fit);
}
