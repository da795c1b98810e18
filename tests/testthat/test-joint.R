# Three groups share a chain of six, except that `c` lacks the first link.
three_groups <- function(n = c(300, 400, 500), differ = TRUE, seed = 1) {
  x <- gaussian_chain(sum(n), 6, 0.5, seed)
  colnames(x) <- letters[21:26]
  group <- rep(c("a", "b", "c"), n)
  if (differ) x[group == "c", 1] <- rev(x[group == "c", 1])
  data.frame(x, group)
}

joint_objective <- function(k, s, w, lambda, fusion, fused) {
  off <- 1 - diag(nrow(s[[1]]))
  apart <- if (fused) {
    sum(combn(length(k), 2, function(at) sum(abs(k[[at[1]]] - k[[at[2]]]))))
  } else {
    sum(off * sqrt(Reduce(`+`, lapply(k, `^`, 2))))
  }
  fusion * apart + sum(mapply(function(k, s, w) {
    w * (sum(s * k) - determinant(k)$modulus) + lambda * sum(off * abs(k))
  }, k, s, w))
}

# The nearest point of one entry's dual ball, or a point of it near to that. For
# the fused penalty the ball is the image of a box.
into_dual_ball <- function(u, lambda, fusion, fused) {
  if (!fused) {
    rest <- sign(u) * pmax(abs(u) - lambda, 0)
    return(u - rest * max(1 - fusion / sqrt(sum(rest^2) + 1e-300), 0))
  }
  groups <- diag(length(u))
  pairs <- combn(length(u), 2)
  a <- cbind(
    lambda * groups, fusion * (groups[, pairs[1, ]] - groups[, pairs[2, ]])
  )
  found <- optim(numeric(ncol(a)), function(t) sum((a %*% t - u)^2),
    function(t) 2 * crossprod(a, a %*% t - u),
    method = "L-BFGS-B", lower = -1, upper = 1,
    control = list(factr = 1, pgtol = 0, fnscale = 1e-8)
  )
  drop(a %*% found$par)
}

joint_gap <- function(fit, s, w, fused) {
  k <- lapply(coef(fit), function(x) unname(as.matrix(x)))
  p <- nrow(k[[1]])
  u <- mapply(function(k, s, w) w * (solve(k) - s), k, s, w)
  for (at in seq_len(p^2)) {
    off <- at %% (p + 1) != 1
    u[at, ] <-
      into_dual_ball(
        u[at, ], off * fit$lambda, (off || fused) * fit$fusion, fused
      )
  }
  dual <- vapply(seq_along(s), function(g) {
    w[g] * (determinant(s[[g]] + u[, g] / w[g])$modulus + p)
  }, 0)
  joint_objective(k, s, w, fit$lambda, fit$fusion, fused) - sum(dual)
}

test_that("the duality gap holds when it is recomputed", {
  tight <- list(tol = 1e-12)
  for (n in list(c(40, 60, 110), c(5, 6, 30))) {
    x <- three_groups(n)
    s <- lapply(split(x[1:6], x$group), cor)
    for (penalty in c("fused", "group")) {
      for (lambda in c(0.1, if (penalty == "group" || min(n) > 6) 0)) {
        fit <- fit_joint(x, "group", lambda, 0.04,
          penalty = penalty, control = tight
        )
        expect_true(fit$converged)
        gap <- joint_gap(fit, s, n / mean(n), penalty == "fused")
        expect_gt(gap, -1e-9)
        expect_lt(gap, 1e-4)
      }
    }
  }
})

test_that("the ends of fusion are separate fits and a pooled one", {
  x <- three_groups(rep(80, 3))
  s <- lapply(split(x[1:6], x$group), cor)
  tight <- list(tol = 1e-12)
  alone <- function(s) coef(fit_ggm(cov = s, lambda = 0.1, control = tight))
  apart <- fit_joint(x, "group", 0.1, 0, control = tight)
  expect_equal(coef(apart), lapply(s, alone), tolerance = 1e-5)
  one <- fit_joint(
    cov = s, n = rep(80, 3), lambda = 0.1, fusion = 5, control = tight
  )
  expect_equal(coef(one, "b"), alone(Reduce(`+`, s) / 3), tolerance = 1e-5)
  expect_identical(nrow(difference_list(one)), 0L)
})

test_that("the fit is myJGL's", {
  skip_if_not_installed("EstimateGroupNetwork")
  x <- three_groups(c(40, 60, 110))
  s <- lapply(split(x[1:6], x$group), cor)
  n <- c(40, 60, 110)
  for (penalty in c("fused", "group")) {
    peer <- getFromNamespace("myJGL", "EstimateGroupNetwork")(
      s, n, n / mean(n), penalty, 0.1, 0.04,
      tol = 1e-8
    )$concentrationMatrix
    fit <- fit_joint(x, "group", 0.1, 0.04,
      penalty = penalty, control = list(tol = 1e-12)
    )
    expect_equal(lapply(coef(fit), as.matrix), peer,
      tolerance = 1e-4, ignore_attr = TRUE
    )
  }
})

test_that("the default finds the shared edges and the one that differs", {
  x <- three_groups()
  fit <- fit_joint(x, "group", fdr = 0.01, control = list(tol = 1e-12))
  expect_identical(c(table(edge_list(fit)$network)), c(a = 5L, b = 5L, c = 4L))
  differences <- difference_list(fit)
  expect_setequal(
    do.call(paste, differences[1:4]), c("u v a c", "u v b c")
  )
  expect_equal(
    differences$difference[differences$first == "a"], adjacency(fit, "a")[1, 2]
  )
  # At the maximum, the score of each shared parameter sums to zero.
  s <- lapply(split(x[1:6], x$group), cor)
  score <- mapply(
    function(k, s, n) n * (solve(as.matrix(k)) - s), coef(fit), s, fit$n
  )
  expect_lt(
    max(abs(rowSums(score)[as.matrix(coef(fit, "a")) != 0 & 1:36 > 7])), 0.02
  )
  test <- compare_networks(fit)
  expect_lt(test$p_value, 1e-6)
  expect_identical(unlist(edge_list(test)[1, 1:2]), c(from = "u", to = "v"))
  expect_output(print(test), "no edge differs")
  expect_error(compare_networks(fit, fit), "alone", class = "pqn_error")
  expect_equal(edge_list(fit_network(x, by = "group", fdr = 0.01)),
    edge_list(fit),
    tolerance = 1e-2
  )
})

test_that("groups that share a network, or noise, seldom differ", {
  found <- vapply(1:30, function(seed) {
    x <- three_groups(rep(100, 3), FALSE, seed)
    noise <- withr::with_seed(seed, matrix(rnorm(1800), 300))
    c(
      nrow(difference_list(fit_joint(x, "group"))),
      nrow(edge_list(fit_joint(noise, x$group)))
    ) > 0
  }, logical(2))
  expect_lte(max(rowSums(found)), 7)
})

test_that("order and each group's units change nothing", {
  x <- three_groups()
  x[seq(1, 1200, 17), 2] <- NA
  weights <- function(x) {
    adjacency(fit_joint(x, "group", control = list(tol = 1e-12)), "c")[
      letters[21:26], letters[21:26]
    ]
  }
  other <- x[1200:1, 7:1]
  other$w[other$group == "b"] <- 100 * other$w[other$group == "b"] + 7
  expect_equal(weights(other), weights(x), tolerance = 1e-4)
})

test_that("a group may lack a column, and a row its group", {
  x <- three_groups(differ = FALSE)
  x$z[x$group == "a"] <- NA
  x$group[1:3] <- NA
  said <- heard(fit_joint(x, "group", fdr = 0.01))
  expect_match(said$messages, "3 rows.*`by`|`z` in \"a\"")
  expect_length(said$messages, 2L)
  fit <- said$value
  expect_identical(nobs(fit), 1197)
  expect_equal(adjacency(fit, "a")["y", "z"], 0)
  expect_gt(adjacency(fit, "b")["y", "z"], 0.4)
  expect_false("z" %in% difference_list(fit)$to)
  s <- lapply(split(x[1:6], x$group), function(x) cor(Filter(Negate(anyNA), x)))
  from_cov <- heard(fit_joint(cov = s, n = fit$n, fdr = 0.01))$value
  expect_equal(adjacency(from_cov, "b"), adjacency(fit, "b"), tolerance = 0.01)
})

test_that("wide groups, ratings, weights and covariates are fitted", {
  wide <- gaussian_chain(60, 40, 0.7)
  fit <- fit_joint(wide, gl(2, 30))
  expect_true(fit$converged)
  expect_gt(mean(adjacency(fit, "1")[cbind(1:39, 2:40)] > 0), 0.8)
  x <- three_groups()
  rated <- x
  rated[1:6] <- lapply(x[1:6], cut, c(-Inf, -1, 0, 1, Inf), ordered = TRUE)
  fit <- fit_joint(rated, "group", fdr = 0.01)
  expect_identical(unique(difference_list(fit)$from), "u")
  expect_s3_class(simulate(fit, 3, network = "a")$u, "ordered")
  twice <- fit_joint(x, "group", 0.1, 0.02, weights = 1 + (1:1200 > 700))
  copied <- fit_joint(x[c(1:1200, 701:1200), ], "group", 0.1, 0.02)
  expect_equal(coef(twice), coef(copied), tolerance = 1e-3)
  x$age <- sin(1:1200)
  x[1:6] <- x[1:6] + 3 * x$age
  fit <- fit_joint(x, "group", covariates = "age", fdr = 0.01)
  expect_identical(nrow(edge_list(fit, "a")), 5L)
  expect_equal(predict(fit), predict(fit, x), ignore_attr = TRUE)
})

test_that("the accessors take a network, or give them all", {
  x <- three_groups()
  fit <- fit_joint(x, "group")
  file <- withr::local_tempfile()
  saveRDS(fit, file)
  expect_identical(edge_list(readRDS(file)), edge_list(fit))
  nodes <- node_list(fit)
  expect_equal(
    nodes[7:12, -1], node_list(fit, network = "b"), ignore_attr = TRUE
  )
  expect_equal(predict(fit, x[1200:1, ])[1:500, ],
    predict(fit, x[1200:701, ], "c"),
    ignore_attr = TRUE
  )
  draws <- simulate(fit, 3000, seed = 1)
  expect_lt(abs(cor(draws$c)[1, 2]), 0.06)
  expect_gt(cor(draws$a)[1, 2], 0.4)
  expect_output(print(summary(fit)), "differ between groups.*Strongest")
  boot <- withr::with_seed(1, bootstrap_network(fit, 20))
  edges <- edge_list(boot)
  link <- edges[edges$from == "u" & edges$to == "v", ]
  expect_true(all(link$lower[link$network != "c"] > 0.3))
  expect_true(all(link$upper[link$network == "c"] < 0.2))
  expect_output(print(boot), "several networks: 20")
  withr::local_pdf(NULL)
  expect_identical(rownames(plot(fit, rings = TRUE)), letters[21:26])
  expect_identical(plot(boot, network = "a"), boot)
})

test_that("bad groups and arguments are refused", {
  x <- three_groups(c(3, 20, 20))
  refused <- function(code, text) expect_error(code, text, class = "pqn_error")
  refused(fit_joint(x, "group"), 'Group "a" has 3 rows')
  x <- x[-(1:3), ]
  refused(fit_joint(x[1:20, ], "group"), "only one group")
  refused(fit_joint(x, "grop"), "`group`")
  refused(fit_joint(x[1:6], 1:3), "each of its 40 rows")
  refused(fit_joint(x), "`x` and `by`")
  refused(fit_joint(x, "group", 0.1), "both")
  refused(fit_joint(x, "group", corelation = "kendall"), "`correlation`")
  refused(fit_joint(cov = list(diag(2), diag(2)), n = 8:9), "name for each")
  refused(fit_joint(cov = list(a = diag(2), b = diag(2))), "`n`")
  ones <- list(a = matrix(1, 2, 2), b = matrix(1, 2, 2))
  refused(fit_joint(cov = ones, n = 8:9, lambda = 0, fusion = 0), "Raise")
  fit <- fit_joint(x, "group")
  refused(adjacency(fit), '"b" or "c"')
  refused(test_edges(fit), "several networks")
  refused(predict(fit, replace(x, "group", "d")), 'no group "d"')
  refused(bootstrap_network(fit, type = "drop"), "single network")
})

test_that("an absent variable's neighbours are not taken to differ", {
  x <- three_groups(differ = FALSE)
  x$w[x$group == "c"] <- NA
  fit <- heard(fit_joint(x, "group", fdr = 0.01))$value
  expect_identical(nrow(difference_list(fit)), 0L)
  expect_gt(compare_networks(fit)$p_value, 0.05)
  expect_gt(adjacency(fit, "c")["v", "x"], 0.1)
  expect_equal(adjacency(fit, "a")["v", "x"], 0)
  expect_identical(unname(is.na(predict(fit)[, "w"])), x$group == "c")
  expect_true(all(is.na(simulate(fit, 2)$c$w)))
})

test_that("a bootstrap of groups has a summary and a test of differences", {
  withr::local_seed(1)
  fit <- fit_joint(iris, "Species", cluster = rep(1:75, each = 2))
  boot <- bootstrap_network(fit, 5)
  expect_output(print(summary(boot)), "5 resamples\n\nStrongest edges of")
  expect_identical(
    difference_list(boot, network = "setosa"),
    difference_list(boot$networks$setosa)
  )
  expect_pqn_error(predict(fit, iris[1:4]), "column of the groups")
  covs <- lapply(split(iris[1:4], iris$Species), cov)
  raw <- fit_joint(
    cov = covs, n = rep(50, 3), lambda = 0, fusion = 0, standardize = FALSE
  )
  expect_equal(as.matrix(coef(raw, "setosa")), solve(covs$setosa))
  expect_output(print(raw), "lambda = 0, fusion = 0")
  expect_pqn_error(bootstrap_network(raw, 5), "no rows to resample")
})
