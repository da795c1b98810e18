# Polyhedra, and the scaled affine projection, which shares their factors.

by_quadprog <- function(x, a, b, steps = 1, equal = 0) {
  weights <- rep_len(1 / steps, length(x))
  quadprog::solve.QP(
    diag(weights, length(x)), weights * x, -t(a), -b, equal
  )$solution
}

expect_inside <- function(z, a, b, digits = 1e-13) {
  size <- as.vector(abs(a) %*% abs(z)) + abs(b)
  testthat::expect_true(all(as.vector(a %*% z) - b <= digits * size))
}

# A problem whose answer is known: some rows hold at z, and x lies from z along
# a non-negative combination of them. Many of those rows carry no weight.
planted <- function(a, z, steps = 1, tight = 0.5) {
  holds <- runif(nrow(a)) < tight
  size <- as.vector(abs(a) %*% abs(z))
  length <- sqrt(as.vector(a^2 %*% rep_len(steps, ncol(a))))
  force <- holds * (runif(nrow(a)) < 0.6) * rexp(nrow(a)) / pmax(length, 1e-99)
  list(
    b = as.vector(a %*% z) + (!holds) * runif(nrow(a)) * size,
    x = z + steps * as.vector(force %*% a)
  )
}

# Rows that keep each `from` coordinate at most its `to`.
order_rows <- function(from, to, n) {
  Matrix::sparseMatrix(
    rep(seq_along(from), 2), c(from, to),
    x = rep(c(1, -1), each = length(from)), dims = c(length(from), n)
  )
}

test_that("projections agree with quadprog, cold and warm", {
  skip_if_not_installed("quadprog")
  withr::local_seed(1)
  on_each_kernel_path(function() {
    for (size in list(c(1, 1), c(5, 1), c(3, 9), c(40, 4), c(90, 30))) {
      n <- size[2]
      a <- matrix(rnorm(prod(size)), size[1])
      if (n > 4) a[runif(length(a)) < 0.3 * (row(a) %% 2)] <- 0
      b <- drop(a %*% rnorm(n)) + runif(size[1])
      set <- in_polyhedron(a, b)
      x <- matrix(rnorm(n) + 10^rep(-2:3, each = n) * rnorm(6 * n), n)
      steps <- matrix(10^runif(3 * n, -1, 1), n)
      steps <- steps[, c(1, 1, 2, 2, 2, 3), drop = FALSE] * rep(1:6, each = n)
      warm <- scaled_prox(x, set, steps)
      for (k in 1:6) {
        near <- 1e-12 * max(1, abs(x[, k]))
        expect_near(project(x[, k], set), by_quadprog(x[, k], a, b), near)
        expect_near(warm[, k], by_quadprog(x[, k], a, b, steps[, k]), near)
        expect_inside(warm[, k], a, b)
      }
      sparse <- in_polyhedron(Matrix::Matrix(a, sparse = TRUE), b)
      expect_identical(scaled_prox(x, sparse, steps), warm)
    }
  })
})

test_that("degenerate, repeated, opposite, zero and absent rows are harmless", {
  withr::local_seed(2)
  for (trial in 1:150) {
    n <- sample(2:12, 1)
    a <- matrix(sample(-2:2, 4 * n * n, TRUE, c(1, 2, 4, 2, 1)), ncol = n)
    z <- sample(c(0, 0, 1, -2, 0.1), n, TRUE)
    case <- planted(a, z, tight = runif(1))
    tight <- which(case$b == a %*% z)
    tight <- tight[runif(length(tight)) < 0.2]
    a <- rbind(a, a[1:3, ], -a[tight, ], a[1, ] + a[2, ], 0, 0, 1)
    b <- with(case, c(b, b[1:3], -b[tight], b[1] + b[2], 0, 1, Inf))
    size <- 10^(runif(length(b), -100, 100) * trial %% 2)
    found <- project(case$x, in_polyhedron(size * a, size * b))
    expect_near(found, z)
  }
})

test_that("the answer is the same in any units, and from any distance", {
  withr::local_seed(3)
  for (trial in 1:60) {
    n <- sample(2:12, 1)
    a <- matrix(rnorm(3 * n * n), ncol = n)
    b <- runif(3 * n)
    x <- 3 * rnorm(n)
    z <- project(x, in_polyhedron(a, b))
    units <- 10^runif(n, -10, 10)
    set <- in_polyhedron(a / rep(units, each = 3 * n), b)
    expect_near(scaled_prox(x * units, set, units^2) / units, z)
    box <- in_all(in_polyhedron(a, b), in_box(-1, 1))
    far <- project(1e30 * x, box)
    expect_inside(far, a, b)
    expect_near(far, project(1e9 * x, box), 1e-11)
  }
})

test_that("steps of any size are met where rows know nothing of them", {
  withr::local_seed(4)
  for_scaled_cases(function(x, steps, size) {
    n <- length(x)
    chain <- order_rows(1:(n - 1), 2:n, n)
    # Rows that skip a coordinate are redundant.
    rows <- rbind(chain, order_rows(1:(n - 2), 3:n, n))
    expect_scaled_near(
      scaled_prox(x, in_polyhedron(rows, 0), steps),
      scaled_prox(x, in_monotone(), steps), x, steps
    )
    groups <- rep_len(1:2, n)
    sums <- rbind(groups == 1, groups == 2, TRUE)
    totals <- c(1, 2, 3) * 2^round(log2(sample(size, 1)))
    set <- in_polyhedron(rbind(sums, -sums), c(totals, -totals))
    z <- scaled_prox(x, in_all(set, in_box(0)), steps)
    expected <- scaled_prox(x, in_simplex(totals[1:2], groups), steps)
    expect_scaled_near(z, expected, x, steps)
    expect_total(z, totals[3])
    expect_true(all(z >= 0))
  }, lengths = c(3, 4, 9, 60))
})

test_that("planted answers are found with steps of any size", {
  withr::local_seed(13)
  for (trial in 1:200) {
    n <- sample(2:14, 1)
    m <- sample(3 * n, 1)
    a <- matrix(sample(-2:2, m * n, TRUE, c(1, 2, 5, 2, 1)), m)
    z <- sample(c(0, 0, 1, -2), n, TRUE)
    steps <- 10^(sample(c(4, 8, 20), 1) * runif(n, -1, 1))
    tight <- runif(m) < 0.6
    b <- drop(a %*% z) + !tight
    x <- z + steps * drop((tight * rpois(m, 1)) %*% a) / sample(steps, 1)
    found <- scaled_prox(x, in_polyhedron(a, b), steps)
    expect_scaled_near(found, z, x, steps, 1e-11)
    expect_lte(max((a %*% found - b) / (1 + abs(a) %*% abs(found))), 1e-11)
  }
})

test_that("an affine set takes steps of any size", {
  withr::local_seed(5)
  for_scaled_cases(function(x, steps, size) {
    n <- length(x)
    groups <- c(1:3, sample(3, n - 3, TRUE))
    sums <- outer(1:3, groups, `>=`)
    totals <- rnorm(3)
    z <- scaled_prox(x, in_affine(sums, cumsum(totals)), steps)
    expected <- x
    for (g in 1:3) {
      i <- groups == g
      expected[i] <- scaled_prox(x[i], in_hyperplane(1, totals[g]), steps[i])
    }
    # The stored equations mix the groups, and so share their rounding errors.
    expect_scaled_near(z, expected, abs(x) + max(abs(expected)), steps)
    expect_total(z, sum(totals))
  }, lengths = c(3, 100, 5000))
  for (trial in 1:30) {
    a <- matrix(rnorm(36), 3)
    x <- rnorm(12)
    units <- 10^runif(12, -5, 5)
    set <- in_affine(a / rep(units, each = 3), 1:3)
    z <- scaled_prox(cbind(x, x) * units, set, cbind(1, units^2))[, 2]
    expect_near(z / units, project(x, in_affine(a, 1:3)))
  }
})

test_that("a point of the polyhedron comes back unchanged", {
  x <- c(0.1, 0.2, 0.7)
  set <- in_polyhedron(rbind(1, -1, c(1, -1, 0)), c(1, -1, 0))
  expect_identical(project(x, set), x)
  expect_identical(scaled_prox(x, set, c(1e-20, 1, 1e20)), x)
  expect_identical(project(x, in_polyhedron(diag(3), Inf)), x)
  plane <- in_affine(c(1, 1, 1), 1)
  expect_identical(scaled_prox(x, plane, c(1e-20, 1, 1e20)), x)
})

test_that("thousands of sparse rows give isotonic fits", {
  withr::local_seed(6)
  n <- 5000
  chain <- in_polyhedron(order_rows(1:(n - 1), 2:n, n), 0)
  for (trend in c(-1, 0, 20)) {
    x <- trend * (1:n) / n + rnorm(n)
    expect_near(project(x, chain), project(x, in_monotone()))
  }
  both <- project(x, in_all(chain, in_box(5, 15)))
  expect_near(both, project(x, in_all(in_monotone(), in_box(5, 15))))
  expect_identical(range(both), c(5, 15))
  cell <- matrix(1:900, 30)
  grid <- order_rows(
    c(cell[-30, ], cell[, -30]), c(cell[-1, ], cell[, -1]), 900
  )
  z <- as.vector(row(cell) %/% 8 + col(cell) %/% 5)
  flat <- as.vector(grid %*% z) == 0
  force <- flat * rexp(nrow(grid)) * (runif(nrow(grid)) < 0.5)
  x <- z + as.vector(force %*% grid)
  expect_near(project(x, in_polyhedron(grid, 0)), z)
})

test_that("a few rows on many bounded coordinates are right, cold and warm", {
  withr::local_seed(7)
  n <- 3000
  a <- rbind(1, -1, matrix(rnorm(6 * n), 6))
  z <- sample(c(0, 0.5, 1), n, TRUE, c(0.7, 0.1, 0.2))
  set <- in_all(in_polyhedron(a, a %*% z), in_box(0, 1))
  x <- replicate(4, {
    force <- rexp(8) * rbinom(8, 1, 0.6)
    z + drop(force %*% a) + (2 * z - 1) * rexp(n)
  })
  found <- scaled_prox(x, set, 1)
  expect_near(found, rep(z, 4), 1e-11)
  expect_identical(found[z != 0.5, 4], z[z != 0.5])
})

test_that("factors that outgrow their room are still right in the next call", {
  withr::local_seed(8)
  n <- 900
  a <- Matrix::sparseMatrix(
    rep(1:700, each = 5), as.vector(replicate(700, sample(n, 5))),
    x = rnorm(3500), dims = c(700, n)
  )
  z <- rnorm(n)
  x <- replicate(3, z + as.vector(rexp(700) %*% a))
  expect_near(scaled_prox(x, in_polyhedron(a, a %*% z), 1), rep(z, 3), 1e-11)
})

test_that("an empty polyhedron names the rows in conflict", {
  a <- rbind(c(1, 1, 0), c(0, 0, 1), c(-1, 0, 0), c(0, -1, 0))
  b <- c(1, -5, -1, -1)
  x <- c(3, -2, 1)
  refused <- function(set, text) {
    expect_pqn_error(project(x, set), text, fixed = TRUE)
    expect_pqn_error(scaled_prox(x, set, 10^c(9, 0, -9)), text, fixed = TRUE)
  }
  refused(in_polyhedron(a, b), "common: rows 1, 3 and 4 of `A` cannot hold")
  rownames(a) <- c("budget", "other", "floor", "")
  refused(in_polyhedron(a, b), "rows `budget`, `floor` and 4 of `A`")
  refused(
    in_all(in_polyhedron(a[1:2, ], c(Inf, 1)), in_box(2, 3)),
    "row `other` of `A` and the lower bound of coordinate 3 cannot"
  )
  refused(in_polyhedron(rbind(1:3, 0), c(1, -1e-300)), "row 2 of `A` cannot")
  refused(
    do.call(in_all, lapply(1:4, function(k) in_halfspace(a[k, ], b[k]))),
    "half-space 1, half-space 3 and half-space 4 cannot"
  )
  refused(
    in_all(in_polyhedron(a[1:2, ], 1), in_polyhedron(-a[1, ], -2)),
    "row `budget` of polyhedron 1 and row 1 of polyhedron 2"
  )
  refused(
    in_all(in_polyhedron(c(1, 1, 1), 0.5), in_simplex()),
    "row 1 of `A` and the hyperplane"
  )
  expect_pqn_error(
    minimize(x, function(x) sum(x^2), constraint = in_polyhedron(a, b)),
    "`budget`"
  )
})

test_that("a hidden conflict is found, however the rows are conditioned", {
  withr::local_seed(9)
  for (trial in 1:200) {
    n <- sample(3:15, 1)
    k <- sample(n - 1, 1)
    a <- matrix(rnorm(k * n), k)
    a <- 10^-(trial %% 7) * a + outer(sample(c(-1, 1), k, TRUE), rnorm(n))
    weights <- runif(k, 0.5, 1)
    b <- drop(a %*% rnorm(n))
    a <- rbind(a, -weights %*% a)
    b <- c(b, -sum(weights * b))
    x <- 10 * rnorm(n)
    expect_inside(project(x, in_polyhedron(a, b)), a, b, 1e-12)
    expect_pqn_error(project(x, in_polyhedron(a, b - 0.01)), "cannot hold")
  }
})

test_that("linear sets join into one polyhedron, and others add to it", {
  withr::local_seed(10)
  x <- 2 * rnorm(8)
  a <- matrix(rnorm(40), 5)
  set <- in_polyhedron(a, 0.6)
  halves <- lapply(1:5, function(k) in_halfspace(a[k, ], 0.6))
  box <- in_box(-0.2, runif(8, 0.5, 1))
  groups <- c(2, 1, 2, NA, 1, 1, 2, 2)
  do.call(expect_combination, c(list(x, "polyhedron"), halves[1:2]))
  do.call(expect_combination, c(list(x, "polyhedron", box), halves))
  expect_combination(x, "polyhedron", set, in_hyperplane(1:8, 1), box)
  expect_combination(x, "polyhedron", set, in_simplex(0.3))
  expect_combination(x, "polyhedron", set, in_simplex(c(0.1, 0.2), groups))
  expect_combination(x, "polyhedron", set, in_monotone(TRUE))
  expect_combination(x, "polyhedron", in_affine(a[1:2, ], 0.1), box)
  expect_combination(x, "multiplier", set, in_ball(0.8), box)
  expect_combination(x, "dykstra", set, pen_l1(0.3), box)
  expect_combination(x, "dykstra", set, pen_group(groups, 0.3), box)
  steps <- 2^runif(8, -1, 1)
  for (other in list(in_ball(0.8), pen_l1(0.3))) {
    sum <- pen_sum(set, other, box)
    expected <- slow_scaled_prox(x, sum, steps)
    expect_near(scaled_prox(x, sum, steps), expected, 1e-11)
  }
})

test_that("minimize() solves a quadratic programme within its bounds", {
  skip_if_not_installed("quadprog")
  withr::local_seed(11)
  h <- crossprod(matrix(rnorm(1800), 60)) / 60
  d <- 3 * rnorm(30)
  a <- matrix(rnorm(2700), 90)
  b <- runif(90)
  quadratic <- function(x) {
    stopifnot(x >= -0.1)
    gradient <- drop(h %*% x) - d
    list(value = sum(x * (gradient - d)) / 2, gradient = gradient)
  }
  fit <- minimize(numeric(30), quadratic,
    lower = -0.1, constraint = in_polyhedron(a, b)
  )
  best <- quadprog::solve.QP(h, d, cbind(-t(a), diag(30)), c(-b, rep(-0.1, 30)))
  expect_true(fit$converged)
  expect_near(fit$par, best$solution, 1e-5)
  expect_inside(fit$par, a, b)
})

test_that("columns and `b` are matched by name", {
  x <- c(u = 2, v = 0, w = 1)
  a <- rbind(top = c(w = 1, u = 0, v = 0), gap = c(0, 1, -1))
  expected <- c(u = 1.5, v = 0.5, w = -3)
  for (form in list(a, Matrix::Matrix(a, sparse = TRUE), as.data.frame(a))) {
    set <- in_polyhedron(form, c(gap = 1, top = -3))
    expect_equal(project(x, set), expected)
  }
  expect_equal(project(x, in_polyhedron(a[1, ], -3)), c(x[1:2], w = -3))
  colnames(a)[1] <- "ww"
  expect_pqn_error(project(x, in_polyhedron(a, 0)), "names `ww`")
})

test_that("a polyhedron prints its size, and refuses bad input", {
  expect_output(
    print(in_polyhedron(order_rows(1:2, 2:3, 3), 0)),
    "Set: polyhedron; 2 inequalities in 3 coordinates, b = 0"
  )
  expect_pqn_error(in_polyhedron(diag(2), 1:3), "`b` must have length 1 or 2")
  expect_pqn_error(in_polyhedron(diag(2), c(1, NA)), "`b`.*missing")
  expect_pqn_error(in_polyhedron(diag(2), c(1, -Inf)), "-Inf for row 2")
  expect_pqn_error(in_polyhedron(diag(c(1, Inf)), 1), "Inf in row 2")
  expect_pqn_error(project(1:3, in_polyhedron(diag(2), 1)), "3 coordinates")
  expect_pqn_error(project(1e200, in_polyhedron(1e200, 1)), "overflows")
})

test_that("a long projection can be interrupted", {
  withr::local_seed(12)
  set <- in_polyhedron(matrix(rnorm(2e6), 2000), 1)
  x <- 10 * rnorm(1000)
  expect_interruptible(project(x, set))
})
