/* How the spatial platform shows the reference's groups:
 *
 *     rate[k][g]  ~  factor[g] * own_factor[k][g] * mean[k][g], scaled to a fixed sum,
 *                    + background[g].
 *
 * Free factors would trade places with the tissue's composition: a section of one type would be
 * taken for an even mixture on a strange platform. So the composition is first fitted to the summed
 * tissue, under a prior that lets one group dominate, and a few rounds of expectation-maximization
 * on the spots then refine the factors, under priors that do not fade as spots are added. */
#ifndef LLOT_MODEL_PLATFORM_H
#define LLOT_MODEL_PLATFORM_H

#include "model/mixture.h"
#include "model/profiles.h"

size_t platform_bytes(size_t groups, size_t genes);

/* Learns an allocated model, whose `single_cells` is set, from spots that have counts. It is
 * cleared if they turn out to be mixtures and `may_be_mixtures`. On a worker. */
LLOT_MUST_USE llot_status platform_learn(count_model *model, const group_profiles *reference,
                                         const sample *spots, bool may_be_mixtures, budget *budget,
                                         llot_error *error);

#endif
