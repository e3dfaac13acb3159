#include "methods/solver.h"

#include "base/platform.h"

#include "coupling/laplacian.h"
#include "methods/warm_start.h"
#include "transport/fixed_point.h"

#include <math.h>
#include <string.h>

/* Unless the user names a budget, kept kernels get no more than this; see keep_what_fits. */
#define MODEST_CACHE (256 * MIB)

/* From this lambda1 on, even a cold start is usually near enough for a sketch to help. */
#define FLAT_FROM 0.04

double bytes_per_entry(double precision) {
    return precision > 0 ? (log2(1 / precision) + 2) / 8 : 3.7;
}

/* Of a slot: a panel of the coupling at its finest, and one of costs. */
static double slot_bytes_per_entry(const settings *settings, const solver_method *method,
                                   size_t rank, cost_policy policy) {
    const double coupling =
        bytes_per_entry(method ? method->working_precision(settings) : settings->precision);
    const double costs = policy == COSTS_RECOMPUTE ? 0 : settings->precision > 0 ? 2.5 : 3.7;
    return is_paper(settings) ? coupling + costs
                              : fmax(coupling, costs_are_whole(policy, rank) ? costs : 0);
}

shape shape_for(const settings *settings, const dataset *dataset, size_t genes) {
    return (shape){
        .genes = genes,
        .rank = settings_rank(settings, genes),
        .groups = settings->groups,
        .tile_rows =
            tile_rows_for(dataset->sides[SIDE_SPOTS].count, dataset->sides[SIDE_CELLS].count),
        .smoothing = settings->choice.smoothing,
        .paper = is_paper(settings),
        .cosine = settings->cosine && genes >= FEWEST_GENES_FOR_COSINE,
        .balanced = cell_softness(settings, 1) == 0,
    };
}

/* |U| |W|, relative to factors without groups. A spot's potentials for the groups have a standard
 * deviation of about 6, and enter its factors times lambda1. */
static double usual_lengths(shape shape, double lambda1) {
    return shape.groups > 0 ? sqrt(2 + 2 * (double)shape.groups * pow(6 * lambda1, 2)) : 1;
}

/* Makes `problem` one of so many cells, with weights and factors in memory. */
static void hold_cells(problem *problem, size_t cells, arena *arena) {
    problem->cells = cells;
    problem->panels = blocks_of(cells, PANEL_WIDTH);
    problem->cell_weight = problem->held_weight = NEW(arena, double, cells);
    problem->cell_factors = NEW(arena, float, problem->panels *PANEL_WIDTH * problem->rank);
}

llot_status solver_new(context context, const settings *settings, const solver_method *method,
                       gene_set genes, size_t sample_cells, cost_policy policy, solver **made,
                       llot_error *error) {
    SCOPED_SOLVER(fresh);
    fresh = arena_new_owner(&context.run->budget, sizeof *fresh, error);
    if (!fresh)
        return LLOT_ERROR_RESOURCES;
    arena *own = &fresh->arena;
    coupling_parts *parts = &fresh->parts;
    fresh->work.budget = own->budget;
    fresh->method = method;
    fresh->context = context;
    fresh->settings = *settings;
    fresh->converged = true;
    fresh->quiet = sample_cells > 0;
    fresh->clock = platform_seconds();
    parts_init(parts, shape_for(settings, context.dataset, genes.count), context.kernels,
               context.dataset, own);
    parts_allocate(parts, genes.shared);
    if (sample_cells > 0)
        hold_cells(&parts->problem, sample_cells, own);
    sinkhorn_allocate(&fresh->sinkhorn, &parts->gibbs, &fresh->workspace, own);
    fresh->earlier_potential = NEW(own, double, parts->problem.spots);
    fresh->shrink = NEW(own, double, genes.count);
    fresh->costs = (costs){
        .policy = policy,
        .step = logit_step(settings),
        .mixture = &parts->mixture,
        .kept = NEW(own, unsigned char, parts->problem.panels),
    };
    if (fixed_point_suits(context.kernels, parts->problem.rank,
                          settings->choice.lambda1 /
                              usual_lengths(parts->shape, settings->choice.lambda1),
                          fresh->costs.step))
        fixed_point_allocate(&parts->problem, own);
    TRY(arena_check(own, error));
    for (size_t k = 0; k < genes.count; k++)
        fresh->shrink[k] = 1;
    if (is_paper(settings) || costs_are_whole(policy, parts->problem.rank))
        fresh->sinkhorn.source.costs = &fresh->costs;
    if (method)
        TRY(method->allocate(fresh, error));
    fresh->history = json_array();
    fresh->sinkhorn.trace = fresh->trace = json_array();
    if (!fresh->history || !fresh->trace)
        return FAIL_MEMORY(error);
    *made = fresh;
    fresh = NULL;
    return LLOT_OK;
}

void solver_free(solver *solver) {
    if (!solver)
        return;
    if (solver->paper)
        solver->method->close(solver);
    solver_stop_work(solver);
    json_decref(solver->history);
    json_decref(solver->trace);
    arena_free(&solver->arena);
}

/* What the short steps between passes allocate for themselves. */
static size_t passing_bytes(const dataset *dataset, size_t genes) {
    return scan_bytes(dataset, genes) +
           sketch_step_bytes(dataset->sides[SIDE_SPOTS].count, dataset->sides[SIDE_CELLS].count) +
           MIB;
}

size_t solver_bytes(const dataset *dataset, const settings *settings, const solver_method *method,
                    size_t genes, cost_policy policy) {
    const shape shape = shape_for(settings, dataset, genes);
    const size_t spots = dataset->sides[SIDE_SPOTS].count, rank = factor_count(shape);
    const problem outline = {.spots = spots,
                             .rank = rank,
                             .tile_rows = shape.tile_rows,
                             .strips = blocks_of(spots, shape.tile_rows)};
    return parts_bytes(shape, dataset) + fixed_point_bytes(spots, rank) +
           sinkhorn_bytes(spots, dataset->sides[SIDE_CELLS].count) + spots * sizeof(double) +
           SAMPLE_LIMIT * (shape.rank + 2) * sizeof(float) +
           (method ? method->bytes(dataset, shape.rank) : 0) +
           workspace_bytes(&outline, slot_bytes_per_entry(settings, method, rank, policy)) +
           passing_bytes(dataset, genes);
}

typedef struct holding {
    const embedding *embedding;
    const sample *sample;
    const problem *problem;
    float *values; /* A block for each worker. */
} holding;

static llot_status embed_held_panel(void *context, const task *task, llot_error *error) {
    (void)error;
    const holding *job = context;
    const gene_set genes = job->embedding->genes;
    float *values = job->values + task->worker * PANEL_WIDTH * genes.count;
    sample_block(job->sample, job->problem->cells, task->item, genes, values);
    embedding_apply(job->embedding, values,
                    job->problem->cell_factors + task->item * PANEL_WIDTH * job->problem->rank,
                    NULL);
    return LLOT_OK;
}

static llot_status embed_held_cells(run *run, const embedding *embedding, const sample *sample,
                                    const problem *problem, llot_error *error) {
    double total = 0;
    for (size_t j = 0; j < problem->cells; j++)
        total += problem->held_weight[j] = sample->weight[sample_row(sample, problem->cells, j)];
    for (size_t j = 0; j < problem->cells; j++)
        problem->held_weight[j] /= total;
    SCOPED_ARENA(scratch, &run->budget);
    const size_t block = PANEL_WIDTH * embedding->genes.count;
    const size_t workers = pipeline_workers(run, block * sizeof(float), 0);
    holding job = {embedding, sample, problem, NEW(&scratch, float, workers *block)};
    TRY(arena_check(&scratch, error));
    const pass pass = {
        .items = problem->panels, .workers = workers, .context = &job, .map = embed_held_panel};
    return pipeline_run(run, &pass, error);
}

llot_status solver_prepare(solver *solver, const sample samples[2], llot_error *error) {
    const context context = solver->context;
    coupling_parts *parts = &solver->parts;
    const embedding *cells = &parts->space.sides[SIDE_CELLS];
    if (parts->model)
        common_space_copy(&parts->space, &parts->model->space);
    else
        TRY(common_space_start(context.run, &parts->space, context.dataset,
                               is_paper(&solver->settings), solver->settings.platform_map, samples,
                               error));
    if (parts->shape.smoothing > 0)
        TRY(smoother_fill(context.run, &parts->smoother, context.dataset, context.kernels,
                          cells->genes, parts->shape.cosine, &samples[SIDE_SPOTS], error));
    const problem *held = &parts->problem;
    return held->cell_factors
               ? embed_held_cells(context.run, cells, &samples[SIDE_CELLS], held, error)
               : LLOT_OK;
}

/* A quarter of the budget is left to the system's file cache, which a control group counts too.
 * The paper's method passes over its kernels often enough to repay keeping them all. */
static llot_status keep_what_fits(solver *solver, size_t headroom, llot_error *error) {
    const run *run = solver->context.run;
    const problem *problem = &solver->parts.problem;
    const size_t spare = budget_spare(&run->budget);
    const size_t all = problem->panels * kept_panel_bytes(problem);
    const size_t room = spare - smaller(spare, larger(headroom, run->budget.limit / 4));
    if (!solver->paper || all > room)
        return kernel_source_keep(&solver->sinkhorn.source,
                                  run->memory_given ? room : smaller(room, MODEST_CACHE),
                                  &solver->work, error);
    TRY(kernel_source_keep(&solver->sinkhorn.source, all, &solver->work, error));
    return solver->method->keep_more(solver, room - all, error);
}

llot_status solver_start_work(solver *solver, size_t headroom, llot_error *error) {
    run *run = solver->context.run;
    const problem *problem = &solver->parts.problem;
    const size_t passing = passing_bytes(solver->context.dataset, solver->parts.shape.genes);
    TRY(workspace_init(&solver->workspace, run, problem,
                       slot_bytes_per_entry(&solver->settings, solver->method, problem->rank,
                                            solver->costs.policy),
                       headroom + passing, &solver->work, error));
    TRY(keep_what_fits(solver, headroom + run->threads * passing, error));
    return solver_renew_costs(solver, &solver->costs, error);
}

void solver_stop_work(solver *solver) {
    database_close(solver->costs.file);
    solver->costs.file = NULL;
    solver->spot_values = (scan_cache){0};
    arena_free(&solver->work);
}

llot_status solver_renew_costs(solver *solver, costs *costs, llot_error *error) {
    database_close(costs->file);
    costs->file = NULL;
    memset(costs->kept, 0, solver->parts.problem.panels);
    const kernel_source *source = &solver->sinkhorn.source;
    const bool all_kept = source->kept_count == solver->parts.problem.panels;
    if (!source->costs || costs->policy == COSTS_RECOMPUTE ||
        (costs->policy == COSTS_AUTO && all_kept))
        return LLOT_OK;
    return store_open_unnamed(solver->context.store, &costs->file, error);
}

llot_status solver_solve(solver *solver, llot_error *error) {
    if (solver->stage == STAGE_START) {
        TRY(warm_start(solver, error));
        sinkhorn_begin(&solver->sinkhorn, solver->iteration > 0
                                              ? solver->sinkhorn.passes > 1
                                              : solver->settings.choice.lambda1 >= FLAT_FROM);
        solver->stage = STAGE_SOLVING;
    }
    if (solver->stage != STAGE_SOLVING)
        return LLOT_OK;
    const solve_limits request = {solver->quiet ? NULL : "solving", solver->settings.tolerance,
                                  solver->settings.max_passes, solver->saver};
    TRY(sinkhorn_solve(solver->context.run, &solver->sinkhorn, &request, error));
    solver->passes += solver->sinkhorn.passes;
    solver->converged &= solver->sinkhorn.error <= request.tolerance;
    if (solver->costs.file)
        solver->cost_bytes =
            fmax(solver->cost_bytes, (double)database_file_size(solver->costs.file));
    solver->stage = STAGE_SEARCHING;
    solver->cursor = 0;
    memset(solver->sums, 0, sizeof solver->sums);
    return LLOT_OK;
}

static llot_status save(void *context, llot_error *error) {
    const saver saver = (*(solver **)context)->saver;
    return saver.save(saver.context, error);
}

pass solver_pass(solver *solver, const char *phase, void *context) {
    pass pass = panel_pass(&solver->workspace, &solver->parts.problem, solver->quiet ? NULL : phase,
                           context);
    pass.cursor = &solver->cursor;
    pass.checkpoint = solver->saver.save ? save : NULL;
    return pass;
}

static void count_time(solver *solver) {
    const double now = platform_seconds();
    solver->iteration_seconds += now - solver->clock;
    solver->clock = now;
}

llot_status solver_end_iteration(solver *solver, json_t *terms, llot_error *error) {
    count_time(solver);
    SCOPED_JSON(extra, terms);
    SCOPED_JSON(entry, json_pack("{sI sI sf sf}", "iteration", (json_int_t)solver->iteration + 1,
                                 "passes", (json_int_t)solver->sinkhorn.passes, "marginal_error",
                                 solver->sinkhorn.error, "seconds", solver->iteration_seconds));
    if (json_object_update(entry, extra) != 0)
        return FAIL_MEMORY(error);
    TRY(json_push(solver->history, json_incref(entry), error));
    solver->iteration++;
    solver->stage = STAGE_START;
    solver->iteration_seconds = 0;
    return LLOT_OK;
}

void solver_archive(archive *archive, solver *solver) {
    const size_t spots = solver->parts.problem.spots;
    count_time(solver);
    archive_count(archive, "stage", &solver->stage);
    archive_count(archive, "cursor", &solver->cursor);
    archive_count(archive, "passes", &solver->passes);
    archive_flag(archive, "converged", &solver->converged);
    archive_number(archive, "marginal_error", &solver->marginal_error);
    archive_number(archive, "quantization_error", &solver->quantization_error);
    archive_number(archive, "tile_bytes", &solver->tile_bytes);
    archive_number(archive, "cost_bytes", &solver->cost_bytes);
    archive_number(archive, "momentum", &solver->momentum);
    archive_number(archive, "iteration_seconds", &solver->iteration_seconds);
    archive_bytes(archive, "sums", solver->sums, sizeof solver->sums);
    ARCHIVE_ARRAY(archive, "earlier-potential", solver->earlier_potential, spots);
    ARCHIVE_ARRAY(archive, "shrink", solver->shrink, solver->parts.shape.genes);
    sinkhorn_archive(archive, &solver->sinkhorn);
    if (solver->paper)
        solver->method->archive(archive, solver);
}
