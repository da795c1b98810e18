length_of <- function(x) sqrt(sum(x^2))

# The duality gap of |y - b|^2 / 2 + lambda * |D b|, relative to its value.
trend_gap <- function(fit, y, d, lambda) {
  value <- sum((y - fit$par)^2) / 2 + lambda * sum(abs(d %*% fit$par))
  pull <- as.vector(Matrix::crossprod(d, pmin(pmax(fit$dual, -lambda), lambda)))
  testthat::expect_equal(fit$value, value)
  (value - sum(pull * y) + sum(pull^2) / 2) / value
}

test_that("every way to pose the lasso meets its optimality conditions", {
  withr::local_seed(1)
  for (size in list(c(30, 8), c(8, 30))) {
    x <- matrix(rnorm(prod(size)), size[1])
    y <- rnorm(size[1])
    start <- numeric(size[2])
    squares <- loss_squares(x, y)
    sparse <- Matrix::Matrix(x, sparse = TRUE)
    solve_by <- function(...) {
      minimize_split(start, ..., control = list(tol = 1e-10))
    }
    fits <- list(
      solve_by(squares, pen_l1(1)),
      solve_by(squares, pen_l1(1), method = "admm", relax = 1.6),
      solve_by(squares, pen_l1(1), relax = 2),
      solve_by(pen_l1(1), loss_squares(sparse, y)),
      solve_by(squares, pen_l1(0.25), A = 4 * diag(size[2])),
      solve_by(loss_squares(sparse, y), pen_l1(1), A = diag(size[2])),
      solve_by(pen_l1(1), loss_squares(diag(size[1]), y), A = x),
      solve_by(pen_l1(1), pen_elastic_net(1, 0), A = sparse, offset = y)
    )
    for (fit in fits) {
      b <- fit$par
      expect_true(fit$converged)
      expect_near(b, soft_threshold(b - crossprod(x, x %*% b - y), 1), 1e-8)
      expect_equal(fit$value, sum((x %*% b - y)^2) / 2 + sum(abs(b)))
    }
    expect_identical(fits[[1]]$par == 0, abs(fits[[5]]$par) < 1e-8)
  }
})

test_that("trend filtering on thousands of points closes its duality gap", {
  withr::local_seed(2)
  n <- 2000
  y <- sin(8 * seq_len(n) / n) + rnorm(n, sd = 0.3)
  identity <- Matrix::Diagonal(n)
  for (order in 1:2) {
    d <- Matrix::diff(identity, differences = order)
    fit <- minimize_split(y, loss_squares(identity, y), pen_l1(50), A = d)
    expect_true(fit$converged)
    expect_identical(fit$method, "admm")
    expect_lt(trend_gap(fit, y, d, 50), 1e-5)
    image <- as.vector(d %*% fit$par)
    pull <- as.vector(Matrix::crossprod(d, fit$dual))
    expect_lt(length_of(image - fit$z), 1.01e-6 * length_of(image))
    expect_lt(length_of(fit$par - y + pull), 1.01e-6 * length_of(pull))
    if (order == 1) {
      # Strong convexity bounds the distance to the solution by the gap.
      gap <- trend_gap(fit, y, d, 50) * fit$value
      expect_lt(sum((fit$par - prox(y, pen_tv(50)))^2), 2 * gap)
    }
  }
})

test_that("the scale of the data does not matter", {
  y <- as.vector(LakeHuron)
  d <- diff(diag(length(y)), differences = 2)
  for (scale in c(1e-9, 1, 1e9)) {
    squares <- loss_squares(diag(length(y)), scale * y)
    fit <- minimize_split(0 * y, squares, pen_l1(20), A = scale * d)
    expect_lt(trend_gap(fit, scale * y, scale * d, 20), 1e-5)
  }
})

test_that("problems with no smooth term are solved", {
  withr::local_seed(3)
  x <- matrix(rnorm(30 * 80), 30)
  b <- c(2, -1, 3, numeric(77))
  y <- drop(x %*% b)
  for (lambda in c(1, 1e-20)) {
    pursuit <- minimize_split(0 * b, pen_l1(lambda), in_affine(x, y))
    expect_near(pursuit$par, b, 1e-4)
    expect_near(x %*% pursuit$par, y)
  }
  by_admm <- minimize_split(0 * b, pen_l1(1), in_ball(0), A = x, offset = y)
  expect_near(by_admm$par, b, 1e-5)

  # The least absolute deviations fit passes through these four points.
  x <- cbind(1, as.matrix(stackloss[1:3]))
  y <- stackloss$stack.loss
  exact <- solve(x[c(2, 8, 16, 18), ], y[c(2, 8, 16, 18)])
  for (free in list(in_box(), in_box(-100, 100))) {
    fit <- minimize_split(numeric(4), free, pen_l1(1), A = x, offset = y)
    expect_true(fit$converged)
    expect_equal(fit$value, sum(abs(x %*% exact - y)), tolerance = 1e-5)
  }
})

test_that("large offsets and columns cannot hide an error in the objective", {
  x <- cbind(1, as.matrix(longley[1:6]))
  y <- longley$Employed
  # Some least absolute deviations fit passes through seven of the points.
  deviations <- function(rows) {
    sum(abs(x %*% solve(x[rows, ], y[rows], tol = 0) - y))
  }
  least <- min(utils::combn(16, 7, deviations))
  expect_equal(least, 2.438779, tolerance = 1e-6)
  for (units in list(rep(1, 7), 10^c(-3, 0, 4, 0, 2, 0, 0))) {
    for (shift in c(0, 1e4)) {
      fit <- minimize_split(numeric(7), in_box(), pen_l1(1),
        A = x %*% diag(units), offset = y + shift
      )
      expect_true(fit$converged)
      expect_equal(fit$value, least, tolerance = 2e-6)
    }
  }
})

test_that("linear inequalities agree with quadprog", {
  skip_if_not_installed("quadprog")
  withr::local_seed(4)
  x <- matrix(rnorm(120), 20)
  y <- rnorm(20)
  a <- matrix(rnorm(54), 9)
  for (b in c(-0.05, -100)) {
    fit <- minimize_split(numeric(6), loss_squares(x, y), in_box(0),
      A = a, offset = b, control = list(tol = 1e-9)
    )
    peer <- quadprog::solve.QP(crossprod(x), crossprod(x, y), t(a), rep(b, 9))
    expect_true(fit$converged)
    expect_near(fit$par, peer$solution, 1e-8)
    expect_near(-fit$dual, peer$Lagrangian, 1e-7)
  }
})

test_that("a singular system and a matrix parameter work", {
  x <- rbind(c(1, 1, 0), c(2, 2, 0))
  for (given in list(x, Matrix::Matrix(x, sparse = TRUE))) {
    fit <- minimize_split(c(a = 0, b = 0, c = 7), loss_squares(given, 1:2),
      pen_l1(1),
      A = given[1, , drop = FALSE]
    )
    expect_equal(sum(fit$par[1:2]), 0.8, tolerance = 1e-5)
    expect_identical(fit$par[["c"]], 7)
  }
  m <- outer(1:6, c(1, -1, 2, 1, 3))
  spiked <- replace(m, 8, 40)
  robust <- minimize_split(0 * m, pen_nuclear(1), pen_l1(0.6), offset = spiked)
  expect_identical(dim(robust$par), dim(m))
  expect_lte(robust$value, (1 + 1e-5) * (sum(svd(m)$d) + 0.6 * 42))
})

test_that("sets that meet give a common point, and disjoint ones say so", {
  fit <- minimize_split(c(5, -3), in_ball(), in_box(0.6))
  expect_true(fit$converged)
  expect_true(sum(fit$par^2) <= 1 + 1e-15 && all(fit$par >= 0.6 - 1e-6))
  for (relax in 1:2) {
    expect_pqn_warning(
      fit <- minimize_split(c(5, -3), in_ball(), in_box(2:1), relax = relax),
      "no point in common"
    )
    expect_false(fit$converged)
    expect_near(c(fit$par, fit$z), c(2:1 / sqrt(5), 2:1), 1e-5)
  }
  expect_pqn_warning(
    minimize_split(1:2, in_simplex(), in_box(2), A = rbind(1, 1:2)), "in common"
  )
  expect_pqn_warning(minimize_split(
    1:2, in_ball(), in_box(c(1 + 1e-4, -9)),
    control = list(max_iter = 300)
  ), "did not converge")
})

test_that("limits, callbacks and interrupts are obeyed", {
  y <- as.vector(sunspot.month)
  d <- Matrix::diff(Matrix::Diagonal(length(y)), differences = 3)
  squares <- loss_squares(Matrix::Diagonal(length(y)), y)
  run <- function(...) {
    minimize_split(y, squares, pen_l1(1e6), A = d, control = list(...))
  }
  expect_pqn_warning(fit <- run(max_iter = 5), "iteration limit")
  expect_identical(fit$optimality, min(fit$history$optimality))
  expect_identical(fit$optimality, max(fit$residuals))
  fit <- suppressWarnings(run(callback = function(state) state$iteration < 3))
  expect_identical(fit$status, "stopped")
  expect_interruptible(run(tol = 0))
})

test_that("bad arguments are errors that name them", {
  l1 <- pen_l1(1)
  expect_pqn_error(minimize_split(1:2, sum, l1), "`f` must be a set")
  expect_pqn_error(minimize_split(1:2, l1), "`g` is missing")
  expect_pqn_error(minimize_split(NA, l1, l1), "`par`")
  expect_pqn_error(minimize_split(1:2, l1, l1, A = diag(3)), "`A` must have 2")
  expect_pqn_error(minimize_split(1:2, l1, l1, A = NA * diag(2)), "`A`")
  expect_pqn_error(minimize_split(1:2, l1, l1, offset = 1:3), "`offset`")
  expect_pqn_error(minimize_split(1:2, l1, l1, relax = 2.1), "`relax`")
  expect_pqn_error(minimize_split(1:2, l1, l1, relx = 1), "Did you mean")
  expect_pqn_error(
    minimize_split(1:2, l1, l1, A = diag(2), method = "douglas"), "admm"
  )
  expect_pqn_error(minimize_split(1:2, l1, loss_squares(diag(3), 1:3)), "`g")
})
