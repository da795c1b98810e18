test_that("data of any class gives the same fit", {
  x <- round(ggm_sample(30, 5) * 3)
  expected <- fit_ggm(x, 0.1)$precision
  forms <- list(
    `storage.mode<-`(x, "integer"), as.data.frame(x), Matrix::Matrix(x),
    Matrix::Matrix(x, sparse = TRUE)
  )
  if (requireNamespace("tibble", quietly = TRUE)) {
    forms$tibble <- tibble::as_tibble(x)
  }
  for (form in forms) expect_identical(fit_ggm(form, 0.1)$precision, expected)
  expect_identical(
    fit_ggm(x > 0, 0.1)$precision, fit_ggm(0 + (x > 0), 0.1)$precision
  )
  expect_equal(
    fit_ggm(cov = Matrix::Matrix(cor(x)), lambda = 0.1)$precision, expected
  )
  expect_equal(dense_precision(fit_ggm(x[, 1, drop = FALSE])), matrix(1))
})

test_that("S follows `standardize`, `correlation` and `na`", {
  x <- round(ggm_sample(80, 6), 1)
  s_of <- function(...) unname(coef(fit_ggm(lambda = 0, ...), "covariance"))
  same <- function(a, b) expect_equal(a, unname(b), tolerance = 1e-10)
  same(s_of(x, standardize = FALSE), cov(x) * 79 / 80)
  holed <- replace(x, withr::with_seed(1, sample(480, 40)), NA)
  for (data in list(x, holed)) {
    base <- function(method) cor(data, use = "pairwise", method = method)
    same(s_of(data), base("pearson"))
    same(
      s_of(data, correlation = "spearman"), 2 * sin(pi / 6 * base("spearman"))
    )
    same(s_of(data, correlation = "kendall"), sin(pi / 2 * base("kendall")))
  }
  count <- crossprod(!is.na(holed))
  same(
    s_of(holed, standardize = FALSE),
    cov(holed, use = "pairwise") * (count - 1) / count
  )
  same(
    diag(s_of(x, correlation = "kendall", standardize = FALSE)),
    diag(cov(x)) * 79 / 80
  )
  expect_message(omitted <- fit_ggm(holed, 0.1, na = "omit"), "incomplete rows")
  expect_identical(omitted$precision, fit_ggm(na.omit(holed), 0.1)$precision)
  expect_identical(nobs(omitted), nrow(na.omit(holed)))
  worst <- colnames(holed)[which.max(colSums(is.na(holed)))]
  expect_pqn_error(
    fit_ggm(holed, 0.1, na = "fail"), paste0("Column `", worst, "`.*NA in row")
  )
})

test_that("correlations survive large offsets, outliers and many ties", {
  x <- ggm_sample(700, 4)
  x[, 1] <- x[, 1] + 1e9
  x[, 2] <- x[, 2] > 0
  x[1, 3:4] <- c(1e12, NA)
  recipe <- list(correlation = "pearson", standardize = TRUE, threads = 2)
  expect_equal(
    sample_covariance(x, recipe), unname(cor(x, use = "pairwise")),
    tolerance = 1e-6
  )
  expect_equal(
    rank_correlation(x, "kendall", 2),
    unname(cor(x, use = "pairwise", method = "kendall"))
  )
})

test_that("empty rows are left out, with their fold labels", {
  x <- as.data.frame(ggm_sample(30, 4))
  padded <- x[c(1:10, NA, 11:30, NA), ]
  folds <- rep(1:3, 10)
  expect_message(
    fit <- fit_ggm(
      padded, select = "cv", folds = c(folds[1:10], 1, folds[11:30], 1)
    ),
    "2 empty rows"
  )
  fields <- c("precision", "selection", "n")
  expect_identical(
    fit[fields], fit_ggm(x, select = "cv", folds = folds)[fields]
  )
})

test_that("a trailing separator in a file changes nothing", {
  lines <- c("a,b", "1,2", "2,5", "4,4")
  expect_message(
    fit <- fit_ggm(read.csv(text = paste0(lines, ",,")), 0.1), "2 empty columns"
  )
  expect_identical(coef(fit), coef(fit_ggm(read.csv(text = lines), 0.1)))
})

test_that("awkward names work, and named arguments are matched", {
  x <- ggm_sample(40, 4)
  colnames(x) <- c("a b", "a b", "", "caf\u00e9")
  names <- c("a b", "a b.1", "V3", "caf\u00e9")
  expect_identical(rownames(coef(fit_ggm(x, 0.1))), names)
  s <- cor(x)
  dimnames(s) <- list(names, NULL)
  expect_identical(fit_ggm(cov = s, lambda = 0.1)$variables, names)
  w <- matrix(
    c(1, 0, 1, 1, 0, 1, 1, 1, 1, 1, 1, 9, 1, 1, 9, 1), 4,
    dimnames = list(names, names)
  )
  expect_identical(
    fit_ggm(x, 0.1, penalty_weights = w[4:1, 4:1])$precision,
    fit_ggm(x, 0.1, penalty_weights = unname(w))$precision
  )
  groups <- setNames(c(1, 1, 1, 2), names)
  expect_identical(
    fit_ggm(x, 0.1, groups = rev(groups))$groups, factor(c(1, 1, 1, 2))
  )
})

test_that("unusable data is refused, naming the variables", {
  x <- ggm_sample(20, 4)
  expect_pqn_error(
    fit_ggm(cbind(x, none = NA), 0.1), "`none` has only missing"
  )
  apart <- x
  apart[1:10, 1] <- apart[11:20, 2] <- NA
  expect_pqn_error(
    fit_ggm(apart, 0.1), "`x1` and `x2`.*never observed together"
  )
  expect_pqn_error(
    fit_ggm(cbind(x, sum = x[, 1] + x[, 2]), 0),
    "singular.*`sum`.*raise `lambda`"
  )
  expect_pqn_error(fit_ggm(x[1:3, ], 0), "singular")
  expect_pqn_error(fit_ggm(x[1, , drop = FALSE], 0.1), "`x` has 1 row")
  expect_pqn_error(fit_ggm(x[0, ], 0.1), "`x` is empty")
  expect_pqn_error(fit_ggm(replace(x, 23, Inf), 0.1), "`x2`.*Inf in row 3")
  expect_pqn_error(fit_ggm(data.frame(x, text = "1,5"), 0.1), '`text`.*"1,5"')
  expect_pqn_error(fit_ggm(cor(x), 0.1), "`cov =`")
  expect_pqn_error(fit_ggm(as.data.frame(cov(x)), 0.1), "`cov =`")
})

test_that("an unusable covariance is refused, and rounding is forgiven", {
  s <- cor(ggm_sample(20, 20))
  expect_pqn_error(
    fit_ggm(cov = replace(s, 39, 0.999), lambda = 0.1),
    "symmetric.*`x2` and `x19`"
  )
  expect_pqn_error(
    fit_ggm(cov = replace(s, 2, NA), lambda = 0.1), "NA for `x1` and `x2`"
  )
  expect_pqn_error(
    fit_ggm(cov = s[, -1], lambda = 0.1), "`cov` must be a square"
  )
  expect_ggm_optimal(
    fit_ggm(cov = replace(s, 2, s[2] + 1e-14), lambda = 0.1), s
  )
  expect_message(fit_ggm(cov = diag(0:1), lambda = 0.1), "`V1` is constant")
  expect_pqn_error(
    fit_ggm(cov = matrix(c(0, 1, 1, 1), 2), lambda = 0.1), "is 0 for `V1`"
  )
  fit <- fit_ggm(cov = diag(0:1), lambda = 0.1, penalize_diagonal = TRUE)
  expect_equal(dense_precision(fit), diag(1 / c(0.1, 1.1)))
})

test_that("each bad argument is named", {
  x <- ggm_sample(20, 3)
  bad <- list(
    lambda = -1, lambda = NA, lambda = numeric(), n = 0, norm = 1, groups = 1:2,
    groups = c(1, NA, 2), penalty_weights = diag(2), penalty_weights = -diag(3),
    penalty_weights = matrix(1:9, 3), penalty_weights = matrix(NA, 3, 3),
    penalize_diagonal = NA, standardize = "yes", correlation = "biserial",
    na = "drop", select = "aic", gamma = -1, n_lambda = 0, lambda_ratio = 2,
    folds = 1, subsamples = 1, method = "newton", start = diag(2),
    start = -diag(3), start = fit_ggm(x[, 1:2], 0.1),
    control = list(tolerance = 1), lamda = 1, cov = diag(3)
  )
  for (at in seq_along(bad)) {
    expect_pqn_error(
      do.call(fit_ggm, c(list(x), bad[at])), paste0("`", names(bad)[at], "`")
    )
  }
  expect_pqn_error(fit_ggm(), "`x`")
  expect_pqn_error(fit_ggm(x, groups = 1:3, method = "two_metric"), "`groups`")
  expect_pqn_error(
    fit_ggm(cov = cor(x), n = 9, correlation = "kendall"), "`correlation`"
  )
  expect_pqn_error(
    fit_ggm(
      x, 0.1, penalty_weights = matrix(Inf, 3, 3), penalize_diagonal = TRUE
    ),
    "Inf on its diagonal"
  )
})

test_that("a fit too large for memory is refused at once", {
  wide <- matrix(1:2e5, 2)
  expect_pqn_error(fit_ggm(wide, 0.5), "too dense to hold")
  expect_pqn_error(
    fit_ggm(wide, 0.5, correlation = "kendall"), "needs about [0-9.]+ GiB"
  )
  withr::local_options(pqnewton.max_bytes = 1e5)
  expect_pqn_error(fit_ggm(ggm_sample(5, 30), 0.5, method = "pqn"), "max_bytes")
})

test_that("a rank correlation takes ordered factors", {
  fit <- fit_ggm(esoph, 0.1, correlation = "spearman")
  coded <- fit_ggm(data.matrix(esoph), 0.1, correlation = "spearman")
  expect_equal(coef(fit), coef(coded))
  expect_equal(
    unname(predict(fit, droplevels(esoph[80:88, ]))),
    unname(predict(coded)[80:88, ])
  )
  expect_pqn_error(predict(fit, replace(esoph, "agegp", "old")), "not seen")
  expect_pqn_error(fit_ggm(esoph), "`agegp`.*spearman")
})

test_that("missing cells and very unequal variances are pointed out", {
  expect_output(print(fit_ggm(airquality, 0.1)), "Missing: 44 cells")
  expect_message(
    fit_ggm(state.x77, standardize = FALSE, gamma = 0.5), "`Area`.*standardize"
  )
  expect_silent(fit_ggm(state.x77))
})
