# Each takes a signal from 0 to 1, and gives data with its true mean.
tv_noises <- list(
  normal = function(m) list(mean = m, y = m + rnorm(length(m), sd = 0.3)),
  faint = function(m) list(mean = m, y = m + rnorm(length(m), sd = 0.01)),
  few = function(m) list(mean = 0.1 + m, y = rpois(length(m), 0.1 + m)),
  many = function(m) list(mean = 500 * m, y = rpois(length(m), 500 * m)),
  binary = function(m) {
    list(mean = 0.1 + 0.8 * m, y = rbinom(length(m), 1, 0.1 + 0.8 * m))
  },
  rounded = function(m) {
    list(mean = 5 * m, y = round(5 * m + rnorm(length(m), sd = 0.35)))
  },
  masked = function(m) list(mean = m, y = m + (m > 0) * rnorm(length(m)) / 5),
  nearly_masked = function(m) {
    list(mean = m, y = m + (1e-8 + (m > 0)) * rnorm(length(m)) / 5)
  },
  heavy = function(m) list(mean = m, y = m + rt(length(m), 3) / 6),
  outliers = function(m) {
    wild <- 1 + 30 * (runif(length(m)) < 0.03)
    list(mean = m, y = m + wild * rnorm(length(m)) / 20)
  },
  lost = function(m) {
    y <- m + rnorm(length(m), sd = 0.2)
    list(mean = m, y = replace(y, runif(length(m)) < 0.4, NA))
  },
  weighted = function(m) {
    w <- 10^runif(length(m), -1, 1)
    list(mean = m, y = m + rnorm(length(m)) / sqrt(w) / 5, weights = w)
  }
)

# The automatic fit's squared error, as a multiple of the best fixed penalty's.
error_ratio <- function(data, shape = NULL, edges = NULL) {
  fit <- function(lambda) {
    fit_tv(structure(data$y, dim = shape), lambda,
      edges = edges, weights = data$weights
    )
  }
  w <- (if (is.null(data$weights)) 1 else data$weights) * !is.na(data$y)
  error <- function(lambda) sum(w * (coef(fit(lambda)) - data$mean)^2)
  fixed <- sd(data$y, na.rm = TRUE) * 2^seq(-8, 6, by = 0.5)
  error(NULL) / min(sapply(fixed, error))
}

test_that("the automatic penalty is within twice the best, for any noise", {
  withr::local_seed(1)
  steps <- rep(c(0, 0.6, 0.2, 1, 0.4), each = 400)
  at <- 1:40 / 40
  scene <- 0.6 * (outer((at - 0.4)^2, (at - 0.5)^2, "+") < 0.05) +
    0.4 * outer(at > 0.55 & at < 0.9, at > 0.3 & at < 0.8)
  # The same image, with diagonals and in a random order.
  place <- sample(1600)
  graph <- rbind(grid_edges(40, 40), cbind(1:1559, 42:1600)[-(1:38 * 40), ])
  graph[] <- order(place)[graph]
  for (name in names(tv_noises)) {
    noisy <- tv_noises[[name]]
    expect_lt(error_ratio(noisy(steps)), 2, label = name)
    expect_lt(error_ratio(noisy(c(scene)), dim(scene)), 2, label = name)
    expect_lt(error_ratio(noisy(scene[place]), edges = graph), 2, label = name)
  }
})

test_that("counts with five rates give few regions, on any path", {
  withr::local_seed(1)
  rate <- rep(c(0.2, 3, 0.5, 20, 1), each = 400)
  y <- rpois(2000, rate)
  expect_lt(error_ratio(list(mean = rate, y = y)), 2)
  for (lambda in list(NULL, 2^(-4:8))) {
    fit <- fit_tv(y, lambda)
    expect_lt(fit$regions[fit$selected], 60)
  }
})

test_that("pure noise nearly always gives one region", {
  withr::local_seed(1)
  regions <- sapply(tv_noises, function(noisy) {
    sapply(list(100, 3000, c(30, 30)), function(shape) {
      data <- noisy(rep(0.4, prod(shape)))
      fit <- fit_tv(array(data$y, shape), NULL, weights = data$weights)
      fit$regions[fit$selected]
    })
  })
  expect_gt(mean(regions == 1), 0.85)
})

test_that("real series show their known changes", {
  largest_drop <- function(y) {
    fit <- fit_tv(y, NULL)
    expect_lt(fit$regions[fit$selected], 20)
    time(y)[which.min(diff(fitted(fit)))]
  }
  expect_identical(largest_drop(Nile), 1898)
  rate <- fitted(fit_tv(discoveries, NULL))
  expect_true(time(rate)[which.max(rate)] %in% 1880:1890)
  # A smooth surface and a clean step have next to no noise.
  expect_lt(max(abs(residuals(fit_tv(volcano, NULL)))), 1)
  expect_lt(max(abs(residuals(fit_tv(rep(0:1, each = 20), NULL)))), 0.01)
  skip_if_not_installed("boot")
  disasters <- ts(tabulate(floor(boot::coal$date) - 1850), 1851)
  expect_true(largest_drop(disasters) %in% 1885:1895)
})

test_that("a given path with normal noise is scored by Stein's estimate", {
  withr::local_seed(1)
  y <- rep(c(0, 2, 1), each = 100) + rnorm(300)
  fit <- fit_tv(y, 2^(4:-1))
  rss <- sapply(fit$values, function(b) sum((y - b)^2))
  expect_equal(
    fit$selection$score, rss + mad(diff(y), 0)^2 / 2 * (2 * fit$regions - 300)
  )
})

test_that("the choice ignores units and the random seed", {
  withr::local_seed(1)
  seed <- .Random.seed
  y <- c(discoveries)
  for (edges in list(NULL, chain_edges(100), grid_edges(10, 10))) {
    b <- fitted(fit_tv(y, NULL, edges = edges))
    expect_equal(fitted(fit_tv(7 - 1e-6 * y, NULL, edges = edges)), 7 - b / 1e6)
    expect_equal(
      fitted(fit_tv(y, NULL, edges = edges, weights = rep(1e4, 100))), b
    )
  }
  expect_identical(.Random.seed, seed)
})

test_that("the callback sees the fits of the path, and not the trials", {
  calls <- 0
  count <- function(state) {
    calls <<- calls + 1
    TRUE
  }
  fit <- fit_tv(discoveries, NULL, control = list(callback = count))
  expect_equal(calls, length(fit$lambda))
})

test_that("the smallest signals get a penalty", {
  signals <- list(1:2, c(NA, 1, NA, 5), matrix(c(1, NA, NA, 4), 2), diag(2))
  for (y in signals) expect_true(all(fit_tv(y, NULL)$converged))
  expect_true(all(fit_tv(1:3, NULL, edges = matrix(0, 0, 2))$converged))
})
