#include "formats/hdf5/h5_output.h"

#include "base/numbers.h"
#include "formats/hdf5/h5_driver.h"

#include <errno.h>
#include <string.h>

/* Items in a buffer: many for the matrices (one chunk of a growing vector), and few for the other
 * vectors, since a table may have hundreds of those. */
#define BUFFER_ITEMS ((size_t)1 << 16)
#define BUFFER_LABELS ((size_t)1 << 12)
#define STRING_REFERENCE_BYTES 16

struct h5_output {
    arena arena;
    const char *path;
    hid_t driver, file, text_type, bool_type;
    int failure; /* An errno value. */
    h5_series *series;
};

struct h5_series {
    h5_output *output;
    h5_series *next;
    hid_t dataset;
    h5_item item;
    bool growing;
    int rank;
    size_t columns, rows_written;
    size_t held, capacity; /* In items; the capacity is whole rows. */
    char *buffer;
    names texts; /* Those held, which `buffer` points to only while they are being written. */
};

static const size_t item_bytes[] = {
    [H5_FLOAT] = sizeof(float),   [H5_DOUBLE] = sizeof(double), [H5_INT32] = sizeof(int32_t),
    [H5_INT64] = sizeof(int64_t), [H5_TEXT] = sizeof(char *),   [H5_BOOL] = sizeof(int8_t)};

static hid_t item_type(const h5_output *output, h5_item item) {
    const hid_t types[] = {[H5_FLOAT] = H5T_NATIVE_FLOAT, [H5_DOUBLE] = H5T_NATIVE_DOUBLE,
                           [H5_INT32] = H5T_NATIVE_INT32, [H5_INT64] = H5T_NATIVE_INT64,
                           [H5_TEXT] = output->text_type, [H5_BOOL] = output->bool_type};
    return types[item];
}

static bool failed(const h5_output *output) {
    return output->failure != 0 || output->arena.refused != 0;
}

/* Takes the result of an HDF5 call. The driver will have recorded any better cause already. */
static void expect(h5_output *output, hid_t result) {
    if (result < 0 && output->failure == 0)
        output->failure = EIO;
}

llot_status h5_output_check(const h5_output *output, llot_error *error) {
    TRY(arena_check(&output->arena, error));
    return output->failure ? FAIL_SYSTEM(error, output->failure, "cannot write %s", output->path)
                           : LLOT_OK;
}

llot_status h5_output_open(output_file *file, budget *budget, h5_output **opened,
                           llot_error *error) {
    h5_output *output = *opened = arena_new_owner(budget, sizeof *output, error);
    if (!output)
        return LLOT_ERROR_RESOURCES;
    SCOPED_H5_GUARD;
    output->path = output_file_path(file);
    output->text_type = H5Tcopy(H5T_C_S1);
    expect(output, H5Tset_size(output->text_type, H5T_VARIABLE));
    expect(output, H5Tset_cset(output->text_type, H5T_CSET_UTF8));
    /* This enumeration is how h5py spells a boolean. */
    output->bool_type = H5Tenum_create(H5T_NATIVE_INT8);
    expect(output, H5Tenum_insert(output->bool_type, "FALSE", &(int8_t){0}));
    expect(output, H5Tenum_insert(output->bool_type, "TRUE", &(int8_t){1}));
    output->file =
        h5_driver_create(output_file_temporary_path(file), &output->failure, &output->driver);
    expect(output, output->file);
    return h5_output_check(output, error);
}

const char *h5_output_path(h5_output *output, const char *parent, const char *name) {
    const char *path = arena_printf(&output->arena, "%s/%s", parent, name);
    return path ? path : "";
}

/* Times in the file would make two runs differ. */
static hid_t timeless(hid_t class) {
    const hid_t creation = H5Pcreate(class);
    H5Pset_obj_track_times(creation, false);
    return creation;
}

void h5_add_group(h5_output *output, const char *path) {
    if (failed(output))
        return;
    SCOPED_H5_GUARD;
    SCOPED_H5(creation, timeless(H5P_GROUP_CREATE));
    SCOPED_H5(group, H5Gcreate2(output->file, path, H5P_DEFAULT, creation, H5P_DEFAULT));
    expect(output, group);
}

void h5_add_link(h5_output *output, const char *path, const char *target) {
    if (failed(output))
        return;
    SCOPED_H5_GUARD;
    expect(output,
           H5Lcreate_hard(output->file, target, output->file, path, H5P_DEFAULT, H5P_DEFAULT));
}

/* A NULL `length` makes a scalar. */
static void set_attribute(h5_output *output, const char *object, const char *name, hid_t type,
                          const hsize_t *length, const void *values) {
    if (failed(output))
        return;
    SCOPED_H5(space, length ? H5Screate_simple(1, length, NULL) : H5Screate(H5S_SCALAR));
    SCOPED_H5(owner, H5Oopen(output->file, object, H5P_DEFAULT));
    SCOPED_H5(attribute, H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    expect(output, attribute);
    if (!length || *length > 0)
        expect(output, H5Awrite(attribute, type, values));
}

void h5_set_text(h5_output *output, const char *object, const char *name, const char *text) {
    SCOPED_H5_GUARD;
    set_attribute(output, object, name, output->text_type, NULL, &text);
}

static void point_at(const names *texts, const char **pointers) {
    for (size_t i = 0; pointers && i < texts->count; i++)
        pointers[i] = name_at(texts, i);
}

void h5_set_texts(h5_output *output, const char *object, const char *name, const names *texts) {
    SCOPED_H5_GUARD;
    const char **pointers = NEW(&output->arena, const char *, texts->count);
    point_at(texts, pointers);
    set_attribute(output, object, name, output->text_type, &(hsize_t){texts->count}, pointers);
}

void h5_set_pair(h5_output *output, const char *object, const char *name, const int64_t pair[2]) {
    SCOPED_H5_GUARD;
    set_attribute(output, object, name, H5T_NATIVE_INT64, &(hsize_t){2}, pair);
}

void h5_set_false(h5_output *output, const char *object, const char *name) {
    SCOPED_H5_GUARD;
    set_attribute(output, object, name, output->bool_type, NULL, &(int8_t){0});
}

void h5_add_scalar(h5_output *output, const char *path, h5_item item, const void *value) {
    if (failed(output))
        return;
    SCOPED_H5_GUARD;
    const hid_t type = item_type(output, item);
    SCOPED_H5(space, H5Screate(H5S_SCALAR));
    SCOPED_H5(creation, timeless(H5P_DATASET_CREATE));
    SCOPED_H5(scalar,
              H5Dcreate2(output->file, path, type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    expect(output, H5Dwrite(scalar, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, value));
}

static h5_series *add_series(h5_output *output, const char *path, h5_series plan, size_t rows) {
    const size_t items = plan.growing || plan.rank == 2 ? BUFFER_ITEMS : BUFFER_LABELS;
    const hsize_t buffer_rows = larger(1, smaller(rows, items / larger(plan.columns, 1)));
    h5_series *series = NEW(&output->arena, h5_series, 1);
    plan.capacity = buffer_rows * plan.columns;
    plan.buffer = arena_alloc(&output->arena, plan.capacity, item_bytes[plan.item]);
    if (failed(output))
        return NULL;
    SCOPED_H5_GUARD;
    const hsize_t shape[2] = {plan.growing ? 0 : rows, plan.columns}, unlimited = H5S_UNLIMITED;
    SCOPED_H5(space, H5Screate_simple(plan.rank, shape, plan.growing ? &unlimited : NULL));
    SCOPED_H5(creation, timeless(H5P_DATASET_CREATE));
    if (plan.growing)
        expect(output, H5Pset_chunk(creation, 1, &buffer_rows));
    plan.dataset = H5Dcreate2(output->file, path, item_type(output, plan.item), space, H5P_DEFAULT,
                              creation, H5P_DEFAULT);
    expect(output, plan.dataset);
    plan.output = output;
    plan.next = output->series;
    *series = plan;
    return output->series = series;
}

h5_series *h5_add_vector(h5_output *output, const char *path, h5_item item, size_t length) {
    return add_series(output, path, (h5_series){.item = item, .rank = 1, .columns = 1}, length);
}

h5_series *h5_add_matrix(h5_output *output, const char *path, h5_item item, size_t rows,
                         size_t columns) {
    return add_series(output, path, (h5_series){.item = item, .rank = 2, .columns = columns}, rows);
}

h5_series *h5_add_growing(h5_output *output, const char *path, h5_item item, size_t most) {
    const h5_series plan = {.item = item, .growing = true, .rank = 1, .columns = 1};
    return add_series(output, path, plan, most);
}

static void write_rows(h5_series *series, size_t rows) {
    SCOPED_H5_GUARD;
    h5_output *output = series->output;
    const hsize_t start[2] = {series->rows_written, 0}, count[2] = {rows, series->columns};
    series->rows_written += rows;
    if (series->growing)
        expect(output, H5Dset_extent(series->dataset, &(hsize_t){series->rows_written}));
    SCOPED_H5(in_file, H5Dget_space(series->dataset));
    SCOPED_H5(in_memory, H5Screate_simple(series->rank, count, NULL));
    expect(output, H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, count, NULL));
    /* To convert strings, HDF5 would otherwise clear a megabyte for each write. */
    SCOPED_H5(transfer, H5Pcreate(H5P_DATASET_XFER));
    expect(output, H5Pset_buffer(transfer, rows * STRING_REFERENCE_BYTES, NULL, NULL));
    expect(output, H5Dwrite(series->dataset, item_type(output, series->item), in_memory, in_file,
                            transfer, series->buffer));
}

static void flush(h5_series *series) {
    point_at(&series->texts, (const char **)series->buffer);
    if (series->held > 0 && !failed(series->output))
        write_rows(series, series->held / series->columns);
    series->held = series->texts.count = series->texts.text_size = 0;
}

void h5_append(h5_series *series, const void *items, size_t count) {
    for (size_t done = 0; series && done < count;) {
        const size_t size = item_bytes[series->item];
        const size_t part = smaller(count - done, series->capacity - series->held);
        memcpy(series->buffer + series->held * size, (const char *)items + done * size,
               part * size);
        done += part;
        series->held += part;
        if (series->held == series->capacity)
            flush(series);
    }
}

void h5_append_number(h5_series *series, double number) {
    if (!series || series->item == H5_DOUBLE)
        h5_append(series, &number, 1);
    else if (series->item == H5_FLOAT)
        h5_append(series, &(float){(float)number}, 1);
    else if (series->item == H5_BOOL)
        h5_append(series, &(int8_t){(int8_t)(number != 0)}, 1);
    else if (series->item == H5_INT32)
        h5_append(series, &(int32_t){(int32_t)number}, 1);
    else
        h5_append(series, &(int64_t){(int64_t)number}, 1);
}

void h5_append_text(h5_series *series, const char *text) {
    llot_error kept_by_the_arena;
    if (!series || names_add(&series->texts, &series->output->arena, text, strlen(text),
                             &kept_by_the_arena) != LLOT_OK)
        return;
    if (++series->held == series->capacity)
        flush(series);
}

void h5_append_names(h5_series *series, const names *texts) {
    for (size_t i = 0; i < texts->count; i++)
        h5_append_text(series, name_at(texts, i));
}

static void close_file(h5_output *output) {
    SCOPED_H5_GUARD;
    for (h5_series *series = output->series; series; series = series->next)
        h5_release(&series->dataset);
    if (output->file > 0)
        expect(output, H5Fclose(output->file));
    output->file = H5I_INVALID_HID;
    h5_release(&output->text_type);
    h5_release(&output->bool_type);
    h5_release(&output->driver);
}

llot_status h5_output_finish(h5_output *output, llot_error *error) {
    for (h5_series *series = output->series; series; series = series->next)
        flush(series);
    close_file(output);
    return h5_output_check(output, error);
}

void h5_output_close(h5_output *output) {
    if (!output)
        return;
    close_file(output);
    arena_free(&output->arena);
}
