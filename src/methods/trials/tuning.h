/* For a fit that learns no model: chooses the settings given as "auto" by the correlation of
 * held-out genes, on a sample of the cells. */
#ifndef LLOT_METHODS_TRIALS_TUNING_H
#define LLOT_METHODS_TRIALS_TUNING_H

#include "methods/solver.h"

#define MOST_CANDIDATES 16

/* The candidates are all combinations of the three lists, the sharpest coupling first. */
typedef struct tuning {
    size_t lambda1_count, lambda2_count, smoothing_count;
    const double *lambda1, *lambda2;
    size_t trial; /* The next to run. */
    double scores[MOST_CANDIDATES];
    size_t genes_scored;
} tuning;

/* The settings must outlive the tuning. Too few genes leave one candidate: the defaults. */
tuning tuning_for(const settings *settings, size_t genes);

size_t tuning_candidates(const tuning *tuning);

/* The least that tuning takes from the budget, beside the samples and a solver. */
size_t tuning_bytes(const dataset *dataset, size_t genes);

/* Runs the remaining trials. It sees the spots only through `samples` and the samples' genes. */
LLOT_MUST_USE llot_status tuning_run(context context, const settings *settings,
                                     const sample samples[2], tuning *tuning, saver saver,
                                     llot_error *error);

choice tuning_choice(const tuning *tuning, const settings *settings);

/* An array of the candidates and their scores, or NULL when memory is short. */
json_t *tuning_describe(const tuning *tuning, const settings *settings);

void tuning_archive(archive *archive, tuning *tuning);

#endif
