test_that("niches follow the stripes, and divide the counts", {
  niches <- llot_niches(plain_fit, count = 3)
  expect_identical(rownames(niches), colnames(spot_counts))
  expect_gt(sum(apply(table(niches$niche, stripe), 2, max)), 80)
  bulk <- llot_pseudobulk(plain_fit, by = niches)
  expect_identical(colnames(bulk$counts), rownames(bulk$samples))
  expect_setequal(bulk$samples$cell_type, types)
  expect_equal(sum(bulk$samples$n_cells), 90, tolerance = 0.03)
  expect_equal(rowsum(t(bulk$counts), bulk$samples$group), rowsum(t(spot_counts), niches$niche))
})

test_that("the manual's recipe for edgeR finds a gene that rose in one type", {
  skip_if_not_installed("edgeR")
  page <- test_path("../../../../docs/cohorts.md")
  skip_if_not(file.exists(page))
  lines <- readLines(page, encoding = "UTF-8")
  after <- lines[-seq_len(match("```r", lines))]
  recipe <- parse(text = after[seq_len(match("```", after) - 1)])

  places <- cbind(x = runif(360), y = runif(360))
  rownames(places) <- paste0("spot", 1:360)
  type <- rep(1:3, each = 120)
  patient <- setNames(rep(paste0("patient", 1:6), 60), rownames(places))
  treated <- paste0("patient", 4:6)
  gene <- genes[which.max(apply(profiles, 1, min))]
  counts <- draw_counts(type, rownames(places))
  changed <- type == 1 & patient %in% treated
  counts[gene, changed] <- 4 * counts[gene, changed]
  labels <- replace(cell_labels, cell_type == 1, "tumor")
  fit <- fit_quietly(counts, cell_counts, labels = labels, coords = places)
  found <- eval(recipe, list(fit = fit, patient = patient, treated = treated))$table
  expect_identical(rownames(found)[1], gene)
  expect_equal(found$logFC[1], 2, tolerance = 0.25)
  expect_lt(found$FDR[1], 0.05)
})
