/* What stands behind the public llot_store. */
#ifndef LLOT_ANALYSIS_HANDLE_H
#define LLOT_ANALYSIS_HANDLE_H

#include "llot/store.h"
#include "solver/coupling.h"

struct llot_store {
    run run;
    arena arena;
    store *store;
    json_t *status; /* From fit_status_read. */
    bool imported;  /* If not, `dataset` is empty. */
    dataset dataset;
    coupling *coupling; /* NULL until the fit has one. */
};

/* Starts every analysis: fails if there is no coupling yet, and warns if it is not the final one.
 */
LLOT_MUST_USE llot_status handle_require_coupling(llot_store *handle, llot_error *error);

#endif
