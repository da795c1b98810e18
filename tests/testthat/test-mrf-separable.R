test_that("small penalties converge on nearly separable data", {
  cars <- mtcars[c(2, 8:11)]
  for (lambda in c(1e-3, 1e-4)) {
    expect_mrf_optimal(fit_mrf(cars, lambda, norm = Inf), cars)
  }
})

test_that("the iteration limit covers both attempts at a slow problem", {
  expect_pqn_warning(
    fit <- fit_mrf(mtcars[c(2, 8:11)], 0.001,
      norm = Inf, control = list(max_iter = 100)
    ),
    "iteration limit"
  )
  expect_false(fit$converged)
  expect_lte(fit$iterations, 100)
})
