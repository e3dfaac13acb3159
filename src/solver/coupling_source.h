/* What stands behind a coupling, for the solver's own files. */
#ifndef LLOT_SOLVER_COUPLING_SOURCE_H
#define LLOT_SOLVER_COUPLING_SOURCE_H

#include "solver/coupling.h"
#include "solver/regression.h"
#include "solver/solution.h"

typedef struct coupling_source {
    solution *solution;
    size_t smoothing;             /* The steps that a recomputed panel gets. */
    struct saved_coupling *saved; /* NULL over a solver's own solution. */
} coupling_source;

/* A coupling over a solution in memory. It needs no closing, and lasts as long as `source`. */
coupling coupling_over(solution *solution, const dataset *dataset, size_t smoothing,
                       coupling_source *source);

/* The regression of each fitted gene under the coupling. */
LLOT_MUST_USE llot_status coupling_regress(run *run, const coupling *coupling, line *lines,
                                           llot_error *error);

#endif
