#include "model/hidden_spots.h"

#include "base/median.h"
#include "base/random.h"
#include "dataset/diffusion.h"
#include "model/kmeans.h"
#include "model/spot_records.h"

#include <math.h>
#include <string.h>

#define MOST_SPOTS ((size_t)8192)
#define FEWEST_SPOTS ((size_t)64) /* Fewer can teach nothing, and get the usual weights. */
#define MOST_HIDDEN ((size_t)512)
#define HIDDEN_ONE_IN ((size_t)6) /* At most, at a time. */

/* A spot's bits are log2(0.99 P / NEAR_SHARE + 0.01), for its probability P on this share of the
 * spots, those nearest to its true place. */
#define NEAR_SHARE 0.05
#define SURVEYED ((size_t)256) /* The spots whose distances say how far that is. */
/* Hiding spots thins the graph, so their coverage is some points below that of cells. */
#define LEAST_COVERAGE 0.86
#define SHORTFALL_BITS 5.0    /* What coverage below that costs: a point is worth 0.05 bits. */
#define CLEAR_GAIN_ERRORS 2.0 /* What the neighbourhoods must add, in standard errors. */

static const float likeness_weights[] = {3, 5, 7, 10},
                   niche_weights[] = {0, 0.3F, 0.45F, 0.6F, 0.9F};
#define USUAL_LIKENESS_WEIGHT 7
#define CANDIDATES (COUNT_OF(likeness_weights) * COUNT_OF(niche_weights))

static place_weights candidate_at(size_t index, float smoothing) {
    return (place_weights){likeness_weights[index % COUNT_OF(likeness_weights)],
                           niche_weights[index / COUNT_OF(likeness_weights)], smoothing};
}

typedef struct search {
    model *model;
    const section_profiles *section;
    uint64_t seed;
    size_t count;
    size_t *spots; /* In input order, rising. */
    spot_block read;
    graph edges;
    size_t *order; /* In which they are hidden. */

    double *weight; /* Of each spot; 0 while it is hidden. */
    float *row_weight;
    sparse_rows step;
    float *niche_vectors, *niche_bias;
    float *packed; /* The factors of a panel of hidden spots. */
    /* Panels of spots x hidden spots: the three terms, whether near, and scratch. */
    float *likeness, *niche, *shares, *near, *work[2];
    size_t nearest[PANEL_WIDTH];

    size_t scored;
    float (*bits)[MOST_HIDDEN + PANEL_WIDTH]; /* For each candidate. */
    double covered[CANDIDATES];
} search;

size_t places_learn_bytes(const dataset *dataset, size_t rank, size_t groups) {
    const size_t spots = smaller(dataset->sides[SIDE_SPOTS].count, MOST_SPOTS) + PANEL_WIDTH;
    return (spots * (6 * PANEL_WIDTH + 3 * rank + groups + 3 * PROFILE_RANK + 96) +
            6 * rank * (rank + PANEL_WIDTH) + CANDIDATES * 2 * MOST_HIDDEN) *
           sizeof(float);
}

static size_t row_of(const search *job, size_t at) {
    return job->model->dataset->row_of_spot[job->spots[at]];
}

/* From the sampled spots that are usable now. */
static llot_status learn_niche(const search *job, llot_error *error) {
    SCOPED_ARENA(scratch, job->model->arena.budget);
    const size_t rank = job->model->shape.rank;
    float *factors = NEW(&scratch, float, job->count *rank);
    float *contexts = NEW(&scratch, float, job->count *PROFILE_RANK);
    TRY(arena_check(&scratch, error));
    size_t count = 0;
    for (size_t at = 0; at < job->count; at++)
        if (job->section->usable[row_of(job, at)] &&
            context_of(job->section, row_of(job, at), contexts + count * PROFILE_RANK))
            memcpy(factors + count++ * rank, job->read.factors + at * rank, rank * sizeof *factors);
    return niche_learn(&job->model->places.niche, rank, factors, contexts, count, scratch.budget,
                       error);
}

static llot_status hide(search *job, const size_t *hidden, size_t count, llot_error *error) {
    const model *model = job->model;
    const size_t rank = model->shape.rank;
    for (size_t at = 0; at < job->count; at++)
        job->weight[at] = model->dataset->sides[SIDE_SPOTS].weight[row_of(job, at)];
    for (size_t k = 0; k < count; k++) {
        job->section->usable[row_of(job, hidden[k])] = false;
        job->weight[hidden[k]] = 0;
    }
    TRY(learn_niche(job, error));
    memset(job->niche_vectors, 0, job->count * rank * sizeof(float));
    for (size_t at = 0; at < job->count; at++) {
        job->row_weight[at] = (float)job->weight[at];
        job->niche_bias[at] = niche_add(&model->places.niche, rank, job->section, row_of(job, at),
                                        1, job->niche_vectors + at * rank);
    }
    for (size_t k = 0; k < count; k++)
        job->section->usable[row_of(job, hidden[k])] = true;
    return places_fill_step(model->arena.budget, &job->edges, job->count, job->weight, &job->step,
                            error);
}

/* Spots of other slices, and hidden ones, are infinitely far. */
static float distance_between(const search *job, size_t hidden, size_t other) {
    const dataset *data = job->model->dataset;
    const size_t from = job->spots[hidden], to = job->spots[other];
    const bool apart =
        data->slices.levels.count > 0 && data->slices.codes[from] != data->slices.codes[to];
    return apart || job->weight[other] == 0 ? INFINITY : (float)squared_distance(data, from, to);
}

/* Marks the spots near a hidden one in its column, and finds the nearest. */
static void find_near(search *job, size_t hidden, size_t column) {
    float some[SURVEYED], *distances = job->work[0];
    for (size_t at = 0; at < job->count; at++)
        distances[at] = -distance_between(job, hidden, at);
    job->nearest[column] = largest_at(distances, job->count);
    const size_t surveyed = smaller(SURVEYED, job->count);
    for (size_t k = 0; k < surveyed; k++)
        some[k] = -distances[job->order[job->count - 1 - k]];
    sort_floats(some, surveyed);
    const float radius = some[(size_t)(NEAR_SHARE * (double)surveyed)];
    for (size_t at = 0; at < job->count; at++)
        job->near[at * PANEL_WIDTH + column] = isfinite(distances[at]) && -distances[at] <= radius;
}

static void fill_terms(search *job, const size_t *hidden, size_t width) {
    const states *states = &job->model->states;
    const size_t rank = states->rank, groups = states->groups;
    size_t group[PANEL_WIDTH] = {0};
    for (size_t j = 0; j < width; j++) {
        for (size_t k = 0; k < rank; k++)
            job->packed[packed_at(rank, k, j)] = job->read.factors[hidden[j] * rank + k];
        group[j] = largest_at(job->read.shares + hidden[j] * groups, groups);
        find_near(job, hidden[j], j);
    }
    states->kernels->product(job->read.factors, rank, job->count, rank, job->packed, job->likeness);
    states->kernels->product(job->niche_vectors, rank, job->count, rank, job->packed, job->niche);
    for (size_t at = 0; at < job->count; at++)
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            job->niche[at * PANEL_WIDTH + j] += job->niche_bias[at];
            job->shares[at * PANEL_WIDTH + j] = job->read.shares[at * groups + group[j]];
        }
}

/* The hidden spots' densities, up to a factor for each. */
static const float *fill_densities(const search *job, place_weights weights) {
    const kernels *kernels = job->model->states.kernels;
    float *restrict logits = job->work[0], highest[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        highest[j] = -INFINITY;
    for (size_t row = 0; row < job->count; row++) {
        const float hidden = job->weight[row] > 0 ? 0 : -1000;
        for (size_t j = 0, at = row * PANEL_WIDTH; j < PANEL_WIDTH; j++, at++) {
            logits[at] = weights.likeness * job->likeness[at] + weights.niche * job->niche[at] +
                         job->shares[at] + hidden;
            highest[j] = logits[at] > highest[j] ? logits[at] : highest[j];
        }
    }
    const float *zeros = memset(job->work[1], 0, job->count * sizeof(float));
    kernels->exponentiate(logits, job->count, zeros, highest, logits);
    if (weights.smoothing == 0)
        return logits;
    kernels->sparse_product(&job->step, 0, job->count, logits, job->work[1]);
    return job->work[1];
}

static void score_candidate(search *job, size_t candidate, size_t width) {
    const kernels *kernels = job->model->states.kernels;
    const float *density =
        fill_densities(job, candidate_at(candidate, job->model->places.weights.smoothing));
    double all[PANEL_WIDTH] = {0}, near[PANEL_WIDTH] = {0}, chance[PANEL_WIDTH] = {0}, weight = 0;
    float bars[PANEL_WIDTH], denser[PANEL_WIDTH] = {0};
    kernels->column_sums(density, job->count, job->row_weight, all);
    kernels->column_dots(density, job->near, job->count, job->row_weight, near);
    kernels->column_sums(job->near, job->count, job->row_weight, chance);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        bars[j] = density[job->nearest[j] * PANEL_WIDTH + j];
    for (size_t row = 0; row < job->count; row++, density += PANEL_WIDTH) {
        const float row_weight = job->row_weight[row];
        weight += row_weight;
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            denser[j] += row_weight * (float)(density[j] > bars[j]) * density[j];
    }
    for (size_t j = 0; j < width; j++) {
        const double gain = chance[j] > 0 ? near[j] / all[j] * weight / chance[j] : 1;
        job->bits[candidate][job->scored + j] = (float)log2(0.99 * gain + 0.01);
        job->covered[candidate] += denser[j] < REGION_MASS * all[j];
    }
}

static llot_status hide_and_seek(void *context, const task *task, llot_error *error) {
    (void)task;
    search *job = context;
    const size_t each = smaller(job->count / HIDDEN_ONE_IN, MOST_HIDDEN);
    for (size_t round = 0; round < HIDDEN_ONE_IN && job->scored < MOST_HIDDEN; round++) {
        const size_t *hidden = job->order + job->scored;
        const size_t count = smaller(each, MOST_HIDDEN - job->scored);
        TRY(hide(job, hidden, count, error));
        for (size_t first = 0; first < count; first += PANEL_WIDTH) {
            const size_t width = smaller(PANEL_WIDTH, count - first);
            fill_terms(job, hidden + first, width);
            for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
                score_candidate(job, candidate, width);
            job->scored += width;
        }
    }
    return learn_niche(job, error);
}

static double mean_bits(const search *job, size_t candidate) {
    double sum = 0;
    for (size_t k = 0; k < job->scored; k++)
        sum += job->bits[candidate][k];
    return sum / (double)job->scored;
}

/* Of the first `count` candidates. */
static size_t best_candidate(const search *job, size_t count, double shortfall_bits) {
    size_t best = 0;
    double most = -INFINITY;
    for (size_t candidate = 0; candidate < count; candidate++) {
        const double shortfall = LEAST_COVERAGE - job->covered[candidate] / (double)job->scored;
        const double merit = mean_bits(job, candidate) - shortfall_bits * fmax(shortfall, 0);
        best = merit > most ? candidate : best;
        most = fmax(most, merit);
    }
    return best;
}

/* A paired test of the best bits with the neighbourhoods against the best without. */
static bool neighbourhoods_help(const search *job) {
    const size_t with = best_candidate(job, CANDIDATES, 0);
    const size_t without = best_candidate(job, COUNT_OF(likeness_weights), 0);
    const double gain = mean_bits(job, with) - mean_bits(job, without);
    double squares = 0;
    for (size_t k = 0; k < job->scored; k++)
        squares += pow(job->bits[with][k] - job->bits[without][k] - gain, 2);
    return gain > CLEAR_GAIN_ERRORS * sqrt(squares) / (double)job->scored;
}

static llot_status allocate(search *job, arena *arena, llot_error *error) {
    const size_t count = job->count, rank = job->model->shape.rank;
    float **const panels[] = {&job->likeness, &job->niche,   &job->shares,
                              &job->near,     &job->work[0], &job->work[1]};
    for (size_t k = 0; k < COUNT_OF(panels); k++)
        *panels[k] = NEW(arena, float, count *PANEL_WIDTH);
    job->order = NEW(arena, size_t, count);
    job->weight = NEW(arena, double, count);
    job->row_weight = NEW(arena, float, count);
    operator_allocate(&job->step, &job->edges, count, arena);
    job->niche_vectors = NEW(arena, float, count *rank);
    job->niche_bias = NEW(arena, float, count);
    job->packed = NEW(arena, float, PANEL_WIDTH *rank);
    job->bits = arena_alloc(arena, CANDIDATES, sizeof *job->bits);
    TRY(arena_check(arena, error));
    rng random = rng_stream(job->seed, 0);
    for (size_t at = 0; at < count; at++) { /* A Fisher-Yates shuffle. */
        const size_t other = rng_below(&random, at + 1);
        job->order[at] = job->order[other];
        job->order[other] = at;
    }
    /* From here on only their term is needed, which rises with them. */
    for (size_t at = 0; at < count * job->model->shape.groups; at++)
        job->read.shares[at] = share_term(job->read.shares[at]);
    return LLOT_OK;
}

llot_status places_learn(run *run, model *model, const section_profiles *section, uint64_t seed,
                         llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const dataset *data = model->dataset;
    search job = {model, section, seed, .spots = NEW(&scratch, size_t, MOST_SPOTS)};
    TRY(arena_check(&scratch, error));
    /* A large coupling is searched and not read whole, so it has no column to take a step on. */
    place_weights *weights = &model->places.weights;
    *weights = (place_weights){USUAL_LIKENESS_WEIGHT, 0, model->large ? 0 : 1};
    for (size_t row = 0; row < data->sides[SIDE_SPOTS].count; row++)
        section->usable[row] &= data->sides[SIDE_SPOTS].weight[row] > 0;
    job.count = pick_spots(data, section->usable, MOST_SPOTS, PATCH_SIZE, seed, job.spots);
    if (job.count < FEWEST_SPOTS)
        return LLOT_OK;
    TRY(model_read_spots(model, job.spots, job.count, &scratch, &job.read, error));
    TRY(edges_among(data, job.spots, job.count, &scratch, &job.edges, error));
    TRY(allocate(&job, &scratch, error));
    TRY(pipeline_once(run, "finding hidden spots", hide_and_seek, &job, error));
    const size_t allowed = neighbourhoods_help(&job) ? CANDIDATES : COUNT_OF(likeness_weights);
    const size_t chosen = best_candidate(&job, allowed, SHORTFALL_BITS);
    *weights = candidate_at(chosen, weights->smoothing);
    return json_put(model->report, "places",
                    json_pack("{sf sf sI sI so sf}", "likeness", weights->likeness, "neighbourhood",
                              round(100.0 * weights->niche) / 100, "smoothing",
                              (json_int_t)weights->smoothing, "hidden_spots",
                              (json_int_t)job.scored, "bits", json_finite(mean_bits(&job, chosen)),
                              "coverage", job.covered[chosen] / (double)job.scored),
                    error);
}
