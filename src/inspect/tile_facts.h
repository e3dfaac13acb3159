/* What the inspector says about a tile. */
#ifndef LLOT_INSPECT_TILE_FACTS_H
#define LLOT_INSPECT_TILE_FACTS_H

#include "query/sweep.h"

/* Unlike in the tile's own header, `info.mass` and `info.error` are in units of the whole
 * coupling, with its uniform start. */
typedef struct tile_facts {
    uint32_t strip, panel;
    tile_info info;
} tile_facts;

typedef enum tile_column {
    TILE_ROW,
    TILE_COLUMN,
    TILE_FIRST_SPOT,
    TILE_LAST_SPOT,
    TILE_FIRST_CELL,
    TILE_LAST_CELL,
    TILE_MASS,
    TILE_NONZEROS,
    TILE_BYTES,
    TILE_BYTES_PER_ENTRY,
    TILE_ERROR,
    TILE_CODEC, /* The only column of text. */
    TILE_COLUMNS
} tile_column;

const char *tile_column_name(tile_column column);
bool tile_column_is_count(tile_column column);
void tile_numbers(const coupling *coupling, const tile_facts *tile, double numbers[TILE_COLUMNS]);

/* From the tile's header if it is stored; if not, `panel` must hold panel `index` already. */
LLOT_MUST_USE llot_status tile_describe(const coupling *coupling, panel *panel, size_t index,
                                        size_t strip, tile_facts *tile, llot_error *error);

/* The `map` of a sweep over all panels whose context begins with that sweep. Its result describes
 * each of the panel's tiles. */
LLOT_MUST_USE llot_status tile_describe_panel(void *context, const task *task, llot_error *error);

/* Whether masses are to come from the pyramid. If so, it says so. Option: "exact". */
bool pyramid_suits(const llot_store *handle, const llot_options *options);

/* Adds the mass of a panel's cells to each of `bands` sums, with `chances` from pyramid_read_bands.
 */
void spread_panel(const coupling *coupling, size_t index, const float *chances, size_t bands,
                  double *sums);

#endif
