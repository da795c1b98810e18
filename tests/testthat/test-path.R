path_fit <- function(lambda = c(1, 0.5, 0.123456, 0), selected = 2L, ...) {
  new_fit("toy", list(lambda = lambda, selected = selected, ...), NULL)
}

test_that("penalties are sorted, and bad ones refused", {
  expect_identical(check_lambda(c(a = 1L, 3L, 2L, 3L)), c(3, 2, 1))
  expect_null(check_lambda(NULL))
  for (bad in list(-1, NA, Inf, "1", TRUE, numeric(), c(1, NaN))) {
    expect_pqn_error(check_lambda(bad), "`lambda`")
  }
})

test_that("a network refuses a penalty for each pair as its `lambda`", {
  data <- catalogue_data()
  pairs <- outer(1:3, 1:3, `+`) / 20
  grid <- outer(c(1, 2, 5), c(0.1, 0.03, 0.007))
  fitters <- list(
    function(lambda) fit_ggm(data$x[, 1:3], lambda),
    function(lambda) fit_mrf(data$discrete, lambda, refit = FALSE)
  )
  for (fit in fitters) {
    expect_pqn_error(fit(pairs), "`lambda`.*`penalty_weights`")
    expect_pqn_error(fit(Matrix::Matrix(pairs)), "`lambda`.*`penalty_weights`")
    expect_identical(fit(matrix(0.1, 3, 3))$lambda, 0.1)
    expect_identical(fit(grid)$lambda, sort(grid, decreasing = TRUE))
  }
})

test_that("the automatic path is geometric", {
  expect_equal(lambda_grid(8, 4, 1 / 8), c(8, 4, 2, 1))
  expect_identical(lambda_grid(8, 1, 0.1), 8)
  expect_identical(lambda_grid(0, 10, 0.1), 1)
  expect_pqn_error(lambda_grid(1, 0, 0.1), "`n_lambda`")
  expect_pqn_error(lambda_grid(1, 5, 0), "`lambda_ratio`")
})

test_that("an accessor's lambda is on the path, exactly or as printed", {
  fit <- path_fit()
  expect_identical(path_index(fit), 2L)
  expect_identical(path_index(fit, 0), 4L)
  expect_identical(path_index(fit, 0.1235), 3L)
  expect_pqn_error(path_index(fit, 0.13), "nearest value is 0.123456")
  expect_pqn_error(path_index(fit, 1e-9), "not on this fit's path")
  expect_pqn_error(path_index(path_fit(selected = 5L)), "`selected`")
})

test_that("printing shows the choice, and the worst certificate", {
  chosen <- select_by_criterion(c(4, 3, 2, 1), "ebic", 0.5)
  expect_match(
    path_lines(path_fit(selected = 4L, selection = chosen))[2L],
    "by EBIC \\(gamma = 0.5\\): lambda = 0 .*smaller one"
  )
  expect_identical(path_lines(path_fit(0.25, 1L)), "Penalty: lambda = 0.25")
  expect_identical(
    certificate_line(path_fit(converged = c(TRUE, FALSE), gap = c(0, 0.5))),
    "NOT converged for 1 of 2 penalties: largest duality gap 0.5"
  )
  expect_identical(
    certificate_line(path_fit(converged = TRUE, optimality = 1e-9)),
    "Converged: optimality residual 1e-09"
  )
})

test_that("the progress bar shows only when late and wanted, and is erased", {
  shown <- function(wanted, delay, fail = FALSE) {
    withr::local_options(pqnewton.progress = wanted)
    work <- function() {
      tick <- local_progress(2, "Work", delay)
      tick()
      if (fail) stop("failed") else tick()
    }
    utils::capture.output(
      try(work(), silent = TRUE), cat("\n", file = stderr()),
      type = "message"
    )
  }
  expect_match(shown(TRUE, 0), "Work \\[=+\\] 2/2\r +\r$")
  expect_match(shown(TRUE, 0, fail = TRUE), "1/2\r +\r$")
  expect_identical(shown(TRUE, 1000), "")
  expect_identical(shown(FALSE, 0), "")
})

test_that("the plots of a path honour `col`, `lwd` and `cex`", {
  fit <- fit_ggm(swiss)
  drawn <- function(type, ...) {
    file <- withr::local_tempfile()
    withr::with_pdf(file, plot(fit, type, ...), compress = FALSE)
    grep("Date", readLines(file, warn = FALSE), invert = TRUE, value = TRUE,
      useBytes = TRUE
    )
  }
  for (type in c("path", "selection")) {
    plain <- drawn(type)
    expect_identical(drawn(type), plain)
    for (style in list(list(col = "red"), list(lwd = 4), list(cex = 2))) {
      expect_false(identical(do.call(drawn, c(type, style)), plain))
    }
  }
})
