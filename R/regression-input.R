# The design, response and weights that the regression models share.

#' The design, response and weights of a regression, without empty rows.
#'
#' Named rows of `y` are put in the order of those of `x`.
#' @param x,y,weights What the user gave. `y` may have several columns.
#' @param classes Logical: is `y` one column of labels, rather than numbers?
#' @return A list. `x` is finite; `y` is a finite dense double matrix or, for
#'   classes, a factor of the labels that occur; `weights` may be `NULL`; and
#'   `rows` are the rows of the user's `x` that were kept, or `NULL` for all.
#' @noRd
read_regression <- function(x, y, weights = NULL, classes = FALSE) {
  data <- without_empty_rows(read_rows(x, y, weights, classes))
  x <- check_finite(data$x, "x", rows = data$x_rows)
  y <- data$y
  if (!classes) {
    check_finite(y, "y", rows = data$y_rows)
  } else if (any(is_blank(y))) {
    at <- (data$y_rows %||% seq_along(y))[which.max(is_blank(y))]
    abort("`y` is missing in row %d. Remove that row, or label it.", at)
  } else {
    y <- factor(y)
  }
  list(
    x = x, y = y, weights = check_weights(data$weights, nrow(x)),
    rows = data$x_rows
  )
}

#' The same, converted and paired, but with the values not yet checked.
#' @inheritParams read_regression
#' @param batch Logical: is this for `fit_nnls()`? Then `y` may stay sparse,
#'   `weights` may be shaped like it, and `x` may lose rows or have no columns.
#' @return A list of `x`, `y` and `weights`; and `x_rows` and `y_rows`, which
#'   are the user's numbers for the rows, or `NULL` if those have not changed.
#' @noRd
read_rows <- function(x, y, weights, classes = FALSE, batch = FALSE) {
  if (inherits(y, "formula")) {
    abort("`y` is a formula. Put the formula first, or name it `formula =`.")
  }
  frame <- if (is.data.frame(x)) x
  x <- as_numeric_matrix(x, "x", empty = batch)
  if (length(frame) > 0L) check_suspects(frame, "x", by_values = FALSE)
  given <- y
  y <- if (classes) as_labels(y) else as_numeric_matrix(y, "y", batch, batch)
  if (length(frame) > 0L && !classes && NCOL(y) == 1L && nrow(y) >= 20L) {
    warn_of_codes(list(missing_codes(as.vector(y))), given, "y")
  }
  of_y <- row_names(given)
  differ <- !is.null(of_y) && !identical(of_y, rownames(x))
  of_x <- if (differ) row_labels(x)
  of_y <- if (!is.null(of_x)) row_labels(given)
  pairs <- pair_rows(of_x, of_y, drop = batch)
  if (is.null(pairs) && NROW(y) != nrow(x)) {
    abort(
      "`x` has %s, but `y` has %d; they must match%s.",
      count_of(nrow(x), "row"), NROW(y),
      if (is.null(of_y)) "" else ", since they have no row name in common"
    )
  }
  if (batch) weights <- as_weight_matrix(weights, y)
  if (!is.null(weights)) {
    if (!is.null(pairs)) weights <- in_row_order(weights, given)
    weights <- in_row_order(weights, x)
  }
  list(
    x = take_rows(x, pairs$x), y = take_rows(y, pairs$y),
    weights = paired_weights(weights, pairs, of_x, of_y),
    x_rows = pairs$x, y_rows = pairs$y
  )
}

#' Weights as a dense matrix, if they have a column for each response.
#' @param weights What the user gave. Anything else is returned as it is.
#' @param y A result of `as_numeric_matrix()`.
#' @noRd
as_weight_matrix <- function(weights, y) {
  shape <- dim(weights)
  if (ncol(y) > 1L && identical(shape, dim(y))) {
    return(as_numeric_matrix(weights, "weights", sparse = FALSE))
  }
  if (length(shape) == 2L && shape[2L] > 1L && prod(shape) != nrow(y)) {
    abort(
      "`weights` must be a vector, or %d x %d like `y`, not %d x %d.",
      nrow(y), ncol(y), shape[1L], shape[2L]
    )
  }
  weights
}

#' @param data From `read_rows()`.
#' @noRd
without_empty_rows <- function(data) {
  if (.Call(C_all_finite, stored_values(data$x))) {
    return(data)
  }
  keep_rows(data, filled_rows(data$x, data$y))
}

#' @inheritParams without_empty_rows
#' @inheritParams take_rows
#' @noRd
keep_rows <- function(data, rows) {
  n <- nrow(data$x)
  weights <- plain_column(data$weights)
  if (NROW(weights) == n) {
    weights <- take_rows(weights, rows)
  } else if (length(weights) == n) {
    weights <- weights[rows %||% TRUE]
  }
  numbers <- function(before) take_rows(before %||% seq_len(n), rows)
  list(
    x = take_rows(data$x, rows), y = take_rows(data$y, rows), weights = weights,
    x_rows = numbers(data$x_rows), y_rows = numbers(data$y_rows)
  )
}

#' The column of a data frame that has only one, named after its rows.
#' @param y Any object. Anything else is returned as it is.
#' @noRd
only_column <- function(y) {
  if (!is.data.frame(y) || ncol(y) != 1L) {
    return(y)
  }
  column <- plain_column(y[[1L]])
  if (is.null(dim(column))) names(column) <- row_labels(y) %||% names(column)
  column
}

#' @param y What the user gave as class labels.
#' @noRd
as_labels <- function(y) {
  y <- plain_column(y)
  if (is.data.frame(y) && ncol(y) == 1L) y <- y[[1L]]
  labels <- holds_numbers(y) || is.character(y) || is.factor(y)
  if (!labels || length(y) != NROW(y)) {
    abort("`y` must be a vector of class labels, not %s.", describe(y))
  }
  if (is.numeric(y) && any(is.infinite(y))) abort("`y` must be finite.")
  if (is.factor(y)) y else as.vector(y)
}
