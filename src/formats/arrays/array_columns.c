#include "formats/arrays/array_columns.h"

#include "base/numbers.h"
#include "formats/text/decimal.h"
#include "formats/text/fields.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bool is_vector(const stored_array *array) {
    return array->content != HOLDS_OTHER && array->shape[1] == 1;
}

llot_status column_list_add(const hierarchy *file, column_list *table, const column_source *column,
                            llot_error *error) {
    const node_kind kind = hierarchy_kind(file, column->values);
    if (kind == NODE_ABSENT || kind == NODE_GROUP)
        return LLOT_OK;
    SCOPED_ARRAY(values);
    TRY(array_open(file, column->values, column->field, &values, error));
    if (!is_vector(&values) || values.shape[0] != table->rows)
        return LLOT_OK;
    TRY(arena_reserve(file->arena, &table->columns, &table->capacity, table->count + 1,
                      sizeof *column, error));
    table->columns[table->count++] = *column;
    return LLOT_OK;
}

static llot_status open_vector(const hierarchy *file, const char *object, const char *field,
                               stored_array *array, llot_error *error) {
    TRY(array_open(file, object, field, array, error));
    if (!is_vector(array))
        return FAIL(error, LLOT_ERROR_INPUT, "%s: %s is not a vector of strings or numbers",
                    file->path, array->name);
    return LLOT_OK;
}

static llot_status require_rows(const stored_array *array, size_t rows, llot_error *error) {
    if (array->shape[0] != rows)
        return FAIL(error, LLOT_ERROR_INPUT, "%s: %s has %zu entries, but the matrix needs %zu",
                    array->file->path, array->name, array->shape[0], rows);
    return LLOT_OK;
}

static llot_status read_numbers(const stored_array *array, arena *arena, double **numbers,
                                llot_error *error) {
    if (array->content != HOLDS_NUMBERS)
        return FAIL(error, LLOT_ERROR_INPUT, "%s: %s should hold numbers", array->file->path,
                    array->name);
    *numbers = NEW(arena, double, array->shape[0] * array->shape[1]);
    TRY(arena_check(arena, error));
    return array_read_rows(array, AS_DOUBLE, 0, array->shape[0], *numbers, error);
}

/* Levels come in order of appearance. An empty string is a missing value. So is one past the
 * limit on names: nobody may want this column, which could hold outlines or free text. */
static llot_status read_as_levels(const stored_array *array, arena *arena, column *column,
                                  llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    names texts = {0};
    name_index index;
    string_sink sink = {array->file, array->name, &scratch, &texts, .lenient = true};
    TRY(array->read_strings(array, &sink, error));
    if (sink.overlong > 0)
        run_warn(array->file->run,
                 "%s: %zu strings of %s are longer than the limit, %zu bytes, and count as missing",
                 array->file->path, sink.overlong, array->name, MAX_NAME_LENGTH);
    TRY(name_index_build(&index, &scratch, &texts, false, error));
    column->codes = NEW(arena, uint32_t, texts.count);
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < texts.count; row++) {
        const char *text = name_at(&texts, row);
        const size_t first = name_index_find(&index, text, NULL);
        if (!*text || first < row) {
            column->codes[row] = *text ? column->codes[first] : MISSING_CODE;
            continue;
        }
        column->codes[row] = (uint32_t)column->levels.count;
        TRY(names_add(&column->levels, arena, text, strlen(text), error));
    }
    return LLOT_OK;
}

/* Ids of 16 digits or more, such as MERSCOPE's, lose digits as doubles, so they get text too. */
static llot_status spell_long_ids(const stored_array *array, arena *arena, column *column,
                                  llot_error *error) {
    const size_t rows = array->shape[0];
    bool any_long = false;
    for (size_t row = 0; row < rows; row++)
        any_long |= fabs(column->numbers[row]) >= 1e15;
    if (!any_long)
        return LLOT_OK;
    SCOPED_ARENA(scratch, arena->budget);
    int64_t *ids = NEW(&scratch, int64_t, rows);
    TRY(arena_check(&scratch, error));
    TRY(array_read_rows(array, AS_INT64, 0, rows, ids, error));
    names texts = {0};
    for (size_t row = 0; row < rows; row++) {
        if ((double)ids[row] != column->numbers[row])
            return LLOT_OK;
        const short_text text = spell_integer(ids[row]);
        TRY(names_add(&texts, &scratch, text.text, strlen(text.text), error));
    }
    struct column spelled;
    TRY(column_of_names("", &texts, arena, &spelled, error));
    column->codes = spelled.codes;
    column->levels = spelled.levels;
    return LLOT_OK;
}

static llot_status read_plain(const stored_array *array, arena *arena, column *column,
                              llot_error *error) {
    if (array->content == HOLDS_STRINGS)
        return read_as_levels(array, arena, column, error);
    TRY(read_numbers(array, arena, &column->numbers, error));
    return spell_long_ids(array, arena, column, error);
}

/* Categories that are numbers give a column of numbers. */
static llot_status read_categorical(const stored_array *values, const char *object, arena *arena,
                                    column *result, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    SCOPED_ARRAY(array);
    column categories = {0};
    double *codes;
    TRY(open_vector(values->file, object, NULL, &array, error));
    TRY(read_plain(&array, arena, &categories, error));
    TRY(read_numbers(values, &scratch, &codes, error));
    const size_t rows = values->shape[0];
    result->levels = categories.levels;
    result->codes = categories.codes ? NEW(arena, uint32_t, rows) : NULL;
    result->numbers = categories.numbers ? NEW(arena, double, rows) : NULL;
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < rows; row++) {
        if (codes[row] >= (double)array.shape[0])
            return FAIL(error, LLOT_ERROR_INPUT, "%s: %s[%zu] is %.0f, but %s has %zu categories",
                        array.file->path, values->name, row, codes[row], object, array.shape[0]);
        const bool present = codes[row] >= 0;
        if (categories.codes)
            result->codes[row] = present ? categories.codes[(size_t)codes[row]] : MISSING_CODE;
        if (categories.numbers)
            result->numbers[row] = present ? categories.numbers[(size_t)codes[row]] : NAN;
    }
    return LLOT_OK;
}

static llot_status apply_mask(const hierarchy *file, const char *object, size_t rows,
                              column *column, llot_error *error) {
    SCOPED_ARENA(scratch, &file->run->budget);
    SCOPED_ARRAY(array);
    double *missing;
    TRY(array_open_numbers(file, object, 1, &array, error));
    TRY(require_rows(&array, rows, error));
    TRY(read_numbers(&array, &scratch, &missing, error));
    for (size_t row = 0; row < rows; row++) {
        if (missing[row] != 0 && column->codes)
            column->codes[row] = MISSING_CODE;
        if (missing[row] != 0 && column->numbers)
            column->numbers[row] = NAN;
    }
    return LLOT_OK;
}

static llot_status read_column(const hierarchy *file, const column_source *source, size_t rows,
                               arena *arena, column *column, llot_error *error) {
    SCOPED_ARRAY(values);
    TRY(run_poll(file->run, error));
    TRY(open_vector(file, source->values, source->field, &values, error));
    TRY(require_rows(&values, rows, error));
    *column = (struct column){.name = arena_printf(arena, "%s", source->name)};
    TRY(source->categories ? read_categorical(&values, source->categories, arena, column, error)
                           : read_plain(&values, arena, column, error));
    return source->mask ? apply_mask(file, source->mask, rows, column, error) : LLOT_OK;
}

llot_status column_list_read(const hierarchy *file, const column_list *table, size_t first,
                             size_t count, arena *arena, frame *frame, llot_error *error) {
    count = first < table->count ? smaller(count, table->count - first) : 0;
    column *columns = NEW(arena, column, count);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < count; i++)
        TRY(read_column(file, &table->columns[first + i], table->rows, arena, &columns[i], error));
    *frame = (struct frame){.rows = table->rows, .column_count = count, .columns = columns};
    return LLOT_OK;
}

/* For the rare index that is categorical or holds integers. */
static llot_status spell_out(const hierarchy *file, const column_source *source, size_t rows,
                             names *list, llot_error *error) {
    SCOPED_ARENA(scratch, &file->run->budget);
    column column;
    TRY(read_column(file, source, rows, &scratch, &column, error));
    for (size_t row = 0; row < rows; row++) {
        short_text number = {""};
        const char *text = number.text;
        if (column.numbers && !column.codes)
            (void)snprintf(number.text, sizeof number.text, "%.0f", column.numbers[row]);
        else if (column.codes && column.codes[row] < column.levels.count)
            text = name_at(&column.levels, column.codes[row]);
        TRY(names_add(list, file->arena, text, strlen(text), error));
    }
    return LLOT_OK;
}

llot_status column_read_names(const hierarchy *file, const column_source *source, size_t rows,
                              names *list, llot_error *error) {
    SCOPED_ARRAY(values);
    TRY(open_vector(file, source->values, source->field, &values, error));
    TRY(require_rows(&values, rows, error));
    values.never_blank = values.content == HOLDS_STRINGS;
    return values.content == HOLDS_STRINGS ? array_read_strings(&values, file->arena, list, error)
                                           : spell_out(file, source, rows, list, error);
}

static llot_status refuse_positions(const hierarchy *file, const char *object, llot_error *error) {
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s: %s is not two or three columns of numbers\n"
                "  give the positions with --coords or --coord-columns",
                file->path, object);
}

llot_status columns_name_axes(const hierarchy *file, const char *object, frame *frame,
                              llot_error *error) {
    static const char *const axes[] = {"x", "y", "z"};
    if (frame->column_count < 2 || frame->column_count > COUNT_OF(axes))
        return refuse_positions(file, object, error);
    for (size_t axis = 0; axis < frame->column_count; axis++) {
        if (!frame->columns[axis].numbers && !frame->columns[axis].codes)
            return refuse_positions(file, object, error);
        frame->columns[axis].name = axes[axis];
    }
    return LLOT_OK;
}

/* pandas leaves positions as text when it has read their header as a row. */
static llot_status parse_positions(const stored_array *array, arena *arena, double **points,
                                   llot_error *error) {
    names texts = {0};
    TRY(array_read_strings(array, arena, &texts, error));
    if (texts.count != array->shape[0] * array->shape[1])
        return refuse_positions(array->file, array->name, error);
    *points = NEW(arena, double, texts.count);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < texts.count; i++) {
        const char *text = name_at(&texts, i);
        (*points)[i] = NAN;
        if (!means_missing(text) && !parse_grouped(text, strlen(text), '.', &(*points)[i]))
            return FAIL(error, LLOT_ERROR_INPUT, "%s: row %zu of %s has '%.60s', not a number",
                        array->file->path, i / array->shape[1], array->name, text);
    }
    return LLOT_OK;
}

llot_status column_read_positions(const hierarchy *file, const column_source *source, size_t rows,
                                  arena *arena, frame *frame, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    SCOPED_ARRAY(array);
    TRY(array_open(file, source->values, source->field, &array, error));
    const size_t dimensions = array.shape[1];
    if (array.content == HOLDS_OTHER || dimensions > 3)
        return refuse_positions(file, array.name, error);
    double *points;
    TRY(require_rows(&array, rows, error));
    TRY(array.content == HOLDS_STRINGS ? parse_positions(&array, &scratch, &points, error)
                                       : read_numbers(&array, &scratch, &points, error));
    column *columns = NEW(arena, column, dimensions);
    double *numbers = NEW(arena, double, rows *dimensions);
    TRY(arena_check(arena, error));
    for (size_t axis = 0; axis < dimensions; axis++) {
        columns[axis].numbers = numbers + axis * rows;
        for (size_t row = 0; row < rows; row++)
            columns[axis].numbers[row] = points[row * dimensions + axis];
    }
    *frame = (struct frame){.rows = rows, .column_count = dimensions, .columns = columns};
    return columns_name_axes(file, array.name, frame, error);
}
