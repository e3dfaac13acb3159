/* The model's one tuner: four folds of genes are held out, and their predictions choose the
 * coupling, the smoothing and the stacking weights, and give the verdict. */
#ifndef LLOT_MODEL_TUNING_H
#define LLOT_MODEL_TUNING_H

#include "model/held_out.h"

typedef struct tuned {
    coupling_choice coupling;
    size_t smoothing;
    stacking stacking;
    json_t *verdict, *candidates; /* The caller's to release. */
} tuned;

size_t tune_bytes(const dataset *dataset, size_t genes, size_t rank, size_t states, size_t groups);

/* `correlations`, unless NULL, gets that of each held-out gene, by its index among the shared. */
LLOT_MUST_USE llot_status tune(const trial_set *trials, float *correlations, tuned *result,
                               llot_error *error);

#endif
