test_that("values and gradients match plain R, on every path", {
  set.seed(1)
  on_each_kernel_path(function() {
    for (size in list(c(1, 1), c(7, 3), c(4099, 37))) {
      x <- matrix(rnorm(prod(size)) * rbinom(prod(size), 1, 0.7), size[1])
      y <- runif(size[1])
      b <- rnorm(size[2]) * 3
      eta <- drop(x %*% b)
      for (design in list(x, Matrix::Matrix(x, sparse = TRUE))) {
        expect_equal(as.function(loss_squares(design, y))(b), list(
          value = sum((eta - y)^2) / 2, gradient = drop(crossprod(x, eta - y))
        ), tolerance = 1e-12)
        expect_equal(as.function(loss_logistic(design, y))(b), list(
          value = sum(-plogis(-eta, log.p = TRUE) - y * eta),
          gradient = drop(crossprod(x, plogis(eta) - y))
        ), tolerance = 1e-12)
      }
    }
  })
})

test_that("the logistic loss keeps its digits far into both tails", {
  loss <- as.function(loss_logistic(1, 1))
  eta <- c(-1e5, -700, -40, -1, 0, 1e-9, 0.3, 5, 36, 40, 300, 700)
  on_each_kernel_path(function() {
    found <- vapply(eta, function(at) unlist(loss(at)), c(0, 0))
    expected <- -rbind(plogis(eta, log.p = TRUE), plogis(-eta))
    expect_lt(max(abs(found / expected - 1)), 1e-14)
  })
})

test_that("unpenalised minima are those of lm() and glm()", {
  x <- cbind(1, mtcars$wt, mtcars$hp)
  for (method in c("newton", "two_metric", "pqn")) {
    fit <- function(loss) coef(minimize(numeric(3), loss, method = method))
    expect_equal(fit(loss_squares(x, mtcars$mpg)), qr.solve(x, mtcars$mpg),
      tolerance = 1e-6
    )
    expect_equal(fit(loss_logistic(x, mtcars$am)),
      glm.fit(x, mtcars$am, family = binomial())$coefficients,
      tolerance = 1e-6
    )
  }
})

test_that("classes may be coded in any usual way", {
  y <- c(0, 1, 1, 0)
  for (coded in list(y > 0, 2 * y - 1, c("no", "yes")[y + 1], factor(y + 7))) {
    expect_identical(loss_logistic(1:4, coded), loss_logistic(1:4, y))
  }
  expect_pqn_error(loss_logistic(1:4, y + 1), "holds 2")
  expect_pqn_error(loss_logistic(1:3, letters[1:3]), "two classes")
})

test_that("a loss prints, and refuses what does not fit it", {
  loss <- loss_squares(diag(3), 1:3)
  expect_output(print(loss), "3 rows, in 3 parameters")
  expect_pqn_error(minimize(1:2, loss), "length 2.*3 parameters")
  expect_pqn_error(minimize(1:3, loss, identity), "`gr`")
  expect_pqn_error(loss_squares(diag(3), 1:2), "3 rows")
  expect_pqn_error(loss_squares(diag(3), diag(3)), "one column")
})
