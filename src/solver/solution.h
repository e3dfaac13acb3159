/* All that defines a coupling: the factors and potentials of the last entropic plan, what smooths
 * it, and its tiles if there are any. */
#ifndef LLOT_SOLVER_SOLUTION_H
#define LLOT_SOLVER_SOLUTION_H

#include "solver/costs.h"
#include "solver/model.h"

/* What fixes the sizes of the arrays. */
typedef struct shape {
    size_t genes, rank, tile_rows, smoothing;
    bool paper, cosine, balanced;
} shape;

/* It points into itself, so it must not move. */
typedef struct solution {
    shape shape;
    model model;
    problem problem;
    gibbs plan;
    sparse_rows smoother;
    mixture mixture; /* The stored tiles, of either method. */
} solution;

shape shape_for(const settings *settings, const dataset *dataset, size_t genes);
void shape_archive(archive *archive, shape *shape);

/* Sets up what reading stored tiles needs. Check the arena after this and the next. */
void solution_init(solution *solution, shape shape, const kernels *kernels, const dataset *dataset,
                   arena *arena);

/* Allocates the factors. `genes` may be NULL if they are to be loaded. */
void solution_allocate(solution *solution, const dataset *dataset, uint32_t *genes, arena *arena);
size_t solution_bytes(shape shape, const dataset *dataset);

void solution_archive(archive *archive, solution *solution);

/* Turns a panel's kernel into its smoothed density, in the worker's panel. */
void solution_density(const solution *solution, const kernel_panel *kernel, size_t width,
                      size_t smoothing, worker *worker);

#endif
