# The status must be true: no saddle or plateau passes for a minimum, and no
# minimum is called a stall.

quietly <- function(...) suppressWarnings(minimize(...))

test_that("a mixture that starts with equal components finds both", {
  y <- faithful$eruptions
  fn <- function(p) {
    -sum(log(p[1] * dnorm(y, p[2], p[4]) + (1 - p[1]) * dnorm(y, p[3], p[5])))
  }
  result <- minimize(c(0.5, 3, 3, 1, 1), fn,
    lower = c(0.01, -Inf, -Inf, 0.01, 0.01), upper = c(0.99, rep(Inf, 4))
  )
  expect_true(result$converged)
  expect_equal(result$value, 276.36, tolerance = 1e-5)
})

test_that("a plateau is left, or named", {
  days <- c(1, 2, 3, 5, 7, 10)
  demand <- c(109, 149, 149, 191, 213, 224)
  misfit <- function(b) b[[1]] * (1 - exp(-b[[2]] * days)) - demand
  for (start in list(c(100, 0.75), c(1, 1))) {
    for (fn in list(function(b) sum(misfit(b)^2) / 2, loss_residuals(misfit))) {
      result <- minimize(start, fn)
      expect_true(result$converged)
      expect_equal(2 * result$value, 1168.0088766, tolerance = 1e-8)
    }
  }
  skip_if_not_installed("MASS")
  crash <- MASS::mcycle
  squares <- outer(crash$times, crash$times, `-`)^2
  process <- function(p) {
    root <- chol(p[1] * exp(-squares / (2 * p[2]^2)) + diag(p[3], 133))
    sum(log(diag(root)), backsolve(root, crash$accel, transpose = TRUE)^2 / 2)
  }
  result <- minimize(c(1000, 3, 50), process, lower = 1e-3)
  expect_equal(result$value, 498.92, tolerance = 1e-5)
})

test_that("a separated logistic regression has no finite minimum", {
  x <- cbind(1, 1:8)
  signs <- rep(c(-1, 1), each = 4)
  fn <- function(b) -sum(plogis(signs * x %*% b, log.p = TRUE))
  gr <- function(b) -c(crossprod(x, signs * plogis(-signs * x %*% b)))
  for (slope in list(gr, NULL)) {
    expect_pqn_warning(
      result <- minimize(c(base = 0, dose = 0), fn, slope),
      "`base` falls and `dose` rises, so there may be no finite minimum"
    )
    expect_identical(result$status, "plateau")
  }
  expect_pqn_warning(minimize(c(0, 0), fn, gr), "`par\\[2\\]` rises")
})

test_that("an optimum with no curvature of its own is certified", {
  product <- minimize(
    c(1, 2), function(x) -x[1] * x[2], constraint = in_simplex(10)
  )
  expect_true(product$converged)
  expect_equal(product$par, c(5, 5), tolerance = 1e-6)
  linear <- minimize(c(3, 1), sum, constraint = in_polyhedron(-diag(2), 0))
  expect_true(linear$converged)
  expect_equal(linear$par, c(0, 0))
})

# Each kind is a function of z, a rotation and rescaling of the parameters. It
# has a start, and the `least` value, which is NA if that is only approached.
awkward_kinds <- list(
  "a saddle beside a flat direction" = list(
    fn = function(z) (z[1]^2 - 1)^2 + sum(z[-(1:2)]^2), start = c(0, 1),
    least = 0
  ),
  "a saddle with a zero diagonal" = list(
    fn = function(z) z[1] * z[2] + sum(z[1:2]^4) / 4 + sum(z[-(1:2)]^2),
    start = c(0, 0), least = -0.5
  ),
  "a minimum beside a plateau" = list(
    fn = function(z) (exp(-z[1]) - 0.1)^2 + sum(z[-1]^2), start = c(-2, 1),
    least = 0
  ),
  "a line of minima" = list(
    fn = function(z) sum(cosh(z[-1])) - length(z), start = c(1, 2), least = -1
  ),
  "a minimum at infinity" = list(
    fn = function(z) exp(-z[1]) + sum(z[-1]^2), start = c(0, 1), least = NA
  )
)

test_that("generated saddles, plateaus and escapes get their true status", {
  set.seed(1)
  for (trial in 1:100) {
    name <- names(awkward_kinds)[trial %% 5 + 1]
    kind <- awkward_kinds[[name]]
    n <- sample(2:6, 1)
    turn <- if (trial %% 2 == 0) diag(n) else qr.Q(qr(matrix(rnorm(n^2), n)))
    units <- 10^runif(n, -2, 2)
    size <- 10^runif(1, -1, 3)
    fn <- function(x) size * (kind$fn(drop(turn %*% (x / units))) + 3)
    exact <- function(x) {
      vapply(1:n, function(i) Im(fn(x + 1e-30i * (1:n == i))) / 1e-30, 0)
    }
    start <- units * drop(c(kind$start, rnorm(n - 2)) %*% turn)
    result <- quietly(start, fn, if (runif(1) < 0.5) exact)
    label <- paste(name, "in trial", trial)
    if (is.na(kind$least)) {
      expect_identical(result$status, "plateau", label = label)
    } else {
      expect_identical(result$status, "converged", label = label)
      expect_lt(result$value / size - 3, kind$least + 1e-6, label = label)
    }
  }
})

test_that("verify = FALSE keeps the first-order test, and costs less", {
  fn <- function(p) -sum(dgamma(precip, p[1], p[2], log = TRUE))
  gr <- function(p) {
    70 * c(
      digamma(p[1]) - log(p[2]) - mean(log(precip)), mean(precip) - p[1] / p[2]
    )
  }
  runs <- lapply(c(TRUE, FALSE), function(verify) {
    minimize(c(1, 1), fn, gr, lower = 1e-6, control = list(verify = verify))
  })
  expect_lt(runs[[2]]$counts[[1]], runs[[1]]$counts[[1]])
  expect_equal(runs[[2]]$par, runs[[1]]$par, tolerance = 1e-5)
  clip <- function(x, step) pmax(x, 1e-6)
  expect_lte(documented_residual(runs[[2]], gr, clip), 1e-6)
  saddle <- function(x) (x[1]^2 - 1)^2 + x[2]^2
  expect_equal(
    minimize(c(0, 1), saddle, control = list(verify = FALSE))$value, 1
  )
  expect_pqn_warning(
    fit_nnls(diag(2), 1:2, control = list(verify = FALSE)), "`verify`"
  )
})

test_that("a start that is projected onto a bound is moved off it", {
  entropy <- function(p) sum(p * log(p))
  die <- in_all(in_simplex(), in_hyperplane(1:6, 5.5))
  result <- minimize(rep(1 / 6, 6), entropy, constraint = die)
  mean_at <- function(b) weighted.mean(1:6, exp(b * 1:6)) - 5.5
  tilt <- uniroot(mean_at, c(0, 3), tol = 1e-12)$root
  expect_equal(result$par, prop.table(exp(tilt * 1:6)), tolerance = 1e-5)
  expect_pqn_error(
    minimize(c(-1, 1), entropy, lower = 0, upper = 0:1),
    "feasible point nearest the start"
  )
})

test_that("a covariance matrix stays symmetric, and gets standard errors", {
  s <- cov(cars) * 49 / 50
  fn <- function(sigma) {
    stopifnot(identical(sigma, t(sigma)))
    if (rcond(sigma) < 1e-12) {
      Inf
    } else {
      25 * (log(det(sigma)) + sum(solve(sigma) * s))
    }
  }
  result <- minimize(
    diag(c(10, 500)), fn, constraint = in_psd(), control = list(hessian = TRUE)
  )
  expect_equal(result$par, unname(s), tolerance = 1e-5)
  expect_equal(
    unname(diag(vcov(result))), c(s^2 + outer(diag(s), diag(s))) / 50,
    tolerance = 1e-3
  )
  expect_identical(result$df, 3L)
  edge <- minimize(diag(2), function(m) sum((m - diag(c(1, -1)))^2),
    constraint = in_psd(), control = list(hessian = TRUE)
  )
  expect_pqn_error(vcov(edge), "no standard errors")
})

test_that("auto opens with SPG where the prox is the costly part", {
  set.seed(1)
  truth <- tcrossprod(matrix(rnorm(50), 25))
  seen <- runif(625) < 0.6
  runs <- lapply(c("auto", "spg", "pqn"), function(method) {
    minimize(0 * truth, function(x) sum((x - truth)[seen]^2) / 2,
      function(x) (x - truth) * seen,
      penalty = pen_nuclear(0.5), method = method
    )
  })
  proxes <- vapply(runs, function(run) run$counts[["prox"]], 0)
  expect_true("spg" %in% runs[[1]]$solver)
  expect_lt(proxes[1], proxes[3] / 2)
  expect_equal(runs[[1]]$value, runs[[2]]$value, tolerance = 1e-8)
})

test_that("a long chain of volatilities converges", {
  skip_on_cran()
  skip_if_not_installed("huge")
  data("stockdata", package = "huge", envir = environment())
  y <- c(diff(log(stockdata$data)))[1:1e5]
  squares <- (100 * y * (abs(y) <= 0.3))^2
  fn <- function(h) {
    pull <- squares * exp(-h)
    steps <- diff(h)
    list(
      value = sum(h + pull) / 2 + 25 * sum(steps^2),
      gradient = (1 - pull) / 2 - 50 * diff(c(0, steps, 0))
    )
  }
  result <- minimize(
    numeric(1e5), fn, lower = 0, control = list(max_eval = 600)
  )
  expect_true(result$converged)
})

test_that("an error in the objective does not lose the best point", {
  withr::local_options(pqnewton.best = NULL)
  calls <- 0
  failing <- function(f) {
    calls <<- 0
    function(x) if ((calls <<- calls + 1) > 15) stop("no licence") else f(x)
  }
  start <- c(a = -1.2, b = 1)
  for (wrap in list(
    function() failing(rosenbrock),
    function() {
      loss_residuals(failing(function(x) c(10 * (x[2] - x[1]^2), 1 - x[1])))
    }
  )) {
    options(pqnewton.best = NULL)
    expect_message(
      expect_error(minimize(start, wrap()), "no licence"), "pqnewton.best"
    )
    expect_named(getOption("pqnewton.best"), c("a", "b"))
    expect_lt(rosenbrock(getOption("pqnewton.best")), rosenbrock(start))
  }
})

test_that("the settings of optim() are refused with our equivalents", {
  expect_pqn_error(
    minimize(1:2, rosenbrock, hessian = TRUE), "list\\(hessian = TRUE\\)"
  )
  expect_pqn_error(minimize(1:2, rosenbrock, maxit = 5), "max_iter")
  expect_pqn_error(
    minimize(1:2, rosenbrock, control = list(fnscale = -1)),
    "minus the objective"
  )
  expect_pqn_error(pqn_control(reltol = 1), "list\\(tol = ")
})

test_that("logLik() counts the free parameters, and leaves out a penalty", {
  x <- cbind(1, mtcars$wt, mtcars$drat)
  fn <- function(b) -sum(dbinom(mtcars$am, 1, plogis(x %*% b), log = TRUE))
  model <- glm(mtcars$am ~ x - 1, binomial)
  result <- minimize(numeric(3), fn)
  expect_equal(AIC(result), AIC(model), tolerance = 1e-8)
  expect_equal(BIC(logLik(result, nobs = 32)), BIC(model), tolerance = 1e-8)
  sparse <- minimize(numeric(3), fn, penalty = pen_l1(c(0, 1, 100)))
  expect_equal(
    logLik(sparse), structure(-fn(sparse$par), df = 2, class = "logLik")
  )
  shares <- function(set) {
    minimize(1:3 / 6, function(p) -sum(3:5 * log(p)), constraint = set)
  }
  expect_equal(attr(logLik(shares(in_simplex())), "df"), 2)
  expect_identical(AIC(shares(in_custom(sorted_simplex))), NA_real_)
  expect_pqn_warning(
    logLik(quietly(numeric(3), fn, control = list(max_iter = 1))), "no maximum"
  )
  result$df <- NULL
  expect_pqn_error(logLik(result), "run minimize\\(\\) again")
  expect_pqn_error(AIC(minimize(1, loss_residuals(sin))), "use fit_nls")
  expect_pqn_error(BIC(sparse), "nobs = n")
})

test_that("a start of zeros is no minimum of a product", {
  for (n in 2:5) {
    for (sign in c(-1, 1)) {
      fn <- function(p) (sign * prod(p) - 1)^2
      gr <- function(p) {
        2 * sign * (sign * prod(p) - 1) * sapply(1:n, function(i) prod(p[-i]))
      }
      expect_lt(minimize(numeric(n), fn)$value, 1e-10)
      expect_lt(minimize(numeric(n), fn, gr)$value, 1e-10)
    }
  }
})

test_that("an early error leaves the start, and not an earlier run's point", {
  withr::local_options(pqnewton.best = c(z = 9))
  expect_error(minimize(c(a = 1, b = 2), function(p) stop("early")), "early")
  expect_identical(getOption("pqnewton.best"), c(a = 1, b = 2))
})
