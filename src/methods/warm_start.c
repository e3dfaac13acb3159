#include "methods/warm_start.h"

#include "transport/fixed_point.h"

#include <math.h>
#include <string.h>

/* Below this lambda1, a first solve works its way down through couplings that are twice as flat. */
#define ANNEAL_BELOW 0.012
#define ROUGH_TOLERANCE 1e-2
#define ROUGH_PASSES 40

static void set_lambda1(gibbs *gibbs, const solver *solver, double lambda1) {
    gibbs->sharpness = 2 / (lambda1 * solver->parts.space.unit);
    gibbs->softness = cell_softness(&solver->settings, lambda1);
}

static llot_status solve_roughly(const solver *solver, sinkhorn *level, llot_error *error) {
    const solve_limits request = {.tolerance = ROUGH_TOLERANCE, .max_passes = ROUGH_PASSES};
    /* The costs' tiles and the trace belong to the real solve. */
    costs *const costs = level->source.costs;
    json_t *const trace = level->trace;
    level->source.costs = NULL;
    level->trace = NULL;
    sinkhorn_begin(level, true);
    const llot_status status = sinkhorn_solve(solver->context.run, level, &request, error);
    level->source.costs = costs;
    level->trace = trace;
    return status;
}

/* Potentials are costs over lambda1, so they grow as it shrinks. */
static void multiply(double *values, size_t count, double factor) {
    for (size_t i = 0; i < count; i++)
        values[i] *= factor;
}

static llot_status cold_start(const solver *solver, sinkhorn *level, llot_error *error) {
    gibbs *gibbs = level->source.gibbs;
    const problem *problem = gibbs->problem;
    int halvings = (int)fmax(0, ceil(log2(ANNEAL_BELOW / solver->settings.choice.lambda1)));
    set_lambda1(gibbs, solver, ldexp(solver->settings.choice.lambda1, halvings));
    for (size_t i = 0; i < problem->spots; i++) {
        double length = 0;
        for (size_t k = i * problem->rank; k < (i + 1) * problem->rank; k++)
            length += (double)problem->spot_factors[k] * problem->spot_factors[k];
        level->potential[i] = -gibbs->sharpness / 2 * length;
    }
    while (halvings > 0) {
        TRY(solve_roughly(solver, level, error));
        multiply(level->potential, problem->spots, 2);
        set_lambda1(gibbs, solver, ldexp(solver->settings.choice.lambda1, --halvings));
    }
    return LLOT_OK;
}

/* A finished solve has measured one more step than it took. */
static double settled(const sinkhorn *last, size_t spot) {
    return last->potential[spot] - log(fmax(last->ratio[spot], 1e-20));
}

llot_status warm_start(solver *solver, llot_error *error) {
    coupling_parts *parts = &solver->parts;
    const problem *problem = &parts->problem;
    sinkhorn *fine = &solver->sinkhorn;
    const double old_sharpness = parts->gibbs.sharpness;
    const bool from_model = parts->model && (parts->shape.groups > 0 || parts->model->sampled);
    if (!solver->embedded && from_model) {
        TRY(parts_take_factors(parts, error));
    } else if (!solver->embedded) {
        TRY(embed_spots(solver->context.run, solver->context.dataset,
                        &parts->space.sides[SIDE_SPOTS], &solver->spot_values,
                        problem->spot_factors, problem->spot_lengths, error));
        fixed_point_update(problem);
    }
    solver->embedded = true;
    set_lambda1(&parts->gibbs, solver, solver->settings.choice.lambda1);

    if (solver->iteration == 0 && from_model && parts->model->lambda1 >= ANNEAL_BELOW) {
        for (size_t i = 0; i < problem->spots; i++)
            fine->potential[i] = parts->gibbs.bias[i];
        return LLOT_OK;
    }
    if (solver->iteration == 0)
        return cold_start(solver, fine, error);
    for (size_t i = 0; i < problem->spots; i++) {
        const double last = settled(fine, i) * parts->gibbs.sharpness / old_sharpness;
        fine->potential[i] = last + solver->momentum * (last - solver->earlier_potential[i]);
        solver->earlier_potential[i] = last;
    }
    return LLOT_OK;
}
