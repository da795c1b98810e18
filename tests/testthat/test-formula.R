test_that("a named formula may follow the data", {
  fitters <- list(
    fit_nnls, fit_svm, function(...) fit_lasso(..., lambda = 0.1)
  )
  for (fitter in fitters) {
    expected <- coef(fitter(am ~ wt + drat, mtcars))
    named <- fitter(data = mtcars, formula = am ~ wt + drat)
    expect_equal(coef(named), expected)
    expect_equal(coef(fitter(mtcars, formula = am ~ wt + drat)), expected)
    expect_pqn_error(fitter(mtcars, am ~ wt), "formula first")
    expect_pqn_error(fitter(mtcars, formula = 1:3), "`formula` must")
  }
  fit <- fit_nnls(mtcars, formula = mpg ~ drat)
  expect_named(coef(update(fit, . ~ . + vs)), c("(Intercept)", "drat", "vs"))
})

test_that("graph models say that they take no formula", {
  expect_pqn_error(fit_ggm(~., mtcars), "no formula")
  expect_pqn_error(fit_mrf(~., data = mtcars), "no formula")
})

test_that("a factor with one level is left out of every term", {
  cars <- cbind(mtcars[c("mpg", "wt", "hp")], kind = factor("car"))
  expected <- lm(mpg ~ wt + hp, cars)
  for (formula in c(mpg ~ ., mpg ~ wt + hp:kind)) {
    expect_message(fit <- fit_lasso(formula, cars, 0), "one value: `kind`")
    expect_equal(coef(fit), coef(expected))
    expect_equal(predict(fit, mtcars), fitted(expected))
  }
  expect_silent(fit_lasso(mpg ~ . - kind, cars, 0))
  alone <- suppressMessages(fit_nnls(mpg ~ kind, cars))
  expect_equal(coef(alone), coef(lm(mpg ~ 1, cars)))
})
