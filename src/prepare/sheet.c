#include "prepare/sheet.h"

#include "prepare/columns.h"
#include "prepare/join.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

llot_status source_parse(const char *text, arena *arena, source *source, llot_error *error) {
    *source = (struct source){.path = text};
    if (is_file(text))
        return LLOT_OK;
    char *path = arena_copy(arena, text, strlen(text));
    TRY(arena_check(arena, error));
    for (char *colon; (colon = strrchr(path, ':')) != NULL;) {
        *colon = '\0';
        *source = (struct source){path, text + (colon - path) + 1};
        if (is_file(path))
            return LLOT_OK;
    }
    *source = (struct source){.column = text};
    return LLOT_OK;
}

llot_status sheet_open(sheet *sheet, const char *path, llot_error *error) {
    sheet->kept = !path;
    sheet->path = path ? path : sheet->dataset->sides[sheet->side].path;
    return path ? join_file(sheet, error)
                : columns_list(sheet->dataset, sheet->side, &sheet->arena, &sheet->frame, error);
}

examples sheet_title(const sheet *sheet, size_t index) {
    char position[24];
    (void)snprintf(position, sizeof position, "%zu", index + 1);
    const char *name = sheet->frame.columns[index].name;
    examples title = {0};
    examples_add(&title, *name ? name : position, 1);
    return title;
}

examples sheet_titles(const sheet *sheet) {
    examples titles = {0};
    for (size_t i = 0; i < sheet->frame.column_count; i++)
        if (i != sheet->key)
            examples_add(&titles, sheet_title(sheet, i).text, 30);
    return titles;
}

llot_status sheet_find(const sheet *sheet, const char *title, size_t *index, llot_error *error) {
    const column *found = frame_column(&sheet->frame, title);
    char *end;
    const size_t position = strtoul(title, &end, 10);
    *index = found ? (size_t)(found - sheet->frame.columns) : position - 1;
    if (found || (!sheet->kept && *end == '\0' && *index < sheet->frame.column_count))
        return LLOT_OK;
    const examples titles = sheet_titles(sheet);
    return FAIL(error, LLOT_ERROR_INPUT, "%s has no column '%s' for %s\n  it has %s", sheet->path,
                title, sheet->purpose->option, titles.count ? titles.text : "no columns");
}

size_t sheet_find_like(const sheet *sheet, const char *title) {
    for (size_t i = 0; i < sheet->frame.column_count; i++)
        if (i != sheet->key && same_title(sheet->frame.columns[i].name, title))
            return i;
    return NOT_FOUND;
}

llot_status sheet_column(sheet *sheet, size_t index, column **column, llot_error *error) {
    *column = &sheet->frame.columns[index];
    if ((*column)->codes || (*column)->numbers)
        return LLOT_OK;
    return columns_load(sheet->dataset, sheet->side, index, &sheet->arena, *column, error);
}

/* The only column besides the key; or one with a usual title; or the only one of the right type. */
static size_t guess_column(const sheet *sheet) {
    const frame *frame = &sheet->frame;
    if (frame->column_count == (sheet->key == NOT_FOUND ? 1 : 2))
        return sheet->key == 0;
    for (const char *const *title = sheet->purpose->titles; *title; title++)
        if (sheet_find_like(sheet, *title) != NOT_FOUND)
            return sheet_find_like(sheet, *title);
    size_t suitable = 0, last = NOT_FOUND;
    for (size_t i = 0; i < frame->column_count; i++)
        if (i != sheet->key && (frame->columns[i].numbers != NULL) == sheet->purpose->numeric) {
            suitable++;
            last = i;
        }
    return suitable == 1 ? last : NOT_FOUND;
}

static llot_status choose_column(const sheet *sheet, size_t *index, llot_error *error) {
    const purpose *purpose = sheet->purpose;
    const examples titles = sheet_titles(sheet);
    *index = guess_column(sheet);
    if (*index == NOT_FOUND)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "cannot tell which column of %s holds the %s\n  it has %s\n"
                    "  pass %s %s:COLUMN",
                    sheet->path, purpose->noun, titles.count ? titles.text : "only names",
                    purpose->option, sheet->path);
    if (titles.count == 1)
        return LLOT_OK;
    return journal_note(sheet->journal, error,
                        "%s: took the %s from the column %s; %s FILE:COLUMN overrides", sheet->path,
                        purpose->noun, sheet_title(sheet, *index).text, purpose->option);
}

/* While the expression file is being imported, the store's copy of a column is as good as the
 * file's, and is loaded alone. Afterwards the file may have changed, and is read like any other. */
static llot_status is_kept(const sheet *sheet, const source *source, bool *kept,
                           llot_error *error) {
    bool imported;
    TRY(dataset_is_ready(sheet->dataset->data, &imported, error));
    *kept = !imported && source->path && source->column && is_annotated(source->path) &&
            strcmp(source->path, sheet->dataset->sides[sheet->side].path) == 0;
    return LLOT_OK;
}

llot_status sheet_open_column(sheet *sheet, const char *text, column **column, llot_error *error) {
    source source;
    size_t index;
    bool kept;
    TRY(source_parse(text, &sheet->arena, &source, error));
    TRY(is_kept(sheet, &source, &kept, error));
    TRY(sheet_open(sheet, kept ? NULL : source.path, error));
    const llot_status status = source.column ? sheet_find(sheet, source.column, &index, error)
                                             : choose_column(sheet, &index, error);
    if (status == LLOT_ERROR_INPUT && !source.path)
        return FAIL(error, status, "%s: no such file, and %s", text, error->message);
    TRY(status);
    return sheet_column(sheet, index, column, error);
}

llot_status sheet_fail(const sheet *sheet, const column *column, size_t observation,
                       const char *problem, llot_error *error) {
    char line[32] = "";
    if (sheet->frame.lines)
        (void)snprintf(line, sizeof line, ", line %zu",
                       sheet->frame.lines[sheet_row(sheet, observation)]);
    return FAIL(error, LLOT_ERROR_INPUT, "%s%s, column %s: %s, for %s %s", sheet->path, line,
                sheet_title(sheet, (size_t)(column - sheet->frame.columns)).text, problem,
                sheet->side == SIDE_SPOTS ? "spot" : "cell",
                name_at(&sheet->dataset->sides[sheet->side].names, observation));
}

llot_status sheet_numbers(const sheet *sheet, const column *column, double *numbers, size_t stride,
                          llot_error *error) {
    for (size_t i = 0; i < sheet->dataset->sides[sheet->side].count; i++) {
        const size_t row = sheet_row(sheet, i);
        numbers[i * stride] = column_number(column, row);
        if (isfinite(numbers[i * stride]))
            continue;
        char problem[128] = "the value is missing or not finite";
        if (column->codes && *column_text(column, row))
            (void)snprintf(problem, sizeof problem, "'%.60s' is not a finite number",
                           column_text(column, row));
        return sheet_fail(sheet, column, i, problem, error);
    }
    return LLOT_OK;
}
