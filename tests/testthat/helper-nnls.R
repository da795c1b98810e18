# Seeded least squares problems, and their certificate in plain R.

# An n x p matrix whose singular values fall evenly from 1 to 1 / condition.
nnls_conditioned <- function(n, p, condition) {
  k <- min(n, p)
  basis <- function(size) qr.Q(qr(matrix(stats::rnorm(size * k), size)))
  basis(n) %*% (condition^-seq(0, 1, length.out = k) * t(basis(p)))
}

nnls_designs <- list(
  gaussian = function(n, p) matrix(stats::rnorm(n * p), n),
  uniform = function(n, p) matrix(stats::runif(n * p), n),
  integers = function(n, p) matrix(sample(-1:2, n * p, TRUE), n) + 0,
  mostly_zero = function(n, p) {
    matrix(stats::rexp(n * p) * (stats::runif(n * p) < 0.15), n)
  },
  repeated = function(n, p) {
    pool <- cbind(0, matrix(stats::rnorm(n * ceiling(p / 2)), n))
    pool[, sample(ncol(pool), p, TRUE), drop = FALSE]
  },
  low_rank = function(n, p) {
    k <- sample(ceiling(min(n, p) / 2), 1L)
    matrix(stats::runif(n * k), n) %*% matrix(stats::runif(k * p), k)
  },
  scaled = function(n, p) {
    matrix(stats::rnorm(n * p) * rep(10^stats::runif(p, -7, 7), each = n), n)
  },
  ill = function(n, p) nnls_conditioned(n, p, 10^stats::runif(1L, 2, 9)),
  blur = function(n, p) {
    distance <- outer(seq_len(n) / n, seq_len(p) / p, "-")
    exp(-(distance / stats::runif(1L, 0.03, 0.4))^2)
  },
  hilbert = function(n, p) 1 / (outer(seq_len(n), seq_len(p), "+") - 1),
  powers = function(n, p) outer(seq_len(n) / n, seq_len(p) - 1, "^"),
  decays = function(n, p) {
    exp(-outer(seq_len(n) / n, 10^(3 * seq_len(p) / p - 1)))
  }
)

# The responses go from an exact fit, which is degenerate, to pure noise.
nnls_problem <- function(seed, rows = 1:40, columns = 1:30) {
  set.seed(seed)
  kind <- names(nnls_designs)[seed %% length(nnls_designs) + 1L]
  n <- rows[sample(length(rows), 1L)]
  p <- columns[sample(length(columns), 1L)]
  x <- nnls_designs[[kind]](n, p)
  b <- stats::rexp(p) * (stats::runif(p) < 0.4)
  noise <- sample(c(0, 1e-10, 1e-6, 0.01, 1, 100), 1L)
  y <- drop(x %*% b) + noise * stats::rnorm(n)
  if (kind == "integers") y <- round(y)
  list(x = x, y = y, kind = kind, noise = noise)
}

nnls_rss <- function(x, y, b, weights = 1) {
  sum(weights * as.vector(y - x %*% b)^2)
}

# Is b's residual no longer than that of `other`, up to the rounding error of
# computing the two?
nnls_no_worse <- function(x, y, b, other) {
  size <- sqrt(sum((abs(y) + abs(x) %*% (abs(b) + abs(other)))^2))
  sqrt(nnls_rss(x, y, b)) <=
    sqrt(nnls_rss(x, y, other)) + 64 * .Machine$double.eps * size
}

# The certificate, as the help page defines it. Infinite if b is infeasible.
nnls_optimality <- function(x, y, b, lower = 0, upper = Inf, total = NULL,
                            weights = 1, ridge = 0) {
  cross <- function(v) as.vector(as.vector(weights * v) %*% x)
  gradient <- cross(x %*% b - y) + ridge * b
  can_fall <- b > lower
  can_rise <- b < upper
  worst <- if (is.null(total)) {
    max(0, gradient[can_fall], -gradient[can_rise])
  } else {
    max(0, max(-Inf, gradient[can_fall]) - min(Inf, gradient[can_rise])) / 2
  }
  size <- max(abs(cross(y)))
  if (any(lower > 0, upper < 0, total != 0)) {
    squares <- as.vector(rep_len(weights, nrow(x)) %*% x^2) + ridge
    if (any(squares > 0)) squares <- pmax(squares, min(squares[squares > 0]))
    size <- max(size, squares * abs(b))
  }
  off_sum <- !is.null(total) && abs(sum(b) - total) > 1e-13 * sum(abs(b))
  scaled <- if (worst > 0) worst / size else 0
  if (any(b < lower, b > upper, off_sum)) Inf else scaled
}

# Random bounds of every kind, and sometimes a total, weights and a ridge.
nnls_constraints <- function(n, p) {
  lower <- sample(c(0, 0, 0, -Inf, -1, 0.1), sample(c(1L, p), 1L), TRUE)
  width <- sample(c(Inf, Inf, 1, 0.25, 0), sample(c(1L, p), 1L), TRUE)
  lower <- rep_len(lower, p)
  upper <- ifelse(is.finite(lower), lower, 0) + width
  inside <- pmin(pmax(round(stats::rnorm(p), 1L), lower), upper)
  sometimes <- function(value, chance) if (stats::runif(1L) < chance) value
  Filter(Negate(is.null), list(
    lower = lower, upper = upper, total = sometimes(sum(inside), 0.6),
    weights = sometimes(c(1, sample(c(0, 0.5, 1, 9), n - 1L, TRUE)), 0.3),
    ridge = sometimes(10^stats::runif(1L, -8, 1), 0.25)
  ))
}

nnls_quadprog <- function(x, y, lower = 0, upper = Inf, total = NULL,
                          weights = 1, ridge = 0) {
  p <- ncol(x)
  normals <- cbind(if (!is.null(total)) 1, diag(p), -diag(p))
  limits <- c(total, rep_len(lower, p), -rep_len(upper, p))
  finite <- is.finite(limits)
  quadprog::solve.QP(
    crossprod(x, weights * x) + diag(ridge, p), crossprod(x, weights * y),
    normals[, finite, drop = FALSE], limits[finite], length(total)
  )$solution
}

# The optimality to demand: 1e-10, or the gradient's rounding error if that is
# more, as it is when huge coefficients cancel.
nnls_attainable <- function(x, y, b, weights = 1) {
  terms <- crossprod(abs(x), weights * (abs(y) + abs(x) %*% abs(b)))
  size <- max(abs(crossprod(x, weights * y)))
  max(1e-10, if (size > 0) 16 * .Machine$double.eps * max(terms) / size)
}
