#include "model/states.h"

#include "model/constants.h"
#include "model/kmeans.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define KMEANS_ITERATIONS 3
#define MOST_BALANCING_STEPS 100
#define BALANCED_WITHIN 3e-3

/* Logits are within 1 / lambda1 of zero. With these two, no exponent is too large, and no spot's
 * largest is too small. */
#define LEAST_SHIFT 10.0
#define WIDEST_SHIFT 30.0
#define NO_STATE 1000.0F /* The shift of the padding. */

/* Neither kind of evidence can rule a group out alone. */
#define LEAST_BY_COUNTS 1e-7F
#define LEAST_BY_LIKENESS 1e-5F

void states_allocate(states *states, const kernels *kernels, size_t count, size_t rank,
                     size_t groups, arena *arena) {
    const size_t padded = blocks_of(count, PANEL_WIDTH) * PANEL_WIDTH;
    *states = (struct states){.kernels = kernels,
                              .count = count,
                              .rank = rank,
                              .groups = groups,
                              .group = NEW(arena, uint16_t, count),
                              .centres = NEW(arena, float, count *rank),
                              .mass = NEW(arena, double, count),
                              .demand = NEW(arena, double, count),
                              .shift = NEW(arena, float, padded),
                              .packed = NEW(arena, float, padded *rank),
                              .directions = NEW(arena, float, padded *rank)};
}

static void pack_centres(const states *states) {
    const size_t rank = states->rank;
    for (size_t k = 0; k < states->count; k++) {
        const float *centre = states->centres + k * rank;
        const float per_length = 1 / sqrtf(cblas_sdot((int)rank, centre, 1, centre, 1) + 1e-30F);
        for (size_t d = 0; d < rank; d++) {
            states->packed[packed_at(rank, d, k)] = (float)states->sharpness * centre[d];
            states->directions[packed_at(rank, d, k)] = per_length * centre[d];
        }
    }
}

/* Each group gets one state, and a part of the rest that grows with its cells and its weight. */
static void allot_states(const states *states, const double *weight, size_t cells,
                         const uint16_t *group_of, size_t *allotted) {
    double members[MOST_GROUPS] = {0}, claim[MOST_GROUPS] = {0}, total = 0;
    for (size_t j = 0; j < cells; j++) {
        members[group_of[j]]++;
        claim[group_of[j]] += weight[j];
    }
    for (size_t k = 0; k < states->groups; k++)
        total += claim[k] = cbrt(claim[k] * members[k]);
    const double spare = (double)(states->count - states->groups);
    for (size_t k = 0; k < states->groups; k++)
        allotted[k] = 1 + (size_t)(spare * claim[k] / total);
}

llot_status states_find(states *states, const float *factors, const double *weight, size_t cells,
                        const uint16_t *group_of, const uint32_t *order, uint64_t seed,
                        uint16_t *state, budget *budget, llot_error *error) {
    kmeans job = {.points = cells,
                  .dimensions = states->rank,
                  .values = factors,
                  .weight = weight,
                  .by_angle = true,
                  .keep_rare = true,
                  .iterations = KMEANS_ITERATIONS,
                  .seed = seed,
                  .count = states->count,
                  .centres = states->centres,
                  .mass = states->mass,
                  .cluster = state};
    size_t allotted[MOST_GROUPS];
    if (group_of)
        allot_states(states, weight, cells, group_of, allotted);
    const strata groups = {states->groups, group_of, allotted, states->group, order};
    TRY(group_of ? kmeans_within(&job, &groups, budget, error) : kmeans_run(&job, budget, error));
    states->count = job.count;
    pack_centres(states);
    return LLOT_OK;
}

void states_close(const states *states, size_t state) {
    states->shift[state] = NO_STATE;
}

/* exp(logit - shift) for a block of spots and every state. No value is 0. */
static void fill_kernel(const states *states, const float *factors, float *panel) {
    static const float zeros[PANEL_WIDTH] = {0};
    for (size_t p = 0; p < state_panels(states); p++, panel += SCORE_PANEL) {
        states->kernels->product(factors, states->rank, PANEL_WIDTH, states->rank,
                                 states->packed + p * PANEL_WIDTH * states->rank, panel);
        states->kernels->exponentiate(panel, PANEL_WIDTH, zeros, states->shift + p * PANEL_WIDTH,
                                      panel);
    }
}

/* The same, with each spot's scaled to a sum of 1. */
static void share_out(const states *states, const float *factors, float *shares) {
    const kernels *kernels = states->kernels;
    float ones[PANEL_WIDTH], sums[PANEL_WIDTH], totals[PANEL_WIDTH] = {0};
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        ones[j] = 1;
    fill_kernel(states, factors, shares);
    for (size_t p = 0; p < state_panels(states); p++) {
        kernels->row_sums(shares + p * SCORE_PANEL, PANEL_WIDTH, ones, sums);
        for (size_t i = 0; i < PANEL_WIDTH; i++)
            totals[i] += sums[i];
    }
    for (size_t i = 0; i < PANEL_WIDTH; i++)
        totals[i] = 1 / totals[i];
    for (size_t p = 0; p < state_panels(states); p++)
        kernels->scale(shares + p * SCORE_PANEL, PANEL_WIDTH, totals, ones,
                       shares + p * SCORE_PANEL);
}

spot_block spot_block_new(const states *states, size_t spots, arena *arena) {
    const size_t rows = blocks_of(spots, PANEL_WIDTH) * PANEL_WIDTH;
    return (spot_block){NEW(arena, float, rows * states->rank),
                        NEW(arena, float, rows * states->rank),
                        NEW(arena, float, rows * states->groups)};
}

/* Where a spot's share in a state lies among its block's. */
static size_t share_at(size_t spot, size_t state) {
    return state / PANEL_WIDTH * SCORE_PANEL + spot * PANEL_WIDTH + state % PANEL_WIDTH;
}

/* The states of one group that lie side by side in a panel end here. */
static size_t end_of_run(const states *states, size_t first) {
    size_t end = first + 1;
    while (end < states->count && end % PANEL_WIDTH && states->group[end] == states->group[first])
        end++;
    return end;
}

/* `sums` is groups x PANEL_WIDTH. */
static void sum_by_group(const states *states, const float *shares, float *sums) {
    memset(sums, 0, states->groups * PANEL_WIDTH * sizeof *sums);
    for (size_t state = 0; state < states->count; state++) {
        float *restrict of_group = sums + states->group[state] * PANEL_WIDTH;
        for (size_t i = 0; i < PANEL_WIDTH; i++)
            of_group[i] += shares[share_at(i, state)];
    }
}

void states_blend(const states *states, spot_block spots, double likeness, float *work) {
    float sums[MOST_GROUPS * PANEL_WIDTH];
    const float of_counts = (float)(SHARPNESS * (1 - likeness));
    share_out(states, spots.factors, work);
    sum_by_group(states, work, sums);
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        float *shares = spots.shares + i * states->groups, total = 0;
        for (size_t k = 0; k < states->groups; k++)
            total += shares[k] =
                expf(of_counts * logf(shares[k] + LEAST_BY_COUNTS) +
                     (float)likeness * logf(sums[k * PANEL_WIDTH + i] + LEAST_BY_LIKENESS));
        for (size_t k = 0; k < states->groups; k++)
            shares[k] /= total;
    }
}

void states_score(const states *states, spot_block spots, float *scores) {
    for (size_t p = 0; p < line_panels(states); p++, scores += SCORE_PANEL) {
        const size_t width = block_length(states->rank, PANEL_WIDTH, p);
        memset(scores, 0, SCORE_PANEL * sizeof *scores);
        for (size_t i = 0; i < PANEL_WIDTH; i++)
            memcpy(scores + i * PANEL_WIDTH, spots.linear + i * states->rank + p * PANEL_WIDTH,
                   width * sizeof *scores);
    }
    if (states->groups == 0) {
        share_out(states, spots.factors, scores);
        return;
    }
    float sums[MOST_GROUPS * PANEL_WIDTH];
    fill_kernel(states, spots.factors, scores);
    sum_by_group(states, scores, sums);
    for (size_t first = 0, end; first < states->count; first = end) {
        const size_t group = states->group[first];
        end = end_of_run(states, first);
        for (size_t i = 0; i < PANEL_WIDTH; i++) {
            const float scale =
                spots.shares[i * states->groups + group] / sums[group * PANEL_WIDTH + i];
            float *restrict run = scores + share_at(i, first);
            for (size_t k = 0; k < end - first; k++)
                run[k] *= scale;
        }
    }
}

/* Adds to `demand` what a block of spots takes of each state, per unit of that state's `scale`. */
static void add_demand(const states *states, const float *kernel, const double *weight, size_t rows,
                       const float *scale, double *demand) {
    float sums[PANEL_WIDTH], totals[PANEL_WIDTH] = {0};
    for (size_t p = 0; p < state_panels(states); p++) {
        states->kernels->row_sums(kernel + p * SCORE_PANEL, rows, scale + p * PANEL_WIDTH, sums);
        for (size_t i = 0; i < rows; i++)
            totals[i] += sums[i];
    }
    for (size_t i = 0; i < rows; i++)
        totals[i] = (float)(weight[i] / totals[i]);
    for (size_t p = 0; p < state_panels(states); p++)
        states->kernels->column_sums(kernel + p * SCORE_PANEL, rows, totals,
                                     demand + p * PANEL_WIDTH);
}

/* One Sinkhorn step on the states' scales. Returns how far the demand moved. */
static double rescale(states *states, const double *taken, double softness, float *scale) {
    double wanted[MOST_STATES], largest = 0, moved = 0;
    for (size_t k = 0; k < states->count; k++) {
        moved += fabs(scale[k] * taken[k] - states->demand[k]);
        states->demand[k] = scale[k] * taken[k];
        wanted[k] = states->mass[k] * pow(taken[k] + 1e-30, softness - 1);
        largest = fmax(largest, wanted[k]);
    }
    for (size_t k = 0; k < states->count; k++)
        scale[k] = (float)fmax(wanted[k] / largest, exp(-WIDEST_SHIFT));
    return moved;
}

llot_status states_balance(states *states, const float *factors, const double *weight, size_t spots,
                           double lambda1, double softness, budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const size_t blocks = blocks_of(spots, PANEL_WIDTH), each = state_panels(states) * SCORE_PANEL;
    float *kernel = NEW(&scratch, float, blocks *each), scale[MOST_STATES] = {0};
    TRY(arena_check(&scratch, error));
    states->sharpness = 1 / fmax(lambda1, LEAST_STATE_LAMBDA1);
    pack_centres(states);
    for (size_t k = 0; k < state_panels(states) * PANEL_WIDTH; k++) {
        states->shift[k] = k < states->count ? (float)LEAST_SHIFT : NO_STATE;
        scale[k] = k < states->count ? (float)fmax(states->mass[k], exp(-WIDEST_SHIFT)) : 0;
    }
    for (size_t block = 0; block < blocks; block++)
        share_out(states, factors + block * PANEL_WIDTH * states->rank, kernel + block * each);
    memset(states->demand, 0, states->count * sizeof *states->demand);
    double moved = 1;
    for (int step = 0; step < MOST_BALANCING_STEPS && moved > BALANCED_WITHIN; step++) {
        double taken[MOST_STATES] = {0};
        for (size_t block = 0; block < blocks; block++)
            add_demand(states, kernel + block * each, weight + block * PANEL_WIDTH,
                       block_length(spots, PANEL_WIDTH, block), scale, taken);
        moved = rescale(states, taken, softness, scale);
    }
    for (size_t k = 0; k < states->count; k++)
        states->shift[k] -= logf(scale[k]);
    return LLOT_OK;
}

void states_match(const states *states, const float *factors, const state_range *among,
                  uint16_t state[static PANEL_WIDTH], float cosine[static PANEL_WIDTH]) {
    _Alignas(64) float panel[SCORE_PANEL];
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        state[i] = among ? among[i].first : 0;
        cosine[i] = -INFINITY;
    }
    for (size_t first = 0; first < states->count; first += PANEL_WIDTH) {
        states->kernels->product(factors, states->rank, PANEL_WIDTH, states->rank,
                                 states->directions + first * states->rank, panel);
        for (size_t i = 0; i < PANEL_WIDTH; i++) {
            const size_t from = larger(first, among ? among[i].first : 0);
            const size_t end = smaller(first + PANEL_WIDTH, among ? among[i].end : states->count);
            if (from >= end)
                continue;
            const float *row = panel + i * PANEL_WIDTH + (from - first);
            int better = 0; /* Most panels have nothing better, and this test has no branch. */
            for (size_t j = 0; j < end - from; j++)
                better += row[j] > cosine[i];
            if (better) {
                const size_t best = largest_at(row, end - from);
                cosine[i] = row[best];
                state[i] = (uint16_t)(from + best);
            }
        }
    }
}

void states_archive(archive *archive, states *states) {
    archive_number(archive, "state_sharpness", &states->sharpness);
    ARCHIVE_ARRAY(archive, "centres", states->centres, states->count * states->rank);
    ARCHIVE_ARRAY(archive, "mass", states->mass, states->count);
    ARCHIVE_ARRAY(archive, "demand", states->demand, states->count);
    ARCHIVE_ARRAY(archive, "shift", states->shift, state_panels(states) * PANEL_WIDTH);
    if (states->groups > 0)
        ARCHIVE_ARRAY(archive, "state-groups", states->group, states->count);
    pack_centres(states);
}
