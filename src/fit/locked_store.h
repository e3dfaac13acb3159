/* What `fit`, `resume` and `cv` have in common: a locked store with the inputs imported. */
#ifndef LLOT_FIT_LOCKED_STORE_H
#define LLOT_FIT_LOCKED_STORE_H

#include "methods/solver.h"
#include "model/gene_choice.h"

/* It must not move. */
typedef struct locked_store {
    run run;
    arena arena;
    const llot_options *options;
    const kernels *kernels;
    store *store;
    bool fresh; /* This call made the store, so nothing is lost with it. */
    dataset dataset;
} locked_store;

#define SCOPED_LOCKED_STORE(name) SCOPED(locked_store_close) locked_store name = {0}

LLOT_MUST_USE llot_status locked_store_init(locked_store *locked, const llot_options *options,
                                            llot_error *error);
void locked_store_close(locked_store *locked);

/* Makes the store at `path` for `request`, or takes up the one there if it is for the same. */
LLOT_MUST_USE llot_status locked_store_open(locked_store *locked, const char *path,
                                            const json_t *request, llot_error *error);

/* Opens a fresh store inside the one at `path`, whose place it is to take. */
LLOT_MUST_USE llot_status locked_store_open_replacement(locked_store *locked, const char *path,
                                                        const json_t *request, llot_error *error);

/* Moves that store's data into the claimed store `*old`, which it takes over and goes on with. */
LLOT_MUST_USE llot_status locked_store_replace(locked_store *locked, store **old,
                                               llot_error *error);

/* Imports the inputs unless that is done, and loads the dataset. */
LLOT_MUST_USE llot_status locked_store_import(locked_store *locked, llot_error *error);

/* Passes `status` on, but first discards a fresh store that running again would not help. */
llot_status locked_store_abandon(locked_store *locked, llot_status status);

context locked_store_context(locked_store *locked);

/* As settings_from, once the dataset is loaded: a reference's weights count as if given. */
settings locked_store_settings(const locked_store *locked, const char *method, size_t format);

/* The genes that a fit may use: all shared ones, less the fold `held_out` unless `folds` is 0. */
LLOT_MUST_USE llot_status locked_store_genes(const locked_store *locked, run *run,
                                             const settings *settings, size_t folds,
                                             size_t held_out, arena *arena, gene_set *genes,
                                             genes_left_out *left_out, llot_error *error);

#endif
