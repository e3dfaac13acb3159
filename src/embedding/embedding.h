/* Turns expression into the short vectors whose squared distances are the costs. Each gene's value
 * v becomes the feature
 *
 *     scale * g((v - centre) * per_spread) + offset,     g(z) = tanh(z / 2) or z,
 *
 * and the features are then projected on a basis and brought to length 1, where the method says. */
#ifndef LLOT_EMBEDDING_EMBEDDING_H
#define LLOT_EMBEDDING_EMBEDDING_H

#include "dataset/sample.h"
#include "kernels/kernels.h"

/* In the tissue's cells a gene counts as having at least this part of its variance among all. */
#define LEAST_TISSUE_VARIANCE 0.02

typedef struct embedding {
    const kernels *kernels;
    gene_set genes;
    size_t rank;
    bool squash, unit_length;
    float *centre, *per_spread, *scale, *offset; /* One allocation, in this order. */
    float *basis;                                /* rank x genes, or NULL for no projection. */
} embedding;

/* Allocates the four arrays of an embedding whose `genes` are set. Check the arena. */
void embedding_allocate(embedding *embedding, arena *arena);

/* Makes each feature's mean 0 and its standard deviation 1 on `side`. That is under the sample's
 * weights in the tissue if it has any. Squashed features are always measured on the sample. */
LLOT_MUST_USE llot_status embedding_standardize(embedding *embedding, const dataset *dataset,
                                                side_id side, const sample *sample, budget *budget,
                                                llot_error *error);

/* Fills `basis` with the sample's principal directions. To `whiten` divides each by the root of
 * its variance plus the mean variance, which evens out the strong ones and spares the weak. */
LLOT_MUST_USE llot_status embedding_learn_basis(run *run, embedding *embedding,
                                                const sample *sample, bool whiten,
                                                llot_error *error);

/* Turns PANEL_WIDTH x genes `values` into features. */
void embedding_features(const embedding *embedding, float *values);

/* Embeds PANEL_WIDTH x genes `values`, which it leaves as features, as PANEL_WIDTH x rank
 * `factors`. `lengths`, unless NULL, gets each row's squared length; if that is not 1, from before
 * the projection. */
void embedding_apply(const embedding *embedding, float *values, float *factors, float *lengths);

/* Embeds a sample, on a worker. `*factors` has whole blocks of rows. */
LLOT_MUST_USE llot_status embed_sample(const embedding *embedding, const sample *sample,
                                       arena *arena, float **factors, llot_error *error);

/* Embeds all spots into spots x rank `factors` and, unless NULL, `lengths`, in store order. */
LLOT_MUST_USE llot_status embed_spots(run *run, const dataset *dataset, const embedding *embedding,
                                      scan_cache *cache, float *factors, float *lengths,
                                      llot_error *error);

#endif
