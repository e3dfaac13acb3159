/* Questions about the stored coupling and its tiles. Spots and cells are indices in input order.
 * Each call decodes only the tiles that it needs. docs/inspector.md lists the JSON members. */
#ifndef LLOT_INSPECT_H
#define LLOT_INSPECT_H

#include "llot/store.h"
#include "llot/table.h"

LLOT_BEGIN_DECLARATIONS

/* Inputs, settings, state, convergence, errors and sizes, as one JSON object. */
LLOT_API LLOT_MUST_USE llot_status llot_summary(llot_store *store, char **json, llot_error *error);

/* Objective terms, marginal error and time per iteration, and the tuning's scores, as JSON. */
LLOT_API LLOT_MUST_USE llot_status llot_history(llot_store *store, char **json, llot_error *error);

/* Checks every checksum and both marginals. Damage is a finding, not a failure: the JSON then has
 * "ok": false, and "problems" names each damaged part. */
LLOT_API LLOT_MUST_USE llot_status llot_verify(llot_store *store, char **json, llot_error *error);

/* The same for the store or the reference at `path`. Options: "quick" for the checksums alone,
 * which is all that a reference has; "exact" to sum every entry of a sampled fit, which is
 * otherwise probed. */
LLOT_API LLOT_MUST_USE llot_status llot_verify_path(const char *path, const llot_options *options,
                                                    char **json, llot_error *error);

/* One row per tile: its ranges, mass, non-zeros, bytes and codec. Options: "sort", "where", "top",
 * and "exact", without which a sampled fit's masses come from its pyramid. */
LLOT_API LLOT_MUST_USE llot_status llot_tiles(llot_store *store, const llot_options *options,
                                              llot_table *table, llot_error *error);

/* One tile's statistics as JSON and, unless `values` is NULL, its values. Option: "matrix". Fails
 * with LLOT_ERROR_INPUT outside the grid. */
LLOT_API LLOT_MUST_USE llot_status llot_tile(llot_store *store, size_t row, size_t column,
                                             const llot_options *options, llot_table *values,
                                             char **json, llot_error *error);

/* Fills the caller's spot_count x cell_count `values`, row after row, with the coupling at those
 * indices. NULL for `spots` or `cells` means 0, 1, 2 and so on. Fails with LLOT_ERROR_INPUT on an
 * index out of range. */
LLOT_API LLOT_MUST_USE llot_status llot_read_coupling(llot_store *store, const size_t *spots,
                                                      size_t spot_count, const size_t *cells,
                                                      size_t cell_count, float *values,
                                                      llot_error *error);

/* Sums the coupling over a coarse grid of at most `*rows` x `*columns` blocks, in the store's own
 * order, into the caller's `values`, and lowers both counts to the grid that was used. Option:
 * "measure", which is "mass" or "bytes" (per entry); "bytes" fails with LLOT_ERROR_INPUT if the
 * tiles are not stored. "exact" is as for llot_tiles. */
LLOT_API LLOT_MUST_USE llot_status llot_map(llot_store *store, const llot_options *options,
                                            size_t *rows, size_t *columns, double *values,
                                            llot_error *error);

LLOT_END_DECLARATIONS
#endif
