# Problems and plain-R checks for the tests of the general solver.

rosenbrock <- function(x) 100 * (x[2] - x[1]^2)^2 + (1 - x[1])^2

rosenbrock_gradient <- function(x) {
  c(-400 * x[1] * (x[2] - x[1]^2) - 2 * (1 - x[1]), 200 * (x[2] - x[1]^2))
}

rosenbrock_hessian <- function(x) {
  matrix(c(1200 * x[1]^2 - 400 * x[2] + 2, -400 * x[1], -400 * x[1], 200), 2)
}

# x'Ax / 2 - b'x, where A has the given condition number.
random_quadratic <- function(n, condition = 30) {
  rotation <- qr.Q(qr(matrix(rnorm(n^2), n)))
  a <- crossprod(sqrt(condition)^seq(0, 1, length.out = n) * rotation)
  b <- 3 * rnorm(n)
  list(
    a = a, b = b,
    fn = function(x) sum(x * (a %*% x / 2 - b)),
    gr = function(x) drop(a %*% x - b),
    hess = function(x) a
  )
}

# A smooth, strictly convex function that is not quadratic.
random_convex <- function(n) {
  a <- matrix(rnorm(3 * n^2), 3 * n) / sqrt(n)
  b <- 2 * rnorm(n)
  list(
    fn = function(x) sum(cosh(a %*% x)) - sum(b * x),
    gr = function(x) drop(crossprod(a, sinh(a %*% x))) - b,
    hess = function(x) crossprod(a, drop(cosh(a %*% x)) * a)
  )
}

sorted_simplex <- function(x, total = 1) {
  sorted <- sort(x, decreasing = TRUE)
  pmax(x - max((cumsum(sorted) - total) / seq_along(x)), 0)
}

# The residual that ?minimize defines, for a prox written in R.
documented_residual <- function(result, gradient, prox) {
  par <- result$par
  moved <- prox(par - result$step * gradient(par), result$step)
  max(abs(moved - par) / pmax(abs(par), result$scale))
}
