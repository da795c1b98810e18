# The arguments of fit_lasso().

#' The checked data.
#' @param x,y,weights What the user gave.
#' @param family One string.
#' @return A list of `x`, `y` (a double vector), `weights`, and for a binomial
#'   response `levels`: the two classes.
#' @noRd
lasso_data <- function(x, y, weights, family) {
  y <- plain_column(y)
  lasso_family(family)$read(x, only_column(y), weights)
}

#' An argument with a value for each row, on the rows that were kept. If it is
#' named after the rows of `x`, it goes by name, as `y` does.
#' @param values,x What the user gave.
#' @param rows Integer vector, or `NULL` for all.
#' @noRd
on_kept_rows <- function(values, x, rows) {
  values <- only_column(plain_column(values))
  if (NROW(values) != NROW(x)) {
    return(values)
  }
  take_rows(in_row_order(values, x), rows)
}

#' The checked offset. A row of no exposure would have the offset `-Inf`.
#' @param offset What the user gave, for the rows that were kept.
#' @param n Integer: their number.
#' @noRd
lasso_offset <- function(offset, n) {
  offset <- read_offset(offset, n)
  at <- match(FALSE, is.finite(offset))
  if (!is.na(at)) {
    abort(
      "`offset` is %s in row %d. Remove that row, or give it a finite offset.",
      format(offset[at]), at
    )
  }
  offset
}

#' The penalty and the bounds, as C reads them.
#' @param x The design.
#' @param groups,weights,lower,upper What the user gave.
#' @return A list: each column's group as `labels`, with 0 to leave it out; each
#'   group's `penalty`; `lower` and `upper`.
#' @noRd
lasso_penalty <- function(x, groups, weights, lower, upper) {
  p <- ncol(x)
  bounds <- bounds_by_name(lower, upper, p, variable_names(x), "column")
  terms <- if (is.null(groups)) {
    list(labels = seq_len(p), penalty = lasso_column_weights(weights, x))
  } else {
    lasso_group_weights(groups, weights, x)
  }
  kept <- is.finite(terms$penalty)
  labels <- (cumsum(kept) * kept)[terms$labels]
  clash <- match(TRUE, labels == 0L & (bounds$lower > 0 | bounds$upper < 0))
  if (!is.na(clash)) {
    abort(
      "%s has infinite `penalty_weights`, but its bounds exclude zero.",
      column_label(x, clash, "x")
    )
  }
  c(list(labels = labels, penalty = terms$penalty[kept]), bounds)
}

#' @inheritParams lasso_penalty
#' @noRd
lasso_column_weights <- function(weights, x) {
  if (is.null(weights)) {
    return(rep(1, ncol(x)))
  }
  arg <- "penalty_weights"
  v <- by_name(weights, variable_names(x), arg, "column", 1)
  v <- check_numbers(v, arg, c(1L, ncol(x)), min = 0, infinite = TRUE)
  v <- rep_len(v, ncol(x))
  typical <- mean(replace(v, v == Inf, 1))
  if (typical > 0) v / typical else v
}

#' Each column labelled `NA` becomes an unpenalised group of its own.
#' @inheritParams lasso_penalty
#' @noRd
lasso_group_weights <- function(groups, weights, x) {
  p <- ncol(x)
  coded <- code_groups(groups)
  labels <- coded$fields$groups
  if (length(labels) != p) {
    abort(
      "`groups` must have a label for each of %s, not %d.",
      count_of(p, "column"), length(labels)
    )
  }
  count <- length(coded$levels)
  labels <- unname(by_name(labels, variable_names(x), "groups", "column"))
  penalty <- sqrt(tabulate(labels, count))
  if (!is.null(weights)) {
    penalty[] <- per_group(weights, "penalty_weights", coded, TRUE, penalty)
  }
  alone <- which(is.na(labels))
  labels[alone] <- count + seq_along(alone)
  list(labels = labels, penalty = c(penalty, numeric(length(alone))))
}

#' The workspace: a fold's standardised rows, and their transpose, the stored
#' Hessian with its factor, the path and some vectors.
#' @param x The design.
#' @param penalties Integer: the length of the path.
#' @noRd
lasso_bytes <- function(x, penalties) {
  copy <- if (isS4(x)) 12 * length(x@x) else 8 * length(x)
  2 * copy + 32 * min(ncol(x), 2500)^2 + 20 * min(dim(x)) * penalties +
    120 * nrow(x) + 500 * ncol(x)
}
