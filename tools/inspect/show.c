#include "show.h"

#include "grid.h"

#include <string.h>

enum { VALUE_COLUMN = 22, INDENT = 2, DEEPEST = 6 };

static bool ends_with(const char *text, const char *end) {
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

static bool counts_bytes(const char *name) {
    return ends_with(name, "bytes") || strcmp(name, "memory") == 0 || strcmp(name, "disk") == 0;
}

static void print_text(invocation *call, const char *text, int width) {
    char printable[2048];
    (void)snprintf(printable, sizeof printable, "%s", text);
    make_printable(printable, "");
    output_print(&call->output, "%-*s", width, printable);
}

static const char *word_for(const json_t *value) {
    if (json_is_string(value))
        return json_string_value(value);
    return json_is_boolean(value) ? (json_is_true(value) ? "yes" : "no") : "-";
}

static short_text number_for(const char *name, double number, bool bytes) {
    if (bytes)
        return as_bytes(number);
    return ends_with(name, "seconds") ? as_duration(number) : as_number(number);
}

static bool is_nested(const json_t *value) {
    return json_is_object(value) || json_is_array(value);
}

static void show_nested(invocation *call, json_t *value, int indent, bool bytes);

/* An item of a list has no name. */
static void show_member(invocation *call, const char *name, json_t *value, int indent, bool bytes) {
    if (is_nested(value) && json_object_size(value) + json_array_size(value) == 0)
        return;
    bytes = bytes || counts_bytes(name);
    output_print(&call->output, "%s%*s", is_nested(value) && indent == 0 ? "\n" : "", indent, "");
    if (is_nested(value)) {
        print_text(call, *name ? name : "-", 0);
        output_print(&call->output, "\n");
        if (indent < DEEPEST * INDENT)
            show_nested(call, value, indent + INDENT, bytes);
        return;
    }
    if (*name) {
        print_text(call, name, VALUE_COLUMN - indent);
        output_print(&call->output, "  ");
    }
    if (json_is_number(value))
        print_text(call, number_for(name, json_number_value(value), bytes).text, 0);
    else
        print_text(call, word_for(value), 0);
    output_print(&call->output, "\n");
}

/* An object's plain members come first, so that none seems to belong to the section above it. */
static void show_nested(invocation *call, json_t *value, int indent, bool bytes) {
    const char *name;
    json_t *member;
    for (size_t i = 0; i < json_array_size(value); i++)
        show_member(call, "", json_array_get(value, i), indent, bytes);
    for (int sections = 0; sections < 2; sections++)
        json_object_foreach(value, name, member) {
            if (is_nested(member) == sections)
                show_member(call, name, member, indent, bytes);
        }
}

void show_members(invocation *call, json_t *object) {
    show_nested(call, object, 0, false);
}

llot_status show_records(invocation *call, const json_t *records) {
    json_auto_t *columns = json_object();
    for (size_t i = 0; i < json_array_size(records); i++)
        if (json_object_update_missing(columns, json_array_get(records, i)) != 0)
            return FAIL_MEMORY(call);
    if (json_object_size(columns) == 0)
        return LLOT_OK;
    SCOPED(grid_free) grid grid = grid_new(call, json_object_size(columns));
    const char *name;
    json_t *first;
    json_object_foreach(columns, name, first) {
        grid_text(&grid, name);
    }
    for (size_t i = 0; i < json_array_size(records); i++)
        json_object_foreach(columns, name, first) {
            const json_t *value = json_object_get(json_array_get(records, i), name);
            if (json_is_number(value))
                grid_number(&grid, json_number_value(value));
            else
                grid_text(&grid, word_for(value));
        }
    return grid_print(&grid);
}

llot_status show_table(invocation *call, const llot_table *table) {
    const size_t columns = llot_table_columns(table);
    const double *numbers = llot_table_numbers(table);
    SCOPED(grid_free) grid grid = grid_new(call, 1 + columns);
    grid_text(&grid, llot_table_row_title(table));
    for (size_t column = 0; column < columns; column++)
        grid_text(&grid, llot_table_column_name(table, column));
    for (size_t row = 0; row < llot_table_rows(table); row++) {
        grid_text(&grid, llot_table_row_name(table, row));
        for (size_t column = 0; column < columns; column++) {
            const char *text = llot_table_text(table, row, column);
            if (text)
                grid_text(&grid, text);
            else
                grid_number(&grid, numbers[row * columns + column]);
        }
    }
    return grid_print(&grid);
}
