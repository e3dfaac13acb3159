/* Runs the auction on a fit's places. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_SEATING_H
#define LLOT_ANALYSIS_CELL_TYPES_SEATING_H

#include "analysis/cell_types/auction.h"
#include "query/handle.h"

/* Sets each seat's cell and score; the seats are as for auction_open. A cell sits more than once
 * only if its type is short. */
LLOT_MUST_USE llot_status seat_cells(llot_store *handle, const labels *types, seat *seats,
                                     size_t count, llot_error *error);

#endif
