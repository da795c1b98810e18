# Choosing a graph by its false discovery rate.

searched <- function(...) quietly(fit_network(...))
count_edges <- function(...) nrow(edge_list(searched(...)))

test_that("the search ends where no single edge should be added or dropped", {
  withr::local_seed(1)
  x <- rows_from(130, chain_weights(9, 0.25) + 0.04 * (1 - diag(9)))
  skewed <- exp(0.6 * x)
  binary <- (rows_from(600, chain_weights(8, 0.3) + 0.04 * (1 - diag(8))) > 0.5)
  on_each_kernel_path(function() {
    for (rate in c(0.1, 0.4)) {
      expect_settled(searched(x, fdr = rate), x, linear_reference)
      expect_settled(searched(skewed, fdr = rate), skewed, linear_reference)
    }
    # The margin is for the ridge, which glm() does not have.
    expect_settled(searched(binary), binary + 0, logistic_reference, 0.05)
  })
})

test_that("the fit is the unpenalised one on its graph, and counts errors", {
  fit <- searched(mtcars[c(1, 3:7)], fdr = 0.2)
  k <- dense_precision(fit)
  expect_equal(
    solve(k)[k != 0], cor(mtcars[c(1, 3:7)])[k != 0], tolerance = 1e-3
  )
  edges <- nrow(edge_list(fit))
  expect_equal(fit$selection$expected_false, 0.2 * edges)
  expect_output(print(fit), "rate of 0.2\n.*about 2 false edges are expected")
  expect_output(print(summary(fit)), sprintf("The graph: %d edges", edges))
  # The path is still there, and `selected` is its nearest graph.
  differ <- vapply(fit$lambda, function(lambda) {
    sum((adjacency(fit, lambda) != 0) != (adjacency(fit) != 0)) / 2
  }, 0)
  expect_equal(fit$selection$score, differ)
  expect_identical(fit$selected, which.min(differ))
  withr::local_pdf(NULL)
  for (type in c("network", "path", "selection")) expect_silent(plot(fit, type))

  x <- mrf_chain(400, c(2, 3, 2, 4, 3))
  field <- quietly(fit_mrf(x, select = "fdr"))
  expect_identical(edge_names(field), c("v1 v2", "v2 v3", "v3 v4", "v4 v5"))
  at <- mrf_reference(coef(field), mrf_codes(x), "exact")
  expect_lte(mrf_refit_residual(coef(field), at, 1 / 1600), 1e-6)
})

test_that("a large graph's refit has a true duality gap", {
  withr::local_seed(1)
  x <- gaussian_chain(150, 400, 0.8) + rnorm(150)
  pairs <- unique(rbind(
    cbind(1:399, 2:400), t(replicate(500, sort(sample(400, 2))))
  ))
  pairs <- pairs[order(pairs[, 2], pairs[, 1]), ]
  weights <- replace(matrix(Inf, 400, 400), rbind(pairs, pairs[, 2:1]), 0)
  s <- cov(x)
  best <- fit_ggm(
    cov = s, lambda = 1, penalty_weights = weights, control = list(tol = 1e-11)
  )
  value <- function(k) sum(s * k) - log_det(k)
  on_each_kernel_path(function() {
    problem <- list(p = 400L, cov = s, control = model_control(list()))
    fit <- ggm_refit_graph(problem, pairs)
    k <- ggm_as_dense(fit$precision)
    expect_true(fit$converged)
    expect_lte(fit$gap, 400 * problem$control$tol)
    expect_lte(value(k) - value(dense_precision(best)), fit$gap)
    expect_equal(fit$trace, sum(s * k))
    dual <- replace(solve(k), k != 0, s[k != 0])
    expect_lte(value(k) - log_det(dual) - 400, fit$gap)
  })
  brief <- model_control(list(max_iter = 2))
  problem <- list(p = 400L, cov = s, control = brief)
  expect_pqn_warning(fit <- ggm_refit_graph(problem, pairs), "refit")
  expect_false(fit$converged)
})

test_that("correlations that are indefinite on the graph are weakened", {
  s <- matrix(c(1, 0.9, -0.9, 0.9, 1, 0.9, -0.9, 0.9, 1), 3)
  problem <- list(p = 3L, cov = s, control = model_control(list()))
  expect_message(
    fit <- ggm_refit_graph(problem, cbind(c(1L, 1L, 2L), c(2L, 3L, 3L))),
    "50% weaker"
  )
  expect_equal(solve(ggm_as_dense(fit$precision)), (s + diag(3)) / 2)
})

test_that("only the arguments of a path keep EBIC in fit_network()", {
  rule <- function(...) searched(swiss, ...)$selection$rule
  ones <- matrix(1, 6, 6)
  for (open in list(list(), list(refit = TRUE), list(lambda = NULL), list(
    penalty_weights = replace(ones, c(2, 7), Inf)
  ))) {
    expect_identical(do.call(rule, open), "fdr")
  }
  for (given in list(
    list(select = "ebic"), list(gamma = 0.5), list(lambda = c(0.3, 0.1)),
    list(n_lambda = 100), list(lambda_ratio = 0.01), list(refit = FALSE),
    list(groups = c(1, 1, 2, 2, 3, 3)), list(penalty_weights = 2 * ones)
  )) {
    expect_identical(do.call(rule, given), "ebic")
  }
  expect_identical(
    adjacency(searched(swiss, select = "ebic")),
    adjacency(fit_ggm(swiss, refit = TRUE))
  )
  expect_identical(searched(Titanic, tau = 1)$tau, 1)
  again <- quietly(update(fit_network(swiss), lambda = 0.2))
  expect_identical(again$lambda, 0.2)
})

test_that("impossible requests are refused by name", {
  for (fdr in list(2, 0, -1, NA, "a", c(0.1, 0.2))) {
    expect_pqn_error(searched(swiss, fdr = fdr), "`fdr` must be one")
  }
  refused <- function(call, text) expect_pqn_error(call, paste0("fdr.*", text))
  refused(fit_ggm(swiss, select = "fdr", groups = 1:6), "`groups`")
  refused(fit_ggm(swiss, select = "fdr", refit = FALSE), "`refit = FALSE`")
  refused(fit_mrf(Titanic, select = "fdr", tau = 1), "`tau`")
  refused(fit_mixed(iris, select = "fdr", penalty_weights = 2), "0, 1 and Inf")
  expect_pqn_error(fit_network(cov = cor(swiss)), "sample size as `n`")
  expect_pqn_error(fit_network(swiss, cov = cor(swiss)), "either")
  expect_pqn_error(
    fit_network(cov = cor(swiss), n = 47, types = "ordinal"), "`types`"
  )
  expect_message(fit_ggm(swiss, fdr = 0.05), "`fdr` was not used")
  said <- capture_warnings(
    fit <- searched(swiss, control = list(max_time = 1e-9))
  )
  expect_match(said, "search for edges reached the time limit", all = FALSE)
  expect_output(print(fit), "did not finish")
})

test_that("edges can be forced and forbidden, and weights count as rows", {
  x <- mixed_chain(300)
  weights <- matrix(1, 7, 7, dimnames = list(names(x), names(x)))
  weights["v", "w"] <- weights["w", "v"] <- Inf
  weights["u", "noise"] <- weights["noise", "u"] <- 0
  for (columns in list(TRUE, c(1, 3, 4, 6))) {
    fit <- searched(x[columns], penalty_weights = weights[columns, columns])
    expect_true("noise u" %in% edge_names(fit))
    expect_false("v w" %in% edge_names(fit))
    expect_equal(fit$selection$expected_false, (nrow(edge_list(fit)) - 1) / 10)
  }
  counts <- rep(1:3, 100)
  for (columns in list(TRUE, c(1, 3, 4, 6), c(2, 5, 7))) {
    expect_equal(
      adjacency(searched(x[columns], weights = counts)),
      adjacency(searched(x[rep(1:300, counts), columns])), tolerance = 1e-4
    )
  }
})

test_that("a covariance matrix is enough, and its assumption is printed", {
  x <- gaussian_chain(400, 8) * rep(10^(1:8), each = 400)
  fit <- searched(cov = cov(x), n = 400, fdr = 0.01)
  expect_equal(chain_f1(fit), 1)
  expect_output(print(fit), "assumes\\s+normal")
})

test_that("an item that is weaker than the rest keeps its edges", {
  withr::local_seed(1)
  loadings <- c(rep(0.8, 15), 0.55)
  degrees <- replicate(10, {
    x <- outer(rnorm(400), loadings) +
      matrix(rnorm(6400), 400) * rep(sqrt(1 - loadings^2), each = 400)
    node_list(searched(x))$degree[16]
  })
  expect_gt(min(degrees), 0)
})

test_that("real symptoms keep their edges, and lose the unsupported ones", {
  degree <- function(x, node, ...) sum(adjacency(searched(x, ...))[node, ] != 0)
  for (types in list(NULL, "ordinal")) {
    expect_gt(degree(read_scale("wenchuan"), "amnesia", types = types), 0)
    expect_gt(degree(read_scale("bdi"), "BDI9", types = types), 0)
  }
  symptoms <- read_scale("adhd")[-1]
  fit <- searched(symptoms)
  expect_settled(fit, as.matrix(symptoms), logistic_reference, 0.1)
  expect_lte(nrow(edge_list(fit)), count_edges(symptoms, select = "ebic") - 16)
})

test_that("false edges do not grow with the rows", {
  withr::local_seed(1)
  truth <- matrix(0, 8, 8)
  truth[c(1, 8), 2:7] <- truth[2:7, c(1, 8)] <- 0.25
  counts <- replicate(9, count_edges(rows_from(50000, truth), fdr = 0.01))
  expect_gte(sum(counts == 12), 6)

  # Skewed ratings have partial correlations where their variables have none.
  truth <- chain_weights(10, 0.45)
  false <- replicate(5, {
    items <- findInterval(rows_from(10000, truth), c(0.5, 1.5))
    found <- adjacency(searched(matrix(items, 10000))) != 0
    sum(found & truth == 0) / sum(found)
  })
  expect_lte(mean(false), 0.13)
})

test_that("a factor of 95 levels leaves the stated share of false edges", {
  withr::local_seed(1)
  false <- replicate(12, {
    level <- sample(95, 3000, TRUE)
    push <- cbind(0, 0, rnorm(95), 0, 0, 0, rnorm(95), 0, 0)[level, ]
    weights <- chain_weights(9, 0.4)
    x <- push %*% solve(diag(9) - weights) / 2 +
      matrix(rnorm(27000), 3000) %*% chol(solve(diag(9) - weights))
    found <- adjacency(searched(data.frame(x, level = factor(level)))) != 0
    ends <- 1:9 %in% c(3, 7)
    truth <- rbind(cbind(weights != 0, ends), c(ends, FALSE))
    expect_true(all(found[truth]))
    sum(found & !truth) / sum(found)
  })
  expect_lte(mean(false), 0.13)
})

test_that("fit_ggm() turns to the search only where EBIC keeps nothing", {
  skip_if_not_installed("huge")
  withr::local_seed(1)
  hubs <- huge::huge.generator(200, 500, "hub", verbose = FALSE)
  expect_message(fit <- fit_ggm(hubs$data), "EBIC keeps no edge.*rate of 0.1")
  found <- adjacency(fit) != 0
  truth <- as.matrix(hubs$theta) != 0
  expect_gte(2 * sum(found & truth) / (sum(found) + sum(truth)), 0.85)
  expect_identical(fit$settings$arguments$select, "fdr")
  for (kept in list(fit_ggm(hubs$data, gamma = 0.5), fit_ggm(diag(9)[, 1:3]))) {
    expect_identical(nrow(edge_list(kept)), 0L)
    expect_identical(kept$selection$rule, "ebic")
  }
  withr::local_options(pqnewton.max_bytes = 1e7)
  expect_message(
    fit <- fit_ggm(cov = cor(hubs$data), n = 200), "cannot be used instead"
  )
  expect_identical(fit$selection$rule, "ebic")
})

test_that("genes get a graph, whether or not their correlations are formed", {
  genes <- read_scale("leukemia_golub")
  genes <- as.matrix(genes[names(genes) != "class"])
  fit <- quietly(fit_ggm(genes))
  expect_gt(nrow(edge_list(fit)), 500)
  expect_true(fit$refit$converged)
  withr::local_options(pqnewton.unformed = TRUE)
  expect_equal(edge_list(searched(genes)), edge_list(fit), tolerance = 1e-3)
})

test_that("skewed noise seldom gives an edge", {
  withr::local_seed(1)
  counts <- function() matrix(rpois(6000, 0.2), 200)
  expect_lte(mean(replicate(40, count_edges(counts())) > 0), 0.15)
  taxa <- as.matrix(read_scale("amgut"))
  expect_lte(mean(replicate(40, count_edges(apply(taxa, 2, sample))) > 0), 0.15)
  shuffled <- withr::with_seed(3, apply(taxa, 2, sample))
  expect_pqn_warning(fit_ggm(shuffled), "allow for skew")
})

test_that("with missing values, no order of columns, levels or rows matters", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- survival::pbc[5:19]
  x$edema <- factor(x$edema)
  want <- edge_names(searched(x))
  for (k in 1:4) {
    y <- x[sample(418), sample(15)]
    y[c("edema", "sex")] <- lapply(y[c("edema", "sex")], function(column) {
      factor(column, sample(levels(column)))
    })
    expect_identical(edge_names(searched(y)), want)
  }
})

test_that("the order of the columns does not steer the search", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("survival")
  withr::local_seed(1)
  # Among correlated columns, one different step changes many later ones.
  wide <- matrix(rnorm(600), 60) %*% matrix(rexp(1200)^2, 10) + rnorm(7200)^3
  for (x in list(survival::pbc[5:19], MASS::UScrime, as.data.frame(wide))) {
    want <- edge_names(searched(x))
    for (order in list(rev(seq_along(x)), sample(ncol(x)), sample(ncol(x)))) {
      expect_identical(edge_names(searched(x[order])), want)
    }
  }
})

test_that("a column that few rows have neither hides edges nor makes any", {
  withr::local_seed(1)
  for (seen in c(10, 20, 30)) {
    found <- replicate(8, {
      x <- cbind(rows_from(500, chain_weights(10, 0.3)), rnorm(500))
      x[-seq_len(seen), 11] <- NA
      fit <- searched(x)
      tests <- quietly(test_edges(fit))
      graph <- adjacency(fit) != 0
      c(
        sum(graph[cbind(1:9, 2:10)]), sum(graph[11, ]),
        sum(tests$p_adjusted < 0.05, na.rm = TRUE)
      )
    })
    expect_identical(min(found[1, ]), 9L)
    expect_lte(mean(found[2, ]), 0.5)
    expect_lte(mean(found[3, ]), 10)
  }
  chain <- with_holes(rows_from(400, chain_weights(10, 0.3)), 0.4)
  expect_gte(chain_f1(searched(chain)), 0.7)
  expect_pqn_warning(
    compare_networks(searched(chain), searched(gaussian_chain(400, 10)), 2),
    "`a` lacks 39% of its cells and `b` 0%"
  )
})

test_that("a copy or a total gets no edges, and leaves the others alone", {
  symptoms <- mrf_chain(300, rep(2, 5))
  cases <- list(
    list(swiss, swiss$Fertility), list(swiss, rowSums(swiss[1:3])),
    list(iris, iris$Petal.Width), list(symptoms, symptoms$v2),
    list(symptoms, rowSums(symptoms))
  )
  for (case in cases) {
    expect_pqn_warning(
      fit <- searched(cbind(case[[1]], extra = case[[2]])),
      "`extra` is a linear function.*none is given to `extra`"
    )
    expect_identical(edge_names(fit), edge_names(searched(case[[1]])))
  }
})

test_that("a bootstrap repeats the rule that the fit ended with", {
  withr::local_seed(1)
  expect_repeats(fit_network, chain_rows(80))
  expect_repeats(fit_network, mixed_chain(120))
})

test_that("a comparison of searched graphs tests penalised estimates", {
  withr::local_seed(1)
  truth <- chain_weights(16, 0.35)
  other <- replace(truth, c(2, 17), 0.1)
  x <- rows_from(500, truth)
  y <- rows_from(500, other)
  test <- compare_networks(searched(x), searched(y), 19)
  expect_output(print(test), "Estimates: penalised at lambda = 0.0397")
  pairs <- as.matrix(test$edges[1:2])
  expect_equal(
    test$edges$b, adjacency(fit_ggm(y, test$lambda))[pairs], tolerance = 1e-3
  )
  rejects <- function(weights) {
    fits <- lapply(list(truth, weights), \(w) searched(rows_from(500, w)))
    compare_networks(fits[[1]], fits[[2]], 19)$p_value[["structure"]] <= 0.05
  }
  expect_gte(mean(replicate(20, rejects(other))), 0.8)
  expect_lte(mean(replicate(20, rejects(truth))), 0.15)

  # The same call may end with either rule, and a saved fit lacks `fdr`.
  plain <- fit_ggm(x)
  plain$settings$arguments[c("fdr", "instability")] <- NULL
  test <- compare_networks(plain, fit_ggm(y, select = "fdr"), 5)
  expect_false(is.null(test$lambda))
  expect_pqn_error(
    compare_networks(fit_ggm(x, select = "bic"), fit_ggm(y, select = "fdr")),
    "different `select`"
  )
})
