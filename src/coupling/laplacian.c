#include "coupling/laplacian.h"

#include <math.h>

#define EDGE_COMPONENTS ((size_t)20)

void laplacian_fill(sparse_rows *matrix, const dataset *dataset) {
    const graph *graph = &dataset->graph;
    const double *weight = dataset->sides[SIDE_SPOTS].weight;
    for (size_t i = 0; i < dataset->sides[SIDE_SPOTS].count; i++) {
        double degree = 0;
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++) {
            matrix->values[entry_of(i, edge)] =
                (float)(-graph->weights[edge] * weight[graph->neighbours[edge]]);
            degree += graph->weights[edge];
        }
        matrix->values[matrix->starts[i]] = (float)(degree * weight[i]);
    }
}

/* The squared distance along each edge, between the spots' leading components. */
static llot_status measure_gaps(run *run, const dataset *dataset, embedding profile,
                                const sample *spots, float *gaps, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t count = dataset->sides[SIDE_SPOTS].count, rank = profile.rank;
    embedding_allocate(&profile, &scratch);
    profile.basis =
        rank < profile.genes.count ? NEW(&scratch, float, rank *profile.genes.count) : NULL;
    float *points = NEW(&scratch, float, count *rank);
    TRY(arena_check(&scratch, error));
    TRY(embedding_standardize(&profile, dataset, SIDE_SPOTS, spots, &run->budget, error));
    if (profile.basis)
        TRY(embedding_learn_basis(run, &profile, spots, false, error));
    TRY(embed_spots(run, dataset, &profile, NULL, points, NULL, error));
    const graph *graph = &dataset->graph;
    for (size_t i = 0; i < count; i++) {
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++) {
            const float *here = points + i * rank, *there = points + graph->neighbours[edge] * rank;
            for (size_t k = 0; k < rank; k++)
                gaps[edge] += (here[k] - there[k]) * (here[k] - there[k]);
        }
    }
    return LLOT_OK;
}

llot_status smoother_fill(run *run, sparse_rows *matrix, const dataset *dataset,
                          const kernels *kernels, gene_set genes, bool squash, const sample *spots,
                          llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const graph *graph = &dataset->graph;
    const size_t count = dataset->sides[SIDE_SPOTS].count, edges = graph->starts[count];
    float *moves = NEW(&scratch, float, edges);
    TRY(arena_check(&scratch, error));
    const embedding profile = {.kernels = kernels,
                               .genes = genes,
                               .squash = squash,
                               .rank = smaller(EDGE_COMPONENTS, genes.count)};
    TRY(measure_gaps(run, dataset, profile, spots, moves, error));
    TRY(diffusion_from_gaps(&run->budget, graph, count, dataset->sides[SIDE_SPOTS].weight,
                            squash ? 2 : 1, moves, error));
    step_fill(matrix, graph, count, moves);
    return LLOT_OK;
}
