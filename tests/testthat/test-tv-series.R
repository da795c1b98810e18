test_that("each series is fitted alone", {
  fit <- fit_tv(EuStockMarkets, 100)
  alone <- lapply(1:4, function(j) fit_tv(EuStockMarkets[, j], 100))
  expect_identical(coef(fit), unlist(lapply(alone, coef)))
  expect_equal(attributes(fitted(fit)), attributes(EuStockMarkets))
  for (field in c("regions", "objective", "gap")) {
    expect_equal(fit[[field]], sum(sapply(alone, `[[`, field)))
  }
  within <- chain_edges(4 * 1860)[-(1:3 * 1860), ]
  expect_lt(abs(tv_gap(fit, EuStockMarkets, within)), 1e-10)
})

test_that("`series` says what a table is", {
  y <- EuStockMarkets[1:50, ]
  apart <- coef(fit_tv(ts(y), 10))
  image <- coef(fit_tv(y, 10))
  expect_false(isTRUE(all.equal(apart, image)))
  expect_identical(coef(fit_tv(y, 10, series = TRUE)), apart)
  expect_identical(coef(fit_tv(ts(y), 10, series = FALSE)), image)
  expect_identical(coef(fit_tv(ts(y), 10, edges = grid_edges(50, 4))), image)
  expect_identical(coef(fit_tv(data.frame(y), 10, series = TRUE)), apart)
  expect_message(fit <- fit_tv(data.frame(y), 10), "`series = TRUE`")
  expect_identical(coef(fit), image)
  expect_silent(fit_tv(data.frame(y), 10, series = FALSE))
  expect_silent(fit_tv(as.data.frame(volcano), 10))
  expect_identical(coef(fit_tv(cbind(c(NA, 2)), 1, series = TRUE)), c(2, 2))
  indexed <- structure(y, index = 1:50, class = "zoo")
  expect_identical(coef(fit_tv(indexed, 10)), apart)
})

test_that("each series gets the automatic penalty that it would get alone", {
  y <- cbind(flow = Nile, tiny = 1e-6 * c(discoveries), constant = 3)
  y[c(1, 40:45), 1] <- NA
  fit <- fit_tv(y, NULL)
  for (j in 1:3) {
    alone <- fit_tv(y[, j], NULL)
    expect_identical(fitted(fit)[, j], fitted(alone))
    expect_identical(fit$lambda_scale[[j]], alone$lambda[alone$selected])
  }
  expect_identical(
    fitted(fit, lambda = 2)[, 1],
    fitted(fit_tv(y[, 1], 2 * fit$lambda_scale[["flow"]]))
  )
  expect_true(all(is.finite(fit$selection$score)))
})

test_that("the methods treat each series on its own", {
  withr::local_pdf(NULL)
  y <- airquality[c("Ozone", "Wind")]
  w <- rep(1:3, 51)
  fit <- fit_tv(y, c(50, 20), weights = w, series = TRUE)
  expect_identical(fit$values, update(fit, weights = cbind(w, w))$values)
  alone <- lapply(y, fit_tv, fit$lambda[fit$selected], weights = w)
  expect_equal(residuals(fit), sapply(alone, residuals))
  for (statistic in list(nobs, deviance, logLik, AIC)) {
    expect_equal(c(statistic(fit)), sum(sapply(alone, statistic)))
  }
  segments <- summary(fit)$segments
  expect_equal(segments[segments$series == "Wind", -1],
    summary(alone$Wind)$segments,
    ignore_attr = "row.names"
  )
  expect_equal(summary(fit)$residuals[2, ], summary(alone$Wind)$residuals[1, ])
  noise <- sapply(simulate(fit, 200, seed = 1), function(draw) {
    colMeans(w * (draw - fitted(fit))^2, na.rm = TRUE)
  })
  variance <- function(one) deviance(one) / (nobs(one) - one$regions)
  expect_equal(rowMeans(noise) / sapply(alone, variance), c(1, 1),
    tolerance = 0.05, ignore_attr = TRUE
  )
  expect_output(print(fit), "2 series of 153 values.*37 values.*Ozone.*Wind")
  expect_silent(plot(fit))
  expect_silent(plot(fit, type = "selection"))
  expect_silent(plot(fit_tv(volcano, 5, series = TRUE)))
  expect_identical(par("mfrow"), c(1L, 1L))

  skip_if_not_installed("generics")
  expect_equal(generics::tidy(fit), data.frame(
    response = rep(names(y), each = 153), term = as.character(1:153),
    estimate = coef(fit)
  ))
  expect_equal(
    generics::glance(fit)[c("nobs", "deviance", "logLik")],
    data.frame(nobs = 269, deviance = deviance(fit), logLik = c(logLik(fit)))
  )
})

test_that("bad series are named", {
  expect_pqn_error(fit_tv(ts(cbind(a = 1:3, b = NA)), 1), "Column `b` of `y`")
  expect_pqn_error(fit_tv(iris, 1, series = TRUE), "Species")
  expect_pqn_error(fit_tv(volcano, 1, series = "yes"), "`series`")
  expect_pqn_error(
    fit_tv(volcano, 1, series = TRUE, edges = cbind(1, 2)), "`edges`"
  )
})
