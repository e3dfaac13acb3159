skip_if_not_installed("SeuratObject")

section <- with_image(as_seurat(shuffled(spot_counts)), "whole", coords)
reference <- as_seurat(shuffled(cell_counts), meta.data = data.frame(type = cell_labels))

test_that("results reach a Seurat object by name", {
  fit <- fit_quietly(section, reference, labels = "type")
  section <- llot_add(section, llot_deconvolve(fit), "share")
  expect_equal(shares_in(section[[]]), plain_shares, tolerance = 1e-3)

  predicted <- llot_predict(plain_fit, c("gene29", "gene30"))
  section <- llot_add(section, predicted, "llot")
  expect_equal(as.matrix(section[["llot"]]@data), predicted[, colnames(section)])
  reference <- llot_add(reference, llot_transfer(plain_fit, stripe), "stripe")
  expect_identical(unname(reference$stripe_label), as.character(match(reference$type, types)))
})

test_that("names that a result lacks are noticed", {
  shares <- llot_deconvolve(plain_fit)
  expect_warning(section <- llot_add(section, shares[-1, ], "share"), "lacks 1 of the object's 90")
  expect_identical(names(which(is.na(section$share_T))), rownames(shares)[1])
  expect_error(llot_add(reference, shares, "share"), "share no names")
  expect_error(llot_add(section, llot_predict(plain_fit)[, -1], "llot"), "lacks 1")
})

test_that("each image is a section, but a crop is not", {
  cropped <- with_image(section, "crop", coords[1:9, ])
  expect_identical(sections_in(fit_quietly(cropped, reference)), 0L)
  halves <- with_image(as_seurat(spot_counts), "a", coords[1:40, ])
  halves <- with_image(halves, "b", coords[41:90, ])
  expect_identical(sections_in(fit_quietly(halves, reference)), 2L)
})

test_that("centroids that are drawn as polygons are still centroids", {
  drawn <- with_image(as_seurat(spot_counts), "whole", coords, nsides = 8L, radius = 0.1)
  shares <- as.matrix(llot_deconvolve(fit_quietly(drawn, reference, labels = "type")))
  expect_equal(shares[rownames(plain_shares), ], plain_shares, tolerance = 1e-3)
})

test_that("of Visium HD's sizes of bin, that of 8 um is fitted", {
  skip_if_not_installed("SeuratObject", "5.0.0")
  coarse <- coords[1:20, ]
  rownames(coarse) <- paste0("coarse", 1:20)
  counts <- draw_counts(stripe[1:20], rownames(coarse))
  bins <- merge(
    with_image(as_seurat(counts, assay = "Spatial.016um"), "large", coarse),
    with_image(as_seurat(spot_counts, assay = "Spatial.008um"), "small", coords)
  )
  spots_in <- function(...) ncol(llot_predict(fit_quietly(bins, reference, ...), "gene30"))
  expect_identical(c(spots_in(), spots_in(spatial_assay = "Spatial.016um")), c(90L, 20L))
  SeuratObject::DefaultAssay(bins) <- "Spatial.008um"
  fit <- fit_quietly(bins, reference, labels = "type")
  expect_identical(sections_in(fit), 0L)
  shares <- as.matrix(llot_deconvolve(fit))
  expect_equal(shares[rownames(plain_shares), ], plain_shares, tolerance = 1e-3)
  bins <- llot_add(bins, llot_predict(fit, c("gene29", "gene30")), "llot")
  expect_setequal(colnames(bins[["llot"]]), rownames(coords))
})

test_that("Seurat 5's split layers are joined", {
  skip_if_not_installed("SeuratObject", "5.0.0")
  reference[["RNA"]] <- split(reference[["RNA"]], f = rep(c("a", "b"), 60))
  shares <- as.matrix(llot_deconvolve(fit_quietly(section, reference, labels = "type")))
  expect_equal(shares[rownames(plain_shares), ], plain_shares, tolerance = 1e-3)
})

test_that("the heart, with its cells shuffled, gets the command line's proportions", {
  heart <- function(name) file.path(Sys.getenv("LLOT_SHARED"), "data/heart", paste0(name, ".csv"))
  skip_if_not(file.exists(heart("cells")), "no public data; set LLOT_SHARED")
  read <- function(file) utils::read.csv(file, row.names = 1, check.names = FALSE)
  store <- tempfile()
  output <- tempfile(fileext = ".csv")
  files <- shQuote(heart(c("spatial", "coords", "cells", "cell_types")))
  inputs <- paste(c("--spatial", "--coords", "--cells", "--labels"), files)
  system2("llot", c("fit", inputs, "-o", store), stderr = FALSE)
  system2("llot", c("deconvolve", store, "-o", output), stderr = FALSE)
  expected <- as.matrix(read(output))

  spots <- with_image(as_seurat(as.matrix(read(heart("spatial")))), "iss", read(heart("coords")))
  cells <- shuffled(as.matrix(read(heart("cells"))))
  cells <- as_seurat(cells, meta.data = read(heart("cell_types")))
  fit <- suppressWarnings(fit_quietly(spots, cells, labels = "bio_celltype"))
  spots <- llot_add(spots, suppressWarnings(llot_deconvolve(fit)), "share")
  difference <- max(abs(shares_in(spots[[]], expected) - expected))
  cat("Largest difference from the command line:", difference, "\n")
  expect_lt(difference, 1e-3)
})
