/* Genes made ready to predict, and their values at the spots. */
#ifndef LLOT_MODEL_PREDICTOR_H
#define LLOT_MODEL_PREDICTOR_H

#include "model/loadings.h"

/* prediction = offset + scores . (loadings, mixed by the first SOURCES weights)
 *                     + smoothed scores . (loadings, mixed by the others). */
typedef struct gene_predictor {
    float weights[PARTS]; /* In the gene's own units, and shrunk by its evidence_weight. */
    float offset;
    float mean, spread; /* Over the tissue's spots, and among its cells. */
    float level;
    float accuracy; /* The correlation that is expected. */
} gene_predictor;

typedef struct predictor {
    const model *model;
    size_t count;
    float *loadings; /* A row of loading_floats for each gene. */
    gene_predictor *genes;
    float lowest; /* Of any value: 0 unless the reference has negative ones. */
} predictor;

/* For `count` distinct genes of the cells. */
LLOT_MUST_USE llot_status predictor_new(run *run, model *model, const uint32_t *genes, size_t count,
                                        expression_scale scale, arena *arena, predictor *predictor,
                                        llot_error *error);

/* Fills spots x genes `values`, in store order. A gene's bits depend on no other gene. */
LLOT_MUST_USE llot_status predictor_values(run *run, const predictor *predictor, float *values,
                                           llot_error *error);

/* The most genes that a predictor has room for, with or without its values; at least 1. */
size_t predictor_capacity(const run *run, const model *model, bool with_values);

/* Sets spots x `columns` `values`, in store order, to the scores times packed loadings. */
LLOT_MUST_USE llot_status scores_times(run *run, const model *model, const float *packed,
                                       size_t columns, float *values, llot_error *error);

/* Does the model's steps of smoothing. The result ends in `*values`, which may have traded
 * places with `*spare`. */
LLOT_MUST_USE llot_status model_smooth(run *run, const model *model, size_t columns, float **values,
                                       float **spare, llot_error *error);

/* Unsmoothed predictions of PANEL_WIDTH genes on the patches, from their rows of `loadings`, which
 * are `stride` apart. `work` has room for twice a block's scores. On a worker. */
void predict_on_probes(const model *model, const float *loadings, size_t stride, size_t count,
                       float *work, float *values);

#endif
