# A tissue of three stripes, each of one cell type. The names are those that a careless reader or
# shell would change.
set.seed(1)
types <- c("T", "007", "B cell, \"na\u00efve\" $(x)")
genes <- c("NA", "a,b", "it's", paste0("gene", 4:30))
profiles <- matrix(rexp(90, 0.2), 30)

draw_counts <- function(type, names) {
  matrix(rpois(30 * length(type), profiles[, type]), 30, dimnames = list(genes, names))
}

cell_type <- rep(1:3, 40)
cell_counts <- draw_counts(cell_type, paste0("cell ", 1:120))
cell_labels <- setNames(types[cell_type], colnames(cell_counts))
coords <- cbind(x = runif(90, 0, 3), y = runif(90))
rownames(coords) <- sprintf("%03d", 90:1)
stripe <- setNames(ceiling(coords[, "x"]), rownames(coords))
spot_counts <- draw_counts(stripe, rownames(coords))[1:24, ]

fit_quietly <- function(...) llot_fit(..., store = tempfile("it's a store"), quiet = TRUE)
plain_fit <- fit_quietly(spot_counts, cell_counts, labels = cell_labels, coords = coords)
plain_shares <- as.matrix(llot_deconvolve(plain_fit))

shuffled <- function(counts) counts[, sample(ncol(counts))]

as_seurat <- function(counts, ...) {
  SeuratObject::CreateSeuratObject(methods::as(counts, "CsparseMatrix"), ...)
}

with_image <- function(object, name, coords, ...) {
  centroids <- SeuratObject::CreateCentroids(data.frame(coords, cell = rownames(coords)), ...)
  object[[name]] <- SeuratObject::CreateFOV(
    list(centroids = centroids), assay = SeuratObject::DefaultAssay(object), key = paste0(name, "_")
  )
  object
}

# The proportions that llot_add(..., "share") left in an object, in the order of `like`.
shares_in <- function(columns, like = plain_shares) {
  shares <- as.matrix(columns[rownames(like), paste0("share_", colnames(like))])
  colnames(shares) <- colnames(like)
  shares
}

sections_in <- function(fit) {
  summary <- system2("llot-inspect", c("summary", shQuote(fit), "--json"), stdout = TRUE)
  jsonlite::fromJSON(summary)$data$slices
}
