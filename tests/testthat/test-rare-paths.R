# Code that only large problems, limits or unusual objectives reach.

test_that("a matrix that is factorised in panels is inverted rightly", {
  skip_on_cran()
  p <- 1200
  k <- list(
    diagonal = rep(1, p), i = seq_len(p - 1L), j = 2:p, x = rep(-0.45, p - 1)
  )
  product <- as.matrix(ggm_as_sparse(k) %*% ggm_inverse(k))
  expect_lt(max(abs(product - diag(p))), 1e-12)
})

test_that("Newton's method on the dual can be stopped, with a valid result", {
  stop_at_one <- function(state) state$iteration < 1
  expect_warning(
    fit <- fit_ggm(
      cov = Harman74.cor$cov, lambda = 0.01,
      control = list(callback = stop_at_one)
    ),
    "callback"
  )
  expect_identical(fit$solver, "dual_newton")
  expect_gt(min(eigen(as.matrix(coef(fit)))$values), 0)
  expect_gt(fit$gap, 1e-4)
})

test_that("a large fit that runs out of time at once is positive definite", {
  skip_on_cran()
  cov <- cor(gaussian_chain(60, 2000, 0.7))
  for (seconds in c(0.05, 0.15)) {
    control <- list(max_time = seconds, tol = 1e-300)
    expect_warning(
      fit <- fit_ggm(cov = cov, lambda = 0.2, control = control), "time limit"
    )
    expect_s4_class(Matrix::Cholesky(coef(fit), LDL = FALSE), "CHMfactor")
  }
})

test_that("a Hessian in badly scaled units is used rightly", {
  units <- 10^c(-6, 0, 6)
  a <- diag(3) + 0.5
  fn <- function(x) sum(cosh(a %*% (x / units - 1)))
  gr <- function(x) drop(a %*% sinh(a %*% (x / units - 1))) / units
  hess <- function(x) {
    a %*% (drop(cosh(a %*% (x / units - 1))) * a) / tcrossprod(units)
  }
  forms <- list(hess, function(x) function(v) drop(hess(x) %*% v))
  for (form in forms) {
    fit <- minimize(0 * units, fn, gr, hess = form, lower = -units)
    expect_true(fit$converged)
    expect_equal(coef(fit) / units, rep(1, 3), tolerance = 1e-4)
  }
})

test_that("an indefinite Hessian under a ball is damped", {
  a <- diag(c(-2, 1, 3))
  fit <- minimize(c(0.01, 0.5, 0.5), function(x) sum(x * a %*% x) / 2,
    function(x) drop(a %*% x),
    hess = function(x) function(v) Matrix::Matrix(a %*% v),
    constraint = in_ball(1)
  )
  expect_equal(fit$value, -1, tolerance = 1e-6)
})

test_that("a Gaussian lasso with an offset is that of the difference", {
  x <- as.matrix(mtcars[2:5])
  fit <- fit_lasso(x, mtcars$mpg, 0.3, offset = mtcars$wt)
  expect_equal(coef(fit), coef(fit_lasso(x, mtcars$mpg - mtcars$wt, 0.3)))
})
