# Paths as a whole: Newton's method on small ones, and several on threads.

test_that("each fit of a small path is optimal, on every kernel path", {
  check <- function(p) {
    x <- ggm_sample(200, p, seed = p)
    fit <- fit_ggm(x)
    expect_length(fit$lambda, 100)
    for (lambda in fit$lambda[c(1, 2, 35, 100)]) {
      expect_ggm_optimal(fit, cor(x), lambda = lambda)
    }
  }
  on_each_kernel_path(function(...) lapply(c(2, 7, 12, 25, 33), check))
})

test_that("a small path has the graphs and scores of separate fits", {
  x <- ggm_sample(300, 14)
  weights <- 1 + abs(outer(1:14, 1:14, "-")) %% 3
  weights[1, 2] <- weights[2, 1] <- 0
  weights[3, 4] <- weights[4, 3] <- Inf
  for (diagonal in c(FALSE, TRUE)) {
    fitted <- function(lambda) {
      fit_ggm(x * rep(1:14, each = 300), lambda,
        penalty_weights = weights, penalize_diagonal = diagonal,
        standardize = FALSE
      )
    }
    path <- fitted(10 * 0.85^(0:29))
    for (at in c(1, 9, 30)) {
      one <- fitted(path$lambda[at])
      k <- dense_precision(path, lambda = one$lambda)
      expect_identical(k != 0, dense_precision(one) != 0)
      # A gap is about half the squared relative error.
      error <- solve(k, dense_precision(one)) - diag(14)
      allowed <- sqrt(2 * path$gap[at]) + sqrt(2 * one$gap)
      expect_lte(sqrt(abs(sum(error * t(error)))), 1.01 * allowed + 1e-12)
      deviance <- 300 * (path$trace[at] - log_det(k))
      expect_equal(
        path$selection$score[at],
        deviance + path$edges[at] * (log(300) + 2 * log(14)),
        tolerance = 1e-10
      )
    }
  }
})

test_that("a path that is too hard for Newton's method still converges", {
  x <- ggm_sample(8, 30)
  fit <- suppressMessages(fit_ggm(x, lambda_ratio = 1e-3))
  expect_true(all(fit$converged))
  expect_ggm_optimal(fit, cor(x), lambda = fit$lambda[100])
})

test_that("rows with NAs are scored alike by small and large paths", {
  check <- function(p) {
    x <- with_holes(gaussian_chain(60, p), 0.1)
    x[1:3, ] <- x[rep(4, 3), ] + 1:3
    fit <- fit_ggm(x, 0.7 * 0.93^(0:10), gamma = 0)
    z <- scale(x, fit$center, fit$scale)
    for (at in c(1, 8, 11)) {
      sigma <- solve(dense_precision(fit, lambda = fit$lambda[at]))
      expect_equal(
        fit$selection$score[at],
        observed_deviance(z, sigma) + fit$edges[at] * log(60),
        tolerance = 1e-10
      )
    }
  }
  on_each_kernel_path(function(...) lapply(c(9, 140), check))
})

test_that("a wide path ends early on both sides of 200 variables", {
  for (p in c(120, 200, 201)) {
    x <- gaussian_chain(110, p, 0.8)
    fit <- fit_ggm(x)
    expect_lt(length(fit$lambda), 60)
    longer <- fit_ggm(x, fit$lambda[1] * 0.01^(0:69 / 99))
    expect_identical(fit$selected, longer$selected)
  }
})

test_that("folds and subsamples do not depend on the threads", {
  for (x in list(ggm_sample(80, 12), with_holes(ggm_sample(150, 135), 0.02))) {
    for (select in c("cv", "stars")) {
      fitted <- function(threads) {
        withr::with_seed(1, fit_ggm(x,
          select = select, folds = 5, subsamples = 5, n_lambda = 12,
          lambda_ratio = 0.3, control = list(threads = threads)
        ))[c("selection", "precision")]
      }
      expect_identical(fitted(2), fitted(1))
    }
  }
})

test_that("an error in R ends paths that run on threads", {
  spec <- ggm_spec(paste0("x", 1:70))
  spec[c("cov", "control")] <-
    list(cor(ggm_sample(90, 70)), as_control(list(threads = 2)))
  lambda <- 0.8^(1:20)
  fail <- function(step) stop("from the visit")
  expect_error(
    ggm_paths(list(spec, spec), lambda, list(identity, fail)), "from the visit"
  )
  both <- ggm_paths(list(spec, spec), lambda, list(identity, identity))
  expect_identical(both[[1]], both[[2]])
  expect_identical(both[[1]], ggm_path(spec, lambda))
})

test_that("sweeps in batches are optimal, and do not depend on the threads", {
  x <- ggm_sample(60, 260)
  weights <- 1 + abs(outer(1:260, 1:260, "-")) %% 3
  weights[cbind(c(1, 2, 3, 4), c(2, 1, 4, 3))] <- c(0, 0, Inf, Inf)
  on_each_kernel_path(function(...) {
    for (given in list(NULL, weights)) {
      fitted <- function(threads) {
        fit_ggm(x, c(0.6, 0.45, 0.35, 0.15),
          penalty_weights = given, control = list(threads = threads)
        )
      }
      fit <- fitted(2)
      expect_identical(fit$precision, fitted(1)$precision)
      expect_ggm_optimal(fit, cor(x), given, lambda = 0.15)
    }
  })
})

test_that("a small fit with a dense answer is optimal", {
  x <- ggm_sample(2000, 130)
  fit <- fit_ggm(x, 0.004)
  expect_gt(fit$edges, choose(130, 2) / 2)
  expect_ggm_optimal(fit, cor(x))
})

test_that("a field's folds do not depend on the threads", {
  x <- gaussian_chain(300, 8) > 0
  for (select in c("cv", "stars")) {
    fitted <- function(threads) {
      withr::with_seed(1, fit_mrf(x,
        select = select, folds = 5, subsamples = 5, likelihood = "pseudo",
        control = list(threads = threads)
      ))[c("lambda", "selection")]
    }
    expect_identical(fitted(2), fitted(1))
  }
})

test_that("a path counts its smallest edges, and so makes the exact choice", {
  s <- cor(stock_returns()[, 1:200])
  fit <- fit_ggm(cov = s, n = 1257)
  exact <- fit_ggm(cov = s, n = 1257, control = list(tol = 1e-11))
  expect_identical(fit$selected, exact$selected)
  expect_lt(mean(abs(fit$edges[1:60] - exact$edges[1:60])), 0.5)
})

test_that("R may fit, or fail, while the other threads fit their paths", {
  s <- cor(ggm_sample(80, 12))
  problem <- c(ggm_spec(paste0("V", 1:12)), list(
    cov = s, control = as_control(list(threads = 2))
  ))
  paths <- function(meanwhile) {
    ggm_paths(
      rep(list(problem), 6), 0.5 * 0.9^(0:29), rep(list(identity), 6),
      meanwhile = meanwhile
    )
  }
  alone <- paths(NULL)
  inner <- list()
  beside <- paths(function(...) {
    gc()
    inner <<- c(inner, list(paths(NULL)))
  })
  expect_identical(beside, alone)
  expect_identical(inner, list(alone))
  expect_error(paths(function(...) stop("No room.")), "No room.")
  expect_identical(paths(NULL), alone)
})

test_that("an error while a large fit shows its progress leaves R usable", {
  s <- toeplitz(0.5^(0:249))
  spec <- c(ggm_spec(paste0("V", 1:250)), list(cov = s, lambda = 0.1))
  control <- as_control(list(threads = 2))
  path <- function(tick) {
    .Call(C_ggm_paths, list(c(spec, tick = tick)), list(NULL), control)
  }
  quiet <- path(NULL)
  shares <- numeric()
  expect_identical(path(\(share) shares <<- c(shares, share)), quiet)
  expect_true(length(shares) > 0 && all(shares > 0 & shares <= 1))
  expect_error(path(\(share) stop("No screen.")), "No screen.")
  expect_identical(path(NULL), quiet)
})
