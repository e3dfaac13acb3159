#include "base/settings.h"

#include "base/numbers.h"

#include <string.h>

#define DEFAULT_COMPONENTS 64
#define TYPICAL_LAMBDA1 0.05 /* What a plan is made for, before tuning has chosen. */

const char *setting_default(const llot_options *options, option_id id) {
    const bool paper = option_is(options, OPTION_METHOD, "paper");
    const bool learned = !paper && option_is(options, OPTION_COST, "cosine");
    switch (id) {
    case OPTION_LAMBDA1:
        return paper ? "0.02" : "auto";
    case OPTION_ITERATIONS:
        return paper ? "20" : "1";
    case OPTION_SMOOTHING:
        return learned ? "auto" : "1";
    case OPTION_TOLERANCE:
        return learned ? "auto" : "0.001";
    default:
        return option_spec_of(id)->info.fallback;
    }
}

const char *setting_text(const llot_options *options, option_id id) {
    return option_given(options, id) ? option_text(options, id) : setting_default(options, id);
}

settings settings_from(const llot_options *options, const char *method, size_t store_format) {
    const llot_options *own = !method || option_is(options, OPTION_METHOD, method) ? options : NULL;
    const bool paper = strcmp(method ? method : option_text(options, OPTION_METHOD), "paper") == 0;
    const bool learned = !paper && option_is(options, OPTION_COST, "cosine") && store_format > 1;
    return (settings){
        .kind = paper     ? FIT_PAPER
                : learned ? FIT_MODEL
                          : FIT_PLAIN,
        .spots = option_is(options, OPTION_SPOTS_ARE, "cells")      ? SPOTS_ARE_CELLS
                 : option_is(options, OPTION_SPOTS_ARE, "mixtures") ? SPOTS_ARE_MIXTURES
                                                                    : SPOTS_UNKNOWN,
        .learn_shares = learned && option_is(options, OPTION_CELL_SHARES, "learned") &&
                        !option_given(options, OPTION_CELL_WEIGHTS),
        .any_tolerance = !option_given(options, OPTION_TOLERANCE) ||
                         option_is(options, OPTION_TOLERANCE, "auto"),
        .cosine = !paper && option_is(options, OPTION_COST, "cosine"),
        .sampled_regression = paper && option_is(options, OPTION_REGRESSION, "sampled"),
        .platform_map = option_switch(options, OPTION_PLATFORM_MAP),
        .choice = {.lambda1 = option_number(own, OPTION_LAMBDA1, paper ? 0.02 : 0.07),
                   .lambda2 = paper ? option_number(options, OPTION_LAMBDA2, PAPER_RANGE_TOP) : 0,
                   .smoothing = paper ? 0 : option_count(options, OPTION_SMOOTHING, 1)},
        .tune_lambda1 =
            option_given(own, OPTION_LAMBDA1) ? option_is(own, OPTION_LAMBDA1, "auto") : !paper,
        .tune_lambda2 = paper && option_is(options, OPTION_LAMBDA2, "auto"),
        .tune_smoothing = option_given(options, OPTION_SMOOTHING)
                              ? !paper && option_is(options, OPTION_SMOOTHING, "auto")
                              : learned,
        .iterations = option_count(own, OPTION_ITERATIONS, paper ? 20 : 1),
        .batch = option_count(options, OPTION_BATCH, 0),
        .max_genes = option_count(options, OPTION_MAX_GENES, 0),
        .max_passes = option_count(options, OPTION_MAX_PASSES, 0),
        .sample_size = option_count(options, OPTION_SAMPLE_SIZE, 0),
        .components = option_count(options, OPTION_COMPONENTS, SIZE_MAX),
        .rho = option_number(options, OPTION_UNBALANCED, 0),
        .tolerance = option_number(options, OPTION_TOLERANCE, 1e-3),
        .seed = option_count(options, OPTION_SEED, 0),
        .precision = option_is(options, OPTION_PRECISION, "exact")     ? 0
                     : option_is(options, OPTION_PRECISION, "compact") ? 2e-2
                                                                       : 2e-3,
    };
}

void settings_settle(settings *settings, size_t genes) {
    if (has_model(settings) && genes < FEWEST_GENES_FOR_COSINE)
        settings->kind = FIT_PLAIN;
    settings->learn_shares &= has_model(settings);
    /* Smoothing the coupling would spread a cell over unlike spots, so only predictions get it. */
    if (has_model(settings) && settings->tune_smoothing)
        settings->choice.smoothing = 0;
    if (has_model(settings) && settings->tune_lambda1)
        settings->choice.lambda1 = TYPICAL_LAMBDA1;
}

double cell_softness(const settings *settings, double lambda1) {
    return settings->rho > 0 && settings->groups == 0 ? lambda1 / (settings->rho + lambda1) : 0;
}

float logit_step(const settings *settings) {
    return settings->precision == 0 ? 0 : settings->precision < 1e-2 ? 0x1p-9F : 0x1p-6F;
}

size_t settings_rank(const settings *settings, size_t genes) {
    if (settings->components != SIZE_MAX)
        return settings->components == 0 ? genes : smaller(settings->components, genes);
    /* The paper's method stays exact for any targeted panel, and projects only a genome. */
    return genes > (is_paper(settings) ? 512U : 128U) ? DEFAULT_COMPONENTS : genes;
}
