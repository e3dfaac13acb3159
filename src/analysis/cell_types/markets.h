/* The auction of a sampled fit, in time linear in its seats and cells. Each type is dealt into
 * markets that are fair samples of it, and a cell bids only within its own. The scores are those of
 * model/places.h, without the Laplacian step. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_MARKETS_H
#define LLOT_ANALYSIS_CELL_TYPES_MARKETS_H

#include "analysis/cell_types/auction.h"
#include "model/model.h"

#define MARKET_SIZE ((size_t)1024)

LLOT_MUST_USE llot_status markets_run(run *run, const model *model, const auction *auction,
                                      llot_error *error);

#endif
