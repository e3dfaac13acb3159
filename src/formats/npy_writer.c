/* Writes NumPy's .npy, version 1.0: a dense float32 matrix, row after row, without names. */
#include "formats/table_writer.h"

#include <stdio.h>

/* NumPy wants the values to start at a multiple of 64 bytes. */
#define HEADER_SIZE 128
#define PREAMBLE_SIZE 10

typedef struct npy_writer {
    table_writer writer;
    output_file *file;
    size_t columns;
    float *row;
} npy_writer;

static llot_status write_floats(table_writer *writer, size_t row, const float *numbers,
                                llot_error *error) {
    (void)row;
    npy_writer *out = (npy_writer *)writer;
    output_file_write(out->file, numbers, out->columns * sizeof *numbers);
    return output_file_check(out->file, error);
}

static llot_status write_row(table_writer *writer, size_t row, const double *numbers,
                             const char *const *texts, llot_error *error) {
    (void)texts;
    npy_writer *out = (npy_writer *)writer;
    for (size_t i = 0; i < out->columns; i++)
        out->row[i] = (float)numbers[i];
    return write_floats(writer, row, out->row, error);
}

llot_status npy_writer_open(output_file *file, const table_layout *layout, table_writer **writer,
                            llot_error *error) {
    const table_writer methods = {.write = write_row, .write_floats = write_floats};
    npy_writer *out = table_writer_new(sizeof *out, methods, writer, error);
    if (!out)
        return LLOT_ERROR_RESOURCES;
    out->file = file;
    out->columns = layout->columns->count;
    out->row = NEW(&out->writer.arena, float, out->columns);
    TRY(arena_check(&out->writer.arena, error));

    const char preamble[PREAMBLE_SIZE] = {
        '\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, HEADER_SIZE - PREAMBLE_SIZE, 0};
    char description[HEADER_SIZE];
    (void)snprintf(description, sizeof description,
                   "{'descr': '%cf4', 'fortran_order': False, 'shape': (%zu, %zu), }",
                   __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', layout->rows->count,
                   out->columns);
    output_file_write(file, preamble, sizeof preamble);
    output_file_printf(file, "%-*s\n", HEADER_SIZE - PREAMBLE_SIZE - 1, description);
    return output_file_check(file, error);
}
