/* Analyses of a stored fit. Each streams over the store within its handle's memory budget, writes
 * rows in input order to `table`, and fails with LLOT_ERROR_INPUT on an unknown name or a bad file.
 * Temporary files go to the option "work-dir". docs/outputs.md describes the columns. */
#ifndef LLOT_ANALYSIS_H
#define LLOT_ANALYSIS_H

#include "llot/store.h"
#include "llot/table.h"

LLOT_BEGIN_DECLARATIONS

/* Spots x genes. Options: "genes", "genes-file" (default: all genes), "min-accuracy", "interval",
 * "mean", "scale".
 * With "by-type", a column "GENE:TYPE" for each gene in each cell type; also "labels" and
 * "cell-batches". */
LLOT_API LLOT_MUST_USE llot_status llot_predict(llot_store *store, const llot_options *options,
                                                llot_table *table, llot_error *error);

/* How far the fit can be trusted. "of" picks the rows: genes, with the correlation to expect;
 * spots, with whether no cell explains them; or cells or types, with their share of the tissue. The
 * first two need a fit by the default method. Options: "genes", "genes-file", "min-accuracy",
 * "labels". */
LLOT_API LLOT_MUST_USE llot_status llot_quality(llot_store *store, const llot_options *options,
                                                llot_table *table, llot_error *error);

/* One row per cell: its most probable spots, expected position, entropy and specificity. With
 * "by-label", spots x cell types instead.
 * Options: "ids", "top", "labels", "keep-uniform", "seed". */
LLOT_API LLOT_MUST_USE llot_status llot_locate(llot_store *store, const llot_options *options,
                                               llot_table *table, llot_error *error);

/* Spots x cell types, each row summing to 1. Options: "labels", "cell-batches", "cells-per-spot",
 * "refine". */
LLOT_API LLOT_MUST_USE llot_status llot_deconvolve(llot_store *store, const llot_options *options,
                                                   llot_table *table, llot_error *error);

/* One row per spot: "label", "probability", "runner_up", "runner_up_probability", and a "class" of
 * "single", "mixed", "unlike" or "empty". Options: "labels", "cell-batches", "cells-per-spot". */
LLOT_API LLOT_MUST_USE llot_status llot_annotate(llot_store *store, const llot_options *options,
                                                 llot_table *table, llot_error *error);

/* One row for each cell that a spot holds: the "spot", the reference's "cell" that stands for it,
 * its "cell_type" and the spot's position. Options: "cells-per-spot", "labels", "cell-batches". */
LLOT_API LLOT_MUST_USE llot_status llot_assign(llot_store *store, const llot_options *options,
                                               llot_table *table, llot_error *error);

/* One row per spot with its "niche", or with "describe" one per niche: "n_spots" and its typical
 * proportions. Options: "count", "cohort", "like", "seed", and those of llot_annotate. */
LLOT_API LLOT_MUST_USE llot_status llot_niches(llot_store *store, const llot_options *options,
                                               llot_table *table, llot_error *error);

/* One row per group of spots and cell type: "cell_type", "group", "n_cells" and "purity" as text,
 * then each spatial gene's count. Fails with LLOT_ERROR_INPUT unless the spots hold counts.
 * Options: "by", and those of llot_annotate. */
LLOT_API LLOT_MUST_USE llot_status llot_pseudobulk(llot_store *store, const llot_options *options,
                                                   llot_table *table, llot_error *error);

/* One row per cell: "label", "confidence" and each label's probability. Options: "spot-labels",
 * "refine", "keep-uniform". */
LLOT_API LLOT_MUST_USE llot_status llot_transfer(llot_store *store, const llot_options *options,
                                                 llot_table *table, llot_error *error);

/* As llot_locate, for the new cells in the file "cells". Options: "top", "keep-uniform", "seed",
 * and those that say how to read the cells' file. */
LLOT_API LLOT_MUST_USE llot_status llot_project(llot_store *store, const llot_options *options,
                                                llot_table *table, llot_error *error);

/* One row per fitted gene: the platform map cells = "a" * spots + "b", and the fit's quality. */
LLOT_API LLOT_MUST_USE llot_status llot_effects(llot_store *store, const llot_options *options,
                                                llot_table *table, llot_error *error);

/* The coupling itself, spots x cells, summing to 1. "top" keeps each cell's largest entries. */
LLOT_API LLOT_MUST_USE llot_status llot_export(llot_store *store, const llot_options *options,
                                               llot_table *table, llot_error *error);

LLOT_END_DECLARATIONS
#endif
