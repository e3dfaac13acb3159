#include "analysis/placement.h"

#include "base/random.h"
#include "query/ranking.h"

#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_TOP 3

/* The paper's specificity is the mean distance from the best spot to the next six. */
#define SPECIFICITY_SPOTS ((size_t)7)

static const char *const axis_names[] = {"x", "y", "z"};
static const char *const measure_names[] = {"entropy", "specificity", "random_specificity"};

static llot_status name_columns(const placement *placement, arena *arena, cell_rows *job,
                                llot_error *error) {
    const size_t dimensions = smaller(placement->coupling->dataset->dimensions, 3);
    job->is_text = NEW(arena, bool, 2 * placement->top + dimensions + COUNT_OF(measure_names));
    TRY(arena_check(arena, error));
    for (size_t k = 1; k <= placement->top; k++) {
        char name[48];
        job->is_text[job->columns.count] = true;
        (void)snprintf(name, sizeof name, "spot_%zu", k);
        TRY(add_name(&job->columns, arena, name, error));
        (void)snprintf(name, sizeof name, "probability_%zu", k);
        TRY(add_name(&job->columns, arena, name, error));
    }
    for (size_t axis = 0; axis < dimensions; axis++)
        TRY(add_name(&job->columns, arena, axis_names[axis], error));
    for (size_t k = 0; k < COUNT_OF(measure_names); k++)
        TRY(add_name(&job->columns, arena, measure_names[k], error));
    return LLOT_OK;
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
    job->vocabulary = handle_names(handle, LLOT_SPOTS);
    job->depth = placement->depth;
    job->precise = true; /* Coordinates may lie far from their origin. */
    job->sweep.scratch_bytes = ranking_bytes(placement->depth);
    return name_columns(placement, arena, job, error);
}

/* For each cell, over its probabilities p. */
typedef struct column_sums {
    double moments[4][PANEL_WIDTH]; /* Of p, then of p times each scaled coordinate. */
    double p_log_p[PANEL_WIDTH];
} column_sums;

static void scan_panel(const placement *placement, panel *panel, const column_terms *terms,
                       column_sums *sums, ranking *best) {
    const coupling *coupling = placement->coupling;
    const kernels *kernels = placement->kernels;
    for (size_t first = 0; first < coupling->spots; first += BLOCK_ROWS) {
        const size_t count = smaller(BLOCK_ROWS, coupling->spots - first);
        const float *block = convert_rows(coupling, panel, terms, first, count);
        const float *ones = placement->moments + first;
        for (size_t k = 0; k <= coupling->dataset->dimensions; k++)
            kernels->column_sums(block, count, ones + k * coupling->spots, sums->moments[k]);
        kernels->column_log_dots(block, block, count, ones, sums->p_log_p);
        ranking_offer(best, block, coupling->dataset->spot_at_row + first, count);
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

static void fill_row(const placement *placement, const column_sums *sums, ranking *best, size_t j,
                     size_t cell, double *row) {
    const dataset *dataset = placement->coupling->dataset;
    const size_t count = best->counts[j];
    const double total = sums->moments[0][j] > 0 ? sums->moments[0][j] : 1;
    ranked *spots = ranking_sort(best, j);
    const double specificity =
        mean_distance_from_first(dataset, spots, smaller(count, SPECIFICITY_SPOTS));
    list_spots(spots, count, placement->top, total, row);
    row += 2 * placement->top;
    for (size_t axis = 0; axis < dataset->dimensions; axis++)
        *row++ =
            placement->lowest[axis] + placement->extent[axis] * sums->moments[1 + axis][j] / total;
    *row++ = fmax(log(total) - sums->p_log_p[j] / total, 0);
    *row++ = specificity;
    *row = random_specificity(placement, cell);
}

void placement_fill(const placement *placement, const cell_rows *job, const task *task,
                    const column_terms *terms, size_t index, double *rows) {
    column_sums sums = {0};
    ranking best;
    ranking_start(&best, placement->depth, sweep_scratch(&job->sweep, task));
    scan_panel(placement, sweep_panel(&job->sweep, task), terms, &sums, &best);
    for (size_t j = 0; j < block_length(job->cells->count, PANEL_WIDTH, index); j++)
        fill_row(placement, &sums, &best, j, index * PANEL_WIDTH + j,
                 rows + j * job->columns.count);
}

void placement_fill_shortlist(const placement *placement, const cell_rows *job,
                              const shortlist *list, void *scratch, double *rows) {
    const coupling *coupling = placement->coupling;
    const kernels *kernels = placement->kernels;
    column_sums sums = {0};
    ranking best;
    ranking_start(&best, placement->depth, scratch);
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
        ranking_offer_rows(&best, block, list->rows + first, coupling->dataset->spot_at_row, count);
    }
    for (size_t j = 0; j < list->width; j++)
        fill_row(placement, &sums, &best, j, list->cells[j], rows + j * job->columns.count);
}
