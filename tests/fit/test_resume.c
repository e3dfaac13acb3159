#include "base/numbers.h"
#include "base/options.h"
#include "base/random.h"
#include "storage/store.h"
#include "support/fits.h"
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool count_down(void *polls) {
    return (*(size_t *)polls)-- == 0;
}

/* Interrupts the fit again and again, each time after a seeded number of polls. */
static void assert_resumes_to_the_same_bits(const char *settings, size_t most_polls) {
    llot_error error;
    fit_tissue("whole", settings);
    const dense wanted = read_dense("whole");
    SCOPED_OPTIONS(options, fit_options(settings));
    size_t polls, stops = 0;
    llot_options_on_cancel(options, count_down, &polls);
    rng random = rng_stream(most_polls, 0);
    remove_store("pieces");
    for (llot_status status = LLOT_CANCELLED; status != LLOT_OK; stops++) {
        polls = rng_below(&random, most_polls + stops * stops / 16);
        assert_ok(llot_options_set(options, "threads", stops % 3 ? "1" : "3", &error));
        assert_ok(llot_options_set(options, "checkpoint", stops % 2 ? "0" : "1000", &error));
        status = stops % 4 < 2 ? llot_fit("pieces", options, NULL, &error)
                               : llot_resume("pieces", options, NULL, &error);
        if (status != LLOT_CANCELLED)
            assert_ok(status);
    }
    assert_at_least((double)stops, 5);
    assert_near(distance_to_store(&wanted, "pieces"), 0, 0);
    free(wanted.values);
}

static void interrupted_fits_end_the_same(void **state) {
    (void)state;
    simulate_tissue("90", "300", "12");
    assert_resumes_to_the_same_bits("method=tuned", 12);
    assert_resumes_to_the_same_bits("sample-above=0 sample-size=64", 12);
    assert_resumes_to_the_same_bits("sample-above=0 sample-size=64 polish=yes", 12);
    assert_resumes_to_the_same_bits("lambda1=0.005 cost=squared iterations=3 unbalanced=2", 20);
    assert_resumes_to_the_same_bits("method=paper iterations=4 lambda2=30", 12);
    assert_resumes_to_the_same_bits("method=paper iterations=4 regression=sampled cost-tiles=store",
                                    12);
    simulate_tissue("530", "130", "40");
    assert_resumes_to_the_same_bits("lambda1=0.02 iterations=2", 12);
    assert_resumes_to_the_same_bits("method=paper iterations=5 unbalanced=1", 12);
    simulate_tissue("70", "8200", "10");
    assert_resumes_to_the_same_bits("method=paper iterations=2", 30);
}

static void interrupted_cross_validation_ends_the_same(void **state) {
    (void)state;
    llot_error error;
    simulate_tissue("60", "130", "9");
    SCOPED_OPTIONS(
        options,
        fit_options("folds=3 method=paper iterations=3 compare=tuned work-dir=. threads=1"));
    char *wanted, *got = NULL;
    assert_ok(llot_cross_validate(options, NULL, &wanted, &error));
    size_t polls, stops = 0;
    llot_options_on_cancel(options, count_down, &polls);
    do /* Far fewer polls than the whole takes, so it ends only if each run continues the last. */
        polls = 150;
    while (llot_cross_validate(options, NULL, &got, &error) == LLOT_CANCELLED && ++stops < 100);
    assert_in_range(stops, 3, 99);
    assert_string_equal(got, wanted);
    llot_free(wanted);
    llot_free(got);
}

/* The count of folds that are done, and the count at which to stop. */
static void note_folds(void *counts, const char *phase, double done, double total,
                       const char *unit) {
    (void)total, (void)unit;
    if (strcmp(phase, "cross-validating") == 0)
        ((double *)counts)[0] = done;
}

static bool enough_folds(void *counts) {
    return ((double *)counts)[0] >= ((double *)counts)[1];
}

static void folds_side_by_side_resume_to_the_same_scores(void **state) {
    (void)state;
    llot_error error;
    simulate_tissue("60", "130", "9");
    SCOPED_OPTIONS(options, fit_options("folds=5 method=paper compare=tuned work-dir=. threads=1"));
    char *wanted, *got = NULL;
    assert_ok(llot_cross_validate(options, NULL, &wanted, &error));
    double counts[2] = {0, 1};
    assert_ok(llot_options_set(options, "threads", "2", &error));
    assert_ok(llot_options_set(options, "checkpoint", "1000", &error));
    llot_options_on_progress(options, note_folds, counts);
    llot_options_on_cancel(options, enough_folds, counts);
    assert_fails(llot_cross_validate(options, NULL, &got, &error), LLOT_CANCELLED, "interrupted");
    assert_in_range((size_t)counts[0], 1, 9);
    counts[1] = INFINITY;
    assert_ok(llot_cross_validate(options, NULL, &got, &error));
    assert_string_equal(got, wanted);
    llot_free(wanted);
    llot_free(got);
}

static void other_settings_are_refused_by_name(void **state) {
    (void)state;
    llot_error error;
    simulate_tissue("30", "40", "9");
    fit_tissue("fit", "lambda1=0.05");
    const dense wanted = read_dense("fit");
    SCOPED_OPTIONS(same, fit_options("lambda1=5e-2 neighbors=8 threads=1"));
    SCOPED_OPTIONS(other, fit_options("lambda1=0.1"));
    SCOPED_OPTIONS(broken, fit_options("lambda1=0.1 force=yes labels=absent"));
    assert_ok(llot_fit("fit", same, NULL, &error));
    assert_fails(llot_fit("fit", other, NULL, &error), LLOT_ERROR_INPUT,
                 "--lambda1 was 0.05, and is now 0.1");
    assert_fails(llot_fit("fit", broken, NULL, &error), LLOT_ERROR_INPUT, "absent");
    simulate_tissue("30", "40", "10");
    assert_fails(llot_fit("fit", same, NULL, &error), LLOT_ERROR_INPUT, "cells.h5ad has changed");
    assert_near(distance_to_store(&wanted, "fit"), 0, 0);
    assert_ok(llot_options_set(other, "force", "yes", &error));
    assert_ok(llot_fit("fit", other, NULL, &error));
    assert_at_least(distance_to_store(&wanted, "fit"), 0.01);
    free(wanted.values);
}

static void watch_size(void *largest, const char *phase, double done, double total,
                       const char *unit) {
    (void)phase, (void)done, (void)total, (void)unit;
    llot_error error;
    SCOPED_STORE(watched);
    assert_ok(store_open("fit", DATABASE_READ, &watched, &error));
    *(double *)largest = fmax(*(double *)largest, (double)store_size(watched));
}

static void the_store_does_not_grow_with_the_iterations(void **state) {
    (void)state;
    llot_error error;
    simulate_tissue("200", "300", "8");
    double peak[2] = {0}, final[2] = {0};
    /* Checkpoints at every step, or only a fit that lasts some seconds would write its tiles. */
    for (size_t i = 0; i < 2; i++) {
        SCOPED_OPTIONS(options,
                       fit_options(i ? "method=paper iterations=100 cost-tiles=store checkpoint=0"
                                     : "method=paper iterations=5 cost-tiles=store checkpoint=0"));
        llot_options_on_progress(options, watch_size, &peak[i]);
        remove_store("fit");
        assert_ok(llot_fit("fit", options, NULL, &error));
        watch_size(&final[i], NULL, 0, 0, NULL);
    }
    assert_at_most(peak[1], 1.3 * peak[0]); /* More iterations are each rounded a little finer. */
    assert_at_most(final[1], final[0] + 95 * 450); /* Each adds a line to the history. */
    SCOPED_STORE(finished);
    assert_ok(store_open("fit", DATABASE_READ, &finished, &error));
    assert_int_equal(store_size(finished), database_file_size(finished->data));
}

static void generations_stay_within_a_tight_disk(void **state) {
    (void)state;
    llot_error error;
    simulate_tissue("600", "900", "8");
    SCOPED_OPTIONS(options, fit_options("method=paper iterations=6 disk=2M"));
    double peak = 0, final = 0;
    llot_options_on_progress(options, watch_size, &peak);
    assert_ok(llot_fit("fit", options, NULL, &error));
    watch_size(&final, NULL, 0, 0, NULL);
    /* A generation was on the disk, and none takes less than a bit for each entry. */
    assert_in_range((size_t)(peak - final), 600 * 900 / 8, 2 * MIB);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(interrupted_fits_end_the_same),
        scratch_test(interrupted_cross_validation_ends_the_same),
        scratch_test(folds_side_by_side_resume_to_the_same_scores),
        scratch_test(other_settings_are_refused_by_name),
        scratch_test(the_store_does_not_grow_with_the_iterations),
        scratch_test(generations_stay_within_a_tight_disk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
