\name{llot_pseudobulk}
\alias{llot_pseudobulk}
\alias{llot_niches}
\title{Niches, and the measured counts of each cell type}
\description{
\code{llot_niches} groups the spots by the cell types around them. \code{llot_pseudobulk} splits
the measured counts of each group of spots among the cell types.
}
\usage{
llot_niches(store, ...)
llot_pseudobulk(store, by = NULL, ...)
}
\arguments{
\item{store}{The path of a store, as from \code{\link{llot_fit}}.}
\item{by}{The spots' groups, as a named vector or as \code{llot_niches} gives them; by default,
their sections.}
\item{...}{The command's options, written as for \code{\link{llot_run}}.}
}
\value{
\code{llot_niches} returns a data frame with a row for each spot and the column \code{niche}.
\code{llot_pseudobulk} returns a list: the matrix \code{counts} has a row for each gene and a column
for each type in each group, and the data frame \code{samples} has each column's \code{cell_type},
\code{group}, \code{n_cells} and \code{purity}.
}
\examples{
\dontrun{
bulk <- llot_pseudobulk(fit, by = llot_niches(fit, count = 5))
edgeR::DGEList(bulk$counts, samples = bulk$samples)
}
}
