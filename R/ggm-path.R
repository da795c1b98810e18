# Fitting a Gaussian model along a path.
#
# A `problem` is the list of ggm_spec() with `data`, `recipe`, `control`,
# `start`, and `own_weights`: did the user give `penalty_weights`? It gains
# `estimate` and `cov` from ggm_with_estimate(), and for a criterion its
# `target`. A `step` is the fit at one penalty, as C reports it. If the problem
# has `scoring`, from ggm_statistics(), each step has its `loss` on that.

#' A problem with the automatic path, and any weights that it has `raised`.
#' @inheritParams ggm_path
#' @param rule One string: the value of `select`.
#' @inheritParams fit_ggm
#' @noRd
ggm_with_grid <- function(problem, rule, n_lambda, lambda_ratio) {
  uneven <- rule != "fdr" && ggm_may_be_uneven(problem)
  if (uneven && !is_formed(problem$cov)) problem <- ggm_formed_if_able(problem)
  if (uneven && is_formed(problem$cov)) {
    problem$raised <- ggm_weights_by_error(problem)
  }
  problem$weights <- problem$raised %||% problem$weights
  # The user chose neither the penalties nor the matrix that ends them.
  problem$quiet <- !is.null(problem$data$x)
  problem <- ggm_with_largest(problem)
  # The margin keeps rounding error from leaving an edge in the first fit.
  problem$penalties <- lambda_grid(
    problem$largest * (1 + 1e-12),
    n_lambda %||% switch(rule, cv = , stars = 30, fdr = 20, 100),
    lambda_ratio %||% if (rule == "stars") 0.1 else 0.01
  )
  problem
}

#' Fit each penalty in turn, for as long as there is a solution. A `quiet`
#' problem does not say when its own path ends for want of one.
#' @param problem A list, as above.
#' @param lambda Numeric vector, decreasing; or `NULL` for the problem's own.
#' @inheritParams new_walk
#' @param ... Ignored: refits are made by those who score them.
#' @return A list, with a step for each of the first penalties.
#' @noRd
ggm_path <- function(problem, lambda = NULL, assess = identity, ...) {
  quiet <- is.null(lambda) && isTRUE(problem$quiet)
  lambda <- lambda %||% problem$penalties
  steps <- if (is_formed(problem$cov)) {
    ggm_paths(list(problem), lambda, list(assess))[[1L]]
  } else {
    ggm_unformed_path(problem, lambda, assess)
  }
  if (inherits(steps, "pqn_error")) stop(steps)
  count <- length(steps)
  dense <- attr(steps, "problem")
  attr(steps, "problem") <- NULL
  if (count == 0L) abort(paste(dense, collapse = " "))
  short <- count < length(lambda) && !has_ended(steps)
  if (!is.null(dense) || (short && !quiet)) {
    inform(
      "The path ends after %s. %s", count_of(count, "value"),
      dense[1L] %||% ggm_no_solution(problem, lambda[count + 1L], cure = FALSE)
    )
  }
  steps
}

#' The model's `short_path`. It does not form S for the sake of a dense step.
#' @inheritParams ggm_path
#' @noRd
ggm_short_path <- function(problem, assess) {
  if (!is_formed(problem$cov)) problem$cov[c("may_form", "cheap")] <- FALSE
  suppressMessages(ggm_path(problem, NULL, assess))
}

#' Did the rule, the time limit or the callback end a path?
#' @inheritParams step_fields
#' @noRd
has_ended <- function(steps) {
  isTRUE(steps[[length(steps)]]$last) || is_cut_short(steps)
}

#' Several paths at once, under the first one's `control`. Those of a few dozen
#' variables take less time than R would need to look at each step, so a path
#' with nothing to assess stays in C until it ends.
#' @param problems,assess Lists, with an element for each path.
#' @inheritParams ggm_path
#' @param meanwhile `NULL`, or a function of one unused argument, which R may
#'   call while other threads fit the paths.
#' @return A list of each path's steps, or of the error that it has none.
#' @noRd
ggm_paths <- function(problems, lambda, assess, ..., meanwhile = NULL) {
  specs <- lapply(problems, function(problem) {
    given <- lambda %||% problem$penalties
    problem$lambda <- given[ggm_has_variances(problem, given)]
    problem
  })
  counts <- lengths(lapply(specs, .subset2, "lambda"))
  tick <- local_progress(sum(counts))
  solvable <- which(counts > 0L)
  if (identical(counts, 1L) && specs[[1L]]$p >= 1000L) {
    sweep <- local_progress(100, "Sweeping the variables")
    specs[[1L]]$tick <- function(share) sweep(floor(100 * share))
  }
  if (length(solvable) > 1L) specs[[solvable[1L]]]$meanwhile <- meanwhile
  walks <- lapply(solvable, function(k) {
    quick <- specs[[k]]$p <= ggm_few_variables
    if (!quick || !identical(assess[[k]], identity)) {
      new_walk(assess[[k]], TRUE, tick)
    }
  })
  found <- .Call(
    C_ggm_paths, specs[solvable], lapply(walks, .subset2, "visit"),
    problems[[1L]]$control
  )
  lapply(seq_along(specs), function(k) {
    at <- match(k, solvable)
    walk <- walks[[at]]
    steps <- if (is.null(walk)) found[[at]] %||% list() else walk$steps()
    if (length(steps) > 0L || !is_formed(specs[[k]]$cov)) {
      attr(steps, "sparser") <- attr(found[[at]], "sparser")
      return(steps)
    }
    first <- (lambda %||% specs[[k]]$penalties)[1L]
    errorCondition(ggm_no_solution(specs[[k]], first), class = "pqn_error")
  })
}

#' How many paths to fit together. A large one keeps the threads busy by itself.
#' @inheritParams ggm_path
#' @noRd
ggm_batch <- function(problem) {
  plain <- is.null(problem$group) && problem$method == "auto" &&
    is_formed(problem$cov)
  if (!plain || problem$p > 1000L) {
    return(1L)
  }
  batch_for(problem$control, if (problem$p <= ggm_few_variables) 8 else 2)
}

# A default path on so many is always fitted to its end, and shows no progress.
ggm_few_variables <- 60L

#' At which penalties is the whole diagonal of the dual positive?
#' @inheritParams ggm_path
#' @noRd
ggm_has_variances <- function(problem, lambda) {
  zero <- ggm_variances(problem$cov) <= 0
  if (!any(zero)) {
    return(rep(TRUE, length(lambda)))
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
  zero <- ggm_variances(problem$cov) <= 0
  if (!ggm_has_variances(problem, lambda)) {
    return(sprintf(
      "There is no solution at lambda = %s, since the variance is 0 for %s.%s",
      format(lambda), enumerate(problem$names[zero]),
      if (cure) " Leave out such variables, or penalise the diagonal." else ""
    ))
  }
  # The eigenvector of a few hundred variables is quick, and names the culprits.
  shown <- utils::head(which(!zero | all(zero)), 400L)
  cor <- ggm_cov_among(problem$cov, shown)
  if (!all(zero)) cor <- stats::cov2cor(cor)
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
