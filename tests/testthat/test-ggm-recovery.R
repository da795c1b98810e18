# Is the chosen graph right? inst/benchmarks/recovery.R has the whole study.

edges_of <- function(...) nrow(edge_list(suppressMessages(fit_ggm(...))))
noise <- function(n, p, seed = 1) gaussian_chain(n, p, 0, seed)

test_that("ranks and NAs find no more in noise than complete data does", {
  skip_on_cran()
  wide <- noise(30, 60)
  rare <- noise(1000, 12)
  rare[-(1:30), 9:12] <- NA
  for (kind in c("spearman", "kendall")) {
    expect_identical(edges_of(wide, correlation = kind), 0L)
  }
  for (x in list(with_holes(noise(300, 20), 0.6), rare)) {
    for (kind in c("pearson", "spearman", "kendall", "polychoric")) {
      values <- if (kind == "polychoric") sign(round(x)) else x
      for (na in c("pairwise", "ml")) {
        found <- function(...) {
          edges_of(values, correlation = kind, na = na, n_lambda = 20, ...)
        }
        expect_lte(found(), 1)
        expect_lte(found(select = "bic"), 2)
        expect_lte(found(refit = TRUE), 1)
      }
    }
  }
})

test_that("resampling is not fooled by NAs either", {
  withr::local_seed(1)
  rare <- noise(1000, 12)
  rare[-(1:30), 9:12] <- NA
  for (x in list(with_holes(noise(300, 20), 0.6), rare)) {
    expect_lte(edges_of(x, select = "cv", folds = 5, n_lambda = 12), 3)
    stable <- suppressWarnings(edges_of(x, select = "stars"), "pqn_warning")
    expect_lte(stable, 0.05 * choose(ncol(x), 2))
  }
})

test_that("weights and rare answers find nothing in noise", {
  found <- vapply(1:5, function(seed) {
    x <- noise(500, 8, seed)
    w <- withr::with_seed(seed, runif(500, 500, 3000))
    c(edges_of(x, weights = w), edges_of(x > 1.7, correlation = "polychoric"))
  }, integer(2))
  expect_lte(max(rowMeans(found)), 1)
})

test_that("a chain is found through its NAs, and best with a refit", {
  skip_on_cran()
  f1 <- vapply(1:8, function(seed) {
    x <- gaussian_chain(500, 20, seed = seed)
    half <- with_holes(x, 0.5, seed)
    fits <- suppressMessages(list(
      fit_ggm(half), fit_ggm(half, refit = TRUE), fit_ggm(x, refit = TRUE),
      fit_ggm(half, refit = TRUE, na = "ml")
    ))
    vapply(fits, chain_f1, 0)
  }, numeric(4))
  expect_gte(mean(f1[1, ]), 0.65)
  expect_gte(min(rowMeans(f1[-1, ])), 0.95)
})

test_that("an indefinite `cov` gets a sound choice, and a message", {
  pairwise <- function(x) cor(with_holes(x, 0.7), use = "pairwise")
  said <- capture_messages(
    fit <- fit_ggm(cov = pairwise(noise(500, 30)), n = 500)
  )
  expect_match(said, "`cov` is indefinite.*pass the rows", all = FALSE)
  expect_lte(nrow(edge_list(fit)), 1)
  s <- pairwise(gaussian_chain(1000, 20))
  expect_lt(min(eigen(s)$values), -0.01)
  expect_gte(chain_f1(suppressMessages(fit_ggm(cov = s, n = 1000))), 0.6)
  expect_silent(fit_ggm(cov = cor(noise(10, 20)), n = 10))
})

test_that("an empty graph of correlated variables gives way to the search", {
  expect_silent(fit_ggm(noise(100, 150), n_lambda = 10))
  x <- stock_returns()[1:100, 1:150]
  expect_identical(nrow(edge_list(fit_ggm(x, n_lambda = 20))), 0L)
  expect_message(fit <- fit_ggm(x), "EBIC keeps no edge")
  expect_gt(nrow(edge_list(fit)), 50)
  expect_gt(edges_of(x, refit = TRUE, lambda_ratio = 0.3, n_lambda = 30), 50)
})

test_that("StARS refines a grid that jumps across its threshold", {
  withr::local_seed(1)
  x <- gaussian_chain(6, 100)
  fit <- fit_ggm(x, select = "stars", subsamples = 10)
  expect_length(fit$lambda, 39)
  expect_false(is.unsorted(-fit$lambda))
  expect_gt(fit$edges[fit$selected], 0)
  across <- fit$selection$score[fit$selected + 0:1]
  expect_true(across[1] <= 0.05 && across[2] > 0.05 && diff(across) < 0.025)
  expect_ggm_optimal(fit, cor(x))
  given <- fit_ggm(x, c(0.99, 0.8), select = "stars", subsamples = 10)
  expect_length(given$lambda, 2)
})

test_that("items and their total are named in a warning", {
  x <- round(ggm_sample(200, 8))
  x <- cbind(x, total = rowSums(x[, 1:5]))
  named <- "`total` is a linear function of `x1`, `x2`, `x3`, `x4` and `x5`"
  expect_pqn_warning(fit_ggm(x), named)
  expect_pqn_warning(fit_ggm(x[, c(9, 1:8)]), named)
  expect_pqn_warning(fit_ggm(x, 0.1, correlation = "spearman"), named)
  expect_pqn_warning(fit_ggm(with_holes(x, 0.05), 0.1), named)
  expect_pqn_warning(fit_ggm(cov = cor(x), n = 200), named)
  mean <- cbind(x[, 1:3], mean = round(rowMeans(x[, 1:3]), 2))
  expect_pqn_warning(fit_ggm(mean), "Leave out `mean`")
  x[1:100, 6] <- x[101:198, 7] <- NA
  expect_pqn_warning(suppressMessages(fit_ggm(x, 0.1, na = "ml")), named)
  expect_silent(fit_ggm(longley))
})
