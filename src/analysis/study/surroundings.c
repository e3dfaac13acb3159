#include "analysis/study/surroundings.h"

#include "analysis/cell_types/deconvolve.h"

#include <math.h>

/* Steps of averaging over a spot and its neighbours. A single cell says less than a mixture. */
#define CELL_STEPS 3
#define MIXTURE_STEPS 2
/* A spot without counts has a say only where no other has. */
#define EMPTY_WEIGHT 1e-6F
#define PATTERN_DEVIATIONS 3.0

/* By Moran's I, whose deviation by chance is at most 1 / sqrt(the pairs of neighbours). `mean`
 * starts as zeros. */
static bool is_patterned(const dataset *dataset, const deconvolution *found, double *mean) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count, types = found->types.levels.count;
    const graph *graph = &dataset->graph;
    double shown = 0, squares = 0, products = 0, edges = 0;
    for (size_t spot = 0; spot < spots; spot++) {
        shown += found->evidence[spot].counts > 0;
        for (size_t type = 0; type < types && found->evidence[spot].counts > 0; type++)
            mean[type] += (found->proportions[spot * types + type] - mean[type]) / shown;
    }
    for (size_t row = 0; row < spots; row++) {
        const size_t spot = dataset->spot_at_row[row];
        const float *own = found->proportions + spot * types;
        for (size_t edge = graph->starts[row]; edge < graph->starts[row + 1]; edge++) {
            const size_t other = dataset->spot_at_row[graph->neighbours[edge]];
            if (other < spot || found->evidence[spot].counts == 0 ||
                found->evidence[other].counts == 0)
                continue;
            edges++;
            for (size_t type = 0; type < types; type++) {
                const double a = own[type] - mean[type];
                const double b = found->proportions[other * types + type] - mean[type];
                products += a * b;
                squares += (a * a + b * b) / 2;
            }
        }
    }
    return products * sqrt(edges) > PATTERN_DEVIATIONS * squares;
}

static void average_once(const graph *graph, size_t spots, size_t types, const float *restrict in,
                         float *restrict out) {
    memcpy(out, in, spots * types * sizeof *out);
    for (size_t row = 0; row < spots; row++, out += types) {
        for (size_t edge = graph->starts[row]; edge < graph->starts[row + 1]; edge++)
            for (size_t type = 0; type < types; type++)
                out[type] += in[graph->neighbours[edge] * types + type];
        const float scale = 1 / (float)(1 + graph->starts[row + 1] - graph->starts[row]);
        for (size_t type = 0; type < types; type++)
            out[type] *= scale;
    }
}

static void take_roots(float *row, size_t types) {
    float total = 0;
    for (size_t type = 0; type < types; type++)
        total += row[type];
    for (size_t type = 0; type < types; type++)
        row[type] = sqrtf(row[type] / total);
}

llot_status surroundings_find(llot_store *handle, const llot_options *options, arena *arena,
                              surroundings *found, llot_error *error) {
    deconvolution shares;
    TRY(deconvolve_with_evidence(handle, options, arena, &shares, error));
    const dataset *dataset = &handle->dataset;
    const size_t spots = handle->coupling->spots, types = shares.types.levels.count;
    float *values = arena_alloc(arena, spots, types * sizeof(float)), *spare = shares.proportions;
    double *mean = NEW(arena, double, types);
    TRY(arena_check(arena, error));
    const bool patterned = is_patterned(dataset, &shares, mean);
    for (size_t spot = 0; spot < spots; spot++) {
        const float weight = shares.evidence[spot].counts > 0 ? 1 : EMPTY_WEIGHT;
        for (size_t type = 0; type < types; type++)
            values[dataset->row_of_spot[spot] * types + type] =
                weight * shares.proportions[spot * types + type];
    }
    for (int step = 0; step < (shares.of_single_cells ? CELL_STEPS : MIXTURE_STEPS); step++) {
        TRY(run_poll(&handle->run, error));
        float *averaged = spare;
        average_once(&dataset->graph, spots, types, values, averaged);
        spare = values;
        values = averaged;
    }
    arena_release(arena, spare);
    for (size_t row = 0; row < spots; row++)
        take_roots(values + row * types, types);
    *found = (surroundings){shares.types.levels, values, patterned};
    return LLOT_OK;
}
