#include "coupling/parts.h"

#include "coupling/laplacian.h"
#include "model/potentials.h"
#include "transport/fixed_point.h"

#include <string.h>

void shape_archive(archive *archive, shape *shape) {
    archive_count(archive, "genes", &shape->genes);
    archive_count(archive, "rank", &shape->rank);
    archive_count(archive, "tile_rows", &shape->tile_rows);
    archive_count(archive, "smoothing", &shape->smoothing);
    archive_flag(archive, "paper", &shape->paper);
    archive_flag(archive, "cosine", &shape->cosine);
    archive_flag(archive, "balanced", &shape->balanced);
}

void parts_init(coupling_parts *parts, shape shape, const kernels *kernels, const dataset *dataset,
                arena *arena) {
    *parts =
        (struct coupling_parts){.arena = arena,
                                .dataset = dataset,
                                .shape = shape,
                                .mixture = {{.balanced = shape.balanced}, shape.paper ? 1 : 0}};
    problem_init(&parts->problem, kernels, dataset, factor_count(shape), shape.tile_rows, arena);
}

void parts_adopt(coupling_parts *parts, model *model) {
    parts->model = model;
    if (model->shape.groups > 0)
        parts->problem.cell_weight = cell_shares(model, parts->arena);
    else if (!parts->shape.balanced)
        parts->problem.cell_weight = cell_priors(model, parts->arena);
}

static void allocate_space(coupling_parts *parts, uint32_t *genes) {
    const shape shape = parts->shape;
    common_space_allocate(&parts->space, parts->problem.kernels, (gene_set){shape.genes, genes},
                          shape.rank, shape.cosine, parts->arena);
}

void parts_allocate(coupling_parts *parts, uint32_t *genes) {
    const shape shape = parts->shape;
    problem *problem = &parts->problem;
    arena *arena = parts->arena;
    if (!parts->space.sides[SIDE_SPOTS].centre)
        allocate_space(parts, genes);
    problem->spot_factors = NEW(arena, float, problem->spots * problem->rank);
    problem->spot_lengths = NEW(arena, float, problem->spots);
    gibbs_allocate(&parts->gibbs, problem, arena);
    if (shape.smoothing > 0)
        operator_allocate(&parts->smoother, &parts->dataset->graph, problem->spots, arena);
}

size_t parts_bytes(shape shape, const dataset *dataset) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    return sizeof(float) * (spots * (factor_count(shape) + shape.groups / 2 + 9) +
                            shape.genes * (shape.rank + 9) + 2 * dataset->graph.starts[spots]);
}

void parts_archive(archive *archive, coupling_parts *parts) {
    const problem *problem = &parts->problem;
    common_space_archive(archive, &parts->space);
    gibbs_archive(archive, &parts->gibbs);
    archive_number(archive, "uniform", &parts->mixture.uniform);
    ARCHIVE_ARRAY(archive, "spot-factors", problem->spot_factors, problem->spots * problem->rank);
    ARCHIVE_ARRAY(archive, "spot-lengths", problem->spot_lengths, problem->spots);
    if (parts->shape.smoothing > 0)
        ARCHIVE_ARRAY(archive, "smoother", parts->smoother.values,
                      parts->smoother.starts[problem->spots]);
    if (!archive->saving)
        fixed_point_update(problem);
}

llot_status parts_read_space(coupling_parts *parts, llot_error *error) {
    if (!parts->unread)
        return LLOT_OK;
    if (!parts->space.sides[SIDE_SPOTS].centre)
        allocate_space(parts, NULL);
    TRY(arena_check(parts->arena, error));
    archive from = *parts->unread;
    from.error = error;
    if (parts->sampled)
        common_space_copy(&parts->space, &parts->model->space);
    else
        common_space_archive(&from, &parts->space);
    return from.status;
}

llot_status parts_take_factors(coupling_parts *parts, llot_error *error) {
    /* A cell's 1 for its group doubles its squared length, so this keeps the cost a cosine's. */
    for (size_t row = 0; row < parts->problem.spots; row++)
        parts->problem.spot_lengths[row] = parts->shape.groups > 0 ? 0 : 1;
    TRY(potentials_read(parts->model, parts->problem.spot_factors, parts->gibbs.bias, error));
    fixed_point_update(&parts->problem);
    return LLOT_OK;
}

static llot_status read_sampled(coupling_parts *parts, llot_error *error) {
    const model *model = parts->model;
    for (size_t row = 0; row < parts->problem.spots; row++)
        parts->gibbs.scale[row] = 1;
    common_space_copy(&parts->space, &model->space);
    parts->gibbs.sharpness = 1 / model->lambda1;
    parts->gibbs.softness = parts->shape.balanced ? 0 : model->softness;
    parts->gibbs.log_mass = model->log_mass;
    gibbs_update_weights(&parts->gibbs);
    return parts_take_factors(parts, error);
}

void parts_embed_cells(const coupling_parts *parts, size_t panel, float *values, float *factors) {
    if (!parts->model)
        embedding_apply(&parts->space.sides[SIDE_CELLS], values, factors, NULL);
    else if (panel == NEW_CELLS ||
             parts->of_places) /* So a cell's places follow from its profile. */
        model_embed_cells(parts->model, values, NULL, 0, factors);
    else
        model_embed_cells(parts->model, values, parts->model->cell_state + panel * PANEL_WIDTH,
                          block_length(parts->problem.cells, PANEL_WIDTH, panel), factors);
}

llot_status parts_read_factors(coupling_parts *parts, llot_error *error) {
    if (!parts->unread)
        return LLOT_OK;
    parts_allocate(parts, NULL);
    /* The potentials balance the coupling as the fit computed it, so it is recomputed that way. */
    if (json_flag_at(parts->unread->scalars, "fixed_point"))
        fixed_point_allocate(&parts->problem, parts->arena);
    TRY(arena_check(parts->arena, error));
    archive from = *parts->unread;
    from.error = error;
    if (parts->sampled)
        from.status = read_sampled(parts, error);
    else
        parts_archive(&from, parts);
    if (from.status == LLOT_OK)
        parts->unread = NULL;
    return from.status;
}

void parts_density(const coupling_parts *parts, const kernel_panel *kernel, size_t width,
                   size_t smoothing, worker *worker) {
    const problem *problem = &parts->problem;
    /* Each step moves to the other panel; start so that the last one ends in the first. */
    float *density = smoothing % 2 ? worker->spare : worker->panel;
    for (size_t strip = 0; strip < problem->strips; strip++)
        gibbs_density(&parts->gibbs, kernel, width, strip, density + strip_offset(problem, strip));
    for (size_t step = 0; step < smoothing; step++) {
        float *smoother = density == worker->panel ? worker->spare : worker->panel;
        problem->kernels->sparse_product(&parts->smoother, 0, problem->spots, density, smoother);
        density = smoother;
    }
}
