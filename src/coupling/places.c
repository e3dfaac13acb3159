/* The model's places, as a coupling that is recomputed from factors. */
#include "model/places.h"

#include "coupling/coupling.h"
#include "coupling/laplacian.h"

static llot_status fill_smoother(coupling_parts *parts, llot_error *error) {
    SCOPED_ARENA(scratch, parts->arena->budget);
    const graph *graph = &parts->dataset->graph;
    const problem *problem = &parts->problem;
    float *moves = NEW(&scratch, float, graph->starts[problem->spots]);
    TRY(arena_check(&scratch, error));
    TRY(places_fill_moves(scratch.budget, graph, problem->spots, problem->spot_weight, moves,
                          error));
    step_fill(&parts->smoother, graph, problem->spots, moves);
    return LLOT_OK;
}

llot_status coupling_places(run *run, const coupling *coupling, arena *arena,
                            const struct coupling **places, llot_error *error) {
    *places = coupling;
    if (!coupling_has_groups(coupling))
        return LLOT_OK;
    coupling_parts *parts = NEW(arena, coupling_parts, 1);
    struct coupling *made = NEW(arena, struct coupling, 1);
    TRY(arena_check(arena, error));
    shape shape = coupling->parts->shape;
    shape.smoothing = (size_t)coupling->model->places.weights.smoothing;
    parts_init(parts, shape, coupling->parts->problem.kernels, coupling->dataset, arena);
    parts->model = coupling->model;
    parts->of_places = true;
    parts->problem.cell_weight = coupling->parts->problem.cell_weight;
    parts_allocate(parts, coupling->genes);
    TRY(arena_check(arena, error));
    TRY(places_fill_factors(run, parts->model, parts->problem.spot_factors, parts->gibbs.bias,
                            error));
    for (size_t row = 0; row < coupling->spots; row++)
        parts->gibbs.scale[row] = 1;
    parts->gibbs.sharpness = 1;
    gibbs_update_weights(&parts->gibbs);
    if (shape.smoothing > 0)
        TRY(fill_smoother(parts, error));
    *made = coupling_over(parts, coupling->dataset, shape.smoothing);
    *places = made;
    return LLOT_OK;
}
