/* Each gene's loadings: from one scan of the cells, or from the store where a fit has kept them. */
#ifndef LLOT_MODEL_LOADINGS_H
#define LLOT_MODEL_LOADINGS_H

#include "dataset/expression.h"
#include "model/model.h"

/* A gene's row is its score_count loadings, in standard scores, and then these. */
enum { LOADING_MEAN, LOADING_SPREAD, LOADING_EXTRAS };

static inline size_t loading_floats(const model *model) {
    return score_count(&model->states) + LOADING_EXTRAS;
}

/* What finding loadings takes beside the rows: once, and for each gene. */
size_t loadings_bytes(const model *model);
size_t loadings_gene_bytes(const model *model);

/* Fills a row for each of `count` distinct genes of the cells. Needs model_read_rest. */
LLOT_MUST_USE llot_status loadings_find(run *run, const model *model, const uint32_t *genes,
                                        size_t count, expression_scale scale, float *rows,
                                        llot_error *error);

/* Completes the model's evidence, for all genes or only for the shared ones. If the model keeps
 * loadings, the same scan writes them to its file, on the normalized scale. */
LLOT_MUST_USE llot_status loadings_learn(run *run, model *model, bool all_genes, llot_error *error);

#endif
