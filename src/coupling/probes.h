/* How far a sampled coupling is from its marginals and from its pyramid. Some rows, columns and
 * blocks are drawn by their weight and summed in full, so each one's error is exact. */
#ifndef LLOT_COUPLING_PROBES_H
#define LLOT_COUPLING_PROBES_H

#include "model/model.h"

/* A sampled fit has converged if neither marginal's error is larger. */
#define SAMPLED_TOLERANCE 0.2

/* Estimates for the whole coupling. The errors are in L1. */
typedef struct probe_results {
    double mass, spot_error, cell_error;
    double pyramid_error; /* Of its finest blocks. */
} probe_results;

/* Each `seed` draws other probes. */
LLOT_MUST_USE llot_status probes_measure(run *run, const model *model, const double *cell_mass,
                                         uint64_t seed, probe_results *results, llot_error *error);

#endif
