/* The other names by which one of the cells' genes can be asked for: its id or its symbol, and its
 * name in the spatial file. */
#ifndef LLOT_IMPORT_GENES_ALIASES_H
#define LLOT_IMPORT_GENES_ALIASES_H

#include "dataset/dataset.h"
#include "import/genes/genes.h"

/* Stores them, from the readers' names and columns, once the genes are matched. */
LLOT_MUST_USE llot_status aliases_save(const dataset *dataset, matrix_reader *const readers[2],
                                       const gene_match *match, budget *budget, llot_error *error);

/* All zeros is one that has not been loaded. */
typedef struct gene_aliases {
    names texts; /* The genes' own names too. */
    uint32_t *genes;
    names keys;
    name_index index;
} gene_aliases;

/* `*gene` is NOT_FOUND if no gene has the name, whatever its case, version and punctuation. Fails
 * if several have. The first call loads `aliases` into `arena`. */
LLOT_MUST_USE llot_status aliases_find(const dataset *dataset, gene_aliases *aliases, arena *arena,
                                       const char *name, size_t *gene, llot_error *error);

#endif
