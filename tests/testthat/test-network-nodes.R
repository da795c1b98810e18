test_that("the measures are qgraph's", {
  skip_if_not_installed("qgraph")
  for (fit in list(fit_ggm(mtcars, 0.2), fit_mrf(Titanic))) {
    weights <- adjacency(fit)
    nodes <- node_list(fit)
    theirs <- qgraph::centrality(weights)
    expect_identical(nodes$node, colnames(weights))
    expect_equal(nodes$degree, unname(rowSums(weights != 0)))
    expect_equal(nodes$strength, unname(theirs$OutDegree))
    expect_equal(nodes$expected_influence, unname(theirs$OutExpectedInfluence))
  }
})

test_that("bridge strength sums the edges to other groups", {
  fit <- fit_ggm(mtcars, 0.2)
  kind <- rep(c("a", "b", "c"), c(4, 4, 3))
  expected <- unname(rowSums(abs(adjacency(fit)) * outer(kind, kind, "!=")))
  bridge <- function(groups) node_list(fit, groups = groups)$bridge_strength
  expect_null(bridge(NULL))
  expect_equal(bridge(kind), expected)
  expect_equal(bridge(rev(setNames(kind, names(mtcars)))), expected)
  expect_equal(bridge(split(names(mtcars), kind)), expected)
  expect_equal(bridge(split(1:11, kind)), expected)
  expect_identical(is.na(bridge(list(a = 1:4, b = 5:8))), kind == "c")
  expect_length(node_list(update(fit, groups = kind))$bridge_strength, 11L)
  expect_pqn_error(bridge(list(a = 1:4, b = 4:8)), "`hp` twice")
  expect_pqn_error(bridge(list(a = "speed")), "names or the numbers")
})

test_that("predictability without a penalty is the R-squared on the others", {
  expected <- vapply(names(swiss), function(name) {
    summary(lm(reformulate(".", name), swiss))$r.squared
  }, 0, USE.NAMES = FALSE)
  for (standardize in c(TRUE, FALSE)) {
    fit <- fit_ggm(swiss, 0,
      standardize = standardize, control = list(tol = 1e-12)
    )
    expect_equal(node_list(fit)$predictability, expected, tolerance = 1e-5)
  }
})

test_that("Gaussian predictability follows the fitted covariance", {
  fits <- list(
    fit_ggm(mtcars, c(0.95, 0.3), penalize_diagonal = TRUE),
    fit_ggm(cov = cor(mtcars), n = 32, lambda = c(0.95, 0.3))
  )
  for (fit in fits) {
    k <- unname(as.matrix(coef(fit, lambda = 0.3)))
    expect_equal(
      node_list(fit, lambda = 0.3)$predictability,
      1 - 1 / (diag(k) * diag(solve(k)))
    )
    empty <- node_list(fit, lambda = 0.95)
    expect_true(all(empty[-1] == 0))
  }
})

test_that("a large fit's variances are known without a factorisation", {
  withr::local_seed(1)
  fit <- fit_ggm(matrix(rnorm(20 * 2100), 20), 0.8, control = list(tol = 1e-10))
  quick <- node_list(fit)$predictability
  fit$settings <- NULL
  expect_gt(max(quick), 0)
  expect_equal(quick, node_list(fit)$predictability, tolerance = 1e-4)
})

test_that("a field's predictability is its normalised accuracy", {
  data <- sachs_discrete[1:600, 1:5]
  data$mek[1:40] <- NA
  fit <- fit_mrf(data, 0.01, na = "ml")
  right <- colMeans(predict(fit, type = "class") == data, na.rm = TRUE)
  guess <- vapply(data, function(x) max(proportions(table(x))), 0)
  expect_equal(
    node_list(fit)$predictability, unname((right - guess) / (1 - guess))
  )
  counts <- as.data.frame(Titanic)
  people <- counts[rep(seq_len(32), counts$Freq), 1:4]
  expect_equal(
    node_list(fit_mrf(Titanic, 0.01)), node_list(fit_mrf(people, 0.01)),
    tolerance = 1e-4
  )
  flat <- suppressMessages(fit_mrf(cbind(people, all = "aboard"), 0.01))
  expect_identical(is.na(node_list(flat)$predictability), 1:5 == 5)
})
