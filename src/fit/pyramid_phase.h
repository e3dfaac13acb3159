/* What a sampled fit stores in the place of tiles: the cells' potentials and the pyramid. */
#ifndef LLOT_FIT_PYRAMID_PHASE_H
#define LLOT_FIT_PYRAMID_PHASE_H

#include "fit/phases.h"

size_t pyramid_phase_bytes(const dataset *dataset, shape shape);

/* Goes on from where the store says that it stopped, and sets the fit's `pyramid`. */
LLOT_MUST_USE llot_status fit_store_pyramid(fit *fit, llot_error *error);

#endif
