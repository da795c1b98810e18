# The prox with a step for each coordinate. Its optimality conditions are
# checked in each coordinate alone, so the small ones cannot hide.

test_that("separable operators take each coordinate's own step", {
  withr::local_seed(1)
  on_each_kernel_path(function() {
    for_scaled_cases(function(x, steps, size) {
      lambda <- runif(length(x)) * size / steps
      box <- in_box(-size / 2, size)
      clip <- function(z) pmin(pmax(z, -size / 2), size)
      expect_identical(scaled_prox(x, box, steps), clip(x))
      expect_identical(
        scaled_prox(x, in_ball(1, Inf), steps), pmin(pmax(x, -1), 1)
      )
      z <- scaled_prox(x, pen_sum(pen_elastic_net(lambda, 0.5), box), steps)
      half <- steps * lambda / 2
      expected <- clip(soft_threshold(x, half) / (1 + half))
      expect_near(z / size, expected / size, 1e-14)
      expect_identical(z == 0, expected == 0)
    })
  })
})

test_that("balls and the simplex meet their optimality conditions", {
  skip_on_cran()
  withr::local_seed(2)
  on_each_kernel_path(function() {
    for_scaled_cases(function(x, steps, size) {
      x[1] <- size[1]
      for (radius in c(0.7 * max(abs(x)), min(size) / 3, 1e-25)) {
        for (norm in 1:2) {
          z <- scaled_prox(x, in_ball(radius, norm), steps)
          expect_total(vector_norm(z, norm), radius)
          expect_overlap(norm_multipliers(x, z, steps, norm))
        }
        z <- scaled_prox(x, in_simplex(radius), steps)
        expect_true(all(z >= 0 & z <= radius))
        expect_total(z, radius)
        expect_overlap(multiplier_range(x, z, steps, ifelse(z > 0, 1, -Inf), 1))
      }
    })
  })
})

test_that("planes within bounds meet their optimality conditions", {
  withr::local_seed(3)
  on_each_kernel_path(function() {
    for_scaled_cases(function(x, steps, size) {
      n <- length(x)
      for (a in list(rnorm(n), rnorm(n) / size)) {
        lower <- ifelse(runif(n) < 0.7, -size / 2, -Inf)
        upper <- ifelse(runif(n) < 0.7, size / 4, Inf)
        b <- sum(a * size * runif(n, -0.5, 0.25))
        z <- scaled_prox(x, in_hyperplane(a, b, lower, upper), steps)
        expect_true(all(z >= lower & z <= upper))
        expect_total(a * z, b)
        expect_overlap(multiplier_range(
          x, z, steps, ifelse(z > lower, a, -Inf), ifelse(z < upper, a, Inf)
        ))
        half <- pen_sum(in_halfspace(a, b), in_box(lower, upper))
        clipped <- pmin(pmax(x, lower), upper)
        expected <- if (sum(a * clipped) > b) z else clipped
        expect_identical(scaled_prox(x, half, steps), expected)
      }
    })
  })
})

test_that("operators on groups meet their optimality conditions", {
  skip_on_cran()
  withr::local_seed(4)
  for_scaled_cases(function(x, steps, size) {
    x[1] <- size[1]
    groups <- sample(awkward_groups(length(x)), 1)[[1]]
    members <- split(seq_along(x), factor(groups))
    each <- function(fn, size = 1) vapply(members, fn, numeric(size))
    multipliers <- function(z, norm) {
      expect_identical(z[is.na(groups)], x[is.na(groups)])
      each(function(i) norm_multipliers(x[i], z[i], steps[i], norm), 2)
    }
    norms <- function(z, norm) each(function(i) vector_norm(z[i], norm))
    share <- 10^runif(length(members), -3, 0.5)
    for (norm in c(2, Inf)) {
      lambda <- share * norms(x / steps, 2)
      z <- scaled_prox(x, pen_group(groups, lambda, norm), steps)
      ends <- multipliers(z, norm)
      expect_true(all(ends[1, ] <= lambda & lambda <= ends[2, ]))
      for (radius in c(0.5, 1e-9, 1e-22) * sum(share * norms(x, norm))) {
        z <- scaled_prox(x, in_group_ball(groups, radius, norm, share), steps)
        expect_total(share * norms(z, norm), radius)
        expect_overlap(multipliers(z, norm) / rep(share, each = 2))
      }
    }
    for (norm in 1:2) {
      radii <- share * norms(x, norm)
      z <- scaled_prox(x, in_each_ball(groups, radii, norm), steps)
      wanted <- pmin(radii, norms(x, norm))
      expect_true(all(abs(norms(z, norm) - wanted) <= 1e-13 * wanted))
      ends <- multipliers(z, norm)
      expect_true(all(ends[1, ] <= ends[2, ]))
    }
  }, lengths = rep(c(1, 2, 5, 12, 41), 2))
})

test_that("the second-order cone meets its optimality conditions", {
  withr::local_seed(5)
  on_each_kernel_path(function() {
    for_scaled_cases(function(x, steps, size) {
      n <- length(x)
      z <- scaled_prox(x, in_soc(), steps)
      if (vector_norm(x[-n], 2) <= x[n]) {
        expect_identical(z, x)
      } else if (vector_norm(x[-n] / steps[-n], 2) <= -x[n] / steps[n]) {
        expect_identical(z, numeric(n))
      } else {
        expect_total(vector_norm(z[-n], 2), z[n])
        normal <- c(z[-n] / z[n], -1)
        expect_overlap(multiplier_range(x, z, steps, normal), c(0, Inf))
      }
    }, lengths = c(2, 2, 3, 3, 10))
  })
})

# Each flat run of z has the value that its jumps' weights imply, and no running
# sum within it passes a weight. `up` and `down` price a rise and a fall.
expect_taut <- function(x, z, steps, up, down) {
  jump <- sign(diff(z))
  dual <- c(0, ifelse(jump > 0, up, -down), 0)
  run <- cumsum(c(1, jump != 0))
  faults <- vapply(split(seq_along(x), run), function(i) {
    ends <- dual[c(min(i), max(i) + 1)]
    force <- (z[i] - x[i]) / steps[i]
    size <- 1e-13 * (abs(z[i]) + abs(x[i])) / steps[i]
    slack <- 1e-13 * sum(abs(ends))
    inner <- seq_len(length(i) - 1)
    after <- function(v) rev(cumsum(rev(v)))[-1]
    # The sum from either end must fit, to its own accuracy.
    low <- pmax(
      ends[1] + cumsum(force - size)[inner], ends[2] - after(force + size)
    )
    high <- pmin(
      ends[1] + cumsum(force + size)[inner], ends[2] - after(force - size)
    )
    !(abs(sum(force) - diff(ends)) <= sum(size) + slack) ||
      any(low - slack > up[i[inner]] | high + slack < -down[i[inner]])
  }, NA)
  testthat::expect_true(all(is.finite(dual[c(TRUE, jump != 0, TRUE)])))
  testthat::expect_false(any(faults))
}

test_that("total variation and monotone fits meet their conditions", {
  withr::local_seed(6)
  for_scaled_cases(function(x, steps, size) {
    arcs <- length(x) - 1
    typical <- sample(size / steps, arcs)
    for (lambda in list(typical, rep(typical[1], arcs), rep(0.3, arcs))) {
      z <- scaled_prox(x, pen_tv(lambda), steps)
      expect_taut(x, z, steps, lambda, lambda)
    }
    z <- scaled_prox(x, in_monotone(), steps)
    expect_taut(x, z, steps, numeric(arcs), rep(Inf, arcs))
    expect_identical(scaled_prox(-x, in_monotone(TRUE), steps), -z)
  }, lengths = c(2, 3, 4, 9, 37, 300))
})

test_that("a multiplier over another operator meets the conditions of both", {
  withr::local_seed(7)
  for_scaled_cases(function(x, steps, size) {
    n <- length(x)
    x[1] <- size[1]
    upper <- size / 2
    box <- in_box(-Inf, upper)
    for (norm in 1:2) {
      radius <- sample(c(0.6, 1e-4, 1e-19), 1) * vector_norm(pmin(x, upper), 2)
      z <- scaled_prox(x, pen_sum(in_ball(radius, norm), box), steps)
      expect_true(all(z <= upper))
      expect_total(vector_norm(z, norm), radius)
      slope <- if (norm == 2) z else sign(z)
      kink <- norm == 1 & z == 0
      expect_overlap(c(0, Inf), multiplier_range(
        x, z, steps, slope - kink, ifelse(z < upper, slope + kink, Inf)
      ))
    }
    # On positive numbers, an L1 penalty only shifts the point.
    lambda <- runif(n) * size / steps
    total <- sample(size, 1)
    z <- scaled_prox(x, pen_sum(in_simplex(total), pen_l1(lambda)), steps)
    expect_total(z, total)
    expected <- scaled_prox(x - steps * lambda, in_simplex(total), steps)
    expect_scaled_near(z, expected, abs(x) + size, steps)
    if (sum(expected > 0) > 1) expect_identical(z == 0, expected == 0)
  }, lengths = c(2, 3, 9, 37))
})

scaled_sums <- function(n) {
  groups <- rep_len(c(1, 2, 3, 1, NA), n)
  signs <- in_box(rep_len(c(0, -Inf, -Inf), n), rep_len(c(Inf, 0, Inf), n))
  box <- in_box(-0.2, seq(0.3, 1, length.out = n))
  net <- pen_elastic_net(0.8, 0.4)
  affine <- in_affine(rbind(1, seq_len(n)), 1)
  ridge <- pen_elastic_net(0.8, 0)
  list(
    chain = pen_sum(pen_group(groups, 0.5), pen_l1(0.2), signs),
    chain = pen_sum(pen_group(groups, 0.5, Inf), net, signs),
    chain = pen_sum(in_group_ball(groups, 1), net, signs),
    chain = pen_sum(in_each_ball(groups, 0.5, 1), net),
    chain = pen_sum(in_ball(1), net, signs),
    chain = pen_sum(pen_tv(0.4), ridge, in_box(-0.1, 0.5)),
    chain = pen_sum(in_monotone(), in_box(-0.1, 0.5)),
    multiplier = pen_sum(in_simplex(), in_hyperplane(seq_len(n), n / 2)),
    multiplier = pen_sum(in_ball(1), pen_tv(0.2), in_halfspace(1, -1)),
    multiplier = pen_sum(in_ball(1), in_soc(groups)),
    multiplier = pen_sum(in_ball(1), affine),
    dykstra = pen_sum(pen_group(groups, 0.5), affine),
    dykstra = pen_sum(pen_group(groups, 0.5), box),
    dykstra = pen_sum(pen_tv(0.3), pen_l1(seq_len(n) / n)),
    dykstra = pen_sum(in_monotone(), in_soc(), box)
  )
}

test_that("sums agree with gradient steps on their plain prox", {
  withr::local_seed(8)
  sums <- scaled_sums(10)
  for (k in seq_along(sums)) {
    x <- 2 * rnorm(10)
    steps <- 2^runif(10, -1.2, 1.2)
    spec <- combine_operators(x, penalty = sums[[k]])
    expect_identical(spec$kind, names(sums)[k])
    z <- scaled_prox(x, sums[[k]], steps)
    expect_near(z, slow_scaled_prox(x, sums[[k]], steps), 1e-11)
    expect_true(all(z >= spec$lower, z <= spec$upper))
  }
})

test_that("what an operator remembers does not change its next result", {
  withr::local_seed(9)
  groups <- rep(1:4, 3)
  sets <- list(
    in_ball(0.3), in_ball(0.3, 1), in_simplex(), in_group_ball(groups, 0.3),
    in_group_ball(groups, 0.3, Inf), in_all(in_ball(0.3), in_box(-0.1, 1))
  )
  cases <- sample(rep(scaled_cases(12), 3))
  x <- sapply(cases, function(case) case$x * sample(c(1, 1.01, 1e3), 1))
  steps <- sapply(cases, `[[`, "steps")
  for (set in sets) {
    z <- scaled_prox(x, set, steps)
    for (k in seq_along(cases)) {
      alone <- scaled_prox(x[, k], set, steps[, k])
      expect_scaled_near(z[, k], alone, x[, k], steps[, k])
    }
  }
})

test_that("a point of a set comes back unchanged", {
  withr::local_seed(10)
  x <- c(1, 2, 3, 4, 6, 16) / 32
  groups <- c(1, 2, 1, 2, 1, 2)
  sets <- list(
    in_ball(), in_ball(1, 1), in_simplex(), in_hyperplane(1:6, 156 / 32, 0, 1),
    in_halfspace(1, 2), in_group_ball(groups), in_group_ball(groups, 1, Inf),
    in_each_ball(groups), in_soc(groups), in_monotone(),
    in_all(in_ball(), in_box(0.01, 1)), in_all(in_ball(), in_box(0)),
    in_all(in_monotone(), in_soc(), in_box(0, 1:6))
  )
  for (set in sets) {
    expect_identical(scaled_prox(x, set, 10^runif(6, -20, 20)), x)
  }
})

test_that("weights and radii may be zero or infinite", {
  x <- c(3, -4, 0, 0, 1, 2)
  steps <- 10^c(-9, 9, 0, 1, 5, -5)
  groups <- rep(1:3, each = 2)
  kept <- c(3, -4, 0, 0, 0, 0)
  for (norm in c(2, Inf)) {
    penalty <- pen_group(groups, c(0, 0, 1e9), norm)
    expect_identical(scaled_prox(x, penalty, steps), kept)
    ball <- in_group_ball(groups, 0, norm, c(0, 1, 1))
    expect_identical(scaled_prox(x, ball, steps), kept)
  }
  for (norm in 1:2) {
    balls <- in_each_ball(groups, c(Inf, 0, 0), norm)
    expect_identical(scaled_prox(x, balls, steps), kept)
  }
  expect_identical(scaled_prox(x, in_simplex(0), steps), numeric(6))
})

test_that("operators with no scaled prox, and bad steps, are refused", {
  x <- diag(2)
  none <- list(
    in_psd(), pen_nuclear(1), in_custom(identity),
    pen_sum(pen_tv(1), pen_l1(1)), pen_sum(in_psd(), in_ball()),
    pen_sum(in_psd(), in_box(0, 1))
  )
  for (operator in none) {
    spec <- combine_operators(x, penalty = pen_sum(operator))
    expect_pqn_error(.Call(C_prox, spec, x, c(1, 2, 3, 4)), "each coordinate")
  }
  expect_pqn_error(scaled_prox(c(1, 2), in_ball(), c(1, 0)), "positive")
  apart <- in_all(in_ball(), in_box(1, 2))
  expect_pqn_error(scaled_prox(c(1, 2), apart, c(1e-9, 1e9)), "in common")
})
