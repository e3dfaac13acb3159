#include "model/neighbourhoods.h"

#include "embedding/components.h"
#include "model/constants.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define PAIRS ((int)PROFILE_RANK)
#define MOST_CORRELATION 0.98F /* Keeps the log odds finite. */

static void add_profile(const section_profiles *section, size_t row, int32_t *restrict sums,
                        int32_t *count) {
    const int32_t counted = section->usable[row];
    for (size_t k = 0; k < PROFILE_RANK; k++)
        sums[k] += counted * section->profiles[row][k];
    *count += counted;
}

bool context_of(const section_profiles *section, size_t row, float context[static PROFILE_RANK]) {
    const graph *graph = section->graph;
    int32_t sums[PROFILE_RANK] = {0}, count = 0;
    /* The user's own graph may have hubs, and 32 bits hold the sum of this many profiles. */
    const int32_t most = INT32_MAX / INT16_MAX - 1;
    for (size_t edge = graph->starts[row]; edge < graph->starts[row + 1] && count < most; edge++) {
        const size_t next = graph->neighbours[edge];
        add_profile(section, next, sums, &count);
        for (size_t on = graph->starts[next]; on < graph->starts[next + 1] && count < most; on++)
            if (graph->neighbours[on] != row)
                add_profile(section, graph->neighbours[on], sums, &count);
    }
    for (size_t k = 0; k < PROFILE_RANK && count > 0; k++)
        context[k] = (float)sums[k] / ((float)count * FACTOR_CODES);
    return count > 0;
}

static void centre_columns(float *values, size_t count, size_t width, float *means) {
    memset(means, 0, width * sizeof *means);
    for (size_t i = 0; i < count; i++)
        cblas_saxpy((int)width, 1 / (float)count, values + i * width, 1, means, 1);
    for (size_t i = 0; i < count; i++)
        cblas_saxpy((int)width, -1, means, 1, values + i * width, 1);
}

/* The rows of width x width `whitener` are the principal directions of centred `values`, each over
 * the root of its variance plus `ridge` times the mean variance. */
static llot_status whiten(const float *values, size_t count, size_t width, double ridge,
                          arena *scratch, float **whitener, llot_error *error) {
    const int size = (int)width;
    float *covariance = NEW(scratch, float, width *width), *variances = NEW(scratch, float, width);
    *whitener = NEW(scratch, float, width *width);
    TRY(arena_check(scratch, error));
    cblas_ssyrk(CblasRowMajor, CblasLower, CblasTrans, size, (int)count, 1 / (float)count, values,
                size, 0, covariance, size);
    const float added =
        (float)ridge * cblas_sasum(size, covariance, size + 1) / (float)size + 1e-20F;
    TRY(principal_directions(scratch->budget, covariance, width, width, *whitener, variances,
                             error));
    for (size_t k = 0; k < width; k++)
        cblas_sscal(size, 1 / sqrtf(variances[k] + added), *whitener + k * width, 1);
    return LLOT_OK;
}

/* out = left * right, with `right` transposed if `flip`. */
static void multiply(const float *left, const float *right, bool flip, int rows, int inner,
                     int columns, float *out) {
    cblas_sgemm(CblasRowMajor, CblasNoTrans, flip ? CblasTrans : CblasNoTrans, rows, columns, inner,
                1, left, inner, right, flip ? inner : columns, 0, out, columns);
}

/* The singular vectors of the whitened cross-covariance, taken back to the data's own axes. */
static llot_status find_pairs(niche_model *niche, size_t rank, const float *factors,
                              const float *contexts, size_t count, arena *scratch,
                              llot_error *error) {
    const int r = (int)rank;
    float *of_factors, *of_contexts, turn[PAIRS * PAIRS], gram[PAIRS * PAIRS], strengths[PAIRS];
    TRY(whiten(factors, count, rank, FACTOR_RIDGE, scratch, &of_factors, error));
    TRY(whiten(contexts, count, PROFILE_RANK, CONTEXT_RIDGE, scratch, &of_contexts, error));
    float *cross = NEW(scratch, float, PROFILE_RANK *rank),
          *work = NEW(scratch, float, PROFILE_RANK *rank);
    TRY(arena_check(scratch, error));
    cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, PAIRS, r, (int)count, 1 / (float)count,
                contexts, PAIRS, factors, r, 0, cross, r);
    multiply(of_contexts, cross, false, PAIRS, PAIRS, r, work);
    multiply(work, of_factors, true, PAIRS, r, r, cross);
    multiply(cross, cross, true, PAIRS, r, PAIRS, gram);
    TRY(principal_directions(scratch->budget, gram, PROFILE_RANK, PROFILE_RANK, turn, strengths,
                             error));
    multiply(turn, of_contexts, false, PAIRS, PAIRS, PAIRS, (float *)niche->pairs.of_context);
    multiply(turn, cross, false, PAIRS, PAIRS, r, work);
    multiply(work, of_factors, false, PAIRS, r, r, niche->directions);
    return LLOT_OK;
}

llot_status niche_learn(niche_model *niche, size_t rank, float *factors, float *contexts,
                        size_t count, budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    niche_pairs *pairs = &niche->pairs;
    *pairs = (niche_pairs){0};
    if (count <= PROFILE_RANK)
        return LLOT_OK;
    const int r = (int)rank, n = (int)count;
    float *means = NEW(&scratch, float, rank), *own = NEW(&scratch, float, count *PROFILE_RANK),
          *around = NEW(&scratch, float, count *PROFILE_RANK);
    TRY(arena_check(&scratch, error));
    centre_columns(factors, count, rank, means);
    centre_columns(contexts, count, PROFILE_RANK, pairs->mean);
    TRY(find_pairs(niche, rank, factors, contexts, count, &scratch, error));
    multiply(factors, niche->directions, true, n, r, PAIRS, own);
    multiply(contexts, (const float *)pairs->of_context, true, n, PAIRS, PAIRS, around);
    /* The largest squared correlation that noise of these sizes gives. */
    const float chance = powf(sqrtf((float)rank) + sqrtf(PAIRS), 2) / (float)count;
    for (size_t k = 0; k < PROFILE_RANK; k++) {
        const float lengths[2] = {cblas_snrm2(n, own + k, PAIRS) + 1e-12F,
                                  cblas_snrm2(n, around + k, PAIRS) + 1e-12F};
        const float found =
            cblas_sdot(n, own + k, PAIRS, around + k, PAIRS) / lengths[0] / lengths[1];
        cblas_sscal(r, sqrtf((float)count) / lengths[0], niche->directions + k * rank, 1);
        cblas_sscal(PAIRS, sqrtf((float)count) / lengths[1], pairs->of_context[k], 1);
        pairs->offset[k] = cblas_sdot(r, means, 1, niche->directions + k * rank, 1);
        pairs->correlation[k] =
            fminf(sqrtf(fmaxf(found * found - chance / 2, 0)), MOST_CORRELATION);
    }
    return LLOT_OK;
}

float niche_add(const niche_model *niche, size_t rank, const section_profiles *section, size_t row,
                float weight, float *vector) {
    const niche_pairs *pairs = &niche->pairs;
    float context[PROFILE_RANK], constant = 0;
    if (weight == 0 || !context_of(section, row, context))
        return 0;
    for (size_t k = 0; k < PROFILE_RANK; k++) {
        const float r = pairs->correlation[k];
        if (r == 0)
            continue;
        float c = 0;
        for (size_t at = 0; at < PROFILE_RANK; at++)
            c += pairs->of_context[k][at] * (context[at] - pairs->mean[at]);
        const float slope = weight * r * c / (1 - r * r);
        for (size_t at = 0; at < rank; at++)
            vector[at] += slope * niche->directions[k * rank + at];
        constant -= slope * (pairs->offset[k] + r * c / 2);
    }
    return constant;
}

void place_model_archive(archive *archive, place_model *places, size_t rank) {
    ARCHIVE_ARRAY(archive, "place-weights", &places->weights, 1);
    ARCHIVE_ARRAY(archive, "niche-pairs", &places->niche.pairs, 1);
    ARCHIVE_ARRAY(archive, "niche-directions", places->niche.directions, PROFILE_RANK * rank);
}
