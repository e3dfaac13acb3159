/* Turns a matrix that is made in bands of columns into rows, through a temporary file. Each value
 * is written once and read once, however large the matrix is. Its rows are the spots. */
#ifndef LLOT_ANALYSIS_SPILL_H
#define LLOT_ANALYSIS_SPILL_H

#include "analysis/handle.h"
#include "base/scratch.h"

typedef struct spill {
    scratch_file file; /* Band after band, each with its rows in input order. */
    llot_store *handle;
    size_t rows, columns, band_width;
} spill;

#define SCOPED_SPILL(name) SCOPED(spill_close) spill name = {.file.descriptor = -1}

LLOT_MUST_USE llot_status spill_open(spill *spill, llot_store *handle, const llot_options *options,
                                     size_t columns, size_t band_width, llot_error *error);

static inline void spill_close(spill *spill) {
    scratch_file_close(&spill->file);
}

/* How many floats spill_put's `stage` must hold. */
static inline size_t spill_stage_size(size_t band_width) {
    return larger(band_width, 64 * KIB);
}

/* Takes one band, whose rows are in store order and `stride` apart. Safe from any thread. */
LLOT_MUST_USE llot_status spill_put(const spill *spill, size_t band, const float *values,
                                    size_t stride, float *stage, llot_error *error);

/* Once every band is in: writes the whole table. */
LLOT_MUST_USE llot_status spill_write_table(const spill *spill, const table_layout *layout,
                                            llot_table *table, llot_error *error);

#endif
