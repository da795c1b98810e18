test_that("an unpenalised fit has the statistics of lm() and glm()", {
  w <- rep(0:3, 8)
  peers <- list(
    gaussian = lm(mpg ~ wt + factor(cyl), mtcars, weights = w),
    binomial = glm(vs ~ wt + drat, binomial, mtcars,
      weights = w, epsilon = 1e-13
    )
  )
  for (family in names(peers)) {
    peer <- peers[[family]]
    fit <- fit_lasso(formula(peer), mtcars, 0, family = family, weights = w)
    expect_equal(fitted(fit), fitted(peer))
    expect_equal(predict(fit, mtcars[5:1, ]), predict(peer, mtcars[5:1, ]))
    expect_equal(residuals(fit)[w > 0], residuals(peer, "response")[w > 0])
    expect_equal(residuals(fit, type = "deviance"), residuals(peer, "deviance"))
    expect_equal(deviance(fit), deviance(peer))
    expect_equal(AIC(fit), AIC(peer))
    expect_equal(nobs(fit), nobs(peer))
  }
})

test_that("accessors follow the selected penalty, or the one given", {
  fit <- fit_lasso(mpg ~ ., mtcars, select = "bic")
  scores <- sapply(fit$lambda, function(l) BIC(logLik(fit, lambda = l)))
  expect_equal(fit$selection$score, scores)
  expect_identical(fit$selected, which.min(scores))
  alone <- update(fit, lambda = fit$lambda[10])
  expect_equal(coef(fit, lambda = fit$lambda[10]), coef(alone),
    tolerance = 1e-4
  )
  expect_pqn_error(coef(fit, lambda = 1000), "outside this fit's path")
  expect_false("wt" %in% names(coef(update(fit, . ~ . - wt))))
})

test_that("BIC does not choose a saturated fit", {
  d <- linear_problem(40, 300, rho = 0)
  fit <- fit_lasso(d$x, d$y, select = "bic")
  expect_gt(max(fit$df), 30)
  expect_lte(fit$df[fit$selected], 20)
})

test_that("classes come back as they were labelled", {
  flowers <- iris[51:150, ]
  fit <- fit_lasso(Species ~ ., flowers, 0.01, family = "binomial")
  classes <- predict(fit, flowers, type = "class")
  expect_identical(levels(classes), c("versicolor", "virginica"))
  expect_identical(classes == "virginica", unname(fitted(fit) > 0.5))
  expect_gt(mean(as.character(classes) == flowers$Species), 0.9)
  expect_pqn_error(
    predict(fit_lasso(mpg ~ wt, mtcars, 1), type = "class"), "binomial"
  )
})

test_that("simulate() draws from the fit, and a seed leaves R's own alone", {
  withr::local_seed(1)
  seed <- .Random.seed
  fit <- fit_lasso(mpg ~ wt, mtcars, 0)
  draws <- as.matrix(simulate(fit, 500, seed = 2))
  expect_identical(.Random.seed, seed)
  expect_equal(sd(draws - fitted(fit)), sigma(lm(mpg ~ wt, mtcars)),
    tolerance = 0.03
  )
  fit <- fit_lasso(am ~ wt, mtcars, 0.05, family = "binomial")
  expect_lt(max(abs(rowMeans(simulate(fit, 2000)) - fitted(fit))), 0.05)
})

test_that("fits print, summarise and plot", {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  fit <- fit_lasso(mpg ~ ., mtcars, folds = 4)
  expect_output(print(fit), "32 rows, 10 variables.*4-fold.*Converged")
  expect_output(print(summary(fit)), "Non-zero coefficients.*wt")
  expect_identical(summary(fit)$coefficients[, 1], coef(fit)[coef(fit) != 0])
  expect_identical(plot(fit, main = "Path"), fit)
  expect_identical(plot(fit, type = "selection"), fit)
  expect_silent(plot(update(fit, lambda = 1)))
  fit$active[1] <- 99L
  expect_pqn_error(coef(fit), "`active`")
})

test_that("bad lasso arguments are named", {
  d <- linear_problem(20, 3)
  lasso <- function(..., y = d$y) fit_lasso(d$x, y, ...)
  expect_pqn_error(lasso(-1), "`lambda`")
  expect_pqn_error(lasso(family = "cox"), "`family`")
  expect_pqn_error(lasso(family = binomial("probit")), "`family`")
  expect_pqn_error(lasso(groups = 1:2), "`groups`")
  expect_pqn_error(lasso(penalty_weights = 1:2), "`penalty_weights`")
  expect_pqn_error(
    lasso(penalty_weights = c(Inf, 1, 1), lower = 1), "exclude zero"
  )
  expect_pqn_error(lasso(lower = 1, upper = 0), "`lower`")
  expect_pqn_error(lasso(folds = 1:3), "`folds`")
  expect_pqn_error(lasso(y = cbind(d$y, d$y)), "one column")
  expect_pqn_error(lasso(y = rep(c("a", "b"), 10)), "binomial")
  expect_pqn_error(lasso(y = d$y * 1e200), "`y` is too large")
})

test_that("fold labels follow their rows when some are left out", {
  folds <- rep(1:4, 8)
  whole <- fit_lasso(mpg ~ ., mtcars, folds = folds)
  padded <- mtcars[c(1:3, NA, 4:32), ]
  labels <- append(folds, NA, 3)
  expect_message(
    fit <- fit_lasso(mpg ~ ., padded, folds = labels), "1 empty row"
  )
  expect_equal(fit$selection, whole$selection)
  expect_message(
    fit <- fit_lasso(padded[-1], padded$mpg, folds = labels), "1 empty row"
  )
  expect_equal(fit$selection, whole$selection)
})
