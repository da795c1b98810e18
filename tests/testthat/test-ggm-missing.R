test_that("EBIC scores the likelihood of the observed cells", {
  x <- with_holes(ggm_sample(90, 7), 0.3)
  z <- scale(x, scale = sqrt(colMeans(scale(x, scale = FALSE)^2, na.rm = TRUE)))
  on_each_kernel_path(function() {
    fit <- fit_ggm(x, c(0.5, 0.2, 0.1))
    expected <- vapply(fit$lambda, function(lambda) {
      observed_deviance(z, solve(dense_precision(fit, lambda = lambda)))
    }, 0) + fit$edges * (log(90) + 2 * log(7))
    expect_equal(fit$selection$score, expected)
  })
})

test_that("cross-validation scores the observed cells of the held-out rows", {
  x <- with_holes(ggm_sample(90, 5), 0.2)
  folds <- rep(1:3, 30)
  fit <- fit_ggm(x, c(0.5, 0.1), select = "cv", folds = folds)
  loss <- function(lambda, fold) {
    part <- fit_ggm(x[folds != fold, ], lambda)
    z <- scale(x[folds == fold, ], part$center, part$scale)
    sigma <- solve(dense_precision(part))
    (observed_deviance(z, sigma) + sum(!is.na(z)) * log(2 * pi)) / 60
  }
  expected <- rowMeans(outer(fit$lambda, 1:3, Vectorize(loss)))
  expect_equal(fit$selection$score, expected, tolerance = 1e-5)
})

test_that("EM maximises the likelihood of the observed cells", {
  x <- with_holes(ggm_sample(150, 11), 0.15) * rep(10^(-5:5), each = 150) + 3
  on_each_kernel_path(function() {
    fit <- fit_ggm(x, 0, na = "ml")
    expect_true(fit$converged)
    expect_identical(fit$em$prior, 0)
    z <- scale(x, fit$center, fit$scale)
    sigma <- unname(coef(fit, "covariance"))
    slopes <- observed_gradients(z, sigma)
    expect_lt(max(abs(unlist(slopes))), 1e-6)
    expect_equal(
      deviance(fit), observed_deviance(z, sigma) + sum(!is.na(z)) * log(2 * pi)
    )
  })
})

test_that("EM agrees with lavaan, in the data's own units", {
  skip_if_not_installed("lavaan")
  air <- airquality[1:4] / 10
  peer <- lavaan::lavCor(air, missing = "ml", output = "sampstat")
  fit <- fit_ggm(air, 0, na = "ml", standardize = FALSE)
  expect_equal(c(coef(fit, "covariance")), c(peer$cov), tolerance = 1e-4)
  expect_equal(fit$center, as.vector(peer$mean), tolerance = 1e-4)
  expect_output(print(fit), "44 cells; every row is used")
})

test_that("EM is right when a value is missing because of another", {
  x <- gaussian_chain(4000, 3)
  x[x[, 1] > 0, 2] <- NA
  first <- function(...) coef(fit_ggm(x, 0, ...), "covariance")[1, 2]
  for (kind in c("pearson", "spearman", "kendall")) {
    expect_lt(first(correlation = kind), 0.46)
    expect_lt(abs(first(correlation = kind, na = "ml") - 0.6), 0.05)
  }
  expect_lt(abs(fit_ggm(x, 0, na = "ml")$center[2]), 0.06)
})

test_that("EM changes nothing in complete data, nor with the threads", {
  x <- ggm_sample(400, 40)
  expect_identical(
    fit_ggm(x, 0.1, na = "ml")$precision, fit_ggm(x, 0.1)$precision
  )
  on <- function(threads) {
    fit <- fit_ggm(with_holes(x, 0.2), c(0.3, 0.1),
      na = "ml", control = list(threads = threads)
    )
    fit[c("precision", "selection")]
  }
  expect_identical(suppressMessages(on(1)), suppressMessages(on(2)))
})

test_that("EM takes a prior where the likelihood has no maximum, and says so", {
  wide <- with_holes(gaussian_chain(30, 40), 0.1)
  expect_message(fit <- fit_ggm(wide, 0.4, na = "ml"), "5 rows more")
  expect_true(fit$converged)
  expect_lt(max(abs(adjacency(fit))), 0.6)
})

test_that("EM that is cut short is not called converged", {
  x <- with_holes(gaussian_chain(200, 5), 0.4)
  expect_pqn_warning(
    fit <- fit_ggm(x, 0.9, na = "ml", control = list(max_iter = 1)), "EM"
  )
  expect_false(fit$converged)
  large <- with_holes(gaussian_chain(3000, 200), 0.5)
  expect_interruptible(fit_ggm(large, 0.5, na = "ml"))
})

test_that("columns that are never seen together get no edge", {
  x <- ggm_sample(400, 5)
  x[1:200, 1] <- x[201:400, 2] <- NA
  for (kind in c("pearson", "spearman")) {
    expect_message(
      fit <- fit_ggm(x, 0.001, na = "ml", correlation = kind),
      "`x1` and `x2` are never observed together"
    )
    expect_identical(adjacency(fit)[1, 2], 0)
    expect_gt(fit$edges, 7)
  }
  expect_pqn_error(fit_ggm(x, 0.1), 'never observed together.*na = "ml"')
  expect_pqn_error(fit_ggm(x, na = "ml", groups = 1:5), "`groups`")
})

test_that("pairs that few rows support do not ride in with the true edges", {
  x <- cbind(gaussian_chain(1000, 8, 0.3), gaussian_chain(1000, 4, 0, seed = 2))
  x[-(1:30), 9:12] <- NA
  for (na in c("pairwise", "ml")) {
    expect_message(fit <- fit_ggm(x, na = na), "far less about some pairs")
    graph <- adjacency(fit)
    expect_true(all(graph[cbind(1:7, 2:8)] > 0))
    expect_lte(sum(graph[, 9:12] != 0), 3)
    again <- fit_ggm(x, fit$lambda[fit$selected],
      na = na, penalty_weights = fit$penalty_weights
    )
    expect_equal(adjacency(again), graph, tolerance = 1e-4)
  }
  expect_equal(fit$penalty_weights[1, c(2, 9)], c(V2 = 1, V9 = sqrt(1000 / 30)))
  grouped <- suppressMessages(fit_ggm(x, groups = rep(1:3, each = 4)))
  expect_identical(sum(adjacency(grouped)[1:8, 9:12] != 0), 0L)
  expect_null(fit_ggm(x, c(0.3, 0.1))$penalty_weights)
})

test_that("a mood questionnaire in several forms has no wild edge", {
  skip_if_not_installed("psychTools")
  moods <- psychTools::msqR[psychTools::msqR$time == 1, 1:75]
  for (refit in c(FALSE, TRUE)) {
    expect_warning(fit <- suppressMessages(fit_ggm(moods, refit = refit)), NA)
    top <- edge_list(fit)[1, ]
    expect_setequal(c(top$from, top$to), c("lonely", "alone"))
    expect_lt(abs(top$weight), 0.7)
  }
})
