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
    expect_identical(lapply(runs$ours, class), lapply(runs$theirs, class))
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
  expect_pqn_warning(runs <- both_optimisers(c(-1.2, 1), rosenbrock, uphill))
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

test_that("an option that is not supported is an error", {
  expect_pqn_error(pqn_optim(1:2, rosenbrock, method = "SANN"), "`method`")
  for (control in list(list(abstol = 0), list(temp = 1), list(fnscale = 0))) {
    expect_pqn_error(
      pqn_optim(1:2, rosenbrock, control = control), names(control)
    )
  }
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
