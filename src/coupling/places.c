/* The model's places, as a coupling that is recomputed from factors. */
#include "model/places.h"

#include "coupling/coupling.h"

/* No step leads to or from an empty spot. Each row of `step` starts with its diagonal. */
static void close_empty_spots(const float *bias, size_t spots, const sparse_rows *step) {
    for (size_t row = 0; row < spots; row++) {
        for (size_t at = step->starts[row] + 1; at < step->starts[row + 1]; at++) {
            if (bias[row] != EMPTY_BIAS && bias[step->columns[at]] != EMPTY_BIAS)
                continue;
            step->values[step->starts[row]] += step->values[at];
            step->values[at] = 0;
        }
    }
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
    if (shape.smoothing > 0) {
        TRY(places_fill_step(arena->budget, &coupling->dataset->graph, coupling->spots,
                             parts->problem.spot_weight, &parts->smoother, error));
        close_empty_spots(parts->gibbs.bias, coupling->spots, &parts->smoother);
    }
    *made = coupling_over(parts, coupling->dataset, shape.smoothing);
    *places = made;
    return LLOT_OK;
}
