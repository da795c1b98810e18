# The methods that are the same for every network model. A fit that was saved
# without the class `pqn_network` reaches them through its model's class.

#' @export
print.pqn_network <- function(x, ...) {
  writeLines(network_lines(x, NULL, "x"))
  invisible(x)
}

#' @rdname pqn_ggm_methods
#' @export
print.pqn_ggm <- print.pqn_network

#' @rdname coef.pqn_mrf
#' @export
print.pqn_mrf <- print.pqn_network

#' @rdname coef.pqn_mixed
#' @export
print.pqn_mixed <- print.pqn_network

#' @export
summary.pqn_network <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  summarise_graph(object, lambda, network_lines(object, lambda, "object"))
}

#' @rdname coef.pqn_mrf
#' @export
summary.pqn_mrf <- summary.pqn_network

#' @rdname coef.pqn_mixed
#' @export
summary.pqn_mixed <- summary.pqn_network

#' @export
deviance.pqn_network <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  -2 * as.double(stats::logLik(object, lambda = lambda))
}

#' @rdname pqn_ggm_methods
#' @export
deviance.pqn_ggm <- deviance.pqn_network

#' @rdname coef.pqn_mrf
#' @export
deviance.pqn_mrf <- deviance.pqn_network

#' @rdname coef.pqn_mixed
#' @export
deviance.pqn_mixed <- deviance.pqn_network

#' @export
fitted.pqn_network <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  stats::predict(object, lambda = lambda)
}

#' @rdname pqn_ggm_methods
#' @export
fitted.pqn_ggm <- fitted.pqn_network

#' @rdname predict.pqn_mrf
#' @export
fitted.pqn_mrf <- fitted.pqn_network

#' @rdname predict.pqn_mixed
#' @export
fitted.pqn_mixed <- fitted.pqn_network
