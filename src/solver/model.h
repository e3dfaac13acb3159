/* How each method makes the two platforms comparable: an embedding for each side. */
#ifndef LLOT_SOLVER_MODEL_H
#define LLOT_SOLVER_MODEL_H

#include "solver/archive.h"
#include "solver/embedding.h"
#include "solver/settings.h"

typedef struct model {
    embedding sides[2]; /* By side_id. They share their genes and their basis. */
    double unit;        /* The mean initial cost. */
} model;

/* Copies `genes`. Check the arena. */
void model_allocate(model *model, const kernels *kernels, gene_set genes, size_t rank, bool cosine,
                    arena *arena);

/* Gives an allocated model its starting values, from a sample of each side. */
LLOT_MUST_USE llot_status model_start(run *run, model *model, const dataset *dataset,
                                      const settings *settings, const sample samples[2],
                                      llot_error *error);

void model_archive(archive *archive, model *model);

#endif
