/* A table as AnnData: its columns of numbers are X, and its columns of text are categorical
 * columns of obs, which is what scanpy's and squidpy's plots and statistics take. */
#include "formats/hdf5/h5_formats.h"

#include "base/json.h"
#include "formats/hdf5/h5ad_file.h"

#include <stdlib.h>
#include <string.h>

/* The list of obs's columns is one attribute, and those have 64 KiB, at 16 bytes a name. */
#define MOST_TEXT_COLUMNS ((size_t)4000)

typedef struct text_column {
    h5_series *codes;
    const names *given; /* The layout's categories, which save collecting them. */
    names categories;
    json_t *code_of; /* A JSON object, used as a hash table that grows. */
} text_column;

typedef struct entry {
    uint32_t column;
    float value;
} entry;

typedef struct h5ad_writer {
    table_writer writer;
    const table_layout *layout;
    h5ad_file file;
    names text_names, fact_names;
    text_column *texts;
    /* Room to sort one sparse row. */
    entry *entries;
    uint32_t *columns;
    float *values;
} h5ad_writer;

static bool is_text(const table_layout *layout, size_t column) {
    return layout->is_text && !layout->sparse && layout->is_text[column];
}

static llot_status append_category(arena *arena, text_column *column, const char *text,
                                   llot_error *error) {
    if (!text || !*text) {
        h5_append_number(column->codes, -1);
        return LLOT_OK;
    }
    if (!json_object_get(column->code_of, text)) {
        json_t *code = json_integer((json_int_t)column->categories.count);
        if (json_object_set_new_nocheck(column->code_of, text, code) != 0)
            return FAIL_MEMORY(error);
        TRY(names_add(&column->categories, arena, text, strlen(text), error));
    }
    h5_append_number(column->codes, json_number_at(column->code_of, text));
    return LLOT_OK;
}

static llot_status write_row(table_writer *base, size_t row, const double *numbers,
                             const char *const *texts, llot_error *error) {
    (void)row;
    h5ad_writer *writer = (h5ad_writer *)base;
    text_column *next_text = writer->texts;
    for (size_t i = 0; i < writer->layout->columns->count; i++) {
        if (!is_text(writer->layout, i))
            h5_append_number(writer->file.values, numbers[i]);
        else if (next_text->given)
            h5_append_number(next_text++->codes, numbers[i]);
        else
            TRY(append_category(&base->arena, next_text++, texts ? texts[i] : NULL, error));
    }
    return h5_output_check(writer->file.output, error);
}

static llot_status write_floats(table_writer *base, size_t row, const float *numbers,
                                llot_error *error) {
    (void)row;
    const h5ad_writer *writer = (h5ad_writer *)base;
    h5_append(writer->file.values, numbers, writer->layout->columns->count);
    return h5_output_check(writer->file.output, error);
}

static int by_column(const void *a, const void *b) {
    const uint32_t first = ((const entry *)a)->column, second = ((const entry *)b)->column;
    return (first > second) - (first < second);
}

static void append_sorted(h5ad_writer *writer, const uint32_t *columns, const float *values,
                          size_t count) {
    for (size_t i = 0; i < count; i++)
        writer->entries[i] = (entry){columns[i], values[i]};
    qsort(writer->entries, count, sizeof(entry), by_column);
    for (size_t i = 0; i < count; i++) {
        writer->columns[i] = writer->entries[i].column;
        writer->values[i] = writer->entries[i].value;
    }
    h5ad_append_sparse(&writer->file, writer->columns, writer->values, count);
}

static llot_status write_sparse(table_writer *base, size_t row, const uint32_t *columns,
                                const float *values, size_t count, llot_error *error) {
    (void)row;
    h5ad_writer *writer = (h5ad_writer *)base;
    size_t rising = 1;
    while (rising < count && columns[rising - 1] < columns[rising])
        rising++;
    if (rising >= count)
        h5ad_append_sparse(&writer->file, columns, values, count);
    else
        append_sorted(writer, columns, values, count);
    return h5_output_check(writer->file.output, error);
}

static llot_status finish(table_writer *base, llot_error *error) {
    h5ad_writer *writer = (h5ad_writer *)base;
    const table_layout *layout = writer->layout;
    h5ad_file *file = &writer->file;
    h5_append_names(file->row_names, layout->rows);
    for (size_t i = 0; i < layout->columns->count; i++)
        if (!is_text(layout, i))
            h5_append_text(file->column_names, name_at(layout->columns, i));
    h5_append(file->positions, layout->positions, file->rows * layout->dimensions);
    for (size_t k = 0; k < layout->fact_count; k++) {
        const column_fact *fact = &layout->facts[k];
        h5_series *series = h5ad_add_var(file, fact->name, fact->is_flag ? H5_BOOL : H5_DOUBLE,
                                         layout->columns->count);
        for (size_t i = 0; i < layout->columns->count; i++)
            h5_append_number(series, fact->values[i]);
    }
    if (layout->about)
        h5ad_add_uns(file, "llot", layout->about);
    for (size_t i = 0; i < writer->text_names.count; i++) {
        const text_column *text = &writer->texts[i];
        const char *name = name_at(&writer->text_names, i);
        if (i > 0 && text->given && text->given == writer->texts[0].given)
            h5ad_share_categories(file, name, name_at(&writer->text_names, 0));
        else
            h5ad_add_categories(file, name, text->given ? text->given : &text->categories);
    }
    return h5_output_finish(file->output, error);
}

static void close_writer(table_writer *base) {
    const h5ad_writer *writer = (h5ad_writer *)base;
    for (size_t i = 0; writer->texts && i < writer->text_names.count; i++)
        json_decref(writer->texts[i].code_of);
    h5_output_close(writer->file.output);
}

llot_status h5ad_writer_open(output_file *file, const table_layout *layout, table_writer **opened,
                             llot_error *error) {
    const table_writer methods = {.write = write_row,
                                  .write_floats =
                                      layout->is_text || layout->precise ? NULL : write_floats,
                                  .write_sparse = write_sparse,
                                  .finish = finish,
                                  .close = close_writer};
    h5ad_writer *writer = table_writer_new(sizeof *writer, methods, opened, error);
    if (!writer)
        return LLOT_ERROR_RESOURCES;
    arena *arena = &writer->writer.arena;
    const size_t columns = layout->columns->count;
    for (size_t i = 0; i < columns; i++) {
        const char *name = name_at(layout->columns, i);
        if (is_text(layout, i))
            TRY(names_add(&writer->text_names, arena, name, strlen(name), error));
    }
    for (size_t k = 0; k < layout->fact_count; k++) {
        const char *name = layout->facts[k].name;
        TRY(names_add(&writer->fact_names, arena, name, strlen(name), error));
    }
    if (writer->text_names.count > MOST_TEXT_COLUMNS)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "%s can hold %zu columns of text, and the result has %zu\n"
                    "  write .tsv or .csv, or ask for fewer",
                    output_file_path(file), MOST_TEXT_COLUMNS, writer->text_names.count);
    writer->layout = layout;
    writer->texts = NEW(arena, text_column, writer->text_names.count);
    if (layout->sparse) {
        writer->entries = NEW(arena, entry, columns);
        writer->columns = NEW(arena, uint32_t, columns);
        writer->values = NEW(arena, float, columns);
    }
    TRY(arena_check(arena, error));
    for (size_t i = 0, at = 0; layout->categories && i < columns; i++)
        if (is_text(layout, i))
            writer->texts[at++].given = layout->categories[i];
    const h5ad_layout plan = {.rows = layout->rows->count,
                              .columns = columns - writer->text_names.count,
                              .sparse = layout->sparse,
                              .precise = layout->precise,
                              .dimensions = layout->positions ? layout->dimensions : 0,
                              .categorical_obs = &writer->text_names,
                              .var_columns = &writer->fact_names};
    TRY(h5ad_create(file, NULL, &plan, &writer->file, error));
    for (size_t i = 0; i < writer->text_names.count; i++) {
        writer->texts[i].codes = h5ad_add_codes(&writer->file, name_at(&writer->text_names, i));
        writer->texts[i].code_of = json_object();
    }
    return h5_output_check(writer->file.output, error);
}
