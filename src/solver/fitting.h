/* One fit from imported data to coupling, resumable at every step. */
#ifndef LLOT_SOLVER_FITTING_H
#define LLOT_SOLVER_FITTING_H

#include "solver/plan.h"
#include "solver/tuning.h"

/* Checkpoints hold these numbers. */
typedef enum fit_phase {
    PHASE_TUNING = 0,
    PHASE_EMBEDDING = 1,
    PHASE_SOLVING = 2,
    PHASE_STORING = 3,
    PHASE_FINISHED = 4
} fit_phase;

/* Set the first group of members, and leave the rest zero. It must not move. */
typedef struct fitting {
    context context;
    settings settings;
    gene_set genes;
    plan plan;
    /* MAIN_TAG puts the result into the store's data. Any other names a fit that lives in work
     * files, and whose checkpoint no other fit will take up. A fit without one is never saved. */
    const char *tag;

    size_t phase;
    tuning tuning;
    solver *solver;
    database *factors; /* The cells' factors, unless they go into the store's data. */
    double seconds, clock;
} fitting;

/* Afterwards the solver holds the solution, and nothing else of size. */
LLOT_MUST_USE llot_status fitting_run(fitting *fit, llot_error *error);

void fitting_close(fitting *fit);

#endif
