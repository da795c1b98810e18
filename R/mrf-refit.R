# The fit of a field on a chosen graph, without the group penalty.

#' How many times a likelihood counts the evidence for an edge. A
#' pseudo-likelihood has each edge in the conditionals of both its nodes.
#' @inheritParams mrf_path
#' @noRd
mrf_overcount <- function(problem) if (problem$likelihood == "pseudo") 2 else 1

#' The ridge that keeps a refit finite under separation. It adds a quarter of
#' the sum of the tables' squares to the deviance.
#' @inheritParams mrf_path
#' @noRd
mrf_refit_ridge <- function(problem) mrf_overcount(problem) / (4 * problem$n)

#' The refit of a graph, as C reports it.
#' @inheritParams mrf_path
#' @param start A list of the graph's `pairs`, and the `par` to start from.
#' @param ridge Number.
#' @param keep_draws Logical: also return the `codes`, `scores` and `weights` of
#'   any completed rows, which are what the certificate is for?
#' @noRd
mrf_solve_refit <- function(problem, start, ridge = mrf_refit_ridge(problem),
                            keep_draws = FALSE) {
  problem$start <- start[c("pairs", "par")]
  spec <- c(problem, ridge = ridge, keep_draws = keep_draws)
  Filter(Negate(is.null), .Call(C_mrf_refit, spec, problem$control))
}

#' The `refit` of a fit. It says if the refit failed, or separates.
#' @inheritParams mrf_path
#' @param step One step of the path.
#' @param fitter One string: the fitting function, for messages.
#' @noRd
mrf_refit <- function(problem, step, fitter = "fit_mrf()") {
  refit <- mrf_solve_refit(problem, step$refit %||% step)
  refit$ridge <- mrf_refit_ridge(problem)
  refit$converged <- warn_unless_converged(
    refit$status, paste("The refit of", fitter)
  )
  mrf_report_refit_separation(problem, refit)
  refit
}
