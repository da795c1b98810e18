study_fit <- fit_ggm(swiss, 0.1)
study_boot <- withr::with_seed(1, bootstrap_network(study_fit, 40))
halves <- rep(c("a", "b"), 3)

# Each resample's matrix of weights, from the stored draws.
resampled_weights <- function(boot) {
  lapply(split(boot$draws, boot$draws$resample), function(draws) {
    ends <- as.matrix(boot$edges[draws$edge, c("from", "to")])
    weights <- 0 * adjacency(study_fit)
    weights[ends] <- weights[ends[, 2:1]] <- draws$weight
    weights
  })
}

test_that("paths and bridges are qgraph's and the definition's", {
  skip_if_not_installed("qgraph")
  for (lambda in c(0.05, 0.45, 1)) {
    fit <- fit_ggm(swiss, lambda)
    nodes <- node_list(fit, groups = halves, paths = TRUE)
    weights <- adjacency(fit)
    theirs <- qgraph::centrality(weights)
    expect_equal(nodes$closeness, unname(theirs$Closeness))
    expect_equal(nodes$betweenness, unname(theirs$Betweenness))
    across <- unname(rowSums(weights * outer(halves, halves, "!=")))
    expect_equal(nodes$bridge_influence, across)
  }
  graph <- igraph::as.igraph(study_fit)
  expect_equal(igraph::E(graph)$distance, 1 / abs(igraph::E(graph)$estimate))
})

test_that("a bootstrap's tables are the quantiles of its resamples", {
  weights <- resampled_weights(study_boot)
  ends <- function(x) unname(quantile(x, c(0.025, 0.975), type = 6))
  strength <- sapply(weights, function(w) rowSums(abs(w)))
  nodes <- node_list(study_boot, groups = halves)
  own <- nodes[nodes$measure == "strength", ]
  expect_named(nodes, c("node", "measure", "estimate", "lower", "upper"))
  expect_equal(own$estimate, node_list(study_fit)$strength)
  expect_equal(rbind(own$lower, own$upper), unname(apply(strength, 1, ends)))
  expect_true(all(nodes$lower <= nodes$upper))

  pairs <- difference_list(study_boot, of = "strength")
  expect_identical(nrow(pairs), 15L)
  found <- strength[pairs$first, ] - strength[pairs$second, ]
  expect_equal(rbind(pairs$lower, pairs$upper), unname(apply(found, 1, ends)))
  edges <- difference_list(study_boot)
  expect_equal(nrow(edges), choose(nrow(edge_list(study_fit)), 2))
  at <- do.call(rbind, strsplit(unlist(edges[7, 1:2]), "--"))
  expect_equal(edges$difference[7], -diff(adjacency(study_fit)[at]))
  found <- sapply(weights, function(w) -diff(w[at]))
  expect_equal(c(edges$lower[7], edges$upper[7]), ends(found))

  expect_identical(as.data.frame(study_boot), edge_list(study_boot))
  expect_identical(summary(study_boot)$nodes, node_list(study_boot))
  expect_output(print(summary(study_boot)), "nodes' strength")
  empty <- bootstrap_network(fit_ggm(swiss, 2), 2)
  expect_identical(nrow(difference_list(empty)), 0L)
})

test_that("tables that a result cannot give are refused", {
  dropped <- bootstrap_network(study_fit, 10, type = "drop")
  expect_output(print(summary(dropped)), "dropped")
  old <- replace(study_boot, "graph", list(NULL))
  for (table in c(node_list, difference_list, node_communities)) {
    expect_error(table(dropped), 'type = "rows"', class = "pqn_error")
    expect_error(table(old), "again", class = "pqn_error")
  }
  expect_output(print(summary(old)), "Strongest edges")
  expect_error(
    difference_list(study_fit), "bootstrap_network", class = "pqn_error"
  )
  expect_error(difference_list(study_boot, of = "bridge_s"), "`groups`")
  expect_error(confint(study_fit), "test_edges", class = "pqn_error")
})

test_that("a comparison finds the nodes that differ", {
  withr::local_seed(1)
  a <- gaussian_chain(400, 6, 0.5)
  b <- gaussian_chain(400, 6, 0.5, seed = 2)
  b[, 6] <- rnorm(400)
  fits <- lapply(list(a, b), fit_ggm, 0.05)
  test <- compare_networks(fits[[1]], fits[[2]], 99, groups = halves)
  nodes <- node_list(test)
  own <- nodes[nodes$measure == "strength", ]
  expect_equal(
    own$difference,
    node_list(fits[[1]])$strength - node_list(fits[[2]])$strength
  )
  expect_true(all(own$p_value[5:6] < 0.05, own$p_value[1:3] > 0.05))
  expect_true("bridge_influence" %in% nodes$measure)
  expect_identical(as.data.frame(test), edge_list(test))
  expect_output(print(summary(test)), "nodes' strength")
  expect_error(node_list(test, paths = TRUE), "compare_networks")
  expect_error(node_list(replace(test, "nodes", list(NULL))), "again")
})

test_that("communities are igraph's, and stable where they are real", {
  skip_if_not_installed("igraph")
  withr::local_seed(3)
  x <- cbind(rated_items(), b = rated_items(seed = 2), lone = rnorm(300))
  fit <- fit_ggm(x, 0.1)
  found <- node_communities(bootstrap_network(fit, 30))
  expect_identical(found$community, rep(1:3, c(4, 4, 1)))
  expect_true(all(found$stability[1:8] > 0.9))
  theirs <- igraph::cluster_walktrap(igraph::as.igraph(study_fit), steps = 2)
  expect_identical(
    node_communities(study_fit, steps = 2)$community,
    match(theirs$membership, unique(theirs$membership))
  )
  expect_identical(node_communities(fit_ggm(swiss, 2))$community, 1:6)
  expect_identical(
    matched_communities(c(2, 2, 1, 1, 1, 3), c(1, 1, 1, 2, 2, 2)),
    c(1L, 1L, 2L, 2L, 2L, 0L) * 1
  )
  expect_error(node_communities(fit, method = "louvain"), "must be a function")
  expect_error(node_communities(fit, method = stop), "`method` failed")
  expect_error(need_igraph("This", "not.a.package"), "install.packages")
})

test_that("a plan agrees with a plain loop, and is the same on any threads", {
  fit <- suppressMessages(fit_network(rated_items(p = 6), types = "ordinal"))
  plan <- function(...) {
    withr::with_seed(1, plan_network(fit, c(60, 600), 60, ...))
  }
  found <- plan()
  expect_identical(plan(control = list(threads = 1)), found)
  truth <- adjacency(fit)
  upper <- upper.tri(truth)
  looped <- rowMeans(sapply(1:60, function(seed) {
    x <- simulate(fit, 600, seed = seed)
    weights <- adjacency(suppressMessages(fit_network(x, types = "ordinal")))
    c(
      mean(weights[truth != 0] != 0), mean(truth[weights != 0] == 0),
      cor(weights[upper], truth[upper]),
      cor(rowSums(abs(weights)), rowSums(abs(truth)))
    )
  }))
  expect_lt(max(abs(unlist(found[2, -1]) - looped)), 0.06)
  expect_lt(found$sensitivity[1], found$sensitivity[2] - 0.2)
  others <- list(
    fit_ggm(cov = cor(swiss), n = 47), fit_mrf(sachs_discrete[1:4]),
    fit_mixed(ToothGrowth), fit_ggm(iris, covariates = "Species")
  )
  for (fit in others) {
    expect_gt(plan_network(fit, 2000, 2)$weight_correlation, 0.9)
  }
  expect_error(plan_network(fit_ggm(swiss, 2), 50), "no edges")
  expect_error(plan_network(study_fit, 50.5), "whole")
})

test_that("a plan is the same on a future plan", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  plan <- function() withr::with_seed(1, plan_network(study_fit, 50, 8))
  here <- plan()
  before <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(before))
  expect_identical(plan(), here)
})

test_that("standard errors are lm()'s on the free directions", {
  fit <- fit_nnls(RTEN ~ INTG + DMNR + WRIT + ORAL + PREP + PHYS,
    USJudgeRatings,
    weights = CONT
  )
  free <- coef(fit) != 0
  expect_false(all(free))
  plain <- lm(reformulate(names(free)[free][-1], "RTEN"), USJudgeRatings,
    weights = CONT
  )
  expect_message(covariance <- vcov(fit), "At a bound")
  expect_equal(covariance[free, free], vcov(plain))
  expect_true(all(is.na(covariance[!free, ])))
  limits <- suppressMessages(confint(fit, level = 0.9))[free, ]
  expect_equal(
    limits, pmax(confint(plain, level = 0.9), c(-Inf, 0 * 2:sum(free)))
  )

  withr::local_seed(1)
  x <- matrix(runif(120), 40)
  y <- x %*% cbind(1:3, 3:1) / 6 + rnorm(80, sd = 0.05)
  y[1:3, 2] <- NA
  shares <- vcov(heard(fit_nnls(x, cbind(y, NA), total = 1, na = "omit"))$value)
  for (k in 1:2) {
    plain <- lm(I(y[, k] - x[, 3]) ~ 0 + I(x[, 1:2] - x[, 3]))
    expect_equal(shares[1:2, 1:2, k], vcov(plain), ignore_attr = TRUE)
    expect_equal(rowSums(shares[, , k]), numeric(3), ignore_attr = TRUE)
  }
  expect_true(all(is.na(shares[, , 3])))
  ridged <- fit_nnls(x, y[, 1], ridge = 0.1)
  inverse <- solve(crossprod(x) + diag(0.1, 3))
  expect_equal(vcov(ridged),
    inverse %*% crossprod(x) %*% inverse * deviance(ridged) / 37,
    ignore_attr = TRUE
  )
  expect_error(vcov(replace(ridged, "x", list(NULL))), "Fit it again")
  expect_warning(vcov(fit_nnls(diag(2), 1:2)), "exact fit")
})

test_that("edges avoid other nodes, and the key has their true widths", {
  withr::local_pdf(NULL)
  xy <- cbind(c(0, 2, 4, 2), c(0, 0, 0, 3))
  point <- edge_points(xy, c(1L, 1L), c(3L, 4L), rep(0.2, 4), FALSE)
  expect_gt(abs(point(1, 0.5)[2]), 0.2)
  expect_equal(c(point(2, 0.5)), c(1, 1.5))
  graph <- new_graph(1:2, 2:3, c(0.56, -0.03), letters[1:3])
  style <- with_parameters(read_style(list(graph)), list())
  plot.new()
  widths <- edge_widths(edge_key(list(graph), style)$weight, style)
  expect_gt(widths[1], 5 * widths[2])
  looks <- node_looks(style, c("continuous", "categorical", "ordinal"))
  expect_equal(looks$pch, c(21, 22, 21))
})

# The text that a plot writes on a page.
page_text <- function(code) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, code, compress = FALSE, useKerning = FALSE)
  lines <- grep(
    "Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE
  )
  sub(".*?[(](.*)[)] Tj$", "\\1", lines)
}

test_that("each picture names what it shows", {
  shows <- function(code, ...) {
    text <- page_text(code)
    for (words in c(...)) expect_match(text, words, all = FALSE, fixed = TRUE)
  }
  key <- c(Catholic = "Share of Catholics")
  shows(
    plot(study_fit, rings = TRUE, key = key), "Catholic: Share of Catholics"
  )
  shows(plot(study_fit, rings = 1:6 / 6, edge_labels = TRUE), "0.")
  shows(
    plot(study_fit, "nodes", beside = study_fit, main = "M"), "strength", "M"
  )
  shows(plot(study_fit, rings = TRUE), "ring: predictability")
  shows(plot(study_boot, of = "nodes"), "predictability", "Fertility")
  shows(plot(study_boot, of = "nodes", groups = gl(2, 3)), "bridge")
  if (requireNamespace("igraph", quietly = TRUE)) {
    shows(plot(study_fit, "nodes", paths = TRUE), "betweenness")
  }
  shows(plot(difference_list(study_boot)), "differ in weight", "--")
  shows(plot(bootstrap_network(study_fit, 10, type = "drop")), "CS = ")
  shows(plot(plan_network(study_fit, c(50, 1000), 2)), "false share", "1,000")
  shows(plot(fit_mixed(iris)), "category")
  shows(
    plot(compare_networks(study_fit, fit_ggm(swiss[-1, ], 0.1), 5), "diff"),
    "not sig"
  )
  maths <- expression(alpha, x[1], b, c, d, kappa^2)
  for (type in c("network", "heatmap", "nodes")) {
    expect_false(
      any(grepl("alpha", page_text(plot(study_fit, type, labels = maths))))
    )
  }
  wide <- fit_ggm(gaussian_chain(30, 1100, 0.9), 0.75)
  shows(plot(wide, rings = TRUE, cex = rep(1, 1100)), "150 of 1,100 nodes")
  x <- diag(12)
  colnames(x) <- paste("A long name of a signature", 1:12)
  fit <- fit_nnls(x, cbind(one = 1:12, two = 12:1))
  shows(plot(fit), colnames(x)[11:12])
  shows(plot(fit, "shares"), "others", "two")
  expect_error(
    plot(study_fit, pie = 1, vsize = 3),
    "`rings` for `pie` and `cex` for `vsize`",
    class = "pqn_error"
  )
  expect_error(plot(study_fit, rings = 1:6), "from 0 to 1", class = "pqn_error")
  expect_error(
    plot(study_fit, key = c(key, Cath = "")), "`Cath`", class = "pqn_error"
  )
})

test_that("long names stand beside their nodes, and a large map names groups", {
  x <- gaussian_chain(200, 70, 0.6)
  colnames(x) <- sprintf("Measurement%02d", 1:70)
  named <- function(code) unique(grep("^Meas", page_text(code), value = TRUE))
  few <- fit_ggm(x[, 1:30], 0.4)
  expect_setequal(named(plot(few, edge_labels = TRUE)), colnames(x)[1:30])
  many <- fit_ggm(x, 0.4)
  expect_true(length(named(plot(many))) %in% 1:12)
  expect_setequal(named(plot(many, labels = TRUE)), colnames(x))
  text <- page_text(
    plot(many, "heatmap", groups = gl(2, 35, labels = c("p", "q")))
  )
  expect_true(all(c("p", "q") %in% text))
})

test_that("what a table or a picture cannot be made from is named", {
  refused <- function(code, text) expect_error(code, text, class = "pqn_error")
  withr::local_pdf(NULL)
  test <- compare_networks(study_fit, fit_ggm(swiss[-1, ], 0.1), 2)
  refused(plot(test, rings = TRUE), "beside = b")
  refused(plot(plan_network(study_fit, 50, 2)[1:2]), "whole result")
  refused(plot(study_fit, "network", NULL, "red"), "unnamed")
  refused(fit_network(swiss, fdr = 0.1, fdr = 0.2), "given twice")
  refused(fit_ggm(swiss, weights = 0 * 1:47), "zero")
  refused(fit_mixed(Titanic, types = "continuous"), "leave `types` out")
  refused(fit_lasso(mpg ~ 1, mtcars), "no predictors")
  refused(pqn_glasso(diag(2), diag(Inf, 2)), "finite")
  skip_if_not_installed("igraph")
  refused(node_communities(study_boot, lambda = 0.1), "not to its bootstrap")
  refused(node_communities(study_fit, method = length), "`method` failed")
})
