/* A matrix in delimited text, read one row at a time. */
#ifndef LLOT_FORMATS_TEXT_DELIMITED_MATRIX_H
#define LLOT_FORMATS_TEXT_DELIMITED_MATRIX_H

#include "formats/non_genes.h"
#include "formats/text/delimited.h"

/* The notes that name the rows, where the first column does not, or not alone. */
typedef struct row_ids {
    bool name_rows;
    bool zero_is_no_cell; /* CosMx gives each field's unassigned transcripts the id 0. */
    size_t cell;          /* NOT_FOUND for the first column. */
    size_t field;         /* NOT_FOUND unless the ids start anew in each field of view. */
} row_ids;

/* text_archive.c lists the members that reading changes. */
typedef struct delimited_matrix {
    matrix_reader base;
    delimited_file file;
    const char *prefix;
    char mark;      /* Or 0 until a number shows it. */
    size_t columns; /* Of values. */
    /* These point into `base`, one way round or the other. */
    names *row_names, *column_names;
    size_t *rows;
    names note_titles, *notes; /* Of the columns of text beside the values. */
    row_ids ids;
    /* What is not a gene. Where genes are columns, `gene_at` is NULL or has each one's index. */
    uint32_t *gene_at;
    bool sifts_rows, has_measure_rows;
    const names *feature_types; /* The note that has the rows' types, or NULL. */
    short_text recent_rows[2];  /* The names of the last row and the one before. */
    non_genes left_out;
    size_t unassigned_rows;
    /* The row last read. */
    size_t count;
    uint32_t *indices;
    float *values;
} delimited_matrix;

/* Takes the row's values from the cursor, and keeps those that are not zero. */
LLOT_MUST_USE llot_status delimited_values(delimited_matrix *matrix, const record *row,
                                           field_cursor *cursor, llot_error *error);

/* The rest is in delimited_extras.c. The first two are for genes in columns, before any row. */

/* Takes all but the genes out of `header`, and adds to the dialect's notes. */
LLOT_MUST_USE llot_status extras_set_aside(delimited_matrix *matrix, const matrix_request *request,
                                           names *header, llot_error *error);
/* `corner` is the title of the row names. */
LLOT_MUST_USE llot_status extras_find_ids(delimited_matrix *matrix, const char *corner,
                                          llot_error *error);

/* For genes in rows, before any row: finds the notes that have their names and their types. */
LLOT_MUST_USE llot_status extras_find_genes(delimited_matrix *matrix, llot_error *error);

/* Names the row last read and drops its other values, or drops the whole row. */
LLOT_MUST_USE llot_status extras_sift_row(delimited_matrix *matrix, llot_error *error);

/* Adds to the guesses what has been left out since the last call. */
LLOT_MUST_USE llot_status extras_report(delimited_matrix *matrix, llot_error *error);

#endif
