set.seed(1)
x <- matrix(rpois(80, 1) + 0, 20, dimnames = list(NULL, c("a", "b", "c", "d")))
y <- drop(x %*% c(1, -1, 2, 0.5)) + rnorm(20)
reference <- fit_nnls(x, y)

test_that("every kind of matrix gives the same result", {
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  kinds <- list(
    `storage.mode<-`(x, "integer"), as.data.frame(x), sparse,
    methods::as(sparse, "TsparseMatrix"), methods::as(sparse, "RsparseMatrix"),
    Matrix::Matrix(x, sparse = FALSE)
  )
  if (requireNamespace("tibble", quietly = TRUE)) {
    kinds <- c(kinds, list(tibble::as_tibble(x)))
  }
  for (given in kinds) expect_equal(coef(fit_nnls(given, y)), coef(reference))
  expect_equal(coef(fit_nnls(x > 0, y)), coef(fit_nnls((x > 0) + 0, y)))
  expect_equal(coef(fit_nnls(Matrix::Diagonal(3), c(1L, -1L, 2L))), c(1, 0, 2))
  expect_equal(coef(fit_nnls(1:4, c(2, 4, 6, 8))), 2)
  expect_equal(fitted(fit_nnls(t(c(-1, 2)), 3)), 3)
  expect_equal(
    coef(fit_nnls(x, cbind(only = y))), cbind(only = coef(reference))
  )
})

test_that("bad arguments are refused by name", {
  expect_pqn_error(fit_nnls(), "`x` is missing")
  expect_pqn_error(fit_nnls(x), "`y` is missing")
  expect_pqn_error(fit_nnls(x[0L, ], numeric()), "`x` is empty")
  expect_pqn_error(fit_nnls(x, y[-1L]), "`y` has 19")
  expect_pqn_error(
    fit_nnls(replace(x, 23L, NA), y), "`b` of `x` has NA in row 3"
  )
  expect_pqn_error(fit_nnls(x, replace(y, 2L, Inf)), "`y` has Inf in row 2")
  bad <- list(
    lower = NA, lower = 1:3, lower = Inf, upper = -1, upper = "a", total = NA,
    total = 2:1, total = 1:3, total = list(1), total = list(least = 0),
    total = c(0, NA), total = c(-2, -1), na = "drop",
    weights = -y^2, weights = 1:2, weights = 0 * y, ridge = -1,
    ridge = Inf, gram = NA, start = 1:3, start = c(1, NA, 1, 1), uper = 1,
    control = list(maxit = 1)
  )
  for (k in seq_along(bad)) {
    expect_pqn_error(do.call(fit_nnls, c(list(x, y), bad[k])), names(bad)[k])
  }
  text <- data.frame(x, e = c("1,5", rep("2", 19L)))
  expect_pqn_error(fit_nnls(text, y), "`e`.*\"1,5\"")
})

test_that("a matrix that is not a Gram matrix is refused", {
  from <- function(xx, ...) fit_nnls(xx, rep(1, nrow(xx)), gram = TRUE, ...)
  expect_pqn_error(from(x), "square")
  expect_pqn_error(from(matrix(c(2, 1, 0, 2), 2L)), "symmetric")
  expect_pqn_error(from(diag(c(1, -1))), "Column 2.*negative diagonal")
  expect_pqn_error(from(1.9 * diag(3) - 0.9), "not positive semidefinite")
  expect_pqn_error(from(diag(2), weights = 1:2), "`weights`")
  expect_equal(coef(from(matrix(c(2, 1, 1 + 1e-15, 2), 2L))), c(1, 1) / 3)
})

test_that("empty rows are left out, with a message", {
  expect_message(
    fit <- fit_nnls(rbind(NA, x), c(NA, y), weights = c(NA, rep(1, 20L))),
    "1 empty row"
  )
  expect_equal(coef(fit), coef(reference))
})

test_that("whole weights count as repeated rows", {
  weights <- rep(0:3, 5L)
  rows <- rep(1:20, weights)
  fit <- fit_nnls(x, y, weights = weights)
  repeated <- fit_nnls(x[rows, ], y[rows])
  expect_equal(coef(fit), coef(repeated))
  expect_equal(deviance(fit), deviance(repeated))
  expect_equal(residuals(fit), y - drop(x %*% coef(fit)))
})

test_that("named arguments are matched to the columns", {
  expect_equal(
    coef(fit_nnls(x, y, lower = c(b = -Inf), upper = c(d = 9, c = 1))),
    coef(fit_nnls(x, y, lower = c(0, -Inf, 0, 0), upper = c(Inf, Inf, 1, 9)))
  )
  expect_pqn_error(fit_nnls(x, y, upper = c(a = 1, z = 2)), "`upper` names `z`")
  expect_pqn_error(fit_nnls(x, y, ridge = c(a = 1, a = 2)), "`a` twice")
  shuffled <- crossprod(x, y)[4:1, ]
  expect_equal(
    coef(fit_nnls(crossprod(x), shuffled, gram = TRUE)), coef(reference)
  )
  expect_equal(fit_nnls(x, y, start = rev(coef(reference)))$iterations, 0)
})

test_that("awkward names are kept apart", {
  colnames(x) <- c("caf\u00e9 au lait", "", "a", "a")
  fit <- fit_nnls(x, y)
  expect_named(coef(fit), c("caf\u00e9 au lait", "V2", "a", "a.1"))
  expect_equal(predict(fit, x), fitted(reference))
})

test_that("a formula's intercept is free of the bounds, total and ridge", {
  data <- data.frame(x, y = y - 50, w = rep(1:2, 10L))
  centred <- scale(x, scale = FALSE)
  for (terms in list(list(), list(total = 1, upper = 0.8), list(ridge = 5))) {
    fit <- do.call(fit_nnls, c(list(y ~ a + b + c + d, data), terms))
    slopes <- coef(do.call(fit_nnls, c(list(centred, y - mean(y)), terms)))
    intercept <- mean(data$y - x %*% slopes)
    expect_equal(coef(fit), c("(Intercept)" = intercept, slopes))
  }
  expect_equal(coef(fit_nnls(y + 50 ~ . - w - 1, data)), coef(reference))
  free <- fit_nnls(cbind(y, d) ~ a + factor(w), data, lower = -Inf, weights = w)
  plain <- lm(cbind(y, d) ~ a + factor(w), data, weights = w)
  expect_equal(coef(free), coef(plain))
  expect_equal(residuals(free), residuals(plain))
  expect_equal(predict(free, data[1:3, ]), predict(plain, data[1:3, ]))
  expect_equal(coef(fit_nnls(y ~ 1, data)), coef(lm(y ~ 1, data)))
  expect_pqn_error(fit_nnls(y ~ a, data, gram = TRUE), "`gram`")
})
