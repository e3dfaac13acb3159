/* Where an entropic solve begins. Fewer passes matter more than faster ones. */
#ifndef LLOT_SOLVER_WARM_START_H
#define LLOT_SOLVER_WARM_START_H

#include "solver/solver.h"

/* Embeds the spots, sets the plan's sharpness and leaves a guess in the
 * solver's potentials. If it is interrupted, calling it again gives the same. */
LLOT_MUST_USE llot_status warm_start(solver *solver, llot_error *error);

#endif
