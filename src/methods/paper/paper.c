#include "methods/paper/paper.h"

#include "coupling/laplacian.h"
#include "coupling/regression.h"
#include "methods/paper/generations.h"
#include "methods/paper/held.h"
#include "methods/paper/line_search.h"
#include "methods/paper/mixing.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

/* Rounding errors of different generations are independent, and so add in squares: this part of
 * the precision goes to the last generation, and as much to all the others together. */
#define GENERATION_SHARE 0.62

double working_precision(const settings *settings) {
    return GENERATION_SHARE * settings->precision / sqrt((double)settings->iterations);
}

static size_t paper_bytes(const dataset *dataset, size_t rank) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    return sizeof(float) *
               (spots * (regression_columns(rank) + 4) + dataset->sides[SIDE_CELLS].count) +
           64 * KIB;
}

static llot_status paper_allocate(solver *solver, llot_error *error) {
    arena *own = &solver->arena;
    const problem *problem = &solver->parts.problem;
    paper *paper = NEW(own, struct paper, 1);
    TRY(arena_check(own, error));
    const size_t columns = regression_columns(problem->rank);
    *paper = (struct paper){
        .brought = {columns, NEW(own, float, problem->spots *columns),
                    NEW(own, double, problem->spots)},
        .residual = NEW(own, double, problem->spots),
        .last_move = NEW(own, double, solver->parts.shape.genes),
        .size = generation_size_of(
            generation_bytes(&solver->settings, problem->spots, problem->cells), own->budget),
        .draws = solver->settings.sampled_regression ? NEW(own, uint32_t, problem->cells) : NULL,
    };

    operator_allocate(&paper->laplacian, &solver->context.dataset->graph, problem->spots, own);
    solver->costs.strength = 2 * solver->settings.choice.lambda2 / solver->settings.choice.lambda1;
    paper->next_costs = solver->costs;
    paper->next_costs.kept = NEW(own, unsigned char, problem->panels);
    paper->next_costs.laplacian = solver->costs.strength > 0 ? &paper->laplacian : NULL;
    TRY(arena_check(own, error));
    laplacian_fill(&paper->laplacian, solver->context.dataset);
    solver->paper = paper;
    return LLOT_OK;
}

static llot_status paper_keep_more(solver *solver, size_t room, llot_error *error) {
    const problem *problem = &solver->parts.problem;
    /* With no interval between checkpoints, every generation would be written anyway. */
    if (solver->paper->size == GENERATION_SMALL && held_bytes(problem) <= room &&
        solver->context.run->checkpoint_seconds > 0) {
        TRY(held_new(problem, &solver->arena, &solver->paper->held, error));
        room -= held_bytes(problem);
    }
    const size_t values =
        blocks_of(problem->spots, PANEL_WIDTH) * PANEL_WIDTH * solver->parts.shape.genes;
    if (values * sizeof(float) + KIB <= room)
        solver->spot_values.values = NEW(&solver->work, float, values);
    return arena_check(&solver->work, error);
}

static void paper_close(solver *solver) {
    generations_close(solver);
    database_close(solver->paper->next_costs.file);
}

static double scheduled_step(const solver *solver) {
    return (solver->settings.sampled_regression ? 0.05 : 0.5) / (double)(solver->iteration + 1);
}

/* <C, Pi>, from what the coupling brought to each spot. */
static double transport_cost(const solver *solver) {
    const problem *problem = &solver->parts.problem;
    const accumulator *brought = &solver->paper->brought;
    double cost = 0;
    for (size_t i = 0; i < problem->spots; i++) {
        const float *sums = brought->sums + i * brought->columns;
        const double cross =
            cblas_sdot((int)problem->rank, problem->spot_factors + i * problem->rank, 1, sums, 1);
        if (problem->spot_weight[i] > 0)
            cost += problem->spot_weight[i] *
                    (brought->mass[i] * problem->spot_lengths[i] - 2 * cross + sums[problem->rank]);
    }
    return cost / solver->parts.space.unit;
}

/* Moves a and b towards the regression. The potentials follow them smoothly, so how much this
 * move repeats the last one says how far the potentials will move again. */
static llot_status step_platform_map(solver *solver, llot_error *error) {
    const embedding *map = &solver->parts.space.sides[SIDE_SPOTS];
    SCOPED_ARENA(scratch, solver->arena.budget);
    line *lines = NEW(&scratch, line, map->genes.count);
    TRY(arena_check(&scratch, error));
    const regression request = {
        solver->context.dataset, map->genes, solver->paper->brought, map->rank, map->basis,
        &solver->spot_values};
    TRY(regress(solver->context.run, &request, lines, error));
    double *last = solver->paper->last_move, overlap = 0, last_size = 0;
    for (size_t k = 0; k < map->genes.count; k++) {
        const double move = scheduled_step(solver) * (lines[k].slope - map->scale[k]);
        map->scale[k] += (float)move;
        map->offset[k] += (float)(scheduled_step(solver) * (lines[k].intercept - map->offset[k]));
        /* Only slopes count: an intercept shifts every spot alike, which the cells absorb. */
        overlap += move * last[k];
        last_size += last[k] * last[k];
        last[k] = move;
    }
    solver->embedded = false;
    solver->momentum = last_size > 0 ? fmax(0, fmin(overlap / last_size, 1)) : 0;
    return LLOT_OK;
}

static llot_status finish_iteration(solver *solver, llot_error *error) {
    paper *paper = solver->paper;
    const problem *problem = &solver->parts.problem;
    const double gamma = paper->step, transport = transport_cost(solver);
    const double entropy = solver->settings.choice.lambda1 * solver->sums[SUM_ENTROPY];
    const double penalty = solver->settings.choice.lambda2 * solver->sums[SUM_PENALTY];
    if (solver->settings.platform_map && !(only_predicts(paper) && is_last_iteration(solver)))
        TRY(step_platform_map(solver, error));

    solver->marginal_error = 0;
    for (size_t i = 0; i < problem->spots; i++) {
        paper->residual[i] += gamma * (solver->sinkhorn.ratio[i] - 1 - paper->residual[i]);
        solver->marginal_error += problem->spot_weight[i] * fabs(paper->residual[i]);
    }
    const double uniform = solver->parts.mixture.uniform *= 1 - gamma;
    solver->quantization_error = hypot((1 - gamma) * solver->quantization_error,
                                       (1 - uniform) * solver->sums[SUM_QUANTIZATION]);
    solver->tile_bytes = solver->sums[SUM_BYTES];
    generations_advance(solver);
    const costs used = solver->costs;
    solver->costs = paper->next_costs;
    paper->next_costs.file = NULL;
    paper->next_costs.kept = used.kept;
    database_close(used.file);
    return solver_end_iteration(solver,
                                json_pack("{sf so so so so}", "step", gamma, "transport",
                                          json_finite(transport), "entropy", json_finite(entropy),
                                          "laplacian", json_finite(penalty), "objective",
                                          json_finite(transport + entropy + penalty)),
                                error);
}

static llot_status apply_step(solver *solver, llot_error *error) {
    const settings *settings = &solver->settings;
    const bool last = is_last_iteration(solver);
    if (!last)
        TRY(solver_renew_costs(solver, &solver->paper->next_costs, error));
    TRY(mix_coupling(solver,
                     last ? GENERATION_SHARE * settings->precision : working_precision(settings),
                     error));
    return finish_iteration(solver, error);
}

static llot_status iterate(solver *solver, llot_error *error) {
    paper *paper = solver->paper;
    const settings *settings = &solver->settings;
    /* The uniform start has no gradient unless the spots' weights differ. */
    const bool flat =
        solver->iteration == 0 && !solver->context.dataset->sides[SIDE_SPOTS].weighted;
    solver->costs.laplacian = flat ? NULL : paper->next_costs.laplacian;
    TRY(solver_solve(solver, error));
    if (solver->stage == STAGE_SEARCHING) {
        paper->step = scheduled_step(solver);
        if (settings->choice.lambda2 > PAPER_RANGE_TOP)
            TRY(search_step(solver, scheduled_step(solver), &paper->step, error));
        solver->stage = STAGE_APPLYING;
        solver->cursor = 0;
        memset(solver->sums, 0, sizeof solver->sums);
    }
    TRY(generations_begin(solver, error));
    /* Held tiles are overwritten in place, so until the step ends there is no coupling to save. */
    solver->context.run->unbroken = paper->next.held;
    const llot_status status = apply_step(solver, error);
    solver->context.run->unbroken = false;
    return status;
}

llot_status paper_run(solver *solver, llot_error *error) {
    TRY(generations_reopen(solver, error));

    while (solver->iteration < solver->settings.iterations) {
        TRY(iterate(solver, error));
        if (solver->paper->frugal)
            TRY(solver->saver.save(solver->saver.context, error));
    }
    return LLOT_OK;
}

static void paper_archive(archive *archive, solver *solver) {
    paper *paper = solver->paper;
    const size_t spots = solver->parts.problem.spots;
    archive_number(archive, "step", &paper->step);
    ARCHIVE_ARRAY(archive, "residual", paper->residual, spots);
    ARCHIVE_ARRAY(archive, "last-move", paper->last_move, solver->parts.shape.genes);
    if (solver->stage != STAGE_APPLYING)
        return;
    ARCHIVE_ARRAY(archive, "brought", paper->brought.sums, spots * paper->brought.columns);
    ARCHIVE_ARRAY(archive, "brought-mass", paper->brought.mass, spots);
}

const solver_method *method_for(const settings *settings) {
    static const solver_method paper = {working_precision, paper_bytes,   paper_allocate,
                                        paper_keep_more,   paper_archive, paper_close};
    return is_paper(settings) ? &paper : NULL;
}
