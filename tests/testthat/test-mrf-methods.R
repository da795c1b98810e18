x <- mrf_chain(300, c(2, 2, 3, 4, 3))
fit <- fit_mrf(x, c(0.1, 0.01))
dense <- coef(fit, lambda = 0.01)

test_that("coef() gives named tables with zero margins", {
  expect_named(dense, c("node", "edge", "pairs"))
  expect_named(dense$node, names(x))
  expect_type(dense$pairs, "integer")
  expect_equal(
    dimnames(dense$edge$`v3:v4`), list(v3 = paste(1:3), v4 = paste(1:4))
  )
  margins <- c(
    lapply(dense$edge, rowSums), lapply(dense$edge, colSums),
    lapply(dense$node, sum)
  )
  expect_lt(max(abs(unlist(margins))), 1e-12)
  none <- coef(fit_mrf(x, 10))
  expect_length(none$edge, 0)
  expect_equal(dim(none$pairs), c(0, 2))
})

test_that("edge weights are norms, signed between two binary nodes", {
  for (norm in c(2, Inf)) {
    one <- fit_mrf(x, 0.01, norm = norm)
    size <- function(table) base::norm(table, if (norm == 2) "F" else "M")
    weights <- adjacency(one)
    expect_equal(
      abs(weights[coef(one)$pairs]), unname(sapply(coef(one)$edge, size))
    )
    expect_equal(sign(weights[1, 2]), sign(cor(x$v1, x$v2)))
    expect_true(all(weights[, 3:5] >= 0))
    flipped <- fit_mrf(transform(x, v1 = -v1), 0.01, norm = norm)
    expect_equal(adjacency(flipped)[1, 2], -weights[1, 2])
    expect_equal(nrow(edge_list(one)), one$edges)
  }
})

test_that("logLik() is the sum over rows", {
  want <- sum(mrf_energy(dense, mrf_codes(x)) - mrf_joint(dense)$log_z)
  expect_equal(c(logLik(fit, lambda = 0.01)), want)
  expect_equal(nobs(fit), 300)
})

test_that("fits print, summarise and plot", {
  expect_output(
    print(fit), "300 observations of 5 variables with 2 to 4 levels"
  )
  expect_output(print(fit_mrf(x, tau = 1)), "tau = 1 ")
  expect_output(print(summary(fit)), "Strongest edges")
  expect_output(print(summary(fit_mrf(x, 10))), "5 isolated nodes")
  withr::local_pdf(NULL)
  expect_equal(dim(plot(fit)), c(5, 2))
  for (type in c("heatmap", "path", "selection")) expect_silent(plot(fit, type))
})

test_that("predict() gives the conditionals", {
  got <- predict(fit, x[5:1], lambda = 0.01)
  best <- predict(fit, x, "class", lambda = 0.01)
  for (i in 1:5) {
    want <- exp(mrf_conditional(dense, mrf_codes(x), i))
    expect_equal(unname(got[[i]]), want)
    expect_equal(as.integer(best[[i]]), apply(want, 1, which.max))
  }
  expect_equal(fitted(fit, lambda = 0.01), got)
  expect_equal(unname(residuals(fit, 0.01)$v1[, 2]), (x$v1 == 2) - got$v1[, 2])
  text <- as.data.frame(lapply(x[7, ], as.character))
  expect_equal(predict(fit, text, lambda = 0.01)$v4, got$v4[7, , drop = FALSE])
})

test_that("a prediction needs only the neighbours", {
  expect_equal(names(coef(fit, lambda = 0.1)$edge)[1], "v1:v2")
  got <- predict(fit, transform(x, v1 = NA), lambda = 0.1)
  expect_true(all(is.na(got$v2)))
  expect_equal(got[-2], predict(fit, lambda = 0.1)[-2])
  expect_pqn_error(predict(fit, transform(x, v3 = 7)), "`v3`.* 7")
  expect_pqn_error(predict(fit, x[-2]), "`v2`")
})

test_that("both samplers draw from the joint distribution", {
  small <- fit_mrf(x[1:4], 0.01)
  joint <- mrf_joint(coef(small))$p
  for (sampler in c("exact", "gibbs")) {
    rows <- simulate(small, 20000, seed = 1, sampler = sampler, sweeps = 15)
    expect_equal(attr(rows, "sampler"), sampler)
    expect_gt(chisq.test(c(table(rows)), p = joint)$p.value, 0.001)
  }
})

test_that("exact draws are right on a cycle, whose elimination adds edges", {
  w <- matrix(Inf, 5, 5)
  w[cbind(1:5, c(2:5, 1))] <- w[cbind(c(2:5, 1), 1:5)] <- 1
  cycle <- fit_mrf(x, 0.01, penalty_weights = w)
  expect_equal(cycle$edges, 5)
  rows <- simulate(cycle, 1e5, seed = 1)
  expect_gt(
    chisq.test(c(table(rows)), p = mrf_joint(coef(cycle))$p)$p.value, 0.001
  )
})

test_that("sparse graphs are sampled exactly, and dense ones by Gibbs", {
  wide <- fit_mrf(mrf_chain(200, rep(2, 50)), c(0.15, 0.01))
  expect_equal(attr(simulate(wide, lambda = 0.15), "sampler"), "exact")
  rows <- simulate(wide, 3, lambda = 0.01, sweeps = 2)
  expect_equal(attr(rows, "sampler"), "gibbs")
  expect_equal(lapply(rows, levels), wide$levels)
  expect_pqn_error(
    simulate(wide, lambda = 0.01, sampler = "exact"), "too dense"
  )
})

test_that("simulate() follows R's random numbers", {
  withr::local_seed(3)
  before <- .Random.seed
  seeded <- simulate(fit, 20, seed = 3)
  expect_identical(.Random.seed, before)
  expect_identical(simulate(fit, 20), seeded)
  expect_false(identical(simulate(fit, 20), seeded))
  expect_pqn_error(simulate(fit, 0), "`nsim`")
})

test_that("an edited fit is refused", {
  step <- fit$path[[fit$selected]]
  edits <- list(
    levels = fit$levels[-1], norm = 3, n = NA, likelihood = 1, path = list(),
    path = rep(list(list(pairs = step$pairs + 1L, par = step$par)), 2),
    path = rep(list(list(pairs = step$pairs, par = step$par * NA)), 2)
  )
  for (k in seq_along(edits)) {
    edited <- fit
    edited[[names(edits)[k]]] <- edits[[k]]
    for (use in list(print, coef, predict, simulate, logLik, adjacency)) {
      expect_pqn_error(use(edited), "damaged")
    }
  }
  fit$codes[1] <- 9L
  expect_pqn_error(predict(fit), "`codes`")
})
