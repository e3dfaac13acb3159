/* Naming each file's genes, and matching them between two files. */
#ifndef LLOT_IMPORT_GENES_GENES_H
#define LLOT_IMPORT_GENES_GENES_H

#include "formats/matrix.h"
#include "import/journal.h"

#define UNMATCHED UINT32_MAX

typedef struct gene_list {
    const char *path;
    matrix_reader *reader; /* NULL if `names` are given, and final. */
    side_id side;          /* Whose options apply to the reader. */
    names names;
    const double *spread; /* Each gene's standard deviation; NULL until the values are read. */
} gene_list;

typedef struct gene_match {
    uint32_t *partner; /* For each gene of the first list, one of the second or UNMATCHED. */
    size_t exact, loose;
} gene_match;

/* Fails unless the reader, of the file `path`, has names for its genes. */
LLOT_MUST_USE llot_status genes_require_names(const char *path, const matrix_reader *reader,
                                              llot_error *error);

/* Sets the lists' names, made unique, and matches each gene on every name that its file has for
 * it. Fails if no gene matches, which is all that it finds out if `match` is NULL. */
LLOT_MUST_USE llot_status genes_match(const journal *journal, const llot_options *options,
                                      gene_list lists[2], arena *arena, gene_match *match,
                                      llot_error *error);

#endif
