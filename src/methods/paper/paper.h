/* The published algorithm: conditional-gradient steps on the coupling, each followed by a step of
 * the platform map towards its regression. */
#ifndef LLOT_METHODS_PAPER_PAPER_H
#define LLOT_METHODS_PAPER_PAPER_H

#include "methods/solver.h"
#include "transport/accumulate.h"

typedef enum generation_size {
    GENERATION_SMALL,  /* Held in memory if there is room, and written only for a checkpoint. */
    GENERATION_MEDIUM, /* Written, and synced at a checkpoint. */
    GENERATION_LARGE,  /* Sent to the disk as it is written. */
    GENERATION_HUGE    /* Also ends with a checkpoint, which lets the one before it go. */
} generation_size;

typedef struct paper {
    sparse_rows laplacian;
    accumulator brought; /* The cells' factors and their squared length, summed into the spots. */
    double *residual;    /* Each spot's mass over its weight, less 1, under the mixed coupling. */
    double *last_move;   /* Of each gene's slope. */
    uint32_t *draws;     /* How often the sampled regression draws each cell. */
    double step;

    /* Each iteration writes a new generation of tiles while it reads the last. */
    const char *tag;  /* Names their files; NULL if they need not outlive the process. */
    database *output; /* Takes the last generation instead, unless NULL. */
    bool frugal;      /* Saves after each iteration, which lets the last generation go. */
    generation_size size;
    generation next;
    held_panel *held; /* Where generations stay instead, if they are small. May be NULL. */
    costs next_costs;
    size_t saved_generation; /* The checkpoint may need this one and the one after it. */
} paper;

/* A fold or a trial is fitted only to predict: nothing reads its objective or its last map. */
static inline bool only_predicts(const paper *paper) {
    return !paper->output;
}

static inline bool is_last_iteration(const solver *solver) {
    return solver->iteration + 1 == solver->settings.iterations;
}

/* The L1 error allowed to each generation but the last. */
double working_precision(const settings *settings);

/* The paper's additions to the solver if the settings ask for its method, and otherwise NULL. */
const solver_method *method_for(const settings *settings);

LLOT_MUST_USE llot_status paper_run(solver *solver, llot_error *error);

#endif
