/* Small linear systems, through LAPACK. They belong on a worker. */
#ifndef LLOT_ANALYSIS_STUDY_NONNEGATIVE_H
#define LLOT_ANALYSIS_STUDY_NONNEGATIVE_H

#include "base/memory.h"

/* Replaces the `count` rows of `sides` by their solutions, and spoils size x size `gram`, whose
 * diagonal must be positive. Returns false if it is not positive definite. */
bool solve_symmetric(double *gram, size_t size, double *sides, size_t count);

/* For one thread at a time. */
typedef struct nonnegative_solver {
    size_t size;
    double *solution; /* The last result. */
    double *matrix, *side;
    size_t *chosen;
    bool *is_free;
} nonnegative_solver;

/* Check the arena. */
nonnegative_solver nonnegative_solver_new(size_t size, arena *arena);

/* Non-negative least squares from the normal equations: the x >= 0 that minimizes
 * x' gram x / 2 - x' side. An unknown whose column of `gram` and `side` are zero stays zero. */
void nonnegative_solve(const nonnegative_solver *solver, const double *gram, const double *side);

#endif
