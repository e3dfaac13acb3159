/* Deciding whether a matrix is normalized on reading, and to what total. */
#ifndef LLOT_IMPORT_MATRICES_NORMALIZE_H
#define LLOT_IMPORT_MATRICES_NORMALIZE_H

#include "dataset/dataset.h"
#include "import/journal.h"

/* Sets the side's target_total from its observations' `totals`. New cells for a finished fit follow
 * its cells, `fitted`, which is otherwise NULL. */
LLOT_MUST_USE llot_status normalize_choose(const journal *journal, const llot_options *options,
                                           side_id id, const double *totals, const side *fitted,
                                           dataset *dataset, llot_error *error);

#endif
