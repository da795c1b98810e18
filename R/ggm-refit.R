# A Gaussian graph's fit without the penalty: covariance selection (Dempster,
# 1972). It is the graphical lasso with no penalty on the edges, and an infinite
# one on all other pairs.

#' @param k A precision, of which only the graph counts.
#' @param cov The matrix to fit.
#' @param control From `as_control()`.
#' @return A list of `status` and, unless that is "unbounded", `precision`,
#'   `trace`, `gap` and `iterations`.
#' @noRd
ggm_refit <- function(k, cov, control) {
  if (any(diagonal_of(cov) <= 0)) {
    return(list(status = "unbounded"))
  }
  p <- nrow(cov)
  weights <- matrix(Inf, p, p)
  weights[cbind(c(k$i, k$j), c(k$j, k$i))] <- 0
  spec <- list(
    p = p, cov = cov, weights = weights, penalize_diagonal = FALSE,
    method = "auto"
  )
  control$observe <- NULL
  found <- NULL
  .Call(C_ggm_path, spec, 0, control, function(fit) {
    found <<- fit
    FALSE
  })
  found
}

#' A function that gives the refit of each graph of a path in turn. Neighbouring
#' penalties often share a graph. Once a refit has failed, so would those of the
#' denser graphs that follow, and they are not tried.
#' @inheritParams ggm_refit
#' @noRd
ggm_refitter <- function(cov, control) {
  graph <- NULL
  last <- list(status = "converged")
  function(k) {
    if (last$status == "converged" && !identical(k[c("i", "j")], graph)) {
      graph <<- k[c("i", "j")]
      last <<- ggm_refit(k, cov, control)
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
  } else {
    paste("could not be refitted:", status_messages[[status]])
  }
}

#' The `refit` field of a fit: `NULL`, with a warning, if there is none.
#' @inheritParams ggm_refit
#' @param judge `NULL`, or from `ggm_judge()`. If `cov` is too far from definite
#'   for the graph, the judge's own matrix stands in.
#' @noRd
ggm_final_refit <- function(k, cov, judge, control) {
  fit <- ggm_refit(k, cov, control)
  if (!is.null(judge) && !identical(judge$cov, cov)) {
    fit <- ggm_sounder_refit(fit, k, cov, judge, control)
  }
  if (fit$status != "converged") {
    warn(
      "The graph %s. The estimate is the penalised one.",
      ggm_refit_failure(fit$status)
    )
    return(NULL)
  }
  fit[c("precision", "trace", "gap", "iterations")]
}

#' @param fit The refit to `cov`.
#' @inheritParams ggm_final_refit
#' @noRd
ggm_sounder_refit <- function(fit, k, cov, judge, control) {
  if (fit$status == "converged") {
    return(fit)
  }
  other <- ggm_refit(k, judge$cov, control)
  if (other$status != "converged") {
    return(fit)
  }
  inform(paste(
    "The correlation matrix is too far from positive definite to refit this",
    "graph to. The refit is to the matrix by which the graph was scored."
  ))
  other
}
