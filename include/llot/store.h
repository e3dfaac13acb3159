/* A read-only view of a store, finished or still being fitted. The view is fixed when it is
 * opened; open the store again to see later progress. */
#ifndef LLOT_STORE_H
#define LLOT_STORE_H

#include "llot/options.h"

LLOT_BEGIN_DECLARATIONS

typedef struct llot_store llot_store;

typedef enum llot_axis {
    LLOT_SPOTS = 0,
    LLOT_CELLS = 1,
    LLOT_GENES = 2,       /* All genes of the cells' file: those that can be predicted. */
    LLOT_SHARED_GENES = 3 /* Those also measured in space, in the spatial file's order. */
} llot_axis;

/* The resources and callbacks in `options` are copied, and govern every call on the handle;
 * those in a later call's options are ignored. Fails with LLOT_ERROR_STORE on a damaged, foreign or
 * newer store. */
LLOT_API LLOT_MUST_USE llot_status llot_store_open(const char *path, const llot_options *options,
                                                   llot_store **store, llot_error *error);
LLOT_API void llot_store_close(llot_store *store);

/* Whether the fit had ended when the store was opened. */
LLOT_API bool llot_store_finished(const llot_store *store);

/* The length of an axis; 0 while the inputs are still being imported. */
LLOT_API size_t llot_store_count(const llot_store *store, llot_axis axis);

/* The name at `index`, in input order, or NULL past the end. The text lasts until the store is
 * closed. */
LLOT_API const char *llot_store_name(const llot_store *store, llot_axis axis, size_t index);

/* Tries `text` as a name, then as an index from 0, then as a name in another case. Fails with
 * LLOT_ERROR_INPUT if it is none of these. */
LLOT_API LLOT_MUST_USE llot_status llot_store_find(llot_store *store, llot_axis axis,
                                                   const char *text, size_t *index,
                                                   llot_error *error);

/* Copies a spot's position into `xyz` and returns how many of the three values are real (2 or 3),
 * or 0 if there is no such spot. */
LLOT_API size_t llot_store_position(const llot_store *store, size_t spot, double xyz[3]);

LLOT_END_DECLARATIONS
#endif
