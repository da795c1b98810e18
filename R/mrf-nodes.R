# How well a field predicts each variable from the others.

#' The normalised accuracy of each variable, on the rows that were fitted.
#' @inheritParams graph_of
#' @noRd
mrf_predictability <- function(fit, index, arg) {
  field <- mrf_field(fit, index, arg)
  rows <- mrf_fitted_rows(fit, arg)
  logits <- mrf_marginal_logits(field, rows$codes)
  vapply(seq_along(logits), function(j) {
    predicted <- max.col(logits[[j]], "first")
    normalised_accuracy(rows$codes[, j], predicted, rows$weights)
  }, 0)
}
