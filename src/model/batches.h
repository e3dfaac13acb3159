/* Batch effects in the reference. A gene's mean in a type and batch is taken to be the type's mean
 * times the batch's factor. The Poisson estimate of both needs only the sums by type and by batch,
 * and how the cells are spread over the pairs of them. */
#ifndef LLOT_MODEL_BATCHES_H
#define LLOT_MODEL_BATCHES_H

#include "dataset/dataset.h"

typedef struct batch_sums {
    size_t types, batches, genes, cells;
    double *by_type;     /* types x genes. */
    double *by_batch;    /* batches x genes. */
    double *pair_weight; /* types x batches. */
    double *means;       /* Scratch, for each type. */
} batch_sums;

static inline size_t batch_of(const labels *batches, size_t cell) {
    return batches->levels.count ? batches->codes[cell] : 0;
}

/* Check the arena. */
batch_sums batch_sums_new(size_t types, const labels *batches, size_t genes, arena *arena);

/* Adds a cell's linear values; negative ones count as zero. */
void batch_sums_add(batch_sums *sums, size_t type, size_t batch, double weight,
                    const float *values);

/* Fills what each batch multiplies a gene by. Their geometric mean over the cells is 1. */
void batch_factors(const batch_sums *sums, size_t gene, double *factors);

#endif
