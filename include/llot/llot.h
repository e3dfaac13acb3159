/* llot: couples spatial-transcriptomics spots to single cells by optimal transport.
 *
 * These rules hold for every function unless its comment says otherwise.
 *
 * Errors.     A call that can fail returns llot_status and, unless that is LLOT_OK, describes the
 *             failure in its last argument. There is then no result to use or to free. Beside the
 *             statuses that its comment names, any call may give LLOT_ERROR_RESOURCES, one that
 *             takes options LLOT_ERROR_USAGE, one that touches files LLOT_ERROR_IO, one that reads
 *             a store LLOT_ERROR_STORE, and one that takes time LLOT_CANCELLED. The library never
 *             prints and never exits.
 * Ownership.  Arguments are borrowed for the call, and pointers must not be NULL. Each handle has
 *             one function that frees it, which accepts NULL. A `char **` result is the caller's,
 *             to pass to llot_free.
 * Threads.    The library keeps no state outside its handles. Use each handle from one thread at a
 *             time; different handles may work at once, even on one store. Callbacks run on the
 *             calling thread, and must not use the handles of the call that they serve. While a
 *             call works it holds the process's OpenBLAS to one thread.
 * Growth.     Later versions add functions, options, values of enums, table columns and JSON
 *             members; they remove and change none. So find columns by name, and take an unknown
 *             status for a failure. The wording of messages, phases and help may change.
 */
#ifndef LLOT_LLOT_H
#define LLOT_LLOT_H

#include "llot/analysis.h"
#include "llot/browse.h"
#include "llot/common.h"
#include "llot/fit.h"
#include "llot/inspect.h"
#include "llot/options.h"
#include "llot/reference.h"
#include "llot/report.h"
#include "llot/store.h"
#include "llot/table.h"

#endif
