/* coupling_average for a large coupling: cells are averaged within their states, and each spot
 * takes its shares of those. */
#ifndef LLOT_COUPLING_STATE_AVERAGE_H
#define LLOT_COUPLING_STATE_AVERAGE_H

#include "coupling/coupling.h"

/* What each worker takes from the budget. */
size_t state_average_bytes(size_t columns);

LLOT_MUST_USE llot_status average_by_states(run *run, const model *model,
                                            const values_to_average *request, float *means,
                                            llot_error *error);

#endif
