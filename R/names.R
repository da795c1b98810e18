# The names of variables, and how arguments and new data are matched to them.

#' Distinct names for the columns of `x`: "V3" where one is missing, and
#' "a.1" for the second "a".
#' @param x A matrix or a data frame.
#' @noRd
variable_names <- function(x) {
  names <- dimnames(x)[[2L]]
  if (is.null(names)) {
    return(sprintf("V%d", seq_len(ncol(x))))
  }
  distinct_names(plain_names(names))
}

#' Names as a plain vector of text that R can print, whatever its encoding.
#' @param names Atomic vector, which may have attributes.
#' @noRd
plain_names <- function(names) {
  names <- as.character(names)
  if (all(validUTF8(names))) names else as_utf8(names)
}

#' @param names Character vector, which may have blanks and duplicates.
#' @noRd
distinct_names <- function(names) {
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
  newdata <- plain_column(newdata)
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
    at <- match(plain_names(names), variable_names(newdata))
    if (anyNA(at) && is.data.frame(newdata)) {
      newdata <- with_matrices_split(newdata)
      at <- match(plain_names(names), variable_names(newdata))
    }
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

#' A data frame in which each column of a matrix is a column of its own, under
#' the name that `as.matrix()` gives it.
#' @param x A data frame.
#' @noRd
with_matrices_split <- function(x) {
  wide <- vapply(x, function(column) NCOL(column) > 1L, NA)
  if (!any(wide)) {
    return(x)
  }
  parts <- lapply(which(wide), function(j) {
    own <- colnames(x[[j]]) %||% seq_len(ncol(x[[j]]))
    stats::setNames(as.data.frame(x[[j]]), paste(names(x)[j], own, sep = "."))
  })
  do.call(cbind, c(list(as.data.frame(x)[!wide]), unname(parts)))
}

#' Which of `wanted` each of an argument's names stands for.
#'
#' Names of which none is wanted are incidental, like those of `quantile()`.
#' @param given,wanted `NULL` or character vectors.
#' @param arg,noun Strings: the argument's name, and what `wanted` are names of.
#' @param all Logical: must all of `wanted` be named?
#' @return An integer for each of `given`, or `NULL` to go by position.
#' @noRd
match_names <- function(given, wanted, arg, noun, all = TRUE) {
  if (!is.null(given)) given <- plain_names(given)
  if (is.null(given) || identical(given, wanted) ||
    !any(given[!is_blank(given)] %in% wanted)) {
    return(NULL)
  }
  in_place <- length(given) == length(wanted) &&
    isTRUE(all(is_blank(given) | given == wanted))
  if (in_place) {
    return(NULL)
  }
  wanted <- distinct_names(as.character(wanted))
  at <- match(given, wanted)
  if (length(given) == length(wanted)) {
    repaired <- match(distinct_names(given), wanted)
    if (!anyNA(repaired)) at <- repaired
  }
  if (anyNA(at)) {
    unknown <- given[is.na(at)][1L]
    if (is_blank(unknown)) {
      abort("`%s` has names for only some elements; name all, or none.", arg)
    }
    abort(
      "`%s` names `%s`, which is not a %s.%s",
      arg, unknown, noun, did_you_mean(unknown, wanted)
    )
  }
  if (anyDuplicated(at)) {
    abort("`%s` names `%s` twice.", arg, given[anyDuplicated(at)])
  }
  if (all && length(at) < length(wanted)) {
    abort(
      "`%s` has no value for %s. Name every %s, or remove the names.",
      arg, enumerate(wanted[-at]), noun
    )
  }
  at
}

#' The index that puts things named `given` in the order of `wanted`.
#' @inheritParams match_names
#' @param n Integer: how many things there are.
#' @noRd
name_order <- function(given, wanted, arg, noun, n = length(wanted)) {
  order(match_names(given, wanted, arg, noun) %||% seq_len(n))
}

#' Put a vector that is named after some of `wanted` in their order.
#' @param x What the user gave. Unless it names one of them, it is left alone.
#' @inheritParams match_names
#' @param default `NULL` if all must be named, or else the value of the others:
#'   one number, or one for each of `wanted`.
#' @noRd
by_name <- function(x, wanted, arg, noun, default = NULL) {
  at <- if (holds_numbers(x)) {
    match_names(names(x), wanted, arg, noun, all = is.null(default))
  }
  if (is.null(at)) {
    if (holds_numbers(x)) check_lone_name(names(x), wanted, arg, noun)
    return(x)
  }
  replace(rep_len(default %||% NA, length(wanted)), at, plain_column(x))
}

#' One value with an unknown name applies to all of `wanted`, though it was
#' probably meant for one. Names such as "50%" or "min" are incidental.
#' @inheritParams match_names
#' @noRd
check_lone_name <- function(given, wanted, arg, noun) {
  lone <- length(given) == 1L && length(wanted) > 1L
  if (!lone || is_blank(given) || given %in% c(wanted, arg, "min", "max")) {
    return(invisible())
  }
  given <- plain_names(given)
  text <- sprintf("`%s` names `%s`, which is not a %s", arg, given, noun)
  hint <- if (nchar(given) > 2L) did_you_mean(given, wanted) else ""
  if (nzchar(hint)) abort("%s.%s", text, hint)
  if (make.names(given) == given) {
    warn("%s, so it applies to all. If you mean that, use unname().", text)
  }
}

#' Checked bounds, which may be named after the coordinates.
#' @inheritParams check_bounds
#' @inheritParams match_names
#' @param floor Number: the lower bound where none is named.
#' @noRd
bounds_by_name <- function(lower, upper, n, wanted, noun, floor = -Inf) {
  check_bounds(
    by_name(lower, wanted, "lower", noun, floor),
    by_name(upper, wanted, "upper", noun, Inf), n
  )
}
