/* llot: couples spatial-transcriptomics spots to single cells by optimal transport.
 *
 * These rules hold for every function unless its comment says otherwise.
 *
 * Errors.     A call that can fail returns llot_status and, unless that is LLOT_OK, describes the
 *             failure in its last argument, which must not be NULL. Results are then untouched.
 *             The library never prints and never exits.
 * Ownership.  Arguments are borrowed for the call. Each handle has one function that frees it,
 *             which accepts NULL. A `char **` result is the caller's, to pass to llot_free.
 * Threads.    The library keeps no state outside its handles. Use each handle from one thread at a
 *             time; different handles may work at once, even on one store. Callbacks run on the
 *             calling thread.
 * Growth.     Later versions add functions, options, table columns and JSON members; they remove
 *             and change none.
 */
#ifndef LLOT_LLOT_H
#define LLOT_LLOT_H

#include "llot/analysis.h"
#include "llot/common.h"
#include "llot/fit.h"
#include "llot/inspect.h"
#include "llot/options.h"
#include "llot/report.h"
#include "llot/store.h"
#include "llot/table.h"

#endif
