/* The cells' half of a sampled coupling: their factors and their potentials, a panel to a record.
 * With the spots' half, of model/potentials.h,
 *
 *     density[i][j] = exp(u[i].w[j] / lambda1 + spot i's potential for j's group + potential[j]),
 *
 * so that an entry needs no other. A cell's potential makes its densities average 1 over a sample
 * of the spots that hold its group. */
#ifndef LLOT_COUPLING_CELL_RECORDS_H
#define LLOT_COUPLING_CELL_RECORDS_H

#include "base/settings.h"
#include "model/model.h"

typedef struct cell_record {
    float potential[PANEL_WIDTH];
    int16_t codes[]; /* The factors times FACTOR_CODES, in the order of packed_at. */
} cell_record;

/* What cell_records_write needs at the least. */
size_t cell_records_bytes(const dataset *dataset, size_t genes, size_t rank, size_t groups);

/* `cursor` is as in a pass. The caller commits. */
LLOT_MUST_USE llot_status cell_records_write(run *run, const model *model, const settings *settings,
                                             size_t *cursor, saver saver, llot_error *error);

/* Points `*cells` into `buffer`. */
LLOT_MUST_USE llot_status cell_record_read(const model *model, size_t panel, record *buffer,
                                           const cell_record **cells, llot_error *error);

/* Fills a panel's `factors` as model_embed_cells would. */
void cell_record_factors(const model *model, size_t panel, const cell_record *cells,
                         float *factors);

#endif
