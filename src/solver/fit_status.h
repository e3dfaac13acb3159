/* How far a store's fit has come, for summaries and reports. */
#ifndef LLOT_SOLVER_FIT_STATUS_H
#define LLOT_SOLVER_FIT_STATUS_H

#include "storage/store.h"

/* Gives an object with these members; those that the fit has not reached are absent.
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
 *   "warnings"   sentences
 */
LLOT_MUST_USE llot_status fit_status_read(const store *store, json_t **status, llot_error *error);

#endif
