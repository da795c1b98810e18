# The missing cells of a field's data. Under `na = "ml"` they stay, as `NA` in
# `codes`.

#' For each distinct incomplete row, how many joint states its missing cells
#' have.
#' @param data From `mrf_coded()`, with at most 2^26 joint states.
#' @noRd
mrf_missing_states <- function(data) {
  if (!anyNA(data$codes)) {
    return(numeric())
  }
  varying <- data$sizes > 1L
  sizes <- data$sizes[varying]
  codes <- data$codes[!stats::complete.cases(data$codes), varying, drop = FALSE]
  missing <- is.na(codes)
  # Read as digits, a row's codes are a number that no other row has.
  places <- cumprod(sizes + 1) / (sizes + 1)
  keys <- drop(replace(codes, missing, 0L) %*% places)
  bits <- drop(missing %*% log2(sizes))[!duplicated(keys)]
  round(2^bits[bits > 0])
}

#' A logical matrix: does any row have both variables?
#' @param data From `mrf_coded()`.
#' @noRd
mrf_seen_together <- function(data) {
  missing <- is.na(data$codes)
  # Two columns that are each observed in most rows must share one.
  if (all(colMeans(missing) < 0.5)) {
    return(matrix(TRUE, ncol(missing), ncol(missing)))
  }
  crossprod(!missing) > 0
}

#' @inheritParams mrf_seen_together
#' @noRd
mrf_report_unseen_pairs <- function(data) {
  if (!anyNA(data$codes)) {
    return(invisible())
  }
  apart <- !mrf_seen_together(data) & tcrossprod(data$sizes > 1L)
  pairs <- which(apart & upper.tri(apart), arr.ind = TRUE)
  if (nrow(pairs) > 0L) {
    nodes <- names(data$levels)
    words <- sprintf("`%s` with `%s`", nodes[pairs[, 1L]], nodes[pairs[, 2L]])
    inform(
      "These columns are never observed together, and get no edge: %s.",
      enumerate(words, "", most = 3L)
    )
  }
}
