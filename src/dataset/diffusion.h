/* One step of smoothing along a graph of spots. Each spot trades a part of its value with each
 * neighbour, and little with one whose expression is unlike its own, so boundaries survive. The
 * step keeps values positive, and their mean under the spots' weights. */
#ifndef LLOT_DATASET_DIFFUSION_H
#define LLOT_DATASET_DIFFUSION_H

#include "dataset/dataset.h"

/* Turns each edge's squared distance in expression into the part that moves along it. An edge's
 * strength is exp(-narrowness * gap / the median gap). An infinite gap cuts its edge. */
LLOT_MUST_USE llot_status diffusion_from_gaps(budget *budget, const graph *graph, size_t spots,
                                              const double *weight, double narrowness, float *gaps,
                                              llot_error *error);

/* Does the step for `count` spots from `first` on. Both arrays are spots x `width`. */
void diffuse(const graph *graph, const float *moves, size_t first, size_t count, size_t width,
             const float *in, float *out);

#endif
