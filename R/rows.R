# How the rows of a response are paired with those of a design.

#' The names of the rows, or `NULL` if they count from 1 to n.
#'
#' A few are enough to tell. R makes such names only when they are read, which
#' for all of them would take longer than a fit.
#' @param x A data frame, a matrix of any class, or a vector.
#' @noRd
row_names <- function(x) {
  labels <- if (length(dim(x)) == 2L) rownames(x) else names(x)
  if (length(labels) == 0L) {
    return(NULL)
  }
  at <- as.integer(seq.int(1L, length(labels), length.out = 32L))
  if (!identical(labels[at], as.character(at))) labels
}

#' The same, but `NULL` for the numbers 1 to n in any order, since that is what
#' sorting a data frame leaves behind.
#' @inheritParams row_names
#' @return A character vector, or `NULL`.
#' @noRd
row_labels <- function(x) {
  labels <- row_names(x)
  automatic <- "1" %in% labels && !anyNA(match(seq_along(labels), labels))
  if (!automatic) labels
}

#' Pair the rows of `x` and `y` by name, and say so if that changes anything.
#' @param of_x,of_y Row names that differ: character vectors, or `NULL`.
#' @param drop Logical: may rows of `x` be left out?
#' @return `NULL` to go by position. Otherwise a list of `x` and `y`, the rows
#'   to take from each, in the order of `x`; `x` is `NULL` if it keeps them all.
#' @noRd
pair_rows <- function(of_x, of_y, drop = FALSE) {
  if (is.null(of_x) || is.null(of_y)) {
    return(NULL)
  }
  at <- match(of_x, of_y, incomparables = c(NA, ""))
  found <- which(!is.na(at))
  if (length(found) == 0L && length(of_x) == length(of_y)) {
    warn(
      paste(
        "The rows of `x` and `y` have no name in common: they begin with %s",
        "and %s. So they go by position. If that is right, unname() `y`;",
        "if not, spell the names alike, and the rows will be matched."
      ),
      describe(of_x[1L]), describe(of_y[1L])
    )
  }
  if (length(found) == 0L || stays_by_position(of_x, of_y, at, drop)) {
    return(NULL)
  }
  if (length(found) == length(of_x)) {
    spare <- length(of_y) - length(of_x)
    inform(
      "Matched the rows of `y` to those of `x` by name%s.",
      if (spare > 0L) paste(", and left out", count_of(spare, "other")) else ""
    )
    return(list(x = NULL, y = at))
  }
  warn(
    "%s, so only those are used. `y` has no row named %s.",
    shared_rows(of_x, of_y, at), enumerate(of_x[-found], most = 3L)
  )
  list(x = found, y = at[found])
}

#' Do names that overlap fail to pair the rows? If so, rows that are equally
#' many go by position, with a warning if that may be wrong; others are refused.
#' @inheritParams pair_rows
#' @param at Integer vector: where each of `of_x` is in `of_y`, or `NA`.
#' @noRd
stays_by_position <- function(of_x, of_y, at, drop) {
  shifts <- unique((at - seq_along(at))[!is.na(at)])
  level <- length(of_x) == length(of_y)
  # With numbers, rows of two data frames overlap by chance. One shift for all
  # is a lag, or a few names that are spelt differently.
  numbers <- !any(grepl("[^0-9]", c(of_x, of_y), useBytes = TRUE))
  in_step <- level && length(shifts) == 1L
  if (in_step && (numbers || !anyNA(at))) {
    return(TRUE)
  }
  by_chance <- level && numbers && mean(is.na(at)) > 0.1
  twice <- c(of_x[duplicated(of_x)], of_y[duplicated(of_y)])
  twice <- intersect(twice, of_x[!is.na(at)])
  reason <- if (length(twice) > 0L) {
    sprintf(
      "The rows of `x` and `y` cannot be matched by name, since %s is repeated",
      enumerate(twice[1L])
    )
  } else if (anyNA(at) && any(!drop, in_step, by_chance)) {
    shared_rows(of_x, of_y, at)
  }
  if (is.null(reason)) {
    return(FALSE)
  }
  if (!level) abort("%s. Give both the same rows.", reason)
  warn(
    "%s. They go by position; unname() `y` if that is right. %s", reason,
    "To match them by name, give both the same rows, each once."
  )
  TRUE
}

#' @inheritParams stays_by_position
#' @noRd
shared_rows <- function(of_x, of_y, at) {
  sprintf(
    "The %s of `x` and the %s of `y` share only %s",
    count_of(length(of_x), "row"), count_of(length(of_y), "row"),
    count_of(sum(!is.na(at)), "name")
  )
}

#' Put values that are named after the rows of `x` in their order.
#' @param values,x Vectors, matrices or data frames.
#' @noRd
in_row_order <- function(values, x) {
  given <- if (NROW(values) == NROW(x)) row_labels(values)
  wanted <- if (!is.null(given)) row_labels(x)
  at <- match(wanted, given)
  if (is.null(wanted) || anyNA(at) || anyDuplicated(at) || !is.unsorted(at)) {
    return(values)
  }
  take_rows(plain_column(values), at)
}

#' The weights of the rows that were paired.
#'
#' They follow `x`, unless they have the row names of `y`, as `1 / y` does, or
#' are a matrix without those of `x`.
#' @param weights What the user gave, or a checked matrix.
#' @param pairs From `pair_rows()`.
#' @inheritParams pair_rows
#' @noRd
paired_weights <- function(weights, pairs, of_x, of_y) {
  if (is.null(weights) || is.null(pairs)) {
    return(weights)
  }
  labels <- row_labels(weights)
  follows_y <- identical(labels, of_y) ||
    NCOL(weights) > 1L && !identical(labels, of_x)
  if (follows_y) {
    take_rows(plain_column(weights), pairs$y)
  } else if (length(weights) == length(of_x) || NCOL(weights) > 1L) {
    take_rows(plain_column(weights), pairs$x)
  } else {
    check_numbers(weights, "weights", length(of_x))
  }
}
