/* What is known of each gene, as the columns of var in an .h5ad of predictions. */
#ifndef LLOT_ANALYSIS_GENE_FACTS_H
#define LLOT_ANALYSIS_GENE_FACTS_H

#include "query/lookup.h"

/* For each of LLOT_GENES, whether the spatial file has it, if only as zeros. */
LLOT_MUST_USE llot_status genes_measured(const llot_store *handle, arena *arena, bool **measured,
                                         llot_error *error);

/* Gives `layout` the facts of its columns, of which each of the `genes` has the same number.
 * Without `scored`, as for predictions that are not the model's, they say only what was measured.
 */
LLOT_MUST_USE llot_status add_gene_facts(llot_store *handle, const selection *genes, bool scored,
                                         arena *arena, table_layout *layout, llot_error *error);

#endif
