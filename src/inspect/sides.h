/* Checks that the functions of llot/browse.h share. */
#ifndef LLOT_INSPECT_SIDES_H
#define LLOT_INSPECT_SIDES_H

#include "query/handle.h"

/* Fails unless `axis` is the spots or the cells, and those have been imported. */
LLOT_MUST_USE llot_status require_side(const llot_store *handle, llot_axis axis, side_id *side,
                                       llot_error *error);

#endif
