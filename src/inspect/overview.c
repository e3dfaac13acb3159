/* llot_map: the whole coupling on a coarse grid. */
#include "llot/inspect.h"

#include "coupling/pyramid.h"
#include "inspect/tile_facts.h"
#include "query/column_terms.h"

/* With this many tiles along each axis, their headers make a fine enough picture of the mass. */
#define ENOUGH_TILES ((size_t)64)

/* One axis of the grid: blocks of `step` spots or cells, of which the last may be shorter. */
typedef struct grid_axis {
    size_t blocks, step;
} grid_axis;

typedef struct overview {
    sweep sweep; /* First, for tile_describe_panel. */
    bool of_bytes;
    grid_axis rows, columns;
    double *sums;
} overview;

/* The finest axis of at most `limit` blocks whose step is a multiple of `unit`. */
static grid_axis cut_axis(size_t count, size_t unit, size_t limit) {
    const size_t units = blocks_of(count, unit);
    const size_t step = unit * blocks_of(units, smaller(limit, units));
    return (grid_axis){blocks_of(count, step), step};
}

static llot_status add_tiles(void *context, const task *task, llot_error *error) {
    (void)error;
    const overview *map = context;
    const coupling *coupling = map->sweep.coupling;
    const tile_facts *tiles = sweep_result(&map->sweep, task);
    double *column = map->sums + task->item * PANEL_WIDTH / map->columns.step;
    for (size_t strip = 0; strip < coupling->strips; strip++)
        column[strip * coupling->tile_rows / map->rows.step * map->columns.blocks] +=
            map->of_bytes ? (double)tiles[strip].info.bytes : tiles[strip].info.mass;
    return LLOT_OK;
}

/* Gives the sum of each cell's entries in each row of the grid. */
static llot_status sum_entries(void *context, const task *task, llot_error *error) {
    const overview *map = context;
    const coupling *coupling = map->sweep.coupling;
    panel *panel = sweep_panel(&map->sweep, task);
    TRY(panel_read(panel, task->item, error));
    const column_terms terms = coupling_terms(coupling, panel);
    double *sums = memset(sweep_result(&map->sweep, task), 0, map->sweep.result_bytes);
    for (size_t i = 0; i < coupling->spots; i++)
        add_converted_row(coupling, panel, &terms, i, sums + i / map->rows.step * PANEL_WIDTH);
    return LLOT_OK;
}

static llot_status add_entries(void *context, const task *task, llot_error *error) {
    (void)error;
    const overview *map = context;
    const double *sums = sweep_result(&map->sweep, task);
    for (size_t j = 0; j < block_length(map->sweep.coupling->cells, PANEL_WIDTH, task->item); j++) {
        double *column = map->sums + (task->item * PANEL_WIDTH + j) / map->columns.step;
        for (size_t r = 0; r < map->rows.blocks; r++)
            column[r * map->columns.blocks] += sums[r * PANEL_WIDTH + j];
    }
    return LLOT_OK;
}

static llot_status sum_pyramid(const overview *map, const coupling *coupling, arena *arena,
                               llot_error *error) {
    float *chances;
    double *column = NEW(arena, double, map->rows.blocks);
    TRY(pyramid_read_bands(coupling->model, map->rows.step, arena, &chances, error));
    for (size_t index = 0; index < coupling->panels; index++) {
        memset(column, 0, map->rows.blocks * sizeof *column);
        spread_panel(coupling, index, chances, map->rows.blocks, column);
        for (size_t r = 0; r < map->rows.blocks; r++)
            map->sums[r * map->columns.blocks + index * PANEL_WIDTH / map->columns.step] +=
                column[r];
    }
    return LLOT_OK;
}

static llot_status sum_panels(overview *map, llot_store *handle, bool by_tile, arena *arena,
                              llot_error *error) {
    map->sweep = (sweep){.phase = "mapping",
                         .light = true,
                         .items = handle->coupling->panels,
                         .result_bytes = by_tile ? handle->coupling->strips * sizeof(tile_facts)
                                                 : map->rows.blocks * PANEL_WIDTH * sizeof(double)};
    TRY(sweep_prepare(&map->sweep, handle, arena, error));
    return by_tile ? sweep_run(&map->sweep, map, tile_describe_panel, add_tiles, error)
                   : sweep_run(&map->sweep, map, sum_entries, add_entries, error);
}

static void divide_by_entries(const overview *map, const coupling *coupling) {
    for (size_t r = 0; r < map->rows.blocks; r++)
        for (size_t c = 0; c < map->columns.blocks; c++)
            map->sums[r * map->columns.blocks + c] /=
                (double)(block_length(coupling->spots, map->rows.step, r) *
                         block_length(coupling->cells, map->columns.step, c));
}

llot_status llot_map(llot_store *store, const llot_options *options, size_t *rows, size_t *columns,
                     double *values, llot_error *error) {
    if (*rows == 0 || *columns == 0)
        return FAIL(error, LLOT_ERROR_USAGE, "a map needs at least one row and one column");
    TRY(handle_require_coupling(store, error));
    const coupling *coupling = store->coupling;
    overview map = {.of_bytes = option_is(options, OPTION_MEASURE, "bytes")};
    if (map.of_bytes && !coupling->stored)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s recomputes its tiles, so they take no bytes\n  pass --measure mass",
                    store->store->path);
    const bool by_tile =
        map.of_bytes ||
        (coupling->stored && smaller(coupling->strips, coupling->panels) >= ENOUGH_TILES);
    const bool by_pyramid = pyramid_suits(store, options);
    map.rows = cut_axis(coupling->spots,
                        by_pyramid ? PYRAMID_BLOCK
                        : by_tile  ? coupling->tile_rows
                                   : 1,
                        *rows);
    map.columns = cut_axis(coupling->cells, by_pyramid || by_tile ? PANEL_WIDTH : 1, *columns);
    const size_t blocks = map.rows.blocks * map.columns.blocks;
    SCOPED_ARENA(scratch, &store->run.budget);
    map.sums = NEW(&scratch, double, blocks);
    TRY(arena_check(&scratch, error));
    TRY(by_pyramid ? sum_pyramid(&map, coupling, &scratch, error)
                   : sum_panels(&map, store, by_tile, &scratch, error));
    if (map.of_bytes)
        divide_by_entries(&map, coupling);
    memcpy(values, map.sums, blocks * sizeof *values);
    *rows = map.rows.blocks;
    *columns = map.columns.blocks;
    return LLOT_OK;
}
