#include "model/learning.h"

#include "base/median.h"
#include "base/random.h"
#include "embedding/components.h"
#include "model/autocorrelation.h"
#include "model/constants.h"
#include "model/predictor.h"
#include "model/tuning.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

/* A small reference has little to average, so nearly each of its cells is a state. */
#define FEWEST_STATES ((size_t)256)
#define STATES_TIMES_CELLS ((size_t)1500000)
#define MANY_SPOTS ((size_t)16384) /* From here on, more states would cost too much. */

#define USUAL_LAMBDA1 0.05
#define TILTING_STEPS 100

/* A spot is unexplained if this share of scrambled spots match some state less well. */
#define UNEXPLAINED_QUANTILE 0.25

/* A fit by another method learns only a verdict, and with less. */
static size_t most_cells(const dataset *dataset, const settings *settings, size_t genes) {
    return smaller(dataset->sides[SIDE_CELLS].count,
                   has_model(settings) ? pool_limit(genes) : SAMPLE_LIMIT / 2);
}

static size_t states_for(const dataset *dataset, const settings *settings) {
    if (!has_model(settings))
        return MOST_GROUPS;
    const size_t wanted =
        STATES_TIMES_CELLS / dataset->sides[SIDE_CELLS].count / PANEL_WIDTH * PANEL_WIDTH;
    return dataset->sides[SIDE_SPOTS].count > MANY_SPOTS
               ? FEWEST_STATES
               : smaller(larger(wanted, FEWEST_STATES), MOST_STATES);
}

static candidates candidates_for(const training *from, bool sampled) {
    const settings *settings = from->settings;
    const double likeness = from->uses_counts ? USUAL_LIKENESS : 1;
    if (!has_model(settings))
        return (candidates){1, 1, {{USUAL_LAMBDA1, likeness}}, {1}};
    const double lambda1 = settings->tune_lambda1 ? USUAL_LAMBDA1 : settings->choice.lambda1;
    candidates grid = {0, 1, .smoothing = {settings->choice.smoothing}};
    /* A sharper coupling would hang on single pairs, which no sample can stand for. */
    if (settings->tune_lambda1 && !sampled)
        grid.couplings[grid.coupling_count++] = (coupling_choice){0.03, likeness};
    grid.couplings[grid.coupling_count++] = (coupling_choice){lambda1, likeness};
    if (settings->tune_lambda1)
        grid.couplings[grid.coupling_count++] = (coupling_choice){0.08, likeness};
    if (from->uses_counts) {
        grid.couplings[grid.coupling_count++] = (coupling_choice){lambda1, 0.5};
        grid.couplings[grid.coupling_count++] = (coupling_choice){lambda1, 1};
    }
    if (settings->tune_smoothing) {
        memcpy(grid.smoothing, (size_t[]){1, 2, 4}, sizeof grid.smoothing);
        grid.smoothing_count = MOST_SMOOTHINGS;
    }
    return grid;
}

/* The verdict on another method's fit is from the default's own settings. */
static settings for_verdict(const settings *own) {
    return (settings){.kind = FIT_PLAIN,
                      .cosine = true,
                      .platform_map = true,
                      .learn_shares = true,
                      .components = SIZE_MAX,
                      .seed = own->seed};
}

size_t learning_bytes(const dataset *dataset, const settings *asked, size_t genes) {
    const struct settings settings = has_model(asked) ? *asked : for_verdict(asked);
    const size_t all = dataset->sides[SIDE_SPOTS].count, spots = smaller(all, SAMPLE_LIMIT);
    const size_t pool = most_cells(dataset, &settings, genes),
                 rank = settings_rank(&settings, genes);
    const size_t states = smaller(states_for(dataset, &settings), pool + PANEL_WIDTH);
    const size_t groups = most_groups(&dataset->cell_types, pool);
    const size_t patches = spots * ((all > spots ? genes : 0) + 32) * sizeof(float);
    const size_t last = (pool * (3 * rank + PANEL_WIDTH + 8) +
                         spots * (states + 4 * rank + 2 * groups + PANEL_WIDTH) +
                         genes * (rank + PANEL_WIDTH) + 8 * PANEL_WIDTH * states) *
                            sizeof(float) +
                        principal_directions_bytes(genes, rank) + count_model_bytes(groups, genes);
    return patches + training_bytes(dataset, genes, pool) +
           larger(larger(tune_bytes(dataset, genes, rank, states, groups),
                         has_model(&settings) ? last : 0),
                  training_work_bytes(dataset, genes, rank, pool));
}

typedef struct learning {
    training training;
    trial_set trials;
    model *model;
} learning;

static llot_status gather(context context, const settings *settings, gene_set genes, bool sampled,
                          arena *arena, learning *job, llot_error *error) {
    const dataset *data = context.dataset;
    training *from = &job->training;
    *from = (training){.context = context,
                       .settings = settings,
                       .genes = genes,
                       .types = &data->cell_types,
                       .batches = &data->cell_batches,
                       .uses_counts = counts_are_given(data),
                       .most_cells = most_cells(data, settings, genes.count)};
    TRY(training_gather(from, arena, error));
    trial_set *trials = &job->trials;
    const size_t states = smaller(states_for(data, settings), from->samples[SIDE_CELLS].count);
    *trials = (trial_set){.training = from,
                          .patches = from->samples[SIDE_SPOTS],
                          .states = larger(states, from->groups.count),
                          .grid = candidates_for(from, sampled)};
    if (trials->patches.count == SAMPLE_LIMIT)
        TRY(training_sample_spots(from, PATCH_SIZE, arena, &trials->patches, error));
    TRY(edges_among(data, trials->patches.rows, trials->patches.count, arena, &trials->edges,
                    error));
    bool alike = true;
    if (settings->tune_smoothing)
        TRY(neighbours_are_alike(&trials->patches, &trials->edges, arena->budget, &alike, error));
    if (!alike) {
        trials->grid.smoothing[0] = 0;
        trials->grid.smoothing_count = 1;
    }
    return LLOT_OK;
}

/* Adds each group's weighted share of the spots to `means`, after the model's tilt. */
static void average_shares(const model *model, const float *shares, const double *weight,
                           size_t spots, double *means) {
    const size_t groups = model->shape.groups;
    for (size_t i = 0; i < spots; i++, shares += groups) {
        const double scale = weight[i] / cblas_sdot((int)groups, shares, 1, model->tilt, 1);
        for (size_t k = 0; k < groups; k++)
            means[k] += scale * shares[k] * model->tilt[k];
    }
}

/* Where the cells' shares are given and not learned, Sinkhorn steps bring the groups to them. */
static void tilt_groups(const model *model, const float *shares, const double *weight,
                        size_t spots) {
    double mass[MOST_GROUPS] = {0};
    for (size_t k = 0; k < model->states.count; k++)
        mass[model->states.group[k]] += model->states.mass[k];
    for (int step = 0; step < TILTING_STEPS; step++) {
        double means[MOST_GROUPS] = {0};
        average_shares(model, shares, weight, spots, means);
        for (size_t k = 0; k < model->shape.groups; k++)
            model->tilt[k] = (float)fmax(
                1e-12, fmin(pow(mass[k] * model->tilt[k] / means[k], 1 - model->softness), 1e12));
    }
}

static llot_status average_spots(model *model, const training *from, spot_block spots,
                                 const double *weight, llot_error *error) {
    SCOPED_ARENA(scratch, model->arena.budget);
    const states *states = &model->states;
    const size_t count = from->samples[SIDE_SPOTS].count;
    float *scores = NEW(&scratch, float, score_panels(states) * SCORE_PANEL);
    double *sums = NEW(&scratch, double, score_count(states)), usual[MOST_GROUPS] = {0};
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < states->groups; k++)
        model->tilt[k] = 1;
    for (size_t first = 0; first < count; first += PANEL_WIDTH)
        model_blend(model, spot_block_at(states, spots, first), scores);
    if (!from->settings->learn_shares)
        tilt_groups(model, spots.shares, weight, count);
    average_shares(model, spots.shares, weight, count, usual);
    for (size_t k = 0; k < states->groups; k++)
        model->usual_shares[k] = (float)usual[k];
    for (size_t first = 0; first < count; first += PANEL_WIDTH) {
        const size_t rows = smaller(PANEL_WIDTH, count - first);
        float row_weight[PANEL_WIDTH];
        for (size_t i = 0; i < rows; i++)
            row_weight[i] = (float)weight[first + i];
        model_tilt(model, spots.shares + first * states->groups);
        states_score(states, spot_block_at(states, spots, first), scores);
        for (size_t p = 0; p < score_panels(states); p++)
            states->kernels->column_sums(scores + p * SCORE_PANEL, rows, row_weight,
                                         sums + p * PANEL_WIDTH);
    }
    for (size_t k = 0; k < score_count(states); k++)
        model->mean_scores[k] = (float)sums[k];
    return LLOT_OK;
}

/* Flipping the signs of a spot's factors at random keeps their sizes and takes away their meaning.
 * `factors` are spoiled. */
static llot_status find_least_match(model *model, float *factors, size_t spots, llot_error *error) {
    SCOPED_ARENA(scratch, model->arena.budget);
    const size_t rank = model->states.rank;
    float *matches = NEW(&scratch, float, spots + PANEL_WIDTH);
    TRY(arena_check(&scratch, error));
    rng random = rng_stream(0, 0);
    for (size_t at = 0; at < spots * rank; at++)
        factors[at] *= rng_next(&random) & 1 ? 1.0F : -1.0F;
    uint16_t state[PANEL_WIDTH];
    for (size_t first = 0; first < spots; first += PANEL_WIDTH)
        states_match(&model->states, factors + first * rank, NULL, state, matches + first);
    sort_floats(matches, spots);
    model->least_match = quantile_of_sorted(matches, spots, UNEXPLAINED_QUANTILE);
    return LLOT_OK;
}

static llot_status measure_noise(model *model, const regressors *pool, llot_error *error) {
    SCOPED_ARENA(scratch, model->arena.budget);
    const size_t scores = score_count(&model->states);
    float *loadings = NEW(&scratch, float, PANEL_WIDTH *scores),
          *work = NEW(&scratch, float, 2 * PANEL_WIDTH * scores);
    float *values = NEW(&scratch, float, blocks_of(model->shape.probes, PANEL_WIDTH) * SCORE_PANEL);
    TRY(arena_check(&scratch, error));
    TRY(regressors_of_noise(pool, &model->states, loadings, scratch.budget, error));
    predict_on_probes(model, loadings, scores, PANEL_WIDTH, work, values);
    model->stacking.noise = mean_strength(&model->probe_edges, model->shape.probes, values);
    return LLOT_OK;
}

static llot_status describe_spots(const model *model, const sample *spots, arena *arena,
                                  spot_block *made, llot_error *error) {
    return describe_sample(spots, &model->states, &model->space.sides[SIDE_SPOTS],
                           &model->linear.sides[SIDE_SPOTS],
                           model->uses_counts ? &model->counts : NULL, arena, made, error);
}

/* Keeps the pool, which loadings come from, and the patches, on which a gene's traits are taken. */
static llot_status keep_samples(const learning *job, const regressors *pool, llot_error *error) {
    model *model = job->model;
    arena *own = &model->arena;
    SCOPED_ARENA(scratch, own->budget);
    const model_shape shape = model->shape;
    const sample *cells = &job->training.samples[SIDE_CELLS];
    const graph *edges = &job->trials.edges;
    double in_reference[MOST_STATES] = {0};
    for (size_t j = 0; j < cells->count; j++)
        in_reference[pool->state[j]] += cells->weight[j];
    for (size_t k = 0; k < shape.states; k++)
        model->boost[k] = model->states.mass[k] / in_reference[k];
    model->pool_rows = arena_copy(own, cells->rows, shape.pool * sizeof(size_t));
    model->pool_depths = sample_depths(&model->dataset->sides[SIDE_CELLS], cells, own);
    model->pool_slopes = arena_copy(own, pool->slopes, shape.pool * shape.rank * sizeof(float));
    model->probe_edges =
        (graph){arena_copy(own, edges->starts, (shape.probes + 1) * sizeof(size_t)),
                arena_copy(own, edges->neighbours, shape.edges * sizeof(uint32_t)), NULL};
    float *work = NEW(&scratch, float, score_panels(&model->states) * SCORE_PANEL);
    TRY(arena_check(&scratch, error));
    TRY(describe_spots(model, &job->trials.patches, own, &model->probes, error));
    for (size_t first = 0; first < shape.probes; first += PANEL_WIDTH)
        model_blend(model, spot_block_at(&model->states, model->probes, first), work);
    return LLOT_OK;
}

static sample for_regression(const training *from) {
    sample cells = from->samples[SIDE_CELLS];
    cells.tissue = from->balanced;
    return cells;
}

static llot_status learn_states(void *context, const task *task, llot_error *error) {
    (void)task;
    const learning *job = context;
    const training *from = &job->training;
    const sample *spots = &from->samples[SIDE_SPOTS], balanced = for_regression(from);
    model *model = job->model;
    SCOPED_ARENA(scratch, model->arena.budget);
    regressors pool;
    spot_block described;
    TRY(regressors_find_states(&pool, &model->states, &model->space.sides[SIDE_CELLS],
                               &from->samples[SIDE_CELLS], from->groups.of_cell,
                               from->settings->seed, &scratch, error));
    TRY(regressors_fit_ridge(&pool, &model->linear.sides[SIDE_CELLS], &balanced, &scratch, error));
    model->shape.states = model->states.count;
    double *weight = NEW(&scratch, double, spots->count);
    TRY(describe_spots(model, spots, &scratch, &described, error));
    sample_shares(spots, weight);
    TRY(states_balance(&model->states, described.factors, weight, spots->count, model->lambda1,
                       model->softness, scratch.budget, error));
    TRY(average_spots(model, from, described, weight, error));
    TRY(find_least_match(model, described.factors, spots->count, error));
    TRY(keep_samples(job, &pool, error));
    return measure_noise(model, &pool, error);
}

static llot_status learn_spaces(const training *from, model *model, llot_error *error) {
    run *run = from->context.run;
    const bool platform_map = from->settings->platform_map;
    const sample balanced[2] = {from->samples[SIDE_SPOTS], for_regression(from)};
    TRY(common_space_start(run, &model->space, model->dataset, false, platform_map, from->samples,
                           error));
    TRY(linear_space_learn(run, &model->linear, model->dataset, platform_map, balanced, error));
    return profiles_learn(run, &model->space.sides[SIDE_SPOTS], &from->samples[SIDE_SPOTS],
                          model->profile_basis, error);
}

static llot_status adopt_tuning(learning *job, model *model, llot_error *error) {
    for (size_t gene = 0; gene < model->dataset->shared_count; gene++)
        model->held_out[gene] = NAN;
    for (size_t gene = 0; gene < model->dataset->sides[SIDE_CELLS].genes.count; gene++)
        model->evidence[gene].p_value = NAN;
    job->trials.evidence = model->evidence;
    tuned found;
    TRY(tune(&job->trials, model->held_out, &found, error));
    model->stacking = found.stacking;
    model->lambda1 = found.coupling.lambda1;
    model->likeness = found.coupling.likeness;
    model->smoothing = found.smoothing;
    model->softness = state_softness(job->training.settings, model->lambda1);
    model->report =
        json_pack("{so so ss sI sf sI ss}", "verdict", found.verdict, "tuning", found.candidates,
                  "tuning_measure", "explained_variance", "smoothing", (json_int_t)model->smoothing,
                  "likeness", model->likeness, "groups", (json_int_t)model->shape.groups,
                  "spots_are", model->counts.single_cells ? "cells" : "mixtures");
    return model->report ? LLOT_OK : FAIL_MEMORY(error);
}

llot_status learn_model(context context, const settings *settings, gene_set genes, bool sampled,
                        database *file, model **made, llot_error *error) {
    SCOPED_ARENA(scratch, &context.run->budget);
    SCOPED_MODEL(fresh);
    learning job = {0};
    const training *from = &job.training;
    TRY(gather(context, settings, genes, sampled, &scratch, &job, error));
    const model_shape shape = {.genes = genes.count,
                               .rank = settings_rank(settings, genes.count),
                               .groups = from->groups.count,
                               .states = job.trials.states,
                               .pool = from->samples[SIDE_CELLS].count,
                               .probes = job.trials.patches.count,
                               .edges = job.trials.edges.starts[job.trials.patches.count]};
    TRY(model_new(scratch.budget, context.kernels, context.dataset, file, shape, genes.shared,
                  &fresh, error));
    fresh->uses_counts = from->uses_counts;
    count_model_copy(&fresh->counts, &from->counts);
    memcpy(fresh->group_label, from->groups.label, shape.groups * sizeof *fresh->group_label);
    TRY(adopt_tuning(&job, fresh, error));
    TRY(learn_spaces(from, fresh, error));
    job.model = fresh;
    TRY(pipeline_once(context.run, "finding cell states", learn_states, &job, error));
    fresh->stage = MODEL_CELLS;
    *made = fresh;
    fresh = NULL;
    return LLOT_OK;
}

llot_status learn_verdict(context context, const settings *settings, gene_set genes,
                          json_t **verdict, llot_error *error) {
    SCOPED_ARENA(scratch, &context.run->budget);
    const struct settings plain = for_verdict(settings);
    learning job = {0};
    tuned found;
    TRY(gather(context, &plain, genes, false, &scratch, &job, error));
    TRY(tune(&job.trials, NULL, &found, error));
    json_decref(found.candidates);
    *verdict = found.verdict;
    return LLOT_OK;
}
