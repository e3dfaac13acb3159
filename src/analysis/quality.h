/* llot_quality: how far a fit can be trusted, gene by gene, spot by spot and cell by cell. */
#ifndef LLOT_ANALYSIS_QUALITY_H
#define LLOT_ANALYSIS_QUALITY_H

#include "model/association.h"
#include "query/lookup.h"

/* Fails, and says that `option` needs one, if the fit has no model. */
LLOT_MUST_USE llot_status require_model(const llot_store *handle, const char *option,
                                        llot_error *error);

/* The genes that the options name, or else all; with "max-q" or "min-accuracy", only those that
 * pass. */
LLOT_MUST_USE llot_status choose_genes(llot_store *handle, const llot_options *options,
                                       arena *arena, selection *genes, llot_error *error);

/* Warns of those among `genes` that have no evidence of a pattern. */
void warn_of_noise(const llot_store *handle, const selection *genes);

typedef struct gene_accuracy {
    float expected;
    float held_out; /* NaN unless tuning scored the gene. */
    float mean, spread;
    gene_evidence evidence; /* NaN in a store of format 2. */
} gene_accuracy;

/* Of `count` distinct LLOT_GENES, for a fit with a model. A gene that was held out is expected
 * to do as it did then. */
LLOT_MUST_USE llot_status genes_accuracy(llot_store *handle, const uint32_t *genes, size_t count,
                                         gene_accuracy *accuracy, llot_error *error);

#endif
