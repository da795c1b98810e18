x <- mixed_chain(400)
fit <- fit_mixed(x, 0.01)
model <- coef(fit)

# The joint density of each row, up to a constant.
density_of <- function(rows) {
  features <- mixed_features(model, rows)
  energy <- 0
  for (i in seq_along(features)) {
    b <- model$precision[names(features)[i]]
    own <- rep(model$node[[i]], each = nrow(rows))
    linear <- (mixed_predictor(model, features, i) + own) / 2
    square <- if (is.na(b)) 0 else b * features[[i]]^2 / 2
    energy <- energy + rowSums(features[[i]] * linear - square)
  }
  exp(energy)
}

test_that("predictions are each variable's conditional distribution", {
  features <- mixed_features(model, x)
  found <- predict(fit, x[7:1])
  eta <- mixed_predictor(model, features, 1)
  mean <- model$center[["u"]] + model$scale[["u"]] * eta / model$precision[[1]]
  expect_equal(found$u, drop(mean))
  mass <- exp(mixed_predictor(model, features, 2))
  expect_equal(unname(found$group), mass / rowSums(mass))
  expect_identical(fitted(fit), found)
  expect_equal(residuals(fit)$u, x$u - found$u)
  expect_equal(residuals(fit)$group, features$group - found$group)
  best <- predict(fit, type = "class")
  expect_identical(best$u, found$u)
  expect_identical(as.integer(best$group), max.col(mass))
})

test_that("missing cells are integrated out", {
  row <- x[1, ]
  grid <- expand.grid(
    group = levels(x$group), flag = c(FALSE, TRUE),
    v = seq(-9, 9, by = 0.25), w = seq(-0.1, 0.1, by = 0.0025)
  )
  p <- proportions(density_of(data.frame(grid, row[c("u", "noise", "colour")],
    row.names = NULL
  )))
  row[names(grid)] <- NA
  found <- predict(fit, row)
  expect_equal(found$v, sum(p * grid$v))
  expect_equal(found$w, sum(p * grid$w))
  expect_equal(c(found$group), c(rowsum(p, grid$group)))
  expect_equal(c(found$flag), c(rowsum(p, grid$flag)))
  field <- mrf_chosen(fit, NULL)
  cells <- code_rows(row, names(field$levels), field$levels, TRUE)
  given <- mrf_conditionals(field, mrf_rows(cells, field))
  expect_equal(
    given[[3]][2] * model$scale[["v"]]^2, sum(p * (grid$v - found$v)^2)
  )
})

test_that("too many missing categories are taken as independent", {
  withr::local_seed(1)
  trait <- rnorm(600)
  items <- matrix(runif(600 * 12) < plogis(0.4 * trait + 1), 600)
  wide <- fit_mixed(data.frame(trait, items), 0.02)
  found <- predict(wide, replace(wide$data[1, ], TRUE, NA))
  drawn <- simulate(wide, 20000, seed = 1)
  expect_lt(abs(found$trait - mean(drawn$trait)), 0.05)
  expect_lt(abs(found$X1[2] - mean(drawn$X1 == "TRUE")), 0.02)
})

test_that("draws come from the fitted model", {
  for (sampler in c("exact", "gibbs")) {
    drawn <- simulate(fit, 30000, seed = 1, sampler = sampler, sweeps = 10)
    expect_identical(attr(drawn, "sampler"), sampler)
    # At the true model, each gradient has mean zero and an error below 0.015.
    at <- mixed_reference(model, mixed_features(model, drawn))
    cells <- combn(7, 2, function(e) max(abs(at$cells(e[1], e[2]))))
    expect_lt(max(abs(unlist(at$node)), cells), 0.035)
  }
  expect_identical(simulate(fit, 3, seed = 2), simulate(fit, 3, seed = 2))
  numbers <- simulate(fit_mixed(swiss, 0), 20000, seed = 1)
  expect_lt(max(abs(cor(numbers) - cor(swiss))), 0.03)
  expect_equal(colMeans(numbers), colMeans(swiss), tolerance = 0.02)
  expect_s3_class(simulate(fit_mixed(Titanic, 0.1), 2)$Class, "factor")
  broken <- fit
  broken$path[[1]]$precision[] <- 0.01
  expect_error(simulate(broken), "no joint distribution", class = "pqn_error")
})

test_that("an ordinal variable is its level numbers, and comes back ordered", {
  graded <- transform(x, v = cut(v, 5, ordered_result = TRUE))
  ordinal <- fit_mixed(graded, 0.05)
  numbered <- fit_mixed(transform(graded, v = as.integer(v)), 0.05,
    types = c(v = "continuous")
  )
  expect_identical(adjacency(ordinal), adjacency(numbered))
  expect_identical(predict(ordinal, graded)$v, predict(numbered)$v)
  expect_identical(attributes(simulate(ordinal, 5)$v), attributes(graded$v))
  expect_output(print(ordinal), "3 continuous, 1 ordinal and 3 categorical")
})

test_that("the shared accessors, plots and resampling take a mixed fit", {
  withr::local_pdf(NULL)
  withr::local_seed(1)
  chosen <- fit_mixed(x)
  expect_output(print(summary(chosen)), '"TRUE" of `flag`')
  expect_lt(adjacency(fit_mixed(transform(x, flag = !flag)))["w", "flag"], 0)
  for (type in c("network", "heatmap", "path", "selection")) {
    expect_error(plot(chosen, type = type), NA)
  }
  explained <- node_list(chosen)$predictability
  expect_equal(explained[1], 1 - var(residuals(chosen)$u) / var(x$u))
  expect_equal(explained[6:7], c(0, 0))
  edges <- edge_list(bootstrap_network(chosen, 12))[1:4, ]
  expect_true(all(edges$share == 1, edges$lower < edges$upper, edges$lower > 0))
  other <- fit_mixed(transform(mixed_chain(400, 2), w = -w))
  expect_lte(compare_networks(chosen, other, 19)$p_value[["structure"]], 0.05)
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(chosen), edge_list(chosen))
  expect_equal(generics::glance(chosen)$logLik, as.double(logLik(chosen)))
})

test_that("new data that the fit cannot read are refused by column", {
  refused <- function(rows, text) {
    expect_error(predict(fit, rows), text, class = "pqn_error")
  }
  refused(transform(x, u = "tall"), '`u` of `newdata` holds "tall"')
  refused(transform(x, v = Inf), "`v` of `newdata` holds Inf")
  refused(transform(x, group = "z"), '`group` of `newdata` holds "z"')
  refused(x[-3], "no column named `v`")
})
