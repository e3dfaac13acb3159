\name{llot_table}
\alias{llot_table}
\alias{llot_predict}
\alias{llot_deconvolve}
\alias{llot_annotate}
\alias{llot_transfer}
\alias{llot_locate}
\alias{llot_cv}
\alias{llot_export}
\title{Read results from a fit}
\description{
\code{llot_predict} predicts genes at every spot. \code{llot_deconvolve} gives each spot's
cell-type proportions, and \code{llot_annotate} its label. \code{llot_transfer} carries the spots'
labels over to the cells, and \code{llot_locate} finds the cells' most probable places.
\code{llot_cv} scores each shared gene by a fit that never saw it. \code{llot_table} runs any
command that writes a table. \code{llot_export} writes a matrix of spots by cells to a file.

Numbers go to the cells by \code{llot_transfer(store, spot_values = )}, and to the spots by
\code{llot_predict(store, cell_values = )}, each with its standard deviation. They are a named
vector, or a data frame of one column, and may be \code{NA}.
}
\usage{
llot_predict(store, genes = NULL, ...)
llot_deconvolve(store, ...)
llot_annotate(store, ...)
llot_transfer(store, spot_labels = NULL, ...)
llot_locate(store, ...)
llot_cv(store, ...)
llot_export(store, file, of = "coupling", ..., quiet = TRUE)
llot_table(command, store, ..., quiet = TRUE)
}
\arguments{
\item{store}{The path of a store, as from \code{\link{llot_fit}}.}
\item{genes}{The genes to predict; by default, all that the cells have.}
\item{spot_labels}{The spots' labels, as a named vector.}
\item{file}{The file to write: \code{.mtx}, \code{.npy} or \code{.h5ad}.}
\item{of}{\code{"coupling"}, or \code{"places"} for each cell's probabilities over the spots.}
\item{command}{A command of the program, such as \code{"effects"}.}
\item{...}{The command's options, written as for \code{\link{llot_run}}.}
\item{quiet}{Whether to hide progress.}
}
\value{
\code{llot_predict} returns a matrix of genes by spots, and \code{llot_export} its file's name.
The others return a data frame with spots,
cells or genes as row names; if names repeat, they are its first column instead. Its attribute
\code{"summary"} has the command's other figures, such as \code{median_pcc}.
}
\seealso{\code{\link{llot_add}} puts results into an object.}
\examples{
\dontrun{
proportions <- llot_deconvolve(fit)
layers <- llot_transfer(fit, setNames(section$layer, colnames(section)))
attr(llot_cv(fit, folds = 5), "summary")$median_pcc
}
}
