quasi_newton <- c("two_metric", "pqn")

test_that("a non-finite value makes the search step back", {
  fn <- function(x) x - 0.01 * log(x)
  for (method in setdiff(solver_methods, "newton")) {
    for (gr in list(function(x) 1 - 0.01 / x, NULL)) {
      result <- minimize(5, fn, gr, lower = 0, method = method)
      expect_true(result$converged)
      expect_equal(result$par, 0.01, tolerance = 1e-5)
    }
  }
  undefined <- function(x) if (x <= 0) NA else fn(x)
  expect_equal(minimize(5, undefined)$par, 0.01, tolerance = 1e-5)
})

test_that("an infinite slope at a bound makes it step back too", {
  cost <- c(0, 2, 8)
  fn <- function(p) sum(cost * p, (p * log(p))[p > 0])
  result <- minimize(rep(1 / 3, 3), fn, function(p) cost + log(p) + 1,
    constraint = in_simplex()
  )
  expect_equal(result$par, prop.table(exp(-cost)), tolerance = 1e-6)
})

test_that("a bad start or a malformed return says which", {
  f <- function(x) sum(x^2)
  expect_pqn_error(minimize(1, function(x) NaN), "objective is NA or NaN")
  expect_pqn_error(minimize(1, function(x) Inf), "objective is Inf")
  expect_pqn_error(minimize(1:2, f, function(x) c(1, NaN)), "coordinate 2")
  expect_pqn_error(minimize(1:2, f, function(x) 1), "gradient of length 1")
  expect_pqn_error(minimize(1:2, function(x) x), "value of length 2")
  expect_pqn_error(minimize(1, function(x) "1"), "type character")
  expect_pqn_error(minimize(1, function(x) list(f = 1)), "named `value`")
  expect_pqn_error(minimize(1, f, lower = 2, upper = 1), "No number lies")
  expect_pqn_error(
    minimize(1:2, f, lower = 2, constraint = in_simplex()), "no point in common"
  )
})

test_that("the objective's scale and offset do not matter", {
  for (method in quasi_newton) {
    for (change in list(c(1e-10, 0), c(1e10, 0), c(1, 1e9), c(1e-80, 0))) {
      fn <- function(x) change[1] * rosenbrock(x) + change[2]
      gr <- function(x) change[1] * rosenbrock_gradient(x)
      exact <- minimize(c(-1.2, 1), fn, gr, method = method)
      expect_true(exact$converged)
      expect_equal(exact$par, c(1, 1), tolerance = 1e-6)
      # The offset leaves the value seven decimals.
      rough <- minimize(c(-1.2, 1), fn, method = method)
      expect_true(rough$converged)
      expect_lt(rosenbrock(rough$par), if (change[2] == 0) 1e-11 else 1e-7)
    }
  }
})

test_that("an offset that hides every slope is not taken for convergence", {
  expect_pqn_warning(
    minimize(c(-1.2, 1), function(x) rosenbrock(x) + 1e20), "did not converge"
  )
})

test_that("the parameters' units do not matter", {
  for (method in quasi_newton) {
    for (unit in list(1e-8, 1e8, c(1e-2, 1e2))) {
      fn <- function(x) rosenbrock(x / unit)
      for (gr in list(function(x) rosenbrock_gradient(x / unit) / unit, NULL)) {
        result <- minimize(c(-1.2, 1) * unit, fn, gr, method = method)
        expect_true(result$converged)
        expect_equal(result$par / unit, c(1, 1), tolerance = 1e-5)
      }
    }
  }
})

test_that("units too far apart to solve are not taken for convergence", {
  for (unit in list(c(1e-3, 1e3), c(1e5, 1e-4), c(1, 1e7))) {
    fn <- function(x) rosenbrock(x / unit)
    for (gr in list(function(x) rosenbrock_gradient(x / unit) / unit, NULL)) {
      for (method in quasi_newton) {
        result <- suppressWarnings(
          minimize(c(-1.2, 1) * unit, fn, gr, method = method)
        )
        expect_lte(result$converged * max(abs(result$par / unit - 1)), 1e-4)
      }
    }
  }
})

test_that("an optimum on a bound, with no slope, needs no gradient", {
  beale <- function(x) sum((c(1.5, 2.25, 2.625) - x[1] * (1 - x[2]^(1:3)))^2)
  result <- minimize(c(1, 1), beale, lower = c(0.6, 0.5))
  expect_true(result$converged)
  expect_equal(result$par, c(3, 0.5), tolerance = 1e-6)
})

test_that("unscaled regressions are solved, or not claimed to be", {
  x <- cbind(1, state.x77[, -4])
  loss <- loss_squares(x, state.x77[, 4])
  cases <- list(
    list(penalty = pen_group(rep(1:4, each = 2), 0.01)),
    list(penalty = pen_tv(0.1)),
    list(constraint = in_hyperplane(rep(1, 8), 1))
  )
  for (case in cases) {
    best <- suppressWarnings(minimize_split(numeric(8), loss, case[[1]]))$value
    for (method in c("auto", "newton", "spg", "fista")) {
      result <- suppressWarnings(
        do.call(minimize, c(list(numeric(8), loss, method = method), case))
      )
      reached <- result$value <= best * (1 + 1e-6)
      excused <- !result$converged && method != "auto"
      expect_true(reached || excused)
    }
  }
})

test_that("a rate near zero needs no gradient", {
  fn <- function(p) -sum(dgamma(state.area, p[1], p[2], log = TRUE))
  shape <- uniroot(function(k) {
    log(k) - digamma(k) - log(mean(state.area)) + mean(log(state.area))
  }, c(0.1, 10), tol = 1e-12)$root
  result <- minimize(c(1, 1), fn, lower = 0)
  expect_true(result$converged)
  expect_equal(result$par * c(1, mean(state.area)), c(shape, shape),
    tolerance = 1e-5
  )
})

test_that("a stiff coordinate does not hide a slack one", {
  weight <- c(1e8, 1e-2)
  fn <- function(x) sum(weight * (x - 0:1)^2)
  gr <- function(x) 2 * weight * (x - 0:1)
  for (method in setdiff(solver_methods, "newton")) {
    result <- suppressWarnings(minimize(c(0.7, 0), fn, gr, method = method))
    expect_identical(result$converged, abs(result$par[2] - 1) < 1e-5)
  }
})

test_that("an optimal start converges at once", {
  set.seed(1)
  problem <- random_quadratic(6)
  on_simplex <- minimize(numeric(6), problem$fn, problem$gr,
    constraint = in_simplex(), control = list(tol = 1e-14)
  )
  for (method in setdiff(solver_methods, "newton")) {
    results <- list(
      minimize(c(1, 1), rosenbrock, rosenbrock_gradient, method = method),
      minimize(c(1, 1), rosenbrock, method = method),
      minimize(0, function(x) x, lower = 0, method = method),
      minimize(solve(problem$a, problem$b), problem$fn, problem$gr,
        method = method
      ),
      minimize(on_simplex$par, problem$fn, problem$gr,
        constraint = in_simplex(), method = sub("two_metric", "pqn", method)
      )
    )
    expect_true(all(vapply(results, `[[`, NA, "converged")))
    expect_lte(max(vapply(results, `[[`, 0, "iterations")), 1)
  }
})

test_that("equal bounds fix a coordinate, with no gradient", {
  result <- minimize(c(0, 0), rosenbrock,
    lower = c(0.5, -Inf), upper = c(0.5, Inf)
  )
  expect_identical(result$par[1], 0.5)
  expect_equal(result$par[2], 0.25, tolerance = 1e-7)
})

test_that("the objective is never called outside the bounds", {
  set.seed(2)
  for (method in setdiff(solver_methods, "newton")) {
    for (search in c("arc", "direction")) {
      problem <- random_quadratic(8)
      lower <- -runif(8) / 3
      upper <- lower + c(1e-7, 1e-16, runif(6))
      outside <- 0
      fn <- function(x) {
        outside <<- outside + any(x < lower | x > upper)
        problem$fn(x)
      }
      result <- minimize(rep(5, 8), fn,
        lower = lower, upper = upper, method = method,
        control = list(line_search = search)
      )
      moved <- pmin(pmax(result$par - problem$gr(result$par), lower), upper)
      expect_identical(outside, 0)
      expect_lt(max(abs(moved - result$par)), 1e-4)
    }
  }
})

test_that("a narrow normal likelihood needs no gradient", {
  set.seed(3)
  for (sd in rep(c(0.01, 1e-4), each = 15)) {
    x <- rnorm(100, runif(1, -5, 5), sd)
    fn <- function(p) -sum(dnorm(x, p[1], p[2], log = TRUE))
    result <- minimize(c(0, 1), fn, lower = c(-Inf, 0))
    estimates <- c(mean(x), sqrt(mean((x - mean(x))^2)))
    expect_true(result$converged)
    expect_lt(max(abs(result$par - estimates)) / sd, 1e-4)
  }
})

test_that("the solver may be called inside its own objective", {
  inner <- function(a) minimize(0, function(x) (x - a)^2 + (x - 3)^2)$value
  expect_equal(minimize(0, function(a) inner(a) + (a - 1)^2)$par, 5 / 3,
    tolerance = 1e-6
  )
})

test_that("an objective may keep its argument", {
  kept <- list()
  values <- numeric()
  minimize(c(-1.2, 1), function(x) {
    kept[[length(kept) + 1L]] <<- x
    values[length(kept)] <<- rosenbrock(x)
  })
  expect_identical(vapply(kept, rosenbrock, 0), values)
})

test_that("the user's conditions arrive unchanged, and leave nothing behind", {
  mine <- errorCondition("mine", class = "my_error")
  fails <- function(x) if (x[1] > 0) stop(mine) else rosenbrock_gradient(x)
  before <- minimize(c(-1.2, 1), rosenbrock)$par
  expect_identical(
    tryCatch(minimize(c(-1.2, 1), rosenbrock, fails), error = identity), mine
  )
  expect_identical(minimize(c(-1.2, 1), rosenbrock)$par, before)
})

test_that("a time limit interrupts a compiled loss", {
  set.seed(4)
  x <- t(matrix(rnorm(6e5), 600) * 10^seq(0, 6, length.out = 600))
  expect_interruptible(minimize(numeric(600), loss_squares(x, rnorm(1000)),
    method = "gradient", control = list(max_iter = Inf)
  ))
})

test_that("an unbounded objective is reported", {
  objectives <- list(
    function(x) x[1] + x[2]^2, function(x) -sum(x^2), function(x) -sum(exp(x))
  )
  for (method in setdiff(solver_methods, "newton")) {
    for (fn in c(if (method %in% quasi_newton) objectives, sum)) {
      expect_pqn_warning(
        result <- minimize(1:2, fn, method = method), "unbounded below"
      )
      expect_identical(result$status, "unbounded")
    }
  }
})

test_that("a wrong gradient is reported, and check_gradient names it", {
  start <- c(a = -1.2, b = 1)
  mistakes <- list(
    function(x) -rosenbrock_gradient(x),
    function(x) rosenbrock_gradient(x) * c(1, -1),
    function(x) rosenbrock_gradient(x) + c(0, 5)
  )
  for (gr in mistakes) {
    for (method in quasi_newton) {
      expect_pqn_warning(
        result <- minimize(start, rosenbrock, gr, method = method), "gradient"
      )
      expect_identical(result$status, "bad_gradient")
    }
  }
  checked <- list(check_gradient = TRUE)
  expect_pqn_error(
    minimize(start, rosenbrock, mistakes[[3]], control = checked),
    "coordinate 2 \\(`b`\\): it is -83, but finite differences give -88"
  )
  for (par in list(start, c(1, 1), c(0, 0))) {
    right <- minimize(par, rosenbrock, rosenbrock_gradient,
      lower = c(-2, par[2]), upper = c(2, par[2]), control = checked
    )
    expect_true(right$converged)
  }
})
