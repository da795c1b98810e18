# What must hold for both linear classifiers.
classifiers <- list(
  lasso = function(x, y, ...) fit_lasso(x, y, 0.002, ..., family = "binomial"),
  svm = function(x, y, ...) fit_svm(x, y, 10, ...)
)

for (model in names(classifiers)) {
  classify <- classifiers[[model]]
  d <- linear_problem(60, 4)
  x <- round(2 * d$x)
  colnames(x) <- c("a b", "\u00e9", "c", "d")
  y <- d$class

  test_that(paste(model, "takes any class of matrix and of labels"), {
    b <- coef(classify(x, y))
    expect_named(b, c("(Intercept)", colnames(x)))
    whole <- x
    storage.mode(whole) <- "integer"
    sparse <- Matrix::Matrix(x, sparse = TRUE)
    forms <- list(
      whole, as.data.frame(x), Matrix::Matrix(x, sparse = FALSE), sparse,
      methods::as(sparse, "TsparseMatrix")
    )
    for (form in forms) {
      expect_equal(coef(classify(form, y)), b, tolerance = 1e-4)
    }
    words <- c("no", "yes")[y + 1]
    for (labels in list(y == 1, 2 * y - 1, words, factor(y, 0:2))) {
      expect_identical(coef(classify(x, labels)), b)
    }
    expect_equal(coef(classify(x, factor(y, 1:0))), -b, tolerance = 1e-4)
    expect_identical(coef(classify(x > 0, y)), coef(classify(1 * (x > 0), y)))
    expect_equal(
      coef(classify(x[, 1], y)),
      coef(classify(x[, 1, drop = FALSE], y)),
      ignore_attr = TRUE
    )
  })

  test_that(paste(model, "matches new columns by name, and skips empty rows"), {
    fit <- classify(x, y)
    expect_equal(predict(fit, x[, 4:1]), predict(fit))
    expect_true(is.na(predict(fit, x[1, ] * NA)))
    expect_pqn_error(predict(fit, x[, -1]), "`a b`")
    expect_message(padded <- classify(rbind(NA, x), c(NA, y)), "1 empty row")
    expect_identical(coef(padded), coef(fit))
  })

  test_that(paste(model, "treats weights as repeated rows"), {
    times <- rep(0:2, 20)
    rows <- rep(1:60, times)
    tight <- list(tol = 1e-10)
    expect_equal(
      coef(classify(x, y, weights = times, control = tight)),
      coef(classify(x[rows, ], y[rows], control = tight)),
      tolerance = 1e-4
    )
  })

  test_that(paste(model, "names what is wrong with its input"), {
    expect_pqn_error(classify(x, rep(1, 60)), "only one class")
    expect_pqn_error(classify(x, y, weights = y), "only one class")
    expect_pqn_error(classify(x, rep(1:3, 20)), "two classes")
    expect_pqn_error(classify(x, y[-1]), "`y`")
    expect_pqn_error(classify(x, replace(y, 2, NA)), "`y` is missing in row 2")
    expect_pqn_error(classify(replace(x, 3, Inf), y), "`a b` of `x`")
    expect_pqn_error(classify(x[0, ], y[0]), "`x` is empty")
    expect_pqn_error(classify(data.frame(x, e = "1,5"), y), "`e`.*1,5")
    expect_pqn_error(classify(x, y, weights = -y), "`weights`")
    expect_pqn_error(classify(x, y, intercpt = FALSE), "mean `intercept`")
    expect_pqn_error(classify(x, y, control = list(tool = 1)), "`tool`")
    withr::local_options(pqnewton.max_bytes = 100)
    expect_pqn_error(classify(x, y), "needs about")
  })

  test_that(paste(model, "obeys limits and callbacks"), {
    limits <- list(
      max_iter = list(max_iter = 1), max_eval = list(max_eval = 2),
      max_time = list(max_time = 0),
      stopped = list(callback = function(s) FALSE)
    )
    for (status in names(limits)) {
      expect_pqn_warning(
        fit <- classify(x, y, control = limits[[status]]), "not converge"
      )
      expect_false(fit$converged)
      expect_identical(fit$status, status)
      expect_gt(fit$objective, classify(x, y)$objective)
    }
    expect_output(classify(x, y, control = list(trace = TRUE)), "optimality")
    fit <- suppressWarnings(classify(x, y, control = list(tol = 0)))
    expect_true(fit$status %in% c("converged", "stalled"))
  })

  test_that(paste(model, "is repeatable, on any threads, and interruptible"), {
    large <- linear_problem(3000, 200)
    withr::local_seed(1)
    seed <- .Random.seed
    on_threads <- function(k) {
      coef(classify(large$x, large$class, control = list(threads = k)))
    }
    expect_interruptible(for (k in 1:1000) on_threads(1))
    b <- on_threads(1)
    expect_identical(on_threads(2), b)
    expect_identical(.Random.seed, seed)
    skip_on_os("windows")
    expect_identical(parallel::mclapply(1:2, on_threads, mc.cores = 2)[[2]], b)
  })
}

test_that("a summary shows a segment's times in full", {
  quarters <- ts(rep(c(0, 9), each = 5), 1945, frequency = 4)
  expect_output(print(summary(fit_tv(quarters, 1))), "1946.25", fixed = TRUE)
})
