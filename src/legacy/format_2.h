/* What only stores of format 2 need. Their model has no groups. */
#ifndef LLOT_LEGACY_FORMAT_2_H
#define LLOT_LEGACY_FORMAT_2_H

#include "storage/archive.h"

/* Loads the array "recipe" into `stacking`, which is `count` floats that begin with `kinds` rows
 * of six weights. The array lacks each row's third and sixth, which become 0. */
void format_2_read_stacking(archive *archive, float *stacking, size_t kinds, size_t count);

/* Loads a sampled coupling's potential for each spot, in store order. */
LLOT_MUST_USE llot_status format_2_read_potentials(struct database *file, float *potentials,
                                                   size_t spots, llot_error *error);

#endif
