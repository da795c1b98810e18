set.seed(1)
genes <- paste0("g", 1:60)
x <- matrix(runif(180), 60, dimnames = list(genes, c("a", "b", "c")))
y <- drop(x %*% c(0.7, 0.2, 0.1)) + rnorm(60, sd = 0.02)
w <- runif(60)
mixed <- sample(60)
reference <- coef(fit_nnls(x, y))

test_that("rows in another order are matched by name, with a message", {
  sparse <- Matrix::Matrix(cbind(y), sparse = TRUE)
  for (given in list(y, cbind(y), data.frame(y), sparse)) {
    expect_message(fit <- fit_nnls(x, take_rows(given, mixed)), "by name")
    expect_equal(drop(coef(fit)), reference)
    expect_identical(rownames(as.matrix(residuals(fit))), genes)
  }
  expect_silent(fit_nnls(x, y))
  expect_silent(fit <- pqn_nnls(x, y[mixed]))
  expect_identical(fit$x, pqn_nnls(unname(x), unname(y[mixed]))$x)
})

test_that("a signature is found in a larger mixture", {
  more <- c(y[mixed], other = NA, other = 1, 2)
  expect_message(fit <- fit_nnls(x, more), "left out 3 others")
  expect_equal(coef(fit), reference)
  expect_warning(
    fit <- fit_nnls(x, more[names(more) != "g2"], weights = w),
    "share only 59 names.*`g2`",
    class = "pqn_warning"
  )
  expect_equal(coef(fit), coef(fit_nnls(x[-2, ], y[-2], weights = w[-2])))
  expect_pqn_error(fit_nnls(x, replace(more, "g7", NA)), paste(
    "row", match("g7", names(more))
  ))
  expect_pqn_error(fit_nnls(x, c(u = 1, v = 2)), "no row name in common")
  expect_pqn_error(
    suppressMessages(fit_nnls(x, more, weights = rep(1, 63))), "length 60"
  )
})

test_that("weights follow `x`, unless they belong with `y`", {
  weighted <- function(...) coef(suppressMessages(fit_nnls(x, ...)))
  right <- weighted(y, weights = w)
  expect_equal(weighted(y[mixed], weights = w), right)
  expect_equal(weighted(y[mixed], weights = (w + 0 * y)[mixed]), right)
  two <- cbind(y, y)[mixed, ]
  expect_equal(weighted(two, weights = matrix(w[mixed], 60, 2))[, 2], right)
  like_x <- matrix(w, 60, 2, dimnames = list(genes, NULL))
  expect_equal(weighted(two, weights = like_x)[, 2], right)
})

test_that("row numbers, lags and repeated names do not mislead", {
  by_position <- function(x, y) coef(fit_nnls(x, unname(y)))
  frame <- data.frame(x, row.names = NULL)
  numbered <- stats::setNames(y, 1:60)
  expect_silent(fit <- fit_nnls(frame[mixed, ], numbered))
  expect_equal(coef(fit), by_position(x[mixed, ], y))
  expect_silent(fit <- fit_nnls(frame[3:60, ], numbered[2:59]))
  expect_equal(coef(fit), by_position(x[3:60, ], y[2:59]))
  expect_pqn_error(fit_nnls(frame[3:60, ], numbered), "must match")
  expect_warning(fit <- fit_nnls(x[-60, ], y[-1]), "by position")
  expect_equal(coef(fit), by_position(x[-60, ], y[-1]))

  twice <- c(1, 1:59)
  expect_silent(fit_nnls(x[twice, ], y[twice]))
  expect_warning(fit <- fit_nnls(x[twice, ], y[rev(twice)]), "`g1` is repeated")
  expect_equal(coef(fit), by_position(x[twice, ], y[rev(twice)]))
  expect_pqn_error(fit_nnls(x, c(y, g5 = 1)), "`g5` is repeated")
})

test_that("numbers that identify genes are matched", {
  rownames(x) <- names(y) <- 7 * (1:60)
  expect_message(fit <- fit_nnls(x, c(y, "5" = 1)[c(61, mixed)]), "by name")
  expect_equal(coef(fit), reference)
})

test_that("the other regressions reorder `y`, and keep the rows of `x`", {
  high <- y > stats::median(y)
  folds <- rep(1:3, 20)
  fits <- list(
    function(at) coef(fit_lasso(x, y[at], weights = w, folds = folds)),
    function(at) coef(fit_lasso(x, high[at], 0.01, family = "binomial")),
    function(at) coef(fit_svm(x, factor(high)[at], weights = w)),
    function(at) coef(fit_svm(x, data.frame(high)[at, , drop = FALSE])),
    function(at) loss_squares(x, y[at]),
    function(at) loss_logistic(x, data.frame(high)[at, , drop = FALSE])
  )
  for (fit in fits) {
    expect_message(reordered <- fit(mixed), "by name")
    expect_equal(reordered, fit(1:60))
  }
  expect_pqn_error(fit_lasso(x, y[-1], 0.1), "share only 59 names")
  expect_warning(loss_squares(x, c(y[mixed[-1]], z = 1)), "by position")
})

test_that("named weights and totals go by name, even if `y` is in order", {
  names(w) <- genes
  for (fit in list(fit_nnls, function(...) fit_lasso(..., lambda = 0.001))) {
    right <- coef(fit(x, y, weights = unname(w)))
    expect_equal(coef(fit(x, y, weights = w[mixed])), right)
    found <- suppressMessages(fit(x, rev(y), weights = w[mixed]))
    expect_equal(coef(found), right)
  }
  expect_equal(
    fitted(fit_tv(y, 0.1, weights = w[mixed])),
    fitted(fit_tv(y, 0.1, weights = unname(w)))
  )
  batch <- cbind(s = y, t = 2 * y, u = 3 * y)
  each <- cbind(s = w, t = rev(w), u = 1)
  expect_equal(
    coef(fit_nnls(x, batch, weights = each[mixed, ])),
    coef(fit_nnls(x, batch, weights = unname(each)))
  )
  total <- c(u = 0.3, s = 0.1, t = 0.2)
  for (given in list(total, list(upper = total))) {
    expect_equal(colSums(coef(fit_nnls(x, batch, total = given))), sort(total))
  }
})
