/* LMDB trusts its own pages: it has no checksums, and a flipped bit or a cut file makes it crash.
 * This walks a file's trees with bounds checks before LMDB is allowed to. It is the only code that
 * knows LMDB's layout (data version 1, 64-bit). */
#ifndef LLOT_STORAGE_TREE_CHECK_H
#define LLOT_STORAGE_TREE_CHECK_H

#include "base/error.h"

/* Reading relies only on the tree of records. Writing also relies on the list of free pages and on
 * the headers of large values, which take longer to check. No commit may begin meanwhile. */
LLOT_MUST_USE llot_status tree_check(int file, const char *path, bool for_writing,
                                     llot_error *error);

/* Where the file's mapping starts, given any small value that LMDB returned from it. */
char *mapping_start(void *small_value, size_t page_size);

/* Returns 0, an errno value, or -1 if the file ends first. */
int read_exactly(int file, void *bytes, size_t size, uint64_t offset);

#endif
