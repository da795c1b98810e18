x <- mrf_chain(300, c(2, 3, 2, 3, 2), 0.4)
w <- withr::with_seed(2, runif(300, 0.2, 3))

test_that("sampling weights add no edges to noise", {
  withr::local_seed(1)
  edges <- replicate(10, {
    noise <- matrix(rbinom(4000, 1, 0.5), 500)
    weights <- runif(500, 500, 3000)
    nrow(edge_list(suppressMessages(fit_mrf(noise, weights = weights))))
  })
  expect_lte(mean(edges), 0.5)
})

test_that("a fit counts both the weights and the effective observations", {
  expect_message(fit <- fit_mrf(x, weights = w), "sampling weights")
  size <- sum(w)^2 / sum(w^2)
  expect_equal(fit$weight_type, "sampling")
  expect_equal(c(fit$n, nobs(fit), fit$n_effective), c(sum(w), size, size))
  at <- mrf_reference(coef(fit), mrf_codes(x), "exact", w)
  expect_equal(c(logLik(fit)), -size * at$value)
  expect_lte(mrf_refit_residual(coef(fit), at, 1 / (4 * size)), 1e-6)
  expect_output(print(fit), sprintf("300 rows.*%.0f effective", size))

  counted <- fit_mrf(x, weights = w, weight_type = "frequency")
  expect_equal(c(counted$n_effective, nobs(counted)), rep(sum(w), 2))
  expect_silent(one <- fit_mrf(x, 0.05, weights = w))
  expect_identical(one$path, update(counted, lambda = 0.05)$path)
  expect_pqn_error(fit_mrf(x, weight_type = "survey"), "`weight_type`")
})

test_that("the scale of sampling weights does not matter", {
  whole <- ceiling(w)
  part <- x
  part$v2[1:60] <- NA
  for (select in c("ebic", "cv", "stars")) {
    for (likelihood in c("exact", "pseudo")) {
      fit <- function(scale) {
        withr::with_seed(1, fit_mrf(part,
          weights = scale * whole, weight_type = "sampling", select = select,
          likelihood = likelihood, na = "ml", n_lambda = 15, folds = 3,
          subsamples = 4, refit = TRUE, lambda_ratio = 0.02
        ))
      }
      want <- fit(1)
      for (scale in c(1e-6, 1e6)) {
        got <- fit(scale)
        expect_equal(got$selection, want$selection, tolerance = 1e-6)
        expect_equal(coef(got), coef(want), tolerance = 1e-5)
        expect_equal(logLik(got), logLik(want), tolerance = 1e-6)
        expect_equal(BIC(got), BIC(want), tolerance = 1e-6)
        expect_equal(glance.pqn_fit(got)$nobs, sum(whole)^2 / sum(whole^2))
      }
    }
  }
})

test_that("the checks of levels count rows, not sampling weights", {
  fit <- function(x, scale) {
    fit_mrf(x, 0.1, weights = scale * w, weight_type = "sampling")
  }
  typo <- cbind(x, smoker = c("yse", rep(c("yes", "no"), c(150, 149))))
  for (scale in c(1e-3, 1e3)) {
    expect_pqn_error(fit(cbind(x, id = factor(1:300 %% 200)), scale), "`id`")
    expect_message(fit(typo, scale), "\"yse\" of `smoker`")
  }
})

test_that("a table's counts are frequencies, without a message", {
  for (counts in list(UCBAdmissions, UCBAdmissions * 1.5)) {
    expect_silent(fit <- fit_mrf(counts))
    expect_equal(fit$weight_type, "frequency")
    expect_equal(fit$n_effective, sum(counts))
  }
})
