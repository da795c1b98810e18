# fit_tv() against flsa, which follows the whole path up to the penalty.

#' The objective on a sequence or an image.
#' @param y A vector or a matrix.
#' @param lambda Number.
#' @param b The fitted values, in the order of `y`.
tv_objective <- function(y, lambda, b) {
  b <- matrix(b, NROW(y))
  sum((y - b)^2) / 2 + lambda * (sum(abs(diff(b))) + sum(abs(diff(t(b)))))
}

#' @inheritParams tv_objective
bench_tv <- function(y, lambda) {
  value <- function(b) tv_objective(y, lambda, b)
  bench_time(
    function() fitted(fit_tv(y, lambda)),
    function() flsa::flsa(y, lambda2 = lambda), "flsa",
    function(ours, peer) no_worse(value(ours), value(peer)),
    target = 1, measure = sprintf("lambda %g, seconds", lambda)
  )
}

#' A disc, a band and a ramp, with noise of standard deviation 0.2.
#' @param side Integer.
tv_image <- function(side) {
  at <- seq(0, 1, length.out = side)
  scene <- outer(at, at, function(a, b) {
    ((a - 0.4)^2 + (b - 0.5)^2 < 0.06) + 0.5 * (a > 0.7) + b * (a < 0.2)
  })
  scene + rnorm(side^2, sd = 0.2)
}

bench_case("total variation, 1,000,000 points", needs = "flsa", slow = TRUE, {
  bench_tv(rep(rnorm(1000), each = 1000) + rnorm(1e6), 10)
})

bench_case("total variation, 64 x 64 image", needs = "flsa", {
  bench_tv(tv_image(64), 0.2)
})

# flsa's time grows steeply as regions merge, so the comparison at this size is
# at a light penalty.
bench_case("total variation, 512 x 512 image", needs = "flsa", slow = TRUE, {
  y <- tv_image(512)
  bench_tv(y, 0.05)
  for (lambda in c(0.2, 5)) {
    seconds <- system.time(fit <- fit_tv(y, lambda))[["elapsed"]]
    bench_value(sprintf("lambda %g, seconds", lambda), seconds,
      equal = fit$converged
    )
  }
})
