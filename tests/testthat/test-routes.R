# Each optional route is forced and barred. Both fits must be certified, and
# must agree. Those of a field's likelihoods are in test-mrf-routes.R.

test_that("the lasso's routes lead to one path", {
  d <- linear_problem(150, 30, density = 0.06)
  sparse <- Matrix::Matrix(d$x, sparse = TRUE)
  check <- function(route, x, y = d$y, ...) {
    fits <- both_ways(route, fit_lasso(x, y, c(0.1, 0.09, 0.08, 0.002),
      select = "bic", ...
    ))
    for (fit in fits) expect_lasso_solved(fit, x, y)
    expect_equal(fits$with$objective, fits$without$objective, tolerance = 1e-8)
  }
  routes <- c("dense_hessian", "path_extrapolation", "continuation")
  for (route in c(routes, "sparse_copy")) {
    check(route, d$x)
    check(route, d$x, d$class, family = "binomial")
  }
  check("all_columns", sparse)
  with_routes(c(dense_hessian = FALSE), check("sparse_hessian", sparse))
  with_routes(c(all_columns = TRUE), check("covariance_updates", d$x))
})

test_that("the routes of least squares lead to one solution", {
  set.seed(1)
  check <- function(route, x) {
    y <- drop(x %*% runif(ncol(x), -0.5, 1)) + rnorm(nrow(x))
    fits <- both_ways(route, fit_nnls(x, y))
    for (fit in fits) expect_lt(nnls_optimality(x, y, coef(fit)), 1e-10)
    expect_equal(deviance(fits$with), deviance(fits$without))
  }
  on_each_kernel_path(function() {
    tall <- nnls_designs$uniform(300, 140)
    for (route in c("projected_newton", "projected_cg", "gram")) {
      check(route, tall)
    }
    check("partial_pricing", nnls_designs$uniform(30, 200))
  })
})

test_that("the Gaussian routes lead to one precision matrix", {
  check <- function(route, s, lambda) {
    fits <- both_ways(route, fit_ggm(cov = s, lambda = lambda))
    for (fit in fits) expect_ggm_optimal(fit, s)
    k <- lapply(fits, dense_precision)
    expect_equal(k$with, k$without, tolerance = 1e-3)
  }
  dense <- cor(ggm_sample(100, 40))
  check("dual_newton", dense, 0.05)
  check("batched_sweeps", dense, 0.2)
  check("over_relaxation", dense, 0.2)
})

test_that("a path's scores do not depend on how they are computed", {
  x <- with_holes(ggm_sample(100, 12), 0.1)
  for (route in c("vector_scores", "incomplete_logdet")) {
    fits <- with_routes(c(dual_newton = FALSE), {
      both_ways(route, fit_ggm(x, n_lambda = 10))
    })
    expect_equal(fits$with$selection, fits$without$selection)
  }
})

test_that("the routes of a support vector machine close one gap", {
  d <- linear_problem(80, 120)
  y <- 2 * d$class - 1
  check <- function(route) {
    fits <- both_ways(route, fit_svm(d$x, y, cost = 10))
    for (fit in fits) expect_svm_solved(fit, d$x, y, 10)
    expect_equal(fits$with$objective, fits$without$objective, tolerance = 1e-6)
  }
  check("coordinate_ascent")
  with_routes(c(coordinate_ascent = FALSE), check("conjugate_gradients"))
  with_routes(
    c(coordinate_ascent = FALSE, conjugate_gradients = FALSE), check("woodbury")
  )
})

test_that("a field is the same by Newton's method and by PQN", {
  x <- mrf_chain(300, c(2, 3, 2, 2, 3), 0.8)
  fits <- with_routes(c(pqn = FALSE), {
    both_ways("proximal_newton", fit_mrf(x, 0.01, likelihood = "pseudo"))
  })
  for (fit in fits) expect_mrf_optimal(fit, x)
  expect_true("pqn" %in% fits$without$solver)
  expect_equal(fits$with$objective, fits$without$objective, tolerance = 1e-8)
})

test_that("a slow field is the same with and without full BFGS", {
  x <- mrf_chain(60, rep(3, 6), 0.9)
  fits <- both_ways("full_bfgs", fit_mrf(x, 1e-4,
    method = "pqn", control = list(max_iter = 1e5)
  ))
  for (fit in fits) expect_mrf_optimal(fit, x)
  expect_equal(fits$with$objective, fits$without$objective, tolerance = 1e-5)
})

# A small call of each model, on each of its main algorithms.
regression <- linear_problem(200, 150)
tokens <- withr::with_seed(1, crf_simulate(rep(6, 20)))
items <- ggm_sample(60, 12)
watched <- list(
  dual_newton = function(...) fit_ggm(items, n_lambda = 12, ...),
  column_sweeps = function(...) fit_ggm(items, 0.2, ...),
  sparse_sweeps = function(...) {
    with_routes(c(unformed = TRUE), fit_ggm(gaussian_chain(50, 80), 0.5, ...))
  },
  group_sweeps = function(...) fit_ggm(items, 0.2, groups = rep(1:4, 3), ...),
  proximal_newton = function(...) {
    fit_lasso(regression$x, regression$class, 0.01, family = "binomial", ...)
  },
  projected_newton = function(...) fit_nnls(regression$x, regression$y, ...),
  projected_cg = function(...) {
    fit_nnls(regression$x, regression$y, total = 1, ...)
  },
  active_set = function(...) fit_nnls(items[, -1], items[, 1], ...),
  exact_likelihood = function(...) fit_mrf(items[, 1:6] > 0, 0.02, ...),
  pseudo_likelihood = function(...) fit_mixed(items, 0.1, ...),
  two_metric = function(...) {
    fit_crf(tokens$x, tokens$y, tokens$sequence, lambda = 0.5, ...)
  },
  proximal_point = function(...) fit_svm(items, items[, 1] > 0, ...),
  dynamic_programming = function(...) fit_tv(items[, 1], 1, ...),
  minimum_cuts = function(...) fit_tv(items, 1, ...)
)

test_that("a fit names its algorithms, and being watched changes nothing", {
  numbers <- function(fit) unclass(fit)[!names(fit) %in% c("call", "settings")]
  for (route in names(watched)) {
    plain <- watched[[route]]()
    expect_true(route %in% plain$solver, label = route)
    calls <- 0
    count <- function(state) invisible(calls <<- calls + 1)
    called <- watched[[route]](control = list(callback = count))
    expect_gt(calls, 0)
    expect_identical(numbers(called), numbers(plain), label = route)
    capture.output(traced <- watched[[route]](control = list(trace = TRUE)))
    expect_identical(numbers(traced), numbers(plain), label = route)
  }
})
