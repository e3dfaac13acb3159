#include "import/naming.h"

#include "formats/matrix.h"
#include "formats/text/decimal.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

/* Appends `name` with the next suffix that no name in the file has. Suffixes cannot collide with
 * each other, since dropping the last one gives back the name. */
static llot_status add_with_suffix(const name_index *taken, const char *name, uint32_t *suffix,
                                   arena *arena, names *unique, llot_error *error) {
    char text[MAX_NAME_LENGTH + 16];
    do
        (void)snprintf(text, sizeof text, "%.*s-%u", (int)MAX_NAME_LENGTH, name, ++*suffix);
    while (name_index_find(taken, text, NULL) != NOT_FOUND);
    return names_add(unique, arena, text, strlen(text), error);
}

llot_status names_make_unique(const names *list, arena *arena, names *unique, examples *renamed,
                              llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    name_index index;
    TRY(name_index_build(&index, &scratch, list, false, error));
    size_t distinct = 0;
    for (size_t slot = 0; slot <= index.mask; slot++)
        distinct += index.slots[slot] != 0;
    *renamed = (examples){0};
    names result = distinct == list->count ? *list : (names){0};
    uint32_t *suffixes = NEW(&scratch, uint32_t, list->count - result.count);
    TRY(arena_check(&scratch, error));
    for (size_t i = result.count; i < list->count; i++) {
        const char *name = name_at(list, i);
        const size_t first = name_index_find(&index, name, NULL);
        if (first == i) {
            TRY(names_add(&result, arena, name, strlen(name), error));
        } else {
            examples_add(renamed, name, 3);
            TRY(add_with_suffix(&index, name, &suffixes[first], arena, &result, error));
        }
    }
    *unique = result;
    return LLOT_OK;
}

llot_status names_count_up(size_t count, arena *arena, names *list, llot_error *error) {
    *list = (names){0};
    for (size_t i = 0; i < count; i++) {
        char text[24];
        TRY(names_add(list, arena, text, (size_t)snprintf(text, sizeof text, "%zu", i), error));
    }
    return LLOT_OK;
}

llot_status side_take_names(const journal *journal, const matrix_reader *reader, side_id id,
                            arena *arena, side *side, llot_error *error) {
    if (reader->observations == 0)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has no %s", side->path, side_noun(id));
    side->count = reader->observations;
    side->named = reader->observation_names.count > 0;
    if (!side->named)
        return names_count_up(side->count, arena, &side->names, error);
    examples renamed;
    TRY(names_make_unique(&reader->observation_names, arena, &side->names, &renamed, error));
    if (renamed.count == 0)
        return LLOT_OK;
    return journal_warn(
        journal, error,
        "%s repeats the names of %zu %s (%s): the first of each keeps its name, and "
        "later ones get -1, -2 and so on",
        side->path, renamed.count, side_noun(id), renamed.text);
}

static bool is_letter(char byte) {
    return (unsigned char)((byte | 0x20) - 'a') < 26 || (unsigned char)byte >= 0x80;
}

void respell(const char *name, respelled *result) {
    name += name[0] == 'X' && name[1] && !is_letter(name[1]);
    for (result->length = 0; *name && result->length < MAX_NAME_LENGTH; name++)
        result->text[result->length++] = is_letter(*name) || is_digit(*name) ? *name : (char)'.';
    result->text[result->length] = '\0';
}

short_text spell_number(double number) {
    _Static_assert(sizeof(short_text) >= DECIMAL_SIZE, "room for a number");
    short_text result;
    *decimal_format(result.text, number, 15) = '\0';
    return result;
}

size_t names_count_known(const names *list, const name_index *known) {
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += name_index_find(known, name_at(list, i), NULL) != NOT_FOUND;
    return count;
}

bool names_are_serial(const names *list) {
    if (list->count == 0)
        return false;
    const char *first = name_at(list, 0);
    const size_t prefix = first[0] == 'V' || first[0] == 'X';
    const size_t start = strcmp(first + prefix, "1") == 0;
    for (size_t i = 0; i < list->count; i++) {
        const char *name = name_at(list, i);
        if (strncmp(name, first, prefix) != 0 || name[prefix] == '\0' ||
            name[prefix + strspn(name + prefix, DIGITS)] != '\0' ||
            strtoull(name + prefix, NULL, 10) != start + i)
            return false;
    }
    return true;
}

/* The next letter or digit of a title, in lower case; 0 at its end. */
static int next_letter(const char **title) {
    while (**title && strchr(" ._-/()", **title))
        ++*title;
    const int letter = (unsigned char)**title;
    *title += letter != 0;
    return letter >= 'A' && letter <= 'Z' ? letter + 'a' - 'A' : letter;
}

bool same_title(const char *a, const char *b) {
    for (int letter; (letter = next_letter(&a)) == next_letter(&b);)
        if (letter == 0)
            return true;
    return false;
}

static int compare_numbers(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static llot_status add_number(names *list, arena *arena, double number, llot_error *error) {
    const short_text spelled = spell_number(number);
    return names_add(list, arena, spelled.text, strlen(spelled.text), error);
}

llot_status column_spell(column *column, size_t rows, arena *arena, llot_error *error) {
    if (column->codes)
        return LLOT_OK;
    SCOPED_ARENA(scratch, arena->budget);
    double *distinct = NEW(&scratch, double, rows);
    column->codes = NEW(arena, uint32_t, rows);
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    size_t present = 0, count = 0;
    for (size_t row = 0; row < rows; row++)
        if (!isnan(column->numbers[row]))
            distinct[present++] = column->numbers[row];
    qsort(distinct, present, sizeof *distinct, compare_numbers);
    column->levels = (names){0};
    for (size_t i = 0; i < present; i++) {
        if (count > 0 && distinct[i] == distinct[count - 1])
            continue;
        distinct[count++] = distinct[i];
        TRY(add_number(&column->levels, arena, distinct[i], error));
    }
    for (size_t row = 0; row < rows; row++) {
        const double *number = &column->numbers[row];
        const double *found =
            isnan(*number) ? NULL
                           : bsearch(number, distinct, count, sizeof *number, compare_numbers);
        column->codes[row] = found ? (uint32_t)(found - distinct) : MISSING_CODE;
    }
    return LLOT_OK;
}

double column_number(const column *column, size_t row) {
    if (column->numbers)
        return column->numbers[row];
    const char *text = column_text(column, row);
    double number;
    return decimal_parse(text, strlen(text), '.', &number) ? number : NAN;
}
