test_that("the gap closes at any cost, for any shape, on every kernel path", {
  shapes <- list(
    linear_problem(203, 7), linear_problem(301, 120),
    linear_problem(45, 300), linear_problem(400, 600, density = 0.02)
  )
  shapes[[4]]$x <- Matrix::Matrix(shapes[[4]]$x, sparse = TRUE)
  on_each_kernel_path(function() {
    for (d in shapes) {
      for (cost in c(0.01, 1, 100)) {
        for (intercept in c(TRUE, FALSE)) {
          fit <- fit_svm(d$x, d$class, cost, intercept = intercept)
          expect_svm_solved(fit, d$x, 2 * d$class - 1, cost)
        }
      }
    }
  })
})

test_that("two points give the hyperplane between them", {
  fit <- fit_svm(c(1, 5), c("a", "b"), 1e12)
  expect_true(fit$converged)
  expect_equal(unname(coef(fit)), c(-1.5, 0.5), tolerance = 1e-5)
  expect_equal(fit$alpha, c(1, 1) / 8, tolerance = 1e-2)
})

test_that("the fit and its support vectors agree with e1071", {
  skip_if_not_installed("e1071")
  d <- linear_problem(150, 5)
  for (cost in c(0.1, 10)) {
    fit <- fit_svm(d$x, d$class, cost)
    peer <- e1071::svm(d$x, factor(d$class),
      kernel = "linear", cost = cost, scale = FALSE, tolerance = 1e-9
    )
    side <- if (peer$labels[1] == 2) 1 else -1
    expect_equal(coef(fit), side * coef(peer),
      tolerance = 1e-3, ignore_attr = TRUE
    )
    expect_setequal(fit$support, peer$index)
    expect_identical(unname(predict(fit)), unname(fitted(peer)))
  }
})

test_that("spam converges at a high cost, scaled or not", {
  skip_if_not_installed("kernlab")
  data(spam, package = "kernlab", envir = environment())
  raw <- as.matrix(spam[1:57])
  y <- ifelse(spam$type == "spam", 1, -1)
  for (x in list(raw, scale(raw), Matrix::Matrix(raw, sparse = TRUE))) {
    expect_svm_solved(fit_svm(x, spam$type, 100), x, y, 100)
    expect_svm_solved(fit_svm(x, spam$type, 100, intercept = FALSE), x, y, 100)
  }
})

test_that("offsets, extreme units and degenerate designs are solved", {
  d <- linear_problem(80, 3)
  y <- 2 * d$class - 1
  w <- coef(fit_svm(d$x, y))[-1]
  expect_equal(coef(fit_svm(d$x + 1e8, y))[-1], w, tolerance = 1e-3)
  designs <- list(d$x * 1e-8, d$x * 1e4, d$x * 0, cbind(d$x, d$x, 1), sign(d$x))
  for (x in designs) expect_svm_solved(fit_svm(x, y), x, y, 1)
  lone <- c(1, rep(-1, 79))
  expect_svm_solved(fit_svm(d$x, lone), d$x, lone, 1)
  expect_pqn_error(fit_svm(d$x * 1e200, y), "too large")
  expect_pqn_error(fit_svm(d$x, y, 0), "`cost`")
})

test_that("a fit cut short still has a true gap", {
  d <- linear_problem(100, 5)
  fit <- suppressWarnings(
    fit_svm(d$x, d$class, 10, control = list(max_iter = 4))
  )
  gap <- svm_gap(fit, d$x, 2 * d$class - 1, 10)
  expect_gt(gap, 1e-3)
  expect_equal(fit$gap / fit$objective, gap)
})

test_that("random problems of every kind close their gap", {
  skip_on_cran()
  pick <- function(...) list(...)[[sample(...length(), 1)]]
  for (seed in 1:100) {
    withr::local_seed(seed)
    p <- pick(1, 10, 150)
    d <- linear_problem(pick(20, 200), p, seed, pick(0, 0.9999), pick(1, 0.2))
    x <- pick(
      d$x, round(d$x), sweep(d$x, 2, 10^runif(p, -3, 3), "*"), d$x + 100
    )
    x <- pick(x, Matrix::Matrix(x, sparse = TRUE))
    cost <- pick(1e-4, 1, 1e4)
    weights <- rexp(nrow(x))
    fit <- fit_svm(x, d$class, cost,
      weights = weights, intercept = pick(TRUE, FALSE)
    )
    expect_svm_solved(fit, x, 2 * d$class - 1, cost * weights)
  }
})

test_that("the methods describe the fit", {
  withr::local_pdf(NULL)
  flowers <- iris[51:150, ]
  fit <- fit_svm(Species ~ ., flowers, cost = 2)
  b <- coef(fit)
  decision <- drop(b[1] + as.matrix(flowers[1:4]) %*% b[-1])
  expect_equal(predict(fit, flowers, type = "decision"), decision)
  expect_identical(fitted(fit) == "virginica", unname(decision > 0))
  expect_equal(sum(b[-1]^2) / 2 + 2 * sum(residuals(fit)), fit$objective)
  expect_identical(nobs(fit), 100L)
  expect_output(
    print(fit), "\"virginica\" \\(positive\\).*support vectors.*gap"
  )
  expect_output(print(summary(fit)), "predicted.*Petal.Width")
  expect_identical(plot(fit, main = "Iris"), fit)
  expect_identical(coef(update(fit, . ~ . - 1))[[1]], 0)
  expect_identical(update(fit, cost = 3)$cost, 3)
  fit$decision <- fit$decision[-1]
  expect_pqn_error(predict(fit), "`decision`")
})
