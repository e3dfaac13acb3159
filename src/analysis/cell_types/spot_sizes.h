/* What is known of the number of cells in a spot before its counts are seen. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_SPOT_SIZES_H
#define LLOT_ANALYSIS_CELL_TYPES_SPOT_SIZES_H

#include "base/settings.h"
#include "query/handle.h"

#define MOST_CELLS_PER_SPOT 10000

typedef struct spot_sizes {
    double mean;     /* As the option "cells-per-spot" gives or implies it; 0 without that. */
    uint32_t *cells; /* Each spot's own, in input order, if the option gives them. */
    /* The spots may be single cells. Few counts cannot tell, so the option does, or else the
     * positions: bins and printed spots lie on a lattice, and segmented cells do not. */
    bool cell_sized;
    spot_kind told; /* By that option, or else to the fit. */
} spot_sizes;

LLOT_MUST_USE llot_status spot_sizes_find(llot_store *handle, const llot_options *options,
                                          arena *arena, spot_sizes *sizes, llot_error *error);

#endif
