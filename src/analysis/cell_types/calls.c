#include "analysis/cell_types/calls.h"

#include "base/median.h"

#include <math.h>

/* A spot is mixed if a mixture gains this much log-likelihood over the best single type, and the
 * leading type has less than this proportion. */
#define MIXED_GAIN 3.0F
#define PURE_PROPORTION 0.8F

/* A spot is unlike if its misfit is this many robust deviations, and at least this factor, above
 * that of the tissue's other spots of its depth. */
#define UNLIKE_DEVIATIONS 3.0
#define UNLIKE_FACTOR 1.5
#define DEVIATIONS_PER_MAD 1.4826
#define SURVEYED ((size_t)16384)

/* The chance that a type leads a mixture goes as its proportion to a power, which is 1 at this many
 * effective counts and grows as their number to this power. */
#define EVEN_COUNTS 16.0
#define POWER_GROWTH 0.23
/* A single cell's posterior takes the reference to be right, and is too sure but for this power. */
#define SINGLE_POWER 0.47

const char *spot_class_name(spot_class class) {
    static const char *const titles[CLASS_COUNT] = {"single", "mixed", "unlike", "empty"};
    return titles[class];
}

static double depth_of(const spot_evidence *evidence) {
    return log1pf(evidence->effective);
}

static double excess_misfit(const type_calls *calls, const spot_evidence *evidence) {
    return logf(fmaxf(evidence->misfit, 0) + 0.01F) - calls->intercept -
           calls->slope * depth_of(evidence);
}

/* Fills `excess` and `depth` for evenly spaced spots that show something, and returns how many. */
static size_t survey(const type_calls *calls, size_t spots, double *excess, double *depth) {
    size_t count = 0;
    for (size_t spot = 0; spot < spots; spot += blocks_of(spots, SURVEYED)) {
        const spot_evidence *evidence = &calls->found.evidence[spot];
        if (evidence->counts == 0)
            continue;
        excess[count] = excess_misfit(calls, evidence);
        depth[count++] = depth_of(evidence);
    }
    return count;
}

static double slope_of(const double *x, const double *y, size_t count) {
    double mean = 0, products = 0, squares = 0;
    for (size_t i = 0; i < count; i++)
        mean += x[i] / (double)count;
    for (size_t i = 0; i < count; i++) {
        products += (x[i] - mean) * y[i];
        squares += (x[i] - mean) * (x[i] - mean);
    }
    return squares > 1e-6 ? products / squares : 0;
}

/* Counting noise alone makes the misfit fall with depth, by a slope between 0 and -1. */
static llot_status learn_usual_misfit(budget *budget, size_t spots, type_calls *calls,
                                      llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    double *excess = NEW(&scratch, double, SURVEYED), *depth = NEW(&scratch, double, SURVEYED);
    TRY(arena_check(&scratch, error));
    const size_t count = survey(calls, spots, excess, depth);
    calls->slope = fmax(-1, fmin(slope_of(depth, excess, count), 0));
    survey(calls, spots, excess, depth);
    TRY(median_of(budget, excess, count, &calls->intercept, error));
    for (size_t i = 0; i < count; i++)
        excess[i] = fabs(excess[i] - calls->intercept);
    double deviation;
    TRY(median_of(budget, excess, count, &deviation, error));
    calls->allowance = fmax(UNLIKE_DEVIATIONS * DEVIATIONS_PER_MAD * deviation, log(UNLIKE_FACTOR));
    return LLOT_OK;
}

static spot_class class_at(const type_calls *calls, size_t spot) {
    const spot_evidence *evidence = &calls->found.evidence[spot];
    if (evidence->counts == 0)
        return CLASS_EMPTY;
    if (excess_misfit(calls, evidence) > calls->allowance)
        return CLASS_UNLIKE;
    const size_t types = calls->found.types.levels.count;
    const float *proportions = calls->found.proportions + spot * types;
    const float leading = proportions[leading_type(proportions, types)];
    /* Values that are not counts have no likelihood to gain in. */
    const bool gains = evidence->effective == 0 || evidence->gain > MIXED_GAIN;
    return gains && leading < PURE_PROPORTION ? CLASS_MIXED : CLASS_SINGLE;
}

llot_status type_calls_make(llot_store *handle, const llot_options *options, arena *arena,
                            type_calls *calls, llot_error *error) {
    *calls = (type_calls){0};
    TRY(deconvolve_with_evidence(handle, options, arena, &calls->found, error));
    const size_t spots = handle->coupling->spots;
    TRY(learn_usual_misfit(&handle->run.budget, spots, calls, error));
    for (size_t spot = 0; spot < spots; spot++)
        calls->of_class[class_at(calls, spot)]++;
    return LLOT_OK;
}

spot_call type_call_at(const type_calls *calls, size_t spot) {
    const deconvolution *found = &calls->found;
    const size_t types = found->types.levels.count;
    const float *proportions = found->proportions + spot * types;
    const spot_evidence *evidence = &found->evidence[spot];
    spot_call call = {leading_type(proportions, types), NO_LABEL, 1, 0, class_at(calls, spot)};
    const double power = evidence->effective == 0 ? 1
                         : found->of_single_cells
                             ? SINGLE_POWER
                             : pow((1 + evidence->effective) / EVEN_COUNTS, POWER_GROWTH);
    double second = -1, others = 0; /* Odds against the label. */
    for (uint32_t type = 0; type < types; type++) {
        const double odds = pow(proportions[type] / proportions[call.label], power);
        if (type == call.label)
            continue;
        others += odds;
        if (odds > second) {
            second = odds;
            call.runner_up = type;
        }
    }
    call.probability = (float)(1 / (1 + others));
    if (others > 0)
        call.runner_up_probability =
            fminf((1 - call.probability) * (float)(second / others), call.probability);
    return call;
}
