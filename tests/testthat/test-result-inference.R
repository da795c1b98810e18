model <- murder_model()
information <- function(x) crossprod(x, x * fitted(model$glm))
exact <- result_at(coef(model$glm), information(model$x))

test_that("the methods agree with those of glm()", {
  expect_identical(dimnames(exact$hessian), dimnames(vcov(model$glm)))
  expect_identical(dimnames(vcov(exact)), dimnames(vcov(model$glm)))
  expect_covariance(vcov(exact), vcov(model$glm), 1e-6)
  table <- coef(summary(model$glm))
  expect_equal(coef(summary(exact)) / table, table / table, tolerance = 1e-5)
  expect_equal(confint(exact), confint.default(model$glm), tolerance = 1e-6)
  for (parm in list("Income", c(4, 2), -1)) {
    expect_equal(
      confint(exact, parm, 0.9), confint.default(model$glm, parm, 0.9),
      tolerance = 1e-6
    )
  }
  expect_output(print(summary(exact)), "Converged.*Std. Error.*Illiteracy")
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(exact)$statistic, unname(table[, 3]),
    tolerance = 1e-6
  )
})

test_that("aliased parameters get NA, and the rest their right errors", {
  x <- cbind(model$x, copy = 1e-3 * model$x[, "Income"] + 2, unused = 0)
  expected <- matrix(NA, 6, 6)
  expected[c(2, 4), c(2, 4)] <- vcov(model$glm)[c(2, 4), c(2, 4)]
  par <- c(coef(model$glm), copy = 0, unused = 1)
  for (error in c(1e-14, 1e-7)) {
    noise <- withr::with_seed(1, matrix(runif(36, -error, error), 6))
    fit <- result_at(par, information(x) * (1 + noise), error = error)
    expect_pqn_warning(
      found <- vcov(fit), "Not identified.*`Income`, `copy` and `unused`"
    )
    expect_covariance(found, expected, 1e-4)
  }
  expect_silent(confint(fit, "Illiteracy"))
  expect_output(print(summary(fit)), "Not identified")
})

test_that("curvature must be positive by more than the Hessian's error", {
  state <- function(r, error) {
    hessian <- rbind(c(1, r, 0), c(r, 1, 0), c(0, 0, 1)) * tcrossprod(1e4^(1:3))
    unname(summary(result_at(c(1, 1, 1), hessian, error = error))$state)
  }
  loose <- c("unidentified", "unidentified", "free")
  expect_identical(state(1 - 1e-8, 1e-12), rep("free", 3))
  expect_identical(state(1 - 1e-8, 1e-7), loose)
  expect_identical(state(2, 1e-12), loose)
})

test_that("parameters that are held are named, and the rest are conditional", {
  hessian <- diag(4) + 1
  hessian[2, ] <- hessian[, 2] <- NA
  fit <- result_at(c(a = 1, b = 2, c = 0, d = 3), hessian,
    lower = c(a = 1, b = 2), upper = c(b = 2), penalty = pen_l1(1)
  )
  said <- capture_messages(found <- vcov(fit))
  expect_match(paste(said, collapse = ""), "bound.*`a`.*zero.*`c`.*Fixed.*`b`")
  expect_equal(unname(found), replace(matrix(NA, 4, 4), 16, 0.5))
  expect_output(print(summary(fit)), "shrinkage")
  corner <- result_at(c(0, 0), diag(2), lower = 0)
  expect_true(all(is.na(suppressMessages(confint(corner)))))
  expect_output(print(summary(corner)), "At a bound")
})

test_that("a matrix of parameters is labelled by its cells", {
  par <- matrix(1:4 + 0, 2, dimnames = list(c("a", "b"), NULL))
  expect_identical(
    rownames(confint(result_at(par, diag(4)))),
    c("[a,1]", "[b,1]", "[a,2]", "[b,2]")
  )
})

test_that("a run that did not converge is flagged by each method", {
  exact$converged <- FALSE
  for (method in c(vcov, confint, summary)) {
    expect_pqn_warning(method(exact), "did not converge")
  }
})

test_that("a result without a Hessian says how to get one", {
  old <- readRDS(test_path("fixtures", "format-1.rds"))$result$object
  for (fit in list(minimize(c(-1.2, 1), rosenbrock), old)) {
    advice <- "control = list(hessian = TRUE)"
    expect_pqn_error(vcov(fit), advice, fixed = TRUE)
    expect_pqn_error(confint(fit), advice, fixed = TRUE)
    expect_equal(c(coef(summary(fit))), unname(coef(fit)))
    expect_output(print(summary(fit)), "hessian\\s=\\sTRUE")
  }
  expect_pqn_error(vcov(result_at(1, matrix(NaN))), "could not be measured")
})

test_that("bad arguments and damaged fields are named", {
  expect_pqn_error(confint(exact, "Incme"), "`Incme`.*Did you mean `Income`")
  for (parm in list(5, 1.5, NA, c(1, -2), list(1))) {
    expect_pqn_error(confint(exact, parm), "`parm`")
  }
  expect_pqn_error(confint(exact, level = 95), "`level`")
  exact$inference$covariance <- diag(2)
  expect_pqn_error(vcov(exact), "damaged field `inference`")
})
