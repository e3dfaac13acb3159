#include "model/regression.h"

#include "base/random.h"
#include "model/constants.h"

#include <cblas.h>
#include <string.h>

void linear_space_allocate(common_space *space, const kernels *kernels, gene_set genes, size_t rank,
                           arena *arena) {
    common_space_allocate(space, kernels, genes, rank, true, arena);
    for (size_t side = 0; side < 2; side++)
        space->sides[side].squash = space->sides[side].unit_length = false;
}

llot_status linear_space_learn(run *run, common_space *space, const dataset *dataset,
                               bool platform_map, const sample samples[2], llot_error *error) {
    for (side_id side = SIDE_SPOTS; side <= SIDE_CELLS; side++) {
        const side_id like = platform_map ? side : SIDE_CELLS;
        TRY(embedding_standardize(&space->sides[side], dataset, like, &samples[like], &run->budget,
                                  error));
    }
    return embedding_learn_basis(run, &space->sides[SIDE_CELLS], &samples[SIDE_CELLS], false,
                                 error);
}

/* Principal components are uncorrelated and centred, so each has its slope by itself. */
llot_status regressors_fit_ridge(regressors *regressors, const embedding *linear,
                                 const sample *cells, arena *arena, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const size_t rank = linear->rank;
    double *weight = NEW(&scratch, double, cells->count), *variances = NEW(&scratch, double, rank);
    TRY(arena_check(&scratch, error));
    TRY(embed_sample(linear, cells, arena, &regressors->slopes, error));
    sample_shares(cells, weight);
    float *slopes = regressors->slopes;
    for (size_t j = 0; j < cells->count; j++)
        for (size_t k = 0; k < rank; k++)
            variances[k] += weight[j] * slopes[j * rank + k] * slopes[j * rank + k];
    for (size_t j = 0; j < cells->count; j++)
        for (size_t k = 0; k < rank; k++)
            slopes[j * rank + k] *= (float)(weight[j] / (variances[k] + RIDGE));
    return LLOT_OK;
}

llot_status regressors_find_states(regressors *regressors, states *states,
                                   const embedding *embedding, const sample *cells,
                                   const uint16_t *group_of, uint64_t seed, arena *arena,
                                   llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    regressors->cells = cells->count;
    regressors->share = NEW(arena, double, cells->count);
    regressors->state = NEW(arena, uint16_t, cells->count);
    uint16_t *groups = NEW(&scratch, uint16_t, cells->count);
    float *factors;
    TRY(arena_check(arena, error));
    TRY(embed_sample(embedding, cells, &scratch, &factors, error));
    sample_shares(cells, regressors->share);
    for (size_t j = 0; j < cells->count; j++)
        groups[j] = group_of[j * cells->step];
    uint32_t *order;
    TRY(sample_order(cells, &scratch, &order, error));
    return states_find(states, factors, regressors->share, cells->count, groups, order, seed,
                       regressors->state, arena->budget, error);
}

void regressors_apply(const regressors *regressors, const states *states, const float *values,
                      float *loadings) {
    const int rank = (int)states->rank, scores = (int)score_count(states);
    memset(loadings, 0, PANEL_WIDTH * score_count(states) * sizeof *loadings);
    cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, PANEL_WIDTH, rank, (int)regressors->cells,
                1, values, PANEL_WIDTH, regressors->slopes, rank, 0, loadings, scores);
    float *means = loadings + line_panels(states) * PANEL_WIDTH;
    for (size_t j = 0; j < regressors->cells; j++) {
        const size_t state = regressors->state[j];
        cblas_saxpy(PANEL_WIDTH, (float)(regressors->share[j] / states->mass[state]),
                    values + j * PANEL_WIDTH, 1, means + state, scores);
    }
}

llot_status regressors_of_noise(const regressors *regressors, const states *states, float *loadings,
                                budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    float *values = NEW(&scratch, float, regressors->cells *PANEL_WIDTH);
    TRY(arena_check(&scratch, error));
    rng random = rng_stream(0, 0);
    for (size_t j = 0; j < regressors->cells; j++) {
        const uint64_t signs = rng_next(&random);
        for (size_t k = 0; k < PANEL_WIDTH; k++)
            values[j * PANEL_WIDTH + k] = signs >> k & 1 ? 1 : -1;
    }
    regressors_apply(regressors, states, values, loadings);
    return LLOT_OK;
}

/* A group's loading is the mean of its states'. */
static void average_groups(const states *states, const float *of_states, double *means) {
    double mass[MOST_GROUPS] = {0};
    for (size_t k = 0; k < states->count; k++) {
        mass[states->group[k]] += states->mass[k];
        means[states->group[k]] += states->mass[k] * of_states[k];
    }
    for (size_t group = 0; group < states->groups; group++)
        means[group] /= mass[group] + 1e-300;
}

static float mixed_loading(const states *states, const float *loadings, const float *weights,
                           const double *group_means, size_t k) {
    const size_t line = line_panels(states) * PANEL_WIDTH;
    if (k < line)
        return weights[SOURCE_LINE] * loadings[k];
    return k - line < states->count
               ? weights[SOURCE_STATES] * loadings[k] +
                     weights[SOURCE_GROUPS] * (float)group_means[states->group[k - line]]
               : 0;
}

void mix_loadings(const states *states, const float *loadings, const float weights[static SOURCES],
                  float *mixed) {
    double means[MOST_GROUPS] = {0};
    average_groups(states, loadings + line_panels(states) * PANEL_WIDTH, means);
    for (size_t k = 0; k < score_count(states); k++)
        mixed[k] = mixed_loading(states, loadings, weights, means, k);
}

void pack_loadings(const states *states, const float *loadings, const float weights[static SOURCES],
                   size_t column, size_t columns, float *packed) {
    double means[MOST_GROUPS] = {0};
    average_groups(states, loadings + line_panels(states) * PANEL_WIDTH, means);
    for (size_t k = 0; k < score_count(states); k++)
        packed[k / PANEL_WIDTH * packed_loadings(columns) +
               packed_at(PANEL_WIDTH, k % PANEL_WIDTH, column)] =
            mixed_loading(states, loadings, weights, means, k);
}

void multiply_scores(const states *states, const float *scores, const float *packed, size_t columns,
                     float *out) {
    memset(out, 0, PANEL_WIDTH * columns * sizeof *out);
    for (size_t p = 0; p < score_panels(states); p++)
        states->kernels->add_product(scores + p * SCORE_PANEL, PANEL_WIDTH,
                                     packed + p * packed_loadings(columns), columns, out);
}

float mean_strength(const graph *edges, size_t spots, const float *values) {
    gene_traits traits[PANEL_WIDTH];
    measure_traits(edges, spots, values, traits);
    float sum = 0;
    for (size_t k = 0; k < PANEL_WIDTH; k++)
        sum += traits[k].strength * traits[k].strength;
    return sqrtf(sum / PANEL_WIDTH);
}
