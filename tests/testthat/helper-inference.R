# Results with a Hessian that the tests supply themselves.

# `fit`, as if its run had returned `hessian`. The dots are its operators.
with_hessian <- function(fit, hessian, ..., error = 1e-14) {
  run <- list(
    par = c(fit$par), gradient = c(fit$gradient), hessian = hessian,
    hessian_error = error
  )
  operator <- pqnewton:::combine_operators(fit$par, ...)
  fields <- pqnewton:::inference_fields(run, operator, fit$par)
  fit[names(fields)] <- fields
  fit
}

# A result that stands exactly at `par`, for the loss with this gradient there.
result_at <- function(par, hessian, gradient = 0 * par, ...) {
  fit <- minimize(0, function(x) x^2, function(x) 2 * x)
  fit[c("par", "gradient")] <- list(par, gradient)
  with_hessian(fit, hessian, ...)
}

# It compares in units of the standard errors, so that small ones count.
expect_covariance <- function(object, expected, tolerance) {
  units <- tcrossprod(sqrt(diag(expected)))
  testthat::expect_identical(is.na(unname(object)), is.na(unname(expected)))
  errors <- abs(object - expected) / units
  testthat::expect_lt(max(errors, 0, na.rm = TRUE), tolerance)
}

# A Poisson regression in raw units: its columns' sizes run from 1 to 1e7.
murder_model <- function() {
  states <- as.data.frame(datasets::state.x77)
  fit <- stats::glm(
    round(10 * Murder) ~ I(1000 * Population) + Income + Illiteracy,
    stats::poisson, states,
    control = list(epsilon = 1e-14), x = TRUE
  )
  x <- fit$x
  list(
    glm = fit, x = x, start = 0 * stats::coef(fit),
    fn = function(b) -sum(stats::dpois(fit$y, exp(x %*% b), log = TRUE)),
    gr = function(b) drop(crossprod(x, exp(x %*% b) - fit$y))
  )
}
