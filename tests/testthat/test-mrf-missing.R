hide <- function(x, share, seed = 2) {
  withr::local_seed(seed)
  lost <- matrix(runif(prod(dim(x))) < share, nrow(x))
  lost[rowSums(!lost) == 0, 1] <- FALSE
  x[lost] <- NA
  x
}
full <- mrf_chain(300, c(2, 3, 2, 4, 3), 0.5)
x <- hide(full, 0.3)

# Each row's joint states that agree with its observed cells.
agreeing <- function(states, codes) {
  lapply(seq_len(nrow(codes)), function(r) {
    which(colSums(t(states) != codes[r, ], na.rm = TRUE) == 0)
  })
}

# The loss of the observed cells. Its gradients are those of the complete loss,
# with each row spread over the states that agree with it.
observed_reference <- function(field, codes, weights = rep(1, nrow(codes))) {
  joint <- mrf_joint(field)
  spread <- numeric(length(joint$p))
  value <- 0
  rows <- agreeing(joint$states, codes)
  for (r in seq_along(rows)) {
    p <- joint$p[rows[[r]]]
    spread[rows[[r]]] <- spread[rows[[r]]] + weights[r] * p / sum(p)
    value <- value - weights[r] * log(sum(p)) / sum(weights)
  }
  at <- mrf_reference(field, joint$states, "exact", spread)
  at$value <- value
  c(at, list(states = joint$states, spread = spread))
}

# Each level's probability for variable i, given a row's other observed cells.
observed_conditional <- function(field, codes, i) {
  joint <- mrf_joint(field)
  codes[, i] <- NA
  t(vapply(agreeing(joint$states, codes), function(rows) {
    c(proportions(rowsum(joint$p[rows], joint$states[rows, i])))
  }, numeric(length(field$node[[i]]))))
}

expect_stationary <- function(fit, x, ...) {
  for (k in seq_along(fit$lambda)) {
    field <- coef(fit, fit$lambda[k])
    at <- observed_reference(field, mrf_codes(x), ...)
    residuals <- apply(combn(ncol(x), 2), 2, function(pair) {
      table <- field$edge[[paste(names(x)[pair], collapse = ":")]]
      cells <- at$cells(pair[1], pair[2])
      mrf_table_residual(table, cells, fit$lambda[k], fit$norm)
    })
    worst <- max(residuals, abs(unlist(at$node)))
    testthat::expect_lte(worst, fit$optimality[k] + 1e-12)
    testthat::expect_lte(fit$optimality[k], 1e-6)
    testthat::expect_equal(fit$loss[k], at$value, tolerance = 1e-10)
  }
}

test_that("the exact fit is stationary for the observed cells' likelihood", {
  on_each_kernel_path(function() {
    expect_stationary(fit_mrf(x, c(0.2, 0.03, 0.002), na = "ml"), x)
  })
  expect_stationary(fit_mrf(x, 0.03, norm = Inf, na = "ml"), x)
  expect_stationary(fit_mrf(x, tau = 2, na = "ml"), x)
  w <- seq(0.5, 2, length.out = 300)
  expect_stationary(fit_mrf(x, 0.03, weights = w, na = "ml"), x, w)

  fit <- suppressMessages(fit_mrf(x, na = "ml"))
  at <- observed_reference(coef(fit), mrf_codes(x))
  expect_lte(mrf_refit_residual(coef(fit), at, 1 / 1200), 1e-6)
  expect_equal(c(logLik(fit)), -300 * at$value)
  expect_output(print(fit), "300 observations.*% of cells, summed over")
})

test_that("loss_mrf() takes NAs only where it is a true loss", {
  fit <- fit_mrf(x, 0.03, na = "ml")
  loss <- loss_mrf(x, na = "ml")
  found <- minimize(numeric(loss$n_par), loss,
    penalty = pen_group(loss$groups, 0.03)
  )
  expect_equal(found$value, fit$objective, tolerance = 1e-8)
  expect_pqn_error(loss_mrf(x, "pseudo", na = "ml"), "fit_mrf")
  loss$likelihood <- "pseudo"
  expect_pqn_error(as.function(loss)(found$par), "missing values")
})

test_that("a pseudo-likelihood refit is certified on its completed rows", {
  problem <- problem_for("mrf", x = x, na = "ml", likelihood = "pseudo")
  problem <- prepare_problem(problem)
  on_each_kernel_path(function() {
    fit <- fit_mrf(x, 0.08, likelihood = "pseudo", na = "ml")
    fit$refit <- mrf_solve_refit(problem, fit$path[[1]], keep_draws = TRUE)
    fit$refit$converged <- TRUE
    field <- coef(fit)
    at <- mrf_reference(field, fit$refit$codes, "pseudo", fit$refit$weights)
    expect_lte(mrf_refit_residual(field, at, 1 / 600), 1e-6)

    # The draws stand for the posterior: its equations hold to within a small
    # part of their sampling error, which is about 1 / sqrt(300).
    posterior <- observed_reference(field, mrf_codes(x))
    at <- mrf_reference(field, posterior$states, "pseudo", posterior$spread)
    expect_lt(mrf_refit_residual(field, at, 1 / 600), 0.25 / sqrt(300))
  })
})

test_that("cells with few joint states are summed over, and not drawn", {
  few <- full
  few$v2[1:12] <- NA
  few$v3[9:20] <- NA
  few$v1[c(1, 21:24)] <- NA
  fit <- fit_mrf(few, 0.08, likelihood = "pseudo", na = "ml", refit = TRUE)
  field <- coef(fit)
  posterior <- observed_reference(field, mrf_codes(few))
  at <- mrf_reference(field, posterior$states, "pseudo", posterior$spread)
  expect_lt(mrf_refit_residual(field, at, 1 / 600), 0.005 / sqrt(300))
})

test_that("the exact fit with few NAs is stationary, by either method", {
  few <- hide(mrf_chain(300, c(2, 3, 2, 4, 3), 1.5), 0.03)
  on_each_kernel_path(function() {
    for (method in c("auto", "pqn")) {
      fit <- fit_mrf(few, c(0.1, 0.002), na = "ml", method = method)
      expect_stationary(fit, few)
    }
  })
})

test_that("values that are missing at random leave no bias", {
  withr::local_seed(1)
  flips <- matrix(rbinom(3e4, 1, c(0.5, 0.2, 0.2)), 3)
  chain <- t(apply(flips, 2, cumsum) %% 2)
  chain[runif(1e4) < ifelse(chain[, 1] == 1, 0.8, 0.1), 2] <- NA
  miss <- function(...) {
    rows <- data.matrix(simulate(fit_mrf(chain, ...), 1e5)) - 1
    max(abs(c(colMeans(rows) - 0.5, cor(rows)[c(2, 3, 6)] - c(0.6, 0.36, 0.6))))
  }
  expect_gt(suppressMessages(miss()), 0.2)
  expect_lt(miss(na = "ml"), 0.03)
  expect_lt(miss(na = "ml", likelihood = "pseudo"), 0.03)
})

test_that("a few NAs that gather in one rare level get enough rounds", {
  withr::local_seed(1)
  rare <- runif(2e4) < 0.03
  pair <- data.frame(rare, answer = runif(2e4) < ifelse(rare, 0.9, 0.2))
  pair$answer[rare & runif(2e4) < 0.6] <- NA
  weight <- function(likelihood) {
    fit <- fit_mrf(pair, 1e-3, likelihood = likelihood, na = "ml", refit = TRUE)
    adjacency(fit)[1, 2]
  }
  expect_equal(weight("pseudo"), weight("exact"), tolerance = 0.01)
})

test_that("NAs add no edges to noise, and a chain is still found", {
  skip_on_cran()
  edges <- vapply(1:5, function(seed) {
    noise <- mrf_chain(400, rep(2, 12), 0, seed)
    few <- noise
    few[-(1:30), 9:12] <- NA
    count <- function(x, likelihood) {
      fit <- suppressMessages(fit_mrf(x, na = "ml", likelihood = likelihood))
      fit$edges[fit$selected]
    }
    outer(c("exact", "pseudo"), 1:3, Vectorize(function(likelihood, k) {
      count(list(noise, hide(noise, 0.5, 9), few)[[k]], likelihood)
    }))
  }, matrix(0, 2, 3))
  means <- rowMeans(edges, dims = 2)
  expect_lte(max(means[, 2:3] - means[, 1]), 1)

  fit <- fit_mrf(hide(mrf_chain(600, rep(2, 20), 0.6), 0.4), na = "ml")
  pairs <- coef(fit)$pairs
  expect_gte(2 * sum(pairs[, 2] - pairs[, 1] == 1) / (nrow(pairs) + 19), 0.9)
})

test_that("the score counts an edge's observed cells, and not its draws", {
  # Counting the draws would make each ratio about 3.
  ratio <- function(tie) {
    pair <- hide(mrf_chain(2000, c(2, 2), tie), 0.5)
    gain <- function(likelihood) {
      fit <- fit_mrf(pair, likelihood = likelihood, na = "ml", select = "bic")
      log(2000) - diff(fit$selection$score)
    }
    gain("pseudo") / gain("exact")
  }
  expect_equal(ratio(0.15), 1, tolerance = 0.15)
  expect_lt(ratio(0.6), 1)
})

test_that("with complete data it is the default", {
  for (likelihood in c("exact", "pseudo")) {
    want <- suppressMessages(fit_mrf(full, likelihood = likelihood))
    got <- suppressMessages(update(want, na = "ml"))
    same <- setdiff(names(want), c("na", "settings", "call"))
    expect_identical(got[same], want[same])
    expect_identical(logLik(got), logLik(want))
  }
})

test_that("threads, the seed, the rows' order and counting change nothing", {
  withr::local_seed(1)
  wide <- hide(mrf_chain(500, rep(2, 14)), 0.5)
  before <- .Random.seed
  for (likelihood in c("exact", "pseudo")) {
    fit <- function(x, threads = 1, ...) {
      fit_mrf(x, 0.03, ...,
        likelihood = likelihood, na = "ml", refit = TRUE,
        control = list(threads = threads)
      )[c("path", "refit")]
    }
    want <- fit(wide)
    expect_identical(fit(wide, 2), want)
    expect_identical(fit(wide[500:1, ]), want)
    expect_identical(fit(rbind(wide, wide)), fit(wide, weights = rep(2, 500)))
  }
  expect_identical(.Random.seed, before)
})

test_that("resampling and bounds work with NAs", {
  withr::local_seed(1)
  labels <- rep(1:2, 150)
  fit <- fit_mrf(x, c(0.1, 0.02), na = "ml", select = "cv", folds = labels)
  losses <- outer(fit$lambda, 1:2, Vectorize(function(lambda, k) {
    field <- coef(fit_mrf(x[labels != k, ], lambda, na = "ml"))
    observed_reference(field, mrf_codes(x)[labels == k, ])$value
  }))
  expect_equal(fit$selection$score, rowMeans(losses), tolerance = 1e-5)

  # Many resamples see nothing of this column.
  x$seldom <- c(0, 1, rep(NA, 298))
  for (select in c("cv", "stars")) {
    fit <- suppressMessages(fit_mrf(x,
      na = "ml", likelihood = "pseudo", select = select, n_lambda = 8,
      lambda_ratio = 0.1, folds = 3, subsamples = 5
    ))
    expect_true(all(fit$converged, is.finite(fit$selection$score)))
  }
  fit <- fit_mrf(x[1:5], tau = 1, na = "ml", likelihood = "pseudo")
  expect_true(fit$converged)
  expect_equal(fit$total_norm, 1, tolerance = 1e-6)
})

test_that("too few rounds of EM are not called converged", {
  pair <- mrf_chain(2000, c(2, 2))
  pair$v2[-(1:40)] <- NA
  expect_pqn_warning(
    fit <- fit_mrf(pair, 1e-4,
      likelihood = "pseudo", na = "ml", control = list(max_iter = 30)
    ),
    "iteration limit"
  )
  expect_false(fit$converged)
})

test_that("columns that are never seen together get no edge", {
  apart <- full[1:3]
  apart$v1[1:150] <- NA
  apart$v3[151:300] <- NA
  for (likelihood in c("exact", "pseudo")) {
    expect_message(
      fit <- fit_mrf(apart, 0, likelihood = likelihood, na = "ml"),
      "never observed together.*`v1` with `v3`"
    )
    expect_equal(names(coef(fit)$edge), c("v1:v2", "v2:v3"))
  }
})

test_that("predictions sum over the missing cells", {
  codes <- mrf_codes(x)
  for (likelihood in c("exact", "pseudo")) {
    fit <- fit_mrf(x, 0.01, likelihood = likelihood, na = "ml")
    want <- lapply(1:5, observed_conditional, field = coef(fit), codes = codes)
    expect_equal(unname(lapply(fitted(fit), unname)), want)
    expect_equal(predict(fit, x[7:9, ])$v4, fitted(fit)$v4[7:9, ])
    expect_equal(is.na(residuals(fit)$v2[, 1]), is.na(x$v2))
    expect_false(anyNA(simulate(fit, 50, 1, sampler = "gibbs", sweeps = 1)))
  }
  own <- Map(function(p, j) p[cbind(1:300, codes[, j])], want, 1:5)
  expect_equal(c(logLik(fit)), sum(log(unlist(own)), na.rm = TRUE))
})

test_that("belief propagation is exact on a tree, and close on a cycle", {
  long <- mrf_chain(500, rep(2:3, 5))
  blank <- long[1, ]
  blank[-1] <- NA
  for (cycle in c(FALSE, TRUE)) {
    allowed <- abs(row(diag(10)) - col(diag(10))) == 1
    allowed[2, 10] <- allowed[10, 2] <- cycle
    fit <- fit_mrf(long, 1e-3,
      likelihood = "pseudo", na = "ml", penalty_weights = 1 / allowed
    )
    expect_equal(fit$edges, 9 + cycle)
    want <- observed_conditional(coef(fit), data.matrix(blank), 5)
    expect_equal(
      unname(predict(fit, blank)$v5), want,
      tolerance = if (cycle) 1e-3 else 1e-10
    )
  }
})

test_that("the messages about NAs point to the cure", {
  expect_message(fit_mrf(x, 0.1), "Left out .*`na = \"ml\"`")
  expect_pqn_error(fit_mrf(x, na = "fail"), "`na = \"ml\"`")
  expect_pqn_error(
    fit_mrf(data.frame(a = c(1, NA), b = c(NA, 1))), "`na = \"ml\"`"
  )
  lost <- full
  lost[1:5, 1:2] <- list(6L, NA)
  messages <- capture_messages(fit_mrf(lost, 0.1))
  expect_match(messages, "rows with missing.*\"6\" of `v1`", all = FALSE)
  expect_no_match(messages, "no row has")
  wide <- mrf_chain(20, rep(2, 22))
  wide[1, -1] <- NA
  expect_pqn_error(fit_mrf(wide, na = "ml", likelihood = "exact"), "one row's")
})

test_that("real questionnaires keep their rows and classes", {
  skip_if_not_installed("mlbench")
  utils::data(
    "HouseVotes84", "Soybean", package = "mlbench", envir = environment()
  )
  votes <- fit_mrf(HouseVotes84, na = "ml", control = list(threads = 1))
  expect_equal(nobs(votes), 435)
  expect_true(all(votes$converged, votes$refit$converged))
  expect_equal(unlist(edge_list(votes)[1, 1:2]), c(from = "Class", to = "V4"))
  beans <- suppressMessages(fit_mrf(Soybean, 0.3, na = "ml", refit = TRUE))
  expect_length(beans$levels$Class, 19)
  expect_true(beans$converged && beans$refit$converged)
})
