# fit_lasso() against glmnet. A path alone is `select = "bic"` against glmnet();
# the default call, which cross-validates, is set against cv.glmnet().

source(file.path(bench$folder, "linear-data.R"), local = TRUE)

#' The objective at each penalty.
#' @param d A data set from linear-data.R.
#' @param family One string.
#' @param lambda Numeric vector.
#' @param b Matrix: a column for each penalty, with the intercept first.
lasso_objective <- function(d, family, lambda, b) {
  sd <- sqrt(pmax(Matrix::colMeans(d$x^2) - Matrix::colMeans(d$x)^2, 0))
  eta <- sweep(as.matrix(d$x %*% b[-1L, ]), 2L, b[1L, ], "+")
  loss <- if (family == "gaussian") {
    (d$y - eta)^2 / 2
  } else {
    -plogis((2 * d$class - 1) * eta, log.p = TRUE)
  }
  colMeans(loss) + lambda * colSums(abs(sd * b[-1L, ]))
}

#' The objectives of both fits, on the penalties that both paths reached.
#' @inheritParams lasso_objective
#' @param ours,peer The fits.
lasso_objectives <- function(d, family, ours, peer) {
  common <- seq_len(min(length(ours$lambda), length(peer$lambda)))
  lambda <- ours$lambda[common]
  stopifnot(isTRUE(all.equal(lambda, peer$lambda[common])), ours$converged)
  b <- list(
    ours = sapply(lambda, function(l) coef(ours, lambda = l)),
    peer = as.matrix(coef(peer))[, common]
  )
  lapply(b, lasso_objective, d = d, family = family, lambda = lambda)
}

#' Time both families' paths.
#' @inheritParams lasso_objective
#' @param thresh Number: glmnet's tolerance; the default is its own.
bench_lasso <- function(d, thresh = 1e-7) {
  for (family in c("gaussian", "binomial")) {
    y <- if (family == "gaussian") d$y else d$class
    both <- bench_time(
      function() fit_lasso(d$x, y, family = family, select = "bic"),
      function() glmnet::glmnet(d$x, y, family, thresh = thresh, maxit = 1e7),
      "glmnet",
      function(...) do.call(no_worse, lasso_objectives(d, family, ...)),
      target = 0.5, measure = paste0(family, ", seconds"),
      group = if (missing(thresh)) "lasso" else NA
    )
    reached <- lasso_objectives(d, family, both$ours, both$peer)
    bench_value(
      paste0(family, ", glmnet's largest relative excess over the objective"),
      max(reached$peer / reached$ours - 1)
    )
  }
}

bench_case("lasso path, spam", needs = c("glmnet", "kernlab"), {
  bench_lasso(spam_data())
})

bench_case("lasso path, 20,000 x 100", needs = "glmnet", {
  bench_lasso(dense_data(20000, 100))
})

bench_case("lasso path, 2,000 x 500, correlation 0.5", needs = "glmnet", {
  bench_lasso(dense_data(2000, 500, 0.5))
})

bench_case("lasso path, 200 x 10,000", needs = "glmnet", {
  bench_lasso(dense_data(200, 10000))
})

bench_case("lasso path, sparse 30,000 x 1,000", needs = "glmnet", {
  bench_lasso(text_data(30000, 1000, 10))
})

bench_case("lasso path, sparse 2,000 x 10,000", needs = "glmnet", {
  bench_lasso(text_data(2000, 10000, 40))
})

# Near saturation glmnet's default stops well short of the minimum.
bench_case("lasso path, sparse 2,000 x 10,000, glmnet at thresh 1e-10",
  needs = "glmnet", slow = TRUE,
  bench_lasso(text_data(2000, 10000, 40), thresh = 1e-10)
)

bench_mean("lasso", target = 0.5)

bench_case("cross-validated logistic lasso, spam",
  needs = c("glmnet", "kernlab"), slow = TRUE,
  {
    d <- spam_data()
    bench_time(
      function() fit_lasso(d$x, d$class, family = "binomial"),
      function() glmnet::cv.glmnet(d$x, d$class, family = "binomial"),
      "cv.glmnet",
      function(ours, peer) {
        reached <- lasso_objectives(d, "binomial", ours, peer$glmnet.fit)
        no_worse(reached$ours, reached$peer)
      },
      target = 0.5
    )
  }
)
