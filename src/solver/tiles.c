#include "solver/tiles.h"

#include <string.h>

void slot_clear(slot *slot) {
    slot->bytes.size = 0;
    slot->tiles.kind = slot->costs.kind = NULL;
    slot->tiles.error = 0;
    memset(slot->sums, 0, sizeof slot->sums);
}

llot_status encode_strip(const problem *problem, worker *worker, size_t panel, size_t strip,
                         float *density, double tolerance, slot *slot, llot_error *error) {
    double mass[PANEL_WIDTH];
    panel_weights(problem, panel, mass);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        mass[j] *= slot->share[j];
    const tile_weights weights = {problem->row_weight + strip * problem->tile_rows, mass};
    tile_header header;
    slot->tiles.kind = TILE_KIND;
    slot->tiles.ends[strip] = slot->bytes.size;
    TRY(tile_encode(worker->codec, density, strip_rows(problem, strip), weights, tolerance,
                    &slot->bytes, &header, error));
    slot->tiles.ends[strip + 1] = slot->bytes.size;
    slot->tiles.error += header.error;
    return LLOT_OK;
}

llot_status write_tiles(database *file, const problem *problem, size_t panel, const slot *slot,
                        const encoded_panel *tiles, llot_error *error) {
    for (size_t strip = 0; strip < problem->strips; strip++)
        TRY(database_put(file, KEY(tiles->kind, panel, strip),
                         slot->bytes.bytes + tiles->ends[strip],
                         tiles->ends[strip + 1] - tiles->ends[strip], error));
    return LLOT_OK;
}

llot_status write_panel(generation to, const problem *problem, size_t panel, const slot *slot,
                        llot_error *error) {
    if (!to.balanced)
        TRY(database_put(to.file, KEY(SHARE_KIND, panel, 0), slot->share, sizeof slot->share,
                         error));
    return write_tiles(to.file, problem, panel, slot, &slot->tiles, error);
}

llot_status malformed_tile(const database *file, size_t panel, size_t strip, llot_error *error) {
    return FAIL(error, LLOT_ERROR_STORE,
                "%s is damaged: the tile in row %zu, column %zu is malformed", database_path(file),
                strip, panel);
}

llot_status read_tile(database *file, const char *kind, const problem *problem, worker *worker,
                      size_t panel, size_t strip, float *values, llot_error *error) {
    TRY(database_get(file, KEY(kind, panel, strip), &worker->bytes, error));
    if (!tile_decode(worker->codec, &worker->bytes, strip_rows(problem, strip), values))
        return malformed_tile(file, panel, strip, error);
    return LLOT_OK;
}

llot_status read_tiles(database *file, const char *kind, const problem *problem, worker *worker,
                       size_t panel, float *values, llot_error *error) {
    for (size_t strip = 0; strip < problem->strips; strip++)
        TRY(read_tile(file, kind, problem, worker, panel, strip,
                      values + strip_offset(problem, strip), error));
    return LLOT_OK;
}

llot_status read_shares(generation from, worker *worker, size_t panel,
                        double share[static PANEL_WIDTH], llot_error *error) {
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        share[j] = 1;
    if (from.balanced)
        return LLOT_OK;
    TRY(database_get(from.file, KEY(SHARE_KIND, panel, 0), &worker->bytes, error));
    if (worker->bytes.size != PANEL_WIDTH * sizeof *share)
        return malformed_tile(from.file, panel, 0, error);
    memcpy(share, worker->bytes.bytes, worker->bytes.size);
    return LLOT_OK;
}
