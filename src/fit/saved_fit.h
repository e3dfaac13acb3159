/* The record of a fit: in the store's data once it has finished, and until then in a checkpoint
 * file that is replaced whole. */
#ifndef LLOT_FIT_SAVED_FIT_H
#define LLOT_FIT_SAVED_FIT_H

#include "storage/archive.h"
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

/* For the writer: the checkpoint alone, which a finished fit has while it is being polished. */
LLOT_MUST_USE llot_status saved_checkpoint_open(const store *store, saved_fit *saved,
                                                llot_error *error);

/* How far the fit has come, as an object; the members that it has not reached are absent.
 *
 *   "state"      "importing", "preparing", "tuning", "solving", "storing" or "finished"
 *   "finished", "converged", "marginal_error", "passes", "iterations", "seconds"
 *   "version"    of the llot that began the fit
 *   "inputs"     by option name: text, or {"path", "bytes", "digest"} for files
 *   "settings"   by option name, as text, with the defaults filled in
 *   "method", "lambda1", "lambda2", "smoothing", "tolerance", "genes", "rank": as really used
 *   "uniform_share", "quantization_error", "tile_bytes", "tiles_stored"
 *   "plan"       {"tiles", "tile_rows", "tile_columns", "coupling", "costs", "memory", "disk",
 *                 "seconds"}
 *   "history"    per iteration: {"iteration", "passes", "marginal_error", "seconds"} and, where
 *                the method works them out, "step", "transport", "entropy", "laplacian" and
 *                "objective", in mean initial costs
 *   "trace"      the marginal error after each pass, for the first few thousand
 *   "tuning"     per candidate: {"lambda1", "lambda2", "smoothing", "score", "chosen"}
 *   "likeness", "groups", "spots_are", "empty_spots"  of the default model
 *   "places"     {"likeness", "neighbourhood", "smoothing", "hidden_spots", "bits", "coverage"}
 *   "tuning_measure"  "explained_variance" if that is the score, which is otherwise a correlation
 *   "verdict"    {"genes", "correlation", "explained_variance", "chance", "beats_chance",
 *                 "coexpression", "informative", "unexplained_spots"}, and "of": "data" if it is
 *                 not this method's own
 *   "type_shares"  per cell type: {"type", "reference", "tissue"}
 *   "marginal_error_estimated"  true for a sampled fit
 *   "cell_marginal_error", "pyramid"  of a sampled fit; see docs/inspector.md
 *   "warnings"   sentences
 */
LLOT_MUST_USE llot_status fit_status_read(const store *store, json_t **status, llot_error *error);

#endif
