/* Looks for the files that belong with another. Results are in the arena; after a failed
 * allocation they are NULL, so check the arena before concluding that a file is absent. */
#ifndef LLOT_FORMATS_FILES_PATHS_H
#define LLOT_FORMATS_FILES_PATHS_H

#include "base/memory.h"

#include <dirent.h>

bool is_folder(const char *path);

static inline void folder_close(DIR **folder) {
    if (*folder)
        (void)closedir(*folder);
}

/* `path` with a slash at its end. */
const char *as_folder(arena *arena, const char *path);

/* What comes before the last part of `path`: "" or a folder with its slash. */
const char *parent_of(arena *arena, const char *path);

/* The first of `start` followed by one of the space-separated `endings` that exists, as it is or
 * with .gz or .zst; else NULL. */
const char *find_path(arena *arena, const char *start, const char *endings);

#endif
