test_that("each group is projected onto its own simplex", {
  withr::local_seed(1)
  for (x in awkward_vectors()) {
    for (groups in awkward_groups(length(x))) {
      total <- sample(c(0, 0.5, 3), nlevels(factor(groups)), TRUE)
      expect_near(
        project(x, in_simplex(total, groups)),
        by_group(x, groups, total, slow_simplex)
      )
    }
  }
})

test_that("each group takes its own steps and bounds", {
  withr::local_seed(2)
  for_scaled_cases(function(x, steps, size) {
    groups <- sample(awkward_groups(length(x)), 1)[[1]]
    members <- split(seq_along(x), factor(groups))
    total <- vapply(members, function(i) sum(size[i]) / 2, 0)
    for (box in list(NULL, in_box(size / 8, size))) {
      within <- function(set, i) {
        if (is.null(box)) set else in_all(set, in_box(size[i] / 8, size[i]))
      }
      expected <- if (is.null(box)) x else project(x, box)
      for (g in seq_along(members)) {
        i <- members[[g]]
        set <- within(in_simplex(total[[g]]), i)
        expected[i] <- scaled_prox(x[i], set, steps[i])
      }
      z <- scaled_prox(x, within(in_simplex(total, groups), TRUE), steps)
      expect_identical(z, expected)
    }
  })
})

test_that("simplices combine with bounds and other operators", {
  withr::local_seed(3)
  x <- 2 * rnorm(9)
  set <- in_simplex(c(1, 0.5), c(2, 1, 2, NA, 1, 1, 2, 2, 1))
  expect_combination(x, "simplices", set, in_box(0.05, 0.4))
  expect_combination(x, "multiplier", set, in_ball(0.7))
  expect_combination(x, "multiplier", set, in_hyperplane(1:9, 7))
  expect_combination(x, "dykstra", set, pen_l1(runif(9)))
  expect_pqn_error(project(x, in_all(set, in_box(0.2))), "no point in common")
  distance <- function(z) {
    stopifnot(z[-4] >= 0)
    list(value = sum((z - x)^2) / 2, gradient = z - x)
  }
  fit <- minimize(numeric(9), distance, constraint = set)
  expect_near(fit$par, project(x, set), 1e-6)
})

test_that("totals and groups are matched by name, printed and checked", {
  set <- in_simplex(c(b = 2, a = 1), c(w = "b", u = "a", v = "a"))
  expect_identical(
    project(c(u = 1, v = 1, w = 0), set), c(u = 0.5, v = 0.5, w = 2)
  )
  expect_output(print(set), "simplex; 2 groups, total = (1, 2)", fixed = TRUE)
  expect_identical(project(c(-1, 5), in_simplex(1, c(NA, NA))), c(-1, 5))
  expect_pqn_error(in_simplex(1:3, c(1, 2)), "`total` must have length 1 or 2")
  expect_pqn_error(in_simplex(-1, c(1, 2)), "`total` must not be negative")
  expect_pqn_error(in_simplex(1:2), "`total` must be one")
  expect_pqn_error(project(1:2, set), "one label for each")
})
