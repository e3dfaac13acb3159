/* Rules about names that the joins and the gene matching share. */
#ifndef LLOT_IMPORT_NAMING_H
#define LLOT_IMPORT_NAMING_H

#include "dataset/dataset.h"
#include "formats/matrix.h"
#include "import/journal.h"

/* The one policy for repeated names, which is also AnnData's: the first keeps the name, and later
 * ones get -1, -2 and so on. `unique` shares the memory of `list` if nothing repeats. `renamed`
 * receives the names that were repeats. */
LLOT_MUST_USE llot_status names_make_unique(const names *list, arena *arena, names *unique,
                                            examples *renamed, llot_error *error);

/* "0", "1" and so on. */
LLOT_MUST_USE llot_status names_count_up(size_t count, arena *arena, names *list,
                                         llot_error *error);

/* Sets the side's count and names from a reader that knows them. */
LLOT_MUST_USE llot_status side_take_names(const journal *journal, const matrix_reader *reader,
                                          side_id id, arena *arena, side *side, llot_error *error);

/* A name in the form that it shares with what R's make.names and Seurat turn it into: without an X
 * before a leading digit or mark, and with a dot for each other mark. */
typedef struct respelled {
    size_t length;
    char text[MAX_NAME_LENGTH + 1];
} respelled;

void respell(const char *name, respelled *result);

/* How many of the names the index has. */
size_t names_count_known(const names *list, const name_index *known);

/* A number as a column's text has it. */
short_text spell_number(double number);

/* Whether the names only number the rows or columns, from 0 or 1, as in 0, 1, 2 or V1, V2, V3. */
bool names_are_serial(const names *list);

/* Whether two column titles are the same apart from case, spaces and punctuation. */
bool same_title(const char *a, const char *b);

/* Gives a column of numbers alone the text of each, as codes and levels. */
LLOT_MUST_USE llot_status column_spell(column *column, size_t rows, arena *arena,
                                       llot_error *error);

/* The number in a row of any column; NaN where it is missing, or is other text. */
double column_number(const column *column, size_t row);

#endif
