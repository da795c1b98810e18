x <- mixed_chain(300)

test_that("every penalty of a path is optimal, on each kernel path", {
  on_each_kernel_path(function() {
    expect_mixed_optimal(fit_mixed(x, c(0.3, 0.05, 0.005, 0)), x)
  })
  for (method in c("pqn", "spg")) {
    expect_mixed_optimal(fit_mixed(x, 0.02, method = method), x)
  }
})

test_that("weights, norms, bounds and edge weights keep the certificate", {
  weights <- 1.5 + sin(1:300)
  expect_mixed_optimal(fit_mixed(x, 0.03, weights = weights), x, weights)
  expect_mixed_optimal(fit_mixed(x, 0.03, norm = Inf), x)
  plain <- fit_mixed(x, 0.03, standardize = FALSE)
  expect_mixed_optimal(plain, x, standardize = FALSE)
  bounded <- fit_mixed(x, tau = 2)
  expect_mixed_optimal(bounded, x)
  expect_equal(bounded$total_norm, 2, tolerance = 1e-6)
  costs <- matrix(1, 7, 7)
  costs[3, 4] <- costs[4, 3] <- Inf
  costs[1, 6] <- costs[6, 1] <- 0
  fit <- fit_mixed(x, 0.1, penalty_weights = costs)
  expect_mixed_optimal(fit, x, edge_weights = costs)
  expect_identical(adjacency(fit)[cbind(c(3, 1), c(4, 6))] != 0, c(FALSE, TRUE))
})

test_that("Newton's method serves close measurements", {
  control <- pqn_control(tol = 1e-10)
  fit <- fit_mixed(iris, 0.002, control = control)
  expect_mixed_optimal(fit, iris, tol = 1e-10)
  plain <- fit_mixed(iris, 0.002, method = "pqn", control = control)
  expect_lt(fit$evaluations, plain$evaluations / 2)
})

test_that("the default finds a known graph, and none in noise", {
  large <- mixed_chain(20000)
  fit <- expect_silent(fit_mixed(large))
  expect_setequal(names(coef(fit)$edge), mixed_chain_edges)
  # w has a unit variance given the rest, and v has the precision 1 + 0.6^2.
  expect_equal(adjacency(fit)["v", "w"], 0.6 / sqrt(1.36), tolerance = 0.05)
  withr::local_seed(1)
  expect_identical(nrow(edge_list(fit_mixed(list2DF(lapply(x, sample))))), 0L)
})

test_that("the refit is optimal under its ridge", {
  fit <- fit_mixed(x)
  model <- coef(fit)
  at <- mixed_reference(model, mixed_features(model, x))
  expect_lte(mrf_refit_residual(model, at, fit$refit$ridge / 100), 1e-6)
  expect_equal(fit$refit$loss, at$value)
  units <- sum(log(model$scale))
  expect_equal(as.double(logLik(fit)), -300 * (at$value + units))
  free <- function(edge) prod(pmax(dim(edge) - 1, 1))
  edges <- sum(vapply(model$edge, free, 0))
  expect_equal(attr(logLik(fit), "df"), 4 * 2 + (2 + 1 + 2) + edges)
})

test_that("with only categories it is the field's pseudo-likelihood", {
  cells <- mrf_chain(300, c(2, 3, 4, 2))
  cells[] <- lapply(cells, factor)
  for (standardize in c(TRUE, FALSE)) {
    field <- fit_mrf(cells, likelihood = "pseudo", standardize = standardize)
    fit <- fit_mixed(cells, standardize = standardize)
    same <- c("lambda", "objective", "selection", "refit")
    expect_identical(fit[same], field[same])
    expect_identical(adjacency(fit), adjacency(field))
    expect_identical(coef(fit)[1:3], coef(field))
    expect_equal(predict(fit), predict(field))
  }
})

test_that("with only numbers and no penalty it inverts the correlations", {
  fit <- fit_mixed(swiss, 0, control = pqn_control(tol = 1e-10))
  inverse <- solve(cor(swiss))
  expect_equal(adjacency(fit), diag(6) - cov2cor(inverse), tolerance = 1e-7)
  expect_equal(coef(fit)$precision, diag(inverse), tolerance = 1e-7)
  regression <- lm(Fertility ~ ., swiss)
  expect_equal(fitted(fit)$Fertility, unname(fitted(regression)))
  expect_equal(node_list(fit)$predictability[1], summary(regression)$r.squared)
})

test_that("units and the order of levels, rows and columns change nothing", {
  other <- transform(x,
    u = 1e6 + u * 1e-3, w = w * 1e40, group = factor(group, c("c", "a", "b"))
  )[300:1, 7:1]
  expect_equal(
    adjacency(fit_mixed(other))[7:1, 7:1], adjacency(fit_mixed(x)),
    tolerance = 1e-4
  )
})

test_that("frequency weights are repeated rows", {
  counts <- rep(1:3, 100)
  expect_equal(
    adjacency(suppressMessages(fit_mixed(x, weights = counts))),
    adjacency(fit_mixed(x[rep(1:300, counts), ])),
    tolerance = 1e-4
  )
})

test_that("a start is used, and a second thread changes nothing", {
  cold <- fit_mixed(x, 0.02)
  expect_equal(fit_mixed(x, 0.02, start = cold)$iterations, 0)
  expect_error(fit_mixed(x[-1], 0.02, start = cold), "same variables")
  large <- mixed_chain(40000)
  path <- function(threads) {
    fit_mixed(large, c(0.1, 0.001), control = list(threads = threads))$path
  }
  expect_identical(path(2), path(1))
})

test_that("resampling chooses a graph with the true edges", {
  withr::local_seed(1)
  # One fold lacks the only row in which `rare` is not zero.
  rare <- cbind(x, rare = c(1.5, numeric(299)))
  for (select in c("cv", "stars")) {
    fit <- fit_mixed(rare,
      types = c(rare = "continuous"), select = select, folds = 4,
      subsamples = 6, n_lambda = 20
    )
    expect_true(all(mixed_chain_edges[1:3] %in% names(coef(fit)$edge)))
  }
})

test_that("cross-validation scores the held-out pseudo-likelihood", {
  folds <- rep(1:2, 150)
  fit <- fit_mixed(x, c(0.2, 0.05),
    select = "cv", folds = folds, standardize = FALSE
  )
  losses <- vapply(1:2, function(k) {
    model <- coef(fit_mixed(x[folds != k, ], 0.05, standardize = FALSE))
    mixed_reference(model, mixed_features(model, x[folds == k, ]))$value
  }, 0)
  expect_equal(fit$selection$score[2], mean(losses), tolerance = 1e-6)
})

test_that("NAs that depend on other cells leave no bias", {
  whole <- mixed_chain(3000)
  part <- whole
  withr::local_seed(101)
  part$w[runif(3000) < plogis(2 * whole$v)] <- NA
  part$group[runif(3000) < 0.2] <- NA
  fit <- fit_mixed(part, na = "ml")
  expect_true(all(mixed_chain_edges %in% names(coef(fit)$edge)))
  # The observed values of w are half a standard deviation too low. Its
  # regression on the complete columns is the estimate of maximum likelihood.
  regression <- lm(w ~ v + flag, part)
  error <- predict(fit, whole)$w - predict(regression, whole)
  expect_lt(sqrt(mean(error^2)), 0.05 * sd(whole$w))
  expect_output(print(fit), "filled in by simulation")
  expect_message(fit_mixed(part, 0.1), "Left out")
  expect_error(fit_mixed(part, na = "fail"), "`w`", class = "pqn_error")
})

test_that("a few NAs do not weaken a close pair, even from a cold start", {
  withr::local_seed(1)
  u <- rnorm(3000)
  whole <- data.frame(
    a = u + rnorm(3000, sd = 0.1), b = u + rnorm(3000, sd = 0.1),
    c = u + rnorm(3000)
  )
  weight <- function(x) adjacency(fit_mixed(x, 0.01, na = "ml"))["a", "b"]
  for (rows in c(60, 300)) {
    part <- whole
    part[seq_len(rows), c("a", "b")] <- NA
    expect_equal(weight(part), weight(whole), tolerance = 0.01)
  }
})

test_that("a fit with NAs is certified on its completed rows", {
  part <- x
  part$v[1:40] <- NA
  part$group[30:70] <- NA
  fit <- fit_mixed(part, na = "ml")
  data <- prepare_problem(problem_for("mixed", x = part, na = "ml"))
  refit <- mrf_solve_refit(data, fit$refit, keep_draws = TRUE)
  fit$refit <- mrf_field_at(fit$refit, refit)
  features <- lapply(1:7, function(j) {
    if (data$real[j]) {
      return(refit$scores[, cumsum(data$real)[j], drop = FALSE])
    }
    1 * outer(refit$codes[, j], seq_len(data$sizes[j]), "==")
  })
  names(features) <- names(x)
  at <- mixed_reference(coef(fit), features, refit$weights)
  expect_lte(mrf_refit_residual(coef(fit), at, fit$refit$ridge / 100), 1e-6)
})

test_that("constants get no edges, and a total gets a warning", {
  flat <- cbind(x, level = 0.1)
  expect_message(fit <- fit_mixed(flat), "`level` is constant")
  expect_equal(adjacency(fit)[1:7, 1:7], adjacency(fit_mixed(x)))
  expect_identical(simulate(fit, 2)$level, c(0.1, 0.1))
  expect_identical(predict(fit)$level, flat$level)
  total <- cbind(x, total = x$v + x$noise)
  expect_warning(fit <- fit_mixed(total), "all but determine.*`total`")
  expect_true(all(fit$converged, fit$refit$converged))
  warnings <- capture_warnings(fit_mixed(total, 0))
  expect_match(warnings, "all but determine", all = FALSE)
})

test_that("real tables give certified and familiar networks", {
  skip_if_not_installed("MASS")
  survey <- na.omit(MASS::survey)
  fit <- fit_mixed(survey, c(0.25, 0.05))
  expect_mixed_optimal(fit, survey)
  edges <- names(coef(fit_mixed(MASS::survey, na = "ml"))$edge)
  expect_true(all(c("Sex:Height", "Wr.Hnd:NW.Hnd") %in% edges))
  births <- suppressMessages(
    fit_mixed(MASS::birthwt, types = c(race = "categorical"))
  )
  expect_lt(adjacency(births)["low", "bwt"], -1)
  expect_gt(adjacency(births)["race", "smoke"], 0)
})
