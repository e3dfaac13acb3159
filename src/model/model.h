/* What a default fit has learned; learning.h says how. It needs no pair of a spot and a cell, and
 * all of it lies in the records "predictor/...". */
#ifndef LLOT_MODEL_MODEL_H
#define LLOT_MODEL_MODEL_H

#include "embedding/common_space.h"
#include "model/association.h"
#include "model/edge_profiles.h"
#include "model/mixture.h"
#include "model/neighbourhoods.h"
#include "model/regression.h"

#include <math.h>

#define MODEL_KIND "predictor"

/* What a fit does next. Stores hold these numbers. */
typedef enum model_stage {
    MODEL_LEARNING = 0,
    MODEL_CELLS = 1,
    MODEL_LOADINGS = 2,
    MODEL_SPOTS = 3,
    MODEL_EDGES = 4,
    MODEL_POTENTIALS = 5,
    MODEL_COMPLETE = 6
} model_stage;

/* What fixes the sizes of the arrays. */
typedef struct model_shape {
    size_t genes, rank, states;
    size_t groups;        /* 0 in a store of format 2, which has none of what is marked 3 below. */
    size_t pool;          /* The cells that the ridge regression is fitted on. */
    size_t probes, edges; /* The spots in patches, and the edges among them. */
} model_shape;

/* It must not move. */
typedef struct model {
    arena arena;
    const dataset *dataset;
    database *file;
    json_t *report; /* What the fit's status shows of it. */
    size_t stage, cursor;
    model_shape shape;
    bool large;   /* Too large for its coupling to be read whole, unless that is asked for. */
    bool sampled; /* The spots' potentials come from samples. */
    bool keeps_loadings; /* They are stored for all genes, on the normalized scale. */
    bool uses_counts;    /* 3. Not for intensities or scaled values. */
    double lambda1, softness;
    double likeness; /* 3. Its weight against the counts. */
    size_t smoothing;

    common_space space;
    common_space linear;   /* 3. See regression.h. */
    count_model counts;    /* 3. */
    uint32_t *group_label; /* 3. As in a grouping. */
    float *tilt;           /* 3. Multiplies each group's shares, where the cells' are given. */
    float *usual_shares;   /* 3. Of each group, which a spot without counts gets. */
    place_model places;    /* 3. From MODEL_POTENTIALS on. */
    states states;
    stacking stacking;
    double least_match; /* A spot that matches no state so well is unexplained. */
    float *profile_basis, *mean_scores;
    float *held_out;      /* Each shared gene's correlation when it was held out, or NaN. */
    double *boost;        /* Each state's weight in the tissue over that in the reference. */
    uint16_t *cell_state; /* From MODEL_LOADINGS on. */
    /* 3. For each of the cells' genes; NaN until it is tested. Tuning tests the model's own genes,
     * on factors made without them, and MODEL_LOADINGS the others. */
    gene_evidence *evidence;
    double log_mass; /* Of a sampled coupling of format 2; see transport/gibbs.h. */

    /* These wait for model_read_rest. */
    size_t *pool_rows;
    float *pool_slopes;
    double *pool_depths; /* 3. */
    spot_block probes;
    graph probe_edges;
    float
        *moves; /* Of the smoothing step, for each edge of the dataset's graph; see diffusion.h. */
} model;

#define SCOPED_MODEL(name) SCOPED(model_release) struct model *name = NULL

/* The most that one holds during a fit, with the priors of its cells. */
size_t model_bytes(const dataset *dataset, size_t genes, size_t rank, size_t groups);

/* One that has learned nothing yet. `genes` may be NULL if they are to be loaded. */
LLOT_MUST_USE llot_status model_new(budget *budget, const kernels *kernels, const dataset *dataset,
                                    database *file, model_shape shape, uint32_t *genes,
                                    model **made, llot_error *error);
void model_free(model *model);

static inline void model_release(model **model) {
    model_free(*model);
}

/* Commits what the stage just ended has made, and then the record that says so. */
LLOT_MUST_USE llot_status model_save(model *model, llot_error *error);

/* `*opened` is NULL if the file has none. It may be at any stage. */
LLOT_MUST_USE llot_status model_open(budget *budget, const kernels *kernels, const dataset *dataset,
                                     database *file, model **opened, llot_error *error);

/* Loads what only predictions need, unless that is done. */
LLOT_MUST_USE llot_status model_read_rest(model *model, llot_error *error);

/* Takes a block's shares from what its counts give to the model's. `work` is as for states_blend.
 */
void model_blend(const model *model, spot_block spots, float *work);

/* The last part of that, for PANEL_WIDTH x groups `shares`. */
void model_tilt(const model *model, float *shares);

/* Embeds PANEL_WIDTH x genes `values`, which are spoiled, as PANEL_WIDTH x (rank + groups)
 * `factors`: those in the common space, and a 1 for the cell's group. That is the group of
 * `states`, of which there are `cells`, or if those are NULL of the state that it is most like. */
void model_embed_cells(const model *model, float *values, const uint16_t *states, size_t cells,
                       float *factors);

static inline size_t group_of_cell(const model *model, size_t cell) {
    return model->states.group[model->cell_state[cell]];
}

/* A cell's weight in the tissue, before the transport moves it. They sum to 1. */
static inline double cell_prior(const model *model, size_t cell) {
    return model->dataset->sides[SIDE_CELLS].weight[cell] * model->boost[model->cell_state[cell]];
}

static inline gene_evidence model_evidence(const model *model, size_t gene) {
    return model->evidence ? model->evidence[gene] : (gene_evidence){NAN, NAN};
}

/* All cells' priors, or NULL if the arena fails. */
double *cell_priors(const model *model, arena *arena);

/* The same after the transport to the states: each cell's share of the tissue. */
double *cell_shares(const model *model, arena *arena);

#endif
