test_that("the automatic path starts empty, and is scored by EBIC", {
  x <- ggm_sample(120, 10)
  fit <- fit_ggm(x)
  expect_length(fit$lambda, 100)
  expect_identical(fit$edges[1:2] > 0L, c(FALSE, TRUE))
  score <- function(lambda, gamma) {
    k <- dense_precision(fit, lambda = lambda)
    edges <- sum(k[upper.tri(k)] != 0)
    -120 * (log_det(k) - sum(cor(x) * k)) +
      edges * (log(120) + 4 * gamma * log(10))
  }
  expect_equal(fit$selection$score, vapply(fit$lambda, score, 0, gamma = 0.5))
  expect_identical(fit$selected, which.min(fit$selection$score))
  bic <- update(fit, select = "bic")
  expect_equal(bic$selection$score, vapply(fit$lambda, score, 0, gamma = 0))
  expect_equal(
    fit_ggm(cov = cor(x), n = 120)$selection, fit$selection, tolerance = 1e-6
  )
})

test_that("EBIC chooses as qgraph does", {
  skip_if_not_installed("qgraph")
  for (x in list(as.matrix(swiss), ggm_sample(400, 15))) {
    peer <- suppressMessages(suppressWarnings(
      qgraph::EBICglasso(cor(x), nrow(x), returnAllResults = TRUE)
    ))
    fit <- fit_ggm(x)
    expect_equal(fit$lambda, rev(peer$lambda))
    expect_identical(fit$selected, 101L - which.min(peer$ebic))
    expect_lt(max(abs(adjacency(fit) - peer$optnet)), 1e-3)
  }
})

test_that("a wide automatic path ends early, with the whole path's choice", {
  x <- withr::with_seed(1, matrix(rnorm(150 * 210), 150))
  for (j in 2:210) x[, j] <- x[, j] + 0.7 * x[, j - 1]
  fit <- fit_ggm(x, n_lambda = 25, lambda_ratio = 0.05)
  whole <- fit_ggm(x, fit$lambda[1] * 0.05^(0:24 / 24))
  expect_lt(length(fit$lambda), 25)
  expect_length(whole$lambda, 25)
  expect_gt(fit$selected, 1)
  expect_identical(fit$selected, whole$selected)
})

test_that("cross-validation scores the held-out likelihood", {
  x <- ggm_sample(60, 6)
  folds <- rep(1:3, 20)
  fit <- fit_ggm(x, c(0.5, 0.1, 0.02), select = "cv", folds = folds)
  loss <- function(lambda, fold) {
    train <- x[folds != fold, ]
    k <- dense_precision(fit_ggm(train, lambda))
    z <- scale(
      x[folds == fold, ], colMeans(train), apply(train, 2, sd) * sqrt(39 / 40)
    )
    mean(rowSums((z %*% k) * z) - log_det(k) + 6 * log(2 * pi)) / 2
  }
  expected <- rowMeans(outer(fit$lambda, 1:3, Vectorize(loss)))
  expect_equal(fit$selection$score, expected, tolerance = 1e-5)
  expect_identical(fit$selected, which.min(expected))
})

test_that("resampling finds a chain, with ranks, holes and groups too", {
  withr::local_seed(2)
  x <- matrix(rnorm(300 * 12), 300)
  for (j in 2:12) x[, j] <- x[, j] + 0.7 * x[, j - 1]
  x[sample(length(x), 100)] <- NA
  fits <- list(
    fit_ggm(x, select = "stars"),
    fit_ggm(exp(x), select = "cv", correlation = "spearman", folds = 4),
    fit_ggm(
      x, select = "cv", groups = rep(1:4, each = 3), folds = 3, n_lambda = 8
    )
  )
  for (fit in fits) {
    expect_gt(fit$selected, 1)
    expect_lt(fit$selected, length(fit$lambda))
  }
  for (fit in fits[-1]) expect_true(all(adjacency(fit)[cbind(1:11, 2:12)] > 0))
  stable <- edge_list(fits[[1]])
  index <- function(names) as.integer(sub("V", "", names))
  expect_true(all(index(stable$to) - index(stable$from) <= 2))
})

test_that("choosing from `cov` needs `n`, and cannot resample", {
  s <- cor(ggm_sample(30, 4))
  expect_pqn_error(fit_ggm(cov = s), "`n`")
  expect_pqn_error(fit_ggm(cov = s, lambda = 1:2 / 10, select = "bic"), "`n`")
  expect_pqn_error(fit_ggm(cov = s, n = 30, select = "cv"), "needs `x`")
  expect_message(path <- fit_ggm(cov = s, lambda = 1:2 / 10), "Without `n`")
  expect_identical(path$lambda[path$selected], 0.1)
  expect_pqn_error(logLik(path), "`n`")
})
