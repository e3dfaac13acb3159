/* How a text table is spelled, and where in its file it starts. docs/formats.md gives the rules. */
#ifndef LLOT_FORMATS_TEXT_DIALECT_H
#define LLOT_FORMATS_TEXT_DIALECT_H

#include "formats/text/preview.h"

typedef enum table_kind {
    NUMBER_TABLE, /* A matrix: numbers, but for its names. */
    MIXED_TABLE,  /* Any column may hold text. */
    NAME_TABLE    /* Names that go with a matrix; only R's short header is taken for one. */
} table_kind;

typedef enum answer { ANSWER_AUTO, ANSWER_YES, ANSWER_NO } answer;

/* What is known beforehand. Zeros leave everything else to be guessed. */
typedef struct dialect_request {
    table_kind kind;
    char delimiter;
    answer header, row_names;
    const name_index *known_rows;  /* Names that rows may have, or NULL. */
    const name_index *known_genes; /* Or NULL. */
} dialect_request;

typedef struct dialect {
    char delimiter;
    decimal_votes votes; /* Of the sampled rows. */
    size_t margin;       /* Empty columns to the left of the table. */
    size_t width;        /* Fields in a row, its name included. */
    size_t title_lines;  /* Records passed over before the table. */
    record header;
    bool header_is_short; /* It has no field above the row names, as R writes it. */
    record first_row;     /* Or none, in a table without rows. */
    /* In a NUMBER_TABLE the values may have names, and further columns of text on either side. */
    bool row_names;
    size_t notes_before, notes_after;
    size_t
        gene_column; /* A note that is titled as the genes, where the first column is not; or 0. */
} dialect;

static inline size_t first_value(const dialect *dialect) {
    return dialect->row_names + dialect->notes_before;
}

static inline size_t past_values(const dialect *dialect) {
    return dialect->width - dialect->notes_after;
}

/* Leaves the window where it was. The dialect's records point into it. */
LLOT_MUST_USE llot_status dialect_guess(run *run, text_source *source,
                                        const dialect_request *request, dialect *dialect,
                                        llot_error *error);

/* The decimal mark that `votes` show, or 0 if they do not. */
char decimal_mark(const decimal_votes *votes, char delimiter);

/* Whether the votes rest on the likes of 1,234 alone, with a mark that is unusual for the
 * delimiter. */
bool decimal_mark_is_doubtful(const decimal_votes *votes, char delimiter);

/* The rest is for dialect_guess, in header.c. Each looks at the record `index` and those after. */

bool is_title(const preview *preview, size_t index, const dialect_request *request);
bool is_header(const preview *preview, size_t index, const dialect_request *request);
bool is_short_header(const preview *preview, const previewed_record *record);
bool is_text_column(const preview *preview, size_t index, size_t column);
/* `corner` is the header's first field, or NULL without a header. */
bool has_row_names(const preview *preview, size_t index, const char *corner,
                   const dialect_request *request);

/* Whether `text` is a usual heading for a column of genes, or of spots or cells. */
bool is_gene_heading(const char *text);
bool is_observation_heading(const char *text);
/* Either of those, or a heading such as "id" that could be both. */
bool is_name_heading(const char *text);

#endif
