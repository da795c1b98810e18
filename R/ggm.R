#' Sparse Gaussian graphical model
#'
#' Estimates a sparse precision (inverse covariance) matrix by the graphical
#' lasso. A zero means that two variables are independent given all the others,
#' so the non-zero entries are the edges of a network. With `groups`, whole
#' blocks between groups of variables are zero. Without `lambda`, it fits a path
#' of penalties and chooses one.
#'
#' @section The objective:
#' The precision matrix \eqn{K} minimises
#' \deqn{-\log\det K + \mathrm{tr}(SK) + \lambda \sum_{i,j} w_{ij} |K_{ij}|,}{
#' -log det K + tr(S K) + lambda * sum(w * abs(K)),}
#' so an edge counts twice, as in glasso. \eqn{S} is `cov` as given; or else the
#' correlation matrix of `x`, or with `standardize = FALSE` its covariance with
#' divisor \eqn{n}. Spearman's \eqn{\rho} becomes \eqn{2\sin(\pi\rho/6)}, and
#' Kendall's \eqn{\tau} becomes \eqn{\sin(\pi\tau/2)}.
#'
#' With `groups`, each ordered pair of different groups \eqn{g, h} pays
#' \eqn{\lambda w_{gh}} times the norm of its block of \eqn{K}, and entries
#' inside group \eqn{g} keep the L1 penalty, with weight \eqn{w_{gg}}. By
#' default \eqn{w_{gg}} is 1, and \eqn{w_{gh}} is the number of entries in the
#' block for `norm = Inf`, or its square root for `norm = 2`.
#'
#' EBIC is \eqn{-n(\log\det K - \mathrm{tr}(SK)) + E\log n + 4\gamma E\log p}{
#' -n (log det K - tr(S K)) + E log n + 4 gamma E log p} for \eqn{E} edges, as
#' in qgraph and huge.
#'
#' @section The certificate:
#' `gap` is a duality gap: the objective at the returned matrix is at most that
#' far above its minimum. A fit has converged when the gap is at most `tol`
#' times the number of variables. The matrix is always exactly symmetric and
#' positive definite, converged or not. Under `control = list(trace = TRUE)`,
#' "optimality" is the gap per variable, which is an estimate until the last
#' line. An iteration of the default method is one pass over the variables.
#'
#' @section When there is no solution:
#' Pairwise, rank and polychoric correlation matrices need not be positive
#' semidefinite. A solution then exists only if `lambda` is large enough. One
#' smaller value is an error, and a path ends at the last value that has a
#' solution, with a message.
#'
#' @section Data too large for memory:
#' The fit depends on the data only through \eqn{S} and \eqn{n}. So reduce the
#' rows elsewhere, in a database, on a cluster or a chunk at a time, and pass
#' `cov` and `n`. The last example does so. A fit from `cov` takes the
#' variables' means to be zero, and cannot resample.
#'
#' @param x A numeric matrix or data frame, with a row for each observation.
#'   With a rank correlation it may hold ordered factors, which count as the
#'   numbers of their levels, in predictions too.
#' @param lambda One non-negative number for one fit, several for a path, or
#'   `NULL` for an automatic path down from the empty graph.
#' @param ... Must be empty; it catches misspelt names.
#' @param cov A symmetric covariance or correlation matrix, in place of `x`.
#' @param n Number: the sample size, which EBIC, BIC and [logLik()] need. For
#'   `x` it defaults to the number of rows that are used.
#' @param groups `NULL`, or one label for each variable.
#' @param norm 2 or `Inf`: the norm of a block between two groups.
#' @param penalty_weights `NULL`, or a symmetric matrix \eqn{w} over the
#'   variables or, with `groups`, over the levels of `factor(groups)`. If its
#'   names are theirs, it may be in any order. 0 leaves an entry unpenalised,
#'   and `Inf` forces it to zero.
#' @param penalize_diagonal Logical: does the diagonal pay the penalty too?
#' @param standardize Logical: use the correlations of `x`, rather than its
#'   covariances? `cov` is never rescaled.
#' @param correlation One string. The rank correlations suit ordinal, skewed or
#'   heavy-tailed variables.
#' @param na One string. `"pairwise"` uses the rows that each pair of variables
#'   has in common, `"omit"` uses complete rows, and `"fail"` is an error.
#' @param select One string: how to choose from a path; see [pqn_selection].
#' @param gamma Non-negative number: EBIC's preference for sparse graphs.
#' @param n_lambda,lambda_ratio `NULL` or numbers: the length of the automatic
#'   path, and its last value as a share of its first. The defaults are 100 and
#'   0.01; cross-validation takes 30 and 0.01, and StARS 30 and 0.1. Past 200
#'   variables, the automatic path ends once EBIC or BIC has clearly turned.
#' @param folds,subsamples For cross-validation, the number of folds or a label
#'   for each row; for StARS, the number of subsamples.
#' @param method One string. `"auto"` is block coordinate ascent on the dual, by
#'   variables or by groups. `"pqn"`, `"two_metric"` (not with `groups`),
#'   `"spg"` and `"gradient"` run that method of [minimize()] on the whole dual,
#'   [loss_logdet()], as in Schmidt et al. (2009). They are much slower.
#' @param start `NULL`, an earlier fit, or a precision matrix: a guess at the
#'   solution for the first penalty.
#' @param control From [pqn_control()]. The limits on iterations and evaluations
#'   apply to each penalty, and the limit on time to a whole path.
#' @return A list of class `pqn_ggm`. See [pqn_ggm_methods], [adjacency()] and
#'   [plot.pqn_ggm()] for its accessors. These fields have one element for each
#'   penalty:
#'   \item{lambda}{The penalties, decreasing.}
#'   \item{converged, gap, iterations}{How each fit ended.}
#'   \item{edges}{The number of edges.}
#'   \item{trace, penalty}{The objective's second and third terms. [summary()]
#'     gives the whole objective, which needs a factorisation.}
#'   \item{precision}{Lists of the `diagonal`, and of `i`, `j` and `x` for the
#'     non-zero entries above it.}
#'   The others are `selected` (an index), `selection`, `variables`, `n`,
#'   `groups`, `norm`, `method`, `center` and `scale` (which take the data to
#'   the scale of \eqn{S}), `data` (the rows used, or `NULL`), `ordinal` (the
#'   levels of any ordered factors) and `call`.
#' @references
#' Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance
#' estimation with the graphical lasso. *Biostatistics* 9, 432-441.
#'
#' Schmidt, M., van den Berg, E., Friedlander, M. and Murphy, K. (2009).
#' Optimizing costly functions with simple constraints: a limited-memory
#' projected quasi-Newton algorithm. *AISTATS*.
#' @seealso [pqn_glasso()], and `vignette("gaussian-networks", "pqnewton")`.
#' @examples
#' fit <- fit_ggm(swiss)
#' fit
#' head(edge_list(fit))
#' plot(fit)
#'
#' # Blocks between groups of variables are kept or dropped whole.
#' kind <- c("use", "engine", "engine", "engine", "drive", "body", "use")
#' cars <- fit_ggm(mtcars[1:7], 0.55, groups = kind)
#' round(adjacency(cars), 2)
#'
#' # Rows that arrive in chunks: keep sums about a rough centre, and pass `cov`.
#' chunks <- split(quakes, rep(1:10, each = 100))
#' origin <- colMeans(chunks[[1]])
#' n <- sums <- products <- 0
#' for (chunk in chunks) {
#'   z <- sweep(as.matrix(chunk), 2, origin)
#'   n <- n + nrow(z)
#'   sums <- sums + colSums(z)
#'   products <- products + crossprod(z)
#' }
#' fit_ggm(cov = cov2cor(products / n - tcrossprod(sums / n)), n = n)
#' @export
fit_ggm <- function(x = NULL, lambda = NULL, ..., cov = NULL, n = NULL,
                    groups = NULL, norm = 2, penalty_weights = NULL,
                    penalize_diagonal = FALSE, standardize = TRUE,
                    correlation = c("pearson", "spearman", "kendall"),
                    na = c("pairwise", "omit", "fail"),
                    select = c("ebic", "bic", "cv", "stars"), gamma = 0.5,
                    n_lambda = NULL, lambda_ratio = NULL, folds = 10,
                    subsamples = 20, method = "auto", start = NULL,
                    control = pqn_control()) {
  check_no_formula(x, lambda)
  check_dots_empty(...)
  lambda <- check_lambda(lambda)
  control <- as_control(control)
  recipe <- list(
    correlation = check_choice(
      correlation, "correlation", c("pearson", "spearman", "kendall")
    ),
    standardize = check_flag(standardize, "standardize"),
    na = check_choice(na, "na", c("pairwise", "omit", "fail")),
    threads = control$threads
  )
  data <- ggm_data(x, cov, n, recipe)
  rule <- ggm_rule(select, gamma, folds, subsamples, data, lambda,
    chosen = !missing(select)
  )
  spec <- ggm_spec(
    data$names, groups, norm, penalty_weights, penalize_diagonal, method
  )
  ggm_check_memory(spec, data, control)
  spec$start <- ggm_start(start, data$names)
  spec <- ggm_with_covariance(spec, data, recipe)
  automatic <- is.null(lambda)
  if (automatic && is.null(penalty_weights)) {
    cure <- if (is.null(cov)) "`standardize = TRUE`" else "cov2cor()"
    ggm_note_scales(spec, cure)
  }
  if (automatic) lambda <- ggm_grid(spec, rule$name, n_lambda, lambda_ratio)
  path <- ggm_path(spec, lambda, control, ggm_scorer(rule, data, automatic))
  lambda <- lambda[seq_along(path)]
  field <- function(name, type = 0) vapply(path, `[[`, type, name)
  converged <- warn_unless_converged(field("status", ""), "fit_ggm()")
  spec$cov <- spec$start <- NULL
  selection <- ggm_select(rule, path, lambda, spec, data, recipe, control)
  new_fit("ggm", c(list(
    lambda = lambda, selected = selection$selected %||% length(lambda),
    selection = selection, converged = converged, gap = field("gap"),
    iterations = as.integer(field("iterations")),
    edges = vapply(path, function(fit) length(fit$precision$x), 0L),
    trace = field("trace"), penalty = field("penalty"),
    precision = lapply(path, `[[`, "precision"), variables = data$names,
    n = data$n, groups = spec$groups, norm = spec$norm, method = spec$method,
    data = data$x, ordinal = data$ordinal
  ), ggm_location(data, recipe)), match.call())
}

#' The automatic path.
#' @param spec From `ggm_with_covariance()`.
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
#' @return A list, with an element for each of the first penalties.
#' @noRd
ggm_path <- function(spec, lambda, control, assess = NULL) {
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
  if (!ended && length(path) < length(lambda)) {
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
