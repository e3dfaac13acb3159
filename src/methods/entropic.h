/* llot's own method: an entropic solve for each iteration, then smoothing along the spot graph. */
#ifndef LLOT_METHODS_ENTROPIC_H
#define LLOT_METHODS_ENTROPIC_H

#include "methods/solver.h"

LLOT_MUST_USE llot_status entropic_run(solver *solver, llot_error *error);

/* Writes the smoothed coupling's tiles into `output`, from the solver's cursor on. */
LLOT_MUST_USE llot_status entropic_store(solver *solver, database *output, llot_error *error);

#endif
