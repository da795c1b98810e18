# The prox with a step for each coordinate, and certificates for it.

# `x` and `steps` may be matrices, whose columns one operator takes in turn.
scaled_prox <- function(x, operator, steps) {
  x <- as.matrix(x)
  spec <- pqnewton:::combine_operators(x[, 1L], penalty = pen_sum(operator))
  z <- .Call(pqnewton:::C_prox, spec, x, matrix(steps, nrow(x), ncol(x)))
  if (ncol(x) > 1L) matrix(z, nrow(x)) else z
}

# Points and steps that span up to `decades` each way. The coordinates' sizes
# follow the steps, or vary on their own, or are all alike.
scaled_cases <- function(n, decades = c(0, 1, 6, 20)) {
  unlist(lapply(decades, function(most) {
    spread <- function() 10^stats::runif(n, -most, most)
    steps <- spread()
    sizes <- list(sqrt(steps), sqrt(spread()), 1)
    lapply(sizes, function(size) {
      x <- size * stats::rnorm(n) * (stats::runif(n) < 0.9)
      list(x = x, steps = steps, size = rep_len(size, n))
    })
  }), recursive = FALSE)
}

# Calls check(x, steps, size) on such cases of several lengths.
for_scaled_cases <- function(check, lengths = c(1, 2, 3, 9, 37), ...) {
  for (n in lengths) for (case in scaled_cases(n, ...)) do.call(check, case)
}

# The multipliers t for which each (x - z) / steps is between t * low and
# t * high, if x and z may each be wrong in their last digits. Infinite ends
# stand for a bound. Returns the two ends of that interval.
multiplier_range <- function(x, z, steps, low, high = low, digits = 1e-13) {
  force <- (x - z) / steps
  slack <- digits * (abs(x) + abs(z)) / steps
  # Each condition reads t * a <= b.
  a <- c(rep_len(low, length(x)), -rep_len(high, length(x)))
  b <- c(force + slack, slack - force)
  if (any(a == 0 & b < 0)) {
    return(c(Inf, -Inf))
  }
  ratio <- (b / a)[is.finite(a)]
  a <- a[is.finite(a)]
  ends <- c(max(ratio[a < 0], -Inf), min(ratio[a > 0], Inf))
  ends + c(-1, 1) * digits * pmin(abs(ends), 1e300)
}

# The multipliers t >= 0 for which (x - z) / steps is a subgradient of t times
# a norm at z.
norm_multipliers <- function(x, z, steps, norm, digits = 1e-13) {
  if (all(z == 0)) {
    dual <- c(Inf, 2, 1)[match(norm, c(1, 2, Inf))]
    return(c((1 - digits) * vector_norm(x / steps, dual), Inf))
  }
  ends <- if (norm == 1) {
    multiplier_range(x, z, steps, sign(z) - (z == 0), sign(z) + (z == 0))
  } else if (norm == 2) {
    multiplier_range(x, z, steps, z / vector_norm(z, 2))
  } else {
    top <- abs(z) == max(abs(z))
    clipped <- identical(z, pmin(pmax(x, -max(abs(z))), max(abs(z))))
    force <- sum(abs(x - z) / steps)
    force + (2 * clipped - 1) * c(-1, 1) * digits * sum((abs(x) / steps)[top])
  }
  c(max(ends[1L], 0), ends[2L])
}

# The intervals, given as columns, have a point in common.
expect_overlap <- function(...) {
  ends <- cbind(...)
  testthat::expect_lte(max(ends[1L, ]), min(ends[2L, ]))
}

# The terms add up to `total`, to rounding error.
expect_total <- function(terms, total, digits = 1e-13) {
  testthat::expect_lte(
    abs(sum(terms) - total), digits * (sum(abs(terms)) + abs(total))
  )
}

# z is `expected` in the scaled norm, relative to the point and the result.
expect_scaled_near <- function(z, expected, x, steps, digits = 1e-13) {
  size <- max((abs(x) + abs(expected)) / sqrt(steps))
  testthat::expect_lte(max(abs(z - expected) / sqrt(steps)), digits * size)
}

# The scaled prox from plain ones alone, by proximal gradient steps. It needs
# steps that differ little.
slow_scaled_prox <- function(x, operator, steps) {
  z <- x
  for (i in seq_len(ceiling(32 * max(steps) / min(steps)))) {
    z <- prox(z - min(steps) * (z - x) / steps, operator, min(steps))
  }
  z
}
