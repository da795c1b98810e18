# Each case is the arguments of minimize(), and the same prox in plain R.
operator_cases <- function(n) {
  groups <- rep_len(1:4, n)
  soft <- function(x, by) sign(x) * pmax(abs(x) - by, 0)
  norms <- function(x) sqrt(ave(x^2, groups, FUN = sum))
  case <- function(prox, ...) list(prox = prox, args = list(...))
  list(
    none = case(function(x, t) x),
    box = case(function(x, t) pmin(pmax(x, -0.1), 0.3),
      lower = -0.1, upper = 0.3
    ),
    l1 = case(function(x, t) soft(x, t), penalty = pen_l1(1)),
    l1_box = case(function(x, t) pmin(pmax(soft(x, t), -0.2), 0.1),
      penalty = pen_l1(1), lower = -0.2, upper = 0.1
    ),
    simplex = case(function(x, t) sorted_simplex(x), constraint = in_simplex()),
    ball = case(function(x, t) x * min(1, 0.5 / sqrt(sum(x^2))),
      constraint = in_ball(0.5)
    ),
    group = case(function(x, t) x * pmax(0, 1 - 3 * t / norms(x)),
      penalty = pen_group(groups, 3)
    ),
    custom = case(function(x, t) pmax(x, 0),
      constraint = in_custom(function(x) pmax(x, 0))
    )
  )
}

expect_methods_agree <- function(problem, n, control = list()) {
  control <- c(control, tol = 1e-8, max_iter = 5000)
  cases <- operator_cases(n)
  for (name in names(cases)) {
    separable <- name %in% c("none", "box", "l1", "l1_box")
    methods <- setdiff(solver_methods, if (!separable) "two_metric")
    results <- lapply(methods, function(method) {
      do.call(minimize, c(list(rep(0.3, n), problem$fn, problem$gr,
        hess = problem$hess, method = method, control = control
      ), cases[[name]]$args))
    })
    residuals <- vapply(results, documented_residual, 0,
      gradient = problem$gr, prox = cases[[name]]$prox
    )
    pars <- vapply(results, coef, numeric(n))
    expect_true(all(vapply(results, `[[`, NA, "converged")), label = name)
    expect_lte(max(residuals), 1.001e-8, label = name)
    expect_lt(max(abs(pars - pars[, 1])), 1e-6, label = name)
  }
}

test_that("all methods reach the same certified optimum, on every path", {
  set.seed(1)
  on_each_kernel_path(function() {
    for (n in c(5, 19)) {
      expect_methods_agree(random_quadratic(n), n)
      expect_methods_agree(random_convex(n), n)
    }
  })
})

test_that("every line search and memory reaches it too", {
  set.seed(2)
  settings <- list(
    list(line_search = "arc"), list(line_search = "direction"),
    list(memory = Inf), list(memory = 1), list(inner_iter = 2)
  )
  for (control in settings) {
    expect_methods_agree(random_convex(12), 12, control)
  }
})

test_that("PQN on a simplex agrees with quadprog", {
  skip_if_not_installed("quadprog")
  set.seed(3)
  for (n in c(3, 20, 100)) {
    problem <- random_quadratic(n, 1e3)
    exact <- quadprog::solve.QP(
      problem$a, problem$b, cbind(1, diag(n)), c(1, numeric(n)), 1
    )
    result <- minimize(numeric(n), problem$fn, problem$gr,
      constraint = in_simplex(), method = "pqn"
    )
    expect_equal(result$value, exact$value, tolerance = 1e-9)
    expect_lt(max(abs(result$par - exact$solution)), 1e-6)
    expect_identical(result$par == 0, exact$solution < 1e-12)
  }
})

test_that("a large problem gives the same answer on one thread and two", {
  set.seed(4)
  n <- 70001
  weight <- runif(n, 1, 20)
  centre <- rnorm(n)
  for (method in c("two_metric", "pqn")) {
    pars <- lapply(1:2, function(threads) {
      coef(minimize(numeric(n), function(x) {
        gradient <- weight * (x - centre)
        list(value = sum(gradient * (x - centre)) / 2, gradient = gradient)
      }, lower = -1, method = method, control = list(threads = threads)))
    })
    expect_identical(pars[[1]], pars[[2]])
    expect_lt(max(abs(pars[[1]] - pmax(centre, -1))), 1e-5)
  }
})

test_that("Newton's last steps converge superlinearly", {
  set.seed(5)
  problem <- random_convex(15)
  forms <- list(
    problem$hess,
    function(x) Matrix::Matrix(problem$hess(x), sparse = TRUE),
    function(x) function(v) problem$hess(x) %*% v
  )
  for (hess in forms) {
    for (set in list(in_box(-0.3, 2), in_ball(1))) {
      iterates <- list()
      result <- minimize(rep(1, 15), problem$fn, problem$gr,
        hess = hess, constraint = set, control = list(
          tol = 1e-13,
          callback = function(state) iterates <<- c(iterates, list(state$par))
        )
      )
      errors <- vapply(iterates, function(x) max(abs(x - result$par)), 0)
      k <- max(which(errors > 1e-6))
      expect_identical(result$method, "newton")
      expect_lt(errors[k + 1], errors[k]^1.5)
    }
  }
})

test_that("Newton's method is damped where the Hessian is indefinite", {
  fn <- function(x) sum((x^2 - 1)^2)
  gr <- function(x) 4 * x * (x^2 - 1)
  dense <- function(x) diag(12 * x^2 - 4)
  for (hess in list(dense, function(x) function(v) dense(x) %*% v)) {
    for (set in list(NULL, in_ball(5))) {
      result <- minimize(c(0.1, -0.2), fn, gr, hess = hess, constraint = set)
      expect_equal(result$par, c(1, -1), tolerance = 1e-6)
    }
  }
})

test_that("the gradient may come in any documented form, or not at all", {
  forms <- list(
    function(x) list(value = rosenbrock(x), gradient = rosenbrock_gradient(x)),
    function(x) structure(rosenbrock(x), gradient = rosenbrock_gradient(x)),
    rosenbrock
  )
  for (fn in forms) {
    result <- minimize(c(-1.2, 1), fn)
    expect_true(result$converged)
    expect_equal(result$par, c(1, 1), tolerance = 1e-6)
  }
})

test_that("names, dimensions and further arguments reach every callback", {
  target <- matrix(1:6 / 2, 2, dimnames = list(c("a", "b"), NULL))
  shapes <- list()
  note <- function(x) shapes <<- c(shapes, list(attributes(x)))
  result <- minimize(target * 0,
    function(x, to) {
      note(x)
      sum((x - to)^2)
    },
    function(x, to) 2 * (x - to),
    to = target, upper = 2,
    hess = function(x, to) {
      function(v) {
        note(v)
        2 * v
      }
    },
    control = list(callback = function(state) note(state$gradient))
  )
  expect_equal(result$par, pmin(target, 2))
  expect_identical(unique(shapes), list(attributes(target)))
  expect_identical(attributes(result$gradient), attributes(target))
})

test_that("counts are the calls that were made", {
  for (gr in list(rosenbrock_gradient, NULL)) {
    calls <- 0
    result <- minimize(c(-1.2, 1), function(x) {
      calls <<- calls + 1
      rosenbrock(x)
    }, gr)
    expect_identical(result$counts[["function"]], calls)
    expect_equal(result$history$iteration, 0:result$iterations)
  }
})

test_that("limits give the best feasible point and a warning", {
  limits <- list(max_iter = 7, max_eval = 12, max_time = 0)
  for (method in solver_methods) {
    for (limit in names(limits)) {
      expect_pqn_warning(
        result <- minimize(c(-1.2, 1), rosenbrock, rosenbrock_gradient,
          hess = rosenbrock_hessian, upper = 0.9, method = method,
          control = limits[limit]
        ),
        limit
      )
      expect_identical(result$status, limit)
      expect_false(result$converged)
      expect_identical(rosenbrock(result$par), min(result$history$value))
      expect_identical(result$gradient, rosenbrock_gradient(result$par))
      expect_true(all(result$par <= 0.9))
      if (limit == "max_eval") expect_lte(result$counts[["function"]], 12)
    }
  }
})

test_that("the trace prints and the callback can stop the run", {
  control <- list(trace = TRUE, callback = function(state) state$iteration < 2)
  expect_output(
    expect_pqn_warning(
      result <- minimize(c(-1.2, 1), rosenbrock, control = control), "callback"
    ),
    "iteration evaluations"
  )
  expect_identical(result$status, "stopped")
  expect_equal(result$iterations, 2)
})

test_that("auto picks the method that suits the problem", {
  chosen <- function(...) minimize(1:2, function(x) sum(x^2), ...)$method
  expect_identical(chosen(lower = 1, penalty = pen_l1(1)), "two_metric")
  expect_identical(chosen(constraint = in_simplex()), "pqn")
  expect_identical(chosen(hess = function(x) diag(2, 2)), "newton")
})

test_that("auto copes with a few parameters in very different units", {
  x <- cbind(1, state.x77[, -4])
  loss <- loss_squares(x, state.x77[, 4])
  for (control in list(pqn_control(), pqn_control(tol = 1e-7), list())) {
    expect_equal(coef(minimize(numeric(8), loss, control = control)),
      unname(qr.solve(x, state.x77[, 4])),
      tolerance = 1e-6
    )
  }
  history <- function(...) {
    control <- pqn_control(memory = 10, max_iter = 30)
    suppressWarnings(minimize(numeric(8), loss, ..., control = control))$history
  }
  expect_identical(history()$value, history(method = "two_metric")$value)
})

test_that("bad arguments are named", {
  f <- function(x) sum(x^2)
  expect_pqn_error(minimize(fn = f), "`par` is missing")
  expect_pqn_error(minimize(numeric(), f), "`par` is empty")
  expect_pqn_error(minimize(c(1, NA), f), "`par`.*element 2")
  expect_pqn_error(minimize(1, "f"), "`fn` must be a function")
  expect_pqn_error(minimize(1:3, f, lower = 1:2), "`lower`.*length")
  expect_pqn_error(minimize(1, f, method = "bfgs"), "`method`")
  expect_pqn_error(minimize(1, f, method = "newton"), "needs `hess`")
  expect_pqn_error(
    minimize(1:2, f, constraint = in_ball(), method = "two_metric"), "pqn"
  )
  expect_pqn_error(minimize(1, f, lowr = 0), "Did you mean `lower`")
  expect_pqn_error(minimize(1, function(x, ...) x^2, lowr = 0), "`lowr`")
  expect_pqn_error(minimize(1, f, control = list(maxit = 1)), "`maxit`")
  expect_pqn_error(minimize(1, f, control = list(tol = -1)), "`tol`")
  expect_pqn_error(minimize(1:2, f, hess = function(x) diag(3)), "3 x 3")
  expect_pqn_error(minimize(1:2, f, hess = function(x) cbind(1:2, 1)), "symm")
  expect_pqn_error(
    minimize(numeric(1e5), f, control = list(memory = Inf)), "149 GiB"
  )
})
