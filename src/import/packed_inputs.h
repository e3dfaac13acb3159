/* Inputs that are archives, or lie in one. For the length of an import they are unpacked inside the
 * store, so that no reader has to know. */
#ifndef LLOT_IMPORT_PACKED_INPUTS_H
#define LLOT_IMPORT_PACKED_INPUTS_H

#include "storage/store.h"

/* All zeros is one that holds nothing. */
typedef struct packed_inputs {
    arena arena;
    const store *store;
    const llot_options *options; /* To read by: the given ones, or `changed`. */
    llot_options *changed;
    names archives, folders; /* Each archive's path, and where it was unpacked. */
} packed_inputs;

/* Removes what was unpacked. */
void packed_inputs_release(packed_inputs *inputs);

#define SCOPED_PACKED_INPUTS(name) SCOPED(packed_inputs_release) packed_inputs name = {0}

LLOT_MUST_USE llot_status packed_inputs_open(packed_inputs *inputs, run *run, const store *store,
                                             const llot_options *options, llot_error *error);

/* Returns `status`. In a failure's message, unpacked files get the paths that users can pass. */
LLOT_MUST_USE llot_status packed_inputs_explain(const packed_inputs *inputs, llot_status status,
                                                llot_error *error);

#endif
