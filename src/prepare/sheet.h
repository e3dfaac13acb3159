/* A sheet is a table about one side's spots or cells, with a row found for each of them: either a
 * file, or the columns that the store kept from the expression file. */
#ifndef LLOT_PREPARE_SHEET_H
#define LLOT_PREPARE_SHEET_H

#include "formats/matrix.h"
#include "prepare/dataset.h"
#include "prepare/naming.h"

/* What the value of an option such as --labels names. */
typedef struct source {
    const char *path;   /* NULL for a column of the expression file. */
    const char *column; /* NULL if left to be guessed. */
} source;

/* An existing file wins over FILE:COLUMN, and that over a column. */
LLOT_MUST_USE llot_status source_parse(const char *text, arena *arena, source *source,
                                       llot_error *error);

/* What a sheet is wanted for. */
typedef struct purpose {
    const char *option; /* Such as "--labels". */
    const char *noun;   /* Such as "labels". */
    size_t columns;     /* The fewest that can hold it. */
    bool numeric;
    const char *const *titles; /* The usual ones, best first, ending with NULL. */
} purpose;

typedef struct sheet {
    arena arena;
    const journal *journal;
    const dataset *dataset;
    side_id side;
    const purpose *purpose;
    const char *path;
    bool kept; /* The columns are the store's, and are loaded when asked for. */
    frame frame;
    matrix_reader *reader;   /* Of an HDF5 file, which the frame refers to. */
    const name_index *known; /* The side's names, for a file. */
    size_t key;              /* The column of names or row numbers, or NOT_FOUND. */
    uint32_t *row_of;        /* Of each spot or cell; NULL if the rows are in their order. */
} sheet;

#define SCOPED_SHEET(name, journal, dataset, side, purpose)                                        \
    SCOPED(sheet_release)                                                                          \
    sheet name = {                                                                                 \
        {.budget = &(journal)->run->budget}, journal, dataset, side, purpose, .key = NOT_FOUND}

static inline void sheet_release(sheet *sheet) {
    arena_free(&sheet->arena);
    matrix_close(sheet->reader);
}

/* Reads the file `path` and joins it, or for NULL lists the kept columns. */
LLOT_MUST_USE llot_status sheet_open(sheet *sheet, const char *path, llot_error *error);

/* Opens the source `text` and gives the one column that it names, or that suits the purpose. */
LLOT_MUST_USE llot_status sheet_open_column(sheet *sheet, const char *text, column **column,
                                            llot_error *error);

/* The column with this title, or at this position from 1 in a file; or an error that lists them. */
LLOT_MUST_USE llot_status sheet_find(const sheet *sheet, const char *title, size_t *index,
                                     llot_error *error);

/* The first column, other than the key, with a title like `title`; or NOT_FOUND. */
size_t sheet_find_like(const sheet *sheet, const char *title);

/* For messages: a column's title, or its position if it has none; and all but the key's. */
examples sheet_title(const sheet *sheet, size_t index);
examples sheet_titles(const sheet *sheet);

LLOT_MUST_USE llot_status sheet_column(sheet *sheet, size_t index, column **column,
                                       llot_error *error);

static inline size_t sheet_row(const sheet *sheet, size_t observation) {
    return sheet->row_of ? sheet->row_of[observation] : observation;
}

/* Writes each observation's number to every `stride`-th item of `numbers`. All must be finite. */
LLOT_MUST_USE llot_status sheet_numbers(const sheet *sheet, const column *column, double *numbers,
                                        size_t stride, llot_error *error);

/* Fails with "FILE, line N, column C: `problem`, for spot NAME". */
LLOT_MUST_USE llot_status sheet_fail(const sheet *sheet, const column *column, size_t observation,
                                     const char *problem, llot_error *error);

#endif
