#include "solver/solution.h"

#include "solver/fixed_factors.h"
#include "solver/laplacian.h"

/* Bringing very few genes to length 1 would throw away most of what they say. */
#define FEWEST_GENES_FOR_COSINE 8

shape shape_for(const settings *settings, const dataset *dataset, size_t genes) {
    const size_t rank = settings_rank(settings, genes);
    return (shape){
        .genes = genes,
        .rank = rank,
        .tile_rows =
            tile_rows_for(dataset->sides[SIDE_SPOTS].count, dataset->sides[SIDE_CELLS].count),
        .smoothing = settings->choice.smoothing,
        .paper = settings->paper,
        .cosine = settings->cosine && genes >= FEWEST_GENES_FOR_COSINE,
        .balanced = settings->rho == 0,
    };
}

void shape_archive(archive *archive, shape *shape) {
    archive_count(archive, "genes", &shape->genes);
    archive_count(archive, "rank", &shape->rank);
    archive_count(archive, "tile_rows", &shape->tile_rows);
    archive_count(archive, "smoothing", &shape->smoothing);
    archive_flag(archive, "paper", &shape->paper);
    archive_flag(archive, "cosine", &shape->cosine);
    archive_flag(archive, "balanced", &shape->balanced);
}

void solution_init(solution *solution, shape shape, const kernels *kernels, const dataset *dataset,
                   arena *arena) {
    *solution = (struct solution){.shape = shape,
                                  .mixture = {{.balanced = shape.balanced}, shape.paper ? 1 : 0}};
    problem_init(&solution->problem, kernels, dataset, shape.rank, shape.tile_rows, arena);
}

void solution_allocate(solution *solution, const dataset *dataset, uint32_t *genes, arena *arena) {
    const shape shape = solution->shape;
    problem *problem = &solution->problem;
    model_allocate(&solution->model, problem->kernels, (gene_set){shape.genes, genes}, shape.rank,
                   shape.cosine, arena);
    problem->spot_factors = NEW(arena, float, problem->spots *shape.rank);
    problem->spot_lengths = NEW(arena, float, problem->spots);
    gibbs_allocate(&solution->plan, problem, arena);
    if (shape.smoothing > 0)
        operator_allocate(&solution->smoother, dataset, arena);
}

size_t solution_bytes(shape shape, const dataset *dataset) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    return sizeof(float) * (spots * (shape.rank + 9) + shape.genes * (shape.rank + 9) +
                            2 * dataset->graph.starts[spots]);
}

void solution_archive(archive *archive, solution *solution) {
    const problem *problem = &solution->problem;
    model_archive(archive, &solution->model);
    gibbs_archive(archive, &solution->plan);
    archive_number(archive, "uniform", &solution->mixture.uniform);
    ARCHIVE_ARRAY(archive, "spot-factors", problem->spot_factors, problem->spots * problem->rank);
    ARCHIVE_ARRAY(archive, "spot-lengths", problem->spot_lengths, problem->spots);
    if (solution->shape.smoothing > 0)
        ARCHIVE_ARRAY(archive, "smoother", solution->smoother.values,
                      solution->smoother.starts[problem->spots]);
    if (!archive->saving)
        fixed_factors_update(problem);
}

void solution_density(const solution *solution, const kernel_panel *kernel, size_t width,
                      size_t smoothing, worker *worker) {
    const problem *problem = &solution->problem;
    /* Each step moves to the other panel; start so that the last one ends in the first. */
    float *density = smoothing % 2 ? worker->spare : worker->panel;
    for (size_t strip = 0; strip < problem->strips; strip++)
        gibbs_density(&solution->plan, kernel, width, strip,
                      density + strip_offset(problem, strip));
    for (size_t step = 0; step < smoothing; step++) {
        float *smoother = density == worker->panel ? worker->spare : worker->panel;
        problem->kernels->sparse_product(&solution->smoother, 0, problem->spots, density, smoother);
        density = smoother;
    }
}
