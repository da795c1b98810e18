test_that("an ordinal fit predicts and simulates on the items' own scale", {
  x <- rated_items()
  fit <- suppressMessages(fit_network(x, types = "ordinal"))
  mixed <- fit_mixed(x, types = "ordinal")
  expect_equal(predict(fit, x), predict(fit))
  expect_equal(colMeans(predict(fit)), colMeans(x))
  expect_equal(sapply(predict(mixed, x), mean), colMeans(x), tolerance = 1e-4)
  expect_equal(residuals(fit), as.matrix(x) - predict(fit))
  expect_equal(residuals(mixed)$V1, x$V1 - predict(mixed)$V1)
  between <- predict(fit, x[c(1, 1, 1), ] + cbind(0, c(0, 0.5, 1), 0, 0))[, 1]
  expect_equal(between[[2]], mean(between[-2]))
  for (fit in list(fit, fit_ggm(x, correlation = "polychoric"))) {
    draws <- simulate(fit, 2e4, seed = 1)
    expect_setequal(unlist(draws), 0:3)
    shares <- function(x) sapply(x, function(v) proportions(table(v)))
    expect_lt(max(abs(shares(draws) - shares(x))), 0.015)
    expect_lt(max(abs(cor(draws) - cor(x))), 0.06)
  }
  words <- c("never", "rarely", "often", "always")
  x$V1 <- ordered(words[x$V1 + 1], words)
  draws <- simulate(fit_ggm(x, correlation = "spearman"), 50, seed = 1)
  expect_identical(levels(draws$V1), words)
})

test_that("levels are ranked as they were meant, or with a warning", {
  x <- rated_items()
  fit <- function(labels, make = factor) {
    x$V1 <- make(labels[x$V1 + 1])
    fit_network(x, types = "ordinal")
  }
  words <- c("never", "rarely", "often", "always")
  pattern <- "alphabetically: always < never < often < rarely\\..*ordered\\(\\)"
  expect_one_warning(fit(words), pattern)
  expect_one_warning(fit(words, ordered), pattern)
  expect_one_warning(fit(c("0-1", "2-4", "5-9", "10+")), "0-1 < 10\\+ < 2-4")
  expect_one_warning(fit(c("low", "low", "medium", "high"), ordered), "high <")
  expect_no_doubt(fit(words, function(v) factor(v, words)))
  expect_no_doubt(fit(paste("Stage", c("I", "II", "III", "IV"))))
  expect_no_doubt(fit(c("mild", "mild", "moderate", "severe"), ordered))
  right <- adjacency(suppressMessages(fit(0:3)))
  for (make in c(factor, ordered)) {
    said <- heard(fit(c("2", "4", "10", "30"), make))
    expect_equal(adjacency(said$value), right)
  }
})

test_that("a polychoric fit says which ratings it took as continuous", {
  x <- rated_items() + rated_items(seed = 2) + rated_items(seed = 3)
  for (long in list(x + rated_items(seed = 4), x / 2)) {
    said <- heard(fit_ggm(long, correlation = "polychoric"))
    expect_match(said$messages, "`V1`.*taken as continuous", all = FALSE)
    expect_equal(adjacency(said$value), adjacency(fit_ggm(long)))
    expect_s3_class(test_edges(said$value), "data.frame")
  }
})

test_that("labelled ratings get the hint that plain ones get", {
  x <- rated_items()
  labelled <- x
  labelled[] <- lapply(x, with_labels, c(No = 0, Bit = 1, Much = 2, All = 3))
  for (fit in network_fitters[c("network", "mixed")]) {
    said <- heard(fit(labelled))$messages
    expect_length(grep('labelled codes.*`types = "ordinal"`', said), 1L)
    expect_equal(
      adjacency(heard(fit(labelled, types = "ordinal"))$value),
      adjacency(heard(fit(x, types = "ordinal"))$value)
    )
  }
})

test_that("a wide table of counts has one type", {
  withr::local_seed(1)
  counts <- matrix(rpois(40 * 1100, rep(c(0.1, 5), each = 40)), 40)
  for (x in list(counts, Matrix::Matrix(counts, sparse = TRUE))) {
    expect_s3_class(heard(fit_network(x))$value, "pqn_ggm")
  }
  said <- heard(fit_network(counts[, 1:10]))
  expect_match(said$messages, 'types = "continuous"', all = FALSE)
  cured <- heard(fit_network(counts[, 1:10], types = "continuous"))
  expect_s3_class(cured$value, "pqn_ggm")
})

test_that("a constant column is an isolated node, in every model", {
  x <- rated_items()
  x[1:20, 2] <- NA
  more <- cbind(x[1:2], flat = 7, x[3:4])
  check <- function(fit, ...) {
    said <- heard(fit(more, ...))
    expect_length(grep("`flat` is constant", said$messages), 1L)
    expect_identical(said$warnings, character())
    found <- unname(adjacency(said$value))
    alone <- unname(adjacency(heard(fit(x, ...))$value))
    expect_equal(found[-3, -3], alone, tolerance = 1e-4)
    expect_identical(found[3, ], numeric(5))
    expect_true(all(simulate(said$value, 5, seed = 1)$flat == 7))
    tests <- heard(test_edges(said$value))$value
    expect_false(any(tests$p_value[tests$to == "flat"] < 1, na.rm = TRUE))
    expect_identical(heard(bootstrap_network(said$value, 3))$value$times, 3L)
  }
  for (fit in network_fitters) check(fit, lambda = 0.02)
  check(fit_network)
  check(fit_network, types = "ordinal")
  for (kind in c("spearman", "kendall", "polychoric")) {
    check(fit_ggm, correlation = kind, select = "fdr")
  }
  check(fit_ggm, 0.1, standardize = FALSE, refit = TRUE)
  with_routes(c(unformed = TRUE), check(fit_ggm, 0.1))
  with_routes(c(unformed = TRUE), check(fit_ggm, select = "fdr"))
  fit <- heard(fit_ggm(more, select = "cv"))$value
  expect_identical(unname(predict(fit)[, "flat"]), rep(7, 300))
  said <- heard(fit_network(cov = cov(na.omit(more)), n = 280))
  expect_identical(node_list(said$value)$degree[3], 0L)
})

test_that("names are plain text, whatever their shape or encoding", {
  x <- as.matrix(swiss)
  dimnames(x)[[2]] <- matrix(colnames(x))
  expect_identical(edge_list(fit_ggm(x)), edge_list(fit_ggm(swiss)))
  x <- rated_items()
  names(x)[1] <- "Gr\xf6\xdfe"
  for (fit in network_fitters) {
    fit <- heard(fit(x))$value
    expect_identical(node_list(fit)$node[1], "Gr\u00f6\u00dfe")
    expect_equal(predict(fit, x), predict(fit))
  }
  skip_if_not(l10n_info()[["UTF-8"]])
  fit <- fit_nnls(V2 ~ ., x)
  expect_equal(predict(fit, x), fitted(fit))
})

test_that("a fit predicts its own data, and no rows give an empty answer", {
  withr::local_seed(1)
  x <- data.frame(y = rnorm(40), a = rnorm(40), word = c("u", "v", "w", " "))
  x$m <- cbind(p = rnorm(40), q = rnorm(40))
  lasso <- function(...) fit_lasso(..., lambda = 1e-3)
  for (fitter in c(lasso, fit_nnls)) {
    fit <- heard(fitter(y ~ ., x))$value
    expect_equal(predict(fit, x)[x$word != " "], fitted(fit))
    expect_length(predict(fit, x[0, ]), 0L)
    fit <- fitter(x[c("a", "m")], x$y)
    expect_equal(predict(fit, x), fitted(fit), ignore_attr = TRUE)
    expect_length(predict(fit, x[0, ]), 0L)
  }
  expect_true(is.na(predict(heard(lasso(y ~ ., x))$value, x)[[4]]))
  fit <- fit_ggm(x[-3], 0.1)
  expect_equal(predict(fit, x), predict(fit))
  expect_identical(dim(predict(fit, x[0, ])), c(0L, 4L))
  fit <- fit_svm(x["a"], x$y > 0)
  expect_identical(predict(fit, x[0, ]), unname(predict(fit)[0]))
  for (fit in list(fit_mixed(iris), fit_mrf(warpbreaks[2:3]))) {
    rows <- if (inherits(fit, "pqn_mixed")) iris else warpbreaks
    none <- predict(fit, type = "class")[0, ]
    expect_identical(predict(fit, rows[0, ], type = "class"), none)
    expect_true(all(sapply(predict(fit, rows[0, ]), NROW) == 0L))
  }
  fit <- fit_crf(x["word"], x$y > 0, gl(4, 10), 1)
  expect_length(predict(fit, x[0, ], sequence = integer()), 0L)
})

test_that("an oversized request is refused by name, before it is read", {
  withr::local_seed(1)
  x <- data.frame(y = rnorm(5e4), code = paste0("p", 1:5e4))
  for (fit in c(fit_lasso, fit_nnls)) {
    expect_error(fit(y ~ ., x), "`code`.*50,000 levels", class = "pqn_error")
  }
  wide <- matrix(0:1, 4, 2e4)
  sparse <- Matrix::Matrix(wide, sparse = TRUE)
  for (x in list(wide, as.data.frame(wide), sparse)) {
    for (fit in c(fit_mixed, fit_mrf, fit_network)) {
      expect_error(fit(x), "field of 20,000 variables", class = "pqn_error")
    }
  }
})

test_that("rows whose names differ go by position, with a warning", {
  x <- matrix(c(1, 2, 3, 3, 1, 0), 3, dimnames = list(paste0("A[C>A]", 1:3)))
  y <- stats::setNames(c(4, 3, 3), paste0("ACA", 1:3))
  pattern <- 'no name in common: they begin with "A\\[C>A\\]1" and "ACA1"'
  expect_one_warning(fit_nnls(x, y), pattern)
  expect_one_warning(fit_lasso(x, y, 0.1), pattern)
  expect_equal(coef(heard(fit_nnls(x, y))$value), c(1, 1))
  expect_no_doubt(fit_nnls(x, unname(y)))
})

test_that("a response with no rows gets NA, and no responses an empty fit", {
  withr::local_seed(1)
  x <- matrix(runif(30), 10)
  y <- cbind(a = runif(10), b = NA, c = runif(10))
  said <- heard(fit_nnls(x, y, na = "omit", total = 1:3, start = diag(3)))
  fit <- said$value
  expect_match(said$messages, "results for `b` are NA")
  whole <- fit_nnls(x, y[, -2], total = c(1, 3))
  expect_equal(coef(fit)[, -2], coef(whole))
  expect_true(all(is.na(c(coef(fit)[, 2], fitted(fit)[, 2], deviance(fit)[2]))))
  expect_identical(fit$status, c("converged", "no_data", "converged"))
  expect_equal(logLik(fit), logLik(whole), ignore_attr = TRUE)
  expect_output(print(summary(fit)), "2 responses, 1 more with no rows")
  withr::local_pdf(NULL)
  for (type in c("coefficients", "fit")) expect_silent(plot(fit, type))
  empty <- fit_nnls(x, y[, 0])
  expect_identical(dim(coef(empty)), c(3L, 0L))
  expect_identical(dim(predict(empty, x)), c(10L, 0L))
  expect_output(print(summary(empty)), "no response was fitted")
  expect_error(plot(empty), "no coefficients", class = "pqn_error")
  expect_error(plot(empty, "fit"), "no responses", class = "pqn_error")
})

test_that("threads respect OMP_NUM_THREADS, and a fork that loads late", {
  withr::local_options(pqnewton.threads = NULL)
  withr::with_envvar(c(OMP_NUM_THREADS = "1"), {
    expect_identical(pqn_platform()$threads, 1L)
  })
  skip_on_cran()
  skip_on_os("windows")
  code <- paste(
    "job <- parallel::mcparallel(pqnewton::pqn_platform()$max_threads);",
    "cat(unlist(parallel::mccollect(job)))"
  )
  rscript <- file.path(R.home("bin"), "Rscript")
  expect_identical(system2(rscript, c("-e", shQuote(code)), TRUE), "1")
})
