\name{llot_fit}
\alias{llot_fit}
\alias{llot}
\title{Couple a tissue's spots to single cells}
\description{
Fits the coupling and writes it to a folder, the \emph{store}, from which the
\link[=llot_table]{analyses} read. The same call continues an interrupted fit.
}
\usage{
llot_fit(spatial, cells, store, labels = NULL, coords = NULL, ...,
         spatial_assay = NULL, cells_assay = NULL, quiet = FALSE)
}
\arguments{
\item{spatial, cells}{Each a Seurat object, a SingleCellExperiment, a SpatialExperiment, a named
  matrix of genes by cells, or the path of a file that the program reads.}
\item{store}{The folder to write.}
\item{labels}{The cells' types: the title of a column of \code{cells}, or a named vector.}
\item{coords}{The spots' positions: the titles of two or three columns of \code{spatial}, or a
  matrix with row names. By default they come from a Seurat object's images, a SpatialExperiment's
  \code{spatialCoords}, or a SingleCellExperiment's \code{reducedDim} called \code{"spatial"}; each
  image or \code{sample_id} is then a section of its own.}
\item{...}{Any option of \command{llot fit}, written as for \code{\link{llot_run}}. Like
  \code{labels}, those that take a column accept one of the object's, as in
  \code{cell_batches = "donor"}.}
\item{spatial_assay, cells_assay}{The assay to read. For Seurat, the default is the first assay
  that has the default assay's cells, or Visium HD's bins of 8 um in place of those of 16; otherwise it is \code{"counts"}.}
\item{quiet}{Whether to hide progress. Warnings are always given.}
}
\value{
The store's path, invisibly. Its attribute \code{"summary"} says whether the fit \code{converged}.
}
\details{
The counts pass through text files in \code{\link{tempdir}()}, at about 15 bytes for each that is
not zero.
}
\examples{
if (nzchar(Sys.which("llot"))) {
  genes <- paste0("gene", 1:20)
  counts <- function(names) matrix(rpois(20 * 40, 1:7), 20, dimnames = list(genes, names))
  spots <- counts(paste0("spot", 1:40))
  coords <- matrix(runif(80), 40, dimnames = list(colnames(spots), NULL))
  fit <- llot_fit(spots, counts(paste0("cell", 1:40)), tempfile(), coords = coords, quiet = TRUE)
  llot_predict(fit, c("gene1", "gene2"))[, 1:3]
}
}
