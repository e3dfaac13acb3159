/* Pictures and the HTML report. A picture's format follows its extension: .png, .svg or .pdf.
 * Each file appears only once it is complete. Another extension fails with LLOT_ERROR_USAGE, and an
 * unknown name with LLOT_ERROR_INPUT. */
#ifndef LLOT_REPORT_H
#define LLOT_REPORT_H

#include "llot/store.h"
#include "llot/table.h"

LLOT_BEGIN_DECLARATIONS

/* Draws what the options name: "genes" or "genes-file", "ids", "cell-types", "types" (with
 * genes, those within the types), "column", "convergence", "tuning" or "scores"; for "scores",
 * `store` may be NULL. Options: "overlay", "dpi", "scale", "labels", "refine", "keep-uniform",
 * "limits", "caption", and the maps' options: "view", "flip", "image", "image-scale", "opacity",
 * "microns-per-unit", "colormap". */
LLOT_API LLOT_MUST_USE llot_status llot_plot(llot_store *store, const llot_options *options,
                                             const char *path, llot_error *error);

/* Draws llot_map's grid as a heat map. Options: "measure", "dpi". */
LLOT_API LLOT_MUST_USE llot_status llot_plot_map(llot_store *store, const llot_options *options,
                                                 const char *path, llot_error *error);

/* Writes one HTML file that needs no network. Options: "genes", "genes-file", "labels", "refine",
 * and the maps' options of llot_plot. */
LLOT_API LLOT_MUST_USE llot_status llot_report(llot_store *store, const llot_options *options,
                                               const char *path, llot_error *error);

/* llot_annotate's labels alone, under the headings that another viewer imports from a .csv.
 * Options: "format", which is "xenium" or "loupe", and those of llot_annotate. */
LLOT_API LLOT_MUST_USE llot_status llot_annotate_for(llot_store *store, const llot_options *options,
                                                     llot_table *table, llot_error *error);

LLOT_END_DECLARATIONS
#endif
