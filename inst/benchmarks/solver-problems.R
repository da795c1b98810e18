# Classic bound-constrained test problems. The sums of squares are from More,
# Garbow and Hillstrom (1981), with their starts and with bounds of our choice;
# "HS" numbers are from Hock and Schittkowski (1981). The last three are the
# obstacle, torsion and journal bearing problems, discretised.

#' A problem whose gradient comes from the complex step, and so is exact.
#' @param fn Function that also takes complex arguments.
#' @param start,lower,upper Numeric vectors.
smooth_problem <- function(fn, start, lower = -Inf, upper = Inf) {
  slope <- function(x, i) Im(fn(replace(x + 0i, i, x[i] + 1e-30i))) / 1e-30
  list(
    fn = fn, gr = function(x) vapply(seq_along(x), slope, 0, x = x),
    start = pmin(pmax(start, lower), upper), lower = lower, upper = upper
  )
}

#' @param residuals Function that also takes complex arguments.
#' @param ... The start and the bounds.
squares_problem <- function(residuals, ...) {
  smooth_problem(function(x) sum(residuals(x)^2), ...)
}

#' x'Ax / 2 - b'x, from the projection of zero.
#' @param a Sparse symmetric matrix.
#' @param b,lower,upper Numeric vectors.
quadratic_problem <- function(a, b, lower, upper) {
  list(
    fn = function(x) sum(x * (as.vector(a %*% x) / 2 - b)),
    gr = function(x) as.vector(a %*% x) - b,
    start = pmin(pmax(0 * b, lower), upper), lower = lower, upper = upper
  )
}

small_problems <- list(
  "HS1" = squares_problem(
    function(x) c(10 * (x[2] - x[1]^2), 1 - x[1]), c(-2, 1), c(-Inf, -1.5)
  ),
  "HS2" = squares_problem(
    function(x) c(10 * (x[2] - x[1]^2), 1 - x[1]), c(-2, 1), c(-Inf, 1.5)
  ),
  "HS3" = smooth_problem(
    function(x) x[2] + 1e-5 * (x[2] - x[1])^2, c(10, 1), c(-Inf, 0)
  ),
  "HS4" = smooth_problem(
    function(x) (x[1] + 1)^3 / 3 + x[2], c(1.125, 0.125), c(1, 0)
  ),
  "HS5" = smooth_problem(
    function(x) sin(sum(x)) + (x[1] - x[2])^2 - 1.5 * x[1] + 2.5 * x[2] + 1,
    c(0, 0), c(-1.5, -3), c(4, 3)
  ),
  "HS38" = squares_problem(function(x) {
    c(
      10 * (x[2] - x[1]^2), 1 - x[1], sqrt(90) * (x[4] - x[3]^2), 1 - x[3],
      sqrt(10) * (x[2] + x[4] - 2), (x[2] - x[4]) / sqrt(10)
    )
  }, c(-3, -1, -3, -1), -10, 10),
  "HS45" = smooth_problem(function(x) 2 - prod(x) / 120, rep(2, 5), 0, 1:5),
  "HS110" = smooth_problem(
    function(x) sum(log(x - 2)^2 + log(10 - x)^2) - prod(x)^0.2,
    rep(9, 10), 2.001, 9.999
  ),
  "Beale" = squares_problem(
    function(x) c(1.5, 2.25, 2.625) - x[1] * (1 - x[2]^(1:3)),
    c(1, 1), c(0.6, 0.5), c(10, 100)
  ),
  "Brown, badly scaled" = squares_problem(
    function(x) c(x[1] - 1e6, x[2] - 2e-6, x[1] * x[2] - 2),
    c(1, 1), c(0, 3e-5), c(1e6, 100)
  ),
  "Freudenstein and Roth" = squares_problem(function(x) {
    x[1] + x[2] * c((5 - x[2]) * x[2] - 2, (x[2] + 1) * x[2] - 14) - c(13, 29)
  }, c(0.5, -2), c(0, -30), c(20, -0.9)),
  "Box" = squares_problem(function(x) {
    t <- 1:10 / 10
    exp(-t * x[1]) - exp(-t * x[2]) - x[3] * (exp(-t) - exp(-10 * t))
  }, c(0, 10, 20), c(0, 5, 0), c(2, 9.5, 20)),
  "Brown and Dennis" = squares_problem(function(x) {
    t <- 1:20 / 5
    (x[1] + t * x[2] - exp(t))^2 + (x[3] + x[4] * sin(t) - cos(t))^2
  }, c(25, 5, -5, -1), c(-10, 0, -100, -20), c(100, 15, 0, 0.2)),
  "Biggs" = squares_problem(function(x) {
    t <- 1:13 / 10
    x[3] * exp(-t * x[1]) - x[4] * exp(-t * x[2]) + x[6] * exp(-t * x[5]) -
      exp(-t) + 5 * exp(-10 * t) - 3 * exp(-4 * t)
  }, c(1, 2, 1, 1, 1, 1), c(0, 0, 0, 1, 0, 0), c(2, 8, 1, 7, 5, 5)),
  "Watson" = squares_problem(function(x) {
    powers <- outer(1:29 / 29, 0:5, `^`)
    fit <- powers[, 1:5] %*% (1:5 * x[-1]) - (powers %*% x)^2 - 1
    c(fit, x[1], x[2] - x[1]^2 - 1)
  }, numeric(6), -0.9, c(0, 0.9, 3, 3, 3, 3))
)

scalable_problems <- list(
  "chained Rosenbrock" = squares_problem(
    function(x) c(2 * (x[-1] - x[-25]^2), x[1] - 1), rep(3, 25), 2, 4
  ),
  "extended Rosenbrock" = squares_problem(function(x) {
    x <- matrix(x, 2)
    c(10 * (x[2, ] - x[1, ]^2), 1 - x[1, ])
  }, rep(c(-1.2, 1), 25), -2, seq(0.5, 1.5, length.out = 50)),
  "extended Powell" = squares_problem(function(x) {
    x <- matrix(x, 4)
    c(
      x[1, ] + 10 * x[2, ], sqrt(5) * (x[3, ] - x[4, ]),
      (x[2, ] - 2 * x[3, ])^2, sqrt(10) * (x[1, ] - x[4, ])^2
    )
  }, rep(c(3, -1, 0, 1), 10), c(rep(c(0.1, -20, -1, -1), 5), rep(-20, 20)), 50),
  "penalty I" = squares_problem(
    function(x) c(sqrt(1e-5) * (x - 1), sum(x^2) - 0.25),
    1:10, rep(c(0, 0.2, 0, 0, 0), 2), 100
  ),
  "variably dimensioned" = squares_problem(function(x) {
    total <- sum(1:20 * (x - 1))
    c(x - 1, total, total^2)
  }, 1 - 1:20 / 20, 0, rep(c(10, 10, 10, 0.5), 5)),
  "trigonometric" = squares_problem(
    function(x) 30 - sum(cos(x)) + 1:30 * (1 - cos(x)) - sin(x),
    rep(1 / 30, 30), 0, 0.05
  ),
  "Broyden tridiagonal" = squares_problem(
    function(x) (3 - 2 * x) * x - c(0, x[-50]) - 2 * c(x[-1], 0) + 1,
    rep(-1, 50), rep(c(-0.6, -2), 25), 0
  )
)

grid_problems <- local({
  m <- 40
  h <- 1 / (m + 1)
  line <- function(w) {
    Matrix::bandSparse(m, k = 0:1, symmetric = TRUE, diagonals = list(
      w[-1] + w[-(m + 1)], -w[2:m]
    ))
  }
  plate <- function(w) {
    across <- Matrix::Diagonal(x = (w[-1] + w[-(m + 1)]) / 2)
    Matrix::kronecker(Matrix::Diagonal(m), line(w)) +
      Matrix::kronecker(line(rep(1, m + 1)), across)
  }
  u <- rep(1:m * h, m)
  v <- rep(1:m * h, each = m)
  flat <- plate(rep(1, m + 1))
  edge <- pmin(u, v, 1 - u, 1 - v)
  list(
    "obstacle" = quadratic_problem(
      flat, rep(h^2, m^2), sin(3.2 * u) * sin(3.3 * v), 2000
    ),
    "torsion" = quadratic_problem(flat, rep(5 * h^2, m^2), -edge, edge),
    "journal bearing" = quadratic_problem(
      plate((1 + 0.5 * cos(2 * pi * (0:m + 0.5) * h))^3),
      h^2 * 20 * sin(2 * pi * u), 0, Inf
    )
  )
})

classic_problems <- c(small_problems, scalable_problems, grid_problems)
