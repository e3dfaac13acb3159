/* Whether the genes that go together in the spots also go together in the cells.
 *
 * Held-out genes cannot tell a wrong organ from a noisy section: both score low, and above chance.
 * Here noise is measured, by splitting each side in two, and divided out, as in Spearman's
 * correction for attenuation. What is compared are partial correlations, after depth and with a
 * ridge, so that the one or two programs that all organs share do not decide it. */
#ifndef LLOT_MODEL_COEXPRESSION_H
#define LLOT_MODEL_COEXPRESSION_H

#include "model/training.h"

/* The correlation, over pairs of genes, between the two sides' partial correlations: 1 if they
 * differ only by noise, and 0 if they agree no more than by chance. On a worker. */
LLOT_MUST_USE llot_status coexpression_agreement(const training *from, budget *budget,
                                                 double *agreement, llot_error *error);

#endif
