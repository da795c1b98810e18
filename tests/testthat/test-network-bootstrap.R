rows <- withr::with_seed(1, chain_rows(120))
holed <- replace(rows, withr::with_seed(2, sample(600, 40)), NA)
items <- list2DF(lapply(as.data.frame(rows), cut, 3, ordered_result = TRUE))

boot_of <- function(fit, times, ...) {
  withr::with_seed(1, bootstrap_network(fit, times, ...))
}

test_that("a resample repeats the whole fit, with its settings", {
  free <- 1 - diag(5)[5:1, ]
  expect_repeats(fit_ggm, rows)
  expect_repeats(fit_ggm, rows, 0.1, penalize_diagonal = TRUE)
  expect_repeats(fit_ggm, rows, c(0.3, 0.1, 0.03), select = "bic")
  expect_repeats(fit_ggm, rows, gamma = 2, n_lambda = 7, lambda_ratio = 0.2)
  expect_repeats(fit_ggm, rows, refit = TRUE)
  # Some of these resamples are empty. They keep EBIC, as a new call would not.
  expect_repeats(fit_ggm, rows * 3, standardize = FALSE, n = 40, gamma = 0.5)
  expect_repeats(fit_ggm, items, correlation = "polychoric", gamma = 0.5)
  expect_repeats(fit_ggm, rows, penalty_weights = free)
  expect_repeats(fit_ggm, rows, groups = c(1, 1, 2, 2, 3), n_lambda = 10)
  expect_repeats(fit_ggm, rows, weights = rep(1:3, 40))
  expect_repeats(fit_ggm, rows, weights = 1.5 + sin(1:120))
  expect_repeats(fit_ggm, rows, correlation = "kendall")
  for (na in c("pairwise", "omit", "ml")) {
    expect_repeats(fit_ggm, holed, na = na)
    expect_repeats(fit_ggm, holed, na = na, refit = TRUE)
  }
  expect_repeats(fit_ggm, replace(rows, c(1:50, 171:215), NA))
  expect_repeats(fit_ggm, 9 + holed / 3, standardize = FALSE, weights = 1:120)
  expect_repeats(fit_mrf, rows > 0, standardize = TRUE)
  expect_repeats(fit_mrf, holed > 0, 0.03, na = "ml", weights = rep(1:3, 40))
})

test_that("resamples wait for their batch, and each gets its own result", {
  for (fit in list(fit_ggm(holed), fit_mrf(rows > 0, n_lambda = 5))) {
    design <- read_design(fit, "fit", list(threads = 2))
    problem <- design_problem(design)
    samples <- unlist(drawn_samples(design, draw_dropped, 20, 1), FALSE)
    part <- sample_problem(problem, samples[[1]], "resample")
    expect_s3_class(solve_problem(part), "pqn_deferred")
    alone <- lapply(samples, function(x) fit_resamples(design, list(x))[[1]])
    expect_identical(fit_resamples(design, samples), alone)
  }
})

test_that("a resample keeps the types and the levels that the fit accepted", {
  # A quarter of these rows would look like an identifier, if read afresh.
  x <- data.frame(a = factor(1:48 %% 12), b = rows[1:48, 1] > 0)
  expect_silent(boot <- boot_of(fit_mrf(x, 0.05), 10, type = "drop"))
  expect_identical(boot$times, 10L)
})

test_that("a number that a resample never observes is left out of it", {
  x <- data.frame(rows[, 1:3], seldom = c(1, 2, 4, rep(NA, 117)))
  fit <- quietly(fit_mixed(x, c(0.3, 0.1), na = "ml"))
  design <- read_design(fit, "fit", NULL)
  graph <- fit_resamples(design, list(list(rows = 4:120, seed = 1L)))[[1]]$value
  again <- graph_of(fit_mixed(x[4:120, 1:3], c(0.3, 0.1)), NULL, "fit")
  expect_equal(graph[c("i", "j", "weight")], again[c("i", "j", "weight")])
})

test_that("one pass over a sample gives what the separate ones do", {
  fit <- fit_ggm(5 + 2 * holed, standardize = FALSE)
  problem <- design_problem(read_design(fit, "fit", NULL))
  sample <- list(rows = 11:100, weights = 2 + sin(1:90))
  for (standardize in c(TRUE, FALSE)) {
    problem$recipe$standardize <- standardize
    part <- sample_problem(problem, sample, "fold")
    x <- part$data$x
    moments <- column_moments(x, sample$weights)
    expect_equal(part$estimate$center, moments$mean, tolerance = 1e-12)
    expect_equal(part$estimate$lost, moments$lost, tolerance = 1e-12)
    expect_equal(
      ggm_target(part)$statistics,
      ggm_statistics(x, sample$weights, part$estimate, 1),
      tolerance = 1e-12
    )
  }
})

test_that("a pair that a resample never sees together does not stop it", {
  apart <- replace(rows, c(1:58, 181:240), NA)[, 1:2]
  boot <- boot_of(quietly(fit_ggm(apart, 0.2, na = "pairwise")), 10)
  expect_identical(boot$times, 10L)
})

test_that("intervals and shares are those of the resamples", {
  for (level in c(0.95, 0.5, 1)) {
    fit <- fit_ggm(rows[, 5:1] * rep(c(1, -1, 1, 1, -1), each = 120), 0.1)
    boot <- boot_of(fit, 37, level = level)
    edges <- edge_list(boot)
    weights <- drawn_weights(boot)
    expect_named(edges, c("from", "to", "weight", "lower", "upper", "share"))
    bound <- function(at) apply(weights, 1, quantile, at, type = 6)
    expect_equal(edges$lower, bound((1 - level) / 2))
    expect_equal(edges$upper, bound((1 + level) / 2))
    expect_equal(edges$share, rowMeans(weights != 0))
    expect_equal(edges[edges$weight != 0, 1:3], edge_list(fit))
  }
})

test_that("without a penalty the intervals are near Fisher's", {
  x <- withr::with_seed(3, chain_rows(1000, 3))
  edges <- edge_list(boot_of(fit_ggm(x, 0), 400))
  width <- diff(t(tanh(outer(atanh(edges$weight), c(-1.96, 1.96) / 31.6, "+"))))
  expect_equal(edges$upper - edges$lower, c(width), tolerance = 0.12)
})

test_that("a table is resampled as its observations", {
  design <- read_design(fit_mrf(Titanic, 0.01), "fit", NULL)
  counts <- vapply(drawn_samples(design, draw_with_replacement, 300, 1), \(x) {
    replace(numeric(24), x[[1]]$rows, x[[1]]$weights)
  }, numeric(24))
  expect_true(all(colSums(counts) == 2201))
  expect_equal(rowMeans(counts), design$weights, tolerance = 0.01)
  part <- drawn_samples(design, draw_dropped, 10, 1)[[10]][[1]]
  expect_equal(sum(part$weights), 551)
})

test_that("a lost level or a constant column does not stop it", {
  rare <- cbind(rare = c(1, numeric(119)), rows)
  named <- matrix(1, 6, 6, dimnames = rep(list(rev(colnames(rare))), 2))
  fits <- quietly(list(
    fit_ggm(rare, 0.05), fit_ggm(rare, penalty_weights = named),
    fit_ggm(rare, 0.05, groups = c(1, 2, 2, 3, 3, 3)), fit_ggm(rare[, 1:2], 0),
    fit_ggm(replace(rare, 3:120, NA), 0.05, na = "ml"), fit_mrf(rare > 0, 0.001)
  ))
  for (fit in fits) {
    expect_no_error(boot <- suppressWarnings(boot_of(fit, 12)))
    expect_identical(boot$times, 12L)
    design <- read_design(fit, "fit", NULL)
    samples <- drawn_samples(design, draw_with_replacement, 12, 1)
    lost <- !vapply(samples, function(trial) 1L %in% trial[[1]]$rows, NA)
    expect_gt(sum(lost), 0L)
    weights <- drawn_weights(boot)[, lost, drop = FALSE]
    own <- boot$edges$from == "rare"
    expect_true(all(weights[own, ] == 0))
    expect_true(all(own) || all(colSums(weights != 0) > 0))
  }
  three <- data.frame(a = c(2, rows[-1, 1] > 0), b = rows[, 1] + rows[, 2] < 0)
  expect_true(all(boot_of(fit_mrf(three, 0.01), 12)$draws$weight > 0))
})

test_that("resamples that fail or do not converge are reported", {
  few <- fit_ggm(rows[1:9, ], 0)
  expect_pqn_warning(boot <- boot_of(few, 30), "could not be fitted")
  expect_lt(boot$times, 30)
  expect_pqn_warning(
    boot <- boot_of(fit_ggm(rows, 0.01), 3,
      control = list(max_iter = 0, tol = 1e-14)
    ),
    "3 of 3 resamples"
  )
  expect_output(print(boot), "NOT converged for 3 of 3")
})

test_that("cross-validation keeps a row's copies in one fold", {
  design <- read_design(fit_ggm(rows, select = "cv", folds = 4), "fit", NULL)
  sample <- drawn_samples(design, draw_with_replacement, 1, 1)[[1]][[1]]
  folds <- sample_folds(design, sample)
  expect_length(unique(folds), 4L)
  expect_identical(folds, folds[match(sample$rows, sample$rows)])
  labels <- rep(1:3, 40)
  fit <- quietly(fit_ggm(holed, na = "omit", select = "cv", folds = labels))
  design <- read_design(fit, "fit", NULL)
  expect_identical(design$folds, labels[complete.cases(holed)])
  expect_identical(boot_of(fit, 2)$times, 2L)
})

test_that("stability is the last share up to which the order holds", {
  x <- withr::with_seed(4, chain_rows(300, 7))
  kind <- c(1, 1, 1, 2, 2, 3, 3)
  fit <- fit_ggm(x, 0.1, control = list(tol = 1e-10))
  boot <- boot_of(fit, 40, type = "drop", groups = kind, level = 0.75)
  own <- node_list(fit, groups = kind)[-1]
  samples <- drawn_samples(read_design(fit, "fit", NULL), draw_dropped, 40, 1)
  found <- vapply(samples, function(trial) {
    again <- update(fit, x = x[trial[[1]]$rows, ])
    diag(cor(own, node_list(again, groups = kind)[-1]))
  }, numeric(6))
  means <- t(apply(array(found, c(6, 10, 4)), 1:2, mean))
  expect_equal(boot$correlations$mean, c(means), tolerance = 1e-4)
  holds <- apply(array(found >= 0.7, c(6, 10, 4)), 1:2, mean) >= 0.75
  last <- apply(cbind(holds, FALSE), 1, which.min)
  shares <- c(0, seq(0.05, 0.75, length.out = 10))
  expect_equal(boot$stability, setNames(shares[last], names(own)))
  expect_gt(max(boot$stability), 0.25)
})

test_that("noise has no stable order, and an empty graph has none at all", {
  noise <- withr::with_seed(5, matrix(rnorm(1600), 200))
  loose <- boot_of(fit_ggm(noise, 0.05), 100, type = "drop")
  expect_true(all(loose$stability < 0.5))
  empty <- boot_of(fit_ggm(noise, 0.9), 10, type = "drop")
  expect_true(all(is.na(empty$stability)))
  expect_output(print(empty), "the same for all nodes")
})

test_that("the seed decides the result, whatever the threads or the plan", {
  fits <- list(
    fit_ggm(holed), fit_mrf(rows > 0, 0.02),
    withr::with_seed(1, fit_ggm(rows, select = "cv", folds = 3, n_lambda = 5))
  )
  other <- fit_ggm(replace(rows, is.na(holed[120:1, ]), NA))
  run <- function(threads = 1) {
    withr::local_seed(1, .rng_kind = "L'Ecuyer-CMRG")
    control <- list(threads = threads)
    list(
      Map(function(fit, times) {
        bootstrap_network(fit, times, control = control)$draws
      }, fits, c(70, 5, 5)),
      compare_networks(fits[[1]], other, 40, control = control)$edges,
      runif(1), RNGkind()
    )
  }
  here <- run()
  expect_identical(run(2), here)
  expect_identical(here[[4]][1], "L'Ecuyer-CMRG")
  skip_on_cran()
  skip_if_not_installed("future.apply")
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_no_warning(there <- run())
  expect_identical(there, here)
})

test_that("a fit that cannot be repeated says what to do", {
  expect_pqn_error(bootstrap_network(fit_ggm(cov = cor(rows), n = 9)), "as `x`")
  old <- readRDS(test_path("fixtures", "format-2.rds"))
  for (name in c("ggm", "mrf")) {
    expect_pqn_error(bootstrap_network(old[[name]]$object), "Fit it again")
  }
  expect_pqn_error(bootstrap_network(fit_nnls(diag(2), 1:2)), "fit_ggm")
  expect_pqn_error(boot_of(fit_ggm(rows), 9, type = "drop"), "at least 10")
})

test_that("the fit's own control holds, except what is changed", {
  fit <- fit_ggm(rows, 0.1, control = list(tol = 1e-9, max_iter = 77))
  used <- function(control) {
    unlist(read_design(fit, "fit", control)$control[c("tol", "max_iter")])
  }
  expect_equal(used(pqn_control(threads = 1)), c(tol = 1e-9, max_iter = 77))
  expect_equal(used(list(max_iter = 1000)), c(tol = 1e-9, max_iter = 1000))
})

test_that("a bootstrap prints, plots and tidies", {
  withr::local_pdf(NULL)
  boot <- boot_of(fit_ggm(rows), 10)
  drop <- boot_of(fit_ggm(rows), 10, type = "drop")
  empty <- boot_of(fit_ggm(rows, 2), 2)
  expect_output(print(boot), "10 resamples.*95% intervals.*no test of zero")
  expect_output(print(drop), "expected_influence 0\\.")
  expect_output(print(empty), "0 edges")
  before <- par("mar")
  for (each in list(boot, drop, empty)) {
    expect_identical(plot(each, main = "Title", most = Inf), each)
  }
  expect_identical(par("mar"), before)
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(boot), edge_list(boot))
  expect_identical(generics::tidy(drop), drop$correlations)
})

test_that("the CS-coefficient is bootnet's, and `stability` the stricter one", {
  graph <- new_graph(1:3, 2:4, c(1, 2, 4), letters[1:4])
  reversed <- replace(graph, "weight", list(c(4, 2, 1)))
  # The order is lost at the second share of rows, and from the fifth on.
  graphs <- rep(list(graph, reversed)[c(1, 2, 1, 1, rep(2, 6))], 3)
  found <- node_stability(graph, graphs, 0.95)
  expect_equal(found$cs_coefficient[["strength"]], dropped_shares[4])
  expect_equal(found$stability[["strength"]], dropped_shares[1])
  # An earlier version saved the table, but not the coefficient.
  boot <- bootstrap_network(fit_ggm(swiss, 0.1), 10, type = "drop")
  boot[names(found)] <- found
  old <- boot
  old$cs_coefficient <- NULL
  expect_identical(capture.output(print(old)), capture.output(print(boot)))
})
