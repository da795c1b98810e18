test_that("a result prints its verdict and its parameters", {
  result <- minimize(c(a = -1.2, b = 1), rosenbrock, rosenbrock_gradient)
  expect_output(print(result), "^Converged after.*two_metric.*a b")
  short <- suppressWarnings(
    minimize(1:30, function(x) sum(x^4), control = list(max_iter = 1))
  )
  expect_output(print(short), "NOT converged.*iteration limit.*first 20 of 30")
})

test_that("a plot shows the best value so far, above the best of all runs", {
  runs <- lapply(list(c(5, 3, 4, 2), c(5, 1)), function(value) {
    list(history = data.frame(value))
  })
  expect_identical(
    convergence_curves(runs, "value"), list(c(4, 2, 2, 1), c(4, 0.5))
  )
})

test_that("one run or several can be drawn", {
  withr::local_pdf(NULL)
  long <- minimize(c(-1.2, 1), rosenbrock, rosenbrock_gradient)
  instant <- minimize(c(1, 1), rosenbrock, rosenbrock_gradient)
  expect_identical(plot(instant), instant)
  plot(long, instant, again = long, against = "iteration", main = "Title")
  expect_true(par("ylog"))
  expect_gte(par("usr")[2], long$iterations)
  expect_pqn_error(plot(long, 1), "`y`")
  expect_pqn_error(plot(long, what = "speed"), "`what`")
})
