test_that("closed forms are used, and are right", {
  withr::local_seed(1)
  x <- 2 * rnorm(12)
  groups <- sample(c(1:3, NA), 12, TRUE)
  signs <- in_box(rep(c(0, -Inf, -Inf), 4), rep(c(Inf, 0, Inf), 4))
  l1 <- pen_l1(runif(12))
  net <- pen_elastic_net(0.8, 0.4)
  expect_combination(x, "separable", l1, net, in_box(0.1, 1), in_ball(2, Inf))
  expect_combination(x, "plane", in_simplex(), in_box(-1, 0.3))
  expect_combination(x, "plane", in_halfspace(1:12, -3), in_box(-1, 0.3))
  expect_combination(x, "chain", pen_tv(0.4), net, in_box(-0.1, 0.5))
  expect_combination(sort(x) + rnorm(12), "chain", in_monotone(), in_box(0, 1))
  for (norm in c(2, Inf)) {
    expect_combination(x, "chain", pen_group(groups, 1, norm), l1, net, signs)
    expect_combination(x, "chain", in_group_ball(groups, 1, norm), net, signs)
  }
  for (norm in 1:2) {
    expect_combination(x, "chain", in_ball(1, norm), l1, signs)
    expect_combination(x, "chain", in_each_ball(groups, 0.5, norm), net, signs)
  }
  planes <- lapply(1:3, function(i) in_hyperplane(rnorm(12), i))
  do.call(expect_combination, c(list(x, "affine"), planes))
})

test_that("multiplier searches and Dykstra's algorithm are right", {
  withr::local_seed(2)
  x <- 2 * rnorm(9)
  groups <- rep(1:3, 3)
  box <- in_box(-0.2, runif(9))
  expect_combination(x, "multiplier", in_ball(0.7), box)
  expect_combination(x, "multiplier", in_ball(1.5, 1), box, pen_l1(0.2))
  expect_combination(x, "multiplier", in_simplex(), pen_l1(runif(9)))
  expect_combination(x, "multiplier", in_simplex(), in_hyperplane(1:9, 5))
  expect_combination(x, "multiplier", in_simplex(), in_ball(0.5), pen_tv(0.1))
  expect_combination(matrix(x, 3), "multiplier", in_psd(), in_halfspace(1, 1))
  expect_combination(x, "dykstra", pen_group(groups, 0.5), box)
  expect_combination(x, "dykstra", pen_group(groups, 0.5), pen_tv(0.3))
  expect_combination(x, "dykstra", pen_tv(0.3), pen_l1(runif(9)))
  expect_combination(x, "dykstra", in_monotone(), in_soc(), box)
  expect_combination(matrix(x, 3), "dykstra", pen_nuclear(1), pen_l1(0.3))
})

test_that("polyhedra agree with quadprog, from near and from far", {
  skip_if_not_installed("quadprog")
  withr::local_seed(3)
  for (trial in 1:24) {
    n <- sample(4:15, 1)
    equal <- sample(0:3, 1)
    a <- matrix(rnorm(n * (equal + 5)), n)
    b <- drop(crossprod(a, runif(n))) + c(numeric(equal), runif(5))
    sets <- lapply(seq_along(b), function(k) {
      (if (k <= equal) in_hyperplane else in_halfspace)(a[, k], b[k])
    })
    scale <- 10^(trial %% 6)
    x <- scale * rnorm(n)
    z <- project(x, do.call(in_all, c(sets, list(in_box(0, 1)))))
    expected <- quadprog::solve.QP(
      diag(n), x, cbind(-a, diag(n), -diag(n)), c(-b, numeric(n), rep(-1, n)),
      meq = equal
    )$solution
    expect_near(z, expected, 1e-11 * scale)
    expect_lte(max(crossprod(a, z) - b), 1e-10)
    expect_true(all(z >= 0 & z <= 1))
  }
})

test_that("the nearest correlation matrix is that of Higham's example", {
  x <- matrix(c(1, 1, 0, 1, 1, 1, 0, 1, 1), 3)
  z <- project(x, in_all(in_psd(), in_box(2 * diag(3) - 1, 1)))
  expect_identical(diag(z), c(1, 1, 1))
  expect_near(z[upper.tri(z)], c(0.7607, 0.1573, 0.7607), 1e-4)
  expect_near(min(eigen(z)$values), 0)
})

test_that("sets that only touch give their common point, to fewer digits", {
  touching <- in_all(in_ball(1), in_halfspace(c(-3, -4), -5))
  expect_near(project(c(2, -1), touching), c(0.6, 0.8), 1e-6)
})

test_that("an empty intersection is an error on every route", {
  x <- c(3, -1, 2, 0.5)
  disc <- in_custom(function(x) x / max(1, sqrt(sum(x^2))))
  empty <- list(
    in_all(in_box(0, 1), in_box(2, 3)),
    in_all(in_simplex(), in_box(0.5, 1)),
    in_all(in_ball(1), in_box(1, 2)),
    in_all(in_ball(1, 1), in_box(1, 2)),
    in_all(in_ball(1), in_halfspace(1, -3)),
    in_all(in_hyperplane(1:4, 0), in_hyperplane(1:4, 1)),
    in_all(in_affine(diag(4), 0), in_hyperplane(1, 1)),
    in_all(in_simplex(), in_ball(0.9, 1)),
    in_all(disc, in_box(0.51, 2)),
    in_all(in_affine(rbind(1, 1:4), c(-1, 0)), in_box(0, Inf)),
    in_all(in_monotone(), in_box(c(1, -9, -9, -9), c(9, 9, 9, 0))),
    pen_sum(pen_tv(1), in_group_ball(c(1, 1, 2, 2)), in_box(1, 2))
  )
  for (set in empty) {
    expect_pqn_error(prox(x, set), "constraints have no point in common")
  }
  expect_pqn_error(project(x, in_all(disc, in_box(0.5 + 1e-7, 2))), "in common")
})

test_that("a combination reports its bounds, and whether it is separable", {
  x <- numeric(3)
  expect_identical(
    combine_operators(x), list(kind = "separable", separable = TRUE)
  )
  lasso <- combine_operators(x, 0, NULL, in_box(-1, 2), pen_l1(1))
  expect_true(lasso$separable)
  expect_identical(lasso[c("lower", "upper")], list(lower = x, upper = x + 2))
  expect_false(combine_operators(x, penalty = pen_elastic_net(1, 0))$separable)
  expect_identical(combine_operators(x, constraint = in_simplex())$lower, x)
  expect_identical(combine_operators(x, 0, 1, in_soc(), pen_tv(1))$upper, x + 1)
  expect_pqn_error(combine_operators(x, constraint = pen_l1(1)), "`constraint`")
  expect_pqn_error(combine_operators(x, penalty = in_ball()), "not a set")
})

test_that("the solver sees each penalty's value, and never leaves the bounds", {
  withr::local_seed(4)
  target <- matrix(2 * rnorm(12), 3)
  groups <- sample(c(1:3, NA), 12, TRUE)
  distance <- function(x) {
    stopifnot(x >= -0.3, x <= 1)
    list(value = sum((x - target)^2) / 2, gradient = x - target)
  }
  cases <- list(
    list(pen_elastic_net(1, 0.5), function(z) sum(abs(z) / 2 + z^2 / 4)),
    list(pen_group(groups, 0.5), function(z) sum_of_norms(z, groups, 2) / 2),
    list(pen_group(groups, 1, Inf), function(z) sum_of_norms(z, groups, Inf)),
    list(pen_tv(0.5), function(z) sum(abs(diff(c(z)))) / 2),
    list(pen_nuclear(0.5), function(z) sum(svd(z)$d) / 2),
    list(pen_custom(sum, function(x, step) x - step), sum)
  )
  for (case in cases) {
    for (set in list(NULL, in_ball(1.5), in_all(in_soc(), in_simplex(2)))) {
      fit <- minimize(0 * target, distance,
        lower = -0.3, upper = 1, constraint = set, penalty = case[[1L]]
      )
      whole <- pen_sum(case[[1L]], in_box(-0.3, 1), set %||% in_box())
      expect_true(fit$converged)
      expect_near(fit$par, prox(target, whole), 1e-5)
      expect_equal(fit$value, distance(fit$par)$value + case[[2L]](fit$par))
    }
  }
})
