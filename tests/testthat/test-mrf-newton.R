# Exclusive indicators of three linked factors, and a near copy of one.
one_hot <- function(n = 400) {
  x <- mrf_chain(n, c(4, 3, 4), tie = 0.7)
  bits <- do.call(cbind, lapply(x, function(v) outer(v, unique(v), "==") + 0L))
  cbind(bits, replace(bits[, 1], 1:3, 1L - bits[1:3, 1]))
}

test_that("Newton's method certifies exclusive columns in fewer evaluations", {
  x <- one_hot()
  lambda <- 0.1 * 0.5^(0:6)
  for (likelihood in c("exact", "pseudo")) {
    fit <- function(...) {
      fit_mrf(x, lambda,
        likelihood = likelihood, refit = FALSE, standardize = FALSE, ...
      )
    }
    plain <- suppressMessages(fit(method = "pqn"))
    on_each_kernel_path(function() {
      newton <- suppressMessages(fit())
      expect_true(all(newton$converged))
      expect_lte(mrf_certify(newton, x, min(lambda))$residual, 1e-6)
      expect_equal(newton$objective, plain$objective, tolerance = 1e-7)
      expect_lt(sum(newton$evaluations), sum(plain$evaluations) / 2)
    })
  }
})

test_that("Newton's method converges quickly on tables of many levels", {
  x <- mrf_chain(600, c(3, 2, 4, 5, 3), tie = 0.95)
  for (likelihood in c("exact", "pseudo")) {
    fit <- function(...) {
      fit_mrf(x, 0.002,
        likelihood = likelihood, control = pqn_control(tol = 1e-10), ...
      )
    }
    newton <- fit()
    expect_mrf_optimal(newton, x, tol = 1e-10)
    expect_lt(newton$evaluations, fit(method = "pqn")$evaluations)
  }
})

test_that("a refit of separable data is certified, and its score is least", {
  x <- one_hot()
  fit <- suppressMessages(fit_mrf(x, likelihood = "pseudo"))
  field <- coef(fit)
  at <- mrf_reference(field, mrf_codes(x), "pseudo")
  expect_lte(mrf_refit_residual(field, at, fit$refit$ridge), 1e-6)
  least <- nrow(x) * at$value + sum(unlist(field$edge)^2) / 4 +
    length(field$edge) * (log(nrow(x)) + log(ncol(x)))
  expect_lt(abs(fit$selection$score[fit$selected] - least), 0.01)
})

test_that("the limits hold while Newton's method runs", {
  x <- one_hot()
  limited <- function(...) {
    suppressWarnings(fit_mrf(x, 1e-4, control = pqn_control(...)))
  }
  whole <- limited()
  short <- limited(max_iter = whole$iterations - 1)
  expect_identical(short$status, "max_iter")
  expect_equal(short$iterations, whole$iterations - 1)
  short <- limited(max_eval = whole$evaluations - 1)
  expect_identical(short$status, "max_eval")
  expect_lte(short$evaluations, whole$evaluations - 1)
})

test_that("rows are merged rightly, however many columns they have", {
  withr::local_seed(2)
  for (p in c(2, 3, 9, 33, 65, 66, 140)) {
    kinds <- rbind(0L, 1L, matrix(rbinom(80 * p, 1, 0.2), 80))
    # Pairs of rows differ only in their last column.
    kinds <- rbind(kinds, cbind(kinds[, -p], 1L - kinds[, p]))
    x <- kinds[c(1:2, sample.int(nrow(kinds), 700, replace = TRUE)), ]
    weights <- runif(nrow(x))
    loss <- loss_mrf(x, "pseudo", weights = weights)
    coupling <- matrix(0, p, p)
    coupling[loss$pairs] <- rnorm(nrow(loss$pairs), sd = 0.3)
    par <- c(numeric(2 * p), rbind(0, 0, 0, coupling[loss$pairs]))
    logit <- x %*% (coupling + t(coupling))
    expected <- sum(proportions(weights) * (log1p(exp(logit)) - x * logit))
    on_each_kernel_path(function() {
      expect_equal(as.function(loss)(par)$value, expected, tolerance = 1e-10)
    })
  }
})

test_that("a second thread changes nothing on a path of Newton's steps", {
  x <- mrf_chain(6000, rep(2, 30), tie = 0.8)
  fit <- function(threads) {
    fit_mrf(x, 0.1 * 0.3^(0:4), control = pqn_control(threads = threads))
  }
  same <- c("path", "refit", "selection", "evaluations")
  expect_identical(fit(2)[same], fit(1)[same])
})
