/* Per-gene least squares of the cells' values on the spots', over all pairs weighted by a coupling.
 * It needs only what the coupling brings to each spot, so it costs O(spots x genes) more. */
#ifndef LLOT_COUPLING_REGRESSION_H
#define LLOT_COUPLING_REGRESSION_H

#include "dataset/scan.h"
#include "transport/accumulate.h"

/* Slopes stay above this fraction of the one that would match the variances. */
#define LEAST_SLOPE 1e-3

/* y = slope * x + intercept, where x is the spots' value in standard scores. */
typedef struct line {
    double slope, intercept;
    double x_variance, covariance; /* Under the coupling. */
} line;

typedef struct regression {
    const dataset *dataset;
    gene_set genes;
    /* The cells' values summed into each spot. Their first `rank` columns are the genes, or else
     * coordinates in the rank x genes `basis`. Without `mass` they are means. */
    accumulator brought;
    size_t rank;
    const float *basis;
    scan_cache *spots; /* May be NULL. */
} regression;

LLOT_MUST_USE llot_status regress(run *run, const regression *regression, line *lines,
                                  llot_error *error);

#endif
