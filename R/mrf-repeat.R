# Repeating the fit of a field on resamples.

#' The model's `rows`; see network-fit.R.
#' @inheritParams graph_of
#' @noRd
mrf_rows <- function(fit, arg) {
  levels <- mrf_field(fit, NULL, arg)$levels
  rows <- mrf_fitted_rows(fit, arg)
  codes <- lapply(seq_along(levels), function(j) rows$codes[, j])
  list(
    x = mrf_decode(codes, levels), weights = rows$weights,
    continuous = logical(length(levels))
  )
}
