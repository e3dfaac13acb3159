/* Temporary space under --work-dir, which defaults to $TMPDIR or /var/tmp. */
#ifndef LLOT_BASE_SCRATCH_H
#define LLOT_BASE_SCRATCH_H

#include "base/options.h"

#include <limits.h>

const char *scratch_root(const llot_options *options);

/* A directory with a name of its own, readable by its owner alone. */
typedef struct scratch_directory {
    char path[PATH_MAX]; /* Empty until it is made. */
} scratch_directory;

#define SCOPED_SCRATCH_DIRECTORY(name)                                                             \
    SCOPED(scratch_directory_remove) scratch_directory name = {""}

LLOT_MUST_USE llot_status scratch_directory_make(scratch_directory *directory,
                                                 const llot_options *options, llot_error *error);

/* Makes a directory of a known name that only its owner can enter, or accepts one that is such
 * already. Scratch roots are shared, so anything else of that name could be someone's trap. */
LLOT_MUST_USE llot_status scratch_directory_claim(const char *path, llot_error *error);

/* Removes it with all that it holds. */
void scratch_directory_remove(scratch_directory *directory);

/* A file without a name, so that not even a killed process leaves it behind. Any number of threads
 * may read and write separate parts of it. */
typedef struct scratch_file {
    int descriptor;
    const char *root; /* For messages. */
} scratch_file;

#define SCOPED_SCRATCH_FILE(name) SCOPED(scratch_file_close) scratch_file name = {-1, NULL}

/* Refuses at once if `bytes` will not fit on the disk. `options` must outlive the file. */
LLOT_MUST_USE llot_status scratch_file_open(scratch_file *file, const llot_options *options,
                                            uint64_t bytes, llot_error *error);
LLOT_MUST_USE llot_status scratch_file_write(const scratch_file *file, uint64_t offset,
                                             const void *bytes, size_t size, llot_error *error);
LLOT_MUST_USE llot_status scratch_file_read(const scratch_file *file, uint64_t offset, void *bytes,
                                            size_t size, llot_error *error);
void scratch_file_close(scratch_file *file);

#endif
