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

#' @export
refit_graph.pqn_ggm_model <- function(problem, step, pairs) {
  fit <- if (is.null(pairs)) {
    ggm_final_refit(problem, step)
  } else {
    ggm_refit_graph(problem, pairs)
  }
  kept <- c("precision", "trace", "gap", "iterations", "converged", "solver")
  fit[intersect(kept, names(fit))]
}

#' The refit of a step's graph: `NULL`, with a warning, if there is none. If S
#' is too far from positive definite, the matrix of `ggm_target()` stands in.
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
        "So it is refitted to the matrix that EBIC scores the graphs against."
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
  c(fit, converged = TRUE)
}

#' The refit of a graph that the search chose. No penalised fit has this graph,
#' so there must be a refit even if the correlations have to be weakened for it.
#' @inheritParams ggm_final_refit
#' @param pairs Two-column integer matrix: the edges.
#' @noRd
ggm_refit_graph <- function(problem, pairs) {
  cov <- problem$cov
  variances <- ggm_variances(cov)
  if (any(variances <= 0)) abort(ggm_no_solution(problem, 0))
  k <- list(diagonal = variances, i = pairs[, 1L], j = pairs[, 2L])
  k$x <- if (is_formed(cov)) cov[pairs] else numeric(nrow(pairs))
  control <- problem$control
  # A sparse factorisation holds a bit for each pair.
  many <- problem$p > few_searched_nodes && problem$p^2 / 8 <= 2^28
  fit <- if (!many) ggm_refit(k, cov, control)
  for (share in if (is_formed(cov)) c(0.99, 0.95, 0.8, 0.5, 0.1)) {
    if (!identical(fit$status, "unbounded")) break
    weaker <- share * cov + diag((1 - share) * variances, problem$p)
    fit <- ggm_refit(k, weaker, control)
    if (fit$status == "unbounded") next
    fit$trace <- ggm_trace(fit$precision, cov)
    inform(
      paste(
        "The correlations are not positive definite on this graph, so its",
        "weights are fitted to correlations that are %.0f%% weaker."
      ),
      100 * (1 - share)
    )
  }
  if (is.null(fit$precision)) {
    check_memory(problem$p^2 / 8, "The fit on this graph")
    if (!is_formed(cov)) k <- c(k, replace(cov, "only_listed", TRUE))
    if (!attr(control, "memory_set")) control$memory <- 30
    spec <- list(p = problem$p, cov = k, penalize_diagonal = FALSE)
    fit <- .Call(C_ggm_fit_graph, spec, control)
  }
  converged <- warn_unless_converged(fit$status, "The refit of fit_ggm()")
  c(fit, converged = converged)
}
