/* Whether the spots' positions say anything about their expression. Where they do not, smoothing
 * would only draw patches that the tissue does not have. */
#ifndef LLOT_MODEL_AUTOCORRELATION_H
#define LLOT_MODEL_AUTOCORRELATION_H

#include "dataset/sample.h"

/* Tests Moran's I, summed over the genes. With x a spot's standard scores, that is the sum of
 * x[i] . x[j] over the `edges`; were the positions shuffled, its variance would be the sum of those
 * products' squares, however the genes depend on one another. */
LLOT_MUST_USE llot_status neighbours_are_alike(const sample *spots, const graph *edges,
                                               budget *budget, bool *alike, llot_error *error);

#endif
