# Inputs on which other least squares solvers have failed, and the limits.

test_that("the cases that made SciPy's solver cycle or fail are solved", {
  for (case in c("20168_1", "20302", "21021_1", "21021_2")) {
    part <- function(name) read_case(sprintf("nnls_scipy%s_%s", case, name))
    on_each_kernel_path(function() {
      fit <- fit_nnls(part("A"), drop(part("b")))
      expect_true(fit$converged)
      expect_equal(coef(fit), drop(part("x")), tolerance = 1e-7)
    })
  }
  part <- function(name) read_case(paste0("bvls_scipy12709_", name))
  bounds <- part("bounds")
  fit <- fit_nnls(
    part("A"), drop(part("b")), lower = bounds[, 1L], upper = bounds[, 2L]
  )
  expect_identical(coef(fit)[-2L], c(54, 26))
  expect_equal(coef(fit)[2L], -43.89055, tolerance = 1e-7)
})

test_that("illc1033 has the known residual sum of squares", {
  entries <- utils::read.csv(data_file("benchmarks", "illc1033_A.csv"))
  y <- utils::read.csv(data_file("benchmarks", "illc1033_b.csv"))$b
  x <- Matrix::sparseMatrix(entries$i, entries$j, x = entries$x)
  for (given in list(x, as.matrix(x))) {
    fit <- fit_nnls(given, y)
    expect_equal(deviance(fit), 3762033.357, tolerance = 1e-9)
    expect_lt(nnls_optimality(x, y, coef(fit)), 1e-10)
  }
})

test_that("the solution scales with the data", {
  set.seed(1)
  scales <- list(
    c(1e-21, 1e-8), c(1e200, 1e180), c(1e-200, 1e-170), c(1, 1e-250)
  )
  for (p in c(10L, 150L)) {
    x <- nnls_designs$uniform(300, p)
    y <- drop(x %*% rnorm(p, 0.5))
    b <- coef(fit_nnls(x, y))
    simplex <- coef(fit_nnls(x, y, total = 2))
    for (by in scales) {
      ratio <- by[2L] / by[1L]
      expect_equal(
        coef(fit_nnls(x * by[1L], y * by[2L])) / ratio, b, tolerance = 1e-11
      )
      fit <- fit_nnls(x * by[1L], y * by[2L], total = 2 * ratio)
      expect_equal(coef(fit) / ratio, simplex, tolerance = 1e-11)
    }
    columns <- 10^seq(-100, 100, length.out = p)
    fit <- fit_nnls(sweep(x, 2L, columns, "*"), y)
    expect_equal(coef(fit) * columns, b, tolerance = 1e-11)
  }
  expect_pqn_error(fit_nnls(x * 1e-200, y * 1e200), "too large.*rescale")
  expect_pqn_error(fit_nnls(x * 1e308, y), "Column 1 of `x`.*rescale")
})

test_that("duplicated, zero and surplus columns give an optimal solution", {
  set.seed(2)
  x <- nnls_designs$gaussian(30, 6)
  y <- drop(x %*% c(1, 2, -1, 0, 3, -2)) + rnorm(30)
  fit <- fit_nnls(cbind(x, 0, x), y)
  expect_equal(fitted(fit), fitted(fit_nnls(x, y)))
  expect_identical(coef(fit)[7L], 0)
  expect_identical(coef(fit_nnls(0 * x, y)), numeric(6))
  # A zero column takes up whatever part of the total the others do not want.
  slack <- coef(fit_nnls(cbind(x, 0), y, total = 100))
  expect_equal(slack[1:6], coef(fit_nnls(x, y)))
  expect_equal(sum(slack), 100)
  wide <- nnls_designs$gaussian(30, 500)
  fit <- fit_nnls(wide, y)
  expect_lt(deviance(fit), 1e-25)
  expect_lte(sum(coef(fit) > 0), 30)
})

test_that("columns on the edge of underflow do no harm", {
  x <- exp(-(outer(1:5, c(2, 4, 23.5, 24.2, 24.3, 31.5, 32.2), "-"))^2)
  y <- drop(x[, 1:2] %*% c(1, 2)) - c(0, 0, 0, 0.1, 0.1)
  expected <- fitted(fit_nnls(x[, 1:2], y))
  expect_equal(fitted(fit_nnls(x, y)), expected)
  reduced <- fit_nnls(crossprod(x), crossprod(x, y), gram = TRUE)
  expect_equal(predict(reduced, x), expected)
})

test_that("nearly opposite columns are used when they improve the fit", {
  x <- cbind(c(1, 0, 0), c(-1, 1e-12, 0))
  expect_equal(coef(fit_nnls(x, c(1, 1e-6, 1e-6))), c(1e6 + 1, 1e6))
})

test_that("a total holds against the pull of the data", {
  set.seed(3)
  x <- nnls_designs$uniform(20, 5)
  y <- -rowSums(x)
  expect_identical(coef(fit_nnls(x, y)), numeric(5))
  b <- coef(fit_nnls(x, y, total = 1))
  expect_equal(sum(b), 1, tolerance = 1e-15)
  expect_lt(nnls_optimality(x, y, b, total = 1), 1e-14)
  expect_pqn_error(fit_nnls(x, y, total = -1), "`total` is -1.*from 0 to Inf")
  expect_pqn_error(fit_nnls(x, y, upper = 0.1, total = 1), "`total`.*0 to 0.5")
})

test_that("a limit gives the best feasible point so far, and a warning", {
  set.seed(4)
  for (p in c(60L, 400L)) {
    x <- nnls_designs$uniform(800, p)
    y <- drop(x %*% runif(p, -0.2, 1))
    limits <- list(max_iter = 2, max_eval = 2, max_time = 0)
    for (name in names(limits)) {
      expect_pqn_warning(
        fit <- fit_nnls(x, y, upper = 1, total = p / 3, control = limits[name]),
        name
      )
      expect_false(fit$converged)
      expect_identical(fit$status, name)
      expect_true(all(coef(fit) >= 0 & coef(fit) <= 1))
      expect_equal(sum(coef(fit)), p / 3)
      expect_equal(deviance(fit), nnls_rss(x, y, coef(fit)))
    }
    after <- function(k) {
      deviance(suppressWarnings(fit_nnls(x, y, control = list(max_iter = k))))
    }
    # Each iteration lowers the deviance, until that is the least.
    excess <- vapply(0:5, after, 0) / deviance(fit_nnls(x, y)) - 1
    expect_gt(excess[2], 1e-12)
    expect_true(all(diff(excess) < 0 | abs(excess[-6]) < 1e-12))
  }
  expect_pqn_warning(
    fit_nnls(x, cbind(y, 0, y), control = list(max_iter = 1)),
    "2 of 3 columns of `y`"
  )
})

test_that("a callback sees each iteration, and can stop the fit", {
  set.seed(5)
  for (p in c(30L, 200L)) {
    x <- nnls_designs$gaussian(400, p)
    y <- rnorm(400)
    seen <- list()
    keep <- function(state) seen[[length(seen) + 1L]] <<- state
    fit <- fit_nnls(x, y, control = list(callback = keep))
    expect_equal(vapply(seen, `[[`, 0, "iteration"), 0:fit$iterations)
    state <- seen[[3L]]
    expect_equal(state$value, nnls_rss(x, y, state$par) / 2)
    expect_equal(state$gradient, drop(crossprod(x, x %*% state$par - y)))
    expect_equal(coef(fit), coef(fit_nnls(x, y)))
    stop_early <- list(callback = function(state) state$iteration < 2)
    expect_pqn_warning(
      fit <- fit_nnls(x, cbind(y, y), control = stop_early), "2 of 2.*callback"
    )
    expect_identical(fit$status, c("stopped", "stopped"))
  }
  expect_output(fit_nnls(x, y, control = list(trace = TRUE)), "optimality")
})

test_that("long fits can be interrupted, and the next one works", {
  skip_on_cran()
  set.seed(6)
  x <- nnls_designs$gaussian(400, 800)
  y <- matrix(rnorm(400 * 2000), 400)
  for (threads in 1:2) {
    expect_interruptible(fit_nnls(x, y, control = list(threads = threads)))
  }
  wide <- Matrix::rsparsematrix(4000, 8000, nnz = 2e5)
  expect_interruptible(fit_nnls(wide, rnorm(4000)))
  expect_true(fit_nnls(x, y[, 1L])$converged)
})

test_that("a workspace beyond the limit is refused", {
  withr::local_options(pqnewton.max_bytes = 1e5)
  expect_pqn_error(fit_nnls(diag(200), 1:200), "needs about.*max_bytes")
})

test_that("a threaded fit is repeatable, keeps the seed, and can fork", {
  set.seed(7)
  x <- nnls_designs$uniform(100, 10)
  y <- matrix(rnorm(1e5, 1), 100)
  seed <- .Random.seed
  run <- function(...) coef(fit_nnls(x, y, control = list(threads = 2)))
  first <- run()
  expect_identical(run(), first)
  expect_identical(.Random.seed, seed)
  skip_on_os("windows")
  expect_identical(
    parallel::mclapply(1:2, run, mc.cores = 2L), list(first, first)
  )
})
