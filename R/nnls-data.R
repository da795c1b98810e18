# The rows of data that fit_nnls() is given: missing values, weights, and
# formulas.

#' A problem from rows of data.
#' @param x,y,weights What the user gave.
#' @param omit Logical: may values be missing?
#' @noRd
nnls_data <- function(x, y, weights, omit = FALSE) {
  if (is.null(weights) && .Call(C_nnls_is_plain, x, y)) {
    dim(y) <- c(length(y), 1L)
    return(new_nnls_problem(x, y))
  }
  several <- length(dim(y)) == 2L
  data <- read_rows(x, y, weights, batch = TRUE)
  data <- if (omit) nnls_without_gaps_in_x(data) else without_empty_rows(data)
  cure <- "Remove that row, fill it in, or set `na = \"omit\"`."
  check_finite(data$x, "x", rows = data$x_rows, cure = cure)
  incomplete <- !.Call(C_all_finite, stored_values(data$y))
  if (incomplete) check_finite(data$y, "y", omit, data$y_rows, cure)
  weights <- nnls_weights(data$weights, data$y, incomplete)
  absent <- if (incomplete || is.matrix(weights)) {
    nnls_absent(data$y, weights, omit && several)
  }
  problem <- new_nnls_problem(data$x, data$y, weights, several)
  problem$incomplete <- incomplete
  problem$absent <- absent
  problem
}

#' Leave out the rows in which `x` has a missing value, with a message.
#' @param data From `read_rows()`.
#' @noRd
nnls_without_gaps_in_x <- function(data) {
  x <- data$x
  if (!anyNA(stored_values(x))) {
    return(data)
  }
  lacking <- if (isS4(x)) x@i[is.na(x@x)] + 1L else which(rowSums(is.na(x)) > 0)
  rows <- setdiff(seq_len(nrow(x)), lacking)
  if (length(rows) == 0L) abort("`x` has no row without a missing value.")
  inform(
    "Left out %s with missing values in `x`.",
    count_of(nrow(x) - length(rows), "row")
  )
  keep_rows(data, rows)
}

#' Checked weights: `NULL`, a vector, or a matrix if the responses are several.
#' @param weights,y From `read_rows()`.
#' @param incomplete Logical: has `y` missing values? Their weights may be
#'   missing.
#' @noRd
nnls_weights <- function(weights, y, incomplete) {
  each <- ncol(y) > 1L && identical(dim(weights), dim(y))
  if (incomplete && holds_numbers(weights) && length(weights) == length(y)) {
    weights[is.na(weights) & is.na(as.vector(y))] <- 0
  }
  if (!each) {
    return(check_weights(weights, nrow(y)))
  }
  check_finite(weights, "weights")
  if (min(weights) < 0) {
    cell <- arrayInd(which.min(weights), dim(weights))
    abort(
      "%s must not be negative, but has %s in row %d.",
      column_label(weights, cell[2L], "weights"), format(min(weights)), cell[1L]
    )
  }
  at <- name_order(colnames(weights), colnames(y), "weights", "column of `y`",
    n = ncol(y)
  )
  if (is.unsorted(at)) weights[, at] else weights
}

#' For each response, how many rows have a value and a positive weight.
#' @param y A double matrix or a `dgCMatrix`.
#' @param weights From `nnls_weights()`.
#' @noRd
nnls_counts <- function(y, weights) {
  .Call(C_nnls_counts, y, weights)
}

#' The responses that have no rows left, which are reported or refused.
#' @inheritParams nnls_counts
#' @param allowed Logical: may there be any?
#' @noRd
nnls_absent <- function(y, weights, allowed) {
  empty <- which(nnls_counts(y, weights) == 0L)
  if (length(empty) > 0L && allowed) {
    inform(
      "%s no row to use, so the results for %s are NA.",
      count_of(length(empty), "response has", "responses have"),
      enumerate(variable_names(y)[empty])
    )
  } else if (length(empty) > 0L) {
    abort(
      "%s has no row with both a value and positive `weights`. Leave %s.",
      column_label(y, empty[1L], "y"),
      if (length(empty) > 1L) "all such columns out" else "it out"
    )
  }
  empty
}

#' `formula_design()`, for responses that may each have their own rows.
#' @inheritParams formula_design
#' @param na `NULL`, or one checked string.
#' @noRd
nnls_design <- function(formula, data, weights, env, na) {
  two_sided <- inherits(formula, "formula") && length(formula) == 3L
  if (!two_sided || is.null(weights) && is.null(na)) {
    return(formula_design(formula, data, weights, env))
  }
  data <- as_model_data(data, "data")
  frame <- model_frame(formula, data, "the formula and `data`")
  if (identical(na, "fail") && anyNA(frame, recursive = TRUE)) {
    abort(
      "%s has missing values. Fill them in, or set `na = \"omit\"`.",
      column_label(frame, which.max(vapply(frame, anyNA, NA)), "data")
    )
  }
  y <- stats::model.response(frame)
  if (!is.matrix(y) || !holds_numbers(y)) {
    return(formula_design(formula, data, weights, env))
  }
  scope <- model_scope(weights, data, env)
  weights <- tryCatch(eval(weights, scope$data, scope$env),
    error = function(e) abort("Cannot find `weights`: %s.", conditionMessage(e))
  )
  if (!is.null(weights) && NROW(weights) != nrow(y)) {
    abort("`weights` must have length %d, not %d.", nrow(y), NROW(weights))
  }
  if (identical(na, "omit")) {
    # A response without missing values stands in, so only predictors lose their
    # rows.
    formula <- stats::formula(attr(frame, "terms"))
    formula[[2L]] <- call("numeric", nrow(y))
  }
  design <- formula_design(formula, data, call("seq_len", nrow(y)), env)
  rows <- design$weights
  design$y <- take_rows(y, rows)
  design["weights"] <- list(take_rows(plain_column(weights), rows))
  if (identical(na, "omit")) design$terms <- attr(frame, "terms")
  design
}
