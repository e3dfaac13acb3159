/* The cells' types and batches, as an analysis is asked to take them. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_TYPED_CELLS_H
#define LLOT_ANALYSIS_CELL_TYPES_TYPED_CELLS_H

#include "model/batches.h"
#include "query/handle.h"

typedef struct typed_cells {
    labels types;
    labels batches; /* Without levels if there are none. */
} typed_cells;

/* From the options "labels" and "cell-batches", or else as the fit was given them. Warns of types
 * that their batches leave in doubt. */
LLOT_MUST_USE llot_status typed_cells_read(llot_store *handle, const llot_options *options,
                                           arena *arena, typed_cells *cells, llot_error *error);

/* Fills genes x batches `factors` with what each batch multiplies `count` distinct genes of the
 * cells by, in one pass over them. */
LLOT_MUST_USE llot_status typed_cells_batch_factors(llot_store *handle, const typed_cells *cells,
                                                    const uint32_t *genes, size_t count,
                                                    double *factors, llot_error *error);

#endif
