/* A spot's counts as a mixture of the groups' profiles.
 *
 * Counts are negative binomial, with a variance of (1 + dispersion) times the mean, a law that is
 * closed under adding cells. A count y of shape s is then worth s (digamma(s + y) - digamma(s))
 * independent ones, its *effective* count, and the shares follow from those by
 * expectation-maximization as they would from Poisson counts. */
#ifndef LLOT_MODEL_MIXTURE_H
#define LLOT_MODEL_MIXTURE_H

#include "kernels/kernels.h"
#include "model/groups.h"
#include "storage/archive.h"

typedef struct count_model {
    const kernels *kernels;
    const side *spots;
    size_t groups, genes;
    float *rates;        /* groups x genes, as the spots show them. Each group's sum to 1. */
    float *gene_weights; /* At most 1, so that a few abundant genes cannot decide. */
    float *composition;  /* Each group's share of the tissue. */
    double dispersion;
    bool single_cells;
    /* For the kernels, by panel of genes: the rates, their transpose, and its logarithm. */
    float *packed, *transposed, *logarithms;
} count_model;

/* Whether both sides hold counts or their logarithms, rather than intensities or scaled values. */
bool counts_are_given(const dataset *dataset);

/* Of a model and one block of spots. */
size_t count_model_bytes(size_t groups, size_t genes);

/* Check the arena. */
void count_model_allocate(count_model *model, const kernels *kernels, const dataset *dataset,
                          size_t groups, size_t genes, arena *arena);

/* To be called after the rates have changed. */
void count_model_pack(const count_model *model);

/* Between two models of one shape. */
void count_model_copy(count_model *to, const count_model *from);

/* Of its arrays alone. */
void count_model_archive(archive *archive, count_model *model);

/* What else a spot's counts show. All are 0 for a spot without any. */
typedef struct spot_evidence {
    float counts;    /* Weighted. */
    float effective; /* The independent counts that they are worth. */
    float gain;      /* In log-likelihood, of the mixture over the best single group. */
    float misfit;    /* The divergence of the effective counts from the mixed profile. */
} spot_evidence;

/* PANEL_WIDTH spots, for one thread at a time. */
typedef struct mixture_block {
    const count_model *model;
    float *counts; /* Weighted; a panel of spots x genes for every PANEL_WIDTH genes. */
    float *ratios; /* Alike: each effective count, over its gene's share in the mixed profile. */
    float *shares; /* Spots x groups: the estimate, in shares of a spot's counts. */
    float *credit; /* Spots x groups: the effective counts that each accounts for. */
    spot_evidence evidence[PANEL_WIDTH];
} mixture_block;

static inline size_t mixture_at(size_t spot, size_t gene) {
    return (gene / PANEL_WIDTH * PANEL_WIDTH + spot) * PANEL_WIDTH + gene % PANEL_WIDTH;
}

/* Check the arena. */
mixture_block mixture_block_new(const count_model *model, arena *arena);

/* Takes PANEL_WIDTH x genes normalized `values` back to counts, given each row's total in its file,
 * and starts the shares at the tissue's. */
void mixture_load(mixture_block *block, const float *values, const double *totals);

/* The same for one block of a sample. `values` is scratch. Returns its number of spots. */
size_t mixture_load_sample(mixture_block *block, const sample *spots, size_t index, float *values);

/* The two steps: `ratios` and `credit` from the shares, and then the shares from those. */
void mixture_expect(mixture_block *block);
void mixture_maximize(const mixture_block *block);

/* Fills the evidence for the present shares. Where spots are single cells, it then replaces the
 * shares by their posterior mean, over this mixture and each group alone. Spoils `ratios`. */
void mixture_conclude(mixture_block *block);

/* All of those steps, after loading. */
void mixture_fit(mixture_block *block);

#endif
