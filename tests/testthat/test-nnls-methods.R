judges <- datasets::USJudgeRatings
x <- as.matrix(judges[1:9])
fits <- list(
  formula = fit_nnls(RTEN ~ ., judges),
  matrix = fit_nnls(x, judges$RTEN, total = 1),
  many = fit_nnls(x, judges[10:12]),
  gram = fit_nnls(crossprod(x), crossprod(x, judges$RTEN), gram = TRUE)
)

test_that("with no bound in force, the methods agree with lm()", {
  weights <- rep(c(0, 1, 2.5), length.out = 43L)
  fit <- fit_nnls(RTEN ~ INTG + ORAL, judges, weights = weights)
  plain <- lm(RTEN ~ INTG + ORAL, judges, weights = weights)
  methods <- list(coef, fitted, residuals, deviance, nobs, predict, AIC, BIC)
  for (method in methods) {
    expect_equal(method(fit), method(plain))
  }
  expect_equal(summary(fit)$r_squared, summary(plain)$r.squared)
})

test_that("the likelihood counts only free coefficients", {
  expect_equal(attr(logLik(fits$matrix), "df"), sum(coef(fits$matrix) > 0))
  each <- vapply(judges[10:12], function(y) c(logLik(fit_nnls(x, y))), 0)
  expect_equal(c(logLik(fits$many)), sum(each))
})

test_that("predictions match columns by name, and have the response's shape", {
  expect_equal(predict(fits$formula, judges[12:1]), fitted(fits$formula))
  expect_equal(predict(fits$matrix, judges[12:1]), fitted(fits$matrix))
  expect_equal(predict(fits$many, x[, 9:1]), fitted(fits$many))
  expect_equal(
    predict(fits$many, Matrix::Matrix(x, sparse = TRUE)), fitted(fits$many)
  )
  expect_equal(
    fitted(fits$many) + residuals(fits$many), as.matrix(judges[10:12])
  )
  expect_equal(predict(fits$gram, x), drop(x %*% coef(fits$gram)))
  expect_equal(predict(fits$matrix, x[2L, ]), unname(fitted(fits$matrix)[2L]))
  expect_pqn_error(predict(fits$matrix, x[, -1L]), "`CONT`")
  expect_pqn_error(predict(fits$matrix, new_data = x), "`newdata`")
})

test_that("a fit from cross products says what it lacks", {
  for (method in list(fitted, residuals, deviance, nobs, logLik, predict)) {
    expect_pqn_error(method(fits$gram), "has not seen the rows")
  }
  expect_pqn_error(plot(fits$gram, "fit"), "has not seen the rows")
})

test_that("update() refits, and a saved fit works", {
  expect_equal(sum(coef(update(fits$matrix, total = 2))), 2)
  expect_equal(
    coef(update(fits$formula, . ~ . - PHYS)),
    coef(fit_nnls(RTEN ~ . - PHYS, judges))
  )
  for (fit in fits) {
    copy <- unserialize(serialize(fit, NULL))
    expect_identical(predict(copy, judges), predict(fit, judges))
  }
})

test_that("print and summary say what was solved, and how well", {
  expect_output(print(fits$formula), "Non-negative.*43 rows.*Converged.*INTG")
  expect_output(print(fits$matrix), "sum 1")
  expect_output(print(fits$many), "3 responses.*Mean coefficients")
  expect_output(print(fits$gram), "cross products")
  expect_output(print(summary(fits$formula)), "R-squared: 0.99.*at_bound")
  expect_output(print(summary(fits$many)), "Median R-squared.*median")
  expect_equal(
    summary(fits$gram)$coefficients$at_bound, unname(coef(fits$gram) == 0)
  )
  large <- suppressWarnings(
    fit_nnls(diag(60), 1:60, upper = 9, control = list(max_iter = 1))
  )
  expect_output(print(large), "Bounded.*NOT converged.*max_iter.*20 largest")
  expect_output(print(summary(large)), "10 more rows")
})

test_that("plots draw, and leave the graphical parameters alone", {
  withr::local_pdf(NULL)
  margins <- par("mar")
  for (fit in c(fits, list(fit_nnls(diag(60), 1:60)))) {
    expect_identical(plot(fit, main = "Title"), fit)
    expect_lte(par("usr")[3L], 0)
  }
  plot(fits$many, "fit")
  expect_gte(par("usr")[4L], max(judges[10:12]))
  plot(fits$formula, "residuals", col = "red")
  expect_lte(par("usr")[3L], min(residuals(fits$formula)))
  expect_identical(par("mar"), margins)
  expect_pqn_error(plot(fits$many, "path"), "`type`")
})

test_that("a damaged fit is refused", {
  fields <- c("coefficients", "lower", "status", "y", "deviance", "gram")
  for (fit in fits[c("matrix", "many")]) {
    for (field in c(fields, if (is.null(fit$residuals)) "x" else "residuals")) {
      for (value in list(NULL, "text", c(1, NA), array(1, c(2L, 2L, 2L)))) {
        damaged <- fit
        damaged[[field]] <- value
        expect_pqn_error(summary(damaged), "damaged")
      }
    }
  }
})
