# llot_add(): puts a result into an object, joined by name.

# For each of the object's cells, its place among `names`.
match_cells <- function(object, names, may_lack) {
  places <- match(colnames(object), names)
  if (all(is.na(places))) {
    fail(
      "the object and the result share no names\n  the object has ",
      toString(utils::head(colnames(object), 3)), "\n  the result has ",
      toString(utils::head(names, 3))
    )
  }
  if (anyDuplicated(colnames(object))) fail("the object repeats a name, so nothing can be joined")
  if (anyNA(places)) {
    lack <- paste0(
      "the result lacks ", sum(is.na(places)), " of the object's ", length(places),
      " names, such as ", colnames(object)[is.na(places)][1]
    )
    if (!may_lack) fail(lack, "\n  add it to object[, colnames(object) %in% colnames(result)]")
    warning(lack, "; they get NA", call. = FALSE)
  }
  places
}

add_columns <- function(object, table, name) {
  table <- table[match_cells(object, rownames(table), TRUE), , drop = FALSE]
  dimnames(table) <- list(colnames(object), paste(name, names(table), sep = "_"))
  if (is_seurat(object)) {
    # Seurat 4's AddMetaData would give "CD4+" and "CD4-" the same title.
    object@meta.data[names(table)] <- table
  } else {
    for (title in names(table)) object[[title]] <- table[[title]]
  }
  object
}

# In Seurat 5 an assay may have only some of the cells, and a result is then about that assay's.
part_fitted <- function(object, names) {
  if (!is_seurat(object)) return(object)
  assays <- lapply(SeuratObject::Assays(object), function(name) object[[name]])
  Find(function(assay) any(colnames(assay) %in% names), assays, nomatch = object)
}

add_genes <- function(object, values, name) {
  part <- part_fitted(object, colnames(values))
  values <- values[, match_cells(part, colnames(values), FALSE), drop = FALSE]
  if (is_seurat(object)) {
    if (name %in% c(SeuratObject::Assays(object)[1], measured_assay(object))) {
      fail("the assay ", name, " holds the measurements")
    }
    object[[name]] <- SeuratObject::CreateAssayObject(data = values)
  } else {
    predicted <- SingleCellExperiment::SingleCellExperiment(list(predicted = values))
    SingleCellExperiment::altExp(object, name) <- predicted
  }
  object
}

llot_add <- function(object, result, name) {
  if (!is_seurat(object) && !methods::is(object, "SingleCellExperiment")) {
    fail("object must be a Seurat object, a SingleCellExperiment or a SpatialExperiment")
  }
  if (is.data.frame(result)) return(add_columns(object, result, name))
  if (is.matrix(result)) return(add_genes(object, result, name))
  fail("result must be a data frame, or a matrix from llot_predict()")
}
