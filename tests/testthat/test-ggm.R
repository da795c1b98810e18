test_that("every kernel path meets the optimality conditions", {
  x <- ggm_sample(60, 75)
  on_each_kernel_path(function() {
    for (lambda in c(0.6, 0.2, 0.03)) {
      expect_ggm_optimal(fit_ggm(x, lambda), cor(x))
    }
  })
})

test_that("random problems meet the optimality conditions", {
  withr::local_seed(7)
  for (trial in 1:40) {
    p <- sample(c(2:9, 31:34, 66), 1)
    s <- cov(ggm_sample(sample(c(4, 20, 200), 1), p, trial))
    s <- s * tcrossprod(exp(rnorm(p, 0, 0.5)))
    w <- NULL
    if (trial %% 2 == 0) {
      w <- matrix(sample(c(0.3, 1, 2, Inf), p^2, TRUE), p)
      w <- pmin(w, t(w))
      diag(w) <- 0.5
      w[1, 2] <- w[2, 1] <- 0
    }
    diagonal <- trial %% 3 == 0
    # Four rows leave columns dependent, which is rightly warned of.
    fit <- suppressWarnings(classes = "pqn_warning", fit_ggm(
      cov = s, lambda = exp(runif(3, -3, 1)), n = 50, penalty_weights = w,
      penalize_diagonal = diagonal
    ))
    expect_true(all(fit$converged))
    for (lambda in fit$lambda) {
      expect_ggm_optimal(fit, s, w, diagonal, lambda = lambda)
      expect_true(all(dense_precision(fit, lambda = lambda)[w == Inf] == 0))
    }
  }
})

test_that("the gap bounds the excess at any tolerance or iteration limit", {
  s <- cor(ggm_sample(40, 50))
  penalty <- ggm_penalty(50, 0.1)
  best <- fit_ggm(cov = s, lambda = 0.1, control = list(tol = 1e-12))
  expect_ggm_optimal(best, s, tol = 1e-12)
  least <- ggm_objective(dense_precision(best), s, penalty)
  for (method in c("auto", "spg")) {
    for (most in c(0:5, 30)) {
      fit <- suppressWarnings(fit_ggm(
        cov = s, lambda = 0.1, method = method, control = list(max_iter = most)
      ))
      excess <- ggm_objective(dense_precision(fit), s, penalty) - least
      expect_lte(excess, fit$gap + 1e-10)
      expect_identical(fit$converged, fit$gap <= 50e-6)
    }
  }
})

test_that("the stocks reach their known objective", {
  s <- cor(stock_returns())
  fit <- fit_ggm(cov = s, lambda = 0.1, penalize_diagonal = TRUE)
  value <- ggm_objective(
    dense_precision(fit), s, ggm_penalty(452, 0.1, NULL, TRUE)
  )
  expect_equal(value, 381.33044, tolerance = 1e-7)
  expect_equal(summary(fit)$objective, value)
  expect_ggm_optimal(fit, s, diagonal = TRUE)
})

test_that("each method of the general solver finds the same model", {
  x <- ggm_sample(100, 12)
  w <- 1 + 0 * cor(x)
  w[1, 2] <- w[2, 1] <- Inf
  reference <- fit_ggm(x, c(0.3, 0.15), penalty_weights = w)
  for (method in c("pqn", "two_metric", "spg", "gradient")) {
    fit <- fit_ggm(x, c(0.3, 0.15),
      penalty_weights = w, method = method,
      control = list(tol = 1e-10, max_iter = 1e4)
    )
    expect_ggm_optimal(fit, cor(x), w)
    expect_identical(adjacency(fit) != 0, adjacency(reference) != 0)
  }
})

test_that("a diagonal covariance has its closed form", {
  for (method in c("auto", "pqn")) {
    fit <- fit_ggm(
      cov = diag(c(1, 2, 4)), lambda = 0.1, penalize_diagonal = TRUE,
      method = method
    )
    expect_equal(dense_precision(fit), diag(1 / c(1.1, 2.1, 4.1)))
  }
  expect_equal(
    dense_precision(fit_ggm(cov = matrix(4), lambda = 1)), matrix(0.25)
  )
})

test_that("no penalty gives the inverse, or the fit of a known graph", {
  s <- cor(ggm_sample(50, 6))
  expect_equal(dense_precision(fit_ggm(cov = s, lambda = 0)), unname(solve(s)))
  w <- ifelse(abs(row(s) - col(s)) %in% c(0, 1, 5), 0, Inf)
  dim(w) <- dim(s)
  cycle <- fit_ggm(cov = s, lambda = 0, penalty_weights = w)
  expect_identical(cycle$edges, 6L)
  expect_equal(coef(cycle, "covariance")[w == 0], s[w == 0], tolerance = 1e-5)
})

test_that("any start gives the cold start's result", {
  for (x in list(ggm_sample(2, 5), ggm_sample(50, 20))) {
    p <- ncol(x)
    cold <- fit_ggm(x, 0.01)
    starts <- list(
      fit_ggm(x, 1), fit_ggm(x[, p:1], 0.012), coef(cold), diag(1e8, p),
      matrix(1, p, p)
    )
    for (start in starts) {
      warm <- fit_ggm(x, 0.01, start = start)
      expect_ggm_optimal(warm, cor(x))
      expect_equal(coef(warm), coef(cold), tolerance = 1e-3)
    }
  }
  again <- fit_ggm(x[, p:1], 0.01, start = cold)
  expect_lt(again$iterations, cold$iterations)
})

test_that("a start for a large component only seeds it", {
  x <- ggm_sample(80, 640)
  fit <- fit_ggm(x, 0.3, start = fit_ggm(x, 0.35))
  expect_ggm_optimal(fit, cor(x))
})

test_that("singular covariances give positive definite fits", {
  few <- ggm_sample(10, 40)
  for (lambda in c(0.01, 0.001)) {
    expect_ggm_optimal(fit_ggm(few, lambda), cor(few))
  }
  resampled <- ggm_sample(30, 25)[withr::with_seed(1, sample(30, 30, TRUE)), ]
  fit <- expect_no_warning(fit_ggm(resampled, 0.02))
  expect_ggm_optimal(fit, cor(resampled))
  twins <- cbind(few[, 1:4], few[, 1:4])
  expect_ggm_optimal(fit_ggm(twins, 0.05), cor(twins))
})

test_that("a tiny penalty on a singular covariance converges", {
  # At a condition number of 1e6, solve() gives a lower bound that is close
  # enough to check the tolerance, but not the smaller gap itself.
  s <- unname(cor(ggm_sample(10, 40)))
  fit <- fit_ggm(cov = s, lambda = 1e-5)
  exact <- update(fit, control = list(tol = 1e-12))
  penalty <- ggm_penalty(40, 1e-5)
  least <- ggm_lower_bound(dense_precision(exact), s, penalty)
  expect_true(fit$converged)
  expect_lte(ggm_objective(dense_precision(fit), s, penalty) - least, 40e-6)
})

test_that("an indefinite matrix is solved where it can be", {
  s <- indefinite_correlation()
  expect_lt(min(eigen(s)$values), -0.3)
  for (groups in list(NULL, rep(1:4, 3))) {
    for (method in c("auto", "spg")) {
      fit <- fit_ggm(cov = s, lambda = 0.27, groups = groups, method = method)
      expect_ggm_optimal(fit, s, groups = groups)
      expect_pqn_error(
        fit_ggm(cov = s, lambda = 0.01, groups = groups, method = method),
        "indefinite.*`x[0-9]+`.*raise `lambda`"
      )
    }
  }
  expect_message(
    path <- fit_ggm(cov = s, n = 30), "path ends", class = "pqn_message"
  )
  expect_lt(length(path$lambda), 100)
  expect_ggm_optimal(path, s, lambda = path$lambda[length(path$lambda) - 2])
})

test_that("a solution is found just above the least penalty that has one", {
  # Shrinking each correlation of -0.9 to -0.5 makes this matrix singular.
  s <- matrix(-0.9, 3, 3) + diag(1.9, 3)
  expect_ggm_optimal(fit_ggm(cov = s, lambda = 0.405), s)
  expect_pqn_error(fit_ggm(cov = s, lambda = 0.399), "raise `lambda`")
})

test_that("the reported cases of scikit-learn are handled", {
  s <- read_case("ggm_sklearn12228_spd_S")
  expect_ggm_optimal(fit_ggm(cov = s, lambda = 0.1), s)
  s <- read_case("ggm_sklearn12228_indefinite_S")
  expect_pqn_error(fit_ggm(cov = s, lambda = 0.1), "negative variance for `V2`")
})

test_that("the scale of the problem does not matter", {
  s <- cov(ggm_sample(40, 30))
  for (groups in list(NULL, rep(1:5, 6))) {
    unit <- fit_ggm(cov = s, lambda = 0.4, n = 40, groups = groups)
    for (size in c(1e-8, 1e8, 1e-120)) {
      fit <- fit_ggm(
        cov = size * s, lambda = size * 0.4, n = 40, groups = groups
      )
      expect_true(fit$converged)
      expect_identical(adjacency(fit) != 0, adjacency(unit) != 0)
      expect_equal(
        c(logLik(fit)), c(logLik(unit)) - 20 * 30 * log(size), tolerance = 1e-6
      )
    }
  }
  wide <- s * tcrossprod(10^seq(-3, 3, length.out = 30))
  expect_true(fit_ggm(cov = wide, lambda = 0.4)$converged)
})

test_that("limits give a positive definite fit and a warning", {
  x <- ggm_sample(40, 50)
  limits <- list(
    list(max_iter = 1), list(max_eval = 1), list(max_time = 0),
    list(callback = function(state) state$iteration < 1)
  )
  for (control in limits) {
    for (groups in list(NULL, rep(1:5, 10))) {
      expect_pqn_warning(
        fit <- fit_ggm(x, 0.05, groups = groups, control = control),
        "did not converge"
      )
      expect_false(fit$converged)
      expect_gt(min(eigen(dense_precision(fit))$values), 0)
    }
  }
})

test_that("a tolerance of zero ends by itself", {
  x <- ggm_sample(40, 10)
  for (groups in list(NULL, rep(1:2, 5))) {
    fit <- suppressWarnings(fit_ggm(x, 0.1,
      groups = groups, control = list(tol = 0, max_iter = Inf)
    ))
    expect_lt(fit$gap, 1e-12)
  }
})

test_that("the callback sees the objective and the final gap", {
  seen <- NULL
  watch <- function(state) seen <<- state
  fit <- fit_ggm(ggm_sample(40, 20), 0.5, control = list(callback = watch))
  expect_equal(seen$value, summary(fit)$objective)
  # The gap is below any usual tolerance, so this one is relative to it.
  expect_near(seen$optimality, fit$gap / 20, 1e-8 * fit$gap / 20)
})

test_that("long fits can be interrupted, and the next call works", {
  x <- ggm_sample(100, 1500)
  expect_interruptible(fit_ggm(x, 0.01))
  expect_interruptible(fit_ggm(x, 0.01, groups = rep(1:30, 50)))
  expect_interruptible(
    fit_ggm(ggm_sample(4000, 600), 0.5, correlation = "kendall")
  )
  expect_true(fit_ggm(x[, 1:5], 0.1)$converged)
})

test_that("fits repeat exactly, on any threads and after a fork", {
  x <- ggm_sample(200, 150)
  withr::local_seed(1)
  seed <- .Random.seed
  fit <- function(threads) {
    fit_ggm(x, 0.1, control = list(threads = threads))$precision
  }
  expect_identical(fit(2), fit(1))
  expect_identical(.Random.seed, seed)
  skip_on_os("windows")
  expect_identical(parallel::mclapply(1:2, fit, mc.cores = 2)[[2]], fit(2))
})

test_that("the sparse log determinant is that of the dense matrix", {
  withr::local_seed(3)
  for (p in c(1, 2, 64, 65, 150)) {
    for (density in c(0, 0.01, 0.05, 0.6)) {
      k <- matrix(rnorm(p^2) * (runif(p^2) < density), p)
      k <- k + t(k)
      diag(k) <- 1
      least <- min(eigen(k, TRUE, TRUE)$values)
      shifted <- function(by) ggm_start(k + diag(by, p), paste(seq_len(p)))
      expect_equal(
        -ggm_loss(shifted(1.1 - least), 0),
        log_det(k + diag(1.1 - least, p))
      )
      if (least < -0.1) expect_identical(-ggm_loss(shifted(0), 0), NaN)
    }
  }
})
