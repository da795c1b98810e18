kinds <- c("pearson", "spearman", "kendall", "polychoric")

estimate <- function(x, correlation = "polychoric", weights = NULL,
                     ordinal = rep(TRUE, ncol(x)), standardize = TRUE,
                     threads = 1L, ...) {
  recipe <- list(
    correlation = correlation, standardize = standardize, threads = threads,
    ordinal = ordinal, na = "pairwise", ...
  )
  sample_covariance(x, recipe, weights)
}

# Four ordinal columns, and two continuous ones.
survey <- function(n, lost = 0) {
  z <- matrix(rnorm(6 * n), n) + outer(rnorm(n), c(1, -1, 2, 0.3, 1, -2))
  x <- cbind(
    z[, 1] > 0.5, findInterval(z[, 2], c(-1, 0, 1.5)), round(z[, 3]) / 7,
    findInterval(z[, 4], c(-1, 1))^2, z[, 5], 100 + 5 * z[, 6]
  )
  replace(x, runif(6 * n) < lost, NA)
}
is_item <- 1:6 <= 4

# The estimate from a table of counts.
from_table <- function(counts, ...) {
  x <- cbind(c(row(counts)), c(col(counts)))[counts > 0, ] + 0
  estimate(x, weights = counts[counts > 0], ...)[1, 2]
}

thresholds <- function(margin) qnorm(c(0, cumsum(margin)) / sum(margin))

log_normal_between <- function(lower, upper) {
  near <- pnorm(pmin(upper, -lower), log.p = TRUE)
  near + log1p(-exp(pnorm(pmin(lower, -upper), log.p = TRUE) - near))
}

log_rectangle <- function(h, k, rho) {
  s <- sqrt(1 - rho^2)
  f <- function(x) {
    dnorm(x, log = TRUE) +
      log_normal_between((k[1] - rho * x) / s, (k[2] - rho * x) / s)
  }
  h <- pmin(pmax(h, -9), 9)
  top <- optimize(f, h, maximum = TRUE, tol = 1e-10)
  part <- function(from, to) {
    scaled <- function(x) exp(f(x) - top$objective)
    integrate(scaled, from, to, rel.tol = 1e-11, stop.on.error = FALSE)$value
  }
  top$objective + log(part(h[1], top$maximum) + part(top$maximum, h[2]))
}

likeliest <- function(loglik) {
  best <- optimize(function(z) loglik(tanh(z)), c(-4.9, 4.9),
    maximum = TRUE, tol = 1e-9
  )
  tanh(best$maximum)
}

slow_polychoric <- function(counts, h = thresholds(rowSums(counts)),
                            k = thresholds(colSums(counts))) {
  at <- which(counts > 0, arr.ind = TRUE)
  likeliest(function(rho) {
    sum(counts[at] * apply(at, 1, function(cell) {
      log_rectangle(h[cell[1] + 0:1], k[cell[2] + 0:1], rho)
    }))
  })
}

slow_polyserial <- function(item, x) {
  cuts <- thresholds(table(item))
  code <- as.integer(factor(item))
  x <- x - mean(x, na.rm = TRUE)
  x <- x / sqrt(mean(x^2, na.rm = TRUE))
  likeliest(function(rho) {
    given <- function(cut) (cut - rho * x) / sqrt(1 - rho^2)
    terms <- log_normal_between(given(cuts[code]), given(cuts[code + 1]))
    sum(terms, na.rm = TRUE)
  })
}

test_that("whole weights repeat rows, and their scale does not matter", {
  set.seed(1)
  for (lost in c(0, 0.3)) {
    x <- survey(70, lost)
    w <- sample(5L, 70, replace = TRUE)
    long <- x[rep(1:70, w), ]
    expect_equal(column_moments(x, w), column_moments(long), tolerance = 1e-13)
    for (kind in kinds) {
      for (standardize in c(TRUE, FALSE)) {
        of <- function(x, weights = NULL) {
          estimate(x, kind, weights, is_item, standardize, n = sum(w))
        }
        expected <- of(long)
        expect_identical(of(x, w), t(of(x, w)))
        for (scale in c(1, 0.37, 1e-200, 1e200)) {
          expect_equal(of(x, w * scale), expected, tolerance = 1e-10)
        }
      }
    }
  }
})

test_that("a heavy row that a pair lacks costs it no digits", {
  set.seed(2)
  x <- rbind(c(0, NA), matrix(rnorm(40), 20))
  w <- c(1e14, runif(20))
  expected <- cov.wt(x[-1, ], w[-1], method = "ML")$cov[1, 2]
  found <- estimate(x, "pearson", w, standardize = FALSE)[1, 2]
  expect_equal(found, expected, tolerance = 1e-12)
})

test_that("a pair with too few rows, or constant on them, is NaN", {
  x <- cbind(
    c(1, 2, 3, NA, NA, NA), c(NA, NA, 1, 2, 3, 1), c(0.1, 0.1, 0.1, 1, 2, 2),
    0.3, NA
  )
  defined <- diag(c(1, 1, 1, 0, 0)) > 0
  defined[2, 3] <- defined[3, 2] <- TRUE
  for (w in list(NULL, c(0.3, 1.7, 2.9, 0.1, 5, 1))) {
    for (kind in kinds) expect_identical(!is.nan(estimate(x, kind, w)), defined)
    for (ordinal in list(1:5 == 1, 1:5 == 3, 1:5 > 3, 1:5 < 0)) {
      found <- estimate(x, weights = w, ordinal = ordinal)
      expect_identical(!is.nan(found), defined)
    }
    expect_identical(column_moments(x, w)$sd[4], 0)
  }
})

test_that("polychoric and polyserial correlations maximise the likelihood", {
  set.seed(3)
  x <- survey(150, 0.15)
  found <- estimate(x, ordinal = is_item)
  cuts <- function(j) thresholds(table(x[, j]))
  for (pair in list(1:2, 2:3, c(1, 4))) {
    counts <- table(factor(x[, pair[1]]), factor(x[, pair[2]]))
    expected <- slow_polychoric(counts, cuts(pair[1]), cuts(pair[2]))
    expect_equal(found[pair[1], pair[2]], expected, tolerance = 1e-6)
  }
  for (j in 1:4) {
    expect_equal(found[j, 6], slow_polyserial(x[, j], x[, 6]), tolerance = 1e-6)
  }
  expect_equal(found[5:6, 5:6], cor(x[, 5:6], use = "pairwise"))
  expect_equal(estimate(x[, 6:1], ordinal = rev(is_item)), found[6:1, 6:1])
  expect_equal(
    estimate(x, ordinal = is_item, standardize = FALSE),
    found * tcrossprod(column_moments(x)$sd)
  )
})

test_that("median splits give Sheppard's formula, up to |rho| near 1", {
  for (rho in c(-0.9998, -0.99, -0.4, 0.01, 0.7, 0.95, 0.999)) {
    cells <- 0.25 + c(1, -1, -1, 1) * asin(rho) / (2 * pi)
    expect_equal(from_table(matrix(cells, 2)), rho, tolerance = 1e-9)
  }
})

test_that("an outlier counts in full, though its probability underflows", {
  for (size in c(50, 2e4)) {
    counts <- diag(size, 5)
    counts[1, 5] <- counts[2, 3] <- 1
    expected <- slow_polychoric(counts)
    expect_equal(1 - from_table(counts), 1 - expected, tolerance = 1e-5)
    expect_equal(from_table(counts[5:1, ]), -from_table(counts))
  }
  x <- qnorm(ppoints(2e4))
  item <- replace(findInterval(x, c(-1, 0.5)), 1, 2)
  found <- estimate(cbind(item, x), ordinal = c(TRUE, FALSE))[1, 2]
  expect_equal(1 - found, 1 - slow_polyserial(item, x), tolerance = 1e-5)
})

test_that("an empty cell gets half an observation, or what chance expects", {
  counts <- matrix(c(100, 0, 50, 50), 2)
  moved <- matrix(c(-1, 1, 1, -1), 2)
  expect_equal(
    from_table(counts), slow_polychoric(counts + moved / 2),
    tolerance = 1e-6
  )
  expect_equal(from_table(counts / 200, n = 200), from_table(counts))
  expect_equal(from_table(counts, n = 20), from_table(counts + 5 * moved))
  expect_equal(from_table(diag(50, 2)), from_table(diag(50, 2) + moved / 2))
  expect_lt(abs(from_table(matrix(c(192, 4, 4, 0), 2))), 1e-8)
})

test_that("rare independent items that never meet are hardly correlated", {
  set.seed(4)
  for (top in 1:2) {
    x <- vapply(rep(4:10, 4), function(ones) {
      sample(c(rep_len(seq_len(top), ones), numeric(200 - ones)))
    }, numeric(200))
    found <- estimate(x)
    expect_lt(max(abs(found[crossprod(x) == 0])), 0.15)
    expect_lt(max(abs(found[upper.tri(found)])), 0.85)
  }
})

test_that("perfect monotone association stays just inside (-1, 1)", {
  v <- rep(1:12, 20) + 0
  found <- estimate(cbind(v, v, -v, v > 4, v %/% 3, v), ordinal = 1:6 < 6)
  expect_true(all(abs(found[1, -1]) > 0.99 & abs(found[1, -1]) < 1))
  expect_identical(sign(found[1, ]), c(1, 1, -1, 1, 1, 1))
})

test_that("polychoric correlations agree with lavaan", {
  skip_if_not_installed("lavaan")
  skip_if_not_installed("psych")
  for (items in list(psych::bfi[1:25], na.omit(psych::bfi[1:25]))) {
    peer <- lavaan::lavCor(items, ordered = names(items), missing = "pairwise")
    expect_lt(max(abs(estimate(as.matrix(items) + 0) - unclass(peer))), 1e-5)
  }
  mixed <- na.omit(psych::bfi[c("A1", "N2", "gender", "age", "O1")])
  mixed$age <- mixed$age / 11
  peer <- lavaan::lavCor(mixed, ordered = names(mixed)[1:3])
  found <- estimate(as.matrix(mixed) + 0, ordinal = 1:5 <= 3)
  expect_lt(max(abs(found - unclass(peer))), 1e-5)
})

test_that("no estimate depends on the number of threads", {
  set.seed(5)
  x <- do.call(cbind, replicate(4, survey(2000, 0.1), simplify = FALSE))
  w <- runif(2000)
  for (kind in kinds) {
    expect_identical(
      estimate(x, kind, w, rep(is_item, 4), threads = 2L),
      estimate(x, kind, w, rep(is_item, 4))
    )
  }
})

test_that("a long polychoric matrix can be interrupted", {
  set.seed(6)
  x <- matrix(as.double(sample(100, 2e5, replace = TRUE)), 1000)
  expect_interruptible(estimate(x))
})

test_that("bad weights, flags and categories are refused", {
  x <- cbind(c(1, 2, 2, NA), c(1, 1, 2, 3))
  refused <- function(code, text) expect_error(code, text, class = "pqn_error")
  for (kind in kinds) {
    for (w in list(1:3, c(1, 0, 1, 1), c(1, NA, 1, 1), c(1, Inf, 1, 1))) {
      refused(estimate(x, kind, w, n = 4), "weights")
    }
  }
  for (flags in list(NULL, TRUE, c(TRUE, NA))) {
    refused(estimate(x, ordinal = flags), "ordinal")
  }
  refused(estimate(x, n = 0), "observations")
  refused(estimate(cbind(0:1, 1:256 + 0)), "Column 2 .* 255 categories")
})
