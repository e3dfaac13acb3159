/* All the names that a file has for each of its genes: its own, those in columns of ids and
 * symbols, and the parts of any name that joins an id to a symbol. */
#ifndef LLOT_IMPORT_GENES_SYNONYMS_H
#define LLOT_IMPORT_GENES_SYNONYMS_H

#include "formats/frame.h"

/* Names, each with the gene that has it. All zeros is the empty list. */
typedef struct synonyms {
    names texts;
    uint32_t *genes;
    size_t capacity;
} synonyms;

LLOT_MUST_USE llot_status synonyms_add(synonyms *list, arena *arena, const char *text,
                                       size_t length, size_t gene, llot_error *error);

/* Whether a column about genes has a title such as gene_symbols or feature_name. */
bool is_symbol_title(const char *title);

/* Adds the genes' names other than `own`, from the parts of those and from `columns`. Ids lose
 * their versions. `ids` and `symbols` may be the same list. */
LLOT_MUST_USE llot_status synonyms_find(const names *own, const frame *columns, arena *arena,
                                        synonyms *ids, synonyms *symbols, llot_error *error);

/* Keeps each name once. Of the genes that share a name, it goes to the first, or to the one with
 * the largest `spread` unless that is NULL. The first `settled` entries keep their genes. */
LLOT_MUST_USE llot_status synonyms_settle(synonyms *list, size_t settled, const double *spread,
                                          arena *arena, llot_error *error);

#endif
