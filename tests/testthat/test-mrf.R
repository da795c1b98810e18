mixed <- mrf_chain(300, c(2, 3, 4, 2, 5, 3))
likelihoods <- c("exact", "pseudo")

test_that("fits meet their optimality conditions over all pairs", {
  on_each_kernel_path(function() {
    for (likelihood in likelihoods) {
      for (norm in c(2, Inf)) {
        fit <- fit_mrf(
          mixed, c(0.02, 0.3), likelihood = likelihood, norm = norm
        )
        expect_mrf_optimal(fit, mixed)
        expect_equal(fit$lambda, c(0.3, 0.02))
        expect_equal(fit$objective, fit$loss + fit$lambda * fit$total_norm)
      }
    }
  })
})

test_that("the Sachs fits are optimal for both likelihoods", {
  counted <- as.data.frame(table(sachs_discrete[1:9]))
  counted <- counted[counted$Freq > 0, ]
  fit <- fit_mrf(sachs_discrete[1:9], 0.05)
  expect_equal(fit$likelihood, "exact")
  expect_mrf_optimal(fit, counted[1:9], weights = counted$Freq)
  expect_mrf_optimal(
    fit_mrf(sachs_discrete, 0.1, likelihood = "pseudo"), sachs_discrete
  )
  skip_on_cran()
  expect_mrf_optimal(fit_mrf(sachs_discrete, 0.05), sachs_discrete)
})

test_that("the paper's nearly separated data converge from a cold start", {
  file <- data_file("upstream", "sachs.2005.discrete.txt")
  x <- read.table(file, header = TRUE)
  expect_true(fit_mrf(x, tau = 73.15)$converged)
  expect_true(fit_mrf(x, 0.002, norm = Inf)$converged)
})

test_that("a cold start finds edges that its first working set lacks", {
  x <- mrf_chain(150, rep(2:3, 10))
  fit <- fit_mrf(x, 0.03)
  expect_equal(fit$likelihood, "pseudo")
  expect_gt(fit$edges, 2 * ncol(x))
  expect_mrf_optimal(fit, x)
})

test_that("a bound on the norms gives the fit of its multiplier", {
  for (likelihood in likelihoods) {
    for (norm in c(2, Inf)) {
      fit <- function(...) {
        fit_mrf(mixed, ..., likelihood = likelihood, norm = norm)
      }
      penalised <- fit(0.04)
      bounded <- fit(tau = penalised$total_norm)
      expect_mrf_optimal(bounded, mixed)
      expect_lte(bounded$total_norm, bounded$tau * (1 + 1e-12))
      expect_equal(bounded$lambda, 0.04, tolerance = 1e-3)
      expect_equal(bounded$objective, penalised$loss, tolerance = 1e-8)
      expect_equal(coef(bounded)$pairs, coef(penalised)$pairs)
    }
  }
})

test_that("a bound may be zero, tiny or slack", {
  none <- fit_mrf(mixed, tau = 0)
  expect_equal(none$edges, 0)
  expect_mrf_optimal(none, mixed)
  for (tau in c(1e-12, 1e-4)) {
    tiny <- fit_mrf(mixed, tau = tau)
    expect_mrf_optimal(tiny, mixed)
    expect_lte(tiny$total_norm, tau * (1 + 1e-10))
  }
  slack <- fit_mrf(mixed[1:3], tau = 1000)
  expect_mrf_optimal(slack, mixed[1:3])
  expect_equal(
    slack$objective, fit_mrf(mixed[1:3], 0)$objective, tolerance = 1e-9
  )
})

test_that("unpenalised exact fits agree with loglin()", {
  agree <- function(x, margins, weights = NULL) {
    want <- loglin(
      x, margins, eps = 1e-10, iter = 500, fit = TRUE, print = FALSE
    )
    fit <- fit_mrf(x, 0, penalty_weights = weights, control = list(tol = 1e-10))
    expect_equal(sum(x) * mrf_joint(coef(fit))$p, c(want$fit), tolerance = 1e-8)
    expect_equal(c(logLik(fit)), sum(x * log(want$fit / sum(x))))
    expect_equal(attr(logLik(fit), "df"), length(x) - 1 - want$df)
  }
  agree(HairEyeColor, combn(3, 2, simplify = FALSE))
  agree(UCBAdmissions, combn(3, 2, simplify = FALSE))
  forbidden <- replace(matrix(1, 3, 3), cbind(1:2, 2:1), Inf)
  agree(UCBAdmissions, list(c(1, 3), 2:3), forbidden)
})

test_that("edge weights scale, force and forbid edges", {
  w <- outer(1:6, 1:6, "+") / 6
  w[1, 6] <- w[6, 1] <- 0
  w[2, 3] <- w[3, 2] <- Inf
  for (likelihood in likelihoods) {
    fit <- fit_mrf(
      mixed, penalty_weights = w, likelihood = likelihood, n_lambda = 8
    )
    expect_mrf_optimal(fit, mixed, edge_weights = w)
    expect_equal(names(coef(fit, fit$lambda[1])$edge), "v1:v6")
    expect_gt(update(fit, lambda = 0.99 * fit$lambda[1])$edges, 1)
    expect_equal(adjacency(fit)[2, 3], 0)
    for (tau in 0:1) {
      expect_mrf_optimal(update(fit, tau = tau), mixed, edge_weights = w)
    }
  }
  dimnames(w) <- list(names(mixed), names(mixed))
  expect_equal(
    fit_mrf(mixed, 0.05, penalty_weights = w[6:1, c(2:6, 1)])$objective,
    fit_mrf(mixed, 0.05, penalty_weights = unname(w))$objective
  )
})

test_that("the scale of the edge weights only rescales lambda", {
  want <- fit_mrf(mixed, n_lambda = 10)
  for (scale in c(1e-20, 1e20)) {
    got <- fit_mrf(mixed, n_lambda = 10, penalty_weights = scale)
    expect_equal(got$lambda * scale, want$lambda)
    expect_equal(got$objective, want$objective)
    expect_equal(update(got, tau = 0, start = got)$edges, 0)
  }
  expect_equal(fit_mrf(as.table(outer(1:3, 2:5)))$edges, 0)
})

test_that("standardising weights each edge by its variables' spreads", {
  spread <- vapply(mixed, function(v) {
    share <- proportions(table(v))
    sqrt((1 - sum(share^2)) / (1 - 1 / length(share)))
  }, 0)
  fit <- fit_mrf(mixed, 0.02, penalty_weights = 2, standardize = TRUE)
  expect_mrf_optimal(fit, mixed, edge_weights = 2 * outer(spread, spread))
})

test_that("every method reaches the same objective", {
  want <- fit_mrf(mixed, 0.1)$objective
  for (method in c("spg", "fista", "gradient")) {
    fit <- fit_mrf(mixed, 0.1, method = method)
    expect_mrf_optimal(fit, mixed)
    expect_equal(fit$objective, want, tolerance = 1e-9)
  }
})

test_that("a start is used, and does not change the answer", {
  for (norm in c(2, Inf)) {
    fit <- fit_mrf(mixed, 0.02, norm = norm, control = list(tol = 1e-9))
    expect_lt(fit_mrf(mixed, 0.02, norm = norm, start = fit)$iterations, 2)
    expect_mrf_optimal(fit_mrf(mixed, 0.2, start = fit), mixed)
    expect_mrf_optimal(fit_mrf(mixed, tau = 0.5, start = fit), mixed)
    expect_equal(fit_mrf(mixed, tau = 0, start = fit)$edges, 0)
    expect_equal(
      fit_mrf(mixed, 0.02, start = fit, penalty_weights = Inf)$edges, 0
    )
  }
  expect_pqn_error(fit_mrf(mixed[-1], 0.1, start = fit), "`start`")
})

test_that("rare levels do not stop a fit from converging", {
  x <- mrf_chain(40, c(3, 4, 3, 2))
  weights <- 10^-(0:39 %% 8)
  for (likelihood in likelihoods) {
    fit <- fit_mrf(x, 1e-4, weights = weights, likelihood = likelihood)
    expect_mrf_optimal(fit, x, weights = weights)
  }
})

test_that("limits give the best point so far, and a warning", {
  best <- fit_mrf(mixed, 0.01)$objective
  empty <- fit_mrf(mixed, 10)$objective
  limits <- list(max_iter = 3, max_eval = 4, max_time = 0)
  for (name in names(limits)) {
    expect_pqn_warning(
      fit <- fit_mrf(mixed, 0.01, control = limits[name]), name
    )
    expect_false(fit$converged)
    expect_gt(fit$objective, best)
    expect_lte(fit$objective, empty + 1e-12)
    found <- mrf_certify(fit, mixed)
    expect_equal(fit$objective, found$loss + 0.01 * found$total)
    expect_lte(found$residual, fit$optimality + 1e-12)
  }
  expect_pqn_warning(
    fit <- fit_mrf(mixed, tau = 1, control = limits[1]), "max_iter"
  )
  expect_lte(fit$total_norm, 1 + 1e-12)
  stop_soon <- list(callback = function(state) state$iteration < 2)
  expect_pqn_warning(fit <- fit_mrf(mixed, control = stop_soon), "callback")
  expect_equal(fit$status[length(fit$status)], "stopped")
})

test_that("long fits can be interrupted, and the next call works", {
  x <- mrf_chain(3000, rep(3, 60))
  expect_interruptible(fit_mrf(x, 10^-(30:50 / 10)))
  expect_interruptible(fit_mrf(x[1:16], 10^-(30:50 / 10), likelihood = "exact"))
  expect_mrf_optimal(fit_mrf(mixed, 0.1), mixed)
})

test_that("threads change nothing, and a fork after them does not hang", {
  x <- mrf_chain(2000, rep(2:3, 15))
  fit <- function(threads) {
    fit_mrf(x, 0.02, control = list(threads = threads))$path
  }
  withr::local_seed(1)
  seed <- .Random.seed
  two <- fit(2)
  expect_identical(fit(1), two)
  expect_identical(.Random.seed, seed)
  skip_on_os("windows")
  expect_identical(
    parallel::mclapply(c(2, 2), fit, mc.cores = 2), list(two, two)
  )
})

test_that("problems that are too large are refused at once", {
  x <- mrf_chain(100, rep(2, 27))
  expect_pqn_error(fit_mrf(x, 0.1, likelihood = "exact"), "\"pseudo\"")
  expect_pqn_error(loss_mrf(x, "exact"), "\"pseudo\"")
  expect_equal(fit_mrf(x[1:18], 1)$likelihood, "exact")
  expect_equal(fit_mrf(x[1:19], 1)$likelihood, "pseudo")
  withr::local_options(pqnewton.max_bytes = 1e4)
  expect_pqn_error(fit_mrf(x), "needs about")
  expect_pqn_error(loss_mrf(x), "needs about")
})

test_that("bad arguments are named", {
  uneven <- replace(matrix(1, 6, 6), 2, 3)
  bad <- list(
    lambda = -1, lambda = NA, lambda = "a", tau = -1, tau = 1:2, norm = 1,
    likelihood = "full", weights = 1:3, weights = rep(-1, 300),
    weights = rep(0, 300), weights = rep(1e308, 300), weights = c(NA, 2:300),
    penalty_weights = diag(3), penalty_weights = uneven,
    penalty_weights = -uneven, penalty_weights = NA, na = "pairwise",
    select = "aic", gamma = -1, method = "newton", start = 1, folds = 1,
    subsamples = 0, n_lambda = 0, lambda_ratio = 2, lamda = 1, control = 1
  )
  for (k in seq_along(bad)) {
    expect_pqn_error(do.call(fit_mrf, c(list(mixed), bad[k])), names(bad)[k])
  }
  expect_pqn_error(fit_mrf(mixed, 1, tau = 1), "not both")
  expect_pqn_error(fit_mrf(), "`x`")
})
