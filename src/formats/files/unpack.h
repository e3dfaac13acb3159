/* Unpacks tar and zip archives, as GEO and others deliver them, through libarchive. */
#ifndef LLOT_FORMATS_FILES_UNPACK_H
#define LLOT_FORMATS_FILES_UNPACK_H

#include "base/run.h"

/* The length of the start of `path` that names a regular file, if a slash and more follow, as in
 * GSE1_RAW.tar/GSM1_matrix.mtx.gz; else 0. */
size_t enclosing_file_length(const char *path);

/* Whether `path` is a zip file, or a tar file that may be compressed with gzip or Zstandard. */
bool is_packed(run *run, const char *path);

/* Writes the archive's regular files under the new `folder`, and nothing anywhere else. Images and
 * sequencing reads are left out. An archive inside it becomes a folder of that archive's name. */
LLOT_MUST_USE llot_status unpack(run *run, const char *path, const char *folder, llot_error *error);

/* Follows `path` down for as long as it is a folder with one entry. NULL if `arena` is spent. */
const char *skip_wrapping_folders(arena *arena, const char *path);

#endif
