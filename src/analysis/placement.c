#include "analysis/placement.h"

#include "base/random.h"
#include "query/ranking.h"

#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_TOP 3

/* The paper's specificity is the mean distance from the best spot to the next six. */
#define SPECIFICITY_SPOTS ((size_t)7)

static const char *const axis_names[] = {"x", "y", "z"};
static const char *const mean_names[] = {"mean_x", "mean_y", "mean_z"};
static const char *const measure_names[] = {"entropy", "specificity", "random_specificity"};

static bool has_regions(const placement *placement) {
    return placement->patches.count > 0;
}

static llot_status name_text_column(cell_rows *job, const char *name, const names *categories,
                                    arena *arena, llot_error *error) {
    job->is_text[job->columns.count] = true;
    job->categories[job->columns.count] = categories;
    return add_name(&job->columns, arena, name, error);
}

static llot_status name_region_columns(const dataset *dataset, arena *arena, cell_rows *job,
                                       llot_error *error) {
    TRY(add_name(&job->columns, arena, "region_spots", error));
    for (size_t axis = 0; axis < smaller(dataset->dimensions, 3); axis++)
        TRY(add_name(&job->columns, arena, mean_names[axis], error));
    if (dataset->slices.levels.count == 0)
        return LLOT_OK;
    return name_text_column(job, "slice", &dataset->slices.levels, arena, error);
}

static llot_status name_columns(const placement *placement, arena *arena, cell_rows *job,
                                llot_error *error) {
    const dataset *dataset = placement->coupling->dataset;
    const size_t dimensions = smaller(dataset->dimensions, 3);
    const size_t most = 2 * (placement->top + dimensions + 1) + COUNT_OF(measure_names);
    job->is_text = NEW(arena, bool, most);
    job->categories = NEW(arena, const names *, most);
    TRY(arena_check(arena, error));
    for (size_t k = 1; k <= placement->top; k++) {
        char name[48];
        (void)snprintf(name, sizeof name, "spot_%zu", k);
        TRY(name_text_column(job, name, &dataset->sides[SIDE_SPOTS].names, arena, error));
        (void)snprintf(name, sizeof name, "probability_%zu", k);
        TRY(add_name(&job->columns, arena, name, error));
    }
    for (size_t axis = 0; axis < dimensions; axis++)
        TRY(add_name(&job->columns, arena, axis_names[axis], error));
    for (size_t k = 0; k < COUNT_OF(measure_names); k++)
        TRY(add_name(&job->columns, arena, measure_names[k], error));
    return has_regions(placement) ? name_region_columns(dataset, arena, job, error) : LLOT_OK;
}

static void scale_axis(placement *placement, size_t axis) {
    const dataset *dataset = placement->coupling->dataset;
    const size_t spots = placement->coupling->spots, stride = dataset->dimensions;
    const double *values = dataset->positions + axis;
    double lowest = values[0], highest = values[0];
    for (size_t spot = 0; spot < spots; spot++) {
        lowest = fmin(lowest, values[spot * stride]);
        highest = fmax(highest, values[spot * stride]);
    }
    const double extent = highest > lowest ? highest - lowest : 1;
    for (size_t spot = 0; spot < spots; spot++)
        placement->moments[(1 + axis) * spots + dataset->row_of_spot[spot]] =
            (float)((values[spot * stride] - lowest) / extent);
    placement->lowest[axis] = lowest;
    placement->extent[axis] = extent;
}

llot_status placement_init(placement *placement, llot_store *handle, const llot_options *options,
                           arena *arena, cell_rows *job, llot_error *error) {
    const size_t spots = handle->coupling->spots, dimensions = handle->dataset.dimensions;
    const size_t top = smaller(option_count(options, OPTION_TOP, DEFAULT_TOP), spots);
    TRY(coupling_places(&handle->run, handle->coupling, arena, &job->sweep.coupling, error));
    *placement = (struct placement){.coupling = job->sweep.coupling,
                                    .top = top,
                                    .depth = larger(top, SPECIFICITY_SPOTS),
                                    .seed = option_count(options, OPTION_SEED, 0),
                                    .moments = NEW(arena, float, (1 + dimensions) * spots)};
    TRY(arena_check(arena, error));
    TRY(kernels_select(handle->run.kernels, &placement->kernels, error));
    for (size_t row = 0; row < spots; row++)
        placement->moments[row] = 1;
    for (size_t axis = 0; axis < dimensions; axis++)
        scale_axis(placement, axis);
    job->depth = placement->depth;
    job->precise = true; /* Coordinates may lie far from their origin. */
    job->sweep.scratch_bytes = ranking_bytes(placement->depth);
    if (coupling_has_groups(handle->coupling)) {
        TRY(patch_map_init(&placement->patches, &handle->dataset, arena, error));
        job->sweep.scratch_bytes += region_sums_bytes(&placement->patches);
    }
    return name_columns(placement, arena, job, error);
}

/* For each cell, over its probabilities p. */
typedef struct column_sums {
    double moments[4][PANEL_WIDTH]; /* Of p, then of p times each scaled coordinate. */
    double p_log_p[PANEL_WIDTH];
    ranking best;
    region_sums *regions; /* NULL unless the fit has places. */
} column_sums;

static void start_sums(const placement *placement, char *scratch, column_sums *sums) {
    *sums = (column_sums){0};
    ranking_start(&sums->best, placement->depth, scratch);
    if (has_regions(placement))
        sums->regions =
            region_sums_start(&placement->patches, scratch + ranking_bytes(placement->depth));
}

static void scan_panel(const placement *placement, panel *panel, const column_terms *terms,
                       column_sums *sums) {
    const coupling *coupling = placement->coupling;
    const kernels *kernels = placement->kernels;
    for (size_t first = 0; first < coupling->spots; first += BLOCK_ROWS) {
        const size_t count = smaller(BLOCK_ROWS, coupling->spots - first);
        const float *block = convert_rows(coupling, panel, terms, first, count);
        const float *ones = placement->moments + first;
        for (size_t k = 0; k <= coupling->dataset->dimensions; k++)
            kernels->column_sums(block, count, ones + k * coupling->spots, sums->moments[k]);
        kernels->column_log_dots(block, block, count, ones, sums->p_log_p);
        ranking_offer(&sums->best, block, coupling->dataset->spot_at_row + first, count);
        for (size_t i = 0; sums->regions && i < count; i++)
            region_sums_add(sums->regions, first + i, 1, block + i * PANEL_WIDTH);
    }
}

static double mean_distance_from_first(const dataset *dataset, const ranked *spots, size_t count) {
    double sum = 0;
    for (size_t k = 1; k < count; k++)
        sum += sqrt(squared_distance(dataset, spots[0].spot, spots[k].spot));
    return count > 1 ? sum / (double)(count - 1) : 0;
}

static bool holds_spot(const ranked *entries, size_t count, uint32_t spot) {
    for (size_t k = 0; k < count; k++)
        if (entries[k].spot == spot)
            return true;
    return false;
}

/* The specificity of a cell whose best spots are drawn at random. */
static double random_specificity(const placement *placement, size_t cell) {
    const size_t spots = placement->coupling->spots, count = smaller(SPECIFICITY_SPOTS, spots);
    rng random = rng_stream(placement->seed, cell);
    ranked drawn[SPECIFICITY_SPOTS] = {0};
    for (size_t k = 0; k < count;) {
        drawn[k].spot = (uint32_t)rng_below(&random, spots);
        k += !holds_spot(drawn, k, drawn[k].spot);
    }
    return mean_distance_from_first(placement->coupling->dataset, drawn, count);
}

static int by_spot(const void *first, const void *second) {
    const ranked *a = first, *b = second;
    return (a->spot > b->spot) - (a->spot < b->spot);
}

/* Writes `top` pairs of spot and probability. Where the `count` ranked spots are too few, the rest
 * are a tie at zero, which the earliest spots win. `best` is left in another order. */
static void list_spots(ranked *best, size_t count, size_t top, double total, double *pairs) {
    for (size_t k = 0; k < smaller(count, top); k++) {
        pairs[2 * k] = best[k].spot;
        pairs[2 * k + 1] = fmin(best[k].value / total, 1);
    }
    if (count >= top)
        return;
    qsort(best, count, sizeof *best, by_spot);
    for (size_t spot = 0, skipped = 0, k = count; k < top; spot++) {
        if (skipped < count && best[skipped].spot == spot) {
            skipped++;
            continue;
        }
        pairs[2 * k] = (double)spot;
        pairs[2 * k++ + 1] = 0;
    }
}

/* Without a `region`, the position is the mean. */
static void fill_row(const placement *placement, column_sums *sums, const region *region, size_t j,
                     size_t cell, double *row) {
    const dataset *dataset = placement->coupling->dataset;
    const size_t count = sums->best.counts[j];
    const double total = sums->moments[0][j] > 0 ? sums->moments[0][j] : 1;
    ranked *spots = ranking_sort(&sums->best, j);
    const double specificity =
        mean_distance_from_first(dataset, spots, smaller(count, SPECIFICITY_SPOTS));
    list_spots(spots, count, placement->top, total, row);
    row += 2 * placement->top;
    double mean[3];
    for (size_t axis = 0; axis < dataset->dimensions; axis++) {
        mean[axis] =
            placement->lowest[axis] + placement->extent[axis] * sums->moments[1 + axis][j] / total;
        *row++ = region ? region->position[axis] : mean[axis];
    }
    *row++ = fmax(log(total) - sums->p_log_p[j] / total, 0);
    *row++ = specificity;
    *row++ = random_specificity(placement, cell);
    if (!region)
        return;
    *row++ = region->spots;
    memcpy(row, mean, dataset->dimensions * sizeof *row);
    if (dataset->slices.levels.count > 0)
        row[dataset->dimensions] = region->slice;
}

static void fill_rows(const placement *placement, const cell_rows *job, column_sums *sums,
                      const size_t *cells, size_t width, double *rows) {
    region regions[PANEL_WIDTH] = {0};
    if (sums->regions)
        region_sums_finish(sums->regions, regions);
    for (size_t j = 0; j < width; j++)
        fill_row(placement, sums, sums->regions ? &regions[j] : NULL, j, cells[j],
                 rows + j * job->columns.count);
}

void placement_fill(const placement *placement, const cell_rows *job, const task *task,
                    const column_terms *terms, size_t index, double *rows) {
    column_sums sums;
    start_sums(placement, sweep_scratch(&job->sweep, task), &sums);
    scan_panel(placement, sweep_panel(&job->sweep, task), terms, &sums);
    size_t cells[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        cells[j] = index * PANEL_WIDTH + j;
    fill_rows(placement, job, &sums, cells, block_length(job->cells->count, PANEL_WIDTH, index),
              rows);
}

void placement_fill_shortlist(const placement *placement, const cell_rows *job,
                              const shortlist *list, void *scratch, double *rows) {
    const coupling *coupling = placement->coupling;
    const kernels *kernels = placement->kernels;
    column_sums sums;
    start_sums(placement, scratch, &sums);
    for (size_t first = 0; first < list->count; first += BLOCK_ROWS) {
        const size_t count = smaller(BLOCK_ROWS, list->count - first);
        const float *block = list->probabilities + first * PANEL_WIDTH;
        float weights[BLOCK_ROWS];
        for (size_t k = 0; k <= coupling->dataset->dimensions; k++) {
            for (size_t i = 0; i < count; i++)
                weights[i] = list->stands_for[first + i] *
                             placement->moments[k * coupling->spots + list->rows[first + i]];
            kernels->column_sums(block, count, weights, sums.moments[k]);
        }
        kernels->column_log_dots(block, block, count, list->stands_for + first, sums.p_log_p);
        ranking_offer_rows(&sums.best, block, list->rows + first, coupling->dataset->spot_at_row,
                           count);
    }
    for (size_t i = 0; sums.regions && i < list->count; i++)
        region_sums_add(sums.regions, list->rows[i], list->stands_for[i],
                        list->probabilities + i * PANEL_WIDTH);
    fill_rows(placement, job, &sums, list->cells, list->width, rows);
}
