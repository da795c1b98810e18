# What fit_tv() is given: the signal, its weights and its neighbours.

#' Is each column of `y` a series of its own?
#' @param series,y,edges What the user gave.
#' @noRd
tv_is_series <- function(series, y, edges) {
  if (!is.null(series) && check_flag(series, "series") && !is.null(edges)) {
    abort("`series = TRUE` cannot go with `edges`; fit each column in turn.")
  }
  if (!is.null(edges) || length(dim(y)) != 2L) {
    return(FALSE)
  }
  if (!is.null(series) || ncol(y) < 2L) {
    return(isTRUE(series))
  }
  # An image that was read from a file has columns such as V1, V2, ...
  variables <- is.data.frame(y) && nrow(y) > 1L &&
    !all(grepl("^[VX.]*[0-9.]*$", names(y), useBytes = TRUE))
  if (variables) {
    inform(paste(
      "`y` is taken as an image, in which neighbouring columns are fused.",
      "Give `series = TRUE` to fit each column alone, or `FALSE` for an image."
    ))
  }
  inherits(y, c("ts", "zoo", "timeSeries"))
}

#' The signal and its weights.
#' @param y,weights What the user gave.
#' @param series Logical: is each column a series?
#' @param drop_empty Logical: may empty rows at a table's ends be left out?
#' @return A list. `y` is doubles, finite or missing, with its shape, names and
#'   times. `weights` is a plain vector, or `NULL` if none was given.
#' @noRd
tv_signal <- function(y, weights, series, drop_empty) {
  times <- if (stats::is.ts(y)) stats::tsp(y)
  y <- tv_numbers(y)
  weights <- tv_given_weights(weights, y, series)
  if (drop_empty && is.matrix(y) && is.null(times) && anyNA(y)) {
    y <- y[tv_inner_rows(y), , drop = FALSE]
  }
  size <- max(max(y, na.rm = TRUE), -min(y, na.rm = TRUE))
  if (size * sqrt(max(weights, 1)) > 1e140) {
    abort("`y` is too large to square; rescale it, and `lambda` with it.")
  }
  if (!is.null(times)) y <- stats::ts(y, times[1L], frequency = times[3L])
  list(y = y, weights = weights)
}

#' A vector or a matrix of doubles, not all missing and none infinite.
#' @inheritParams tv_signal
#' @noRd
tv_numbers <- function(y) {
  if (length(dim(y)) > 2L) {
    abort("`y` has %d dimensions; give c(y) and `edges`.", length(dim(y)))
  }
  if (length(dim(y)) == 2L) {
    y <- as_numeric_matrix(y, "y", sparse = FALSE)
    y <- check_finite(y, "y", missing = TRUE)
  } else {
    if (is.character(y) || is.factor(y)) abort_not_numeric(y, "`y`")
    y <- plain_column(y)
    absent <- if (holds_numbers(y) && anyNA(y)) which(is.na(y))
    if (!is.null(absent)) y[absent] <- 0
    y <- stats::setNames(check_numbers(y, "y"), names(y))
    if (!is.null(absent)) y[absent] <- NA
  }
  if (anyNA(y) && all(is.na(y))) abort("`y` holds only missing values.")
  y
}

#' One weight for each value, which is 0 where the value is missing.
#' @param y From `tv_numbers()`.
#' @inheritParams tv_signal
#' @noRd
tv_given_weights <- function(weights, y, series) {
  if (is.null(weights)) {
    return(NULL)
  }
  if (length(dim(weights)) == 2L) {
    weights <- as_numeric_matrix(weights, "weights", sparse = FALSE)
    if (tv_is_image(weights) && !identical(dim(weights), dim(y))) {
      abort(
        "`weights` is %d x %d, but `y` is %d x %d; they must match.",
        nrow(weights), ncol(weights), NROW(y), NCOL(y)
      )
    }
  }
  weights <- in_row_order(plain_column(weights), y)
  if (holds_numbers(weights) && length(weights) == length(y)) {
    weights[is.na(as.vector(y))] <- 0
  }
  lengths <- c(if (series) nrow(y), length(y))
  weights <- check_numbers(weights, "weights", lengths, min = 0)
  weights <- rep_len(weights, length(y)) * !is.na(as.vector(y))
  largest <- max(weights)
  if (largest == 0) abort("`weights` are zero for every value of `y`.")
  if (largest > 1e100 || largest < 1e-100) {
    abort(
      "The largest of `weights` is %s; rescale them, and `lambda` with them.",
      format(largest)
    )
  }
  # The solver divides by weights, and one so small has no effect.
  replace(weights, weights < 1e-200, 0)
}

#' The rows from the first that holds a value to the last. To drop an empty row
#' between others would make neighbours of values that are not.
#' @param y A double matrix.
#' @noRd
tv_inner_rows <- function(y) {
  filled <- range(which(tabulate(still_empty(y, NULL), nrow(y)) == 0L))
  rows <- seq.int(filled[1L], filled[2L])
  if (length(rows) < nrow(y)) {
    inform(
      "Left out %s. To fill them in instead, give `weights = !is.na(y)`.",
      count_of(nrow(y) - length(rows), "empty row")
    )
  }
  rows
}

#' The weight of each value, missing values included, or `NULL` if all are 1.
#' @param signal From `tv_signal()`, or a fit.
#' @noRd
tv_weights <- function(signal) {
  signal[["weights"]] %||% if (anyNA(signal$y)) as.double(!is.na(signal$y))
}

#' The problems to solve, as C reads them: one, or one for each series.
#' @param signal From `tv_signal()`.
#' @param edges From `tv_edges()`, or `NULL`.
#' @param series Logical: is each column a series?
#' @return A list of lists. Each has `y`, with 0 for a value of no weight,
#'   `weights` and `edges`, and for an image the number of its `rows`.
#' @noRd
tv_problems <- function(signal, edges, series) {
  y <- as.vector(signal$y)
  weights <- tv_weights(signal)
  if (!is.null(weights)) y[weights == 0] <- 0
  if (!series) {
    rows <- if (is.null(edges) && tv_is_image(signal$y)) nrow(signal$y)
    edges <- edges %||% tv_grid(signal$y)
    return(list(list(y = y, weights = weights, edges = edges, rows = rows)))
  }
  n <- nrow(signal$y)
  lapply(seq_len(ncol(signal$y)), function(j) {
    at <- (j - 1) * n + seq_len(n)
    if (!is.null(weights) && !any(weights[at] > 0)) {
      abort(
        "%s has no value with a positive weight; leave it out.",
        column_label(signal$y, j, "y")
      )
    }
    list(y = y[at], weights = if (any(weights[at] != 1)) weights[at])
  })
}

#' Values in the shape of the signal.
#' @param values Numeric vector.
#' @param y The signal, from `tv_signal()`.
#' @noRd
tv_shaped <- function(values, y) {
  attributes(values) <- attributes(y)
  values
}

#' The `edges` argument as a two-column integer matrix.
#' @param edges What the user gave.
#' @inheritParams tv_shaped
#' @noRd
tv_edges <- function(edges, y) {
  edges <- plain_columns(edges)
  if (!(is.matrix(edges) || is.data.frame(edges)) || ncol(edges) != 2L) {
    abort("`edges` must be a matrix with two columns, not %s.", describe(edges))
  }
  if (nrow(edges) > 0L) edges <- take_rows(edges, filled_rows(edges))
  ends <- function(k) {
    given <- if (is.data.frame(edges)) edges[[k]] else edges[, k]
    named <- is.character(given) || is.factor(given)
    if (named && !linear_is_names(names(y))) {
      abort("`edges` holds names, so `y` needs distinct names.")
    }
    if (!(named || is.numeric(given)) || length(given) != nrow(edges)) {
      abort("`edges` must hold positions or names, not %s.", describe(given))
    }
    at <- if (named) match(given, names(y)) else given
    bad <- match(TRUE, is.na(at) | at < 1 | at > length(y) | at != trunc(at))
    if (!is.na(bad)) {
      abort(
        "Row %d of `edges` has %s, which is not %s.", bad,
        describe(as.vector(given[bad])),
        if (named) "a name in `y`" else paste("from 1 to", length(y))
      )
    }
    as.integer(at)
  }
  cbind(from = ends(1L), to = ends(2L))
}

#' The edges of an image, or `NULL` for a sequence.
#' @inheritParams tv_shaped
#' @noRd
tv_grid <- function(y) {
  if (!tv_is_image(y)) {
    return(NULL)
  }
  id <- array(seq_along(y), dim(y))
  cbind(c(id[-nrow(y), ], id[, -ncol(y)]), c(id[-1L, ], id[, -1L]))
}

tv_is_image <- function(y) is.matrix(y) && all(dim(y) > 1L)

#' @inheritParams tv_shaped
#' @param edges From `tv_edges()`, or `NULL`.
#' @param penalties Number: the length of the path.
#' @param weighted Logical: are there weights or missing values?
#' @noRd
tv_check_memory <- function(y, edges, penalties, weighted) {
  n <- as.double(length(y))
  m <- if (is.null(edges)) (1 + tv_is_image(y)) * n else nrow(edges)
  solver <- (72 + 56 * weighted) * n + 56 * m
  check_memory(solver + 8 * (n + m) * penalties, "This fit")
}
