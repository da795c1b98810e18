test_that("a refit matches S on its graph, and is zero off it", {
  x <- ggm_sample(150, 12)
  for (groups in list(NULL, rep(1:4, each = 3))) {
    fit <- fit_ggm(x, 0.3, refit = TRUE, groups = groups)
    k <- dense_precision(fit)
    on <- dense_precision(fit, lambda = 0.3) != 0
    expect_identical(k != 0, on)
    expect_lt(max(abs(solve(k) - cor(x))[on]), 1e-4)
    completed <- ifelse(on, cor(x), solve(k))
    gap <- sum(cor(x) * k) - log_det(k) - log_det(completed) - 12
    expect_lte(max(gap, fit$refit$gap), 12e-6)
  }
})

test_that("a refit is scored, and every accessor uses it", {
  x <- gaussian_chain(400, 8)
  fit <- fit_ggm(x, refit = TRUE)
  chosen <- fit$lambda[fit$selected]
  direct <- fit_ggm(x, 0,
    penalty_weights = ifelse(adjacency(fit, lambda = chosen) != 0, 0, Inf)
  )
  expect_identical(fit$edges[fit$selected], 7L)
  expect_equal(
    min(fit$selection$score, na.rm = TRUE),
    deviance(direct) - 3200 * log(2 * pi) + 7 * (log(400) + 2 * log(8))
  )
  for (use in list(coef, adjacency, edge_list, predict, residuals, logLik)) {
    expect_equal(use(fit), use(direct), tolerance = 1e-5)
    expect_equal(
      use(fit, lambda = chosen), use(fit_ggm(x, chosen)), tolerance = 1e-4
    )
  }
  expect_equal(summary(fit)$objective, summary(direct)$objective)
  expect_lt(abs(cor(simulate(fit, 20000, seed = 1))[1, 2] - cor(x)[1, 2]), 0.02)
  expect_output(print(fit), "refitted")
  expect_output(print(fit_ggm(x)), "penalised")
  expect_identical(fit$precision, fit_ggm(x)$precision)
})

test_that("cross-validation scores each fold's refits", {
  x <- gaussian_chain(120, 5)
  folds <- rep(1:2, 60)
  fit <- fit_ggm(x, c(0.45, 0.02), select = "cv", folds = folds, refit = TRUE)
  loss <- function(lambda, fold) {
    part <- fit_ggm(x[folds != fold, ], lambda, refit = TRUE)
    z <- scale(x[folds == fold, ], part$center, part$scale)
    (observed_deviance(z, coef(part, "covariance")) / 60 + 5 * log(2 * pi)) / 2
  }
  expected <- rowMeans(outer(fit$lambda, 1:2, Vectorize(loss)))
  expect_equal(fit$selection$score, expected, tolerance = 1e-5)
})

test_that("a graph with no refit keeps its penalised estimate, and warns", {
  x <- ggm_sample(4, 12)
  expect_pqn_warning(fit <- fit_ggm(x, 0.02, refit = TRUE), "no fit without")
  expect_null(fit$refit)
  expect_identical(coef(fit), coef(fit_ggm(x, 0.02)))
  expect_output(print(fit), "penalised")
  expect_message(
    path <- fit_ggm(x, c(1, 0.02, 0.01), refit = TRUE), "nor any later one"
  )
  expect_identical(is.na(path$selection$score), c(FALSE, TRUE, TRUE))
})

test_that("a refit to an indefinite matrix falls back on a definite one", {
  s <- indefinite_correlation()
  least <- min(suppressMessages(fit_ggm(cov = s, n = 30))$lambda)
  expect_message(
    fit <- fit_ggm(cov = s, n = 30, lambda = least, refit = TRUE), "too far"
  )
  expect_gt(min(eigen(dense_precision(fit))$values), 0)
  expect_lt(max(abs(adjacency(fit))), 0.8)
})

test_that("a polychoric refit recovers the correlations behind coarse items", {
  items <- gaussian_chain(20000, 5, 0.8) > 0.3
  fit <- fit_ggm(items, correlation = "polychoric", refit = TRUE)
  neighbours <- cbind(1:4, 2:5)
  expect_lt(max(cor(items)[neighbours]), 0.65)
  expect_lt(max(abs(coef(fit, "covariance")[neighbours] - 0.8)), 0.02)
})
