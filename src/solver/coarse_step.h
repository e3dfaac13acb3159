/* Lengthens a Sinkhorn step towards Newton's, using a sample of the cells.
 *
 * Raising the potentials by d raises the log of the spots' masses by (I - T) d, where T averages
 * over the spots that share a spot's cells. Sinkhorn ignores T, and so crawls along whatever is
 * constant over a cell type or a region. A few thousand cells show those few directions well. */
#ifndef LLOT_SOLVER_COARSE_STEP_H
#define LLOT_SOLVER_COARSE_STEP_H

#include "solver/kernel_source.h"

/* Replaces `step` by an approximation of (I - T)^-1 step, with the T of the solved `sample`. */
LLOT_MUST_USE llot_status coarse_step(run *run, kernel_source *sample, double *step,
                                      llot_error *error);

static inline size_t coarse_step_bytes(size_t spots) {
    return spots * (3 * sizeof(double) + sizeof(float)) + KIB;
}

#endif
