/* What every test includes. */
#ifndef LLOT_TESTS_TESTING_H
#define LLOT_TESTS_TESTING_H

/* cmocka.h needs these first. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "llot/llot.h"

#include <math.h>

/* These expect an llot_error called `error` in scope. */
#define assert_ok(call) check_status(call, LLOT_OK, "", &error, __FILE__, __LINE__)
#define assert_fails(call, status, text)                                                           \
    check_status(call, status, text, &error, __FILE__, __LINE__)

#define assert_near(got, wanted, tolerance)                                                        \
    check_range(got, (wanted) - (tolerance), (wanted) + (tolerance), #got, __FILE__, __LINE__)
#define assert_at_most(got, bound) check_range(got, -INFINITY, bound, #got, __FILE__, __LINE__)
#define assert_at_least(got, bound) check_range(got, bound, INFINITY, #got, __FILE__, __LINE__)

void check_status(llot_status got, llot_status wanted, const char *text, const llot_error *error,
                  const char *file, int line);
void check_range(double got, double lowest, double highest, const char *what, const char *file,
                 int line);

/* A test that runs in a fresh working directory, which is removed afterwards. */
#define scratch_test(test) cmocka_unit_test_setup_teardown(test, enter_scratch, leave_scratch)
int enter_scratch(void **state);
int leave_scratch(void **state);

void write_file(const char *path, const void *bytes, size_t size);
void write_text(const char *path, const char *text);

/* The whole file and a zero byte, to be freed. `size` may be NULL. */
char *read_file(const char *path, size_t *size);

/* Options from name, value, name, value, ..., NULL. */
llot_options *options_of(const char *name, ...) __attribute__((sentinel));

/* The path of a file under LLOT_SHARED, valid until the next call. Skips the test without it. */
const char *shared_path(const char *relative);

#endif
