/* One fold of tuning: fits a sample of the cells without some genes, and scores those. */
#ifndef LLOT_METHODS_TRIALS_TRIAL_H
#define LLOT_METHODS_TRIALS_TRIAL_H

#include "methods/solver.h"

typedef struct trial {
    size_t fold, folds;
    /* By rising lambda1, then rising smoothing. The paper method takes only one. */
    const choice *choices;
    size_t count;
    double *scores; /* For each choice, the sum of the held-out genes' correlations. */
    size_t genes_scored;
} trial;

/* What a trial takes from the budget beside its solver. */
size_t trial_bytes(const dataset *dataset, size_t held_out);

LLOT_MUST_USE llot_status trial_run(context context, const settings *settings,
                                    const sample samples[2], trial *trial, llot_error *error);

#endif
