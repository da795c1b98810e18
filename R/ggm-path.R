# Fitting a Gaussian model along a path.
#
# A `problem` is the list of ggm_spec() with `data`, `recipe`, `control`,
# `start`, and `own_weights`: did the user give `penalty_weights`? It gains
# `estimate` and `cov` from ggm_with_estimate(), and for a criterion its
# `target`. A `step` is the fit at one penalty, as C reports it.

#' A problem with the automatic path, and any weights that it has `raised`.
#' @inheritParams ggm_path
#' @param rule One string: the value of `select`.
#' @inheritParams fit_ggm
#' @noRd
ggm_with_grid <- function(problem, rule, n_lambda, lambda_ratio) {
  problem$raised <- ggm_weights_by_error(problem)
  problem$weights <- problem$raised %||% problem$weights
  if (!problem$own_weights) ggm_note_scales(problem)
  # The user chose neither the penalties nor the matrix that ends them.
  problem$quiet <- !is.null(problem$data$x)
  # The margin keeps rounding error from leaving an edge in the first fit.
  problem$penalties <- lambda_grid(
    .Call(C_ggm_largest_lambda, problem) * (1 + 1e-12),
    n_lambda %||% if (rule %in% c("cv", "stars")) 30 else 100,
    lambda_ratio %||% if (rule == "stars") 0.1 else 0.01
  )
  problem
}

#' Fit each penalty in turn, for as long as there is a solution. A `quiet`
#' problem does not say when its own path ends for want of one.
#' @param problem A list, as above.
#' @param lambda Numeric vector, decreasing; or `NULL` for the problem's own.
#' @inheritParams walk_path
#' @param ... Ignored: refits are made by those who score them.
#' @return A list, with a step for each of the first penalties.
#' @noRd
ggm_path <- function(problem, lambda = NULL, assess = identity, ...) {
  quiet <- is.null(lambda) && isTRUE(problem$quiet)
  lambda <- lambda %||% problem$penalties
  possible <- lambda[ggm_has_variances(problem, lambda)]
  steps <- walk_path(length(lambda), assess, TRUE, function(visit) {
    if (length(possible) > 0L) {
      .Call(C_ggm_path, problem, possible, problem$control, function(step) {
        step$status != "unbounded" && visit(step)
      })
    }
  })
  count <- length(steps)
  if (count == 0L) abort(ggm_no_solution(problem, lambda[1L]))
  if (!quiet && !steps[[count]]$last && count < length(lambda)) {
    inform(
      "The path ends after %s. %s", count_of(count, "value"),
      ggm_no_solution(problem, lambda[count + 1L], cure = FALSE)
    )
  }
  Map(c, steps, lambda = lambda[seq_len(count)])
}

#' At which penalties is the whole diagonal of the dual positive?
#' @inheritParams ggm_path
#' @noRd
ggm_has_variances <- function(problem, lambda) {
  zero <- diagonal_of(problem$cov) <= 0
  if (!any(zero)) {
    return(TRUE)
  }
  weights <- if (is.null(problem$weights)) 1 else diagonal_of(problem$weights)
  weights <- rep_len(weights, problem$p)[problem$group %||% seq_along(zero)]
  lambda > 0 & problem$penalize_diagonal & all(weights[zero] > 0)
}

#' Why there is no solution, and which variables are most to blame.
#' @inheritParams ggm_path
#' @param lambda One number.
#' @param cure Logical: say what to do?
#' @noRd
ggm_no_solution <- function(problem, lambda, cure = TRUE) {
  zero <- diagonal_of(problem$cov) <= 0
  if (!ggm_has_variances(problem, lambda)) {
    return(sprintf(
      "There is no solution at lambda = %s, since the variance is 0 for %s.%s",
      format(lambda), enumerate(problem$names[zero]),
      if (cure) " Leave out such variables, or penalise the diagonal." else ""
    ))
  }
  # The eigenvector of a few hundred variables is quick, and names the culprits.
  shown <- utils::head(which(!zero), 400L)
  cor <- stats::cov2cor(problem$cov[shown, shown, drop = FALSE])
  spectrum <- eigen(cor, TRUE)
  least <- spectrum$values[length(shown)]
  loading <- abs(spectrum$vectors[, length(shown)])
  blamed <- shown[order(-loading)[seq_len(sum(loading > max(loading) / 10))]]
  cause <- if (least > 1e-8) {
    "is singular or indefinite"
  } else {
    sprintf(
      "is %s, above all in %s",
      if (least < -1e-8) "indefinite (not positive definite)" else "singular",
      enumerate(problem$names[blamed])
    )
  }
  advice <- paste0(
    " Leave out variables, or raise `lambda`",
    if (any(problem$weights == 0)) " or the zero penalties", "."
  )
  sprintf(
    "There is no solution at lambda = %s: the covariance matrix %s.%s",
    format(lambda), cause, if (cure) advice else ""
  )
}
