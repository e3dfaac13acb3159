/* Reading a coupling's panels, from tiles or from factors. */
#include "coupling/coupling.h"

#include "coupling/cell_records.h"

#include <math.h>
#include <string.h>

struct panel_reader {
    const coupling *coupling;
    const coupling_parts *parts;
    worker *worker;
    /* For a store that keeps no factors of its cells: they are embedded as they are read. */
    expression_reader *cells;
    float *profiles;
};

coupling coupling_over(coupling_parts *parts, const dataset *dataset, size_t smoothing) {
    const problem *problem = &parts->problem;
    return (coupling){
        .dataset = dataset,
        .spots = problem->spots,
        .cells = problem->cells,
        .panels = problem->panels,
        .strips = problem->strips,
        .tile_rows = problem->tile_rows,
        .uniform = parts->mixture.uniform,
        .stored = has_tiles(parts->mixture.tiles),
        .gene_count = parts->shape.genes,
        .genes = parts->space.sides[SIDE_SPOTS].genes.shared,
        .parts = parts,
        .model = parts->model,
        .smoothing = smoothing,
    };
}

static bool embeds_cells(const coupling *coupling) {
    const problem *problem = &coupling->parts->problem;
    return !problem->cell_factors && !problem->cell_factor_file && !coupling_has_pyramid(coupling);
}

size_t panel_bytes(const coupling *coupling) {
    const size_t embedding = expression_reader_bytes(coupling->dataset, SIDE_CELLS) +
                             (PANEL_WIDTH + 1) * coupling->gene_count * sizeof(float);
    return worker_bytes(&coupling->parts->problem) + (embeds_cells(coupling) ? embedding : 0) + KIB;
}

llot_status panel_init(panel *panel, const coupling *coupling, arena *arena, llot_error *error) {
    struct panel_reader *reader = NEW(arena, struct panel_reader, 1);
    TRY(arena_check(arena, error));
    if (!coupling->stored)
        TRY(parts_read_factors(coupling->parts, error));
    *reader = (struct panel_reader){.coupling = coupling, .parts = coupling->parts};
    if (embeds_cells(coupling)) {
        const uint32_t *genes =
            genes_on_side(coupling->dataset, SIDE_CELLS,
                          (gene_set){coupling->gene_count, coupling->genes}, arena);
        reader->profiles = NEW(arena, float, PANEL_WIDTH * coupling->gene_count);
        TRY(arena_check(arena, error));
        TRY(expression_reader_new(coupling->dataset, SIDE_CELLS, genes, coupling->gene_count,
                                  SCALE_NORMALIZED, arena, &reader->cells, error));
    }
    TRY(worker_new(&reader->parts->problem, arena, &reader->worker, error));
    *panel = (struct panel){.density = reader->worker->panel, .reader = reader};
    return LLOT_OK;
}

static void point_at(panel *panel, size_t index, const double *share) {
    const problem *problem = &panel->reader->parts->problem;
    panel->first_cell = index * PANEL_WIDTH;
    panel->width = block_length(problem->cells, PANEL_WIDTH, index);
    panel_weights(problem, index, panel->mass);
    for (size_t j = 0; share && j < PANEL_WIDTH; j++)
        panel->mass[j] *= share[j];
}

static void logits_of_profiles(const struct panel_reader *reader, size_t index, float *profiles,
                               logits *logits) {
    float *factors = (float *)(void *)reader->worker->factors.bytes;
    parts_embed_cells(reader->parts, index, profiles, factors);
    logits_from_factors(&reader->parts->gibbs, factors, reader->worker, logits);
}

/* `*cells` is their record if they have one, and lasts until the next read. */
static llot_status read_logits(const struct panel_reader *reader, size_t index, logits *logits,
                               const cell_record **cells, llot_error *error) {
    *cells = NULL;
    if (coupling_has_pyramid(reader->coupling)) {
        float *factors = (float *)(void *)reader->worker->factors.bytes;
        TRY(cell_record_read(reader->parts->model, index, &reader->worker->bytes, cells, error));
        cell_record_factors(reader->parts->model, index, *cells, factors);
        logits_from_factors(&reader->parts->gibbs, factors, reader->worker, logits);
        return LLOT_OK;
    }
    if (!reader->cells)
        return logits_of_panel(&reader->parts->gibbs, index, reader->worker, logits, error);
    TRY(expression_read(reader->cells, index, reader->profiles, error));
    logits_of_profiles(reader, index, reader->profiles, logits);
    return LLOT_OK;
}

/* Columns are scaled by the potentials of `cells`, or if that is NULL to their marginal. */
static void compute_density(const panel *panel, const logits *logits, const cell_record *cells,
                            size_t width, double *share) {
    const struct panel_reader *reader = panel->reader;
    kernel_panel kernel = {.values = reader->worker->panel};
    gibbs_kernel(&reader->parts->gibbs, logits, &kernel);
    for (size_t j = 0; cells && j < width; j++)
        kernel.sums[j] = exp(logits->cell_bias[j] - kernel.offset[j] - cells->potential[j]);
    gibbs_shares(&reader->parts->gibbs, &kernel, share);
    parts_density(reader->parts, &kernel, width, reader->coupling->smoothing, reader->worker);
}

static llot_status read_strips(panel *panel, size_t index, size_t first, size_t count,
                               llot_error *error) {
    const coupling_parts *parts = panel->reader->parts;
    const problem *problem = &parts->problem;
    const generation tiles = parts->mixture.tiles;
    worker *worker = panel->reader->worker;
    double share[PANEL_WIDTH];
    if (has_tiles(tiles)) {
        TRY(read_shares(tiles, worker, index, share, error));
        for (size_t strip = first; strip < first + count; strip++)
            TRY(read_strip(tiles, problem, worker, index, strip,
                           panel->density + strip_offset(problem, strip), error));
    } else {
        logits logits;
        const cell_record *cells;
        TRY(read_logits(panel->reader, index, &logits, &cells, error));
        compute_density(panel, &logits, cells, block_length(problem->cells, PANEL_WIDTH, index),
                        share);
    }
    point_at(panel, index, share);
    return LLOT_OK;
}

llot_status panel_read(panel *panel, size_t index, llot_error *error) {
    return read_strips(panel, index, 0, panel->reader->coupling->strips, error);
}

llot_status panel_read_strip(panel *panel, size_t index, size_t strip, llot_error *error) {
    return read_strips(panel, index, strip, 1, error);
}

llot_status panel_read_cost(panel *panel, size_t index, llot_error *error) {
    const coupling_parts *parts = panel->reader->parts;
    const problem *problem = &parts->problem;
    logits logits;
    const cell_record *cells;
    TRY(read_logits(panel->reader, index, &logits, &cells, error));
    logits_evaluate(problem, &logits, 0, problem->spots, panel->density);
    for (size_t at = 0; at < panel_floats(problem); at++) {
        const double rest =
            (panel->density[at] + logits.cell_bias[at % PANEL_WIDTH]) * 2 / parts->gibbs.sharpness;
        panel->density[at] =
            (float)((problem->spot_lengths[at / PANEL_WIDTH] - rest) / parts->space.unit);
    }
    point_at(panel, index, NULL);
    return LLOT_OK;
}

void panel_place(panel *panel, float *profiles) {
    logits logits;
    double share[PANEL_WIDTH];
    logits_of_profiles(panel->reader, NEW_CELLS, profiles, &logits);
    compute_density(panel, &logits, NULL, PANEL_WIDTH, share);
}

llot_status panel_tile_info(panel *panel, size_t index, size_t strip, tile_info *info,
                            llot_error *error) {
    const coupling_parts *parts = panel->reader->parts;
    database *file = parts->mixture.tiles.file;
    record *bytes = &panel->reader->worker->bytes;
    tile_header header;
    *info = (tile_info){.codec = "recomputed"};
    if (!file)
        return LLOT_OK;
    TRY(database_get(file, KEY(TILE_KIND, index, strip), bytes, error));
    if (!tile_read_header(bytes, strip_rows(&parts->problem, strip), &header))
        return malformed_tile(file, index, strip, error);
    *info = (tile_info){header.coding == TILE_FLOAT32 ? "float32" : "root16", bytes->size,
                        header.nonzeros, header.mass, header.error};
    return LLOT_OK;
}
