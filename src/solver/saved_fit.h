/* The record of a fit: in the store's data once it has finished, and until then in a checkpoint
 * file that is replaced whole. */
#ifndef LLOT_SOLVER_SAVED_FIT_H
#define LLOT_SOLVER_SAVED_FIT_H

#include "solver/archive.h"
#include "storage/store.h"

#define FIT_KIND "fit"
#define CHECKPOINT_NAME "checkpoint"
#define MAIN_TAG "coupling" /* Tells the fit that a store is for from the folds of cv. */

typedef struct saved_fit {
    json_t *record;       /* NULL if nothing is saved. */
    database *checkpoint; /* NULL unless the record came from there. */
    archive archive;      /* Set up to load. */
} saved_fit;

#define SCOPED_SAVED_FIT(name) SCOPED(saved_fit_close) saved_fit name = {0}

/* Safe while the fit goes on. */
LLOT_MUST_USE llot_status saved_fit_open(const store *store, saved_fit *saved, llot_error *error);
void saved_fit_close(saved_fit *saved);

#endif
