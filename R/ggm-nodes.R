# How well a Gaussian model predicts each variable from the others.

#' @export
predictability.pqn_ggm <- function(fit, index, arg) {
  k <- ggm_precision(fit, index, arg)
  ggm_explained(k, ggm_fitted_variances(read_ggm(fit, arg), k, arg))
}

#' The share of each variable's variance that the others explain.
#' @param k From `ggm_precision()`.
#' @param variances Numeric vector: the diagonal of its inverse.
#' @noRd
ggm_explained <- function(k, variances) {
  linked <- tabulate(c(k$i, k$j), length(variances)) > 0L
  linked * pmax(1 - 1 / (k$diagonal * variances), 0)
}

#' The diagonal of a precision's inverse, without forming the rest of a large
#' one. An optimum
#' whose diagonal is not penalised has that of S, and needs no factorisation.
#' @param fit From `read_ggm()`.
#' @inheritParams ggm_explained
#' @inheritParams graph_of
#' @noRd
ggm_fitted_variances <- function(fit, k, arg) {
  p <- length(k$diagonal)
  # Loading the package Matrix would take far longer than a small inverse.
  if (p <= 300L) {
    return(diagonal_of(ggm_inverse(k)))
  }
  asked <- if (p > 2000L && !is.null(fit[["settings"]])) {
    read_settings(fit, arg)$arguments
  }
  unit <- isTRUE(asked$standardize) && isFALSE(asked$penalize_diagonal) &&
    !is.null(fit[["data"]]) && isTRUE(all(fit$converged))
  if (unit) {
    return(rep(1, p))
  }
  factor <- ggm_factorised(Matrix::Cholesky(ggm_as_sparse(k), LDL = FALSE))
  blocks <- split(seq_len(p), (seq_len(p) - 1L) %/% 256L)
  unlist(use.names = FALSE, lapply(blocks, function(at) {
    units <- Matrix::sparseMatrix(at, seq_along(at),
      x = 1, dims = c(p, length(at))
    )
    units <- Matrix::solve(factor, units, system = "P")
    Matrix::colSums(Matrix::solve(factor, units, system = "L")^2)
  }))
}
