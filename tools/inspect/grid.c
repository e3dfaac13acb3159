#include "grid.h"

#include <stdlib.h>
#include <string.h>

enum { BATCH_FIELDS = 1 << 16 };

grid grid_new(invocation *call, size_t column_count) {
    grid grid = {.call = call, .column_count = column_count};
    grid.capacity = (BATCH_FIELDS / column_count + 1) * column_count;
    grid.columns = calloc(column_count, sizeof *grid.columns);
    grid.fields = malloc(grid.capacity * sizeof *grid.fields);
    grid.failed = !grid.columns || !grid.fields;
    return grid;
}

static void drop_fields(grid *grid) {
    while (grid->count > 0)
        free(grid->fields[--grid->count]);
}

void grid_free(grid *grid) {
    drop_fields(grid);
    free(grid->fields);
    free(grid->columns);
}

static void print_fields(grid *grid) {
    for (size_t i = 0; i < grid->count; i++) {
        const grid_column *column = &grid->columns[i % grid->column_count];
        const bool last = (i + 1) % grid->column_count == 0;
        const int padding = (int)(column->width - text_width(grid->fields[i]));
        const int before = column->numeric ? padding : 0;
        output_print(&grid->call->output, "%*s%s%*s", before, "", grid->fields[i],
                     last ? 0 : padding - before + 2, last ? "\n" : "");
    }
    drop_fields(grid);
}

static void add_field(grid *grid, const char *text, bool numeric) {
    char *field = grid->failed ? NULL : strdup(text);
    grid->failed = !field;
    if (!field)
        return;
    make_printable(field, "");
    grid_column *column = &grid->columns[grid->count % grid->column_count];
    column->numeric |= numeric;
    if (text_width(field) > column->width)
        column->width = text_width(field);
    grid->fields[grid->count++] = field;
    if (grid->count == grid->capacity)
        print_fields(grid);
}

void grid_text(grid *grid, const char *text) {
    add_field(grid, text, false);
}

void grid_number(grid *grid, double number) {
    add_field(grid, as_number(number).text, true);
}

llot_status grid_print(grid *grid) {
    if (grid->failed)
        return FAIL_MEMORY(grid->call);
    print_fields(grid);
    return LLOT_OK;
}
