test_that("every matrix class reads as the same numbers", {
  x <- matrix(c(1, 0, 0, 1, 1, 0), 3, dimnames = list(NULL, c("a", "b")))
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  forms <- list(
    x > 0, `storage.mode<-`(x, "integer"), as.data.frame(x), stats::ts(x),
    Matrix::Matrix(x, sparse = FALSE), sparse, sparse > 0,
    methods::as(sparse, "TsparseMatrix"), methods::as(sparse, "nMatrix")
  )
  for (form in forms) {
    expect_identical(as_numeric_matrix(form, "x", sparse = FALSE), x)
    expect_identical(as.matrix(as_numeric_matrix(form, "x")), x)
  }
  expect_s4_class(as_numeric_matrix(Matrix::Diagonal(3), "x"), "dgCMatrix")
})

test_that("text, missing and infinite values are located", {
  frame <- data.frame(a = 1:3, dose = c("1", "1,5", "2"))
  expect_pqn_error(as_numeric_matrix(frame, "x"), '`dose`.*"1,5".*dec')
  expect_pqn_error(as_numeric_matrix(as.matrix(frame), "x"), '`dose`.*"1,5"')
  expect_pqn_error(as_numeric_matrix(frame[0, 1], "x"), "`x` is empty")
  x <- cbind(a = c(NA, 1, 2), b = c(NA, 0, Inf))
  for (form in list(x, Matrix::Matrix(x, sparse = TRUE))) {
    expect_pqn_error(
      suppressMessages(read_regression(form, c(NA, 1, 2))),
      "`b` of `x` has Inf in row 3"
    )
  }
})

test_that("empty rows are left out, with their weights", {
  expect_message(
    read <- read_regression(c(1, NA, 3), c("u", "", "v"), c(1, NA, 2), TRUE),
    "1 empty row"
  )
  expect_identical(read, list(
    x = matrix(c(1, 3)), y = factor(c("u", "v")), weights = c(1, 2),
    rows = c(1L, 3L)
  ))
})

test_that("names are completed, and new columns are matched by them", {
  x <- matrix(1:4, 1, dimnames = list(NULL, c("", "a", "a", "V1")))
  expect_identical(variable_names(x), c("V1.1", "a", "a.1", "V1"))
  new <- data.frame(z = "text", b = 2, a = 1)
  expect_identical(new_design(new, c("a", "b")), cbind(a = 1, b = 2))
  one_row <- c(b = 2, a = 1)
  expect_identical(new_design(one_row, c("a", "b")), cbind(a = 1, b = 2))
  expect_pqn_error(new_design(new, c("a", "c")), "no column named `c`")
  expect_pqn_error(new_design(diag(3), c("a", "b")), "3 columns")
})

test_that("a formula gives the design of lm(), for new data too", {
  formula <- Sepal.Length ~ Species + poly(Petal.Width, 2)
  built <- formula_design(formula, iris, quote(Sepal.Width))
  expected <- stats::model.matrix(stats::lm(formula, iris))[, -1]
  expect_equal(built$x, expected)
  expect_identical(built$weights, iris$Sepal.Width)
  rows <- c(120, 3)
  expect_equal(
    new_design(iris[rows, 5:1], colnames(built$x), built$recipe),
    expected[rows, ]
  )
})

test_that("a formula does not take misread numbers for categories", {
  frame <- data.frame(y = 1:4, dose = c("1", "2", "n/a", "4"))
  expect_pqn_error(formula_design(y ~ dose, frame), '`dose`.*"n/a"')
  expect_pqn_error(formula_design(y ~ absent, frame), "absent")
  frame$dose <- c(1, 2, NA, 4)
  expect_message(formula_design(y ~ dose, frame), "1 row with missing")
})

test_that("factors, censored times and unsplit files each get their own cure", {
  expect_pqn_error(fit_ggm(iris), "`Species`.*is a factor.*model.matrix")
  times <- structure(cbind(time = 1:3, status = 1), class = "Surv")
  expect_pqn_error(fit_nnls(diag(3), times), "censored")
  for (sep in c(";", "\t")) {
    file <- utils::read.csv(text = paste(c("a", 1:3), c("b", 3:1), sep = sep))
    expect_pqn_error(fit_ggm(file), "`sep = ")
    expect_pqn_error(fit_mrf(file), "`sep`")
    expect_pqn_error(fit_lasso(a ~ b, file), "`sep = ")
  }
})

test_that("a data frame of plain columns reads as as.matrix() has it", {
  x <- data.frame(
    a = c(1L, NA, 3L, NA), b = c(TRUE, NA, NA, FALSE), c = c(0.5, NaN, -2, 7)
  )
  attr(x$c, "label") <- "A question"
  expect_identical(as_numeric_matrix(x, "x"), as.matrix(x))
  expect_identical(as_numeric_matrix(x[4:1, ], "x"), as.matrix(x[4:1, ]))
  row.names(x) <- letters[1:4]
  expect_message(rows <- filled_rows(x), "1 empty row")
  expect_identical(
    take_rows(plain_frame_as_matrix(x), rows), as.matrix(x)[-2, ]
  )
  x$d <- cbind(u = 1:4, v = 4:1)
  expect_identical(as_numeric_matrix(x, "x"), as.matrix(x))
})

test_that("a row is empty only if it is so in every part of the data", {
  part <- cbind(c(NA, NA, NA, 1, NA), c(NA, 1, NA, NA, NA))
  y <- c(NA, NA, 3, NA, NA)
  forms <- list(part, as.data.frame(part), Matrix::Matrix(part, sparse = TRUE))
  for (x in forms) {
    expect_identical(suppressMessages(filled_rows(x)), c(2L, 4L))
    expect_identical(suppressMessages(filled_rows(x, NULL, y)), 2:4)
    expect_identical(suppressMessages(filled_rows(y, x)), 2:4)
    expect_null(filled_rows(x, 1:5))
  }
})
