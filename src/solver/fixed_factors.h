/* The paper method's products in fixed point. It rounds its costs and its coupling anyway, and at
 * high rank the two products are most of its time. */
#ifndef LLOT_SOLVER_FIXED_FACTORS_H
#define LLOT_SOLVER_FIXED_FACTORS_H

#include "solver/problem.h"

size_t fixed_factors_bytes(size_t spots, size_t rank);

/* Has the problem's products done in fixed point, if that is faster and errs no more than rounding
 * the logits to `step` does. Check the arena. */
void fixed_factors_allocate(problem *problem, double lambda1, float step, arena *arena);

/* To be called after the spots' factors have changed. */
void fixed_factors_update(const problem *problem);

static inline bool uses_fixed_point(const problem *problem) {
    return problem->rounded_spots.words;
}

#endif
