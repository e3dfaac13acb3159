/* Fills seats at the spots with cells of the seats' types, where the coupling most wants them. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_AUCTION_H
#define LLOT_ANALYSIS_CELL_TYPES_AUCTION_H

#include "query/handle.h"

typedef struct seat {
    uint32_t row, type; /* The spot, in store order, and what it wants. */
    uint32_t cell;
    float score; /* The logarithm of the coupling's density for that spot and cell. */
} seat;

/* Sets each seat's cell and score. Seats of one spot and type must stand together, and a seat's
 * type must have a cell of some weight. A cell sits more than once only if its type is short. */
LLOT_MUST_USE llot_status seat_cells(llot_store *handle, const labels *types, seat *seats,
                                     size_t count, llot_error *error);

#endif
