# Fitting a Gaussian model along a path.

#' The automatic path.
#' @param spec From `ggm_spec()`, with its `cov`.
#' @param rule One string: the value of `select`.
#' @inheritParams fit_ggm
#' @noRd
ggm_grid <- function(spec, rule, n_lambda, lambda_ratio) {
  # The margin keeps rounding error from leaving an edge in the first fit.
  lambda_grid(
    .Call(C_ggm_largest_lambda, spec) * (1 + 1e-12),
    n_lambda %||% if (rule %in% c("cv", "stars")) 30 else 100,
    lambda_ratio %||% if (rule == "stars") 0.1 else 0.01
  )
}

#' Fit each penalty in turn, for as long as there is a solution.
#' @inheritParams ggm_grid
#' @param lambda Numeric vector, decreasing.
#' @param control From `as_control()`.
#' @param assess `NULL`, or a function of one fit. It returns what to keep of
#'   it, as a list in which `last = TRUE` ends the path.
#' @param quiet Logical: say nothing if the path ends for want of a solution?
#' @return A list, with an element for each of the first penalties.
#' @noRd
ggm_path <- function(spec, lambda, control, assess = NULL, quiet = FALSE) {
  tick <- local_progress(length(lambda))
  possible <- lambda[ggm_has_variances(spec, lambda)]
  path <- list()
  ended <- FALSE
  visit <- function(fit) {
    if (fit$status == "unbounded") {
      return(FALSE)
    }
    stopped <- fit$status %in% c("stopped", "max_time")
    if (!is.null(assess)) fit <- assess(fit)
    path[[length(path) + 1L]] <<- fit
    tick()
    ended <<- stopped || isTRUE(fit$last)
    !ended
  }
  if (length(possible) > 0L) .Call(C_ggm_path, spec, possible, control, visit)
  if (length(path) == 0L) abort(ggm_no_solution(spec, lambda[1L]))
  if (!quiet && !ended && length(path) < length(lambda)) {
    inform(
      "The path ends after %s. %s", count_of(length(path), "value"),
      ggm_no_solution(spec, lambda[length(path) + 1L], cure = FALSE)
    )
  }
  path
}

#' At which penalties is the whole diagonal of the dual positive?
#' @inheritParams ggm_path
#' @noRd
ggm_has_variances <- function(spec, lambda) {
  zero <- diagonal_of(spec$cov) <= 0
  if (!any(zero)) {
    return(TRUE)
  }
  weights <- if (is.null(spec$weights)) 1 else diagonal_of(spec$weights)
  weights <- rep_len(weights, spec$p)[spec$group %||% seq_len(spec$p)]
  lambda > 0 & spec$penalize_diagonal & all(weights[zero] > 0)
}

#' Why there is no solution, and which variables are most to blame.
#' @inheritParams ggm_path
#' @param lambda One number.
#' @param cure Logical: say what to do?
#' @noRd
ggm_no_solution <- function(spec, lambda, cure = TRUE) {
  zero <- diagonal_of(spec$cov) <= 0
  if (!ggm_has_variances(spec, lambda)) {
    return(sprintf(
      "There is no solution at lambda = %s, since the variance is 0 for %s.%s",
      format(lambda), enumerate(spec$names[zero]),
      if (cure) " Leave out such variables, or penalise the diagonal." else ""
    ))
  }
  # The eigenvector of a few hundred variables is quick, and names the culprits.
  shown <- utils::head(which(!zero), 400L)
  spectrum <- eigen(stats::cov2cor(spec$cov[shown, shown, drop = FALSE]), TRUE)
  least <- spectrum$values[length(shown)]
  loading <- abs(spectrum$vectors[, length(shown)])
  blamed <- shown[order(-loading)[seq_len(sum(loading > max(loading) / 10))]]
  cause <- if (least > 1e-8) {
    "is singular or indefinite"
  } else {
    sprintf(
      "is %s, above all in %s",
      if (least < -1e-8) "indefinite (not positive definite)" else "singular",
      enumerate(spec$names[blamed])
    )
  }
  advice <- paste0(
    " Leave out variables, or raise `lambda`",
    if (any(spec$weights == 0)) " or the zero penalties", "."
  )
  sprintf(
    "There is no solution at lambda = %s: the covariance matrix %s.%s",
    format(lambda), cause, if (cure) advice else ""
  )
}
