/* What `fit`, `resume` and `cv` have in common: a locked store with the inputs imported. */
#ifndef LLOT_SOLVER_JOB_H
#define LLOT_SOLVER_JOB_H

#include "solver/solver.h"

/* It must not move. */
typedef struct job {
    run run;
    arena arena;
    const llot_options *options;
    const kernels *kernels;
    store *store;
    bool fresh; /* This call made the store, so nothing is lost with it. */
    dataset dataset;
} job;

#define SCOPED_JOB(name) SCOPED(job_close) job name = {0}

LLOT_MUST_USE llot_status job_init(job *job, const llot_options *options, llot_error *error);
void job_close(job *job);

/* Makes the store at `path` for `request`, or takes up the one there if it is for the same. */
LLOT_MUST_USE llot_status job_open_store(job *job, const char *path, const json_t *request,
                                         llot_error *error);

/* Imports the inputs unless that is done, and loads the dataset. */
LLOT_MUST_USE llot_status job_import(job *job, llot_error *error);

/* Passes `status` on, but first discards a fresh store that running again would not help. */
llot_status job_abandon(job *job, llot_status status);

context job_context(job *job);

/* The genes that a fit may use: all shared ones, less the fold `held_out` unless `folds` is 0. */
LLOT_MUST_USE llot_status job_genes(const job *job, const settings *settings, size_t folds,
                                    size_t held_out, arena *arena, gene_set *genes,
                                    llot_error *error);

#endif
