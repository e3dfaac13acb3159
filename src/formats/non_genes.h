/* Tells the features of a matrix that are not genes: antibodies and the like by their type, and by
 * their names control probes and the ids, positions and measures that tables carry beside counts.
 */
#ifndef LLOT_FORMATS_NON_GENES_H
#define LLOT_FORMATS_NON_GENES_H

#include "formats/matrix.h"

/* Whether a column about features has a title such as feature_types. */
bool is_feature_type_title(const char *title);

/* Such as Antibody Capture or Peaks. */
bool is_non_gene_type(const char *type);

/* Flags the features that `types` calls Gene Expression or gives no type, in the reader's arena.
 * `*kept` is NULL if that is all of them, or if the column is of something else, such as biotypes.
 * Fails if the features are known to include no gene. */
LLOT_MUST_USE llot_status genes_by_type(matrix_reader *reader, const column *types, size_t count,
                                        bool **kept, llot_error *error);

/* Such as Blank-12 or NegPrb3. */
bool is_control_probe(const char *name);

/* Whether `name` describes a spot or cell, as fov and nCount_RNA do. The fly has genes called y, z
 * and row, so such a name counts only beside its partner: `before` and `after` are the names on
 * either side, and `two_before` the one before that, each "" where there is none. */
bool is_measure(const char *name, const char *two_before, const char *before, const char *after);

/* The same, for one of a list. */
bool is_measure_at(const names *list, size_t index);

/* False if so many of the names look like measures that it must be how this file names genes. */
bool measures_stand_out(const names *list);

/* What has been left out of one matrix. All zeros is nothing. */
typedef struct non_genes {
    size_t count;
    char examples[200];
} non_genes;

void non_genes_add(non_genes *found, const char *name);

/* Adds a sentence about them, if there are any, to the reader's guesses. */
LLOT_MUST_USE llot_status non_genes_report(const non_genes *found, matrix_reader *reader,
                                           llot_error *error);

/* Leaves them out of a sized reader, before its first read. On failure `*reader` is still open. */
LLOT_MUST_USE llot_status non_genes_drop(matrix_reader **reader, llot_error *error);

#endif
