quietly <- function(code) heard(code)$value

# A chain of six, in which age and site move every column.
confounded <- function(n = 500, seed = 1) {
  withr::local_seed(seed + 1)
  x <- gaussian_chain(n, 6, 0.5, seed)
  age <- runif(n, 20, 70)
  site <- gl(3, 1, n, c("a", "b", "c"))
  x <- x + outer(c(scale(age)), rep(c(1, -1), 3)) + c(-1, 0, 1)[site]
  data.frame(unname(x), age, site)
}

chain_edges <- function(p) abs(outer(1:p, 1:p, "-")) == 1

false_edges <- function(fit, reach = 1) {
  found <- adjacency(fit) != 0
  sum(found & row(found) - col(found) > reach)
}

test_that("a Gaussian fit with covariates is that of the residuals", {
  x <- confounded()
  rest <- resid(lm(as.matrix(x[1:6]) ~ age + site, x))
  fit <- fit_ggm(x, 0.1, covariates = c("age", "site"))
  expect_equal(adjacency(fit), adjacency(fit_ggm(rest, 0.1)))
  expect_equal(
    adjacency(fit_ggm(x[1:6], 0.1, covariates = x[7:8])), adjacency(fit)
  )
  expect_equal(node_list(fit), node_list(fit_ggm(rest, 0.1)))
  expect_output(print(fit), "Covariates: age and site")
  tests <- test_edges(fit)
  first <- tests[tests$from == "X1" & tests$to == "X2", ]
  expect_equal(first$estimate, -cov2cor(solve(cov(rest)))[1, 2])

  exact <- fit_ggm(x, 0, covariates = c("age", "site"))
  expect_equal(
    predict(exact)[, 1], fitted(lm(X1 ~ ., x)),
    ignore_attr = TRUE, tolerance = 1e-6
  )
  expect_equal(predict(exact, rev(x)), predict(exact))
  expect_error(predict(exact, x[1:7]), "lacks `site`", class = "pqn_error")
  draws <- simulate(exact, 2e4, seed = 1)
  draws <- cbind(draws, attr(draws, "covariates"))
  expect_lt(max(abs(cor(draws[1:7]) - cor(x[1:7]))), 0.03)
})

test_that("covariates remove false edges in every model, and are not nodes", {
  x <- confounded(1500)
  x[1:40, 2] <- NA
  rated <- binary <- x
  rated[1:6] <- lapply(x[1:6], function(v) ordered(findInterval(v, -1:1)))
  binary[1:6] <- lapply(x[1:6], `>`, 0)
  mixed <- replace(x, 1, binary[1])
  for (table in list(x, rated, binary, mixed)) {
    fit <- quietly(
      fit_network(table, covariates = c("age", "site"), fdr = 0.01)
    )
    ignored <- quietly(fit_network(table[1:6], fdr = 0.01))
    # Splitting a link of the chain in two truly joins its neighbours.
    reach <- if (identical(table, binary)) 2 else 1
    expect_lte(false_edges(fit, reach), 1)
    expect_gte(false_edges(ignored, reach), 3)
    expect_true(all(adjacency(fit)[chain_edges(6)] > 0))
    nodes <- node_list(fit)
    expect_identical(nodes$node, names(x)[1:6])
    expect_true(all(nodes$predictability >= 0, nodes$predictability < 0.55))
    expect_identical(nrow(test_edges(fit)), 15L)
    expect_equal(predict(fit, table), predict(fit))
    expect_named(simulate(fit, 2, seed = 1), names(x)[1:6])
    expect_identical(bootstrap_network(fit, 2)$times, 2L)
    expect_identical(compare_networks(fit, fit, 2)$times, 2L)
    expect_lte(max(fit$edges), 15L)
  }
  expect_s3_class(
    quietly(fit_mrf(binary[-8], 0.05, covariates = "age")), "pqn_mrf"
  )
})

test_that("a field's edge given a factor is its stratified log odds ratio", {
  x <- confounded(800)
  table <- data.frame(a = x$X1 > 0, b = x$X2 > 0, site = x$site)
  fit <- fit_mrf(table, 0, covariates = "site")
  expect_equal(
    2 * adjacency(fit)[1, 2], coef(glm(a ~ b + site, binomial, table))[[2]],
    tolerance = 1e-4
  )
})

test_that("columns of x can be named as weights, covariates and clusters", {
  x <- cbind(confounded(60), w = 1:3, person = rep(1:20, each = 3))
  named <- fit_ggm(x, 0.1,
    weights = "w", covariates = c("age", "site"), cluster = "person"
  )
  given <- fit_ggm(x[1:6], 0.1,
    weights = x$w, covariates = x[7:8], cluster = x$person
  )
  expect_equal(test_edges(named), test_edges(given))
  matrix <- as.matrix(x[c(1:7, 9)])
  expect_identical(
    fit_ggm(matrix, 0.1, weights = "w", covariates = "age")$variables,
    names(x)[1:6]
  )
  within <- fit_ggm(
    x[c(1:6, 10)], 0.1, covariates = "person", cluster = "person"
  )
  centred <- sapply(x[1:6], function(v) v - ave(v, x$person))
  expect_equal(adjacency(within), adjacency(fit_ggm(centred, 0.1)))
  x$age[1:2] <- NA
  expect_message(
    fit_ggm(x[1:7], 0.1, covariates = "age"), "2 rows.*`covariates`"
  )
})

test_that("a design that cannot be used is refused by name", {
  x <- confounded(60)
  refused <- function(code, pattern) {
    expect_error(quietly(code), pattern, class = "pqn_error")
  }
  refused(fit_network(x, covariates = "agee"), "Did you mean `age`")
  refused(fit_network(x, covariates = ~age), "quoted names")
  refused(fit_network(x, covariates = x["age"]), "in both")
  refused(fit_network(x, cluster = 1:7), "each of its 60 rows")
  refused(fit_network(x, cluster = gl(2, 30)), "only 2 clusters")
  expect_one_warning(fit_network(x, cluster = "site"), "only 3 clusters")
  refused(fit_network(x, covariates = paste0("p", 1:60)), "60 levels")
  refused(fit_network(x, covariates = rep(NA_real_, 60)), "Every row")
  refused(fit_ggm(cov = diag(3), n = 9, factors = 1), "`factors` applies to")
  refused(fit_ggm(x[1:6], factors = 2), "a third")
  refused(fit_ggm(x[1:6], transform = "clr"), "negative")
  refused(fit_mrf(x[1:2] > 0, covariates = x$age, likelihood = "e"), "pseudo")
  refused(fit_network(structure(list(), class = "mids")), "`x\\$data`")
  refused(fit_ggm(structure(list(), class = "survey.design")), "`cluster`")
  a <- fit_ggm(x[1:7], 0.1, covariates = "age")
  refused(compare_networks(a, fit_ggm(x[1:6], 0.1)), "same `covariates`")
  shares <- proportions(exp(as.matrix(x[1:6])), 1)
  expect_one_warning(fit_ggm(shares, 0.1, transform = "clr"), "proportions")
})

test_that("a repeated identifier points to cluster", {
  x <- rated_items()
  for (labels in list(rep(1:30, each = 10), gl(30, 10))) {
    for (fit in list(fit_network, fit_mixed)) {
      expect_one_warning(
        fit(cbind(x, subject = labels)), '`cluster = "subject"`'
      )
    }
  }
  x$id <- rep(1:30, each = 10)
  expect_one_warning(fit_ggm(x), '`cluster = "id"`')
  expect_error(fit_network(x), '`cluster = "id"`', class = "pqn_error")
  expect_no_doubt(fit_network(x, cluster = "id"))
})

test_that("copies of a row in one cluster add nothing to a test", {
  x <- as.data.frame(gaussian_chain(300, 5, 0.3))
  binary <- as.data.frame(x > 0)
  for (table in list(x, binary, replace(x, 1, binary[1]))) {
    rows <- rep(1:300, 6)
    once <- test_edges(quietly(fit_network(table)))
    copies <- test_edges(quietly(fit_network(table[rows, ], cluster = rows)))
    copies <- merge(once, copies, by = 1:2)
    ratio <- with(copies, (upper.y - lower.y) / (upper.x - lower.x))
    expect_true(all(ratio > 0.85, ratio < 1.2))
  }
})

test_that("clustered noise gives few edges under every rule", {
  person <- rep(1:40, each = 15)
  for (select in c("fdr", "ebic", "cv")) {
    edges <- vapply(1:4, function(seed) {
      withr::local_seed(seed)
      x <- matrix(rnorm(320), 40)[person, ] + rnorm(4800, sd = 0.4)
      count <- function(...) {
        nrow(edge_list(quietly(fit_ggm(x, select = select, ...))))
      }
      c(count(cluster = person), count())
    }, numeric(2))
    expect_lt(mean(edges[1, ]), mean(edges[2, ]) / 3)
  }
})

test_that("resamples take whole clusters", {
  withr::local_seed(1)
  cluster <- rep(1:20, 1:20)
  rows <- resampling_rows(210, NULL, TRUE, cluster)
  design <- list(rows = rows, cluster = cluster, first = cluster <= 8)
  samples <- c(
    draw_with_replacement(design, 1), draw_dropped(design, 5),
    draw_folds(rows, 4), draw_subsamples(rows, 2), draw_permuted(design, 1)
  )
  for (sample in samples) {
    expect_true(all(tabulate(cluster[sample$rows], 20) %% 1:20 == 0))
  }
  expect_identical(max(samples[[1]]$cluster), 20L)
  expect_length(unique(cluster[samples[[9]]$rows]), 8L)
  design$twins <- cbind(1:105, 106:210)
  first <- draw_swapped(design, 1)[[1]]$rows
  expect_true(all(tabulate(cluster[first], 14) %% 1:14 == 0))

  x <- gaussian_chain(100, 3, 0.4)
  width <- function(...) {
    with(
      edge_list(bootstrap_network(fit_ggm(..., lambda = 0), 200)), upper - lower
    )
  }
  copies <- rep(1:100, 9)
  expect_equal(
    mean(width(x[copies, ], cluster = copies) / width(x)), 1, tolerance = 0.15
  )
})

test_that("hidden factors and compositions leave the true graph", {
  withr::local_seed(2)
  x <- gaussian_chain(3000, 40, 0.5)
  hidden <- x + matrix(rnorm(6000), 3000) %*% matrix(rnorm(80, 0.5), 2)
  hidden[sample(length(x), 600)] <- NA
  counts <- round(exp(x + 8 + rnorm(3000)))
  fits <- list(
    quietly(fit_network(hidden, factors = 2)),
    quietly(fit_network(counts, transform = "clr"))
  )
  for (fit in fits) {
    weights <- adjacency(fit)
    expect_lte(false_edges(fit), 9)
    expect_lt(abs(median(weights[chain_edges(40)]) - 0.4), 0.015)
    tests <- test_edges(fit)
    expect_lt(sum(tests$p_value < 0.05), 39 + 0.08 * 741)
    expect_lt(mean(residuals(fit)^2, na.rm = TRUE), 0.75)
  }
  expect_gt(false_edges(quietly(fit_network(hidden))), 60)
  expect_output(print(fits[[1]]), "2 hidden factors")
  expect_equal(predict(fits[[2]], counts), predict(fits[[2]]))
  draws <- as.matrix(simulate(fits[[2]], 3000, seed = 1))
  expect_identical(draws, round(draws))
  expect_equal(sd(log(draws)), sd(log(counts)), tolerance = 0.05)
  # Depth, and the order of rows and columns, do not matter.
  some <- counts[1:200, 1:12]
  colnames(some) <- letters[1:12]
  weights <- function(x) adjacency(quietly(fit_network(x, transform = "clr")))
  expect_equal(
    weights(some[200:1, 12:1])[12:1, 12:1], weights(some), tolerance = 1e-5
  )
  expect_equal(weights((some + 1) * 1:200 - 1), weights(some), tolerance = 1e-3)
})

test_that("a wide fit can be adjusted without forming S", {
  withr::local_seed(2)
  x <- gaussian_chain(60, 150, 0.7) + outer(rnorm(60), rnorm(150))
  fit <- function() fit_ggm(x, 0.4, factors = 1, covariates = gl(2, 30))
  expect_equal(
    adjacency(with_routes(c(unformed = TRUE), fit())), adjacency(fit()),
    tolerance = 1e-3
  )
})

test_that("few distinct rows are not taken for a dependence of the columns", {
  withr::local_seed(1)
  x <- matrix(rnorm(57 * 45), 57)
  x[, 2] <- x[, 1] + 0.3 * x[, 2]
  for (table in list(x, data.frame(x, sex = gl(2, 1, 57)))) {
    boot <- expect_no_warning(bootstrap_network(quietly(fit_network(table)), 5))
    expect_equal(edge_list(boot)$share[1], 1)
  }
  expect_no_warning(fit_network(x, covariates = gl(19, 3)))
})

test_that("a cluster as a covariate is a label, by name or by value", {
  withr::local_seed(1)
  id <- rep(1:80, each = 5)
  x <- data.frame(gaussian_chain(400, 5, 0.5) + rnorm(80)[id])
  fit <- fit_network(cbind(x, id), cluster = "id", covariates = "id")
  by_value <- fit_network(x, cluster = id, covariates = id)
  expect_equal(adjacency(by_value), adjacency(fit))
  expect_one_warning(fit_network(cbind(x, id), covariates = "id"), "`cluster =")
  expect_output(print(bootstrap_network(fit, 2)), "of the clusters")
  # Sixty rows from all the people would leave nothing within them.
  expect_gt(plan_network(fit, 60, 10)$sensitivity, 0.4)
  counts <- rbind(0, round(exp(x + 3)))
  expect_one_warning(fit_ggm(counts, 0.1, transform = "clr"), "no counts")
})
