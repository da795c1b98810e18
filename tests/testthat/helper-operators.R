# Slow plain-R twins of the operators, and what the tests compare them on.

# The t in [lower, upper] at which a non-increasing function crosses zero.
bisect_root <- function(fn, lower, upper) {
  for (i in 1:120) {
    middle <- (lower + upper) / 2
    if (fn(middle) > 0) lower <- middle else upper <- middle
  }
  upper
}

soft_threshold <- function(x, amount) sign(x) * pmax(abs(x) - amount, 0)

vector_norm <- function(x, norm) {
  if (norm == Inf) max(abs(x)) else sum(abs(x)^norm)^(1 / norm)
}

slow_simplex <- function(x, total) {
  sorted <- sort(x, decreasing = TRUE)
  pmax(x - max((cumsum(sorted) - total) / seq_along(x)), 0)
}

slow_ball <- function(x, radius, norm) {
  if (vector_norm(x, norm) <= radius) {
    x
  } else if (norm == 1) {
    sign(x) * slow_simplex(abs(x), radius)
  } else if (norm == 2) {
    x * radius / vector_norm(x, 2)
  } else {
    pmin(pmax(x, -radius), radius)
  }
}

# Replaces each group by fn(group, its value).
by_group <- function(x, groups, values, fn) {
  members <- split(seq_along(x), factor(groups))
  values <- rep_len(values, length(members))
  for (g in seq_along(members)) {
    x[members[[g]]] <- fn(x[members[[g]]], values[g])
  }
  x
}

sum_of_norms <- function(x, groups, norm, weights = 1) {
  sum(weights * vapply(split(x, factor(groups)), vector_norm, 0, norm))
}

slow_group_prox <- function(x, groups, lambda, norm) {
  dual <- if (norm == 2) 2 else 1
  by_group(x, groups, lambda, function(v, t) v - slow_ball(v, t, dual))
}

slow_group_ball <- function(x, groups, radius, norm, weights = 1) {
  at <- function(t) slow_group_prox(x, groups, t * weights, norm)
  excess <- function(t) sum_of_norms(at(t), groups, norm, weights) - radius
  at(bisect_root(excess, 0, 100 * sum(abs(x))))
}

# Plain proximal Dykstra on functions that each apply one prox.
slow_dykstra <- function(x, proxes, sweeps = 5000) {
  corrections <- rep(list(0 * x), length(proxes))
  for (i in seq_len(sweeps)) {
    moved <- 0
    for (k in seq_along(proxes)) {
      z <- proxes[[k]](x + corrections[[k]])
      corrections[[k]] <- corrections[[k]] + x - z
      moved <- moved + sum(abs(z - x))
      x <- z
    }
    if (moved < 1e-13) break
  }
  x
}

# Vectors around the kernels' widths, with ties, zeros and equal elements.
awkward_vectors <- function(sizes = c(1, 2, 3, 8, 13, 41)) {
  unlist(lapply(sizes, function(n) {
    list(
      3 * stats::rnorm(n), round(2 * stats::rnorm(n)), numeric(n), rep(-2, n),
      stats::rnorm(n) / 100
    )
  }), recursive = FALSE)
}

# Labels for n coordinates: runs of each width, ragged, scattered and missing.
awkward_groups <- function(n) {
  runs <- lapply(c(1:4, 20), function(width) (seq_len(n) - 1) %/% width)
  c(runs, list(
    sample(c("b", "a", "c"), n, TRUE),
    replace(sample(c(7, -1, NA), n, TRUE), 1, 7),
    replace(sort(sample(4, n, TRUE)), if (n > 2) c(1, n), NA)
  ))
}

expect_near <- function(actual, expected, tolerance = 1e-12) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(max(abs(actual - expected)), tolerance)
}

# The inequality that defines z = prox(x): for every feasible w,
# (x - z)'(w - z) <= step * (value(w) - value(z)).
expect_prox_inequality <- function(x, operator, value = function(z) 0,
                                   step = 1) {
  z <- prox(x, operator, step)
  slack <- vapply(rep(c(1e-3, 0.1, 3), 4), function(spread) {
    w <- prox(x + spread * stats::rnorm(length(x)), operator, step)
    sum((x - z) * (w - z)) - step * (value(w) - value(z))
  }, 0)
  testthat::expect_lte(max(slack), 1e-11 * (1 + sum(x^2)))
}

# An operator matches its slow twin on all the vectors, on every kernel path.
expect_twin <- function(vectors, fast, slow, tolerance = 1e-12) {
  expected <- unlist(lapply(vectors, slow))
  on_each_kernel_path(function() {
    expect_near(unlist(lapply(vectors, fast)), expected, tolerance)
  })
}

# The combination takes `route`, and agrees with Dykstra's algorithm in R.
expect_combination <- function(x, route, ...) {
  parts <- list(...)
  spec <- pqnewton:::combine_operators(x, penalty = pen_sum(...))
  testthat::expect_identical(spec$kind, route)
  proxes <- lapply(parts, function(part) function(z) prox(z, part, 0.7))
  expect_near(prox(x, pen_sum(...), 0.7), slow_dykstra(x, proxes), 1e-10)
}
