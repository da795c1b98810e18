test_that("coef() gives three consistent matrices", {
  x <- cbind(ggm_sample(200, 4), ggm_sample(200, 3, seed = 2))
  x <- x[, c(1, 5, 2, 6, 3, 7, 4)]
  fit <- fit_ggm(x, c(0.4, 0.2))
  for (lambda in fit$lambda) {
    k <- coef(fit, lambda = lambda)
    expect_s4_class(k, "dsCMatrix")
    k <- as.matrix(k)
    expect_equal(coef(fit, "covariance", lambda), solve(k))
    partial <- 2 * diag(7) - cov2cor(k)
    expect_equal(as.matrix(coef(fit, "partial", lambda)), partial)
    expect_equal(adjacency(fit, lambda), partial - diag(7))
    expect_identical(nrow(edge_list(fit, lambda)), sum(k[upper.tri(k)] != 0))
  }
  expect_pqn_error(coef(fit, lambda = 0.3), "not on this fit's path")
})

test_that("logLik() is the Gaussian likelihood of the rows", {
  x <- ggm_sample(40, 5)
  fit <- fit_ggm(x, 0.3, standardize = FALSE)
  k <- dense_precision(fit)
  squares <- mahalanobis(x, colMeans(x), k, inverted = TRUE)
  expected <- sum(log_det(k) - squares - 5 * log(2 * pi)) / 2
  expect_equal(c(logLik(fit)), expected)
  expect_equal(BIC(fit), -2 * expected + log(40) * (5 + fit$edges))
})

test_that("with no penalty, predict() is each variable's regression", {
  x <- as.data.frame(ggm_sample(40, 4) * rep(1:4, each = 40) + 10)
  fit <- fit_ggm(x, 0)
  expect_equal(unname(fitted(fit)[, 2]), unname(fitted(lm(x2 ~ ., x))))
  expect_equal(unname(residuals(fit)[, 2]), unname(residuals(lm(x2 ~ ., x))))
  expect_equal(
    predict(fit, cbind(x[1:3, 4:1], id = "a")), predict(fit, x[1:3, ])
  )
  holed <- x[1:3, ]
  holed[1:2, 3] <- holed[3, ] <- NA
  seen <- predict(fit, holed)
  expect_equal(seen[1:2, 3], predict(lm(x3 ~ ., x), x[1:2, ]))
  expect_equal(seen[1:2, 1], predict(lm(x1 ~ x2 + x4, x), x[1:2, ]))
  expect_equal(seen[3, ], colMeans(x))
  expect_pqn_error(predict(fit, x[-1]), "no column named `x1`")
  expect_pqn_error(predict(fit_ggm(cov = cor(x), lambda = 0.1)), "`newdata`")
})

test_that("simulate() draws from the fitted distribution", {
  x <- ggm_sample(100, 6) * rep(1:6, each = 100) + 10
  fit <- fit_ggm(x, 0.25)
  withr::local_seed(1)
  before <- .Random.seed
  draws <- simulate(fit, 4e4, seed = 3)
  expect_identical(.Random.seed, before)
  expect_identical(simulate(fit, 4e4, seed = 3), draws)
  expect_equal(colMeans(draws), colMeans(x), tolerance = 0.01)
  expect_equal(
    cov(draws) / tcrossprod(fit$scale), coef(fit, "covariance"),
    tolerance = 0.04
  )
  expect_identical(dim(simulate(fit)), c(1L, 6L))
})

test_that("a fit prints, summarises, plots, updates and can be saved", {
  fit <- fit_ggm(swiss, groups = rep(1:3, 2), n_lambda = 10)
  expect_output(
    print(fit), "6 variables, 3 groups, 47 observations.*EBIC.*Converged"
  )
  expect_output(print(summary(fit)), "Objective.*Strongest edges")
  expect_identical(coef(unserialize(serialize(fit, NULL))), coef(fit))
  expect_identical(update(fit, lambda = 0.3)$lambda, 0.3)
  withr::local_pdf(NULL)
  for (type in c("network", "path", "selection")) {
    expect_silent(plot(fit, type = type))
  }
})

test_that("an edited fit is refused", {
  fit <- fit_ggm(swiss, 0.1)
  edits <- list(
    i = 0L, j = 99L, x = NA, x = "a", diagonal = -1, i = 1.5, x = 1e6
  )
  for (at in seq_along(edits)) {
    edited <- fit
    edited$precision[[1]][[names(edits)[at]]][1] <- edits[[at]]
    expect_pqn_error(coef(edited, "covariance"), "`precision`")
    expect_pqn_error(simulate(edited), "`precision`")
  }
  fit$scale <- 1
  expect_pqn_error(predict(fit), "`scale`")
})
