/* A reference's life: llot_reference, llot_relink and llot_detach, and what a fit must know. */
#ifndef LLOT_FIT_REFERENCES_H
#define LLOT_FIT_REFERENCES_H

#include "base/options.h"
#include "storage/store.h"

/* Fails if `path` holds a reference, which many stores may need and so no fit may replace. */
LLOT_MUST_USE llot_status refuse_reference(const char *path, llot_error *error);

/* If the store has a link and --cells names the same reference, links it to where that lies. */
LLOT_MUST_USE llot_status follow_moved_reference(const store *store, const llot_options *options,
                                                 llot_error *error);

/* False too if the store at `path` is too damaged to tell. */
bool is_reference(const char *path);

#endif
