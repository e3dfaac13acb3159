/* Every option, once. The command line, --help, the Python package and the settings saved in a
 * store all come from this table.
 *
 * OPTION(id, name, group, type, argument, default, lowest, highest, help). A CHOICE's argument
 * lists its values. A number whose argument ends in "|word" also accepts that word. */
#ifndef LLOT_BASE_OPTION_TABLE_H
#define LLOT_BASE_OPTION_TABLE_H

/* clang-format off */
#define SIDED_OPTION(OPTION, id, name, type, argument, fallback, help) \
    OPTION(id, name, INPUTS, type, argument, fallback, 0, 0, help) \
    OPTION(SPATIAL_##id, "spatial-" name, INPUTS, type, argument, NULL, 0, 0, "--" name " for the spatial file alone") \
    OPTION(CELLS_##id, "cells-" name, INPUTS, type, argument, NULL, 0, 0, "--" name " for the cells' file alone")

#define OPTION_TABLE(OPTION) \
    OPTION(SPATIAL, "spatial", INPUTS, FILE, "FILE", NULL, 0, 0, "expression at the spots") \
    OPTION(CELLS, "cells", INPUTS, FILE, "FILE", NULL, 0, 0, "expression in single cells") \
    OPTION(COORDS, "coords", INPUTS, FILE, "FILE", NULL, 0, 0, "the spots' positions, if the spatial file has none") \
    OPTION(COORD_COLUMNS, "coord-columns", INPUTS, TEXT, "X,Y[,Z]", NULL, 0, 0, "the columns that hold the positions") \
    OPTION(SPATIAL_KEY, "spatial-key", INPUTS, TEXT, "KEY", NULL, 0, 0, "the entry of AnnData's obsm that holds the positions") \
    OPTION(BIN_SIZE, "bin-size", INPUTS, COUNT, "N|cells", NULL, 1, 1e6, "Visium HD's bin in microns (8), Stereo-seq's in DNBs (50), or segmented cells") \
    OPTION(OFF_TISSUE, "off-tissue", INPUTS, CHOICE, "drop|keep", "drop", 0, 0, "spots that are flagged as outside the tissue") \
    OPTION(UNPLACED, "unplaced", INPUTS, CHOICE, "refuse|drop", "refuse", 0, 0, "spots that have no position") \
    OPTION(NON_GENES, "non-genes", INPUTS, CHOICE, "drop|keep", "drop", 0, 0, "control probes, ids and quality measures among the genes") \
    OPTION(ENCODING, "encoding", INPUTS, TEXT, "NAME", NULL, 0, 0, "the encoding of text that is not UTF-8, such as cp1252, gbk or shift_jis") \
    OPTION(LABELS, "labels", INPUTS, SOURCE, "FILE|COLUMN", NULL, 0, 0, "the cells' types; FILE:COLUMN picks a file's column") \
    OPTION(CELL_BATCHES, "cell-batches", INPUTS, SOURCE, "FILE|COLUMN", NULL, 0, 0, "each cell's donor or batch, whose effect is kept out of the types") \
    OPTION(SLICES, "slices", INPUTS, SOURCE, "FILE|COLUMN", NULL, 0, 0, "each spot's section; neighbours are sought within it; none for one section") \
    OPTION(REGIONS, "regions", INPUTS, SOURCE, "FILE|COLUMN", NULL, 0, 0, "each spot's region; smoothing never crosses one") \
    OPTION(EDGES, "edges", INPUTS, FILE, "FILE", NULL, 0, 0, "your own spot graph: rows of spot, spot and weight") \
    OPTION(SPOT_WEIGHTS, "spot-weights", INPUTS, SOURCE, "FILE|COLUMN|counts", NULL, 0, 0, "each spot's share of the cells") \
    OPTION(CELL_WEIGHTS, "cell-weights", INPUTS, SOURCE, "FILE|COLUMN", NULL, 0, 0, "each cell's share of the tissue") \
    SIDED_OPTION(OPTION, NORMALIZE, "normalize", CHOICE, "auto|log|none", "auto", "scale to the median total and take log(1 + x); auto does so for counts") \
    SIDED_OPTION(OPTION, LAYER, "layer", TEXT, "NAME", NULL, "the matrix to read: a layer, X, raw or a genome") \
    SIDED_OPTION(OPTION, GENE_COLUMN, "gene-column", TEXT, "NAME", NULL, "the column that names the genes") \
    SIDED_OPTION(OPTION, GENES_IN, "genes-in", CHOICE, "auto|rows|columns", "auto", "which way round a text matrix is") \
    SIDED_OPTION(OPTION, DELIMITER, "delimiter", CHOICE, "auto|comma|semicolon|tab|space", "auto", "what separates a text matrix's fields") \
    SIDED_OPTION(OPTION, DECIMAL, "decimal", CHOICE, "auto|point|comma", "auto", "a text matrix's decimal mark") \
    SIDED_OPTION(OPTION, HEADER, "header", CHOICE, "auto|yes|no", "auto", "whether a text matrix's first row holds names") \
    SIDED_OPTION(OPTION, ROW_NAMES, "row-names", CHOICE, "auto|yes|no", "auto", "whether a text matrix's first column holds names") \
    \
    OPTION(METHOD, "method", SETTINGS, CHOICE, "tuned|paper", "tuned", 0, 0, "llot's own method, or the published algorithm") \
    OPTION(LAMBDA1, "lambda1", SETTINGS, NUMBER, "X|auto", NULL, 1e-4, 1e4, "how widely each cell is spread; lower is sharper (tuned: auto; paper: 0.02)") \
    OPTION(LAMBDA2, "lambda2", SETTINGS, NUMBER, "X|auto", "0.1", 0, 1e9, "the paper method's weight on smoothness in space") \
    OPTION(SMOOTHING, "smoothing", SETTINGS, COUNT, "K|auto", NULL, 0, 100, "steps of smoothing over neighbouring spots (default: auto)") \
    OPTION(NEIGHBORS, "neighbors", SETTINGS, COUNT, "K", "8", 1, 256, "nearest neighbours of each spot in the graph") \
    OPTION(ITERATIONS, "iterations", SETTINGS, COUNT, "N", NULL, 1, 10000, "rounds of coupling and regression (tuned: 1; paper: 20)") \
    OPTION(REGRESSION, "regression", SETTINGS, CHOICE, "weighted|sampled", "weighted", 0, 0, "regress over all pairs, or over --batch drawn ones") \
    OPTION(BATCH, "batch", SETTINGS, COUNT, "B", "1000", 2, 1e7, "pairs drawn by the sampled regression") \
    OPTION(COST, "cost", SETTINGS, CHOICE, "cosine|squared", "cosine", 0, 0, "the tuned method's cost; squared is the paper's") \
    OPTION(PLATFORM_MAP, "platform-map", SETTINGS, CHOICE, "yes|no", "yes", 0, 0, "map the spots' values onto the cells' platform, gene by gene") \
    OPTION(COMPONENTS, "components", SETTINGS, COUNT, "R|auto", "auto", 0, 4096, "principal directions to project on; 0 for none") \
    OPTION(MAX_GENES, "max-genes", SETTINGS, COUNT, "D", "2000", 1, 50000, "fit on this many of the most variable shared genes") \
    OPTION(CELL_SHARES, "cell-shares", SETTINGS, CHOICE, "learned|fixed", "learned", 0, 0, "learn which cells belong in the tissue, or place every one") \
    OPTION(SPOTS_ARE, "spots-are", SETTINGS, CHOICE, "auto|cells|mixtures", "auto", 0, 0, "whether each spot is one segmented cell; auto says so unless they lie on a lattice") \
    OPTION(UNBALANCED, "unbalanced", SETTINGS, NUMBER, "RHO", NULL, 1e-3, 1e6, "let the cells' shares move; lower moves them more") \
    OPTION(TOLERANCE, "tolerance", SETTINGS, NUMBER, "T|auto", NULL, 1e-9, 1, "L1 error allowed on the spots' marginal (default: 0.001, unless the fit is sampled)") \
    OPTION(SAMPLE_ABOVE, "sample-above", SETTINGS, NUMBER, "PAIRS|auto", "auto", 0, 1e30, "solve on samples above so many spots x cells; auto is 4e9") \
    OPTION(SAMPLE_SIZE, "sample-size", SETTINGS, COUNT, "N|auto", "auto", 16, 60000, "the cells that a sampled fit balances each spot against") \
    OPTION(MAX_PASSES, "max-passes", SETTINGS, COUNT, "N", "2000", 1, 1e9, "give up an entropic solve after this many passes") \
    OPTION(SEED, "seed", SETTINGS, COUNT, "S", "0", 0, 9e15, "seed of everything random") \
    OPTION(PRECISION, "precision", SETTINGS, CHOICE, "compact|high|exact", "high", 0, 0, "L1 error of the stored coupling: 2e-2, 2e-3 or float32") \
    \
    OPTION(MEMORY, "memory", RESOURCES, BYTES, "SIZE", NULL, 1, 1e18, "bound on resident memory, such as 2G (default: half of what is free)") \
    OPTION(DISK, "disk", RESOURCES, BYTES, "SIZE", NULL, 0, 1e18, "bound on the tiles; 0 recomputes them (default: most of what is free)") \
    OPTION(THREADS, "threads", RESOURCES, COUNT, "N", NULL, 1, 1024, "worker threads (default: all cores)") \
    OPTION(COST_TILES, "cost-tiles", RESOURCES, CHOICE, "auto|store|recompute", "auto", 0, 0, "where each pass gets its costs") \
    OPTION(KERNELS, "kernels", RESOURCES, CHOICE, "auto|avx512|avx2|neon|portable", "auto", 0, 0, "the vector instructions to use") \
    OPTION(CHECKPOINT, "checkpoint", RESOURCES, NUMBER, "SECONDS", "20", 0, 1e6, "the longest time between checkpoints") \
    \
    OPTION(FORCE, "force", COMMAND, SWITCH, NULL, NULL, 0, 0, "replace an existing store") \
    OPTION(DRY_RUN, "dry-run", COMMAND, SWITCH, NULL, NULL, 0, 0, "read the inputs, print the plan and stop") \
    OPTION(POLISH, "polish", COMMAND, SWITCH, NULL, NULL, 0, 0, "finish a sampled fit with passes over every pair") \
    OPTION(FOLDS, "folds", COMMAND, COUNT, "K|loo", "10", 2, 1e6, "folds of genes; loo leaves one gene out at a time") \
    OPTION(COMPARE, "compare", COMMAND, CHOICE, "tuned|paper", NULL, 0, 0, "also score this method, and test the difference") \
    OPTION(WORK_DIR, "work-dir", COMMAND, TEXT, "DIR", NULL, 0, 0, "where to keep temporary files (default: $TMPDIR or /var/tmp)") \
    OPTION(GENES, "genes", COMMAND, LIST, "A,B", NULL, 0, 0, "these genes") \
    OPTION(GENES_FILE, "genes-file", COMMAND, FILE, "FILE", NULL, 0, 0, "the genes in this file, one to a line") \
    OPTION(SCALE, "scale", COMMAND, CHOICE, "log|linear", "log", 0, 0, "average the logarithms, or the normalized counts") \
    OPTION(MEAN, "mean", COMMAND, CHOICE, "adjusted|plain", "adjusted", 0, 0, "plain gives the cells' mean under the coupling") \
    OPTION(MAX_Q, "max-q", COMMAND, NUMBER, "Q", NULL, 0, 1, "only the genes with evidence of a pattern, at this false discovery rate") \
    OPTION(MIN_ACCURACY, "min-accuracy", COMMAND, NUMBER, "R", NULL, 0, 1, "only the genes that are expected to reach this correlation") \
    OPTION(INTERVAL, "interval", COMMAND, NUMBER, "P", NULL, 0.1, 0.99, "add the bounds that hold this share of measurements, such as 0.9") \
    OPTION(OF, "of", COMMAND, CHOICE, "genes|spots|cells|types|coupling|places", NULL, 0, 0, "what to describe") \
    OPTION(EXACT, "exact", COMMAND, SWITCH, NULL, NULL, 0, 0, "visit every spot, even in a very large fit") \
    OPTION(IDS, "ids", COMMAND, LIST, "C1,C2", NULL, 0, 0, "these cells") \
    OPTION(TOP, "top", COMMAND, COUNT, "K", NULL, 1, 1e9, "keep the K largest") \
    OPTION(QUICK, "quick", COMMAND, SWITCH, NULL, NULL, 0, 0, "check only the checksums") \
    OPTION(BY_LABEL, "by-label", COMMAND, SWITCH, NULL, NULL, 0, 0, "one map for each cell type") \
    OPTION(KEEP_UNIFORM, "keep-uniform", COMMAND, SWITCH, NULL, NULL, 0, 0, "count what is left of the paper method's uniform start") \
    OPTION(SPOT_LABELS, "spot-labels", COMMAND, SOURCE, "FILE|COLUMN", NULL, 0, 0, "the spots' labels") \
    OPTION(SPOT_VALUES, "spot-values", COMMAND, SOURCE, "FILE|COLUMN", NULL, 0, 0, "a number for each spot, such as its depth") \
    OPTION(CELL_VALUES, "cell-values", COMMAND, SOURCE, "FILE|COLUMN", NULL, 0, 0, "in place of genes, a number for each cell, such as its pseudotime") \
    OPTION(REFINE, "refine", COMMAND, CHOICE, "yes|no", "yes", 0, 0, "refine the proportions that the coupling itself gives") \
    OPTION(BY_TYPE, "by-type", COMMAND, SWITCH, NULL, NULL, 0, 0, "each gene's expression within each cell type") \
    OPTION(CELLS_PER_SPOT, "cells-per-spot", COMMAND, SOURCE, "N|FILE|COLUMN", NULL, 0, 0, "cells in a spot: their mean, or each spot's own (default: estimated)") \
    OPTION(BY, "by", COMMAND, SOURCE, "FILE|COLUMN", NULL, 0, 0, "each spot's group, such as its niche (default: its slice)") \
    OPTION(COUNT, "count", COMMAND, COUNT, "K", NULL, 1, 1000, "the number of niches (default: chosen, up to 12)") \
    OPTION(DESCRIBE, "describe", COMMAND, SWITCH, NULL, NULL, 0, 0, "one row for each niche instead, with its typical proportions") \
    OPTION(COHORT, "cohort", COMMAND, LIST, "STORE,STORE", NULL, 0, 0, "learn the niches from these stores too") \
    OPTION(LIKE, "like", COMMAND, FILE, "FILE", NULL, 0, 0, "use the niches in this table, which --describe wrote") \
    OPTION(MATRIX, "matrix", COMMAND, CHOICE, "coupling|cost", "coupling", 0, 0, "the matrix to show") \
    OPTION(SORT, "sort", COMMAND, TEXT, "[-]COLUMN", NULL, 0, 0, "sort by this column; a minus puts the largest first") \
    OPTION(WHERE, "where", COMMAND, LIST, "TEST,TEST", NULL, 0, 0, "keep the rows that pass tests such as mass>1e-4") \
    OPTION(MEASURE, "measure", COMMAND, CHOICE, "mass|bytes", "mass", 0, 0, "what the map shows") \
    OPTION(PORT, "port", COMMAND, COUNT, "N", NULL, 0, 65535, "the port to listen on (default: any free one)") \
    OPTION(NO_BROWSER, "no-browser", COMMAND, SWITCH, NULL, NULL, 0, 0, "only print the address") \
    OPTION(MAX_ENTRIES, "max-entries", COMMAND, NUMBER, "N", "1e8", 1, 1e30, "the most entries of the coupling to read for one answer; beyond it cells are sampled") \
    \
    OPTION(OVERLAY, "overlay", COMMAND, SWITCH, NULL, NULL, 0, 0, "draw two genes in one panel") \
    OPTION(CELL_TYPES, "cell-types", COMMAND, SWITCH, NULL, NULL, 0, 0, "draw each cell type's proportion") \
    OPTION(TYPES, "types", COMMAND, LIST, "A,B", NULL, 0, 0, "draw these cell types' proportions, or with --genes the genes within them") \
    OPTION(COLUMN, "column", COMMAND, SOURCE, "FILE|COLUMN", NULL, 0, 0, "draw your own numbers or labels of the spots; FILE:COLUMN picks a file's column") \
    OPTION(FORMAT, "format", COMMAND, CHOICE, "xenium|loupe", NULL, 0, 0, "write only the labels, as Xenium Explorer's cell groups or Loupe Browser's categories") \
    OPTION(CONVERGENCE, "convergence", COMMAND, SWITCH, NULL, NULL, 0, 0, "draw the marginal error and the objective") \
    OPTION(TUNING, "tuning", COMMAND, SWITCH, NULL, NULL, 0, 0, "draw the tuning grid's scores") \
    OPTION(SCORES, "scores", COMMAND, FILE, "FILE", NULL, 0, 0, "draw a table that llot cv wrote") \
    OPTION(VIEW, "view", COMMAND, CHOICE, "auto|xy|xz|yz", "auto", 0, 0, "the projection of a 3-D tissue") \
    OPTION(DPI, "dpi", COMMAND, NUMBER, "N", "300", 50, 2400, "pixels per inch of a PNG, and of the dense maps in an SVG or PDF") \
    OPTION(FLIP, "flip", COMMAND, CHOICE, "none|horizontal|vertical|both", "none", 0, 0, "mirror the maps") \
    OPTION(IMAGE, "image", COMMAND, TEXT, "FILE|auto|none", "auto", 0, 0, "the image under the maps: a PNG, or an .h5ad's; auto takes the spatial input's") \
    OPTION(IMAGE_SCALE, "image-scale", COMMAND, NUMBER, "X", NULL, 1e-12, 1e12, "the image's pixels per unit of the positions, such as tissue_hires_scalef") \
    OPTION(OPACITY, "opacity", COMMAND, NUMBER, "X", NULL, 0, 1, "how far the spots hide the image (default: 1 for dots, 0.7 for bins)") \
    OPTION(MICRONS_PER_UNIT, "microns-per-unit", COMMAND, NUMBER, "X", NULL, 1e-12, 1e12, "the positions' unit, for the scale bar, where the input does not give it") \
    OPTION(COLORMAP, "colormap", COMMAND, CHOICE, "auto|viridis|magma|inferno|plasma|cividis|heat|gray", "auto", 0, 0, "the maps' colours; auto is viridis for genes and heat for shares") \
    OPTION(LIMITS, "limits", COMMAND, TEXT, "each|shared|LOW,HIGH", "each", 0, 0, "the values at the ends of the colour bars") \
    OPTION(CAPTION, "caption", COMMAND, TEXT, "TEXT|auto|none", "auto", 0, 0, "the text under the maps") \
    \
    OPTION(N_SPOTS, "n-spots", COMMAND, COUNT, "M", NULL, 1, 1e8, "spots to simulate") \
    OPTION(N_CELLS, "n-cells", COMMAND, COUNT, "N", NULL, 1, 1e9, "cells to simulate") \
    OPTION(N_GENES, "n-genes", COMMAND, COUNT, "Q", NULL, 1, 1e6, "genes measured in the cells") \
    OPTION(N_SHARED, "n-shared", COMMAND, COUNT, "D", NULL, 1, 1e6, "genes also measured in space (default: half, at most 500)") \
    OPTION(N_TYPES, "n-types", COMMAND, COUNT, "T", "8", 1, 256, "cell types") \
    OPTION(NOISE, "noise", COMMAND, NUMBER, "X", "1", 0, 100, "scale of the counting noise") \
    OPTION(MISMATCH, "mismatch", COMMAND, NUMBER, "X", "0", 0, 10, "how far the cells' composition is from the tissue's")
/* clang-format on */

#endif
