/* Sorting indices by their keys. */
#ifndef LLOT_BASE_ORDER_H
#define LLOT_BASE_ORDER_H

#include "base/memory.h"

/* Lists the `count` indices by rising key, ties in their own order. NaN counts as lowest. */
LLOT_MUST_USE llot_status order_by(budget *budget, const float *keys, size_t count, uint32_t *order,
                                   llot_error *error);

#endif
