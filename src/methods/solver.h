/* What both methods are built from: one problem, its solution so far, and entropic solves. */
#ifndef LLOT_METHODS_SOLVER_H
#define LLOT_METHODS_SOLVER_H

#include "base/settings.h"
#include "coupling/parts.h"
#include "dataset/context.h"
#include "transport/sinkhorn.h"

/* Where an iteration stands. Checkpoints hold these numbers. */
typedef enum solver_stage {
    STAGE_START = 0,
    STAGE_SOLVING = 1,
    STAGE_SEARCHING = 2, /* The paper method's line search. */
    STAGE_APPLYING = 3   /* Mixing, regression or storing. */
} solver_stage;

struct solver;

/* What a method adds to the solver, if it keeps anything between solves. */
typedef struct solver_method {
    double (*working_precision)(const settings *settings); /* Of the tiles that it writes. */
    size_t (*bytes)(const dataset *dataset, size_t rank);
    llot_status (*allocate)(struct solver *solver, llot_error *error);
    /* Spends up to `room` bytes on what else every iteration would decode again. */
    llot_status (*keep_more)(struct solver *solver, size_t room, llot_error *error);
    void (*archive)(archive *archive, struct solver *solver);
    void (*close)(struct solver *solver);
} solver_method;

typedef struct solver {
    arena arena;
    arena work; /* The workspace and the kept kernels, between solver_start_work and _stop_work. */
    const solver_method *method; /* NULL for entropic solves alone. */
    context context;
    settings settings;
    coupling_parts parts;
    workspace workspace;
    costs costs;
    sinkhorn sinkhorn;
    saver saver;
    scan_cache spot_values; /* The paper's method reads them twice in each iteration. */
    bool embedded;          /* The spots' factors are those of the current platform map. */
    bool quiet;             /* Reports no progress. */

    size_t iteration, stage, cursor, passes;
    bool converged; /* Every solve so far was. */
    double marginal_error, quantization_error, tile_bytes, cost_bytes;
    double sums[SLOT_SUMS]; /* Of the pass that `cursor` belongs to. */
    /* The potentials before the last, and how much of their last move is expected again. */
    double *earlier_potential, momentum;
    double *shrink; /* What the tuned method's regression has made of each gene's starting slope. */
    json_t *history, *trace;
    double iteration_seconds, clock;
    struct paper *paper;
} solver;

#define SCOPED_SOLVER(name) SCOPED(solver_release) struct solver *name = NULL

shape shape_for(const settings *settings, const dataset *dataset, size_t genes);

/* A solver for all cells or, if `sample_cells` is not 0, for a sample of that many. */
LLOT_MUST_USE llot_status solver_new(context context, const settings *settings,
                                     const solver_method *method, gene_set genes,
                                     size_t sample_cells, cost_policy policy, solver **made,
                                     llot_error *error);
void solver_free(solver *solver);

static inline void solver_release(solver **solver) {
    solver_free(*solver);
}

/* The least that a solver takes from the budget, work included. */
size_t solver_bytes(const dataset *dataset, const settings *settings, const solver_method *method,
                    size_t genes, cost_policy policy);

/* Takes the model's common space or learns one from the samples, and embeds those cells that
 * are kept in memory. */
LLOT_MUST_USE llot_status solver_prepare(solver *solver, const sample samples[2],
                                         llot_error *error);

/* Takes what the budget can spare beyond `headroom`. */
LLOT_MUST_USE llot_status solver_start_work(solver *solver, size_t headroom, llot_error *error);
void solver_stop_work(solver *solver);

/* Gives `costs` an empty file for its tiles, if it is to have one. */
LLOT_MUST_USE llot_status solver_renew_costs(solver *solver, costs *costs, llot_error *error);

/* Does STAGE_START and STAGE_SOLVING: one entropic solve, for the current model and lambda1. */
LLOT_MUST_USE llot_status solver_solve(solver *solver, llot_error *error);

/* A pass over the panels that keeps its place in `cursor` and saves through the solver's saver.
 * `context` must start with a pointer to the solver. */
pass solver_pass(solver *solver, const char *phase, void *context);

/* Adds the iteration to the history, with the members of `terms`, and moves on to the next. */
LLOT_MUST_USE llot_status solver_end_iteration(solver *solver, json_t *terms, llot_error *error);

/* The bytes that an entry of the coupling is expected to take at most, for an L1 error. */
double bytes_per_entry(double precision);

void solver_archive(archive *archive, solver *solver);

#endif
