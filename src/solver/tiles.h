/* Panels as tiles in a database. */
#ifndef LLOT_SOLVER_TILES_H
#define LLOT_SOLVER_TILES_H

#include "solver/workspace.h"

#define TILE_KIND "tile"
#define SHARE_KIND "cell-shares"

/* A stored coupling. A cell's mass is its weight times its share, which is 1 if `balanced`. */
typedef struct generation {
    database *file;
    bool balanced;
} generation;

/* Empties a slot for the next panel. */
void slot_clear(slot *slot);

/* Adds a strip of densities to the slot, whose `share` is set, and rounds them as they are stored.
 * Strips come in order. */
LLOT_MUST_USE llot_status encode_strip(const problem *problem, worker *worker, size_t panel,
                                       size_t strip, float *density, double tolerance, slot *slot,
                                       llot_error *error);

LLOT_MUST_USE llot_status write_tiles(database *file, const problem *problem, size_t panel,
                                      const slot *slot, const encoded_panel *tiles,
                                      llot_error *error);

/* Writes the slot's densities and shares. */
LLOT_MUST_USE llot_status write_panel(generation to, const problem *problem, size_t panel,
                                      const slot *slot, llot_error *error);

LLOT_MUST_USE llot_status read_tile(database *file, const char *kind, const problem *problem,
                                    worker *worker, size_t panel, size_t strip, float *values,
                                    llot_error *error);
LLOT_MUST_USE llot_status read_tiles(database *file, const char *kind, const problem *problem,
                                     worker *worker, size_t panel, float *values,
                                     llot_error *error);
LLOT_MUST_USE llot_status read_shares(generation from, worker *worker, size_t panel,
                                      double share[static PANEL_WIDTH], llot_error *error);

LLOT_MUST_USE llot_status malformed_tile(const database *file, size_t panel, size_t strip,
                                         llot_error *error);

#endif
