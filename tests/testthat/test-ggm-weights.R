kinds <- c("pearson", "spearman", "kendall", "polychoric")

test_that("frequencies give the fit of the repeated rows", {
  x <- with_holes(round(ggm_sample(80, 5)), 0.05)
  x[, 5] <- ggm_sample(80, 5)[, 5]
  w <- rep_len(0:3, 80)
  for (kind in kinds) {
    for (na in c("pairwise", "ml")) {
      fit <- function(...) {
        fit_ggm(..., correlation = kind, na = na, n_lambda = 8, refit = TRUE)
      }
      short <- fit(x, weights = w, weight_type = "frequency")
      long <- fit(x[rep(1:80, w), ])
      expect_equal(short$selection, long$selection, tolerance = 1e-6)
      expect_equal(coef(short), coef(long), tolerance = 1e-5)
      expect_equal(logLik(short), logLik(long), tolerance = 1e-6)
      expect_equal(short$center, long$center, tolerance = 1e-6)
    }
  }
})

test_that("sampling weights count as their effective size, on any scale", {
  x <- with_holes(gaussian_chain(300, 6), 0.1)
  w <- withr::with_seed(1, runif(300, 500, 3000))
  expect_message(fit <- fit_ggm(x, weights = w), "taken as sampling weights")
  expect_equal(nobs(fit), sum(w)^2 / sum(w^2))
  expect_output(print(fit), "300 rows, with sampling weights")
  for (select in c("ebic", "cv", "stars")) {
    on <- function(weights) {
      withr::local_seed(1)
      fit_ggm(x,
        weights = weights, weight_type = "sampling", select = select,
        correlation = "spearman", n_lambda = 10
      )$selection
    }
    expect_equal(on(w / 1e9), on(w))
  }
})

test_that("a guess at the type of weights is reported when it matters", {
  x <- gaussian_chain(300, 4)
  whole <- rep(c(500, 3000), 150)
  expect_message(fit <- fit_ggm(x, weights = whole), 'weight_type = "sampling"')
  expect_identical(nobs(fit), sum(whole))
  expect_silent(fit_ggm(x, 0.1, weights = whole))
  expect_silent(fit_ggm(x, weights = rep(1, 300)))
})

test_that("unusable weights are refused", {
  x <- gaussian_chain(20, 3)
  ones <- rep(1, 20)
  for (w in list(1:3, -ones, 0 * ones, replace(ones, 2, NA), 1e308 * ones)) {
    expect_pqn_error(fit_ggm(x, weights = w), "`weights`")
  }
  expect_pqn_error(fit_ggm(cov = cor(x), n = 20, weights = ones), "`weights`")
  expect_pqn_error(fit_ggm(x, weight_type = "raked"), "`weight_type`")
  expect_message(fit_ggm(rbind(x, NA), weights = c(ones, NA)), "1 empty row")
})
