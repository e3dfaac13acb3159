/* One fold of the default method's tuning: it learns from a sample of the cells without some genes,
 * and predicts those on patches of spots, for each candidate coupling and number of smoothing
 * steps. */
#ifndef LLOT_MODEL_HELD_OUT_H
#define LLOT_MODEL_HELD_OUT_H

#include "model/association.h"
#include "model/regression.h"
#include "model/training.h"

#define MOST_COUPLINGS 5
#define MOST_SMOOTHINGS 3
#define KEPT_SPOTS 64 /* For each gene, to see how its errors are spread. */

typedef struct coupling_choice {
    double lambda1;
    double likeness; /* Its weight against the counts; see states_blend. */
} coupling_choice;

typedef struct candidates {
    size_t coupling_count, smoothing_count;
    /* The first has the usual weight of likeness. Those that share it stand before any others. */
    coupling_choice couplings[MOST_COUPLINGS];
    size_t smoothing[MOST_SMOOTHINGS]; /* Rising. */
} candidates;

/* All that the score of any mix of a gene's parts follows from. They are centred, and the measured
 * values have variance 1. */
typedef struct part_moments {
    float products[PARTS][PARTS], with_measured[PARTS];
    float kept[KEPT_SPOTS][PARTS];
} part_moments;

typedef struct held_gene {
    uint32_t shared;
    float unit; /* Its amplitude_unit over its spread among all cells. */
    float measured[KEPT_SPOTS];
    gene_traits traits[MOST_COUPLINGS];
    float noise[MOST_COUPLINGS];
    part_moments moments[MOST_COUPLINGS][MOST_SMOOTHINGS];
    /* Of a fixed mix: the correlation with its own measurement, and the sum and the squares of
     * those with the fold's other genes. */
    float own, others, other_squares, other_count;
} held_gene;

/* What all folds share. */
typedef struct trial_set {
    const training *training;
    sample patches;
    graph edges; /* Among the patches. */
    size_t states;
    candidates grid;
    gene_evidence *evidence; /* Unless NULL, each fold sets its genes' p values; see model.h. */
} trial_set;

typedef struct held_out {
    size_t index, folds;
    size_t count;
    held_gene *genes; /* Room for PANEL_WIDTH. */
} held_out;

size_t held_out_bytes(const dataset *dataset, size_t genes, size_t rank, size_t states,
                      size_t groups);

/* `run` is a share of one thread. */
LLOT_MUST_USE llot_status held_out_run(run *run, const trial_set *trials, held_out *fold,
                                       llot_error *error);

/* How far a state's mass follows the spots; see transport/gibbs.h. */
double state_softness(const settings *settings, double lambda1);

/* Fills the factors of a sample of spots, and the shares that their counts give unless `counts` is
 * NULL. The model has all of the sample's genes. On a worker. */
LLOT_MUST_USE llot_status describe_sample(const sample *spots, const states *states,
                                          const embedding *common, const embedding *linear,
                                          const count_model *counts, arena *arena, spot_block *made,
                                          llot_error *error);

#endif
