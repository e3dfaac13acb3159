/* What a viewer needs of a store, as arrays. The arrays are the caller's, and have an item for each
 * spot or cell in input order. `side` is LLOT_SPOTS or LLOT_CELLS; another axis fails with
 * LLOT_ERROR_USAGE. Each call fails with LLOT_ERROR_STORE while the inputs are being imported. */
#ifndef LLOT_BROWSE_H
#define LLOT_BROWSE_H

#include "llot/store.h"

LLOT_BEGIN_DECLARATIONS

/* Groups are numbered from 0. This marks a spot or cell that is in none. */
#define LLOT_NO_GROUP UINT32_MAX

/* Each one's label, as an index into the JSON array of names, which is empty if there are no
 * labels. Cells have those of "labels" or else of the fit, and spots those of "spot-labels". */
LLOT_API LLOT_MUST_USE llot_status llot_read_labels(llot_store *store, llot_axis side,
                                                    const llot_options *options, uint32_t *groups,
                                                    char **json, llot_error *error);

/* Each cell's two coordinates in obsm/X_umap of the AnnData that the cells came from. `*found` is
 * false if that file is gone, has no UMAP or now holds other cells. The option "cells" names
 * another file, and makes each of those fail with LLOT_ERROR_INPUT. */
LLOT_API LLOT_MUST_USE llot_status llot_read_umap(llot_store *store, const llot_options *options,
                                                  float *xy, bool *found, llot_error *error);

/* Sums the coupling over each pair of a group of spots and a group of cells, into the `rows` x
 * `columns` `sums`. Where that would read more than "max-entries" entries, it reads an even sample
 * of the cells, and sets the others' groups to LLOT_NO_GROUP. A group out of range fails with
 * LLOT_ERROR_USAGE. */
LLOT_API LLOT_MUST_USE llot_status llot_sum_coupling(llot_store *store, const llot_options *options,
                                                     const uint32_t *spot_groups, size_t rows,
                                                     uint32_t *cell_groups, size_t columns,
                                                     double *sums, llot_error *error);

/* Each of `count` groups' mean normalized expression of LLOT_GENES; for spots it is NaN outside the
 * shared genes. `means` has count + 1 rows: the last is the mean of the whole side, which an empty
 * group gets too. It samples and fails as llot_sum_coupling does. */
LLOT_API LLOT_MUST_USE llot_status llot_mean_expression(llot_store *store, llot_axis side,
                                                        const llot_options *options,
                                                        uint32_t *groups, size_t count,
                                                        double *means, llot_error *error);

/* One of LLOT_GENES at every spot, as llot_plot draws it. The JSON has a "remark" on the
 * prediction's accuracy and, for each of "predicted" and "measured", the "low" and "high" ends of
 * its colour scale; or null, and then that array is left alone. Option: "scale". */
LLOT_API LLOT_MUST_USE llot_status llot_read_gene(llot_store *store, size_t gene,
                                                  const llot_options *options, float *predicted,
                                                  float *measured, char **json, llot_error *error);

/* The tissue as llot_plot lays it out, in the positions' unit. `places` gets three numbers for each
 * spot: to the right, downward, and toward the viewer. The slices of a 2-D tissue stand side by
 * side. `sections` gets each spot's index into the JSON's "sections", and `order` lists the spots
 * along the store's space-filling curve. The JSON also has the "width" and
 * "height", the "micronsPerUnit" (0 if unknown), and the "image" or null; its "png" is in base64.
 * Options: the maps' options of llot_plot. */
LLOT_API LLOT_MUST_USE llot_status llot_lay_out(llot_store *store, const llot_options *options,
                                                float *places, uint32_t *sections, uint32_t *order,
                                                char **json, llot_error *error);

LLOT_END_DECLARATIONS
#endif
