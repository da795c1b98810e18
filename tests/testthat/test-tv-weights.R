# The relative duality gap, from the formula of ?fit_tv. The range of all the
# data is no narrower than that of a connected part, so the bound holds.
weighted_gap <- function(fit, y, w, edges, k = 1) {
  w <- c(w) * !is.na(c(y))
  y <- replace(c(y), w == 0, 0)
  b <- fit$values[[k]]
  u <- fit$dual[[k]]
  stopifnot(abs(u) <= fit$lambda[k])
  s <- drop(rowsum(c(u, -u, 0 * y), c(edges[, 2], edges[, 1], seq_along(y))))
  z <- ifelse(s == 0, y, y - s / w)
  z <- pmin(pmax(z, min(y[w > 0])), max(y[w > 0]))
  primal <- sum(w * (y - b)^2) / 2 +
    fit$lambda[k] * sum(abs(b[edges[, 2]] - b[edges[, 1]]))
  stopifnot(all.equal(primal, fit$objective[k]))
  1 - sum(w * (y - z)^2 / 2 + s * z) / primal
}

two_levels <- function(rows, columns) {
  outer(1:rows > rows / 3, 1:columns > columns / 2) + rnorm(rows * columns) / 3
}

test_that("weights and NAs leave no duality gap, in any layout", {
  withr::local_seed(1)
  n <- 17 * 23
  graph <- rbind(matrix(sample(n - 20, 900, TRUE), ncol = 2), cbind(1, 1:100))
  edges <- list(chain_edges(n), grid_edges(17, 23), graph)
  weightings <- list(
    rep(1, n), runif(n), rpois(n, 1), 10^runif(n, -6, 6),
    sample(c(1, 1e9), n, TRUE, c(9, 1))
  )
  for (w in weightings) {
    for (missing in c(0, 0.3, 0.9)) {
      y <- replace(two_levels(17, 23), runif(n) < missing, NA)
      if (missing == 0.3) y <- round(3 * y)
      fits <- list(
        fit_tv(c(y), 10^(2:-2), weights = w), fit_tv(y, 10^(2:-2), weights = w),
        fit_tv(c(y), 10^(2:-2), weights = w, edges = graph)
      )
      for (i in 1:3) {
        expect_true(all(fits[[i]]$converged))
        gaps <- sapply(1:5, weighted_gap,
          fit = fits[[i]], y = y, w = w, edges = edges[[i]]
        )
        expect_lt(max(abs(gaps)), 1e-9)
      }
    }
  }
})

test_that("a weighted fit agrees with a quadratic program", {
  skip_if_not_installed("quadprog")
  withr::local_seed(2)
  y <- two_levels(5, 6)
  w <- runif(30, 0.1, 3)
  for (signal in list(y, c(y))) {
    edges <- if (is.matrix(signal)) grid_edges(5, 6) else chain_edges(30)
    m <- nrow(edges)
    d <- diag(30)[edges[, 2], ] - diag(30)[edges[, 1], ]
    u <- quadprog::solve.QP(
      d %*% (t(d) / w) + 1e-10 * diag(m), d %*% c(y),
      cbind(diag(m), -diag(m)), rep(-0.3, 2 * m)
    )$solution
    expect_equal(coef(fit_tv(signal, 0.3, weights = w)), c(y) - c(u %*% d) / w,
      tolerance = 1e-6
    )
  }
})

test_that("equal weights rescale lambda, and weight 0 is an NA", {
  withr::local_seed(3)
  y <- two_levels(9, 12)
  out <- runif(108) < 0.3
  for (signal in list(y, c(y))) {
    expect_equal(
      fitted(fit_tv(signal, 1, weights = 0 * signal + 4)),
      fitted(fit_tv(signal, 0.25))
    )
    part <- replace(signal, out, NA)
    b <- fitted(fit_tv(part, 0.3))
    wild <- replace(signal, out, 1e100)
    expect_identical(fitted(fit_tv(wild, 0.3, weights = 1 - out)), b)
    expect_identical(fitted(fit_tv(part, 0.3, weights = 0 * part + 1)), b)
  }
})

test_that("a sequence's NAs take the nearest fitted value", {
  y <- c(NA, NA, 0, NA, NA, NA, 10, NaN, NA, 4, NA)
  expect_equal(fitted(fit_tv(y, 1)), rep(c(1, 8, 5), c(5, 3, 3)))
  expect_identical(fitted(fit_tv(y, 0)), rep(c(0, 10, 4), c(5, 3, 3)))
  expect_identical(fitted(fit_tv(c(NA, 2, NA), NULL)), c(2, 2, 2))
  expect_identical(tsp(fitted(fit_tv(presidents, 20))), tsp(presidents))
})

test_that("a graph's NAs take the middle of their optimal values", {
  path <- fit_tv(c(NA, 0, NA, NA, 10), 1, edges = chain_edges(5))
  expect_equal(fitted(path), c(1, 1, 5, 5, 9))
  expect_identical(path$regions, 2)
  star <- fit_tv(c(NA, 1, 2, 4, 9), 0, edges = cbind(1, 2:5))
  expect_identical(fitted(star), c(3, 1, 2, 4, 9))
  apart <- fit_tv(c(0, 4, NA, NA, NA), 1,
    edges = rbind(1:2, 3:4), weights = c(3, 1, 1, 1, 1)
  )
  expect_equal(fitted(apart), c(1 / 3, 3, 1, 1, 1))

  withr::local_seed(4)
  y <- replace(two_levels(20, 20), runif(400) < 0.5, NA)
  for (lambda in c(0, 0.05, 0.5)) {
    b <- fitted(fit_tv(y, lambda))
    expect_equal(fitted(fit_tv(-y, lambda)), -b)
    expect_equal(fitted(fit_tv(t(y), lambda)), t(b))
  }
})

test_that("extreme penalties, units and weights are solved", {
  withr::local_seed(5)
  y <- replace(two_levels(12, 15), runif(180) < 0.3, NA)
  w <- runif(180)
  for (signal in list(y, c(y))) {
    fit <- fit_tv(signal, c(1e300, 0.2, 1e-14, 1e-300, 0), weights = w)
    expect_true(all(fit$converged))
    expect_equal(fit$values[[1]], rep(weighted.mean(y, w, na.rm = TRUE), 180))
    expect_identical(fit$values[[5]][!is.na(y)], y[!is.na(y)])
    expect_equal(fit$values[[5]], fit$values[[3]])
    for (unit in c(1e-50, 1e50)) {
      scaled <- fit_tv(signal * unit, 0.2 * unit^2, weights = w * unit)
      expect_equal(coef(scaled) / unit, fit$values[[2]])
    }
    expect_true(fit_tv(signal, 0.2, weights = exp(-(1:180 / 5)^2))$converged)
  }
})

test_that("a fit with NAs that is cut short has a true gap", {
  withr::local_seed(6)
  y <- replace(two_levels(20, 30), runif(600) < 0.4, NA)
  w <- runif(600)
  best <- fit_tv(y, 0.1, weights = w)$objective
  for (rounds in 0:3) {
    expect_pqn_warning(
      fit <- fit_tv(y, 0.1, weights = w, control = list(max_iter = rounds)),
      "iteration limit"
    )
    expect_equal(
      fit$gap / fit$objective, weighted_gap(fit, y, w, grid_edges(20, 30))
    )
    expect_lte(fit$objective - fit$gap, best)
  }
})

test_that("the methods count only what has weight, as lm() does", {
  withr::local_pdf(NULL)
  y <- c(1, 3, NA, 2, 8, 5, 4)
  w <- c(1, 2, 1, 0.5, 0, 3, 1)
  fit <- fit_tv(y, 100, weights = w)
  peer <- lm(y ~ 1, weights = w, na.action = na.exclude)
  expect_equal(residuals(fit), unname(residuals(peer)))
  expect_identical(nobs(fit), 5L)
  expect_equal(deviance(fit), deviance(peer))
  expect_equal(c(AIC(fit), BIC(fit)), c(AIC(peer), BIC(peer)))
  expect_equal(
    c(summary(fit)$residuals),
    unname(quantile(weighted.residuals(peer), na.rm = TRUE))
  )
  draws <- as.matrix(simulate(fit, 4000, seed = 1))
  expect_equal(
    unname(apply(draws, 1, sd)),
    replace(sigma(peer) / sqrt(w), c(3, 5), NA),
    tolerance = 0.05
  )
  expect_output(print(fit), "with weights; 2 values filled in")
  image <- fit_tv(replace(volcano, 100:400, NA), 5)
  expect_identical(dim(simulate(image)$sim_1), dim(volcano))
  for (each in list(fit, image, fit_tv(y, 1, edges = cbind(1, 2:7)))) {
    expect_silent(plot(each))
  }
})

test_that("bad weights are named", {
  expect_pqn_error(fit_tv(1:3, 1, weights = 1:2), "length 3")
  expect_pqn_error(fit_tv(1:3, 1, weights = c(1, -1, 1)), "element 2 is -1")
  expect_pqn_error(fit_tv(1:3, 1, weights = c(1, NA, 1)), "element 2 is NA")
  expect_pqn_error(fit_tv(c(1, NA), 1, weights = 0:1), "zero for every value")
  expect_pqn_error(fit_tv(1:2, 1, weights = c(1, 1e200)), "rescale")
  expect_pqn_error(fit_tv(volcano, 1, weights = t(volcano)), "61 x 87")
  expect_pqn_error(fit_tv(c(NA, NA), 1), "only missing")
})
