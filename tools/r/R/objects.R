# What llot needs of each kind of object: counts, columns and positions, all with names.

is_seurat <- function(object) inherits(object, "Seurat")
is_experiment <- function(object) methods::is(object, "SummarizedExperiment")

# The default assay may be derived, as SCT is, so this is the first one that has the same cells.
# In Visium HD each size of bin is an assay with cells of its own. Seurat loads the 16 um bins first
# and leaves them the default, but llot's are those of 8 um, as for the folder.
measured_assay <- function(object) {
  cells <- colnames(object[[SeuratObject::DefaultAssay(object)]])
  assays <- SeuratObject::Assays(object)
  found <- Find(function(name) all(cells %in% colnames(object[[name]])), assays)
  finer <- sub("016um$", "008um", found)
  if (found == assays[1] && finer %in% assays) finer else found
}

seurat_counts <- function(object, assay) {
  assay <- object[[if (is.null(assay)) measured_assay(object) else assay]]
  if (!inherits(assay, "StdAssay")) return(methods::slot(assay, "counts"))
  # Seurat 5 keeps a layer for each sample of a merged object. Seurat 4 lacks these functions.
  seurat <- asNamespace("SeuratObject")
  layers <- seurat$Layers(assay, search = "counts")
  if (length(layers) > 1) {
    assay <- seurat$JoinLayers(assay, layers = "counts", new = "counts")
    layers <- "counts"
  }
  if (length(layers) == 1) seurat$LayerData(assay, layer = layers)
}

check_names <- function(names, what) {
  if (is.null(names) || anyNA(names) || !all(nzchar(names))) fail(what, " need names")
  if (any(grepl("[\t\r\n]", names))) fail(what, " have a tab or a line break in a name")
}

# A sparse matrix of genes by cells.
counts_of <- function(object, assay, side) {
  counts <- if (is_seurat(object)) {
    seurat_counts(object, assay)
  } else if (is_experiment(object)) {
    SummarizedExperiment::assay(object, if (is.null(assay)) "counts" else assay)
  } else if (is.matrix(object) || methods::is(object, "Matrix")) {
    object
  } else {
    fail(side, " must be a Seurat object, a SingleCellExperiment, a matrix or a path")
  }
  if (length(counts) == 0) {
    fail(side, " has no counts\n  choose another ", side, "_assay, or give a matrix")
  }
  check_names(rownames(counts), paste("the genes of", side))
  check_names(colnames(counts), paste("the columns of", side))
  repeated <- anyDuplicated(colnames(counts))
  if (repeated) {
    fail(
      side, " has two columns called ", colnames(counts)[repeated], ", and results go by name\n",
      "  rename them: colnames(object) <- make.unique(colnames(object))"
    )
  }
  loadNamespace("Matrix")
  sparse <- if (is.matrix(counts) || methods::is(counts, "Matrix")) "CsparseMatrix" else "dgCMatrix"
  methods::as(methods::as(counts, sparse), "generalMatrix")
}

columns_of <- function(object) {
  if (is_seurat(object)) return(object[[]])
  if (is_experiment(object)) SummarizedExperiment::colData(object)
}

column_of <- function(object, title) {
  stats::setNames(columns_of(object)[[title]], rownames(columns_of(object)))
}

image_positions <- function(image) {
  if (inherits(image, "FOV") && "centroids" %in% names(image)) image <- image[["centroids"]]
  if (inherits(image, "VisiumV1")) {
    return(as.matrix(methods::slot(image, "coordinates")[c("imagecol", "imagerow")]))
  }
  found <- if (inherits(image, "Centroids")) {
    SeuratObject::GetTissueCoordinates(image, full = FALSE) # Otherwise, each corner of a polygon.
  } else {
    SeuratObject::GetTissueCoordinates(image)
  }
  cells <- if (is.null(found[["cell"]])) rownames(found) else found[["cell"]]
  if (anyDuplicated(cells)) fail("an image has outlines but no centroids; give coords")
  matrix(c(found$x, found$y), ncol = 2, dimnames = list(cells, NULL))
}

# A cell that is in a whole image and in a crop of it counts for the first.
seurat_places <- function(object, assay) {
  images <- SeuratObject::Images(object)
  if (length(images) == 0) return(NULL)
  parts <- lapply(images, function(image) image_positions(object[[image]]))
  coords <- do.call(rbind, parts)
  slices <- stats::setNames(rep(images, vapply(parts, nrow, 0L)), rownames(coords))
  cells <- colnames(object[[if (is.null(assay)) measured_assay(object) else assay]])
  first <- !duplicated(rownames(coords)) & rownames(coords) %in% cells
  list(coords = coords[first, , drop = FALSE], slices = slices[first])
}

# The positions that the object's class defines, and each spot's section; or NULL.
places_of <- function(object, assay) {
  if (is_seurat(object)) return(seurat_places(object, assay))
  if (methods::is(object, "SpatialExperiment")) {
    coords <- SpatialExperiment::spatialCoords(object)
    rownames(coords) <- colnames(object)
    return(list(coords = coords, slices = column_of(object, "sample_id")))
  }
  if (methods::is(object, "SingleCellExperiment") &&
        "spatial" %in% SingleCellExperiment::reducedDimNames(object)) {
    list(coords = SingleCellExperiment::reducedDim(object, "spatial"))
  }
}
