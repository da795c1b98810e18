# Standard errors from start to end, with the Hessian that the solver measures.

curved <- list(hessian = TRUE)

test_that("the errors are glm()'s in raw units, with or without a gradient", {
  model <- murder_model()
  for (gr in list(model$gr, NULL)) {
    for (set in list(NULL, in_ball(100))) {
      fit <- minimize(model$start, model$fn, gr,
        constraint = set, control = curved
      )
      expect_covariance(vcov(fit), vcov(model$glm), 1e-3)
    }
  }
  file <- withr::local_tempfile()
  saveRDS(fit, file)
  expect_identical(summary(readRDS(file)), summary(fit))
})

test_that("a compiled loss gives the errors of its glm()", {
  theirs <- glm(am ~ wt + hp, binomial, mtcars, x = TRUE, epsilon = 1e-14)
  loss <- loss_logistic(theirs$x, mtcars$am)
  fit <- minimize(numeric(3), loss, control = curved)
  # The loss is a multiple of the negative log-likelihood.
  share <- fit$value / -c(logLik(theirs))
  expect_covariance(share * vcov(fit), vcov(theirs), 1e-3)
})

test_that("multinomial probabilities have their known covariance", {
  counts <- c(3000, 500, 20, 0, 1)
  p <- counts / sum(counts)
  expected <- (diag(p) - tcrossprod(p)) / sum(counts)
  expected[4, ] <- expected[, 4] <- NA
  fn <- function(p) -sum(counts[-4] * log(p[-4]))
  for (gr in list(function(p) replace(-counts / p, 4, 0), NULL)) {
    fit <- minimize(rep(0.2, 5), fn, gr,
      constraint = in_simplex(), control = curved
    )
    expect_message(found <- vcov(fit), "At a bound.*`4`")
    expect_covariance(found, expected, 1e-3)
  }
})

test_that("a measured Hessian shows which parameters are aliased", {
  model <- murder_model()
  fold <- function(b) b[1:4] + c(0, 0, 1e-3 * b[5], 0)
  expected <- matrix(NA, 5, 5)
  expected[-c(3, 5), -c(3, 5)] <- vcov(model$glm)[-3, -3]
  slope <- function(b) model$gr(fold(b))[c(1:4, 3)] * c(1, 1, 1, 1, 1e-3)
  for (gr in list(slope, NULL)) {
    fit <- minimize(c(model$start, copy = 0), function(b) model$fn(fold(b)), gr,
      control = curved
    )
    expect_pqn_warning(found <- vcov(fit), "identified.*`Income` and `copy`")
    expect_covariance(found, expected, 1e-3)
  }
})

test_that("a parameter that is held leaves the errors of the smaller model", {
  model <- murder_model()
  smaller <- glm(model$glm$y ~ 0 + model$x[, -4], poisson, epsilon = 1e-14)
  expected <- rbind(cbind(vcov(smaller), NA), NA)
  for (lower in c(-Inf, 0)) {
    fit <- minimize(model$start, model$fn,
      lower = c(Illiteracy = lower), upper = c(Illiteracy = 0), control = curved
    )
    expect_message(found <- vcov(fit), "`Illiteracy`")
    expect_covariance(found, expected, 1e-3)
  }
})
