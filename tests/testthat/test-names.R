test_that("bounds and operators are matched to coordinates by name", {
  x <- c(a = 3, b = 3)
  fit <- minimize(0 * x, function(p) sum((p - 4)^2), upper = c(b = 1, a = 5))
  expect_equal(fit$par, c(a = 4, b = 1), tolerance = 1e-6)
  expect_equal(prox(x, pen_l1(c(b = 0, a = 1))), c(a = 2, b = 3))
  expect_equal(prox(x, pen_elastic_net(c(b = 0, a = 1), 1)), c(a = 2, b = 3))
  expect_equal(prox(x, pen_group(c(b = NA, a = "u"), 1)), c(a = 2, b = 3))
  for (set in list(
    in_box(upper = c(b = 1)), in_box(c(a = 2, b = 0), c(b = 1, a = 4)),
    in_halfspace(c(b = 1, a = 0), 1), in_hyperplane(c(b = 1, a = 0), 1),
    in_hyperplane(1, 4, upper = c(b = 1)), in_affine(cbind(b = 1, a = 0), 1),
    in_all(in_ball(9), in_box(upper = c(b = 1)))
  )) {
    expect_equal(project(x, set), c(a = 3, b = 1))
  }
  expect_output(print(in_box(upper = c(b = 1))), "(b = 1)", fixed = TRUE)
})

test_that("incidental names go by position, and mixed ones are refused", {
  x <- c(a = 3, b = 3)
  expect_equal(project(x, in_box(upper = quantile(0:2, 0.5))), x - 2)
  expect_equal(prox(x, pen_l1(c(u = 1, v = 0))), c(a = 2, b = 3))
  expect_equal(prox(c(3, 3), pen_l1(c(b = 0, a = 1))), c(3, 2))
  twins <- c(a = 3, a = 3, 3)
  expect_equal(project(twins, in_box(upper = twins - 1:3)), twins - 1:3)
  expect_pqn_error(project(x, in_box(c(a = 0, z = 0))), "`z`, which is not")
  expect_pqn_error(project(x, in_box(c(0, a = 0))), "only some")
  expect_equal(project(x, in_box(c(9, b = 8))), c(a = 9, b = 8))
  expect_pqn_error(project(x, in_box(c(b = 2), c(b = 1))), "No number")
  expect_pqn_error(prox(x, pen_l1(c(a = 1))), "no value for `b`")
  expect_pqn_error(pen_group(c("u", "v"), c(u = 1, w = 2)), "not a group")
  expect_pqn_error(
    fit_ggm(trees, 0.1, groups = c(Height = 1, Girth = 2, Vol = 2)), "`Vol`"
  )
})

test_that("one bound with an unknown name is not silently given to all", {
  start <- c(mu = 1, sigma = 1)
  fn <- function(p) sum((p - c(-2, 1))^2)
  best <- function(...) coef(minimize(start, fn, ...))
  expect_equal(best(lower = c(sigma = 0)), start - c(3, 0), tolerance = 1e-6)
  expect_pqn_error(best(lower = c(sigam = 0)), "Did you mean `sigma`")
  expect_pqn_error(best(penalty = pen_l1(c(sigm = 1))), "Did you mean `sigma`")
  expect_pqn_warning(all <- best(lower = c(sd = 0)), "applies to all")
  expect_identical(all, best(lower = 0))
  expect_identical(expect_silent(best(lower = c(lower = 0))), all)
  x <- as.matrix(mtcars[c("wt", "drat")])
  expect_pqn_error(fit_nnls(x, mtcars$mpg, upper = c(Drat = 1)), "mean `drat`")
  expect_pqn_error(
    fit_lasso(x, mtcars$mpg, 1, penalty_weights = c(drt = 0)), "mean `drat`"
  )
})

test_that("the lasso matches its arguments to columns by name", {
  x <- as.matrix(mtcars[c("wt", "hp", "qsec")])
  b <- function(...) coef(fit_lasso(x, mtcars$mpg, 0.5, ...))
  expect_equal(b(upper = c(qsec = 0.1)), b(upper = c(Inf, Inf, 0.1)))
  expect_equal(b(lower = c(qsec = 0, wt = -1, hp = -2)), b(lower = -c(1, 2, 0)))
  expect_equal(b(penalty_weights = c(hp = 0)), b(penalty_weights = c(1, 0, 1)))
  expect_equal(b(groups = c(qsec = 2, wt = 1, hp = 1)), b(groups = c(1, 1, 2)))
  expect_equal(
    b(groups = c("u", "u", "v"), penalty_weights = c(v = 0)),
    b(groups = c("u", "u", "v"), penalty_weights = c(sqrt(2), 0))
  )
  expect_pqn_error(b(lower = c(wt = 0, hq = 0)), "Did you mean `hp`")
})
