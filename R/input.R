# Numeric data as users have it: matrices of any class, data frames, vectors.

#' Convert data to what C reads: a double matrix or a `dgCMatrix`.
#'
#' Values are not checked; see `check_finite()`. A vector is one column.
#' @param x What the user gave.
#' @param arg One string: the argument's name.
#' @param sparse Logical: keep a sparse matrix sparse?
#' @param empty Logical: may it have no columns?
#' @param rowless Logical: may it have no rows?
#' @noRd
as_numeric_matrix <- function(x, arg, sparse = TRUE, empty = FALSE,
                              rowless = FALSE) {
  if (is.object(x) || !is.double(x) || !is.matrix(x)) {
    x <- if (isS4(x) && methods::is(x, "Matrix")) {
      from_matrix_package(x, arg, sparse)
    } else if (is_plain_frame(x)) {
      plain_frame_as_matrix(x)
    } else {
      from_base_object(x, arg)
    }
  }
  if (nrow(x) == 0L && !rowless || ncol(x) == 0L && !empty) {
    abort("`%s` is empty: it is %d x %d.", arg, nrow(x), ncol(x))
  }
  x
}

#' @inheritParams as_numeric_matrix
#' @noRd
from_matrix_package <- function(x, arg, sparse) {
  loadNamespace("Matrix")
  if (!isTRUE(methods::validObject(x, test = TRUE))) {
    abort("`%s` is a damaged Matrix object; see validObject().", arg)
  }
  if (sparse && methods::is(x, "sparseMatrix")) {
    x <- methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix")
    return(methods::as(x, "dMatrix"))
  }
  check_memory(8 * prod(dim(x)), sprintf("A dense copy of `%s`", arg))
  from_base_object(as.matrix(x), arg)
}

#' @inheritParams as_numeric_matrix
#' @noRd
from_base_object <- function(x, arg) {
  x <- plain_column(x)
  check_separator(x, arg)
  if (inherits(x, "Surv")) {
    abort("`%s` is a Surv object, but censored times are not supported.", arg)
  }
  if (is.character(x) && is.matrix(x)) {
    x <- as.data.frame(x)
    # as.matrix() turns every column to text if one is, so blame that one.
    for (j in seq_along(x)) {
      if (length(non_numbers(x[[j]])) > 0L) {
        abort_not_numeric(x[[j]], column_label(x, j, arg))
      }
    }
  }
  if (is.data.frame(x)) {
    for (j in which(!vapply(x, holds_numbers, NA))) {
      abort_not_numeric(x[[j]], column_label(x, j, arg))
    }
    x <- if (is_plain_frame(x)) {
      plain_frame_as_matrix(x)
    } else {
      x <- as.data.frame(x)
      # as.matrix() would make a frame without rows logical.
      if (nrow(x) == 0L) data.matrix(x) else as.matrix(x)
    }
  }
  if (!holds_numbers(x)) abort_not_numeric(x, sprintf("`%s`", arg))
  if (length(dim(x)) > 2L) {
    abort("`%s` must be a matrix, but has %d dimensions.", arg, length(dim(x)))
  }
  if (!is.matrix(x)) {
    names <- if (!is.null(names(x))) list(names(x), NULL)
    return(matrix(as.double(x), ncol = 1L, dimnames = names))
  }
  values <- as.double(x)
  dim(values) <- dim(x)
  dimnames(values) <- dimnames(x)
  values
}

#' Is it a data frame of numbers that need no conversion? The checks of other
#' input, and `as.matrix()`, take longer than a small fit.
#' @param x Any object.
#' @noRd
is_plain_frame <- function(x) .Call(C_is_plain_frame, x)

#' @param x Such a data frame.
#' @noRd
plain_frame_as_matrix <- function(x) {
  values <- .Call(C_frame_values, x)
  own <- if (.row_names_info(x) > 0L) attr(x, "row.names")
  dimnames(values) <- list(own, names(x))
  values
}

#' Refuse a file that was not read, or was read with the wrong separator and so
#' is one column.
#' @inheritParams as_numeric_matrix
#' @noRd
check_separator <- function(x, arg) {
  check_not_file_name(x, arg)
  column <- if (is.data.frame(x) && length(x) == 1L) x[[1L]]
  if (!is.character(column) && !is.factor(column)) {
    return(invisible())
  }
  lines <- as.character(column[!is_blank(column)])
  for (sep in c(";", "\t")) {
    split <- grepl(sep, lines, fixed = TRUE, useBytes = TRUE)
    if (length(lines) > 0L && all(split)) {
      abort(
        "`%s` is one text column, such as %s. Read the file with `sep = %s`.",
        arg, describe(lines[1L]), describe(sep)
      )
    }
  }
}

#' @param x Any object.
#' @noRd
holds_numbers <- function(x) is.numeric(x) || is.logical(x)

#' Which elements are missing, or hold only white space?
#' @param x Atomic vector or factor.
#' @noRd
is_blank <- function(x) {
  if (!is.character(x) && !is.factor(x)) {
    return(is.na(x))
  }
  blank <- !grepl("[!-~]", x, useBytes = TRUE)
  if (any(blank)) {
    text <- as.character(x[blank])
    distinct <- unique(text)
    empty <- !grepl("[^ ]", plain_spaces(distinct), useBytes = TRUE)
    blank[blank] <- empty[match(text, distinct)]
  }
  is.na(x) | blank
}

#' Text in UTF-8, with each kind of white space made a space, and without the
#' characters that have no width.
#' @param x Character vector, in any encoding or none.
#' @noRd
plain_spaces <- function(x) {
  if (!any(grepl("[^ -~]", x, useBytes = TRUE))) {
    return(x)
  }
  spaces <- paste0(
    "[\t-\r\u0085\u00a0\u1680\u2000-\u200a", "\u2028\u2029\u202f\u205f\u3000]"
  )
  unseen <- "[\u00ad\u180e\u200b-\u200f\u202a-\u202e\u2060\ufeff]"
  gsub(unseen, "", gsub(spaces, " ", as_utf8(x), perl = TRUE), perl = TRUE)
}

#' Text whose encoding is not declared is taken as UTF-8 if it can be, then as
#' the locale's, and last as Latin-1, in which any bytes are valid.
#' @inheritParams plain_spaces
#' @noRd
as_utf8 <- function(x) {
  latin <- Encoding(x) == "latin1"
  x[latin] <- enc2utf8(x[latin])
  for (from in c("", "latin1")) {
    odd <- which(!validUTF8(x))
    text <- iconv(x[odd], from, "UTF-8")
    x[odd[!is.na(text)]] <- text[!is.na(text)]
  }
  Encoding(x) <- "UTF-8"
  x
}

#' The elements of a text column that do not read as numbers.
#' @param x Character vector or factor.
#' @noRd
non_numbers <- function(x) {
  x <- as.character(x)[!is_blank(x)]
  x[is.na(text_as_numbers(x))]
}

#' "Column `name` of `x`", or its number if it has no name.
#' @param j Integer: the column.
#' @inheritParams as_numeric_matrix
#' @noRd
column_label <- function(x, j, arg) {
  name <- colnames(x)[j]
  known <- length(name) == 1L && !is_blank(name)
  shown <- if (known) enumerate(plain_names(name)) else j
  sprintf("Column %s of `%s`", shown, arg)
}

#' @param x The offending column or argument.
#' @param label One string: the subject of the sentence.
#' @noRd
abort_not_numeric <- function(x, label) {
  if (!is.character(x) && !is.factor(x)) {
    abort("%s must be numeric, not %s.", label, describe(x))
  }
  odd <- non_numbers(x)
  words <- !grepl("^[-+ 0-9.,%$]+$", odd, useBytes = TRUE)
  if (is.factor(x) && sum(words) > sum(!is_blank(x)) / 2) {
    abort(
      "%s must be numeric, but is a factor, with levels such as %s. %s",
      label, describe(odd[1L]),
      "Leave it out, or code it as numbers, as model.matrix() does."
    )
  }
  code <- if (!is.null(number_cure(odd, ""))) number_cure(unique(x), "column")
  cure <- if (length(odd) == 0L) {
    "Convert it with as.numeric(as.character())."
  } else if (grepl("^ *[-+]?[0-9.]*,[0-9]+ *$", odd[1L], useBytes = TRUE)) {
    "If the comma is a decimal point, read the file with `dec = \",\"`."
  } else if (!is.null(code)) {
    sprintf("Convert it with `%s`.", code)
  } else {
    "Recode it or leave it out; `na.strings` reads such text as missing."
  }
  abort(
    "%s must be numeric, but holds text such as %s. %s",
    label, describe(c(odd, as.character(x))[1L]), cure
  )
}

#' The elements of a dense matrix, or the entries of a sparse one.
#' @param x A result of `as_numeric_matrix()`.
#' @noRd
stored_values <- function(x) if (isS4(x)) x@x else x

#' Refuse infinite values, and missing ones unless they are allowed.
#' @param x A result of `as_numeric_matrix()`.
#' @param arg One string: the argument's name.
#' @param missing Logical: are `NA` and `NaN` allowed?
#' @param rows Integer vector: the user's row numbers, if some were dropped.
#' @param cure `NULL`, or one string: what to do about a missing value.
#' @noRd
check_finite <- function(x, arg, missing = FALSE, rows = NULL, cure = NULL) {
  values <- stored_values(x)
  if (.Call(C_all_finite, values) ||
    (missing && .Call(C_max_abs, values) < Inf)) {
    return(x)
  }
  at <- match(TRUE, if (missing) is.infinite(values) else !is.finite(values))
  cell <- if (isS4(x)) {
    c(x@i[at] + 1L, findInterval(at - 1L, x@p))
  } else {
    arrayInd(at, dim(x))
  }
  if (is.null(cure) || !is.na(values[at])) {
    cure <- "Remove that row, or fill in a finite value."
  }
  abort(
    "%s has %s in row %d. %s",
    column_label(x, cell[2L], arg), format(values[at]),
    if (is.null(rows)) cell[1L] else rows[cell[1L]], cure
  )
}

#' The rows that are not wholly empty, with a message if any is.
#' @param ... Data frames, matrices, vectors or `NULL`, with equally many rows.
#' @return The row numbers to keep, or `NULL` to keep all.
#' @noRd
filled_rows <- function(...) {
  empty <- NULL
  for (part in list(...)) {
    if (is.null(part)) next
    n <- NROW(part)
    empty <- still_empty(part, empty)
  }
  if (length(empty) == 0L) {
    return(NULL)
  }
  if (length(empty) == n) abort("The data holds only missing values.")
  inform("Left out %s.", count_of(length(empty), "empty row"))
  seq_len(n)[-empty]
}

#' Those of some rows in which a part of the data has nothing either.
#' @param part A data frame, a dense or sparse matrix, or a vector.
#' @param rows Integer vector, or `NULL` for all.
#' @noRd
still_empty <- function(part, rows) {
  among <- function(empty) take_rows(rows, empty) %||% which(unname(empty))
  if (isS4(part)) {
    absent <- tabulate(part@i[is.na(part@x)] + 1L, nrow(part))
    return(among(take_rows(absent, rows) == ncol(part)))
  }
  if (length(dim(part)) != 2L) {
    return(among(is_blank(take_rows(part, rows))))
  }
  frame <- is.data.frame(part)
  plain <- is_plain_frame(part) || (!frame && is.numeric(part))
  for (j in seq_len(ncol(part))) {
    rows <- if (plain && j > 1L) {
      rows[is.na(if (frame) .subset2(part, j)[rows] else part[rows, j])]
    } else if (frame) {
      still_empty(.subset2(part, j), rows)
    } else {
      among(is_blank(if (is.null(rows)) part[, j] else part[rows, j]))
    }
    if (length(rows) == 0L) break
  }
  rows %||% seq_len(nrow(part))
}

#' @param x A data frame, a matrix, a vector or `NULL`.
#' @param rows Integer or logical vector, or `NULL` for all.
#' @noRd
take_rows <- function(x, rows) {
  if (is.null(rows) || is.null(x)) {
    x
  } else if (is.double(x) && is.matrix(x) && !is.object(x)) {
    values <- .Call(C_matrix_rows, x, seq_len(nrow(x))[rows])
    names <- dimnames(x)
    if (!is.null(names[[1L]])) names[[1L]] <- names[[1L]][rows]
    `dimnames<-`(values, names)
  } else if (length(dim(x)) == 2L) {
    x[rows, , drop = FALSE]
  } else {
    x[rows]
  }
}
