chain_f1 <- function(fit) {
  pairs <- coef(fit)$pairs
  2 * sum(pairs[, 2] - pairs[, 1] == 1) / (nrow(pairs) + length(fit$levels) - 1)
}

test_that("the defaults recover a chain, from few rows and from many", {
  for (k in c(2, 3, 5)) {
    expect_gte(chain_f1(fit_mrf(mrf_chain(200, rep(k, 20), 0.45))), 0.9)
    expect_equal(chain_f1(fit_mrf(mrf_chain(3000, rep(k, 20), 0.3))), 1)
  }
  expect_equal(chain_f1(fit_mrf(mrf_chain(1000, c(2, 4, 4, 2, 6, 3, 3)))), 1)
})

test_that("independent variables get next to no edges", {
  # Each of the 190 pairs has this chance, whatever its number of levels.
  chance <- pchisq(log(300) + log(20), 1, lower.tail = FALSE)
  for (k in c(2, 3, 5)) {
    fit <- fit_mrf(mrf_chain(300, rep(k, 20), 0))
    expect_lte(fit$edges[fit$selected], qbinom(0.99, 190, chance))
  }
})

test_that("an automatic path starts empty and stops once it has turned", {
  x <- mrf_chain(400, rep(2:3, 4))
  fit <- fit_mrf(x, likelihood = "pseudo", n_lambda = 30)
  expect_mrf_optimal(fit, x)
  expect_equal(fit$edges[1], 0)
  expect_equal(update(fit, lambda = 0.999 * fit$lambda[1])$edges, 1)
  expect_lt(length(fit$lambda), 30)
  whole <- update(fit, lambda = fit$lambda[1] * 1e-3^(0:29 / 29))
  expect_length(whole$selection$score, 30)
  expect_equal(whole$selected, fit$selected)
})

test_that("the criterion is the documented one", {
  x <- mrf_chain(300, c(2, 2, 3, 4))
  for (likelihood in c("exact", "pseudo")) {
    fit <- fit_mrf(x, c(0.5, 0.1, 0.02), likelihood = likelihood, gamma = 0.5)
    loss <- loss_mrf(x, likelihood)
    f <- as.function(loss)
    times <- if (likelihood == "exact") 600 else 300
    for (k in 1:3) {
      pairs <- coef(fit, fit$lambda[k])$pairs
      edge <- paste(
        loss$cells$i, loss$cells$j
      ) %in% paste(pairs[, 1], pairs[, 2])
      free <- edge | is.na(loss$groups)
      refit <- optim(numeric(loss$n_par),
        function(par) times * f(par)$value + sum(par[edge]^2) / 4,
        function(par) times * f(par)$gradient * free + par * edge / 2,
        method = "L-BFGS-B", control = list(factr = 1e3, maxit = 2000)
      )
      df <- c(1, 1, 2, 3)[pairs[, 1]] * c(1, 1, 2, 3)[pairs[, 2]]
      costs <- qchisq(pchisq(log(300) + 2 * log(4), 1), df)
      expect_lt(abs(fit$selection$score[k] - refit$value - sum(costs)), 0.1)
    }
    expect_equal(
      update(fit, select = "bic")$selection$score,
      update(fit, gamma = 0)$selection$score
    )
  }
})

test_that("cross-validation scores the held-out likelihood", {
  x <- mrf_chain(120, c(2, 3, 3, 2))
  labels <- rep(1:3, 40)
  lambda <- c(0.2, 0.03)
  for (likelihood in c("exact", "pseudo")) {
    fit <- fit_mrf(
      x, lambda, likelihood = likelihood, select = "cv", folds = labels
    )
    losses <- outer(lambda, 1:3, Vectorize(function(lambda, k) {
      field <- coef(fit_mrf(x[labels != k, ], lambda, likelihood = likelihood))
      mrf_reference(field, mrf_codes(x)[labels == k, ], likelihood)$value
    }))
    expect_equal(fit$selection$score, rowMeans(losses), tolerance = 1e-5)
  }
})

test_that("resampling finds the chain, and a seed repeats it", {
  x <- mrf_chain(600, rep(2:3, 6))
  for (select in c("cv", "stars")) {
    fit <- function() {
      withr::with_seed(1, fit_mrf(x,
        likelihood = "pseudo", select = select, n_lambda = 25, folds = 4,
        subsamples = 8
      ))
    }
    one <- fit()
    expect_identical(fit()$selection, one$selection)
    expect_true(all(adjacency(one)[cbind(1:11, 2:12)] != 0))
    expect_lt(one$selected, length(one$lambda))
    expect_true(all(is.finite(one$selection$score)))
  }
  expect_gte(chain_f1(one), 0.8)
})

test_that("resamples may lack a level, and tables are split by observation", {
  withr::local_seed(1)
  x <- mrf_chain(100, c(2, 3, 2))
  x$v2[1] <- 9L
  x$rare <- rep(0:1, c(99, 1))
  for (select in c("cv", "stars")) {
    expect_silent(fit <- fit_mrf(x, select = select, n_lambda = 10))
    expect_true(all(is.finite(fit$selection$score)))
    fit <- fit_mrf(UCBAdmissions, select = select, n_lambda = 10)
    expect_true(all(is.finite(fit$selection$score)))
  }
})
