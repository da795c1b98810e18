# Stochastic EM must give one fit for every arrangement of data with NAs.

with_na <- function(x, share) {
  withr::local_seed(3)
  x[matrix(runif(prod(dim(x))) < share, nrow(x))] <- NA
  x
}

# The same data with other names, orders and units. An ordered factor may only
# be reversed.
rearrange <- function(x, seed, rows = TRUE) {
  withr::local_seed(seed)
  columns <- sample(ncol(x))
  rows <- if (rows) sample(nrow(x)) else seq_len(nrow(x))
  moved <- lapply(x[rows, columns], function(v) {
    if (is.numeric(v)) {
      return(sample(c(-2.54, 1e-3, 1e4), 1) * (v + 32))
    }
    v <- as.factor(v)
    order <- if (is.ordered(v)) rev(levels(v)) else sample(levels(v))
    factor(v, order, paste0("level", seq_along(order)))
  })
  names(moved) <- paste0("column", seq_along(moved))
  list(x = list2DF(moved), columns = columns, rows = rows)
}

quietly <- function(fitter, x, ...) {
  withr::with_seed(1, suppressMessages(fitter(x, ..., na = "ml")))
}

expect_same_network <- function(got, want, columns) {
  sizes <- function(fit) unname(abs(adjacency(fit)))
  testthat::expect_gt(sum(sizes(want)), 0)
  testthat::expect_identical(got$edges, want$edges)
  testthat::expect_identical(got$selected, want$selected)
  testthat::expect_equal(got$selection$score, want$selection$score)
  testthat::expect_equal(
    sizes(got), sizes(want)[columns, columns], tolerance = 1e-6
  )
}

expect_one_network <- function(fitter, x, ..., seeds = 1:2, rows = TRUE) {
  want <- quietly(fitter, x, ...)
  for (seed in seeds) {
    other <- rearrange(x, seed, rows)
    expect_same_network(quietly(fitter, other$x, ...), want, other$columns)
  }
}

fit_pseudo <- function(x, ...) fit_mrf(x, ..., likelihood = "pseudo")
chain <- mrf_chain(300, c(2, 3, 2, 4, 3, 2), 0.5)
chain[] <- lapply(chain, factor)

test_that("pbc has one network, however it is arranged", {
  skip_if_not_installed("survival")
  pbc <- survival::pbc[5:19]
  expect_one_network(fit_mixed, pbc, seeds = 1:3)
  expect_one_network(fit_mixed, pbc, 0.2, refit = TRUE)
  pbc$edema <- factor(pbc$edema)
  pbc$ascites <- factor(pbc$ascites)
  pbc$bili <- cut(pbc$bili, c(0, 1, 2, 5, Inf), ordered_result = TRUE)
  expect_one_network(fit_mixed, pbc, select = "bic")
})

test_that("every rule makes one choice", {
  skip_on_cran()
  cases <- list(
    list(fit_pseudo, with_na(chain, 0.3)),
    list(fit_mrf, with_na(chain, 0.1)),
    list(fit_mixed, with_na(mixed_chain(200), 0.15))
  )
  for (case in cases) {
    for (select in c("ebic", "bic", "cv", "stars")) {
      # A seed picks rows by their numbers, as it does in complete data.
      expect_one_network(case[[1]], case[[2]],
        select = select, n_lambda = 8, lambda_ratio = 0.1, folds = 3,
        subsamples = 4, standardize = TRUE, seeds = 1,
        rows = select %in% c("ebic", "bic")
      )
    }
  }
})

test_that("weights and folds go with their rows, and penalties with columns", {
  x <- with_na(chain, 0.3)
  weights <- seq(0.5, 2, length.out = 300)
  folds <- rep(1:3, 100)
  penalties <- outer(1:6, 1:6, "+") / 6
  penalties[1, 2] <- penalties[2, 1] <- Inf
  fit <- function(x, rows, columns) {
    quietly(fit_pseudo, x, c(0.1, 0.03),
      weights = weights[rows], select = "cv", folds = folds[rows],
      penalty_weights = penalties[columns, columns]
    )
  }
  want <- fit(x, 1:300, 1:6)
  expect_equal(adjacency(want)[1, 2], 0)
  other <- rearrange(x, 1)
  got <- fit(other$x, other$rows, other$columns)
  expect_same_network(got, want, other$columns)
})

test_that("equally common levels and unnamed columns are told apart", {
  withr::local_seed(1)
  # Every column has as many zeros as ones, and as many NAs as any other.
  common <- rnorm(120)
  x <- replicate(8, {
    seen <- sample(120, 80)
    replace(rep(NA, 120), seen, rank(common[seen] + rnorm(80)) > 40)
  })
  columns <- sample(8)
  flipped <- t(xor(t(x[120:1, columns]), c(TRUE, FALSE)))
  want <- quietly(fit_pseudo, x)
  expect_same_network(quietly(fit_pseudo, flipped), want, columns)

  # These data stay the same if all their levels are swapped at once.
  mirrored <- as.data.frame(rbind(x, !x))
  expect_one_network(fit_pseudo, mirrored, seeds = 1:3)
})

test_that("symmetric and nearly equal values are told apart", {
  x <- mixed_chain(200)
  x$v <- rank(x$v) / 7
  x$w <- c(50, x$w[-1] / 1e3)
  x[c("group", "noise")] <- with_na(x[c("group", "noise")], 0.3)
  expect_one_network(fit_mixed, x, 0.1, seeds = 1:3)
  expect_one_network(fit_mixed, x[c("w", "group", "noise")], 0.01, seeds = 1:3)
})

test_that("signs, predictions and the likelihood follow the columns", {
  x <- with_na(mixed_chain(200), 0.15)
  other <- rev(x)
  other$v <- -other$v
  other$group <- factor(other$group, c("c", "b", "a"))
  want <- quietly(fit_mixed, x)
  got <- quietly(fit_mixed, other)
  expect_equal(adjacency(got)["v", "w"], -adjacency(want)["v", "w"])
  expect_equal(logLik(got), logLik(want))
  expect_equal(predict(got)$v, -predict(want)$v)
  expect_equal(predict(got)$group[, 3:1], predict(want)$group)
})

test_that("held-out losses by the mean field do not follow the order", {
  skip_on_cran()
  skip_if_not_installed("mlbench")
  utils::data("HouseVotes84", package = "mlbench", envir = environment())
  x <- na.omit(HouseVotes84)
  x$score <- withr::with_seed(2, rnorm(232, 2 * (x$Class == "democrat")))
  x <- with_na(x, 0.5)
  score <- function(x) {
    fit <- quietly(fit_mixed, x, c(0.3, 0.15), select = "cv", folds = 2)
    fit$selection$score
  }
  other <- rearrange(x, 1, rows = FALSE)
  expect_equal(score(other$x), score(x), tolerance = 1e-5)
})

test_that("a start is taken in the caller's order", {
  x <- with_na(chain, 0.1)
  fit <- quietly(fit_mrf, x, 0.02)
  again <- quietly(fit_mrf, x, 0.02, start = fit, control = list(tol = 1e-4))
  expect_equal(coef(again), coef(fit), tolerance = 1e-10)
})
