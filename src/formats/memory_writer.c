/* Keeps a result for the caller to read. */
#include "formats/table_writer.h"

#include <math.h>
#include <string.h>

static llot_status write_row(table_writer *writer, size_t row, const double *numbers,
                             const char *const *texts, llot_error *error) {
    memory_table *table = (memory_table *)writer;
    double *kept = table->numbers + row * table->columns.count;
    for (size_t i = 0; i < table->columns.count; i++) {
        const bool is_text = table->text_slot[i] != NOT_FOUND;
        kept[i] = is_text ? NAN : numbers[i];
        if (is_text) {
            const char *text = texts && texts[i] ? texts[i] : "";
            TRY(names_add(&table->texts, &writer->arena, text, strlen(text), error));
        }
    }
    return LLOT_OK;
}

static llot_status copy_names(const names *list, arena *arena, names *copy, llot_error *error) {
    for (size_t i = 0; i < list->count; i++)
        TRY(names_add(copy, arena, name_at(list, i), strlen(name_at(list, i)), error));
    return LLOT_OK;
}

llot_status memory_writer_open(const table_layout *layout, table_writer **writer,
                               llot_error *error) {
    memory_table *table =
        table_writer_new(sizeof *table, (table_writer){.write = write_row}, writer, error);
    if (!table)
        return LLOT_ERROR_RESOURCES;
    arena *arena = &table->writer.arena;
    const size_t columns = layout->columns->count;
    table->row_title = arena_copy(arena, layout->row_title, strlen(layout->row_title));
    table->numbers = arena_alloc(arena, layout->rows->count, columns * sizeof(double));
    table->text_slot = NEW(arena, size_t, columns);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < columns; i++)
        table->text_slot[i] =
            layout->is_text && layout->is_text[i] ? table->text_columns++ : NOT_FOUND;
    TRY(copy_names(layout->rows, arena, &table->rows, error));
    return copy_names(layout->columns, arena, &table->columns, error);
}
