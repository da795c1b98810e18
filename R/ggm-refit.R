# A Gaussian graph's fit without the penalty: covariance selection (Dempster,
# 1972). It is the graphical lasso with no penalty on the edges, and an infinite
# one on all other pairs.

#' @param k A precision, of which only the graph counts.
#' @param cov The matrix to fit.
#' @param control From `as_control()`.
#' @param scoring `NULL`, or from `ggm_statistics()`: what to find a `loss` on.
#' @return A list of `status` and, unless that is "unbounded" or "dense", the
#'   other fields of a step.
#' @noRd
ggm_refit <- function(k, cov, control, scoring = NULL) {
  if (any(ggm_variances(cov) <= 0)) {
    return(list(status = "unbounded"))
  }
  p <- length(k$diagonal)
  spec <- list(
    p = p, cov = cov, penalize_diagonal = FALSE, method = "auto", lambda = 0,
    scoring = scoring
  )
  if (is_formed(cov)) {
    spec$weights <- matrix(Inf, p, p)
    spec$weights[cbind(c(k$i, k$j), c(k$j, k$i))] <- 0
  } else {
    spec$cov[c("i", "j", "x", "only_listed")] <- c(k[c("i", "j", "x")], TRUE)
  }
  control$observe <- NULL
  found <- .Call(C_ggm_paths, list(spec), list(NULL), control)[[1L]]
  if (length(found) > 0L) {
    found[[1L]]
  } else if (is_formed(cov)) {
    list(status = "unbounded")
  } else if (cov$may_form) {
    ggm_refit(k, ggm_cov_among(cov), control, scoring)
  } else {
    list(status = "dense")
  }
}

#' A function that gives the refit of each graph of a path in turn. Neighbouring
#' penalties often share a graph. Once a refit has failed, so would those of the
#' denser graphs that follow, and they are not tried.
#' @inheritParams ggm_refit
#' @noRd
ggm_refitter <- function(cov, control, scoring) {
  graph <- NULL
  last <- list(status = "converged")
  function(k) {
    if (last$status == "converged" && !identical(k[c("i", "j")], graph)) {
      graph <<- k[c("i", "j")]
      last <<- ggm_refit(k, cov, control, scoring)
    }
    last
  }
}

#' Why a refit failed, as the end of a sentence.
#' @param status One string.
#' @noRd
ggm_refit_failure <- function(status) {
  if (status == "unbounded") {
    paste(
      "has no fit without the penalty, since the covariance matrix is singular",
      "or indefinite on it"
    )
  } else if (status == "dense") {
    "could not be refitted: its covariance matrix would be too dense to hold"
  } else {
    paste("could not be refitted:", status_messages[[status]])
  }
}

#' The `refit` field of a fit: `NULL`, with a warning, if there is none.
#' If S is too far from definite for the graph, the target's matrix stands in.
#' @inheritParams ggm_path
#' @param step One step of the path.
#' @noRd
ggm_final_refit <- function(problem, step) {
  cov <- problem$cov
  fit <- ggm_refit(step$precision, cov, problem$control)
  failed <- fit$status != "converged"
  other <- if (failed) (problem$target %||% ggm_target(problem))$cov
  if (failed && is_formed(cov) && !identical(other, cov)) {
    fit <- ggm_refit(step$precision, other, problem$control)
    if (fit$status == "converged") {
      inform(paste(
        "The correlations are too far from positive definite for this graph.",
        "So it is refitted to the matrix that graphs are scored against."
      ))
      fit$trace <- ggm_trace(fit$precision, cov)
    }
  }
  if (fit$status != "converged") {
    warn(
      "The graph %s. The estimate is the penalised one.",
      ggm_refit_failure(fit$status)
    )
    return(NULL)
  }
  c(fit[c("precision", "trace", "gap", "iterations")], converged = TRUE)
}

#' The model's `refit_graph`.
#' @inheritParams ggm_final_refit
#' @param pairs Two-column integer matrix: the edges.
#' @noRd
ggm_refit_graph <- function(problem, pairs, step) {
  step$precision[c("i", "j", "x")] <-
    list(pairs[, 1L], pairs[, 2L], numeric(nrow(pairs)))
  ggm_final_refit(problem, step)
}
