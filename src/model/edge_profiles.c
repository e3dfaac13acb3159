#include "model/edge_profiles.h"

#include "dataset/diffusion.h"

#include <cblas.h>
#include <math.h>

#define EDGE_NARROWNESS 2

/* Of the features' usual length, which few profiles come near. */
#define LONGEST_PROFILE 3.0F

void encode_factors(const float *factors, size_t count, int16_t *codes) {
    for (size_t at = 0; at < count; at++)
        codes[at] = (int16_t)(factors[at] * FACTOR_CODES + (factors[at] < 0 ? -0.49F : 0.49F));
}

llot_status profiles_learn(run *run, const embedding *spots, const sample *sample, float *basis,
                           llot_error *error) {
    const size_t genes = spots->genes.count;
    embedding own = *spots;
    own.rank = smaller(PROFILE_RANK, genes);
    own.basis = basis;
    TRY(embedding_learn_basis(run, &own, sample, false, error));
    /* A squashed feature is within 1 of zero, so its spread is less than its scale. */
    const float length = cblas_snrm2((int)genes, spots->scale, 1) / 2;
    cblas_sscal((int)(own.rank * genes), 1 / (LONGEST_PROFILE * length), basis, 1);
    return LLOT_OK;
}

void profiles_of_block(const float *basis, size_t genes, const float *features,
                       int16_t profiles[static PANEL_WIDTH][PROFILE_RANK]) {
    float block[PANEL_WIDTH][PROFILE_RANK];
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, PANEL_WIDTH, PROFILE_RANK, (int)genes, 1,
                features, (int)genes, basis, (int)genes, 0, block[0], PROFILE_RANK);
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        const float squares = cblas_sdot(PROFILE_RANK, block[i], 1, block[i], 1);
        if (squares > 1)
            cblas_sscal(PROFILE_RANK, 1 / sqrtf(squares), block[i], 1);
        encode_factors(block[i], PROFILE_RANK, profiles[i]);
    }
}

llot_status weigh_edges(budget *budget, const graph *graph, size_t spots, const double *weight,
                        const int16_t *codes, const bool *usable, float *moves, llot_error *error) {
    for (size_t i = 0; i < spots; i++) {
        for (size_t edge = graph->starts[i]; edge < graph->starts[i + 1]; edge++) {
            const int16_t *here = codes + i * PROFILE_RANK,
                          *there = codes + graph->neighbours[edge] * PROFILE_RANK;
            int32_t gap = 0; /* The differences are halved, so that their squares fit. */
            for (size_t k = 0; k < PROFILE_RANK; k++) {
                const int16_t step = (int16_t)(here[k] / 2 - there[k] / 2);
                gap += step * step;
            }
            const bool joined = !usable || (usable[i] && usable[graph->neighbours[edge]]);
            moves[edge] = joined ? (float)gap : INFINITY;
        }
    }
    return diffusion_from_gaps(budget, graph, spots, weight, EDGE_NARROWNESS, moves, error);
}
