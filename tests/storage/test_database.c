#include "base/numbers.h"
#include "base/random.h"
#include "storage/store.h"
#include "support/testing.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define RECORDS 300

static size_t fill_record(size_t index, unsigned char *bytes) {
    rng random = rng_stream(1, index);
    const size_t size = rng_below(&random, index % 8 ? 200 : 9000);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (unsigned char)rng_next(&random);
    return size;
}

static llot_status write_records(database *data, llot_error *error) {
    unsigned char bytes[9000];
    for (size_t i = 0; i < RECORDS; i++) {
        TRY(database_put(data, KEY("test", i, 0), bytes, fill_record(i, bytes), error));
        if (i % 50 == 49)
            TRY(database_commit(data, error));
    }
    return LLOT_OK;
}

static llot_status count_record(void *count, record_key key, size_t size, llot_error *error) {
    (void)key, (void)size, (void)error;
    ++*(size_t *)count;
    return LLOT_OK;
}

/* Any record that can be read must be right. */
static llot_status read_records(database *data, llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    record got = {.arena = &scratch};
    unsigned char wanted[9000];
    for (size_t i = 0; i < RECORDS; i++) {
        TRY(database_get(data, KEY("test", i, 0), &got, error));
        assert_int_equal(got.size, fill_record(i, wanted));
        assert_memory_equal(got.bytes, wanted, got.size);
    }
    size_t count = 0;
    TRY(database_each(data, count_record, &count, error));
    assert_in_range(count, RECORDS + 1, RECORDS + 2); /* A flipped key may be written again. */
    return LLOT_OK;
}

static void make_file(const char *path) {
    llot_error error;
    SCOPED_DATABASE(data);
    assert_ok(database_open(path, DATABASE_CREATE, &data, &error));
    assert_ok(write_records(data, &error));
    assert_ok(read_records(data, &error));
}

static llot_status use_file(const char *path, database_mode mode, llot_error *error) {
    SCOPED_DATABASE(data);
    TRY(database_open(path, mode, &data, error));
    if (mode == DATABASE_WRITE)
        TRY(write_records(data, error));
    return read_records(data, error);
}

/* Most flips are aimed at the starts and ends of pages, where LMDB keeps what it follows. */
static void damage_never_crashes_or_misleads(void **state) {
    (void)state;
    llot_error error;
    make_file("good");
    size_t size, refused = 0;
    char *good = read_file("good", &size);
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    for (size_t trial = 0; trial < 1500; trial++) {
        rng random = rng_stream(2, trial);
        const size_t within =
            trial % 3 ? rng_below(&random, 160) : page - 1 - rng_below(&random, 400);
        const size_t at = rng_below(&random, trial % 7 ? size / page : 2) * page + within;
        const char flip = (char)(1 << rng_below(&random, 8));
        good[at] ^= flip;
        (void)unlink("bad");
        write_file("bad", good, trial % 20 ? size : at);
        good[at] ^= flip;
        const llot_status status =
            use_file("bad", trial % 2 ? DATABASE_READ : DATABASE_WRITE, &error);
        assert_true(status == LLOT_OK ||
                    (status == LLOT_ERROR_STORE && strstr(error.message, "bad")));
        refused += status != LLOT_OK;
    }
    assert_at_least((double)refused, 300);
    free(good);
}

static void foreign_and_newer_files_are_refused(void **state) {
    (void)state;
    llot_error error;
    write_text("text", "gene,cell\n");
    assert_fails(use_file("text", DATABASE_READ, &error), LLOT_ERROR_STORE, "not an llot store");
    SCOPED_DATABASE(data);
    assert_ok(database_open("newer", DATABASE_CREATE, &data, &error));
    assert_ok(database_put(data, KEY("format", 0, 0), "llot\x63\0\0", 8, &error));
    assert_ok(database_commit(data, &error));
    assert_fails(use_file("newer", DATABASE_READ, &error), LLOT_ERROR_STORE, "format 99");
}

static void a_reader_follows_a_growing_file(void **state) {
    (void)state;
    llot_error error;
    SCOPED_ARENA(scratch, NULL);
    SCOPED_DATABASE(writer);
    SCOPED_DATABASE(reader);
    assert_ok(database_open("file", DATABASE_CREATE, &writer, &error));
    assert_ok(database_open("file", DATABASE_READ, &reader, &error));
    unsigned char *bytes = NEW(&scratch, unsigned char, 3 * MIB);
    record got = {.arena = &scratch};
    for (size_t i = 0; i < 100; i++) { /* Past the size at which both first mapped it. */
        bytes[MIB] = (unsigned char)i;
        assert_ok(database_put(writer, KEY("large", i, 0), bytes, 3 * MIB, &error));
        assert_fails(database_get(reader, KEY("large", i, 0), &got, &error), LLOT_ERROR_STORE,
                     "missing");
        assert_ok(database_commit(writer, &error));
        assert_ok(database_get(reader, KEY("large", i, 0), &got, &error));
        assert_int_equal(got.bytes[MIB], i);
    }
}

static void arrays_span_records(void **state) {
    (void)state;
    llot_error error;
    SCOPED_ARENA(scratch, NULL);
    SCOPED_DATABASE(data);
    assert_ok(database_open("file", DATABASE_CREATE, &data, &error));
    const size_t sizes[] = {0, 5, MIB, 2 * MIB + 3};
    unsigned char *bytes = NEW(&scratch, unsigned char, 3 * MIB), *got;
    for (size_t i = 0; i < 3 * MIB; i++)
        bytes[i] = (unsigned char)(i * i >> 7);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        size_t size;
        assert_ok(database_put_array(data, "array", i, bytes, sizes[i], &error));
        assert_ok(database_commit(data, &error));
        assert_ok(database_load_array(data, "array", i, &scratch, &got, &size, &error));
        assert_int_equal(size, sizes[i]);
        assert_memory_equal(got, bytes, size);
    }
    assert_fails(database_get_array(data, "array", 1, bytes, 6, &error), LLOT_ERROR_STORE, "array");
}

static void a_store_has_one_writer_and_spares_other_files(void **state) {
    (void)state;
    llot_error error;
    SCOPED_STORE(writer);
    SCOPED_STORE(reader);
    SCOPED_STORE(other);
    assert_ok(store_open("fit", DATABASE_CREATE, &writer, &error));
    assert_fails(store_open("fit", DATABASE_CREATE, &other, &error), LLOT_ERROR_BUSY,
                 "another fit");
    assert_ok(store_open("fit", DATABASE_READ, &reader, &error));
    assert_true(store_in_use(reader));
    write_text("fit/notes.txt", "mine");
    store_discard(writer);
    assert_false(store_exists("fit"));
    assert_int_equal(access("fit/notes.txt", F_OK), 0);
    store_close(writer);
    writer = NULL;
    assert_false(store_in_use(reader));
    assert_fails(store_open("fit", DATABASE_CREATE, &other, &error), LLOT_ERROR_INPUT, "notes.txt");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(damage_never_crashes_or_misleads),
        scratch_test(foreign_and_newer_files_are_refused),
        scratch_test(a_reader_follows_a_growing_file),
        scratch_test(arrays_span_records),
        scratch_test(a_store_has_one_writer_and_spares_other_files),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
