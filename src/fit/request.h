/* What a store was asked to hold. It is what makes the same command continue a fit, and another
 * one be refused. */
#ifndef LLOT_FIT_REQUEST_H
#define LLOT_FIT_REQUEST_H

#include "dataset/dataset.h"
#include "storage/store.h"

/* {"version", "inputs", "settings", "resources"}, each but the first by option name. This is also
 * where missing input files are noticed. */
LLOT_MUST_USE llot_status request_from(const llot_options *options, json_t **request,
                                       llot_error *error);

/* The same for a reference, which has no settings. */
LLOT_MUST_USE llot_status request_for_reference(const llot_options *options, json_t **request,
                                                llot_error *error);
bool request_is_for_reference(const json_t *request);

/* How a request names a reference as its cells: as a file, by the digest that it carries. */
LLOT_MUST_USE llot_status request_identify_reference(const char *path, json_t **identity,
                                                     llot_error *error);

/* `*request` is NULL if the store has none yet. */
LLOT_MUST_USE llot_status request_read(const store *store, json_t **request, llot_error *error);
LLOT_MUST_USE llot_status request_write(const store *store, const json_t *request,
                                        llot_error *error);

/* Fails with LLOT_ERROR_INPUT, naming each input and setting that differs. Files are compared by
 * content, so they may have moved. */
LLOT_MUST_USE llot_status request_compare(const store *store, const json_t *saved,
                                          const json_t *wanted, llot_error *error);

bool request_differs_only_in_files(const json_t *saved, const json_t *wanted);

/* Fills `options` from a request, then with the resources and callbacks of `overrides`. */
LLOT_MUST_USE llot_status request_options(const json_t *request, const llot_options *overrides,
                                          llot_options *options, llot_error *error);

/* Empties the store, but for its request, if it holds an unfinished import that was begun under
 * other IMPORT_RULES. */
LLOT_MUST_USE llot_status request_restart_old_import(const run *run, store *store,
                                                     llot_error *error);

#endif
