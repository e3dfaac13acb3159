/* The phase in which a fit learns its model, or else gets a verdict on its two data sets. Both
 * keep their progress in records of their own, and need no checkpoint file. */
#ifndef LLOT_FIT_MODEL_PHASE_H
#define LLOT_FIT_MODEL_PHASE_H

#include "fit/phases.h"

/* Takes up what the store has, and does the rest. The settings then hold the λ1 that was chosen. */
LLOT_MUST_USE llot_status fit_learn(fit *fit, llot_error *error);

#endif
