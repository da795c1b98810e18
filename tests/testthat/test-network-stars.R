# The threshold of StARS, and how far along the path it goes.

# The same data for each model, with enough nodes for StARS to stop early.
stars_fitters <- local({
  x <- gaussian_chain(150, 122, 0.5)
  mixed <- data.frame(x[, 1:61], x[, 62:122] > 0)
  list(
    ggm = function(...) fit_ggm(x, ...),
    mrf = function(...) fit_mrf(x > 0, likelihood = "pseudo", ...),
    mixed = function(...) fit_mixed(mixed, ...)
  )
})

stars_fit <- function(fitter, ...) {
  withr::with_seed(1, fitter(select = "stars", subsamples = 8, ...))
}

# A Gaussian `fit` by StARS, with the number of penalties in each path that was
# fitted on `all` the rows, and on a `part` of them.
counted_stars <- function(x) {
  counts <- list(all = integer(), part = integer())
  counting <- function(problem, ...) {
    steps <- NextMethod()
    rows <- if (problem$role == "fit") "all" else "part"
    counts[[rows]] <<- c(counts[[rows]], length(steps))
    steps
  }
  register_methods("pqn_counted_model", list(solve_path = counting))
  # On one thread, each path is fitted by itself.
  problem <-
    problem_for("ggm", x = x, select = "stars", control = list(threads = 1))
  class(problem$model) <- c("pqn_counted_model", class(problem$model))
  problem <- prepare_problem(problem)
  found <- withr::with_seed(1, finish_choice(problem, solve_problem(problem)))
  c(counts, list(fit = new_network(problem, found)))
}

# An `edges_at` of thresholded correlations, which is quick at any penalty.
correlated_pairs <- function(x) {
  function(lambda, count) {
    function(train) {
      r <- abs(cor(x[train$rows, ])) * upper.tri(diag(ncol(x)))
      lapply(lambda[1:count], function(value) which(r > value, arr.ind = TRUE))
    }
  }
}

test_that("`instability` is the threshold for every model", {
  for (fitter in stars_fitters) {
    chosen <- vapply(c(0.02, 0.05, 0.08), function(threshold) {
      fit <- stars_fit(fitter, instability = threshold)
      expect_identical(fit$selection$threshold, threshold)
      expect_lte(fit$selection$score[fit$selected], threshold)
      expect_gt(fit$selection$score[fit$selected + 1], threshold)
      expect_gt(min(fit$lambda), fit$lambda[fit$selected] / 2)
      fit$lambda[fit$selected]
    }, 0)
    expect_true(all(diff(chosen) < 0))
    expect_identical(stars_fit(fitter)$selection$threshold, 0.05)
  }
})

test_that("only three subsamples go far beyond the threshold", {
  counted <- counted_stars(gaussian_chain(300, 130, 0.3))
  fit <- counted$fit
  expect_length(fit$selection$score, length(fit$lambda))
  expect_false(anyNA(fit$selection$score))
  # The first path on all the rows only tries the first two penalties.
  expect_identical(counted$all, c(2L, length(fit$lambda)))
  expect_gt(min(fit$lambda), 0.6 * fit$lambda[fit$selected])
  # The default path has 30 penalties, and halves in nine.
  expect_lte(sum(counted$part > length(fit$lambda)), 3 * 2)
  expect_lte(max(counted$part), fit$selected + 10)
  expect_lte(sum(counted$part == length(fit$lambda)), 20 + 3)
})

test_that("a path that ends early is the start of the whole one", {
  x <- gaussian_chain(100, 130, 0)
  fit <- stars_fit(function(...) fit_ggm(x, ...))
  whole <- stars_fit(function(...) fit_ggm(x, ...), instability = 0.5)
  expect_length(whole$lambda, 30)
  kept <- seq_along(fit$lambda)
  expect_lt(length(kept), 20)
  expect_identical(fit$precision, whole$precision[kept])
  expect_identical(fit$selection$score, whole$selection$score[kept])
})

test_that("a given path is fitted whole, and scored as far as is needed", {
  for (fitter in stars_fitters) {
    lambda <- 0.4 * 0.8^(0:9)
    fit <- stars_fit(fitter, lambda = lambda)
    expect_identical(fit$lambda, lambda)
    score <- fit$selection$score
    whole <- stars_fit(fitter, lambda = lambda, instability = 0.5)
    expect_false(anyNA(whole$selection$score))
    expect_identical(fit$edges, whole$edges)
    expect_identical(score[10], NA_real_)
    expect_identical(score[!is.na(score)], whole$selection$score[!is.na(score)])
  }
})

test_that("stopping early gives the choice of the whole path, bumps and all", {
  lambda <- 0.93^(0:44)
  cases <- expand.grid(p = c(8, 30, 60), blocks = c(2, 5), n = c(60, 3000))
  bumps <- vapply(seq_len(nrow(cases)), function(k) {
    withr::local_seed(k)
    p <- cases$p[k]
    n <- cases$n[k]
    shared <- matrix(rnorm(n * 5), n)[, rep_len(seq_len(cases$blocks[k]), p)]
    edges_at <- correlated_pairs(shared + rnorm(n * p))
    rows <- resampling_rows(n)
    samples <- withr::with_seed(1, draw_subsamples(rows, 10))
    all <- stars_scores(samples, edges_at(lambda, 45), 45, p)
    best <- last_stable(all$score <= 0.05, all$sparse, all$agreed, lambda)
    early <- withr::with_seed(1, {
      select_by_stars(lambda, rows, edges_at, p, 10, stops = TRUE)
    })
    expect_identical(early$selected, best)
    any(all$score[seq_len(best)] > 0.1)
  }, NA)
  expect_gte(sum(bumps), 3)
})

test_that("scouts that mislead or fail do not change the choice", {
  lambda <- 0.9^(0:29)
  pairs <- which(upper.tri(diag(40)), arr.ind = TRUE)
  # From the penalty `from` on, each subsample has 35 edges of its own.
  choose_with <- function(from, fails = integer()) {
    edges_at <- function(lambda, count) {
      k <- 0
      function(train) {
        k <<- k + 1
        if (k %in% fails) abort("No fit.")
        lapply(seq_len(count), function(at) {
          pairs[if (at >= from[k]) 35 * (k - 1) + 1:35, , drop = FALSE]
        })
      }
    }
    rows <- resampling_rows(50)
    select_by_stars(lambda, rows, edges_at, 40, stops = TRUE)$selected
  }
  expect_identical(choose_with(rep(c(3, 20), c(3, 17))), 19L)
  expect_identical(choose_with(rep(c(25, 5), c(3, 17))), 4L)
  expect_pqn_warning(chosen <- choose_with(rep(12, 20), 1:2), "2 of 20")
  expect_identical(chosen, 11L)
})

test_that("StARS chooses among the penalties that all the rows reached", {
  x <- gaussian_chain(100, 130, 0.6)
  whole <- withr::with_seed(1, fit_ggm(x, select = "stars"))
  calls <- 0
  watch <- function(state) (calls <<- calls + 1) <= most
  most <- Inf
  fit_ggm(x, whole$lambda[seq_len(whole$selected - 3)],
    control = list(callback = watch)
  )
  most <- calls
  calls <- 0
  expect_warning(fit <- withr::with_seed(1, {
    fit_ggm(x, select = "stars", control = list(callback = watch))
  }))
  expect_lt(length(fit$lambda), whole$selected)
  expect_identical(fit$selected, length(fit$lambda))
  expect_identical(
    fit$selection$score, whole$selection$score[seq_along(fit$lambda)]
  )
})
