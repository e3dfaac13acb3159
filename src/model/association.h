/* Whether a gene varies with the cells' linear factors, beyond what sequencing depth explains.
 *
 * It is a score test on the cells, which are independent where spots are not. Let r be the gene's
 * residuals after a cubic in log depth, Q an orthonormal basis of the first k factors after the
 * same, and h[j] the leverage of cell j in Q. For a gene of noise,
 *
 *     k |Q'r|^2 / sum(h r^2)
 *
 * is near chi-squared with k degrees of freedom. The denominator allows for noise that differs
 * from cell to cell, as that of counts does; an F test does not. Most genes follow the leading
 * factors, so several k are tried, with Bonferroni's correction. */
#ifndef LLOT_MODEL_ASSOCIATION_H
#define LLOT_MODEL_ASSOCIATION_H

#include "dataset/sample.h"

#define DEPTH_TERMS ((size_t)4)
#define NESTED_TESTS ((size_t)3)

/* A gene with a q value from here on has no evidence of a pattern. */
#define USUAL_MAX_Q 0.05

/* The store holds it as it is. */
typedef struct gene_evidence {
    double p_value, q_value;
} gene_evidence;

/* What a test needs of one cell, besides its slopes. */
typedef struct cell_terms {
    double depth[DEPTH_TERMS]; /* Orthonormal over the cells. */
    double leverage[NESTED_TESTS];
} cell_terms;

/* Sums over the cells of a gene's value y. */
typedef struct gene_moments {
    double depth[DEPTH_TERMS];                 /* y depth. */
    double levered[NESTED_TESTS][DEPTH_TERMS]; /* y depth h. */
    double squares[NESTED_TESTS];              /* y^2 h. */
} gene_moments;

typedef struct association {
    size_t rank;
    cell_terms *cells;
    double *cholesky; /* Of the products of the depth terms and the slopes. */
    double *work;
    size_t factors[NESTED_TESTS], freedom[NESTED_TESTS];
    double levered[NESTED_TESTS][DEPTH_TERMS][DEPTH_TERMS]; /* Sums of depth depth' h. */
} association;

/* The standardized log depth of each row, or NULL if the arena fails. */
double *sample_depths(const side *side, const sample *rows, arena *arena);

static inline void depth_terms(double depth, double terms[static DEPTH_TERMS]) {
    terms[0] = 1;
    for (size_t a = 1; a < DEPTH_TERMS; a++)
        terms[a] = terms[a - 1] * depth;
}

/* `slopes` is cells x rank, as in regressors. It checks the arena first. */
LLOT_MUST_USE llot_status association_prepare(const float *slopes, const double *depths,
                                              size_t cells, size_t rank, arena *arena,
                                              association *test, llot_error *error);

static inline void association_add(const cell_terms *restrict cell, double value,
                                   gene_moments *restrict gene) {
    for (size_t a = 0; a < DEPTH_TERMS; a++)
        gene->depth[a] += value * cell->depth[a];
    for (size_t t = 0; t < NESTED_TESTS; t++) {
        const double levered = value * cell->leverage[t];
        for (size_t a = 0; a < DEPTH_TERMS; a++)
            gene->levered[t][a] += levered * cell->depth[a];
        gene->squares[t] += levered * value;
    }
}

/* `slopes` is the sum of the gene's values times the cells' slopes. A constant gene gets 1. */
double association_p_value(const association *test, const gene_moments *gene, const float *slopes);

/* Tests every `stride`-th gene of a sample of cells from the `first`. `evidence` is by the cells'
 * genes. */
LLOT_MUST_USE llot_status association_of_sample(const dataset *dataset, const sample *cells,
                                                const float *slopes, size_t rank, size_t first,
                                                size_t stride, budget *budget,
                                                gene_evidence *evidence, llot_error *error);

/* Sets the q values by Benjamini and Hochberg's method, among the genes that vary. */
LLOT_MUST_USE llot_status evidence_adjust(gene_evidence *evidence, const double *spread,
                                          size_t genes, budget *budget, llot_error *error);

/* The factor on a prediction's deviations from its mean: the probability that the gene has a
 * pattern, with the Bayes factor 1 / (-e p log p) of Sellke, Bayarri and Berger (2001). It is 1 for
 * a gene that was not tested. */
float evidence_weight(double p_value);

#endif
