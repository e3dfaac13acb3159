/* How many cells each spot holds. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_CELL_NUMBERS_H
#define LLOT_ANALYSIS_CELL_TYPES_CELL_NUMBERS_H

#include "analysis/cell_types/calls.h"

/* From the option "cells-per-spot": each spot's own number, or their mean, which the spots then
 * share by their counts. Without the option that mean is estimated, and the user is told. `cells`
 * is in input order. */
void cell_numbers_find(llot_store *handle, const type_calls *calls, uint32_t *cells);

#endif
