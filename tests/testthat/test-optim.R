both_optimisers <- function(..., control = list()) {
  list(
    ours = pqn_optim(..., control = control),
    theirs = optim(..., method = "L-BFGS-B", control = c(control, factr = 10))
  )
}

test_that("it returns the fields and the answer of optim()", {
  for (gr in list(rosenbrock_gradient, NULL)) {
    runs <- both_optimisers(c(a = -1.2, b = 1), rosenbrock, gr,
      upper = 0.8, hessian = TRUE
    )
    expect_identical(
      lapply(runs$ours, class),
      c(lapply(runs$theirs, class), fval = "numeric", feval = "integer")
    )
    expect_named(runs$ours$counts, c("function", "gradient"))
    expect_lt(runs$ours$counts[[1]], 2 * runs$ours$counts[[2]])
    fields <- c("par", "value", "hessian")
    expect_equal(runs$ours[fields], runs$theirs[fields], tolerance = 1e-5)
    expect_identical(runs$ours$convergence, 0L)
  }
})

test_that("fnscale, parscale, ndeps and further arguments act as in optim()", {
  fn <- function(p, x) sum(dnorm(x, p[1], p[2], log = TRUE))
  gr <- function(p, x) {
    c(sum(x - p[1]), sum((x - p[1])^2 / p[2] - p[2])) / p[2]^2
  }
  scaled <- list(fnscale = -70, parscale = c(10, 3))
  for (control in list(scaled, c(scaled, list(ndeps = c(1e-4, 1e-4))))) {
    for (gradient in list(gr, NULL)) {
      runs <- both_optimisers(c(20, 5), fn, gradient,
        x = precip, lower = 0.1, hessian = TRUE, control = control
      )
      fields <- c("par", "value", "hessian")
      expect_equal(runs$ours[fields], runs$theirs[fields], tolerance = 1e-5)
    }
  }
})

test_that("a list as the start, and NA as a bound, act as in optim()", {
  runs <- both_optimisers(list(a = 1, b = 2), rosenbrock, rosenbrock_gradient,
    upper = c(NA, 0.5)
  )
  expect_equal(runs$ours$par, runs$theirs$par, tolerance = 1e-6)
})

test_that("the convergence codes are those of optim()", {
  expect_pqn_warning(
    runs <- both_optimisers(c(-1.2, 1), rosenbrock, control = list(maxit = 3)),
    "maxit"
  )
  expect_identical(runs$ours$convergence, runs$theirs$convergence)
  uphill <- function(x) -rosenbrock_gradient(x)
  expect_pqn_warning(
    runs <- both_optimisers(c(-1.2, 1), rosenbrock, uphill), "test the gradient"
  )
  expect_identical(runs$ours$convergence, runs$theirs$convergence)
})

test_that("pgtol, factr and trace take effect", {
  run <- function(...) {
    pqn_optim(c(-1.2, 1), rosenbrock, rosenbrock_gradient, control = list(...))
  }
  rough <- run(pgtol = 0.5)
  expect_lte(max(abs(rosenbrock_gradient(rough$par))), 0.5)
  expect_gt(rough$value, run()$value)
  expect_lt(run(factr = 1e15)$counts[[1]], run()$counts[[1]])
  expect_output(run(trace = 1, REPORT = 7), "iter +7 value")
})

test_that("it serves as the optimiser of stats4::mle()", {
  skip_if_not_installed("stats4")
  minus <- function(mu = 30, sigma = 10) -sum(dnorm(precip, mu, sigma, TRUE))
  sigma <- sqrt(mean((precip - mean(precip))^2))
  fits <- list(
    stats4::mle(minus, optim = pqn_optim),
    stats4::mle(minus, optim = pqn_optim, lower = c(-Inf, 0.1))
  )
  for (fit in fits) {
    expect_equal(unname(fit@coef), c(mean(precip), sigma), tolerance = 1e-6)
    expect_equal(fit@vcov[1, 1], sigma^2 / length(precip), tolerance = 1e-4)
  }
})

test_that("a value's attributes mean nothing, as in optim()", {
  # Negation keeps the attribute, which then has the wrong sign.
  height <- deriv(~ -(a - 1)^2 - (b - 2)^2, c("a", "b"), function.arg = TRUE)
  depth <- function(p) -height(p[1], p[2])
  for (control in list(list(), list(fnscale = 3))) {
    run <- pqn_optim(c(0, 0), depth, control = control)
    expect_equal(run$par, c(1, 2), tolerance = 1e-6)
  }
})

test_that("the start keeps its shape, and bad input is named", {
  start <- matrix(1:2, 1, dimnames = list("r", c("a", "b")))
  end <- pqn_optim(start, rosenbrock)$par
  expect_identical(attributes(end), attributes(start))
  expect_pqn_error(pqn_optim(fn = rosenbrock), "`par` is missing")
  expect_pqn_error(pqn_optim(c(1, NA), rosenbrock), "`par` must be finite")
  expect_pqn_error(pqn_optim(numeric(), rosenbrock), "`par` is empty")
  expect_pqn_error(pqn_optim(c(1, 2), rosenbrock, lower = Inf), "No number")
  expect_pqn_error(pqn_optim(c(1, 2), rosenbrock, hessian = NA), "`hessian`")
  bad <- list(
    parscale = c(1, 0), parscale = NULL, ndeps = 1, maxit = -1, lmm = 0,
    REPORT = -1, factr = -1, reltol = "a", pgtol = NA, trace = NA, fnscale = 0
  )
  for (k in seq_along(bad)) {
    expect_pqn_error(
      pqn_optim(c(1, 2), rosenbrock, control = bad[k]), names(bad)[k]
    )
  }
})

test_that("the Hessian is found without leaving the bounds", {
  x <- withr::with_seed(1, rnorm(100, sd = 5e-4))
  minus <- function(p) {
    stopifnot(p[2] >= 1e-8)
    -sum(dnorm(x, p[1], p[2], log = TRUE))
  }
  variance <- mean((x - mean(x))^2)
  for (control in list(list(), list(parscale = c(1e-3, 1e-4), fnscale = 50))) {
    run <- pqn_optim(c(0, 1e-3), minus,
      lower = c(-Inf, 1e-8), hessian = TRUE, control = control
    )
    expect_equal(run$hessian, diag(c(100, 200) / variance), tolerance = 1e-4)
  }
  run <- pqn_optim(c(0, 1e-3), minus,
    lower = c(0, 1e-8), upper = c(0, 1), hessian = TRUE
  )
  expect_equal(
    run$hessian, matrix(c(NA, NA, NA, 200 / mean(x^2)), 2), tolerance = 1e-4
  )
})

test_that("it serves as the optimiser of bbmle::mle2()", {
  skip_if_not_installed("bbmle")
  minus <- function(mu, sigma) -sum(dnorm(precip, mu, sigma, TRUE))
  start <- list(mu = 30, sigma = 10)
  theirs <- bbmle::mle2(minus, start, control = list(reltol = 1e-14))
  fits <- list(
    bbmle::mle2(minus, start, optimizer = "user", optimfun = pqn_optim),
    bbmle::mle2(minus, start,
      method = "L-BFGS-B", optimizer = "user", optimfun = pqn_optim,
      lower = c(mu = 0, sigma = 0.1),
      control = list(parscale = c(mu = 10, sigma = 1))
    )
  )
  for (fit in fits) {
    expect_equal(fit@coef, theirs@coef, tolerance = 1e-5)
    expect_equal(fit@vcov, theirs@vcov, tolerance = 1e-4)
  }
  expect_equal(
    bbmle::confint(fits[[1]], quietly = TRUE),
    bbmle::confint(theirs, quietly = TRUE),
    tolerance = 1e-4
  )
})

expect_same_mixed_fit <- function(ours, theirs) {
  testthat::expect_identical(ours@optinfo$conv$opt, 0L)
  testthat::expect_gt(ours@optinfo$feval, 0)
  testthat::expect_gte(c(logLik(ours)), c(logLik(theirs)) - 1e-6)
  for (part in c("theta", "beta")) {
    testthat::expect_equal(
      lme4::getME(ours, part), lme4::getME(theirs, part), tolerance = 1e-3
    )
  }
}

test_that("it serves as the optimiser of lme4::lmer()", {
  skip_if_not_installed("lme4")
  models <- list(
    list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy),
    list(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin),
    list(strength ~ (1 | batch / cask), lme4::Pastes),
    list(Yield ~ (1 | Batch), lme4::Dyestuff),
    list(Yield ~ (1 | Batch), lme4::Dyestuff2) # its variance is zero
  )
  for (model in models) {
    fit <- function(optimizer) {
      control <- lme4::lmerControl(optimizer, check.conv.singular = "ignore")
      lme4::lmer(model[[1]], model[[2]], control = control)
    }
    for (optimizer in list(pqn_optim, "pqn_optim")) {
      expect_warning(ours <- fit(optimizer), NA)
      expect_same_mixed_fit(ours, fit("bobyqa"))
    }
  }
})

test_that("it serves as the optimiser of lme4::glmer()", {
  skip_if_not_installed("lme4")
  fit <- function(optimizer) {
    lme4::glmer(cbind(incidence, size - incidence) ~ period + (1 | herd),
      lme4::cbpp, binomial,
      control = lme4::glmerControl(optimizer)
    )
  }
  for (optimizer in list(pqn_optim, "pqn_optim")) {
    expect_warning(ours <- fit(optimizer), NA)
    expect_same_mixed_fit(ours, fit("bobyqa"))
  }
})

test_that("a function with no finite minimum is no success", {
  x <- cbind(1, iris$Petal.Length)
  y <- iris$Species == "setosa"
  fn <- function(b) -sum(plogis((2 * y - 1) * (x %*% b), log.p = TRUE))
  gr <- function(b) drop(crossprod(x, plogis(x %*% b) - y))
  expect_pqn_warning(result <- pqn_optim(c(0, 0), fn, gr), "did not converge")
  expect_identical(result$convergence, 52L)
})
