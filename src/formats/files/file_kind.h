/* Tells what a file is from its first bytes, and how to convert those that llot does not read. */
#ifndef LLOT_FORMATS_FILES_FILE_KIND_H
#define LLOT_FORMATS_FILES_FILE_KIND_H

#include "formats/files/byte_source.h"

/* The first finds HDF5 behind a user block of any size, and the second in a compressed stream. */
bool is_hdf5_file(const char *path);
bool is_hdf5(const byte_source *source);
bool is_archive(const byte_source *source); /* Zip or tar. */

/* Fails if the name alone shows a format that llot does not read, such as .rds. */
LLOT_MUST_USE llot_status refuse_foreign_name(const char *path, llot_error *error);

/* Fails if the content is of a known format other than text. */
LLOT_MUST_USE llot_status refuse_foreign_content(const char *path, const byte_source *source,
                                                 llot_error *error);

#endif
