# The route that never forms S, forced on problems that the other can check.

unformed <- function(...) {
  withr::with_options(list(pqnewton.unformed = TRUE), fit_ggm(...))
}

# Each gap bounds the distance of its objective from the same minimum.
expect_same_minimum <- function(fit, dense, lambda = NULL) {
  at <- if (is.null(lambda)) fit$selected else match(lambda, fit$lambda)
  ours <- summary(fit, lambda)$objective
  theirs <- summary(dense, dense$lambda[at])$objective
  expect_lte(ours - theirs, fit$gap[at] + 1e-10)
  expect_lte(theirs - ours, dense$gap[at] + 1e-10)
}

test_that("the pass over all pairs finds exactly the large ones", {
  whole <- ggm_sample(50, 203) * rep(seq(1, 3, length.out = 203), each = 50)
  weights <- withr::with_seed(1, runif(50))
  check <- function(x, standardize, weights) {
    s <- pearson_covariance(x, standardize, 1, weights)
    level <- unname(quantile(abs(s), 0.9)) + 1e-9
    found <- lapply(1:2, function(threads) {
      .Call(C_large_pairs, list(
        data = x, weights = weights, standardize = standardize, level = level,
        most = 1e6, threads = threads
      ), identity)
    })
    expect_identical(found[[1]], found[[2]])
    at <- pair_key(found[[1]]$i, found[[1]]$j, ncol(x))
    expect_setequal(at, which(abs(s) > level & upper.tri(s)))
    expect_equal(found[[1]]$x, s[at], tolerance = 1e-12)
  }
  on_each_kernel_path(function(...) {
    for (x in list(whole, with_holes(whole, 0.05), with_holes(whole, 0.4))) {
      check(x, TRUE, NULL)
      check(x, FALSE, weights)
    }
    check(with_holes(ggm_sample(600, 100), 0.1), TRUE, rep(1:3 / 3, 200))
  })
})

test_that("a fit without S is optimal, and has the dense fit's graph", {
  cases <- list(
    list(gaussian_chain(100, 150, 0.5), 0.3), list(ggm_sample(40, 70), 0.45),
    list(ggm_sample(200, 30), 0.05), list(gaussian_chain(50, 2), 0.1),
    list(gaussian_chain(50, 20, 0), 0.9), list(ggm_sample(60, 8), 0)
  )
  for (case in cases) {
    for (diagonal in c(FALSE, TRUE)) {
      fit <- unformed(case[[1]], case[[2]], penalize_diagonal = diagonal)
      expect_ggm_optimal(fit, cor(case[[1]]), diagonal = diagonal)
      dense <- fit_ggm(case[[1]], case[[2]], penalize_diagonal = diagonal)
      expect_identical(adjacency(fit) != 0, adjacency(dense) != 0)
      expect_same_minimum(fit, dense)
    }
  }
})

test_that("a loose fit without S has a true gap", {
  x <- gaussian_chain(60, 120, 0.7)
  for (control in list(list(tol = 1e-2), list(max_iter = 1, tol = 1e-3))) {
    fit <- suppressWarnings(unformed(x, 0.25, control = control))
    expect_gt(fit$gap, 1e-8)
    expect_same_minimum(fit, fit_ggm(x, 0.25))
  }
  expect_warning(
    fit <- unformed(x, 0.25, control = list(max_iter = 0)), "did not converge"
  )
  expect_gt(min(eigen(dense_precision(fit), TRUE, TRUE)$values), 0)
})

test_that("NAs, weights and raw units need no S either", {
  x <- with_holes(gaussian_chain(120, 80), 0.08)
  x <- x * rep(seq(1, 2, length.out = 80), each = 120)
  weights <- rep(1:3, 40)
  for (standardize in c(TRUE, FALSE)) {
    fitted <- function(fitter, ...) {
      suppressMessages(fitter(x,
        weights = weights, standardize = standardize, n_lambda = 12,
        lambda_ratio = 0.25, ...
      ))
    }
    for (refit in c(FALSE, TRUE)) {
      fit <- fitted(unformed, refit = refit)
      dense <- fitted(fit_ggm, refit = refit)
      expect_equal(fit$lambda, dense$lambda, tolerance = 1e-12)
      expect_identical(fit$edges, dense$edges)
      expect_equal(fit$selection, dense$selection, tolerance = 1e-5)
      expect_equal(adjacency(fit), adjacency(dense), tolerance = 1e-3)
    }
  }
})

test_that("resampling without S makes the same choice", {
  x <- gaussian_chain(100, 40)
  for (select in c("cv", "stars")) {
    fitted <- function(fitter) {
      withr::with_seed(1, fitter(x,
        select = select, folds = 3, subsamples = 4, n_lambda = 8,
        lambda_ratio = 0.2, control = list(tol = 1e-9)
      ))
    }
    expect_equal(
      fitted(unformed)$selection, fitted(fit_ggm)$selection, tolerance = 1e-5
    )
  }
})

test_that("a large connected graph is certified, on any number of threads", {
  x <- gaussian_chain(150, 4000, 0.7)
  fit <- fit_ggm(x, 0.36, control = list(threads = 1))
  expect_true(fit$converged)
  expect_identical(unique(summary(fit)$nodes$component), 1L)
  expect_identical(
    fit_ggm(x, 0.36, control = list(threads = 2))$precision, fit$precision
  )
  # The optimality conditions, on some columns of the exact inverse.
  k <- coef(fit)
  some <- c(1, 777, 2500, 4000)
  w <- as.matrix(Matrix::solve(k, outer(1:4000, some, "==") + 0))
  slope <- w - cor(x, x[, some])
  signs <- sign(as.matrix(k[, some])) * outer(1:4000, some, "!=")
  error <- ifelse(signs != 0, slope - 0.36 * signs, pmax(abs(slope) - 0.36, 0))
  expect_lte(sum(error^2), 2 * fit$gap)
  expect_equal(
    -ggm_loss(fit$precision[[1]], 0), c(Matrix::determinant(k)$modulus),
    tolerance = 1e-8
  )
})

test_that("a sparse graph from a large cov is optimal", {
  s <- cor(gaussian_chain(300, 700, 0.4))
  fit <- fit_ggm(cov = s, lambda = c(0.4, 0.25, 0.12), n = 300)
  dense <- fit_ggm(
    cov = s, lambda = fit$lambda, n = 300, penalty_weights = 1 + 0 * s
  )
  for (lambda in fit$lambda) expect_same_minimum(fit, dense, lambda)
})

test_that("a network that is too dense to hold gets a penalty that will do", {
  x <- gaussian_chain(60, 3000, 0.3)
  withr::local_options(pqnewton.max_bytes = 3e7)
  for (lambda in c(0.05, 0.33)) {
    error <- expect_error(fit_ggm(x, lambda), "too dense", class = "pqn_error")
    advised <- sub(".*`lambda = (.*)`.*", "\\1", conditionMessage(error))
    expect_true(fit_ggm(x, as.double(advised))$converged)
  }
  expect_message(fit <- fit_ggm(x, c(0.6, 0.55, 0.1)), "ends after 2 values")
  expect_identical(fit$lambda, c(0.6, 0.55))
  expect_error(
    fit_ggm(x, 0.6, correlation = "kendall"), "other than Pearson's, this fit"
  )
})

test_that("S is formed after all if the network is dense and there is room", {
  skip_on_cran()
  x <- cbind(ggm_sample(30, 1500), gaussian_chain(30, 2500, 0))
  fit <- fit_ggm(x, c(0.97, 0.8))
  expect_true(all(fit$converged))
  dense <- fit_ggm(cov = cor(x), lambda = fit$lambda, n = 30)
  expect_same_minimum(fit, dense, 0.8)
})

test_that("bad columns get the same errors without S", {
  x <- ggm_sample(40, 10)
  apart <- flat <- x
  apart[1:20, 2] <- apart[21:40, 5] <- NA
  flat[, 3] <- NA
  expect_error(unformed(apart, 0.3), "`x2` and `x5`: they are never observed")
  expect_error(unformed(flat, 0.3), "`x3` has only missing values")
})

test_that("a large fit that runs out of time is still positive definite", {
  x <- ggm_sample(40, 2000)
  for (fitter in list(fit_ggm, unformed)) {
    expect_warning(
      fit <- fitter(x, 0.8, control = list(max_time = 1e-9)), "max_time"
    )
    expect_false(fit$converged)
    expect_true(is.finite(summary(fit)$objective))
  }
})
