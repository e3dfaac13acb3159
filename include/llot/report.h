/* Pictures and the HTML report. A picture's format follows its extension: .png, .svg or .pdf.
 * Each file appears only once it is complete. */
#ifndef LLOT_REPORT_H
#define LLOT_REPORT_H

#include "llot/store.h"

LLOT_BEGIN_DECLARATIONS

/* Draws what the options name: "genes" (with "overlay"), "ids", "cell-types", "convergence",
 * "tuning" or "scores". "view" projects a 3-D tissue. `store` may be NULL for "scores". */
LLOT_API LLOT_MUST_USE llot_status llot_plot(llot_store *store, const llot_options *options,
                                             const char *path, llot_error *error);

/* Draws llot_map's grid as a heat map. Option: "measure". */
LLOT_API LLOT_MUST_USE llot_status llot_plot_map(llot_store *store, const llot_options *options,
                                                 const char *path, llot_error *error);

/* Writes one HTML file that needs no network. Options: "genes", "labels". */
LLOT_API LLOT_MUST_USE llot_status llot_report(llot_store *store, const llot_options *options,
                                               const char *path, llot_error *error);

LLOT_END_DECLARATIONS
#endif
