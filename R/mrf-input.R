# Discrete data as users have it, turned into the codes that C reads.

#' Read the data of a field.
#' @param x,weights,na,weight_type What the user gave.
#' @param choosing Logical: is a penalty to be chosen?
#' @param measured `NULL`, or a logical for each column: is it not categorical?
#'   Such a column gets one level, and the result has this field too.
#' @return A list of `codes` (an integer matrix of level numbers, or `NA`),
#'   `levels` (a named list), `sizes` (their lengths), `weights` (positive),
#'   `weight_type`, `n` (the observations that selection counts), `na`, `rows`
#'   (the user's row numbers), `given` (how many rows the user gave), and any
#'   `value_labels`, in the shape of `levels`.
#' @noRd
mrf_read_data <- function(x, weights, na, weight_type = "frequency",
                          choosing = FALSE, measured = NULL) {
  na <- check_choice(na, "na", c("omit", "fail"), added = "ml")
  weight_type <- check_choice(
    weight_type, "weight_type", c("auto", "frequency", "sampling")
  )
  if (inherits(x, c("table", "ftable"))) {
    if (!is.null(weights)) {
      abort("A table's counts are its weights; leave `weights` out.")
    }
    cells <- mrf_table_cells(x)
    x <- cells$x
    weights <- cells$weights
    if (weight_type == "auto") weight_type <- "frequency"
  }
  labels <- if (is.data.frame(x)) lapply(x, value_labels)
  x <- mrf_as_frame(x, "x")
  names(x) <- variable_names(x)
  if (is.null(weights)) mrf_check_counts_column(x)
  for (j in which(measured %||% FALSE)) x[[j]] <- match(is.na(x[[j]]), FALSE)
  columns <- Map(mrf_code_column, x, sprintf("Column `%s` of `x`", names(x)))
  codes <- lapply(columns, `[[`, "codes")
  rows <- mrf_usable_rows(codes, na)
  weights <- check_row_weights(weights, rows, nrow(x), anyNA) %||%
    rep(1, nrow(x))
  rows <- rows[weights[rows] > 0]
  if (length(rows) == 0L) {
    kind <- if (na == "ml") "non-empty" else "complete"
    abort("Every %s row has zero in `weights`.", kind)
  }
  all <- list(
    codes = matrix(unlist(codes, use.names = FALSE), nrow(x)),
    levels = lapply(columns, `[[`, "levels")
  )
  data <- mrf_subset(all, rows, weights[rows])
  size <- count_observations(data$weights, length(rows), weight_type, choosing)
  data <- c(data, list(
    weight_type = size$type, n = size$n, na = na, rows = rows, given = nrow(x)
  ))
  if (any(lengths(labels) > 0L)) {
    data$value_labels <- Map(function(levels, known) {
      as.character(names(known))[match(levels, known)]
    }, data$levels, labels)
  }
  data$measured <- measured
  mrf_check_levels(x, data)
  mrf_report_absent_levels(data, all, which(weights > 0))
  data
}

#' Some rows of coded data, without the levels that they do not have. A column
#' that is missing in them all becomes a constant.
#' @param data A list with `codes` and `levels`.
#' @param rows Integer vector.
#' @param weights Positive numbers: one for each of `rows`.
#' @noRd
mrf_subset <- function(data, rows, weights) {
  codes <- data$codes
  if (!identical(rows, seq_len(nrow(codes)))) {
    codes <- codes[rows, , drop = FALSE]
  }
  levels <- data$levels
  for (j in seq_along(levels)) {
    seen <- tabulate(codes[, j], length(levels[[j]])) > 0L
    if (!any(seen)) seen[1L] <- TRUE
    if (!all(seen)) {
      codes[, j] <- cumsum(seen)[codes[, j]]
      levels[[j]] <- levels[[j]][seen]
    }
  }
  list(
    codes = codes, levels = levels, sizes = lengths(levels, use.names = FALSE),
    weights = weights
  )
}

#' A contingency table as a data frame `x` of its occupied cells, and their
#' counts as `weights`.
#' @param x A `table` or an `ftable`.
#' @noRd
mrf_table_cells <- function(x) {
  if (inherits(x, "ftable")) x <- as.table(x)
  if (is.null(dim(x))) abort("`x` is a damaged table: it has no dimensions.")
  counts <- check_weights(as.vector(x), length(x), "x")
  cells <- arrayInd(which(counts > 0), dim(x))
  columns <- lapply(seq_along(dim(x)), function(j) {
    labels <- dimnames(x)[[j]] %||% seq_len(dim(x)[j])
    factor(labels[cells[, j]], unique(labels))
  })
  names(columns) <- names(dimnames(x)) %||% character(length(columns))
  list(x = list2DF(columns), weights = counts[counts > 0])
}

#' Any rectangle of data as a plain data frame, with its names as they were.
#' @param x What the user gave.
#' @param arg One string: the argument's name.
#' @param numbers One string: the numbers that the model takes, for a message.
#' @noRd
mrf_as_frame <- function(x, arg, numbers = "whole numbers") {
  x <- plain_column(x)
  if (isS4(x)) x <- as_numeric_matrix(x, arg, sparse = FALSE)
  plain <- is.atomic(x) && !is.null(x)
  if (plain && length(dim(x)) < 2L) x <- list2DF(list(V1 = x))
  if (!is.data.frame(x) && !(plain && is.matrix(x))) {
    abort(
      "`%s` must be a data frame, a matrix or a table, not %s.%s", arg,
      describe(x), if (is.array(x)) " Pass counts through as.table()." else ""
    )
  }
  if (any(dim(x) == 0L)) {
    abort("`%s` is empty: it is %d x %d.", arg, nrow(x), ncol(x))
  }
  cells <- if (is.matrix(x)) unname(x)
  columns <- lapply(seq_len(ncol(x)), function(j) {
    column <- if (is.data.frame(x)) x[[j]] else cells[, j]
    discrete <- holds_numbers(column) || is.character(column) ||
      is.factor(column)
    if (!discrete || length(column) != nrow(x)) {
      abort(
        "%s must be a factor, text, logical or %s, not %s.",
        column_label(x, j, arg), numbers, describe(column)
      )
    }
    if (is.factor(column)) column else as.vector(unclass(column))
  })
  names(columns) <- colnames(x) %||% character(ncol(x))
  list2DF(columns)
}

#' One column's `levels`, as `factor()` would find them, and its `codes`. Blank
#' text is missing.
#' @param x A factor, or a plain vector.
#' @param label One string: the subject of a sentence about the column.
#' @noRd
mrf_code_column <- function(x, label) {
  small <- is.integer(x) && !anyNA(x) && min(x) >= 0L && max(x) < 256L
  if (small || is.factor(x)) {
    # These are coded by a look-up, which is far quicker than matching.
    index <- if (small) x + 1L else as.integer(x)
    known <- if (small) 0:255 else levels(x)
    values <- if (small) known[tabulate(index, 256L) > 0L] else known
  } else {
    index <- NULL
    values <- sort(unique(x))
  }
  if (is.double(values)) {
    odd <- values[is.infinite(values) | values != round(values)]
    if (length(odd) > 0L) mrf_abort_continuous(label, odd[1L])
  }
  values <- unique(values[!is_blank(values)])
  if (length(values) == 0L) {
    abort("%s has only missing values; leave it out.", label)
  }
  codes <- if (is.null(index)) match(x, values) else match(known, values)[index]
  list(codes = codes, levels = make.unique(as.character(values)))
}

#' The likelihood to use.
#' @param likelihood What the user gave.
#' @param data From `mrf_read_data()`.
#' @noRd
mrf_choose_likelihood <- function(likelihood, data) {
  choices <- c("auto", "exact", "pseudo")
  likelihood <- check_choice(likelihood, "likelihood", choices)
  sizes <- data$sizes
  states <- prod(sizes)
  if (likelihood == "exact" && states > 2^26) {
    abort(
      paste(
        "The exact likelihood would sum over 2^%.1f joint states, and the",
        "limit is 2^26. Use `likelihood = \"pseudo\"`."
      ),
      sum(log2(sizes))
    )
  }
  if (likelihood == "pseudo" || likelihood == "auto" && states > 2^18) {
    return("pseudo")
  }
  gaps <- mrf_gap_states(data)
  if (any(gaps > 2^20)) {
    abort(
      paste(
        "The exact likelihood would sum over 2^%.1f joint states of one row's",
        "missing cells, and the limit is 2^20. Use `likelihood = \"pseudo\"`."
      ),
      log2(max(gaps))
    )
  }
  if (likelihood == "auto" && sum(gaps) > 2^23) "pseudo" else "exact"
}
