# Fitting a Gaussian model along a path.
#
# ggm-problem.R describes the `problem`. A `step` is the fit at one penalty, as
# C reports it. If the problem has `scoring`, from ggm_statistics(), each step
# has its `loss` on those rows.

#' A problem with the automatic path. If that has raised the penalties of some
#' pairs, their weights are in `raised`.
#' @inheritParams ggm_path
#' @noRd
ggm_with_grid <- function(problem) {
  rule <- problem$rule$name
  asked <- problem$arguments
  uneven <- rule != "fdr" && ggm_may_be_uneven(problem)
  if (uneven && !is_formed(problem$cov)) problem <- ggm_formed_if_able(problem)
  if (uneven && is_formed(problem$cov)) {
    problem$raised <- ggm_weights_by_error(problem)
  }
  problem$weights <- problem$raised %||% problem$weights
  # The user chose neither these penalties nor S, so need not hear that the
  # smallest ones have no solution.
  problem$quiet <- !is.null(problem$data$x)
  problem <- ggm_with_largest(problem)
  # The margin keeps rounding error from leaving an edge in the first fit.
  problem$penalties <- lambda_grid(
    problem$largest * (1 + 1e-12),
    asked$n_lambda %||% switch(rule, cv = , stars = 30, fdr = 20, 100),
    asked$lambda_ratio %||% if (rule == "stars") 0.1 else 0.01
  )
  problem
}

#' Fit each penalty in turn, for as long as there is a solution. A `quiet`
#' problem gives no message if its own path ends for that reason.
#' @param problem A problem, or just `ggm_spec()` with `cov` and `control`.
#' @inheritParams solve_path
#' @return A list, with a step for each of the first penalties.
#' @noRd
ggm_path <- function(problem, lambda = NULL, assess = identity) {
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

#' @export
solve_path.pqn_ggm_model <- function(problem, lambda = NULL, assess = identity,
                                     refit = FALSE) {
  if (problem$rule$name != "fdr") {
    return(ggm_path(problem, lambda, assess))
  }
  # The search has chosen the graph, so the path is not worth forming S for, and
  # it does not matter where it ends.
  if (!is_formed(problem$cov)) problem$cov[c("may_form", "cheap")] <- FALSE
  suppressMessages(ggm_path(problem, lambda, assess))
}

#' @export
step_pairs.pqn_ggm_model <- function(problem, step) {
  cbind(step$precision$i, step$precision$j)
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
#' @inheritParams solve_paths
#' @noRd
ggm_paths <- function(problems, lambda, assess, meanwhile = NULL) {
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

#' @export
solve_paths.pqn_ggm_model <- function(problems, lambda, assess, refit,
                                      meanwhile) {
  ggm_paths(problems, lambda, assess, meanwhile)
}

# A large path keeps the threads busy by itself.
#' @export
batch_size.pqn_ggm_model <- function(problem) {
  plain <- is.null(problem$group) && problem$method == "auto" &&
    is.null(problem$route)
  if (!plain || problem$p > 1000L) {
    return(1L)
  }
  batch_for(problem$control, if (problem$p <= ggm_few_variables) 8 else 2)
}

# Up to this many variables, an automatic path is so quick that it is always
# fitted to its end, and shows no progress.
ggm_few_variables <- 60L

#' At which penalties does every variable have a positive variance? One that is
#' constant gets it only from a penalty on the diagonal.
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
