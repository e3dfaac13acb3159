/* Notices sections and fields of view that lie on top of each other in their coordinates, whose
 * spots would otherwise become each other's neighbours. */
#ifndef LLOT_IMPORT_ANNOTATIONS_SECTIONS_H
#define LLOT_IMPORT_ANNOTATIONS_SECTIONS_H

#include "import/annotations/annotations.h"

/* After the positions are read. Exchanges positions that are local to each field for the file's
 * global ones, and sets the dataset's slices: from --slices, or else from the columns by which the
 * spots overlap, of which `region_column` is one unless it is NULL. Warns of positions that still
 * coincide. */
LLOT_MUST_USE llot_status sections_settle(const journal *journal, const llot_options *options,
                                          const matrix_request *request, const char *region_column,
                                          dataset *dataset, arena *arena, llot_error *error);

#endif
