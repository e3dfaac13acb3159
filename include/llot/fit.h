/* Fitting, cross-validation and simulation. `summary` may be NULL; otherwise it receives one JSON
 * object. A fit that ends without converging returns LLOT_OK with "converged": false. */
#ifndef LLOT_FIT_H
#define LLOT_FIT_H

#include "llot/options.h"
#include "llot/table.h"

LLOT_BEGIN_DECLARATIONS

/* Fits the inputs named in `options` into the directory `path`, or continues the same fit there.
 * A store of other inputs or settings is refused with LLOT_ERROR_INPUT unless "force" is set.
 * The summary has "converged", "marginal_error", "passes", "spots", "cells", "genes" and "plan";
 * with "dry-run" it has only the sizes and the plan, and no store is made. */
LLOT_API LLOT_MUST_USE llot_status llot_fit(const char *path, const llot_options *options,
                                            char **summary, llot_error *error);

/* Continues the fit in `path`, taking only resources and callbacks from `options`. */
LLOT_API LLOT_MUST_USE llot_status llot_resume(const char *path, const llot_options *options,
                                               char **summary, llot_error *error);

/* Predicts each shared gene from fits that never saw it, and writes one row per gene to `scores`
 * (which may be NULL): "fold", "pcc", "spearman", "rmse", and with "compare" the other method's
 * "compare_pcc", "compare_spearman", "compare_rmse". The summary has "median_pcc", "mean_pcc",
 * "genes" and "converged". The same call continues an interrupted one. */
LLOT_API LLOT_MUST_USE llot_status llot_cross_validate(const llot_options *options,
                                                       llot_table *scores, char **summary,
                                                       llot_error *error);

/* Writes a simulated tissue, its cells and the truth behind both into `directory`. */
LLOT_API LLOT_MUST_USE llot_status llot_simulate(const char *directory, const llot_options *options,
                                                 char **summary, llot_error *error);

LLOT_END_DECLARATIONS
#endif
