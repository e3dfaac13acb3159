/* One step of smoothing along a graph of spots. Each spot trades a part of its value with each
 * neighbour, and little with one whose expression is unlike its own, so boundaries survive. The
 * step keeps values positive, and their mean under the spots' weights. */
#ifndef LLOT_DATASET_DIFFUSION_H
#define LLOT_DATASET_DIFFUSION_H

#include "dataset/dataset.h"
#include "kernels/kernels.h"

/* Turns each edge's squared distance in expression into the part that moves along it. An edge's
 * strength is exp(-narrowness * gap / the median gap). An infinite gap cuts its edge. */
LLOT_MUST_USE llot_status diffusion_from_gaps(budget *budget, const graph *graph, size_t spots,
                                              const double *weight, double narrowness, float *gaps,
                                              llot_error *error);

/* Does the step for `count` spots from `first` on. Both arrays are spots x `width`. */
void diffuse(const graph *graph, const float *moves, size_t first, size_t count, size_t width,
             const float *in, float *out);

/* Gives `matrix` the graph's pattern, with each row's diagonal entry first. Check the arena. */
void operator_allocate(sparse_rows *matrix, const graph *graph, size_t spots, arena *arena);

/* Where the graph's `edge`, which leaves `spot`, lies in an operator. */
static inline size_t entry_of(size_t spot, size_t edge) {
    return edge + spot + 1;
}

/* The step as an operator, for the kernels. */
void step_fill(sparse_rows *matrix, const graph *graph, size_t spots, const float *moves);

#endif
