# Sparse, ill-conditioned problems that are too large to factorise whole.

source(
  system.file("benchmarks", "nnls-data.R", package = "pqnewton"),
  local = TRUE
)
set.seed(1)
x <- imaging_projector(66, 24)
y <- imaging_data(x)
exact <- fit_nnls(x, y, ridge = 0.01)

test_that("tomography is exact, and no worse than L-BFGS-B", {
  expect_true(exact$converged)
  expect_lte(nnls_optimality(x, y, coef(exact), ridge = 0.01), 1e-10)
  theirs <- stats::optim(numeric(ncol(x)),
    function(b) (nnls_rss(x, y, b) + 0.01 * sum(b^2)) / 2,
    function(b) as.vector(Matrix::crossprod(x, x %*% b - y)) + 0.01 * b,
    method = "L-BFGS-B", lower = 0, control = list(maxit = 5000)
  )
  expect_lte(exact$value, theirs$value)
  expect_equal(exact$value, theirs$value, tolerance = 1e-4)
})

test_that("every constraint holds", {
  cases <- list(
    list(upper = 0.5), list(total = 500), list(total = 500, upper = 0.6),
    list(lower = -Inf), list(weights = 1 / pmax(y, 1))
  )
  for (terms in cases) {
    terms$ridge <- 0.1
    fit <- do.call(fit_nnls, c(list(x, y), terms))
    expect_true(fit$converged)
    expect_lte(do.call(nnls_optimality, c(list(x, y, coef(fit)), terms)), 1e-10)
  }
})

test_that("there is no limit on the free coefficients", {
  skip_on_cran()
  blur <- imaging_blur(100, 1)
  seen <- imaging_data(blur, 0.001) + 0.5
  for (total in list(NULL, 6000)) {
    fit <- fit_nnls(blur, seen, ridge = 1e-4, total = total)
    expect_true(fit$converged)
    expect_gt(sum(coef(fit) > 0), 9000)
    expect_lte(
      nnls_optimality(blur, seen, coef(fit), total = total, ridge = 1e-4), 1e-10
    )
  }
})

test_that("projected conjugate gradients finishes what Newton steps cannot", {
  skip_on_cran()
  blur <- imaging_blur(66, 1.2)
  seen <- imaging_data(blur)
  products <- list(Matrix::crossprod(blur), Matrix::crossprod(blur, seen))
  # One step for each Newton direction soon hands over to the next stage.
  hurried <- list(inner_iter = 1)
  for (terms in list(list(), list(total = 520), list(total = 520, upper = 1))) {
    terms$ridge <- 1e-4
    for (data in list(list(blur, seen), c(products, gram = TRUE))) {
      fit <- do.call(fit_nnls, c(data, terms, list(control = hurried)))
      point <- list(blur, seen, coef(fit))
      expect_true(fit$converged)
      expect_lte(do.call(nnls_optimality, c(point, terms)), 1e-10)
    }
  }
})

test_that("a loose `tol` stops a large problem, but not a small one", {
  for (tol in c(1e-2, 1e-4)) {
    for (ridge in c(0, 0.01)) {
      fit <- fit_nnls(x, y, ridge = ridge, control = list(tol = tol))
      checked <- nnls_optimality(x, y, coef(fit), ridge = ridge)
      expect_true(fit$converged)
      expect_equal(fit$optimality, checked)
      expect_lte(checked, tol)
      expect_gt(checked, tol / 1000)
    }
    expect_lt(fit$iterations, exact$iterations)
  }
  few <- x[, 1:400]
  expect_identical(
    coef(fit_nnls(few, y, control = list(tol = 0.1))), coef(fit_nnls(few, y))
  )
})

test_that("a loose `tol` keeps the sum within its range", {
  free <- sum(coef(exact))
  for (ends in list(c(0, 0.999) * free, c(1.001, 2) * free)) {
    for (tol in c(0.1, 1e-3, 1e-5)) {
      loose <- list(tol = tol)
      fit <- fit_nnls(x, y, ridge = 0.01, total = ends, control = loose)
      expect_true(fit$converged)
      expect_gte(sum(coef(fit)), ends[1] * (1 - 1e-12))
      expect_lte(sum(coef(fit)), ends[2] * (1 + 1e-12))
    }
  }
})

test_that("limits and the callback end the run at a feasible point", {
  seen <- NULL
  watch <- function(state) {
    seen <<- rbind(seen, c(state$iteration, state$value))
    TRUE
  }
  # Rounding, and so the kernel path, decides how long the whole run is. A limit
  # is safely short of its end only while the run is far from the optimum.
  fit_nnls(x, y, ridge = 0.01, control = list(callback = watch))
  whole <- seen
  expect_equal(whole[, 1], seq_len(nrow(whole)) - 1)
  far <- whole[whole[, 2] > exact$value * (1 + 1e-6), 1]
  for (most in c(2, max(far))) {
    seen <- NULL
    expect_warning(
      fit <- fit_nnls(x, y, ridge = 0.01, control = list(
        max_iter = most, callback = watch
      )),
      "iteration limit"
    )
    expect_identical(seen, whole[seq_len(most + 1), ])
    expect_gte(min(coef(fit)), 0)
  }
  both <- fit_nnls(x, cbind(y, y), ridge = 0.01, control = list(threads = 2))
  expect_identical(unname(coef(both)[, 2]), coef(exact))
})
