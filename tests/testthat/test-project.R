every_operator <- function() {
  groups <- c("u", "v", NA, "u")
  c(lapply(catalogue_operators, eval, catalogue_data()), list(
    in_box(0, 1:4), in_ball(), in_group_ball(groups, weights = 1:2),
    in_each_ball(groups), in_each_ball(groups, 1, Inf), in_simplex(),
    in_hyperplane(1:4, 1, 0), in_halfspace(1, 1), in_affine(diag(4)[1:2, ], 1),
    in_soc(), in_soc(groups), in_psd(), in_monotone(),
    in_all(in_ball(), in_soc()), in_custom(function(x) pmax(x, 0)), pen_l1(1),
    pen_elastic_net(1, 0.5), pen_group(groups, 1), pen_tv(1), pen_nuclear(1),
    pen_sum(pen_l1(1), in_box(0)),
    pen_custom(function(x) sum(x), function(x, step) x - step)
  ))
}

test_that("results keep their shape, and operators survive being saved", {
  x <- matrix(c(3L, -1L, 2L, 5L), 2, dimnames = list(c("a", "b"), NULL))
  for (operator in every_operator()) {
    z <- prox(x, operator)
    expect_identical(attributes(z), attributes(x))
    expect_identical(prox(x + 0, unserialize(serialize(operator, NULL))), z)
    expect_output(print(operator), "^(Set|Penalty): ")
  }
  expect_named(project(c(a = 1, b = 2), in_simplex()), c("a", "b"))
  expect_equal(project(Matrix::Diagonal(2, -1), in_psd()), matrix(0, 2, 2))
})

test_that("printing shows the settings and the parts", {
  penalty <- pen_sum(pen_group(1:6, 1:6), in_all(in_ball(2, 1), in_box(0:1)))
  expect_identical(capture.output(penalty), c(
    "Penalty: the sum of",
    paste(
      "  Penalty: sum of group norms; 6 groups,",
      "lambda = 6 values from 1 to 6, norm = 2"
    ),
    "  Set: the intersection of",
    "    Set: norm ball; radius = 2, norm = 1",
    "    Set: box; lower = (0, 1), upper = Inf"
  ))
})

test_that("custom functions get fresh shaped vectors, and are checked", {
  x <- matrix(c(1, -2, 3, -4, 5, 6), 2, dimnames = list(c("a", "b"), NULL))
  seen <- list()
  keeper <- in_custom(function(x) {
    seen[[length(seen) + 1L]] <<- x
    pmax(x, 0)
  })
  expect_equal(
    project(x, in_all(keeper, in_monotone())),
    project(x, in_all(in_box(0), in_monotone()))
  )
  expect_identical(seen[[1L]], x)
  expect_false(identical(seen[[2L]], x))
  returning <- function(value) project(x, in_custom(function(x) value))
  expect_pqn_error(returning(1), "`project\\(x\\)` must have length 6")
  expect_pqn_error(returning(x * NA), "must be finite")
  expect_pqn_error(returning("a"), "must be numeric")
  expect_pqn_error(returning(t(x)), "shaped like")
  expect_error(returning(stop(errorCondition("", class = "x"))), class = "x")
})

test_that("bad arguments are errors that name them", {
  expect_pqn_error(project(c(1, NA), in_ball()), "`x`.*element 2")
  expect_pqn_error(project(numeric(), in_ball()), "`x` is empty")
  expect_pqn_error(project("a", in_ball()), "`x` must be numeric")
  expect_pqn_error(project(1), "`set` is missing")
  expect_pqn_error(project(1, pen_l1(1)), "not a penalty")
  expect_pqn_error(project(1, in_ball), "not a function")
  expect_pqn_error(prox(1, pen_l1(1), -1), "`step`")
  expect_pqn_error(prox(1:3, pen_l1(1:2)), "`lambda` must have length 1 or 3")
  expect_pqn_error(prox(1:3, pen_group(1:2, 1)), "`groups`")
  expect_pqn_error(project(1:3, in_box(1:2)), "`lower`")
  expect_pqn_error(in_box(1, 0), "No number lies between")
  expect_pqn_error(in_ball(-1), "`radius`")
  expect_pqn_error(in_group_ball(1:2, norm = 1), "`norm` must be 2 or Inf")
  expect_pqn_error(in_each_ball(c(1, 1, 2), 1:3), "`radius`")
  expect_pqn_error(in_soc(list(1, 2)), "`groups`")
  expect_pqn_error(in_all(), "at least one set")
  expect_pqn_error(in_all(in_ball(), pen_l1(1)), "`..2`")
  expect_pqn_error(pen_elastic_net(1, 2), "`alpha`")
  expect_pqn_error(pen_custom(1, identity), "`value`")
})

test_that("an edited operator works or is a pqn_error", {
  x <- matrix(c(3, -1, 2, 5), 2)
  junk <- list(
    NULL, NA, -1, "a", list(), 1:7, c(9L, -4L, 0L, 1L), NaN, 1e300, sum, diag(3)
  )
  or_refused <- function(check) tryCatch(check, pqn_error = function(e) TRUE)
  is_point <- function(z) identical(dim(z), dim(x)) && all(is.finite(z))
  for (operator in every_operator()) {
    outcomes <- outer(names(operator), junk, Vectorize(function(field, value) {
      operator[[field]] <- value
      or_refused(is_point(prox(x, operator))) &&
        or_refused(grepl("^(Set|Penalty): ", capture.output(operator)[1]))
    }))
    expect_true(all(outcomes), label = operator$kind)
  }
})

test_that("a slow combination can be interrupted", {
  withr::local_seed(1)
  x <- matrix(rnorm(150^2), 150)
  expect_interruptible(prox(x, pen_sum(pen_nuclear(1), pen_tv(1), in_psd())))
})
