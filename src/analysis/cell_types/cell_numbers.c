#include "analysis/cell_types/cell_numbers.h"

#include <math.h>

/* Spots that may be single cells are taken for them if at most this share of them is mixed. */
#define MOST_MIXED 0.4
/* Past this, proportions hardly change with the number of cells. */
#define LARGEST_ESTIMATE 20.0
/* Counts also follow the cells' sizes and how well a spot was captured, so they are believed only
 * within this factor of their geometric mean. */
#define MOST_COUNT_RATIO 2.0

static double chance_of_same_type(const deconvolution *found, size_t first, size_t second) {
    const size_t types = found->types.levels.count;
    double chance = 0;
    for (size_t type = 0; type < types; type++)
        chance +=
            found->proportions[first * types + type] * found->proportions[second * types + type];
    return chance;
}

/* Two draws from a spot of n cells are one cell with a chance of 1 / n. Otherwise they are about as
 * alike as a draw from the spot and one from its neighbour. */
static double estimate_mean(const dataset *dataset, const deconvolution *found) {
    const graph *graph = &dataset->graph;
    double within = 0, between = 0, links = 0;
    for (size_t row = 0; row < dataset->sides[SIDE_SPOTS].count; row++) {
        const size_t spot = dataset->spot_at_row[row];
        const double own = chance_of_same_type(found, spot, spot);
        for (size_t link = graph->starts[row]; link < graph->starts[row + 1]; link++) {
            const size_t other = dataset->spot_at_row[graph->neighbours[link]];
            if (found->evidence[spot].counts == 0 || found->evidence[other].counts == 0)
                continue;
            within += own;
            between += chance_of_same_type(found, spot, other);
            links++;
        }
    }
    return within > between ? fmin((links - between) / (within - between), LARGEST_ESTIMATE)
                            : LARGEST_ESTIMATE;
}

static double guess_mean(llot_store *handle, const type_calls *calls) {
    if (calls->found.sizes.told == SPOTS_ARE_CELLS)
        return 1;
    const double mixed = (double)calls->of_class[CLASS_MIXED];
    if (calls->found.sizes.cell_sized &&
        mixed <= MOST_MIXED * (mixed + (double)calls->of_class[CLASS_SINGLE])) {
        run_warn(&handle->run, "most spots hold one type, so each is taken for one cell; if they "
                               "are larger, pass --cells-per-spot");
        return 1;
    }
    const double mean = fmax(estimate_mean(&handle->dataset, &calls->found), 1);
    run_warn(&handle->run,
             "guessing %.1f cells to a spot from how mixed they are; if you have counted nuclei, "
             "pass --cells-per-spot",
             mean);
    return mean;
}

static double believed_counts(double counts, double typical) {
    return counts > 0 ? fmax(typical / MOST_COUNT_RATIO, fmin(counts, typical * MOST_COUNT_RATIO))
                      : 0;
}

/* A spot that shows anything has one cell, and a part of the rest by its counts. What rounding
 * leaves over goes on to the next spot. */
static void share_out(const spot_evidence *evidence, size_t spots, double mean, uint32_t *cells) {
    double logs = 0, counts = 0, shown = 0, owed = 0.5;
    for (size_t spot = 0; spot < spots; spot++) {
        logs += evidence[spot].counts > 0 ? logf(evidence[spot].counts) : 0;
        shown += evidence[spot].counts > 0;
    }
    const double typical = exp(logs / fmax(shown, 1));
    for (size_t spot = 0; spot < spots; spot++)
        counts += believed_counts(evidence[spot].counts, typical);
    for (size_t spot = 0; spot < spots; spot++) {
        cells[spot] = 0;
        if (evidence[spot].counts == 0)
            continue;
        owed += 1 + (mean - 1) * believed_counts(evidence[spot].counts, typical) * shown / counts;
        cells[spot] = (uint32_t)fmin(owed, MOST_CELLS_PER_SPOT);
        owed -= floor(owed);
    }
}

void cell_numbers_find(llot_store *handle, const type_calls *calls, uint32_t *cells) {
    const spot_sizes *given = &calls->found.sizes;
    const size_t spots = handle->coupling->spots;
    if (given->cells)
        memcpy(cells, given->cells, spots * sizeof *cells);
    else
        share_out(calls->found.evidence, spots,
                  given->mean > 0 ? given->mean : guess_mean(handle, calls), cells);
}
