/* What turns a gene's values in a sample of cells into its *loadings*, the weights of a spot's
 * scores: the slopes of a ridge regression, and then its mean in each state.
 *
 * The regression is on the *linear factors*: the principal components of the genes' plain standard
 * scores. Those of a mixture are near the mixture of its cells', which the common space's are not.
 */
#ifndef LLOT_MODEL_REGRESSION_H
#define LLOT_MODEL_REGRESSION_H

#include "dataset/sample.h"
#include "embedding/common_space.h"
#include "model/stacking.h"
#include "model/states.h"

/* Check the arena. */
void linear_space_allocate(common_space *space, const kernels *kernels, gene_set genes, size_t rank,
                           arena *arena);

/* The cells' `tissue` are the weights of the regression. */
LLOT_MUST_USE llot_status linear_space_learn(run *run, common_space *space, const dataset *dataset,
                                             bool platform_map, const sample samples[2],
                                             llot_error *error);

typedef struct regressors {
    size_t cells;
    double *share; /* Each cell's weight in the tissue. */
    float *slopes; /* cells x rank: what a value of 1 in that cell adds to the ridge's slopes. */
    uint16_t *state;
} regressors;

/* Sets the slopes, for cells that are weighted as they were for `linear`. On a worker. */
LLOT_MUST_USE llot_status regressors_fit_ridge(regressors *regressors, const embedding *linear,
                                               const sample *cells, arena *arena,
                                               llot_error *error);

/* Sets the rest, and finds the allocated `states`. `group_of` is by row of the whole sample,
 * however that is thinned. On a worker. */
LLOT_MUST_USE llot_status regressors_find_states(regressors *regressors, states *states,
                                                 const embedding *embedding, const sample *cells,
                                                 const uint16_t *group_of, uint64_t seed,
                                                 arena *arena, llot_error *error);

/* From cells x PANEL_WIDTH standard scores to a row of score_count loadings for each column. */
void regressors_apply(const regressors *regressors, const states *states, const float *values,
                      float *loadings);

/* The same for PANEL_WIDTH genes of pure noise. */
LLOT_MUST_USE llot_status regressors_of_noise(const regressors *regressors, const states *states,
                                              float *loadings, budget *budget, llot_error *error);

/* Loadings as the kernels take them: for each panel of scores, all `columns` in whole panels. */
static inline size_t packed_loadings(size_t columns) {
    return blocks_of(columns, PANEL_WIDTH) * SCORE_PANEL;
}

/* The weights under which a gene's traits are measured. */
#define LINE_AND_STATES ((const float[SOURCES]){1, 1, 0})

/* Fills score_count `mixed` with a gene's loadings under a weight for each source. */
void mix_loadings(const states *states, const float *loadings, const float weights[static SOURCES],
                  float *mixed);

/* Makes those a column of `packed`. */
void pack_loadings(const states *states, const float *loadings, const float weights[static SOURCES],
                   size_t column, size_t columns, float *packed);

/* Sets PANEL_WIDTH x `columns` `out` to a block's scores times the packed loadings. A column's bits
 * do not depend on the others. */
void multiply_scores(const states *states, const float *scores, const float *packed, size_t columns,
                     float *out);

/* The root of the mean variance, over `spots` x PANEL_WIDTH `values`. */
float mean_strength(const graph *edges, size_t spots, const float *values);

#endif
