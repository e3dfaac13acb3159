# llot_fit(): writes the objects as files that the program reads, and runs it.

write_counts <- function(counts, folder) {
  dir.create(folder)
  Matrix::writeMM(counts, file.path(folder, "matrix.mtx"))
  genes <- rownames(counts)
  features <- paste(genes, genes, "Gene Expression", sep = "\t")
  write_text(features, file.path(folder, "features.tsv"))
  write_text(colnames(counts), file.path(folder, "barcodes.tsv"))
  folder
}

write_side <- function(object, assay, side, folder) {
  if (is.character(object) && is_word(object)) return(object)
  write_counts(counts_of(object, assay, side), file.path(folder, side))
}

columns_called <- function(titles, spatial) {
  absent <- setdiff(titles, colnames(columns_of(spatial)))
  if (length(absent)) fail("spatial has no column ", absent[1])
  columns_of(spatial)[, titles]
}

write_positions <- function(coords, file) {
  coords <- as.matrix(as.data.frame(coords))
  if (!is.numeric(coords) || !ncol(coords) %in% 2:3 || is.null(rownames(coords))) {
    fail("coords needs two or three columns of numbers, and the spots' names as row names")
  }
  axes <- stats::setNames(seq_len(ncol(coords)), c("x", "y", "z")[seq_len(ncol(coords))])
  write_columns(c(list(spot = rownames(coords)), lapply(axes, function(axis) coords[, axis])), file)
}

write_coords <- function(coords, spatial, file) {
  if (is.null(coords) && !is.character(spatial)) {
    fail("spatial has no positions\n  give coords: two of its columns' titles, or a matrix")
  }
  if (is.null(coords) || is_word(coords)) return(coords)
  if (is.vector(coords, "character")) coords <- columns_called(coords, spatial)
  write_positions(coords, file)
}

# Replaces each option that names a column of an object by that column's values.
with_columns <- function(options, spatial, cells) {
  placeholders <- placeholders_of("fit")
  for (argument in names(options)) {
    name <- option_name(argument)
    value <- options[[argument]]
    object <- if (name == "labels" || startsWith(name, "cell-")) cells else spatial
    if (grepl("COLUMN", placeholders[name]) && is_word(value) &&
          value %in% colnames(columns_of(object))) {
      options[[argument]] <- column_of(object, value)
    }
  }
  options
}

llot_fit <- function(spatial, cells, store, labels = NULL, coords = NULL, ...,
                     spatial_assay = NULL, cells_assay = NULL, quiet = FALSE) {
  store <- as_path(store)
  folder <- tempfile("llot")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  if (!quiet && is_seurat(spatial) && is.null(spatial_assay) &&
        measured_assay(spatial) != SeuratObject::DefaultAssay(spatial)) {
    message("llot: read the assay ", measured_assay(spatial), "; spatial_assay overrides")
  }
  options <- with_columns(list(labels = labels, ...), spatial, cells)
  places <- if (is.null(coords)) places_of(spatial, spatial_assay) else list(coords = coords)
  if (is.null(options[["slices"]]) && length(unique(places$slices)) > 1) {
    options$slices <- places$slices
  }
  inputs <- list(
    spatial = write_side(spatial, spatial_assay, "spatial", folder),
    coords = write_coords(places$coords, spatial, file.path(folder, "coords.csv")),
    cells = write_side(cells, cells_assay, "cells", folder)
  )
  summary <- do.call(llot_run, c("fit", inputs, options, output = store, quiet = quiet))
  invisible(structure(normalizePath(store, mustWork = FALSE), summary = summary))
}
