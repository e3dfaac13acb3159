/* What all steps of one fit share. */
#ifndef LLOT_DATASET_CONTEXT_H
#define LLOT_DATASET_CONTEXT_H

#include "dataset/dataset.h"
#include "kernels/kernels.h"
#include "storage/store.h"

typedef struct context {
    run *run;
    const store *store;
    const dataset *dataset;
    const kernels *kernels;
} context;

#endif
