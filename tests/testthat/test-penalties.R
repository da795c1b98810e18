# Small calls for helper-catalogue.R, on its data.
operator_examples <- alist(
  l1 = pen_l1(0.5),
  elastic_net = pen_elastic_net(0.5, 0.5),
  group = pen_group(groups, 0.5),
  total_variation = pen_tv(0.5),
  nuclear = pen_nuclear(0.5),
  sum = pen_sum(pen_tv(0.1), in_ball()),
  custom_penalty = pen_custom(function(x) 0, function(x, step) x)
)

test_that("L1 and the elastic net shrink each coordinate", {
  withr::local_seed(1)
  on_each_kernel_path(function() {
    for (x in awkward_vectors(c(1, 3, 21))) {
      lambda <- rep_len(c(1, 0, 0.3), length(x))
      expect_near(prox(x, pen_l1(lambda), 2), soft_threshold(x, 2 * lambda))
      expect_near(
        prox(x, pen_elastic_net(lambda, 0.25), 2),
        soft_threshold(x, lambda / 2) / (1 + 1.5 * lambda)
      )
    }
  })
})

test_that("group penalties match their slow twin", {
  withr::local_seed(2)
  vectors <- awkward_vectors(24)
  for (groups in awkward_groups(24)) {
    lambda <- rep_len(c(1, 0, 0.3, 50), nlevels(factor(groups)))
    for (norm in c(2, Inf)) {
      penalty <- pen_group(groups, lambda, norm)
      expected <- sapply(vectors, slow_group_prox, groups, 2 * lambda, norm)
      on_each_kernel_path(function() {
        expect_near(sapply(vectors, prox, penalty, 2), expected)
      })
    }
  }
})

test_that("groups follow factor()'s levels, or their names", {
  x <- c(3, 3, 3)
  labels <- c("b", "a", "c")
  expect_equal(prox(x, pen_group(labels, 0:2)), c(2, 3, 1))
  expect_equal(prox(x, pen_group(c(10, 9, 100), 0:2)), c(2, 3, 1))
  expect_equal(prox(x, pen_group(labels, c(c = 2, a = 0, b = 1))), c(2, 3, 1))
  unused <- factor(labels, c("c", "z", "b", "a"))
  expect_equal(prox(x, pen_group(unused, 0:2)), c(2, 1, 3))
  expect_equal(prox(x, pen_group(rep(NA, 3), 1)), x)
  expect_equal(project(x, in_group_ball(rep(NA, 3), 0)), x)
})

test_that("total variation meets its optimality conditions", {
  withr::local_seed(3)
  ramp <- list(cumsum(rnorm(3000)), (1:3000)^2 / 1e6, rep(c(-1, 1), 500))
  for (x in c(awkward_vectors(c(2, 3, 41)), ramp)) {
    uneven <- rep_len(c(0.4, 0, 1e30, 2), length(x) - 1)
    for (lambda in list(0, 0.05, 1, 30, uneven)) {
      z <- prox(x, pen_tv(lambda))
      dual <- cumsum(z - x)
      jump <- c(sign(diff(z)) * (abs(diff(z)) > 1e-12), 0)
      bound <- c(rep_len(lambda, length(x) - 1), 0)
      expect_lte(
        max(abs(dual) - bound, abs(dual - jump * bound)[jump != 0]), 1e-9
      )
    }
  }
  x <- rnorm(50)
  expect_equal(prox(x, pen_tv(1e300)), rep(mean(x), 50))
  expect_near(prox(x + 1e9, pen_tv(0.5)) - 1e9, prox(x, pen_tv(0.5)), 5e-7)
  expect_identical(prox(3, pen_tv(1)), 3)
})

test_that("the nuclear norm shrinks singular values", {
  withr::local_seed(4)
  for (size in list(c(1, 1), c(1, 6), c(6, 1), c(5, 5), c(40, 7), c(30, 45))) {
    x <- matrix(rnorm(prod(size)), size[1])
    s <- svd(x)
    for (lambda in c(0, 0.7, 100)) {
      expected <- s$u %*% (pmax(s$d - 2 * lambda, 0) * t(s$v))
      expect_near(prox(x, pen_nuclear(lambda), 2), expected)
    }
  }
  expect_pqn_error(prox(1:4, pen_nuclear(1)), "needs a matrix")
})

test_that("every prox meets its defining inequality", {
  withr::local_seed(5)
  groups <- sample(c(1:4, NA), 16, TRUE)
  x <- matrix(3 * rnorm(16), 4)
  check <- function(penalty, value) {
    expect_prox_inequality(x, penalty, value, step = 0.7)
  }
  check(pen_l1(2), function(z) 2 * sum(abs(z)))
  check(pen_elastic_net(2, 0.5), function(z) sum(abs(z) + z^2 / 2))
  check(pen_group(groups, 2), function(z) sum_of_norms(z, groups, 2, 2))
  check(pen_group(groups, 2, Inf), function(z) sum_of_norms(z, groups, Inf, 2))
  check(pen_tv(2), function(z) 2 * sum(abs(diff(c(z)))))
  check(pen_nuclear(2), function(z) 2 * sum(svd(z)$d))
})
