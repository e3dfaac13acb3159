/* Carries a number from the spots to the cells, or back. Each gets the mean and the standard
 * deviation of the other side's values under its own probabilities, without the missing ones. */
#ifndef LLOT_ANALYSIS_VALUES_H
#define LLOT_ANALYSIS_VALUES_H

#include "query/handle.h"

/* By the places. Options: "spot-values", "keep-uniform", "exact". */
LLOT_MUST_USE llot_status values_to_cells(llot_store *handle, const llot_options *options,
                                          llot_table *table, llot_error *error);

/* By the coupling. Option: "cell-values". */
LLOT_MUST_USE llot_status values_to_spots(llot_store *handle, const llot_options *options,
                                          llot_table *table, llot_error *error);

#endif
