/* The one operation of a Sinkhorn half-step between two sets of factors of length 1:
 *
 *     out[i] = log of the sum over j of exp(left[i] . right[j] / lambda1 + log_weight[j]).
 *
 * The right side, which is not empty, is packed once, and any number of rows then stream past it.
 */
#ifndef LLOT_TRANSPORT_LOG_SUMS_H
#define LLOT_TRANSPORT_LOG_SUMS_H

#include "base/memory.h"
#include "kernels/kernels.h"

/* Sharper sums would leave the range of a float. */
#define LEAST_SUMMED_LAMBDA1 0.015

typedef struct summands {
    const kernels *kernels;
    size_t count, rank;
    float *packed;        /* Either this, */
    fixed_matrix rounded; /* or this. */
    float *shift;
    double offset;
} summands;

/* `step` is what the logits may be rounded to; see fixed_point.h. */
LLOT_MUST_USE llot_status summands_pack(summands *summands, const kernels *kernels,
                                        const float *factors, size_t count, size_t rank,
                                        double lambda1, float step, arena *arena,
                                        llot_error *error);

/* To be called before any sum, and whenever the weights have changed. */
void summands_weigh(summands *summands, const double *log_weight);

size_t log_sums_scratch(size_t rank);

/* Makes up to PANEL_WIDTH rows ready in `scratch`, for these summands and any packed like them. */
void log_sums_prepare(const summands *summands, const float *factors, size_t rows, void *scratch);

/* For the rows that were made ready last. */
void log_sums_of_block(const summands *summands, const float *factors, size_t rows,
                       const void *scratch, double *out);

/* Both, for any number of rows. */
void log_sums(const summands *summands, const float *factors, size_t rows, void *scratch,
              double *out);

#endif
