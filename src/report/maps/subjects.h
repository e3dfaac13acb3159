/* What a sheet of maps can show. Each function fills in the maps and the caption of `sheet`, from
 * `arena`, for a store that has a coupling. */
#ifndef LLOT_REPORT_MAPS_SUBJECTS_H
#define LLOT_REPORT_MAPS_SUBJECTS_H

#include "llot/store.h"
#include "report/maps/sheet.h"

typedef llot_status sheet_filler(llot_store *handle, const llot_options *options, arena *arena,
                                 sheet *sheet, llot_error *error);

/* Each gene predicted and, beside that, measured. Options: "genes", "genes-file", "scale". */
LLOT_MUST_USE sheet_filler show_genes;

/* The same for exactly two genes, in one map. */
LLOT_MUST_USE sheet_filler show_overlay;

/* Each cell's probable places. Options: "ids", "keep-uniform". */
LLOT_MUST_USE sheet_filler show_cells;

/* The commonest type at each spot, then each type's share. Options: "labels", "refine". */
LLOT_MUST_USE sheet_filler show_cell_types;

/* The shares of the "types" alone. */
LLOT_MUST_USE sheet_filler show_named_types;

/* Each gene within each of the "types", as llot_predict gives it with "by-type". */
LLOT_MUST_USE sheet_filler show_genes_in_types;

/* The user's own numbers or labels. Option: "column". */
LLOT_MUST_USE sheet_filler show_column;

#endif
