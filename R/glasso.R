#' A drop-in for glasso
#'
#' Takes the arguments of `glasso::glasso()` and returns its fields, using the
#' solver of [fit_ggm()]. For new code, [fit_ggm()] offers more.
#'
#' Unlike glasso's, `wi` is exactly symmetric and positive definite, and `w` is
#' its inverse. A problem with no solution is an error, and reaching `maxit`
#' gives a warning.
#'
#' @param s A symmetric covariance matrix.
#' @param rho The non-negative penalty: one number, a symmetric matrix, or one
#'   number for each variable, so that entry `j, k` pays
#'   `sqrt(rho[j] * rho[k])`.
#' @param nobs `NULL`, or the number of observations, for `loglik`.
#' @param zero `NULL`, or a two-column matrix: the indices of entries that must
#'   be zero, in either triangle.
#' @param thr Number: the tolerance. Iterations stop when the duality gap for
#'   each variable is at most `thr^2`, so that the errors are of order `thr`.
#' @param maxit Whole number: the most passes over the variables.
#' @param approx Must be `FALSE`: there is no Meinshausen-Buhlmann
#'   approximation.
#' @param penalize.diagonal Logical: does the diagonal pay the penalty too?
#' @param start `"cold"`, or `"warm"` to start from `wi.init`.
#' @param w.init,wi.init The `w` and `wi` of an earlier result. A warm start
#'   needs both, as in glasso, although `w.init` is implied by `wi.init`.
#' @param trace Logical: print a line for each pass?
#' @return A list of
#'   \item{w, wi}{The covariance matrix and its inverse.}
#'   \item{loglik}{`-nobs / 2` times the penalised objective, or `NA` without
#'     `nobs`.}
#'   \item{errflag, approx}{Always 0 and `FALSE`.}
#'   \item{del}{How far from convergence the result may be, on the scale of
#'     `thr`: the square root of the duality gap for each variable.}
#'   \item{niter}{The number of passes.}
#' @examples
#' fit <- pqn_glasso(cor(swiss), rho = 0.2, nobs = nrow(swiss))
#' round(fit$wi, 2)
#'
#' # A known graph, fitted by maximum likelihood.
#' pqn_glasso(cor(swiss[1:3]), rho = 0, zero = cbind(1, 2))$wi
#' @export
# nolint start: object_name_linter.
pqn_glasso <- function(s, rho, nobs = NULL, zero = NULL, thr = 1e-4,
                       maxit = 1e4, approx = FALSE, penalize.diagonal = TRUE,
                       start = c("cold", "warm"), w.init = NULL, wi.init = NULL,
                       trace = FALSE) {
  # nolint end
  check_given(s, rho)
  if (check_flag(approx, "approx")) {
    abort("`approx = TRUE` is not supported. Leave it out for the exact fit.")
  }
  if (!is.null(nobs)) nobs <- check_number(nobs, "nobs", above = 0)
  control <- as_control(list(
    tol = max(check_number(thr, "thr", min = 0)^2, 1e-18), trace = trace,
    max_iter = check_number(maxit, "maxit", 0, whole = TRUE, infinite = TRUE)
  ))
  data <- read_covariance(s, "s")
  ggm_check_variances(data, "s")
  spec <- ggm_spec(data$names,
    penalize_diagonal = check_flag(penalize.diagonal, "penalize.diagonal")
  )
  check_memory(32 * spec$p^2, "This fit")
  penalty <- glasso_penalty(rho, zero, data$names, spec$penalize_diagonal)
  spec$weights <- penalty$weights
  spec$start <- glasso_start(start, w.init, wi.init, data$names)
  spec$cov <- data$cov
  fit <- glasso_solve(spec, penalty$lambda, control)
  k <- fit$precision
  loglik <- if (!is.null(nobs)) {
    -nobs / 2 * (ggm_loss(k, fit$trace) + fit$penalty)
  }
  list(
    w = ggm_inverse(k), wi = ggm_as_dense(k), loglik = loglik %||% NA,
    errflag = 0L, approx = FALSE, del = sqrt(fit$gap / spec$p),
    niter = as.integer(fit$iterations)
  )
}

#' One fit, with any complaint in the words of glasso's arguments.
#' @inheritParams ggm_path
#' @noRd
glasso_solve <- function(spec, lambda, control) {
  reword <- function(e) {
    text <- sub(" at lambda = [^:,]*", " for this `rho`", conditionMessage(e))
    abort(sub("raise `lambda`", "raise `rho`", text, fixed = TRUE))
  }
  spec$control <- control
  fit <- tryCatch(ggm_path(spec, lambda)[[1L]], pqn_error = reword)
  if (fit$status != "converged") {
    warn(
      "pqn_glasso() did not converge; raise `%s`.",
      if (fit$status == "max_iter") "maxit" else "thr"
    )
  }
  fit
}

#' @inheritParams pqn_glasso
#' @param names Character vector: the variables.
#' @param diagonal Logical: is the diagonal penalised?
#' @return A list of `lambda` and of `weights`, which may be `NULL`.
#' @noRd
glasso_penalty <- function(rho, zero, names, diagonal) {
  p <- length(names)
  if (length(dim(rho)) == 2L && prod(dim(rho)) > 1) {
    rho <- unname(as_numeric_matrix(rho, "rho", sparse = FALSE))
    rho <- ggm_weights(rho, names, "variable", "rho")
    if (diagonal && any(diagonal_of(rho) == Inf)) {
      abort("`rho` must be finite on its diagonal.")
    }
  } else {
    rho <- check_numbers(rho, "rho", c(1L, p), min = 0)
    if (length(rho) == 1L && is.null(zero)) {
      return(list(lambda = rho))
    }
    rho <- tcrossprod(sqrt(rep_len(rho, p)))
  }
  if (!is.null(zero)) {
    zero <- glasso_zero(zero, p)
    rho[rbind(zero, zero[, 2:1])] <- Inf
  }
  lambda <- max(rho[is.finite(rho)], 0)
  list(lambda = lambda, weights = if (lambda > 0) rho / lambda else rho)
}

#' @inheritParams pqn_glasso
#' @param p Integer: the number of variables.
#' @return A two-column matrix of indices off the diagonal.
#' @noRd
glasso_zero <- function(zero, p) {
  zero <- plain_column(zero)
  if (is.data.frame(zero)) zero <- as.matrix(zero)
  if (is.numeric(zero) && is.null(dim(zero))) zero <- t(zero)
  if (!is.numeric(zero) || !identical(dim(zero)[-1L], 2L) ||
    !all(zero %in% seq_len(p))) {
    abort("`zero` must be a two-column matrix of indices from 1 to %d.", p)
  }
  if (any(zero[, 1L] == zero[, 2L])) {
    abort("`zero` names an entry of the diagonal, which cannot be zero.")
  }
  zero
}

#' @param start,w,wi The user's `start`, `w.init` and `wi.init`.
#' @inheritParams glasso_penalty
#' @noRd
glasso_start <- function(start, w, wi, names) {
  given <- !c(is.null(w), is.null(wi))
  if (check_choice(start, "start", c("cold", "warm")) == "cold") {
    if (any(given)) abort('`w.init` and `wi.init` need `start = "warm"`.')
    return(NULL)
  }
  if (!all(given)) abort('`start = "warm"` needs both `w.init` and `wi.init`.')
  check_finite(ggm_square(w, names, "variable", "w.init"), "w.init")
  ggm_start(wi, names, "wi.init")
}
