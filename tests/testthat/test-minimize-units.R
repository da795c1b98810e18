# Raw units and collinear columns, with and without an operator.

poisson_problem <- function(x, y) {
  list(
    fn = function(b) -sum(dpois(y, exp(drop(x %*% b)), log = TRUE)),
    gr = function(b) drop(crossprod(x, exp(drop(x %*% b)) - y)),
    least = -c(logLik(glm(y ~ x - 1, poisson))), start = numeric(ncol(x))
  )
}

murders <- function(population = 1000) {
  x <- cbind(1, population * state.x77[, 1], state.x77[, 2:3])
  poisson_problem(x, round(10 * state.x77[, "Murder"]))
}

test_that("a set that does not bind changes little", {
  sets <- list(
    in_ball(100), in_ball(100, norm = 1), in_halfspace(rep(1, 4), 100),
    in_group_ball(c(1, 1, 2, 2), 100), in_each_ball(c(1, 1, 2, 2), 100),
    in_custom(function(x) x * min(1, 100 / sqrt(sum(x^2))))
  )
  for (problem in list(murders(), murders(2e4))) {
    for (gr in list(problem$gr, NULL)) {
      free <- minimize(problem$start, problem$fn, gr)
      expect_equal(free$value, problem$least, tolerance = 1e-9)
      for (set in sets) {
        result <- minimize(problem$start, problem$fn, gr, constraint = set)
        expect_true(result$converged)
        expect_equal(result$value, problem$least, tolerance = 1e-9)
        expect_lte(result$counts[[1]], 2 * free$counts[[1]])
      }
    }
  }
  expect_identical(round(murders()$least, 4), 386.9012)
})

test_that("the documented residual holds after a change of units", {
  problem <- murders()
  result <- minimize(problem$start, problem$fn, problem$gr,
    constraint = in_ball(2)
  )
  onto_ball <- function(x, t) x * min(1, 2 / sqrt(sum(x^2)))
  expect_true(result$converged)
  expect_lte(documented_residual(result, problem$gr, onto_ball), 1e-6)
  # The gradient points at the centre, in every coordinate.
  multiplier <- -problem$gr(result$par) / result$par
  expect_equal(multiplier[[1]], multiplier[[4]], tolerance = 1e-5)
})

test_that("a callback sees the user's units throughout", {
  problem <- murders()
  agree <- logical()
  minimize(problem$start, problem$fn, problem$gr,
    constraint = in_ball(2), control = list(callback = function(state) {
      agree <<- c(agree, problem$fn(state$par) == state$value &&
                    all(problem$gr(state$par) == state$gradient))
    })
  )
  expect_true(length(agree) > 5 && all(agree))
})

test_that("with a gradient, probes keep to the set", {
  set.seed(1)
  problem <- known_problem("poisson", 5, 1e8, 1, "simplex")
  total <- sum(problem$start)
  worst <- 0
  result <- minimize(problem$start, function(x) {
    worst <<- max(worst, abs(sum(x) / total - 1), -x)
    problem$fn(x)
  }, problem$gr, constraint = problem$args$constraint)
  expect_true(result$converged)
  expect_lt(worst, 1e-12)
})

test_that("nearly equal columns do not hide a gain", {
  for (n in c(20, 120)) {
    set.seed(1)
    x <- matrix(rnorm(400 * n), 400)
    x[, 2] <- x[, 1] + rnorm(400, sd = 1e-6)
    y <- rnorm(400)
    result <- minimize(numeric(n), loss_squares(x, y))
    least <- sum(qr.resid(qr(x, tol = 1e-12), y)^2) / 2
    expect_true(result$converged)
    expect_equal(result$value, least, tolerance = 1e-7)
  }
})

test_that("equal columns converge, and stay equal", {
  set.seed(2)
  x <- matrix(rnorm(200), 50)[, c(1, 1:4)]
  problem <- poisson_problem(x, rpois(50, 3))
  for (gr in list(problem$gr, NULL)) {
    result <- minimize(problem$start, problem$fn, gr)
    expect_true(result$converged)
    expect_equal(result$value, problem$least, tolerance = 1e-10)
    expect_equal(result$par[1], result$par[2], tolerance = 1e-4)
  }
})

test_that("many parameters in raw units are rescaled too", {
  set.seed(3)
  n <- 2000
  unit <- 10^runif(n, -4, 4)
  best <- runif(n) / unit
  fn <- function(x) sum(cosh(unit * (x - best)), diff(unit * (x - best))^2)
  gr <- function(x) {
    z <- unit * (x - best)
    unit * (sinh(z) - 2 * diff(c(0, diff(z), 0)))
  }
  # A start on the plane: neighbours in size trade places, by a little.
  ranked <- matrix(order(best), 2)
  start <- best
  start[ranked] <- best[ranked] + c(1, -1) %o% (0.5 / apply(ranked, 2, \(k) {
    max(unit[k])
  }))
  for (set in list(NULL, in_hyperplane(rep(1, n), sum(best)))) {
    result <- minimize(start, fn, gr, constraint = set)
    expect_true(result$converged)
    expect_equal(result$value, n, tolerance = 1e-9)
  }
})

test_that("only a known optimum is called converged", {
  skip_on_cran()
  methods <- c("pqn", "spg", "fista", "gradient")
  trials <- do.call(rbind, lapply(1:400, function(seed) {
    limit <- list(max_iter = if (seed <= 300) 1000 else 150)
    known_trial(seed, if (seed <= 300) "auto" else methods,
      sizes = c(4, 5, 8), control = limit
    )
  }))
  converged <- trials$status == "converged"
  expect_identical(trials$seed[converged & !trials$reached], integer())
  default <- trials$method == "auto"
  expect_lte(mean(!converged[default]), 0.02)
  expect_gt(mean(converged[!default]), 0.3)
})
