response_of <- function(d, family) if (family == "gaussian") d$y else d$class
families <- c("gaussian", "binomial")

test_that("paths meet their optimality conditions on every kernel path", {
  tall <- linear_problem(101, 13)
  wide <- linear_problem(33, 150, density = 0.3)
  sparse <- Matrix::Matrix(wide$x, sparse = TRUE)
  on_each_kernel_path(function() {
    for (family in families) {
      y <- response_of(tall, family)
      fit <- fit_lasso(tall$x, y,
        family = family, select = "bic", n_lambda = 20
      )
      expect_lasso_solved(fit, tall$x, y)
      y <- response_of(wide, family)
      for (x in list(wide$x, sparse)) {
        fit <- fit_lasso(x, y, family = family, select = "bic", n_lambda = 20)
        expect_lasso_solved(fit, x, y)
      }
    }
  })
})

test_that("working sets too large to store a Hessian for are solved", {
  d <- linear_problem(400, 900, density = 0.02)
  x <- Matrix::Matrix(d$x, sparse = TRUE)
  for (family in families) {
    y <- response_of(d, family)
    fit <- fit_lasso(x, y, family = family, select = "bic", n_lambda = 10)
    expect_gt(max(fit$df), 200)
    expect_lasso_solved(fit, x, y)
  }
  d <- linear_problem(41, 600)
  groups <- rep(1:20, 30)
  on_each_kernel_path(function() {
    fit <- fit_lasso(d$x, d$class, 0.005, family = "binomial", groups = groups)
    expect_lasso_solved(fit, d$x, d$class, groups = groups)
  })
})

test_that("fits agree with glmnet, option by option", {
  skip_if_not_installed("glmnet")
  d <- linear_problem(120, 8)
  x <- sweep(d$x, 2, c(1, 10, 0.1, 1, 3, 1, 1, 2), "*") + 1
  v <- c(Inf, 0, 2, 1, 0.5, 1, 3, 1)
  options <- list(
    list(), list(standardize = FALSE), list(intercept = FALSE),
    list(weights = rep(c(0, 1, 4), 40)), list(penalty_weights = v),
    list(lower = -0.1, upper = c(0.5, rep(Inf, 7))),
    list(intercept = FALSE, standardize = FALSE)
  )
  theirs <- c(
    penalty_weights = "penalty.factor", lower = "lower.limits",
    upper = "upper.limits"
  )
  for (family in families) {
    for (option in options) {
      common <- list(x, response_of(d, family), family = family)
      fit <- do.call(fit_lasso, c(common, option, select = "bic", list(
        n_lambda = 8, lambda_ratio = 0.01, control = list(tol = 1e-10)
      )))
      renamed <- names(option) %in% names(theirs)
      names(option)[renamed] <- theirs[names(option)[renamed]]
      option[c("lambda", "thresh")] <- list(fit$lambda, 1e-18)
      peer <- do.call(glmnet::glmnet, c(common, option))
      ours <- sapply(fit$lambda, function(l) coef(fit, lambda = l))
      expect_equal(ours, as.matrix(coef(peer)),
        tolerance = 1e-5, ignore_attr = TRUE
      )
    }
    peer <- glmnet::glmnet(x, common[[2]], family = family)
    fit <- fit_lasso(x, common[[2]], family = family, select = "bic")
    expect_equal(fit$lambda[1:20], peer$lambda[1:20])
    expect_equal(fit$deviance[1:20], deviance(peer)[1:20], tolerance = 1e-3)
  }
})

test_that("cross-validation agrees with cv.glmnet on the same folds", {
  skip_if_not_installed("glmnet")
  d <- linear_problem(100, 10)
  folds <- rep(1:4, 25)
  lambda <- 0.3 * 0.6^(0:7)
  weights <- rep(1:5, 20)
  for (family in families) {
    y <- response_of(d, family)
    fit <- fit_lasso(d$x, y, lambda,
      family = family, folds = folds, weights = weights
    )
    peer <- glmnet::cv.glmnet(d$x, y, weights,
      lambda = lambda, family = family, foldid = folds, thresh = 1e-14
    )
    expect_equal(fit$selection$score, peer$cvm, tolerance = 1e-4)
    expect_equal(fit$lambda[fit$selected], peer$lambda.min)
  }
})

test_that("the automatic path starts at the last penalty with no coefficient", {
  d <- linear_problem(60, 9)
  for (groups in list(NULL, rep(1:3, 3))) {
    fit <- fit_lasso(d$x, d$y, groups = groups, select = "bic")
    expect_identical(fit$df[1], 0L)
    expect_gt(fit_lasso(d$x, d$y, 0.999 * fit$lambda[1], groups = groups)$df, 0)
  }
})

test_that("groups enter whole, with bounds, weights and any scaling", {
  d <- linear_problem(80, 12)
  x <- sweep(d$x, 2, rep(c(1, 20, 0.3), 4), "*")
  labels <- c("b", "a", "c", "b", "d", "a", "c", "c", "b", "e", "e", "e")
  groups <- as.integer(factor(labels))
  weights <- rep(1:4, 20)
  v <- c(1, 0, 2, 1, 3)
  for (family in families) {
    y <- response_of(d, family)
    fit <- fit_lasso(x, y, family = family, groups = labels, select = "bic")
    expect_lasso_solved(fit, x, y, groups = groups)
    share <- rowsum(1 * (fit$beta != 0), labels) / tabulate(groups)
    expect_setequal(share, 0:1)
    for (lower in c(-0.05, 0, 0.01)) {
      fit <- fit_lasso(x, y, c(1, 0.1, 0.01),
        family = family, groups = labels, weights = weights,
        penalty_weights = v, lower = lower, upper = 0.8, standardize = FALSE,
        select = "bic"
      )
      expect_lasso_solved(fit, x, y, weights, groups, v, lower, 0.8, FALSE)
    }
  }
  fit <- fit_lasso(x, d$y, 100, groups = replace(labels, 2, NA))
  expect_equal(coef(fit)[c(1, 3)], coef(lm(d$y ~ x[, 2])), ignore_attr = TRUE)
  expect_identical(fit$df, 1L)
})

test_that("the objective is the documented one", {
  d <- linear_problem(50, 4)
  fit <- fit_lasso(d$x, d$y, 0.2, lower = c(-Inf, -Inf, -Inf, 0.3))
  s <- apply(d$x, 2, sd) * sqrt(49 / 50)
  expected <- mean(residuals(fit)^2) / 2 + 0.2 * sum(abs(s * coef(fit)[-1]))
  expect_equal(fit$objective, expected)
  expect_identical(coef(fit)[[5]], 0.3)
})

test_that("an infinite penalty weight leaves a column out, wherever it is", {
  d <- linear_problem(40, 4, density = 0.7)
  for (x in list(d$x, Matrix::Matrix(d$x, sparse = TRUE))) {
    for (out in list(1, 2:3, 4)) {
      v <- replace(rep(1, 4), out, Inf)
      b <- coef(fit_lasso(x, d$y, 0.05, penalty_weights = v))
      expect_true(all(b[out + 1] == 0))
      expect_equal(b[-(out + 1)], coef(fit_lasso(x[, -out], d$y, 0.05)),
        ignore_attr = TRUE
      )
    }
    fit <- fit_lasso(x, d$y, penalty_weights = Inf)
    expect_equal(unname(coef(fit)), c(mean(d$y), 0, 0, 0, 0))
  }
})

test_that("lambda = 0 is lm() and glm()", {
  fit <- fit_lasso(Employed ~ ., longley, 0)
  expect_equal(coef(fit), coef(lm(Employed ~ ., longley)), tolerance = 1e-8)
  model <- case ~ education + age + spontaneous
  fit <- fit_lasso(model, infert, c(0.1, 0),
    family = binomial(), select = "bic"
  )
  peer <- glm(model, binomial, infert, epsilon = 1e-14)
  expect_equal(coef(fit, lambda = 0), coef(peer), tolerance = 1e-9)
})

test_that("large grouped counts as weights give glm()'s answer", {
  x <- read_case("logit_optimjl374_X")
  counts <- read_case("logit_optimjl374_counts")
  peer <- glm(counts[, 2:1] ~ x - 1, binomial, epsilon = 1e-13)
  fit <- fit_lasso(rbind(x, x)[, -1], rep(0:1, each = nrow(x)), 0,
    family = "binomial", weights = c(counts)
  )
  expect_true(fit$converged)
  expect_equal(coef(fit), coef(peer), tolerance = 1e-8, ignore_attr = TRUE)
  fit <- fit_lasso(x, counts[, 2] / rowSums(counts), 0,
    family = "binomial", weights = rowSums(counts), intercept = FALSE
  )
  expect_equal(coef(fit)[-1], coef(peer), tolerance = 1e-8, ignore_attr = TRUE)
  expect_equal(AIC(fit), AIC(peer))
})

test_that("separation is reported, and near separation is not", {
  x <- cbind(1:10, c(1, 0, 0, 1, 1, 0, 1, 0, 0, 1))
  complete <- rep(0:1, each = 5)
  partial <- c(1, 0, 1, 1, 1, 0, 1, 1, 0, 1)
  for (y in list(complete, partial)) {
    expect_pqn_warning(
      fit <- fit_lasso(x, y, 0, family = "binomial"), "separation"
    )
    expect_false(fit$converged)
    expect_identical(fit$status, "separated")
    expect_lt(fit$iterations, 200)
    expect_lasso_solved(fit_lasso(x, y, 1e-6, family = "binomial"), x, y)
  }
  expect_pqn_warning(
    fit_lasso(x, complete, 0.1, family = "binomial", penalty_weights = 0:1),
    "separation"
  )
  fit <- fit_lasso(x, complete, 0, family = "binomial", lower = -2, upper = 2)
  expect_true(fit$converged)
  close <- c(1:5, 4.999, 7:10)
  expect_true(fit_lasso(close, complete, 0, family = "binomial")$converged)
})

test_that("units and offsets do not change the fit", {
  d <- linear_problem(60, 5)
  b <- coef(fit_lasso(d$x, d$y, 0.1))[-1]
  units <- 10^c(-200, -8, 0, 8, 200)
  scaled <- fit_lasso(sweep(d$x, 2, units, "*"), d$y * 1e-9, 1e-10)
  expect_equal(coef(scaled)[-1] * units * 1e9, b, tolerance = 1e-5)
  for (x in list(d$x + 1e8, Matrix::Matrix(d$x + 1e8, sparse = TRUE))) {
    expect_equal(coef(fit_lasso(x, d$y + 1e8, 0.1))[-1], b, tolerance = 1e-5)
  }
})

test_that("degenerate designs and responses are solved", {
  d <- linear_problem(30, 4)
  x <- cbind(d$x, d$x[, 1], 0, 3)
  for (lambda in c(0, 0.05, 1e300)) {
    fit <- fit_lasso(x, d$y, lambda)
    expect_true(fit$converged)
    expect_equal(fitted(fit), fitted(fit_lasso(d$x, d$y, lambda)),
      tolerance = 1e-5
    )
    expect_identical(unname(coef(fit)[7:8]), c(0, 0))
  }
  expect_equal(unname(coef(fit_lasso(d$x, rep(2, 30)))), c(2, 0, 0, 0, 0))
  expect_equal(
    unname(coef(fit_lasso(d$x[1, , drop = FALSE], 7, 0.1))), c(7, 0, 0, 0, 0)
  )
  collinear <- linear_problem(60, 150, 414, rho = 0.999999)
  fit <- fit_lasso(collinear$x, collinear$y, 1e-5)
  expect_lasso_solved(fit, collinear$x, collinear$y)
  # The bound starts every row far into a tail of the logistic curve.
  fit <- fit_lasso(d$x * 1000, d$class, 0.1, family = "binomial", lower = 1)
  expect_lasso_solved(fit, d$x * 1000, d$class, lower = 1)
})

test_that("the spam data converge along the default path", {
  skip_if_not_installed("kernlab")
  data(spam, package = "kernlab", envir = environment())
  fit <- fit_lasso(spam[1:57], spam$type, family = "binomial", select = "bic")
  expect_lasso_solved(fit, spam[1:57], spam$type == "spam")
})

test_that("a sparse design stays sparse", {
  withr::local_seed(1)
  withr::local_options(pqnewton.max_bytes = 3e8)
  n <- 5e4
  x <- Matrix::sparseMatrix(sample(n), 1:n, x = 1)
  x[, 1] <- rbinom(n, 1, 0.5)
  fit <- fit_lasso(x, x[, 1] + rnorm(n), 0.1)
  expect_true(fit$converged)
  expect_identical(fit$active, 1L)
})

test_that("random problems of every kind are solved", {
  skip_on_cran()
  pick <- function(...) list(...)[[sample(...length(), 1)]]
  for (seed in 1:80) {
    withr::local_seed(seed)
    p <- pick(1, 10, 120)
    d <- linear_problem(pick(20, 150), p, seed, pick(0, 0.99), pick(1, 0.3))
    x <- pick(d$x, round(d$x), sweep(d$x, 2, 10^runif(p, -3, 3), "*"))
    family <- pick("gaussian", "binomial")
    y <- response_of(d, family)
    groups <- pick(1:p, as.integer(factor(sample(p %/% 4 + 1, p, TRUE))))
    weights <- rexp(nrow(x))
    lower <- pick(-Inf, 0, -0.2)
    standardize <- pick(TRUE, FALSE)
    x <- pick(x, Matrix::Matrix(x, sparse = TRUE))
    fit <- fit_lasso(x, y, pick(NULL, 1e-3),
      family = family, groups = groups, weights = weights, lower = lower,
      intercept = pick(TRUE, FALSE), standardize = standardize, select = "bic",
      n_lambda = 8
    )
    expect_lasso_solved(fit, x, y, weights, groups,
      lower = lower, standardize = standardize
    )
  }
})

test_that("a fit that is cut short at a tiny penalty has not converged", {
  withr::local_seed(1)
  x <- matrix(rnorm(30 * 60), 30)
  y <- rnorm(30) > 0
  fit <- function(lambda, columns, ...) {
    suppressWarnings(fit_lasso(x[, columns], y, lambda,
      family = "binomial", control = list(...)
    ))
  }
  least <- fit(1e-9, 1:60)
  expect_true(least$converged)
  for (limit in seq_len(least$iterations)) {
    for (short in list(
      fit(1e-9, 1:60, max_iter = limit), fit(1e-9, 1:60, max_eval = limit),
      fit(1e-9, 1:60, callback = function(state) state$iteration < limit)
    )) {
      expect_true(!short$converged || short$objective < 1.01 * least$objective)
    }
    # These columns separate the classes, so there is no minimum to reach.
    expect_false(fit(0, 1:20, max_iter = limit)$converged)
  }
})

test_that("a fit that settles short of its aim has not converged", {
  y <- withr::with_seed(1, rnorm(30))
  for (degree in 8:14) {
    x <- outer(seq(0, 1, length.out = 30), seq_len(degree), `^`)
    least <- mean(residuals(lm(y ~ poly(x[, 1], degree)))^2) / 2
    fit <- suppressWarnings(fit_lasso(x, y, 0))
    expect_true(!fit$converged || fit$objective < (1 + 1e-4) * least)
  }
})
