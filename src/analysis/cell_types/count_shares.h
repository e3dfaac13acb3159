/* Proportions from the default's count model alone, which is learned for the occasion. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_COUNT_SHARES_H
#define LLOT_ANALYSIS_CELL_TYPES_COUNT_SHARES_H

#include "analysis/cell_types/deconvolve.h"
#include "analysis/cell_types/typed_cells.h"

/* Fills the result's proportions and any evidence, as its sizes say. */
LLOT_MUST_USE llot_status count_shares(llot_store *handle, const typed_cells *cells,
                                       deconvolution *result, llot_error *error);

#endif
