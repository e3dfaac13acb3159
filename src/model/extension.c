#include "model/extension.h"

#include "model/hidden_spots.h"
#include "model/loadings.h"
#include "model/potentials.h"
#include "model/spot_records.h"
#include "model/training.h"

#include <math.h>
#include <string.h>

/* The states' demand is summed as multiples of this, so that the order does not matter. */
#define DEMAND_UNIT 0x1p-60

typedef struct extending {
    run *run;
    model *model;
    const settings *settings;
    bool kept;
    state_range of_type[MOST_GROUPS]; /* The states that a cell of each type may have. */
    atomic_size_t unexplained, empty;
    atomic_uint_least64_t demand[MOST_STATES];
} extending;

/* What a worker needs to describe a block of spots. */
static size_t describing_bytes(size_t genes, size_t rank, size_t groups) {
    return count_model_bytes(groups, genes) +
           PANEL_WIDTH * (genes + 3 * rank + groups + MOST_STATES + PANEL_WIDTH) * sizeof(float);
}

size_t extension_bytes(const dataset *dataset, const settings *settings, size_t genes) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count, edges = dataset->graph.starts[spots];
    const size_t rank = settings_rank(settings, genes);
    const size_t joining = section_profiles_bytes(dataset) + (spots + edges) * sizeof(float) +
                           larger(2 * smaller(edges, MIB) * sizeof(double),
                                  places_learn_bytes(dataset, rank, settings->groups));
    return scan_bytes(dataset, genes) + describing_bytes(genes, rank, settings->groups) + joining;
}

static llot_status save_now(void *context, llot_error *error) {
    const extending *job = context;
    if (job->model->cursor > 0)
        TRY(model_save(job->model, error));
    TRY(database_sync(job->model->file, error));
    run_checkpoint_done(job->run);
    return LLOT_OK;
}

/* A type that has no group, as none of its cells has weight, may have any state. */
static void find_ranges(extending *job) {
    const states *states = &job->model->states;
    bool found[MOST_GROUPS] = {0};
    for (size_t type = 0; type < MOST_GROUPS; type++)
        job->of_type[type] = (state_range){0, (uint16_t)states->count};
    for (size_t k = 0; k < states->count; k++) {
        const uint32_t type = job->model->group_label[states->group[k]];
        if (type >= MOST_GROUPS)
            continue;
        if (!found[type])
            job->of_type[type].first = (uint16_t)k;
        job->of_type[type].end = (uint16_t)(k + 1);
        found[type] = true;
    }
}

static void match_cells(void *context, const scan_block *block) {
    const extending *job = context;
    const model *model = job->model;
    const labels *types = &model->dataset->cell_types;
    state_range among[PANEL_WIDTH];
    uint16_t state[PANEL_WIDTH];
    float cosine[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        const bool typed =
            groups_follow(types) && j < block->rows && types->codes[block->first + j] != NO_LABEL;
        among[j] = typed ? job->of_type[types->codes[block->first + j]]
                         : (state_range){0, (uint16_t)model->states.count};
    }
    embedding_apply(&model->space.sides[SIDE_CELLS], block->values, block->result, NULL);
    states_match(&model->states, block->result, among, state, cosine);
    memcpy(model->cell_state + block->first, state, block->rows * sizeof *state);
}

static llot_status describe_types(model *model, llot_error *error) {
    SCOPED_ARENA(scratch, model->arena.budget);
    const labels *types = &model->dataset->cell_types;
    const side *cells = &model->dataset->sides[SIDE_CELLS];
    if (types->levels.count == 0)
        return LLOT_OK;
    const double *shares = cell_shares(model, &scratch);
    double *reference = NEW(&scratch, double, types->levels.count),
           *tissue = NEW(&scratch, double, types->levels.count);
    TRY(arena_check(&scratch, error));
    add_by_label(types, cells->count, cells->weight, reference);
    add_by_label(types, cells->count, shares, tissue);
    scale_to_labelled(types, reference);
    scale_to_labelled(types, tissue);
    TRY(json_put(model->report, "type_shares", json_array(), error));
    for (size_t type = 0; type < types->levels.count; type++)
        TRY(json_push(json_object_get(model->report, "type_shares"),
                      json_pack("{so sf sf}", "type", json_text(name_at(&types->levels, type)),
                                "reference", reference[type], "tissue", tissue[type]),
                      error));
    return LLOT_OK;
}

static llot_status assign_cells(extending *job, llot_error *error) {
    model *model = job->model;
    const scan scan = {.phase = "assigning cells to states",
                       .dataset = model->dataset,
                       .side = SIDE_CELLS,
                       .genes = model->space.sides[SIDE_CELLS].genes,
                       .result_bytes = PANEL_WIDTH * model->shape.rank * sizeof(float),
                       .context = job,
                       .map = match_cells};
    find_ranges(job);
    TRY(scan_run(job->run, &scan, error));
    double in_state[MOST_STATES] = {0}, total = 0;
    for (size_t cell = 0; cell < model->dataset->sides[SIDE_CELLS].count; cell++) {
        in_state[model->cell_state[cell]] += cell_prior(model, cell);
        total += cell_prior(model, cell);
    }
    for (size_t k = 0; k < model->states.count; k++) {
        model->boost[k] /= total;
        if (in_state[k] == 0)
            states_close(&model->states, k);
    }
    return LLOT_OK;
}

typedef struct describer {
    mixture_block mixtures;
    spot_block spots;
    float *values, *scores;
} describer;

static llot_status new_describer(void *context, arena *arena, void **made, llot_error *error) {
    const model *model = ((const extending *)context)->model;
    const describer fresh = {mixture_block_new(&model->counts, arena),
                             spot_block_new(&model->states, PANEL_WIDTH, arena),
                             NEW(arena, float, PANEL_WIDTH * model->shape.genes),
                             NEW(arena, float, score_panels(&model->states) * SCORE_PANEL)};
    *made = arena_copy(arena, &fresh, sizeof fresh);
    return arena_check(arena, error);
}

/* A spot without counts is like no cell, and gets the tissue's usual shares. */
static void clear_spot(const model *model, spot_block spot) {
    memset(spot.factors, 0, model->shape.rank * sizeof(float));
    memcpy(spot.linear, model->mean_scores, model->shape.rank * sizeof(float));
    memcpy(spot.shares, model->usual_shares, model->shape.groups * sizeof(float));
}

static void describe_spots(void *context, const scan_block *block) {
    const model *model = ((const extending *)context)->model;
    const size_t genes = model->shape.genes;
    describer *own = block->worker;
    spot_evidence *evidence = own->mixtures.evidence;
    spot_record *record = block->result;
    uint16_t state[PANEL_WIDTH];
    if (model->uses_counts) {
        mixture_load(&own->mixtures, block->values, block->totals);
        mixture_fit(&own->mixtures);
    }
    for (size_t i = 0; i < PANEL_WIDTH && !model->uses_counts; i++)
        evidence[i].counts = is_empty(block->values + i * genes, genes) ? 0 : 1;
    memcpy(own->spots.shares, own->mixtures.shares,
           PANEL_WIDTH * model->shape.groups * sizeof(float));
    memcpy(own->values, block->values, PANEL_WIDTH * genes * sizeof(float));
    embedding_apply(&model->linear.sides[SIDE_SPOTS], own->values, own->spots.linear, NULL);
    embedding_apply(&model->space.sides[SIDE_SPOTS], block->values, own->spots.factors, NULL);
    profiles_of_block(model->profile_basis, genes, block->values, record->profiles);
    model_blend(model, own->spots, own->scores);
    for (size_t i = 0; i < PANEL_WIDTH; i++)
        if (evidence[i].counts == 0)
            clear_spot(model, spot_block_at(&model->states, own->spots, i));
    states_match(&model->states, own->spots.factors, NULL, state, record->match);
    spot_record_encode(model->shape, own->spots, evidence, record);
}

static llot_status store_spots(void *context, size_t block, const void *record, llot_error *error) {
    const model *model = ((const extending *)context)->model;
    return database_put(model->file, KEY(SPOT_RECORD_KIND, block, 0), record,
                        spot_record_bytes(model->shape), error);
}

static llot_status record_spots(extending *job, llot_error *error) {
    model *model = job->model;
    const model_shape shape = model->shape;
    const scan scan = {.phase = "fitting spots",
                       .dataset = model->dataset,
                       .side = SIDE_SPOTS,
                       .genes = model->space.sides[SIDE_SPOTS].genes,
                       .result_bytes = spot_record_bytes(shape),
                       .worker_bytes = describing_bytes(shape.genes, shape.rank, shape.groups),
                       .context = job,
                       .new_worker = new_describer,
                       .map = describe_spots,
                       .reduce = store_spots,
                       .cursor = &model->cursor,
                       .checkpoint = job->kept ? save_now : NULL};
    return scan_run(job->run, &scan, error);
}

static void add_spots(void *context, size_t first, size_t rows, spot_reader *reader,
                      void *scratch) {
    (void)scratch;
    extending *job = context;
    const model *model = job->model;
    const states *states = &model->states;
    float weight[PANEL_WIDTH];
    size_t unexplained = 0, empty = 0;
    for (size_t i = 0; i < rows; i++) {
        weight[i] =
            (float)model->dataset->sides[SIDE_SPOTS].weight[model->dataset->row_of_spot[first + i]];
        unexplained += reader->record->match[i] < model->least_match;
        empty += reader->evidence[i].counts == 0;
    }
    job->unexplained += unexplained;
    job->empty += empty;
    states_score(states, reader->spots, reader->scores);
    for (size_t p = 0; p < state_panels(states); p++) {
        double sums[PANEL_WIDTH] = {0};
        states->kernels->column_sums(reader->scores + (line_panels(states) + p) * SCORE_PANEL, rows,
                                     weight, sums);
        for (size_t k = 0; k < PANEL_WIDTH; k++)
            job->demand[p * PANEL_WIDTH + k] += (uint64_t)(sums[k] / DEMAND_UNIT);
    }
}

/* Each state's share of the whole tissue, which becomes its cells' in the coupling. */
static llot_status sum_tissue(extending *job, llot_error *error) {
    model *model = job->model;
    const spot_pass pass = {.phase = "summing the tissue", .context = job, .visit = add_spots};
    TRY(spot_pass_run(job->run, model, &pass, error));
    for (size_t k = 0; k < model->states.count; k++)
        model->states.demand[k] = (double)(job->demand[k] + 1) * DEMAND_UNIT;
    TRY(json_put(json_object_get(model->report, "verdict"), "unexplained_spots",
                 json_integer((json_int_t)job->unexplained), error));
    TRY(json_put(model->report, "empty_spots", json_integer((json_int_t)job->empty), error));
    return describe_types(model, error);
}

static llot_status join_spots(extending *job, llot_error *error) {
    SCOPED_ARENA(scratch, &job->run->budget);
    model *model = job->model;
    const dataset *data = model->dataset;
    const side *spots = &data->sides[SIDE_SPOTS];
    section_profiles section;
    TRY(section_profiles_read(job->run, model, &scratch, &section, error));
    if (model->smoothing > 0) {
        model->moves = NEW(&model->arena, float, data->graph.starts[spots->count]);
        TRY(arena_check(&model->arena, error));
        TRY(weigh_edges(scratch.budget, &data->graph, spots->count, spots->weight,
                        section.profiles[0], section.usable, model->moves, error));
    }
    return job->kept ? places_learn(job->run, model, &section, job->settings->seed, error)
                     : LLOT_OK;
}

static llot_status do_stage(extending *job, llot_error *error) {
    model *model = job->model;
    switch (model->stage) {
    case MODEL_CELLS:
        return assign_cells(job, error);
    case MODEL_LOADINGS:
        TRY(model_read_rest(model, error));
        return loadings_learn(job->run, model, job->kept, error);
    case MODEL_SPOTS:
        return record_spots(job, error);
    case MODEL_EDGES:
        if (job->kept)
            TRY(sum_tissue(job, error));
        return join_spots(job, error);
    default:
        return job->kept
                   ? potentials_solve(job->run, model, job->settings, (saver){save_now, job}, error)
                   : LLOT_OK;
    }
}

llot_status extend_model(context context, const settings *settings, model *model, bool kept,
                         llot_error *error) {
    extending job = {.run = context.run, .model = model, .settings = settings, .kept = kept};
    while (model->stage < MODEL_COMPLETE) {
        if (kept && run_checkpoint_due(job.run))
            TRY(save_now(&job, error));
        TRY(do_stage(&job, error));
        model->stage++;
        model->cursor = 0;
        TRY(model_save(model, error));
        if (model->moves) { /* The solve has better use for the memory. */
            arena_release(&model->arena, model->moves);
            model->moves = NULL;
        }
    }
    return LLOT_OK;
}
