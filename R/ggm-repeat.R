# Repeating a Gaussian fit on resamples.

#' The model's `rows`; see network-fit.R.
#' @inheritParams graph_of
#' @noRd
ggm_rows <- function(fit, arg) {
  fit <- read_ggm(fit, arg)
  x <- fit[["data"]] %||% abort(
    "`%s` was fitted to `cov`, and has no rows to resample. Fit them as `x`.",
    arg
  )
  read_stored(fit, "pqn_ggm", arg, list(data = function(x) {
    is.double(x) && nrow(x) > 1L && ncol(x) == length(fit$variables)
  }))
  dimnames(x) <- list(NULL, fit$variables)
  ordinal <- fit[["ordinal"]]
  continuous <- if (identical(fit[["correlation"]], "pearson")) {
    rep(TRUE, ncol(x))
  } else {
    !ggm_cut_columns(list(x = x, ordinal = ordinal))
  }
  if (!is.null(ordinal)) {
    x <- as.data.frame(x)
    for (j in which(lengths(ordinal) > 0L)) {
      x[[j]] <- ordered(x[[j]], seq_along(ordinal[[j]]), ordinal[[j]])
    }
  }
  list(x = x, weights = fit[["weights"]], continuous = continuous)
}
