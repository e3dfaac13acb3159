#include "dataset/diffusion.h"

#include "base/median.h"
#include "base/numbers.h"

#include <math.h>

/* Medians are taken over at most so many values. */
#define MEDIAN_SAMPLE MIB

static llot_status typical(budget *budget, const float *values, size_t count, double *median,
                           llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const size_t taken = smaller(count, MEDIAN_SAMPLE);
    double *some = NEW(&scratch, double, taken);
    TRY(arena_check(&scratch, error));
    size_t finite = 0;
    for (size_t k = 0; k < taken; k++)
        finite += isfinite(some[finite] = values[k * count / taken]) != 0;
    return median_of(budget, some, finite, median, error);
}

llot_status diffusion_from_gaps(budget *budget, const graph *graph, size_t spots,
                                const double *weight, double narrowness, float *gaps,
                                llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    float *degree = NEW(&scratch, float, spots);
    TRY(arena_check(&scratch, error));
    double typical_gap, typical_degree;
    TRY(typical(budget, gaps, graph->starts[spots], &typical_gap, error));
    const float rate = (float)(narrowness / fmax(typical_gap, 1e-12));
    for (size_t i = 0; i < spots; i++)
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++)
            degree[i] += gaps[edge] = graph->weights[edge] * expf(-rate * gaps[edge]);
    TRY(typical(budget, degree, spots, &typical_degree, error));

    /* Metropolis-Hastings: a move to a lighter spot is accepted in the ratio of their weights. */
    for (size_t i = 0; i < spots; i++) {
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++) {
            const size_t j = graph->neighbours[edge];
            const double accepted = weight[j] < weight[i] ? weight[j] / weight[i] : 1;
            const double busier = degree[i] > degree[j] ? degree[i] : degree[j];
            gaps[edge] = (float)(accepted * gaps[edge] / (typical_degree / 4 + busier + 1e-300));
        }
    }
    return LLOT_OK;
}

static inline void diffuse_rows(const graph *graph, const float *moves, size_t first, size_t count,
                                size_t width, const float *restrict in, float *restrict out) {
    for (size_t i = first; i < first + count; i++) {
        const float *own = in + i * width;
        float *row = out + i * width;
        for (size_t k = 0; k < width; k++)
            row[k] = own[k];
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++) {
            const float *other = in + graph->neighbours[edge] * width;
            for (size_t k = 0; k < width; k++)
                row[k] += moves[edge] * (other[k] - own[k]);
        }
    }
}

void diffuse(const graph *graph, const float *moves, size_t first, size_t count, size_t width,
             const float *restrict in, float *restrict out) {
    if (width == PANEL_WIDTH) /* Compiled apart, the usual widths keep a row in registers. */
        diffuse_rows(graph, moves, first, count, PANEL_WIDTH, in, out);
    else if (width == 1)
        diffuse_rows(graph, moves, first, count, 1, in, out);
    else
        diffuse_rows(graph, moves, first, count, width, in, out);
}

void operator_allocate(sparse_rows *matrix, const graph *graph, size_t spots, arena *arena) {
    const size_t entries = graph->starts[spots] + spots;
    *matrix = (sparse_rows){NEW(arena, size_t, spots + 1), NEW(arena, uint32_t, entries),
                            NEW(arena, float, entries)};
    if (!matrix->starts || !matrix->columns)
        return;
    for (size_t i = 0, at = 0; i < spots; matrix->starts[++i] = at) {
        matrix->columns[at++] = (uint32_t)i;
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++)
            matrix->columns[at++] = graph->neighbours[edge];
    }
}

void step_fill(sparse_rows *matrix, const graph *graph, size_t spots, const float *moves) {
    for (size_t i = 0; i < spots; i++) {
        double stay = 1;
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++)
            stay -= matrix->values[entry_of(i, edge)] = moves[edge];
        matrix->values[matrix->starts[i]] = (float)fmax(stay, 0);
    }
}
