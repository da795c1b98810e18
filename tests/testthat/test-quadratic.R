# The penalised-quadratic solver by itself, on a dense Hessian and on one that
# is a Kronecker product.

solve_quadratic <- function(..., block_size = 1) {
  spec <- list(..., block_size = block_size)
  .Call(C_solve_quadratic, spec, as_control(list(tol = 1e-10)))
}

# The largest violation of the KKT conditions at x.
quadratic_violation <- function(x, hessian, gradient, lambda, size = 1,
                                lower = -Inf, upper = Inf) {
  stopifnot(x >= lower, x <= upper)
  block <- (seq_along(x) - 1) %/% size + 1
  norm <- sqrt(drop(rowsum(x^2, block)))
  g <- drop(hessian %*% x) + gradient +
    ifelse(norm > 0, lambda / norm, 0)[block] * x
  g[(g > 0 & x == lower) | (g < 0 & x == upper)] <- 0
  max(sqrt(drop(rowsum(g^2, block))) - (norm == 0) * lambda)
}

# A regression of five responses on eight predictors, whose errors have a known
# precision. Its Hessian is that precision times the predictors' Gram matrix.
several <- local({
  withr::local_seed(1)
  x <- linear_problem(60, 8, rho = 0.8)$x
  precision <- solve(0.7^abs(outer(1:5, 1:5, "-")))
  truth <- matrix(rnorm(40) * (runif(40) < 0.3), 8)
  y <- x %*% truth + matrix(rnorm(300), 60) %*% chol(solve(precision))
  list(
    x = x, y = y, outer = precision, inner = crossprod(x) / 60,
    gradient = -c(crossprod(x, y) %*% precision) / 60
  )
})

test_that("a lasso whose Hessian is a Kronecker product is solved", {
  whole <- kronecker(several$outer, several$inner)
  on_each_kernel_path(function() {
    for (lambda in c(0.5, 0.05, 0)) {
      b <- with(several, solve_quadratic(
        outer = outer, inner = inner, gradient = gradient, lambda = lambda
      ))$x
      expect_lt(quadratic_violation(b, whole, several$gradient, lambda), 1e-9)
      expect_identical(any(b == 0), lambda > 0)
    }
  })
})

test_that("that lasso is glmnet's on the expanded design", {
  skip_if_not_installed("glmnet")
  root <- chol(several$outer)
  peer <- glmnet::glmnet(
    kronecker(root, several$x), c(several$y %*% t(root)),
    lambda = 0.1 / 5, intercept = FALSE, standardize = FALSE, thresh = 1e-20
  )
  ours <- with(several, solve_quadratic(
    outer = outer, inner = inner, gradient = gradient, lambda = 0.1
  ))
  expect_equal(ours$x, as.vector(peer$beta), tolerance = 1e-6)
})

test_that("groups, bounds and a ridge hold on either form of the Hessian", {
  whole <- kronecker(several$outer, several$inner)
  forms <- list(several[c("outer", "inner")], list(inner = whole))
  box <- list(lower = rep(c(0, -0.2), 20), upper = rep(c(Inf, 0.3), 20))
  ridge <- seq(0, 1, length.out = 40)
  for (size in c(1, 4)) {
    found <- lapply(forms, function(form) {
      do.call(solve_quadratic, c(form, box, list(
        gradient = several$gradient, lambda = 0.1, block_size = size,
        ridge = ridge
      )))$x
    })
    expect_equal(found[[1]], found[[2]], tolerance = 1e-8)
    expect_true(any(found[[1]] == 0.3))
    expect_lt(quadratic_violation(
      found[[1]], whole + diag(ridge), several$gradient, 0.1, size, box$lower,
      box$upper
    ), 1e-9)
  }
})

test_that("a singular Hessian is solved with and without a factorisation", {
  d <- linear_problem(30, 80, rho = 0.95)
  x <- cbind(d$x, d$x[, 1:10])
  hessian <- crossprod(x) / 30
  gradient <- -drop(crossprod(x, d$y)) / 30
  for (size in c(1, 3)) {
    found <- both_ways("cholesky", solve_quadratic(
      inner = hessian, gradient = gradient, lambda = 1e-3, block_size = size
    ))
    for (run in found) {
      expect_lt(quadratic_violation(run$x, hessian, gradient, 1e-3, size), 1e-9)
    }
  }
})
