/* Solves for the spots' potentials, one pass over the panels to each iteration. */
#ifndef LLOT_TRANSPORT_SINKHORN_H
#define LLOT_TRANSPORT_SINKHORN_H

#include "transport/anderson.h"
#include "transport/kernel_source.h"
#include "transport/sketch.h"

typedef struct sinkhorn {
    kernel_source source;
    sketch sketch;
    bool sketching; /* The pass under way redraws it. */
    json_t *trace;  /* Gets each pass's error. May be NULL. */

    double *potential; /* Set this before sinkhorn_begin. */
    /* After a solve: each spot's mass over its weight, the L1 error of that, and the dual value. */
    double *ratio;
    double error, objective;
    size_t passes;
    bool done;

    /* The pass under way. `ratio` and `mass` are partial sums, to be scaled by exp(log_scale). */
    size_t cursor;
    double mass, log_scale, log_partition;
    /* The last point that was accepted, and where a plain Sinkhorn step from it leads. */
    double accepted_error, accepted_objective;
    double *safe_potential;
    bool bold; /* The current point is not such a step. */
    size_t rejections;
    anderson history;
    double *step;
} sinkhorn;

typedef struct solve_limits {
    const char *phase;
    double tolerance;
    size_t max_passes;
    saver saver;
} solve_limits;

/* Check the arena. */
void sinkhorn_allocate(sinkhorn *solver, gibbs *gibbs, workspace *workspace, arena *arena);
size_t sinkhorn_bytes(size_t spots, size_t cells);

/* Starts a solve from `potential`, for new costs. Without `sketch_at_once` the first pass draws no
 * sketch, which suits a start that is either good enough or too far off for one. */
void sinkhorn_begin(sinkhorn *solver, bool sketch_at_once);

/* Goes on until the error is within the tolerance or the passes run out. Either way the coupling is
 * left at the point whose error is reported. */
LLOT_MUST_USE llot_status sinkhorn_solve(run *run, sinkhorn *solver, const solve_limits *request,
                                         llot_error *error);

void sinkhorn_archive(archive *archive, sinkhorn *solver);

#endif
