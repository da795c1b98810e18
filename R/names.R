# The names of variables, and how new data is matched to them.

#' Distinct names for the columns of `x`: "V3" where one is missing, and
#' "a.1" for the second "a".
#' @param x A matrix or a data frame.
#' @noRd
variable_names <- function(x) {
  names <- dimnames(x)[[2L]]
  if (is.null(names)) {
    return(sprintf("V%d", seq_len(ncol(x))))
  }
  blank <- is.na(names) | !nzchar(names)
  if (!any(blank) && !anyDuplicated(names)) {
    return(names)
  }
  names[blank] <- sprintf("V%d", which(blank))
  # The user's own names come first, so that they are the ones kept.
  order <- order(blank)
  names[order] <- make.unique(names[order])
  names
}

#' The columns of new data that a fit needs, in the fit's order.
#'
#' Columns are matched by name. They go by position if the new data has no
#' names, or if the fit's data had none.
#' @param newdata A matrix, a data frame, or a vector: one row, or else the
#'   values of a fit's only variable.
#' @param names Character vector: `variable_names()` of the fit's data.
#' @param arg One string: the argument's name.
#' @return `newdata` in its own class, or as a matrix if it was a vector.
#' @noRd
match_columns <- function(newdata, names, arg = "newdata") {
  p <- length(names)
  if (is.atomic(newdata) && length(newdata) > 0L && is.null(dim(newdata))) {
    newdata <- if (p == 1L) as.matrix(newdata) else t(as.matrix(newdata))
  }
  if (length(dim(newdata)) != 2L) {
    abort(
      "`%s` must be a matrix or a data frame, not %s.", arg, describe(newdata)
    )
  }
  if (!is.null(colnames(newdata))) {
    at <- match(names, variable_names(newdata))
    if (!anyNA(at)) {
      same <- identical(at, seq_len(ncol(newdata)))
      return(if (same) newdata else newdata[, at, drop = FALSE])
    }
    if (!identical(names, sprintf("V%d", seq_len(p)))) {
      abort("`%s` has no column named %s.", arg, enumerate(names[is.na(at)]))
    }
  }
  if (ncol(newdata) != p) {
    abort(
      "`%s` has %s, but the fit has %s.",
      arg, count_of(ncol(newdata), "column"), count_of(p, "variable")
    )
  }
  newdata
}
