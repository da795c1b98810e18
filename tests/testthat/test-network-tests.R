# test_edges(): intervals and p-values that do not depend on the chosen graph.

# A table's rows, in the order of the pairs of `nodes`.
by_pair <- function(table, nodes) {
  table[order(match(table$to, nodes), match(table$from, nodes)), ]
}

test_that("a partial correlation's test is that of plain R, for any graph", {
  x <- as.matrix(swiss)
  pairs <- which(upper.tri(diag(6)), arr.ind = TRUE)
  want <- apply(pairs, 1, function(pair) {
    unlist(linear_reference(x, pair[1], pair[2], setdiff(1:6, pair)))
  })
  on_each_kernel_path(function() {
    found <- by_pair(test_edges(fit_ggm(x, 2), level = 0.9), colnames(x))
    expect_equal(found$estimate, want["rho", ])
    reach <- qnorm(0.95) / sqrt(want["n", ] - 7)
    expect_equal(found$upper, tanh(atanh(want["rho", ]) + reach))
    expect_equal(found$p_value, 2 * pnorm(-sqrt(want["statistic", ])))
    expect_equal(found$p_adjusted, p.adjust(found$p_value, "BH"))
  })
  holm <- test_edges(quietly(fit_network(x)), adjust = "holm")
  expect_named(holm, c(
    "from", "to", "estimate", "lower", "upper", "p_value", "p_adjusted"
  ))
  expect_identical(holm[1:6], test_edges(fit_ggm(x))[1:6])
  expect_equal(holm$p_adjusted, p.adjust(holm$p_value, "holm"))

  alone <- test_edges(fit_ggm(cov = cov(x), n = 47, lambda = 1))
  expect_equal(
    by_pair(alone, colnames(x))$lower,
    tanh(atanh(want["rho", ]) - qnorm(0.975) / sqrt(40))
  )
})

test_that("binary edges agree with glm(), on the scale of edge_list()", {
  x <- as.matrix(mrf_chain(2000, rep(2, 4), 0.3)) - 1
  found <- by_pair(test_edges(fit_mrf(x)), colnames(x))
  pairs <- which(upper.tri(diag(4)), arr.ind = TRUE)
  want <- apply(pairs, 1, function(pair) {
    rowMeans(vapply(1:2, function(end) {
      at <- logistic_reference(x, pair[end], pair[3 - end], setdiff(1:4, pair))
      c(at$coefficient[1:2], at$statistic)
    }, numeric(3)))
  })
  expect_equal(found$estimate, want[1, ] / 2, tolerance = 2e-3)
  expect_equal(
    found$upper - found$lower, qnorm(0.975) * want[2, ], tolerance = 5e-3
  )
  expect_equal(qnorm(found$p_value / 2)^2, want[3, ], tolerance = 5e-3)
})

test_that("every kind of edge has the weight of the fit without a penalty", {
  x <- mixed_chain(4000)
  x$other <- x$flag != (x$noise > 1)
  for (norm in c(2, Inf)) {
    fit <- fit_mixed(x, 0, norm = norm)
    found <- test_edges(fit)
    table <- grepl("group|colour", paste(found$from, found$to))
    expect_identical(is.na(found$lower), table)
    expect_false(anyNA(found$p_value))
    expect_equal(
      found$estimate[!table], adjacency(fit)[as.matrix(found[!table, 1:2])],
      tolerance = 0.03
    )
  }
})

test_that("intervals cover under skew, ratings, missing values and weights", {
  withr::local_seed(1)
  truth <- chain_weights(7, rep(c(0.45, -0.1, 0.3), length.out = 49))
  truth[lower.tri(truth)] <- t(truth)[lower.tri(truth)]
  rate <- function(x) replace(x, TRUE, findInterval(x, c(0, 0.8, 1.5)))
  holed <- function(x) replace(x, runif(length(x)) < 0.2, NA)
  fits <- list(
    \(x) fit_ggm(x * sqrt(rgamma(600, 3)), 1),
    \(x) fit_ggm(exp(x), 1, correlation = "kendall"),
    \(x) fit_ggm(rate(x), 1, correlation = "polychoric"),
    \(x) fit_ggm(cbind(rate(x[, 1:4]), x[, 5:7]), 1, correlation = "poly"),
    \(x) fit_ggm(holed(rate(x)), 1, correlation = "polychoric", na = "ml"),
    \(x) fit_ggm(holed(x), 1), \(x) fit_ggm(holed(x), 1, na = "ml"),
    \(x) fit_ggm(replace(x, row(x) > 300 & col(x) > 4, NA), 1, na = "ml"),
    \(x) fit_ggm(x, 1, weights = rlnorm(600))
  )
  for (fit in fits) {
    coverage <- mean(replicate(60, {
      found <- quietly(test_edges(fit(rows_from(600, truth))))
      found <- by_pair(found, paste0("V", 1:7))
      true <- truth[upper.tri(truth)]
      found$lower <= true & true <= found$upper
    }))
    expect_gte(coverage, 0.93)
    expect_lte(coverage, 0.975)
  }
})

test_that("with few rows, a pair is tested given its neighbours", {
  withr::local_seed(1)
  truth <- chain_weights(120, 0.4)
  x <- rows_from(80, truth)
  expect_message(found <- test_edges(fit_ggm(x, 1)), "graph is sparse")
  true <- truth[upper.tri(truth)]
  found <- by_pair(found, paste0("V", 1:120))
  covered <- found$lower <= true & true <= found$upper
  expect_equal(mean(covered), 0.95, tolerance = 0.02)
  expect_gt(mean(found$p_value[true != 0] < 0.05), 0.85)

  wide <- quietly(test_edges(fit_ggm(gaussian_chain(100, 1200, 0.7), 1)))
  expect_lt(max(wide$p_value), attr(wide, "p_below"))
  expect_equal(wide$p_adjusted, p.adjust(wide$p_value, "BH", choose(1200, 2)))
  expect_gt(sum(wide$p_adjusted < 0.05), 800)
})

test_that("an untestable pair is NA, and an old fit asks for a refit", {
  x <- mrf_chain(200, rep(2, 4))
  x$v1[1:100] <- x$v4[101:200] <- NA
  x$same <- 1
  found <- quietly(test_edges(fit_mrf(x, 0.1, na = "ml")))
  expect_identical(nrow(found), 10L)
  expect_identical(
    is.na(found$p_value), grepl("same|v1 v4", paste(found$from, found$to))
  )
  old <- fit_ggm(cov = cor(swiss), n = 47)
  old$cov <- NULL
  expect_pqn_error(test_edges(old), "Fit it again")
  expect_pqn_error(test_edges(fit_ggm(cov = cor(swiss), lambda = 0.1)), "`n`")
  expect_pqn_error(test_edges(fit_ggm(swiss), adjust = "x"), "`adjust`")
})

test_that("a bootstrap sends its reader to test_edges()", {
  withr::local_seed(1)
  boot <- bootstrap_network(fit_ggm(swiss, refit = TRUE), 5)
  expect_output(print(boot), "use test_edges")
})
