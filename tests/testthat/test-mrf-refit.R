x <- mrf_chain(400, c(2, 3, 2, 4, 3), 0.4)

expect_refit_optimal <- function(fit, x, tol = 1e-6) {
  field <- coef(fit)
  at <- mrf_reference(field, mrf_codes(x), fit$likelihood)
  ridge <- (if (fit$likelihood == "exact") 1 / 4 else 1 / 2) / nrow(x)
  testthat::expect_true(fit$refit$converged)
  testthat::expect_lte(fit$refit$optimality, tol)
  testthat::expect_lte(
    mrf_refit_residual(field, at, ridge), fit$refit$optimality + 1e-12
  )
  testthat::expect_equal(c(logLik(fit)), -nrow(x) * at$value)
  testthat::expect_equal(field$pairs, coef(fit, fit$lambda[fit$selected])$pairs)
}

test_that("the refit is certified, however its graph was found", {
  withr::local_seed(1)
  for (likelihood in c("exact", "pseudo")) {
    fit <- function(...) fit_mrf(x, ..., likelihood = likelihood)
    on_each_kernel_path(function() expect_refit_optimal(fit(), x))
    expect_refit_optimal(fit(select = "bic", norm = Inf), x)
    expect_refit_optimal(fit(control = list(tol = 1e-10)), x, 1e-10)
    expect_refit_optimal(fit(0.05, refit = TRUE), x)
    expect_refit_optimal(fit(tau = 1, refit = TRUE), x)
    for (select in c("cv", "stars")) {
      expect_refit_optimal(fit(
        select = select, n_lambda = 20, folds = 3, subsamples = 5, refit = TRUE
      ), x)
    }
  }
})

test_that("only EBIC and BIC refit by default, and the path is the same", {
  withr::local_seed(1)
  expect_null(fit_mrf(x, 0.05)$refit)
  expect_null(fit_mrf(x, tau = 1)$refit)
  expect_null(fit_mrf(x, select = "cv", n_lambda = 5, folds = 3)$refit)
  plain <- fit_mrf(x, refit = FALSE)
  expect_null(plain$refit)
  same <- c("lambda", "selection", "path", "objective")
  expect_identical(plain[same], fit_mrf(x)[same])
  expect_true(fit_mrf(x, n_lambda = 1)$refit$converged)
  expect_true(fit_mrf(x[1])$refit$converged)
  expect_pqn_error(fit_mrf(x, refit = "yes"), "`refit`")
})

test_that("the refit is the model that was scored", {
  fit <- fit_mrf(x)
  field <- coef(fit)
  df <- (lengths(field$node) - 1)[field$pairs]
  df <- apply(matrix(df, ncol = 2), 1, prod)
  costs <- qchisq(pchisq(log(400) + log(5), 1), df)
  score <- deviance(fit) + sum(unlist(field$edge)^2) / 4 + sum(costs)
  expect_lt(abs(fit$selection$score[fit$selected] - score), 0.02)
})

test_that("cross-validation with a refit scores the refits", {
  labels <- rep(1:2, 200)
  lambda <- c(0.2, 0.05)
  fit <- fit_mrf(x, lambda, select = "cv", folds = labels, refit = TRUE)
  losses <- outer(lambda, 1:2, Vectorize(function(lambda, k) {
    part <- suppressMessages(fit_mrf(x[labels != k, ], lambda, refit = TRUE))
    mrf_reference(coef(part), mrf_codes(x)[labels == k, ], "exact")$value
  }))
  expect_equal(fit$selection$score, rowMeans(losses), tolerance = 1e-3)
})

test_that("a chain simulates with the correlations of its data", {
  withr::local_seed(1)
  flips <- matrix(rbinom(8000, 1, c(0.5, 0.2, 0.2, 0.2)), 4)
  chain <- t(apply(flips, 2, cumsum) %% 2)
  for (p in c(2, 4)) {
    for (likelihood in c("exact", "pseudo")) {
      rows <- simulate(fit_mrf(chain[, 1:p], likelihood = likelihood), 1e5)
      miss <- cor(data.matrix(rows)) - cor(chain[, 1:p])
      expect_lt(max(abs(miss[row(miss) == col(miss) + 1])), 0.01)
    }
  }
})

test_that("accessors use the refit, unless they are given a penalty", {
  fit <- fit_mrf(x)
  plain <- fit_mrf(x, refit = FALSE)
  lambda <- fit$lambda[fit$selected]
  # A fit whose path holds the refit shows what each accessor should.
  shown <- plain
  shown$path[[fit$selected]] <- fit$refit[c("pairs", "par")]
  shown$loss[fit$selected] <- fit$refit$loss
  uses <- list(
    coef, adjacency, edge_list, predict, fitted, residuals, logLik, deviance,
    function(fit, ...) simulate(fit, 50, seed = 1, ...),
    function(fit, ...) summary(fit, ...)$edges, tidy.pqn_fit,
    function(fit, ...) glance.pqn_fit(fit, ...)$logLik
  )
  for (use in uses) {
    expect_equal(use(fit), use(shown))
    expect_equal(use(fit, lambda = lambda), use(plain))
    expect_false(isTRUE(all.equal(use(fit), use(plain))))
  }
  expect_equal(glance.pqn_fit(fit)$optimality, fit$refit$optimality)
  expect_equal(edge_path(fit, names(x)), edge_path(plain, names(x)))
  expect_identical(
    fit_mrf(x, 0.01, start = fit)$path, fit_mrf(x, 0.01, start = shown)$path
  )
  expect_output(print(fit), "Estimate: refitted without the penalty")
  expect_output(print(plain), "Estimate: penalised, so shrunk towards zero")
  expect_output(print(summary(fit, lambda)), "Estimate: penalised")
  for (name in c("par", "loss", "converged")) {
    edited <- fit
    edited$refit[[name]] <- "?"
    expect_pqn_error(coef(edited), "`refit`")
  }
})

test_that("a graph whose refit failed has no score, and is not chosen", {
  warnings <- capture_warnings(fit <- fit_mrf(x, control = list(max_iter = 2)))
  expect_match(warnings, "have no score", all = FALSE)
  expect_true(anyNA(fit$selection$score))
  expect_false(is.na(fit$selection$score[fit$selected]))
})

test_that("a refit that fails says so", {
  warnings <- capture_warnings(
    fit <- fit_mrf(x, 0.05, refit = TRUE, control = list(max_iter = 2))
  )
  expect_match(warnings, "The refit .* did not converge", all = FALSE)
  expect_false(fit$refit$converged)
  expect_equal(fit$refit$status, "max_iter")
  expect_output(print(fit), "Refit NOT converged")
})

test_that("a refit that separates is finite, and names the pair", {
  twins <- cbind(x[1:2], copy = x$v2)
  corners <- expand.grid(a = 0:1, b = 0:1, c = 0:1)[rep(2:7, 100), ]
  for (likelihood in c("exact", "pseudo")) {
    expect_message(
      fit <- fit_mrf(twins, likelihood = likelihood), "`v2` and `copy`.*ridge"
    )
    expect_refit_optimal(fit, twins)
    expect_message(
      fit_mrf(corners, likelihood = likelihood), "rule out some levels"
    )
    strong <- as.table(matrix(c(5000, 1, 1, 5000), 2))
    expect_silent(fit_mrf(strong, likelihood = likelihood))
  }
})

test_that("the output says which levels a sign refers to", {
  binary <- mrf_chain(300, rep(2, 3)) - 1L
  text <- data.frame(
    smoker = c("no", "yes")[binary$v1 + 1],
    sex = c("female", "male")[binary$v2 + 1]
  )
  fit <- fit_mrf(text)
  expect_output(print(fit), '"yes" of `smoker`; "male" of `sex`')
  expect_output(print(summary(fit)), '"male" of `sex`')
  expect_equal(
    sign(edge_list(fit)$weight),
    sign(cor(text$smoker == "yes", text$sex == "male"))
  )
  expect_output(print(fit_mrf(binary)), 'joins "1" with "1"')
  expect_no_match(capture_output(print(fit_mrf(x[c(2, 4)]))), "Signs")
})

test_that("lopsided variables bring a suggestion, while choosing by default", {
  withr::local_seed(1)
  rare <- cbind(x[1:2], a = runif(400) < 0.05, b = runif(400) < 0.04)
  expect_message(fit_mrf(rare), "are lopsided.*`standardize = TRUE`")
  expect_silent(fit_mrf(rare, standardize = FALSE))
  expect_silent(fit_mrf(rare, 0.05))
  expect_silent(fit_mrf(x))
})
