#include "methods/entropic.h"

#include "coupling/coupling.h"

#include <math.h>

/* The rest of the precision is left for rounded costs and factors, and for summing in floats. */
#define ROUNDING_SHARE 0.92

/* Scales each of the spots' features by its regression slope, relative to the matching one. */
static llot_status feed_back_slopes(solver *solver, llot_error *error) {
    const dataset *data = solver->context.dataset;
    const embedding *map = &solver->parts.space.sides[SIDE_SPOTS];
    SCOPED_ARENA(scratch, solver->arena.budget);
    line *lines = NEW(&scratch, line, map->genes.count);
    TRY(arena_check(&scratch, error));
    const coupling unsmoothed = coupling_over(&solver->parts, data, 0);
    solver_stop_work(solver);
    TRY(coupling_regress(solver->context.run, &unsmoothed, lines, error));
    TRY(solver_start_work(solver, 0, error));
    for (size_t k = 0; k < map->genes.count; k++) {
        const double shrink = lines[k].slope / gene_spread(data, SIDE_CELLS, map->genes.shared[k]);
        map->scale[k] *= (float)(shrink / solver->shrink[k]);
        map->offset[k] *= (float)(shrink / solver->shrink[k]);
        solver->shrink[k] = shrink;
    }
    solver->embedded = false;
    return LLOT_OK;
}

/* At the optimum the dual value is <C, Pi> + lambda1 KL(Pi | a b'), with the marginal's price. */
static double objective(const solver *solver) {
    const problem *problem = &solver->parts.problem;
    double lengths = 0;
    for (size_t i = 0; i < problem->spots; i++)
        lengths += problem->spot_weight[i] * problem->spot_lengths[i];
    return solver->settings.choice.lambda1 * solver->sinkhorn.objective +
           lengths / solver->parts.space.unit;
}

llot_status entropic_run(solver *solver, llot_error *error) {
    while (solver->iteration < solver->settings.iterations) {
        TRY(solver_solve(solver, error));
        solver->marginal_error = solver->sinkhorn.error;
        if (solver->iteration + 1 < solver->settings.iterations && solver->settings.platform_map &&
            solver->parts.shape.groups == 0)
            TRY(feed_back_slopes(solver, error));
        TRY(solver_end_iteration(
            solver, json_pack("{so}", "objective", json_finite(objective(solver))), error));
    }
    return LLOT_OK;
}

typedef struct storing {
    solver *solver;
    generation to;
} storing;

static llot_status encode_panel(void *context, const task *task, llot_error *error) {
    const storing *job = context;
    solver *solver = job->solver;
    const coupling_parts *parts = &solver->parts;
    const problem *problem = &parts->problem;
    worker *worker = solver->workspace.workers[task->worker];
    slot *slot = solver->workspace.slots[task->slot];
    kernel_panel kernel;
    slot_clear(slot);
    TRY(kernel_source_get(&solver->sinkhorn.source, task, NULL, &kernel, error));
    gibbs_shares(&parts->gibbs, &kernel, slot->share);
    parts_density(parts, &kernel, block_length(problem->cells, PANEL_WIDTH, task->item),
                  parts->shape.smoothing, worker);
    for (size_t strip = 0; strip < problem->strips; strip++)
        TRY(encode_strip(job->to, problem, worker, task->item, strip,
                         worker->panel + strip_offset(problem, strip), NULL,
                         ROUNDING_SHARE * solver->settings.precision, slot, error));
    return LLOT_OK;
}

static llot_status store_panel(void *context, const task *task, llot_error *error) {
    const storing *job = context;
    const slot *slot = job->solver->workspace.slots[task->slot];
    job->solver->quantization_error += slot->tiles.error;
    job->solver->tile_bytes += (double)slot->bytes.size;
    return write_panel(job->to, &job->solver->parts.problem, task->item, slot, error);
}

llot_status entropic_store(solver *solver, database *output, llot_error *error) {
    storing job = {solver, {.file = output, .balanced = solver->parts.shape.balanced}};
    pass pass = solver_pass(solver, "storing tiles", &job);
    pass.map = encode_panel;
    pass.reduce = store_panel;
    database_write_behind(output);
    return pipeline_run(solver->context.run, &pass, error);
}
