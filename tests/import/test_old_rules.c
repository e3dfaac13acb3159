#include "dataset/block.h"
#include "fit/request.h"
#include "support/fits.h"
#include "support/testing.h"

#include <stdlib.h>

static bool once_the_store_exists(void *path) {
    return store_exists(path);
}

/* Leaves an unfinished import whose first block of cells is not what today's readers would give. */
static void begin_as_another_release(const llot_options *options) {
    llot_error error;
    SCOPED_STORE(whole);
    SCOPED_STORE(begun);
    SCOPED_JSON(request, NULL);
    SCOPED_ARENA(scratch, NULL);
    record block = {.arena = &scratch};
    assert_int_equal(llot_fit("begun", options, NULL, &error), LLOT_CANCELLED);
    assert_ok(store_open("whole", DATABASE_READ, &whole, &error));
    assert_ok(store_open("begun", DATABASE_WRITE, &begun, &error));
    assert_ok(database_get(whole->data, block_key(SIDE_CELLS, 1), &block, &error));
    assert_ok(database_put(begun->data, block_key(SIDE_CELLS, 0), block.bytes, block.size, &error));
    assert_ok(request_read(begun, &request, &error));
    assert_int_equal(json_object_del(request, "import_rules"), 0);
    assert_ok(request_write(begun, request, &error));
}

static void an_import_begun_under_other_rules_starts_again(void **state) {
    (void)state;
    llot_error error;
    simulate_tissue("70", "200", "12");
    fit_tissue("whole", "lambda1=0.1");
    const dense wanted = read_dense("whole");
    SCOPED_OPTIONS(options, fit_options("lambda1=0.1"));
    llot_options_on_cancel(options, once_the_store_exists, "begun");
    begin_as_another_release(options);
    assert_ok(llot_resume("begun", NULL, NULL, &error));
    assert_near(distance_to_store(&wanted, "begun"), 0, 0);
    free(wanted.values);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(an_import_begun_under_other_rules_starts_again)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
