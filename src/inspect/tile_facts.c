#include "inspect/tile_facts.h"

/* With no more spots than this, every entry takes no longer than the cells' potentials did. */
#define FEW_SPOTS ((size_t)4096)

const char *tile_column_name(tile_column column) {
    static const char *const names[TILE_COLUMNS] = {
        "row",  "column",   "first_spot", "last_spot",       "first_cell", "last_cell",
        "mass", "nonzeros", "bytes",      "bytes_per_entry", "error",      "codec"};
    return names[column];
}

bool tile_column_is_count(tile_column column) {
    return column < TILE_MASS || column == TILE_NONZEROS || column == TILE_BYTES;
}

void tile_numbers(const coupling *coupling, const tile_facts *tile, double numbers[TILE_COLUMNS]) {
    const double spots = (double)block_length(coupling->spots, coupling->tile_rows, tile->strip);
    const double cells = (double)block_length(coupling->cells, PANEL_WIDTH, tile->panel);
    numbers[TILE_ROW] = tile->strip;
    numbers[TILE_COLUMN] = tile->panel;
    numbers[TILE_FIRST_SPOT] = (double)(tile->strip * coupling->tile_rows);
    numbers[TILE_LAST_SPOT] = numbers[TILE_FIRST_SPOT] + spots - 1;
    numbers[TILE_FIRST_CELL] = (double)(tile->panel * PANEL_WIDTH);
    numbers[TILE_LAST_CELL] = numbers[TILE_FIRST_CELL] + cells - 1;
    numbers[TILE_MASS] = tile->info.mass;
    numbers[TILE_NONZEROS] = (double)tile->info.nonzeros;
    numbers[TILE_BYTES] = (double)tile->info.bytes;
    numbers[TILE_BYTES_PER_ENTRY] = (double)tile->info.bytes / (spots * cells);
    numbers[TILE_ERROR] = tile->info.error;
    numbers[TILE_CODEC] = 0;
}

/* Finds what a stored tile's header would say. */
static void measure_rows(const coupling *coupling, const panel *panel, size_t first, size_t count,
                         tile_info *info) {
    const double *weights = coupling->dataset->sides[SIDE_SPOTS].weight;
    double sums[PANEL_WIDTH] = {0};
    uint32_t nonzeros[PANEL_WIDTH] = {0};
    for (size_t i = first; i < first + count; i++) {
        const float *row = panel->density + i * PANEL_WIDTH;
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            sums[j] += weights[i] * row[j];
            nonzeros[j] += row[j] != 0;
        }
    }
    *info = (tile_info){.codec = info->codec};
    for (size_t j = 0; j < panel->width; j++) {
        info->mass += panel->mass[j] * sums[j];
        info->nonzeros += nonzeros[j];
    }
}

static double weight_of(const side *side, size_t block_size, size_t block) {
    double sum = 0;
    for (size_t k = 0; k < block_length(side->count, block_size, block); k++)
        sum += side->weight[block * block_size + k];
    return sum;
}

llot_status tile_describe(const coupling *coupling, panel *panel, size_t index, size_t strip,
                          tile_facts *tile, llot_error *error) {
    *tile = (tile_facts){.strip = (uint32_t)strip, .panel = (uint32_t)index};
    tile_info *info = &tile->info;
    TRY(panel_tile_info(panel, index, strip, info, error));
    if (!coupling->stored)
        measure_rows(coupling, panel, strip * coupling->tile_rows,
                     block_length(coupling->spots, coupling->tile_rows, strip), info);
    if (coupling->uniform > 0) {
        const side *sides = coupling->dataset->sides;
        const double start = weight_of(&sides[SIDE_SPOTS], coupling->tile_rows, strip) *
                             weight_of(&sides[SIDE_CELLS], PANEL_WIDTH, index);
        info->mass += coupling->uniform * (start - info->mass);
        info->error *= 1 - coupling->uniform;
    }
    return LLOT_OK;
}

bool pyramid_suits(const llot_store *handle, const llot_options *options) {
    if (!coupling_has_pyramid(handle->coupling) || handle->coupling->spots <= FEW_SPOTS ||
        option_switch(options, OPTION_EXACT))
        return false;
    run_note(&handle->run,
             "masses come from the pyramid, in which a cell's state stands for it; --exact sums "
             "every entry");
    return true;
}

void spread_panel(const coupling *coupling, size_t index, const float *chances, size_t bands,
                  double *sums) {
    for (size_t j = 0; j < block_length(coupling->cells, PANEL_WIDTH, index); j++) {
        const size_t cell = index * PANEL_WIDTH + j;
        const double mass = coupling->parts->problem.cell_weight[cell];
        const float *own = chances + coupling->model->cell_state[cell] * bands;
        for (size_t band = 0; band < bands; band++)
            sums[band] += mass * own[band];
    }
}

llot_status tile_describe_panel(void *context, const task *task, llot_error *error) {
    const sweep *sweep = context;
    panel *panel = sweep_panel(sweep, task);
    tile_facts *tiles = sweep_result(sweep, task);
    if (!sweep->coupling->stored)
        TRY(panel_read(panel, task->item, error));
    for (size_t strip = 0; strip < sweep->coupling->strips; strip++)
        TRY(tile_describe(sweep->coupling, panel, task->item, strip, &tiles[strip], error));
    return LLOT_OK;
}
