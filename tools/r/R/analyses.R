# The commands that turn a store into a table.

llot_table <- function(command, store, ..., quiet = TRUE) {
  answer <- llot_run(command, as_path(store), ..., quiet = quiet)
  if (is.null(answer[["table"]])) fail(command, " gave no table; use llot_run() to write files")
  structure(answer[["table"]], summary = answer[names(answer) != "table"])
}

llot_predict <- function(store, genes = NULL, ...) {
  t(as.matrix(llot_table("predict", store, genes = genes, ...), rownames.force = TRUE))
}

llot_deconvolve <- function(store, ...) llot_table("deconvolve", store, ...)
llot_annotate <- function(store, ...) llot_table("annotate", store, ...)
llot_locate <- function(store, ...) llot_table("locate", store, ...)
llot_cv <- function(store, ...) llot_table("cv", store, ...)

llot_niches <- function(store, ...) llot_table("niches", store, ...)

llot_pseudobulk <- function(store, by = NULL, ...) {
  table <- llot_table("pseudobulk", store, by = by, ...)
  is_fact <- vapply(table, is.character, TRUE)
  samples <- table[is_fact]
  samples[c("n_cells", "purity")] <- lapply(samples[c("n_cells", "purity")], as.numeric)
  list(counts = t(as.matrix(table[!is_fact], rownames.force = TRUE)), samples = samples)
}

llot_transfer <- function(store, spot_labels, ...) {
  llot_table("transfer", store, spot_labels = spot_labels, ...)
}
