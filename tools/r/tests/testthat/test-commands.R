test_that("names survive, and each stripe is given its own type", {
  expect_identical(rownames(plain_shares), colnames(spot_counts))
  expect_setequal(colnames(plain_shares), types)
  expect_identical(colnames(plain_shares)[max.col(plain_shares)], types[stripe])
  expect_identical(dimnames(llot_predict(plain_fit)), list(genes, colnames(spot_counts)))
  expect_identical(rownames(llot_predict(plain_fit, c(a = "a,b", b = "NA"))), c("a,b", "NA"))
  expect_true(all(llot_locate(plain_fit, top = 1)$spot_1 %in% colnames(spot_counts)))
})

test_that("labels go in and come back by name", {
  moved <- llot_transfer(plain_fit, sample(stripe))
  expect_identical(moved$label, as.character(cell_type))
  expect_error(llot_transfer(plain_fit, unname(stripe)), "no names to join by")
})

test_that("numbers go both ways, and places are exported", {
  depth <- data.frame(depth = replace(coords[, "x"], 1, NA), row.names = rownames(coords))
  expect_warning(moved <- llot_transfer(plain_fit, spot_values = depth), "1 of the 90")
  expect_named(moved, c("depth", "depth_sd"))
  expect_equal(ceiling(moved$depth), cell_type)
  times <- llot_predict(plain_fit, cell_values = setNames(cell_type, colnames(cell_counts)))
  expect_equal(round(times["value", ]), stripe)
  expect_error(llot_predict(plain_fit, cell_values = cell_labels), "is not a number")
  file <- llot_export(plain_fit, tempfile(fileext = ".mtx"), of = "places")
  expect_equal(unname(Matrix::colSums(Matrix::readMM(file))), rep(1, 120), tolerance = 1e-4)
})

test_that("every kind of option and command is reached", {
  expect_identical(dim(llot_locate(plain_fit, by_label = TRUE)), c(90L, 3L))
  expect_identical(nrow(llot_locate(plain_fit, by_label = FALSE, ids = c("cell 2", "cell 1"))), 2L)
  expect_false(identical(as.matrix(llot_deconvolve(plain_fit, refine = FALSE)), plain_shares))
  expect_identical(rownames(llot_table("effects", plain_fit)), rownames(spot_counts))
  scores <- llot_cv(plain_fit, folds = 2)
  expect_equal(attr(scores, "summary")$median_pcc, median(scores$pcc), tolerance = 1e-6)
  page <- tempfile(fileext = ".html")
  expect_message(llot_run("report", plain_fit, output = page), "wrote")
  expect_gt(file.size(page), 1000)
})

test_that("the same call finds its store, and another is refused", {
  again <- function(...) {
    llot_fit(spot_counts, cell_counts, plain_fit, cell_labels, coords, ..., quiet = TRUE)
  }
  expect_true(attr(again(), "summary")$converged)
  expect_error(again(seed = 2), "other inputs or settings")
})

test_that("the program's errors and warnings become R's", {
  expect_error(llot_predict(plain_fit, "absent"), "absent")
  expect_error(llot_deconvolve(plain_fit, refin = FALSE), "did you mean --refine")
  expect_error(llot_table("predcit", plain_fit), "did you mean predict")
  expect_warning(fit_quietly(spot_counts, cell_counts, coords = coords, lambda2 = 1), "no effect")
  warnings <- capture_warnings(fit_quietly(
    spot_counts, cell_counts, coords = coords, lambda1 = 0.005, tolerance = 1e-7, max_passes = 2
  ))
  expect_match(warnings, "its results are usable", all = FALSE)
})

test_that("objects that cannot be joined are refused", {
  expect_error(fit_quietly(spot_counts, cell_counts), "no positions")
  expect_error(fit_quietly(spot_counts, cell_counts, coords = unname(coords)), "row names")
  expect_error(fit_quietly(spot_counts[, c(1, 1:9)], cell_counts, coords = coords), "two columns")
})

test_that("a table is the same in any number of batches", {
  lines <- c("{\"table\": [[\"spot\",\"a]\"],", "[\"1\",null],", "[\"2\",3],", "[\"3\",0.5]],")
  expected <- data.frame("a]" = c(NA, 3, 0.5), row.names = c("1", "2", "3"), check.names = FALSE)
  expect_identical(parse_table(lines), expected)
  expect_identical(parse_table(lines, batch_values = 1), expected)
})

test_that("each spot's label is its stripe's type", {
  expect_identical(llot_annotate(plain_fit)$label, types[stripe])
})
