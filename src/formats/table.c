#include "formats/table.h"

#include "base/numbers.h"
#include "formats/hdf5/h5_formats.h"

#include <string.h>

typedef struct file_format {
    const char *extension;
    table_writer_open_fn *open;
    bool holds_text;
} file_format;

static const file_format file_formats[] = {
    {".tsv", tsv_writer_open, true},   {".tsv.gz", tsv_writer_open, true},
    {".csv", csv_writer_open, true},   {".csv.gz", csv_writer_open, true},
    {".h5ad", h5ad_writer_open, true}, {".npy", npy_writer_open, false},
    {".mtx", mtx_writer_open, false},
};

typedef enum table_state { TABLE_EMPTY, TABLE_WRITING, TABLE_ENDED } table_state;

/* It goes to `file`, or else to `callback`, or else to memory. */
struct llot_table {
    arena arena;
    const file_format *format;
    output_file *file;
    llot_write_fn *callback;
    void *user;
    bool as_json;

    table_state state;
    table_layout layout;
    table_writer *writer;
    size_t rows, columns, written;
    /* A row in the forms that it may have to be converted to. */
    double *numbers;
    float *floats;
    uint32_t *indices;
};

void *table_writer_new(size_t size, table_writer methods, table_writer **writer,
                       llot_error *error) {
    *writer = arena_new_owner(NULL, size, error);
    if (*writer) {
        methods.arena = (*writer)->arena;
        **writer = methods;
    }
    return *writer;
}

llot_status llot_table_in_memory(llot_table **table, llot_error *error) {
    if (!table)
        return FAIL(error, LLOT_ERROR_USAGE, "there is nowhere to put the table");
    *table = arena_new_owner(NULL, sizeof **table, error);
    return *table ? LLOT_OK : LLOT_ERROR_RESOURCES;
}

llot_status llot_table_to_callback(llot_write_fn *write, void *user, llot_table **table,
                                   llot_error *error) {
    if (table)
        *table = NULL;
    if (!write)
        return FAIL(error, LLOT_ERROR_USAGE, "the table needs a function to write to");
    TRY(llot_table_in_memory(table, error));
    (*table)->callback = write;
    (*table)->user = user;
    return LLOT_OK;
}

llot_status llot_table_to_json(llot_write_fn *write, void *user, llot_table **table,
                               llot_error *error) {
    TRY(llot_table_to_callback(write, user, table, error));
    (*table)->as_json = true;
    return LLOT_OK;
}

llot_status llot_table_to_file(const char *path, llot_table **table, llot_error *error) {
    if (table)
        *table = NULL;
    if (!path)
        return FAIL(error, LLOT_ERROR_USAGE, "the table needs a file to write to");
    const file_format *format = NULL;
    for (size_t i = 0; i < COUNT_OF(file_formats); i++)
        if (has_extension(path, file_formats[i].extension))
            format = &file_formats[i];
    if (!format)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "cannot tell a format from the name %s\n"
                    "  end it in .tsv, .csv, .tsv.gz, .csv.gz, .h5ad, .npy or .mtx",
                    path);
    SCOPED_OUTPUT(file);
    TRY(output_file_open(path, &file, error));
    TRY(llot_table_in_memory(table, error));
    (*table)->format = format;
    (*table)->file = file;
    file = NULL;
    return LLOT_OK;
}

static void close_writer(llot_table *table) {
    if (!table->writer)
        return;
    if (table->writer->close)
        table->writer->close(table->writer);
    arena_free(&table->writer->arena);
    table->writer = NULL;
}

void llot_table_free(llot_table *table) {
    if (!table)
        return;
    close_writer(table);
    output_file_close(table->file);
    arena_free(&table->arena);
}

static llot_status open_writer(llot_table *table, llot_error *error) {
    const table_layout *layout = &table->layout;
    if (table->as_json)
        return json_writer_open(table->callback, table->user, layout, &table->writer, error);
    if (table->callback)
        return callback_writer_open(table->callback, table->user, layout, &table->writer, error);
    if (!table->file)
        return memory_writer_open(layout, &table->writer, error);
    for (size_t i = 0; layout->is_text && i < table->columns; i++)
        if (layout->is_text[i] && !table->format->holds_text)
            return FAIL(error, LLOT_ERROR_USAGE,
                        "%s can hold only numbers, but the column '%s' is text\n"
                        "  write .tsv, .csv or .h5ad",
                        table_path(table), name_at(layout->columns, i));
    return table->format->open(table->file, layout, &table->writer, error);
}

llot_status table_begin(llot_table *table, const table_layout *layout, llot_error *error) {
    if (!table)
        return FAIL(error, LLOT_ERROR_USAGE, "there is no table to write the result to");
    if (table->state != TABLE_EMPTY)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "this table has been used\n  make one for each result");
    table->state = TABLE_ENDED;
    table->layout = *layout;
    table->rows = layout->rows->count;
    table->columns = layout->columns->count;
    table->numbers = NEW(&table->arena, double, table->columns);
    if (layout->sparse) {
        table->floats = NEW(&table->arena, float, table->columns);
        table->indices = NEW(&table->arena, uint32_t, table->columns);
    }
    TRY(arena_check(&table->arena, error));
    const llot_status status = open_writer(table, error);
    if (status == LLOT_OK)
        table->state = TABLE_WRITING;
    else
        close_writer(table);
    return status;
}

static llot_status check_room(const llot_table *table, llot_error *error) {
    if (table->state != TABLE_WRITING || table->written == table->rows)
        return FAIL(error, LLOT_ERROR_USAGE, "the table takes no more rows");
    return LLOT_OK;
}

static bool takes_sparse(const llot_table *table) {
    return table->layout.sparse && table->writer->write_sparse;
}

llot_status table_write(llot_table *table, const double *numbers, const char *const *texts,
                        llot_error *error) {
    TRY(check_room(table, error));
    if (!takes_sparse(table))
        return table->writer->write(table->writer, table->written++, numbers, texts, error);
    size_t count = 0;
    for (size_t i = 0; i < table->columns; i++) {
        table->indices[count] = (uint32_t)i;
        table->floats[count] = (float)numbers[i];
        count += numbers[i] != 0;
    }
    return table->writer->write_sparse(table->writer, table->written++, table->indices,
                                       table->floats, count, error);
}

llot_status table_write_floats(llot_table *table, const float *numbers, llot_error *error) {
    TRY(check_room(table, error));
    if (table->writer->write_floats && !takes_sparse(table))
        return table->writer->write_floats(table->writer, table->written++, numbers, error);
    for (size_t i = 0; i < table->columns; i++)
        table->numbers[i] = numbers[i];
    return table_write(table, table->numbers, NULL, error);
}

llot_status table_write_sparse(llot_table *table, const uint32_t *columns, const float *values,
                               size_t count, llot_error *error) {
    TRY(check_room(table, error));
    for (size_t i = 0; i < count; i++)
        if (columns[i] >= table->columns)
            return FAIL(error, LLOT_ERROR_USAGE, "the table has no column %u", columns[i]);
    if (takes_sparse(table))
        return table->writer->write_sparse(table->writer, table->written++, columns, values, count,
                                           error);
    memset(table->numbers, 0, table->columns * sizeof *table->numbers);
    for (size_t i = 0; i < count; i++)
        table->numbers[columns[i]] = values[i];
    return table_write(table, table->numbers, NULL, error);
}

llot_status table_finish(llot_table *table, llot_error *error) {
    if (table->state != TABLE_WRITING || table->written != table->rows)
        return FAIL(error, LLOT_ERROR_USAGE, "the table ended after %zu of its %zu rows",
                    table->written, table->rows);
    table->state = TABLE_ENDED;
    if (table->writer->finish)
        TRY(table->writer->finish(table->writer, error));
    if (table->file || table->callback)
        close_writer(table);
    return table->file ? output_file_commit(table->file, error) : LLOT_OK;
}

bool table_needs_caller(const llot_table *table) {
    return table && table->callback;
}

bool table_keeps_facts(const llot_table *table) {
    return table && table->format && table->format->open == h5ad_writer_open;
}

const char *table_path(const llot_table *table) {
    return table && table->file ? output_file_path(table->file) : NULL;
}

size_t llot_table_rows(const llot_table *table) {
    return table ? table->rows : 0;
}

size_t llot_table_columns(const llot_table *table) {
    return table ? table->columns : 0;
}

/* NULL unless the table holds a whole result in memory. */
static const memory_table *held(const llot_table *table) {
    const bool whole = table && !table->file && !table->callback && table->written == table->rows;
    return whole ? (const memory_table *)table->writer : NULL;
}

const char *llot_table_row_title(const llot_table *table) {
    return held(table) ? held(table)->row_title : NULL;
}

const char *llot_table_row_name(const llot_table *table, size_t row) {
    return held(table) && row < table->rows ? name_at(&held(table)->rows, row) : NULL;
}

const char *llot_table_column_name(const llot_table *table, size_t column) {
    return held(table) && column < table->columns ? name_at(&held(table)->columns, column) : NULL;
}

const char *llot_table_text(const llot_table *table, size_t row, size_t column) {
    const memory_table *memory = held(table);
    if (!memory || row >= table->rows || column >= table->columns ||
        memory->text_slot[column] == NOT_FOUND)
        return NULL;
    return name_at(&memory->texts, row * memory->text_columns + memory->text_slot[column]);
}

const double *llot_table_numbers(const llot_table *table) {
    return held(table) ? held(table)->numbers : NULL;
}
