/* The order of spots inside a store. */
#ifndef LLOT_PREPARE_HILBERT_H
#define LLOT_PREPARE_HILBERT_H

#include "prepare/dataset.h"

/* Sets `spot_at_row` and `row_of_spot`: slice by slice, along a Hilbert curve within each, and in
 * input order where spots coincide. */
LLOT_MUST_USE llot_status hilbert_order(dataset *dataset, arena *arena, llot_error *error);

#endif
