#include "model/coexpression.h"

#include "model/association.h"
#include "model/constants.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define MOST_GENES ((size_t)256)

/* Agreement is beyond chance from so many standard errors on, or from this correlation, since few
 * genes cannot reach many. */
#define CONVINCING_ERRORS 5.0
#define CONVINCING_CORRELATION 0.2

typedef struct comparing {
    const dataset *dataset;
    gene_set genes;
    size_t size; /* Of each square matrix: the depth terms, and then the genes. */
    budget *budget;
} comparing;

/* Adds the weighted products of the even rows to one half, and of the odd rows to the other. */
static llot_status sum_products(const comparing *job, side_id side, const sample *rows,
                                float *const halves[static 2], llot_error *error) {
    SCOPED_ARENA(scratch, job->budget);
    const size_t genes = job->genes.count, size = job->size;
    float *values = NEW(&scratch, float, PANEL_WIDTH *genes),
          *terms = NEW(&scratch, float, PANEL_WIDTH *size);
    double *shares = NEW(&scratch, double, rows->count);
    const double *depths = sample_depths(&job->dataset->sides[side], rows, &scratch);
    TRY(arena_check(&scratch, error));
    sample_shares(rows, shares);
    for (size_t first = 0; first < rows->count; first += PANEL_WIDTH) {
        const size_t count =
            sample_block(rows, rows->count, first / PANEL_WIDTH, job->genes, values);
        memset(terms, 0, PANEL_WIDTH * size * sizeof *terms);
        for (size_t i = 0; i < count; i++) {
            const double root = sqrt(shares[first + i]);
            double depth[DEPTH_TERMS];
            depth_terms(depths[first + i], depth);
            for (size_t a = 0; a < DEPTH_TERMS; a++)
                terms[i * size + a] = (float)(root * depth[a]);
            for (size_t g = 0; g < genes; g++) {
                const uint32_t gene = job->genes.shared[g];
                terms[i * size + DEPTH_TERMS + g] =
                    (float)(root * (values[i * genes + g] - gene_mean(job->dataset, side, gene)) /
                            gene_spread(job->dataset, side, gene));
            }
        }
        for (size_t half = 0; half < 2; half++)
            cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)size, (int)size,
                        PANEL_WIDTH / 2, 1, terms + half * size, 2 * (int)size, terms + half * size,
                        2 * (int)size, 1, halves[half], (int)size);
    }
    return LLOT_OK;
}

/* A step of Gauss-Jordan inversion in place. It leaves the later rows and columns with what a
 * regression on the pivot's variable does not explain. */
static void sweep(float *matrix, size_t size, size_t pivot) {
    float *own = matrix + pivot * size;
    const float per_pivot = 1 / own[pivot];
    own[pivot] = 1;
    cblas_sscal((int)size, per_pivot, own, 1);
    for (size_t a = 0; a < size; a++) {
        if (a == pivot)
            continue;
        const float factor = matrix[a * size + pivot];
        matrix[a * size + pivot] = 0;
        cblas_saxpy((int)size, -factor, own, 1, matrix + a * size, 1);
    }
}

/* From sums of products to the genes x genes correlations after depth, at the matrix's start. */
static void correlate(const comparing *job, float *matrix) {
    const size_t genes = job->genes.count, size = job->size;
    const float least = 1e-4F * matrix[0]; /* Less is what rounding leaves of a constant. */
    float per_spread[MOST_GENES];
    for (size_t a = 0; a < DEPTH_TERMS; a++)
        if (matrix[a * size + a] > least)
            sweep(matrix, size, a);
    const float *rest = matrix + DEPTH_TERMS * (size + 1);
    for (size_t g = 0; g < genes; g++)
        per_spread[g] = rest[g * (size + 1)] > least ? 1 / sqrtf(rest[g * (size + 1)]) : 0;
    for (size_t a = 0; a < genes; a++)
        for (size_t b = 0; b < genes; b++)
            matrix[a * genes + b] = rest[a * size + b] * per_spread[a] * per_spread[b];
}

/* Inverts correlations, and takes out the diagonal and the means of the rows and columns, in which
 * any two data sets agree. */
static void make_partial(float *matrix, size_t genes) {
    double means[MOST_GENES] = {0}, mean = 0;
    for (size_t g = 0; g < genes; g++)
        matrix[g * (genes + 1)] = (float)(1 + COEXPRESSION_RIDGE);
    for (size_t g = 0; g < genes; g++)
        sweep(matrix, genes, g);
    for (size_t a = 0; a < genes; a++) {
        for (size_t b = 0; b < genes; b++)
            means[a] += a == b ? 0 : matrix[a * genes + b] / (double)genes;
        mean += means[a] / (double)genes;
    }
    for (size_t a = 0; a < genes; a++)
        for (size_t b = 0; b < genes; b++)
            matrix[a * genes + b] =
                a == b ? 0 : (float)(matrix[a * genes + b] - means[a] - means[b] + mean);
}

llot_status coexpression_agreement(const training *from, budget *budget, double *agreement,
                                   llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    comparing job = {from->context.dataset, from->genes, .budget = budget};
    job.genes.shared = arena_copy(&scratch, job.genes.shared, job.genes.count * sizeof(uint32_t));
    TRY(arena_check(&scratch, error));
    TRY(keep_most_variable(job.dataset, &job.genes, MOST_GENES, error));
    const size_t genes = job.genes.count;
    job.size = DEPTH_TERMS + genes;
    float *halves[2][2];
    for (side_id side = SIDE_SPOTS; side <= SIDE_CELLS; side++) {
        const sample rows = sample_thinned(from->samples[side], SAMPLE_LIMIT);
        for (size_t half = 0; half < 2; half++)
            halves[side][half] = NEW(&scratch, float, job.size *job.size);
        TRY(arena_check(&scratch, error));
        TRY(sum_products(&job, side, &rows, halves[side], error));
        for (size_t half = 0; half < 2; half++) {
            correlate(&job, halves[side][half]);
            make_partial(halves[side][half], genes);
        }
    }
    double across = 0, total[2] = {0}, signal[2] = {0};
    for (size_t at = 0; at < genes * genes; at++) {
        double mean[2];
        for (size_t side = 0; side < 2; side++) {
            mean[side] = (halves[side][0][at] + halves[side][1][at]) / 2;
            total[side] += mean[side] * mean[side];
            signal[side] += halves[side][0][at] * halves[side][1][at];
        }
        across += mean[0] * mean[1];
    }
    const double needed = fmin(CONVINCING_CORRELATION, CONVINCING_ERRORS * sqrt(2) / (double)genes);
    *agreement = across > needed * sqrt(total[0] * total[1])
                     ? across / fmax(across, sqrt(fmax(signal[0], 0) * fmax(signal[1], 0)))
                     : 0;
    return LLOT_OK;
}
