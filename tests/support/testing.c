#include "support/testing.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void check_status(llot_status got, llot_status wanted, const char *text, const llot_error *error,
                  const char *file, int line) {
    if (got == wanted && (got == LLOT_OK || strstr(error->message, text)))
        return;
    print_error("wanted status %d with '%s', got %d: %s\n", wanted, text, got,
                got == LLOT_OK ? "" : error->message);
    _fail(file, line);
}

void check_range(double got, double lowest, double highest, const char *what, const char *file,
                 int line) {
    if (got >= lowest && got <= highest)
        return;
    print_error("%s is %.9g, outside [%.9g, %.9g]\n", what, got, lowest, highest);
    _fail(file, line);
}

int enter_scratch(void **state) {
    const char *root = getenv("TMPDIR");
    char *path = NULL;
    if (asprintf(&path, "%s/llot-test-XXXXXX", root ? root : "/tmp") < 0)
        return -1;
    *state = path;
    return mkdtemp(path) ? chdir(path) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

int leave_scratch(void **state) {
    const int result = chdir("/") || nftw(*state, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return -result;
}

void write_file(const char *path, const void *bytes, size_t size) {
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

void write_text(const char *path, const char *text) {
    write_file(path, text, strlen(text));
}

char *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    assert_int_equal(fseek(file, 0, SEEK_END), 0);
    const size_t length = (size_t)ftell(file);
    rewind(file);
    char *bytes = calloc(length + 1, 1);
    assert_non_null(bytes);
    assert_int_equal(fread(bytes, 1, length, file), length);
    assert_int_equal(fclose(file), 0);
    if (size)
        *size = length;
    return bytes;
}

llot_options *options_of(const char *name, ...) {
    llot_options *options = llot_options_new();
    assert_non_null(options);
    llot_error error;
    va_list arguments;
    va_start(arguments, name);
    for (; name; name = va_arg(arguments, const char *))
        assert_ok(llot_options_set(options, name, va_arg(arguments, const char *), &error));
    va_end(arguments);
    return options;
}

const char *shared_path(const char *relative) {
    static char path[PATH_MAX];
    const char *root = getenv("LLOT_SHARED");
    if (root && *root == '/')
        (void)snprintf(path, sizeof path, "%s/%s", root, relative);
    else
        (void)snprintf(path, sizeof path, "%s/%s/%s", LLOT_SOURCE_DIR, root ? root : "../shared",
                       relative);
    if (access(path, R_OK) != 0) {
        print_message("skipped: %s is absent; set LLOT_SHARED\n", path);
        skip();
    }
    return path;
}
