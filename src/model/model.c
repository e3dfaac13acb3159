#include "model/model.h"

#include "dataset/records.h"
#include "legacy/format_2.h"
#include "model/training.h"

#include <string.h>

/* No fit comes near this; a larger number is damage. */
#define MOST_SAMPLED MIB

static void shape_members(archive *archive, model_shape *shape) {
    archive_count(archive, "genes", &shape->genes);
    archive_count(archive, "rank", &shape->rank);
    archive_count(archive, "states", &shape->states);
    archive_count(archive, "pool", &shape->pool);
    archive_count(archive, "probes", &shape->probes);
    archive_count(archive, "edges", &shape->edges);
    if (archive->saving || json_object_get(archive->scalars, "groups"))
        archive_count(archive, "groups", &shape->groups);
}

static void progress_members(archive *archive, model *model) {
    archive_count(archive, "stage", &model->stage);
    archive_count(archive, "cursor", &model->cursor);
    archive_flag(archive, "large", &model->large);
    archive_flag(archive, "sampled", &model->sampled);
    archive_flag(archive, "keeps_loadings", &model->keeps_loadings);
    archive_number(archive, "lambda1", &model->lambda1);
    archive_number(archive, "softness", &model->softness);
    archive_count(archive, "smoothing", &model->smoothing);
    archive_number(archive, "least_match", &model->least_match);
    archive_number(archive, "log_mass", &model->log_mass);
    archive_number(archive, "unit", &model->space.unit);
    archive_number(archive, "state_sharpness", &model->states.sharpness);
    if (model->shape.groups == 0)
        return;
    archive_flag(archive, "uses_counts", &model->uses_counts);
    archive_flag(archive, "single_cells", &model->counts.single_cells);
    archive_number(archive, "dispersion", &model->counts.dispersion);
    archive_number(archive, "likeness", &model->likeness);
}

static void learned_members(archive *archive, model *model) {
    common_space_archive(archive, &model->space);
    states_archive(archive, &model->states);
    ARCHIVE_ARRAY(archive, "profile-basis", model->profile_basis,
                  PROFILE_RANK * model->shape.genes);
    ARCHIVE_ARRAY(archive, "mean-scores", model->mean_scores, score_count(&model->states));
    ARCHIVE_ARRAY(archive, "held-out", model->held_out, model->dataset->shared_count);
    const model_shape shape = model->shape;
    if (shape.groups == 0) {
        format_2_read_stacking(archive, (float *)&model->stacking, KINDS,
                               sizeof model->stacking / sizeof(float));
        return;
    }
    const embedding *linear = model->linear.sides;
    ARCHIVE_ARRAY(archive, "stacking", &model->stacking, 1);
    ARCHIVE_ARRAY(archive, "linear-spots", linear[SIDE_SPOTS].centre, 4 * shape.genes);
    ARCHIVE_ARRAY(archive, "linear-basis", linear[SIDE_SPOTS].basis, shape.rank * shape.genes);
    ARCHIVE_ARRAY(archive, "group-labels", model->group_label, shape.groups);
    ARCHIVE_ARRAY(archive, "tilt", model->tilt, shape.groups);
    ARCHIVE_ARRAY(archive, "usual-shares", model->usual_shares, shape.groups);
    count_model_archive(archive, &model->counts);
}

static void sample_members(archive *archive, model *model) {
    const model_shape shape = model->shape;
    ARCHIVE_ARRAY(archive, "pool-rows", model->pool_rows, shape.pool);
    ARCHIVE_ARRAY(archive, "pool-slopes", model->pool_slopes, shape.pool * shape.rank);
    ARCHIVE_ARRAY(archive, "probe-factors", model->probes.factors, shape.probes * shape.rank);
    if (shape.groups > 0) {
        ARCHIVE_ARRAY(archive, "pool-depths", model->pool_depths, shape.pool);
        ARCHIVE_ARRAY(archive, "probe-linear", model->probes.linear, shape.probes * shape.rank);
        ARCHIVE_ARRAY(archive, "probe-shares", model->probes.shares, shape.probes * shape.groups);
    } else {
        model->probes.linear = model->probes.factors;
    }
    ARCHIVE_ARRAY(archive, "probe-starts", model->probe_edges.starts, shape.probes + 1);
    ARCHIVE_ARRAY(archive, "probe-neighbours", model->probe_edges.neighbours, shape.edges);
}

static void cell_members(archive *archive, model *model, const char *boost) {
    ARCHIVE_ARRAY(archive, boost, model->boost, model->states.count);
    if (model->stage > MODEL_CELLS)
        ARCHIVE_ARRAY(archive, "cell-states", model->cell_state,
                      model->dataset->sides[SIDE_CELLS].count);
}

static void evidence_members(archive *archive, model *model) {
    if (model->evidence)
        ARCHIVE_ARRAY(archive, model->stage > MODEL_LOADINGS ? "evidence" : "held-out-evidence",
                      model->evidence, model->dataset->sides[SIDE_CELLS].genes.count);
}

static size_t edge_count(const dataset *dataset) {
    return dataset->graph.starts[dataset->sides[SIDE_SPOTS].count];
}

static archive archive_of(const model *model, bool saving, json_t *scalars, llot_error *error) {
    return (archive){.saving = saving,
                     .file = model->file,
                     .prefix = MODEL_KIND,
                     .scalars = scalars,
                     .error = error};
}

size_t model_bytes(const dataset *dataset, size_t genes, size_t rank, size_t groups) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count, cells = dataset->sides[SIDE_CELLS].count;
    const size_t probes = smaller(spots, SAMPLE_LIMIT) + PANEL_WIDTH;
    const size_t rows = 2 * probes + smaller(cells, LARGEST_POOL) +
                        3 * smaller(cells + PANEL_WIDTH, MOST_STATES) + 2 * genes + PROFILE_RANK;
    return cells * (sizeof(uint16_t) + sizeof(double)) +
           (rows * (rank + 16) + probes * groups) * sizeof(float) +
           count_model_bytes(groups, genes) +
           dataset->sides[SIDE_CELLS].genes.count * sizeof(gene_evidence);
}

llot_status model_new(budget *budget, const kernels *kernels, const dataset *dataset,
                      database *file, model_shape shape, uint32_t *genes, model **made,
                      llot_error *error) {
    SCOPED_MODEL(fresh);
    fresh = arena_new_owner(budget, sizeof *fresh, error);
    if (!fresh)
        return LLOT_ERROR_RESOURCES;
    arena *own = &fresh->arena;
    fresh->dataset = dataset;
    fresh->file = file;
    fresh->shape = shape;
    common_space_allocate(&fresh->space, kernels, (gene_set){shape.genes, genes}, shape.rank, true,
                          own);
    states_allocate(&fresh->states, kernels, shape.states, shape.rank, shape.groups, own);
    if (shape.groups > 0) {
        linear_space_allocate(&fresh->linear, kernels, (gene_set){shape.genes, genes}, shape.rank,
                              own);
        count_model_allocate(&fresh->counts, kernels, dataset, shape.groups, shape.genes, own);
        fresh->group_label = NEW(own, uint32_t, shape.groups);
        fresh->evidence = NEW(own, gene_evidence, dataset->sides[SIDE_CELLS].genes.count);
        fresh->tilt = NEW(own, float, shape.groups);
        fresh->usual_shares = NEW(own, float, shape.groups);
        fresh->places.niche.directions = NEW(own, float, PROFILE_RANK *shape.rank);
    }
    fresh->mean_scores = NEW(own, float, score_count(&fresh->states));
    fresh->profile_basis = NEW(own, float, PROFILE_RANK *shape.genes);
    fresh->held_out = NEW(own, float, dataset->shared_count);
    fresh->boost = NEW(own, double, shape.states);
    fresh->cell_state = NEW(own, uint16_t, dataset->sides[SIDE_CELLS].count);
    TRY(arena_check(own, error));
    *made = fresh;
    fresh = NULL;
    return LLOT_OK;
}

void model_free(model *model) {
    if (!model)
        return;
    json_decref(model->report);
    arena_free(&model->arena);
}

llot_status model_save(model *model, llot_error *error) {
    SCOPED_JSON(record, json_pack("{sO s{}}", "report", model->report, "scalars"));
    if (!record)
        return FAIL_MEMORY(error);
    archive to = archive_of(model, true, json_object_get(record, "scalars"), error);
    const size_t ended = model->cursor == 0 ? model->stage - 1 : SIZE_MAX;
    if (ended == MODEL_LEARNING) {
        learned_members(&to, model);
        sample_members(&to, model);
        cell_members(&to, model, "rough-boost");
    }
    if (ended == MODEL_LEARNING || ended == MODEL_LOADINGS)
        evidence_members(&to, model);
    if (ended == MODEL_CELLS)
        cell_members(&to, model, "boost");
    if (ended == MODEL_CELLS || ended == MODEL_EDGES)
        states_archive(&to, &model->states);
    if (ended == MODEL_EDGES) {
        ARCHIVE_ARRAY(&to, "moves", model->moves,
                      model->smoothing > 0 ? edge_count(model->dataset) : 0);
        place_model_archive(&to, &model->places, model->shape.rank);
    }
    shape_members(&to, &model->shape);
    progress_members(&to, model);
    TRY(to.status);
    TRY(database_put_json(model->file, MODEL_KIND, record, error));
    return database_commit(model->file, error);
}

static bool is_sound(const model *model) {
    const dataset *data = model->dataset;
    const gene_set genes = model->space.sides[SIDE_SPOTS].genes;
    bool sound = model->smoothing <= UINT8_MAX;
    for (size_t k = 0; k < genes.count; k++)
        sound &= genes.shared[k] < data->shared_count;
    for (size_t k = 0; k < model->states.count; k++)
        sound &= model->states.group[k] < larger(model->shape.groups, 1);
    sound &= model->places.weights.smoothing >= 0 && model->places.weights.smoothing <= UINT8_MAX;
    for (size_t cell = 0; cell < data->sides[SIDE_CELLS].count; cell++)
        sound &= model->cell_state[cell] < model->states.count;
    return sound;
}

llot_status model_open(budget *budget, const kernels *kernels, const dataset *dataset,
                       database *file, model **opened, llot_error *error) {
    SCOPED_JSON(record, NULL);
    SCOPED_MODEL(found);
    *opened = NULL;
    TRY(json_load_if_any(file, MODEL_KIND, &record, error));
    archive from =
        archive_of(&(model){.file = file}, false, json_object_get(record, "scalars"), error);
    if (!from.scalars)
        return LLOT_OK;
    model_shape shape = {0};
    shape_members(&from, &shape);
    TRY(from.status);
    if (shape.genes > dataset->shared_count || shape.rank == 0 || shape.rank > shape.genes ||
        shape.states == 0 || shape.states > MOST_STATES || shape.groups > MOST_GROUPS ||
        shape.pool > MOST_SAMPLED || shape.probes > MOST_SAMPLED ||
        shape.edges > edge_count(dataset))
        return record_is_wrong(file, MODEL_KIND, error);
    TRY(model_new(budget, kernels, dataset, file, shape, NULL, &found, error));
    found->report = json_incref(json_object_get(record, "report"));
    progress_members(&from, found);
    learned_members(&from, found);
    evidence_members(&from, found);
    cell_members(&from, found, found->stage > MODEL_CELLS ? "boost" : "rough-boost");
    if (shape.groups > 0 && found->stage > MODEL_EDGES)
        place_model_archive(&from, &found->places, shape.rank);
    TRY(from.status);
    if (!is_sound(found))
        return record_is_wrong(file, MODEL_KIND, error);
    *opened = found;
    found = NULL;
    return LLOT_OK;
}

static bool samples_are_sound(const model *model) {
    const model_shape shape = model->shape;
    const graph *edges = &model->probe_edges;
    bool sound = edges->starts[shape.probes] == shape.edges;
    for (size_t i = 0; i < shape.probes; i++)
        sound &= edges->starts[i] <= edges->starts[i + 1];
    for (size_t edge = 0; edge < shape.edges; edge++)
        sound &= edges->neighbours[edge] < shape.probes;
    return sound;
}

llot_status model_read_rest(model *model, llot_error *error) {
    arena *own = &model->arena;
    const model_shape shape = model->shape;
    archive from = archive_of(model, false, NULL, error);
    if (!model->pool_rows) {
        struct model read = *model;
        read.pool_rows = NEW(own, size_t, shape.pool);
        read.pool_slopes = NEW(own, float, shape.pool *shape.rank);
        read.pool_depths = NEW(own, double, shape.groups > 0 ? shape.pool : 0);
        read.probes = spot_block_new(&model->states, shape.probes, own);
        read.probe_edges =
            (graph){NEW(own, size_t, shape.probes + 1), NEW(own, uint32_t, shape.edges), NULL};
        TRY(arena_check(own, error));
        sample_members(&from, &read);
        TRY(from.status);
        if (!samples_are_sound(&read))
            return record_is_wrong(model->file, MODEL_KIND, error);
        read.arena = *own;
        *model = read;
    }
    if (model->moves || model->smoothing == 0 || model->stage <= MODEL_EDGES)
        return LLOT_OK;
    float *moves = NEW(own, float, edge_count(model->dataset));
    TRY(arena_check(own, error));
    ARCHIVE_ARRAY(&from, "moves", moves, edge_count(model->dataset));
    model->moves = from.status == LLOT_OK ? moves : NULL;
    return from.status;
}

void model_tilt(const model *model, float *shares) {
    const size_t groups = model->shape.groups;
    for (size_t i = 0; i < PANEL_WIDTH; i++, shares += groups) {
        float total = 0;
        for (size_t k = 0; k < groups; k++)
            total += shares[k] *= model->tilt[k];
        for (size_t k = 0; k < groups; k++)
            shares[k] /= total;
    }
}

void model_blend(const model *model, spot_block spots, float *work) {
    states_blend(&model->states, spots, model->likeness, work);
    model_tilt(model, spots.shares);
}

void model_embed_cells(const model *model, float *values, const uint16_t *states, size_t cells,
                       float *factors) {
    const size_t rank = model->shape.rank, groups = model->shape.groups;
    embedding_apply(&model->space.sides[SIDE_CELLS], values, factors, NULL);
    if (groups == 0)
        return;
    uint16_t state[PANEL_WIDTH] = {0};
    float cosine[PANEL_WIDTH];
    if (states)
        memcpy(state, states, cells * sizeof *state);
    else
        states_match(&model->states, factors, NULL, state, cosine);
    for (size_t j = PANEL_WIDTH; j-- > 0;) {
        float *row = memmove(factors + j * (rank + groups), factors + j * rank, rank * sizeof *row);
        memset(row + rank, 0, groups * sizeof *row);
        row[rank + model->states.group[state[j]]] = 1;
    }
}

double *cell_priors(const model *model, arena *arena) {
    const size_t cells = model->dataset->sides[SIDE_CELLS].count;
    double *priors = NEW(arena, double, cells);
    for (size_t cell = 0; priors && cell < cells; cell++)
        priors[cell] = cell_prior(model, cell);
    return priors;
}

double *cell_shares(const model *model, arena *arena) {
    const size_t cells = model->dataset->sides[SIDE_CELLS].count;
    double *shares = cell_priors(model, arena), in_state[MOST_STATES] = {0}, total = 0;
    if (!shares || model->softness == 0)
        return shares;
    for (size_t cell = 0; cell < cells; cell++)
        in_state[model->cell_state[cell]] += shares[cell];
    for (size_t cell = 0; cell < cells; cell++) {
        const size_t state = model->cell_state[cell];
        total += shares[cell] *= model->states.demand[state] / (in_state[state] + 1e-300);
    }
    for (size_t cell = 0; cell < cells; cell++)
        shares[cell] /= total;
    return shares;
}
