/* The settings of a fit, as numbers. Both lambdas and rho are in units of the mean initial cost. */
#ifndef LLOT_BASE_SETTINGS_H
#define LLOT_BASE_SETTINGS_H

#include "base/options.h"

/* The top of the paper's range for both lambdas. */
#define PAPER_RANGE_TOP 0.1

/* Bringing fewer genes to length 1 would throw away most of what they say. */
#define FEWEST_GENES_FOR_COSINE 8

/* What tuning may choose. */
typedef struct choice {
    double lambda1, lambda2;
    size_t smoothing;
} choice;

typedef enum fit_kind {
    FIT_MODEL, /* The default; see model/learning.h. */
    /* One entropic coupling that places every cell, and predicts by its mean. It is for squared
     * costs, very few genes, and stores of format 1. */
    FIT_PLAIN,
    FIT_PAPER
} fit_kind;

typedef enum spot_kind { SPOTS_UNKNOWN, SPOTS_ARE_CELLS, SPOTS_ARE_MIXTURES } spot_kind;

typedef struct settings {
    fit_kind kind;
    spot_kind spots;
    bool cosine, sampled_regression, platform_map;
    bool learn_shares;  /* Of the cells in the tissue. */
    bool any_tolerance; /* None was asked for, so the fit may be sampled. */
    size_t groups; /* Of the model's cells: the most there can be, until it has been learned. */
    choice choice;
    bool tune_lambda1, tune_lambda2, tune_smoothing;
    size_t iterations, batch, max_genes, max_passes;
    size_t sample_size; /* 0 leaves it to the shape of the data. */
    size_t components;  /* SIZE_MAX leaves it to settings_rank. */
    double rho;         /* 0 for a balanced problem. */
    double tolerance;
    uint64_t seed;
    double precision; /* The L1 error that the stored coupling may have; 0 for none. */
} settings;

static inline bool is_paper(const settings *settings) {
    return settings->kind == FIT_PAPER;
}

static inline bool has_model(const settings *settings) {
    return settings->kind == FIT_MODEL;
}

/* For `method`, or with NULL for the one in the options. Another method than that keeps its own
 * defaults for the settings whose defaults differ. */
settings settings_from(const llot_options *options, const char *method, size_t store_format);

/* To be called once the number of genes is known. */
void settings_settle(settings *settings, size_t genes);

/* How far a cell's mass follows its fit; see transport/gibbs.h. A model that has groups settles the
 * masses itself, and leaves the solver nothing to move. */
double cell_softness(const settings *settings, double lambda1);

/* The option's default for the method that the options name, and its value or else that default.
 * Either may be NULL. */
const char *setting_default(const llot_options *options, option_id id);
const char *setting_text(const llot_options *options, option_id id);

/* What the logits are rounded to, or 0 if they are not. */
float logit_step(const settings *settings);

/* The rank of the costs for so many genes. */
size_t settings_rank(const settings *settings, size_t genes);

#endif
