# The methods that are the same for every network model.

#' @rdname pqn_ggm_methods
#' @export
print.pqn_ggm <- function(x, ...) {
  writeLines(network_lines(x, NULL, "x"))
  invisible(x)
}

#' @rdname coef.pqn_mrf
#' @export
print.pqn_mrf <- print.pqn_ggm

#' @rdname pqn_ggm_methods
#' @export
deviance.pqn_ggm <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  -2 * as.double(stats::logLik(object, lambda = lambda))
}

#' @rdname coef.pqn_mrf
#' @export
deviance.pqn_mrf <- deviance.pqn_ggm

#' @rdname pqn_ggm_methods
#' @export
fitted.pqn_ggm <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  stats::predict(object, lambda = lambda)
}

#' @rdname predict.pqn_mrf
#' @export
fitted.pqn_mrf <- fitted.pqn_ggm
