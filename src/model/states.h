/* Cell states: clusters within each group, and the transport from spots to them.
 *
 * A spot's *scores* are its linear factors, and then its share in each state. Every prediction is
 * linear in them, which is why it costs the same for any number of cells. The scores of a block of
 * PANEL_WIDTH spots lie in panels of PANEL_WIDTH x PANEL_WIDTH, padded with zeros: first those of
 * the factors, then those of the shares. */
#ifndef LLOT_MODEL_STATES_H
#define LLOT_MODEL_STATES_H

#include "kernels/kernels.h"
#include "model/groups.h"
#include "storage/archive.h"

#define SCORE_PANEL (PANEL_WIDTH * PANEL_WIDTH)
#define MOST_STATES ((size_t)1024)

/* Sharper transport would leave the range of a float. */
#define LEAST_STATE_LAMBDA1 0.02

typedef struct states {
    const kernels *kernels;
    size_t count, rank;
    size_t groups;   /* 0 in a store of format 2. */
    uint16_t *group; /* Of each state. It never falls from one to the next. */
    float *centres;  /* count x rank. */
    double *mass;    /* The weight of each state's cells in the tissue. */
    double *demand;  /* Each state's mean share in a spot. */
    double sharpness;
    float *shift; /* Minus each state's potential, in whole panels. */
    float *packed,
        *directions; /* For the kernels: the centres times the sharpness, and at length 1. */
} states;

static inline size_t line_panels(const states *states) {
    return blocks_of(states->rank, PANEL_WIDTH);
}

static inline size_t state_panels(const states *states) {
    return blocks_of(states->count, PANEL_WIDTH);
}

static inline size_t score_panels(const states *states) {
    return line_panels(states) + state_panels(states);
}

static inline size_t score_count(const states *states) {
    return score_panels(states) * PANEL_WIDTH;
}

/* Check the arena. */
void states_allocate(states *states, const kernels *kernels, size_t count, size_t rank,
                     size_t groups, arena *arena);

/* Clusters the cells into at most `count` states, and gives each cell's. With `group_of` each
 * cell's, no state straddles two of the `groups`. `order` is as for kmeans.h's strata. On a worker.
 */
LLOT_MUST_USE llot_status states_find(states *states, const float *factors, const double *weight,
                                      size_t cells, const uint16_t *group_of, const uint32_t *order,
                                      uint64_t seed, uint16_t *state, budget *budget,
                                      llot_error *error);

/* Solves the transport from a sample of spots, whose `factors` fill whole blocks. A state's share
 * may leave its mass as far as `softness` lets it; see transport/gibbs.h. On a worker. */
LLOT_MUST_USE llot_status states_balance(states *states, const float *factors, const double *weight,
                                         size_t spots, double lambda1, double softness,
                                         budget *budget, llot_error *error);

/* Has no spot transported to a state. */
void states_close(const states *states, size_t state);

/* Whole blocks of spots, as the model sees them. */
typedef struct spot_block {
    float *factors; /* Spots x rank, in the common space. */
    float *linear;  /* Spots x rank, for the regression. */
    float *shares;  /* Spots x groups. */
} spot_block;

/* Check the arena. */
spot_block spot_block_new(const states *states, size_t spots, arena *arena);

static inline spot_block spot_block_at(const states *states, spot_block all, size_t first) {
    return (spot_block){all.factors + first * states->rank, all.linear + first * states->rank,
                        all.shares + first * states->groups};
}

/* Replaces the shares c that a block's counts give by a blend with those, l, that the transport
 * gives: c^(SHARPNESS (1 - likeness)) l^likeness. `work` has room for the block's scores. */
void states_blend(const states *states, spot_block spots, double likeness, float *work);

/* The transport splits each group's share of a spot among the group's states. */
void states_score(const states *states, spot_block spots, float *scores);

typedef struct state_range {
    uint16_t first, end;
} state_range;

/* The state that each of PANEL_WIDTH rows is most like, and the cosine between them. Unless
 * `among` is NULL, each row chooses within its own range. */
void states_match(const states *states, const float *factors, const state_range *among,
                  uint16_t state[static PANEL_WIDTH], float cosine[static PANEL_WIDTH]);

void states_archive(archive *archive, states *states);

#endif
