# The observations of fit_ggm(), or their covariance, checked.

#' @inheritParams fit_ggm
#' @param recipe A list of `correlation`, `standardize`, `na` and `threads`.
#' @param choosing Logical: is a penalty to be chosen?
#' @return A list of `names`, `n` and `weight_type`, and either `cov`, or `x`.
#'   With `x` come its `weights`, the `count` of observations that they stand
#'   for, the numbers of its `rows` among the `given` many, the levels of any
#'   `ordinal` factors, and which columns are `cut` normal variables.
#' @noRd
ggm_data <- function(x, cov, n, weights, weight_type, recipe, choosing) {
  if (is.null(x) == is.null(cov)) {
    abort("Give either the data as `x`, or its covariance matrix as `cov`.")
  }
  if (!is.null(n)) n <- check_number(n, "n", min = 1)
  if (is.null(cov)) {
    x <- ggm_without_padding(x)
    ordinal <- NULL
    if (!is_plain_frame(x)) {
      x <- plain_columns(x)
      ordinal <- ggm_ordinal_levels(x, recipe$correlation)
      x <- ggm_code_ordinal(x, ordinal, "x")
    }
    data <- ggm_observations(x, weights, recipe$na)
    data$ordinal <- ordinal
    if (recipe$correlation == "polychoric") data$cut <- ggm_cut_columns(data)
  } else {
    if (recipe$correlation != "pearson" || !is.null(weights)) {
      abort(
        "`%s` applies to `x`; `cov` is used as it is given.",
        if (is.null(weights)) "correlation" else "weights"
      )
    }
    data <- read_covariance(cov)
    ggm_check_variances(data, "cov")
  }
  counted <- count_observations(
    data[["weights"]], nrow(data$x), weight_type, choosing && is.null(n)
  )
  c(data, list(
    n = n %||% counted$n, count = counted$n, weight_type = counted$type
  ))
}

#' The levels of the factors, which Pearson's correlation cannot use. Two levels
#' need no order, since it changes only signs.
#' @inheritParams fit_ggm
#' @return `NULL`, or a list with an element for each column.
#' @noRd
ggm_ordinal_levels <- function(x, correlation) {
  if (!is.data.frame(x)) {
    return(NULL)
  }
  ordinal <- lapply(seq_along(x), function(j) {
    column <- x[[j]]
    if (is.factor(column) || is.character(column)) {
      ggm_column_levels(column, correlation, column_label(x, j, "x"))
    }
  })
  if (any(lengths(ordinal) > 0L)) stats::setNames(ordinal, names(x))
}

#' One column's levels, or `NULL` if it is better refused as not numeric.
#' @param column A factor or a character vector.
#' @param correlation One string.
#' @param label One string: the subject of a sentence about the column.
#' @noRd
ggm_column_levels <- function(column, correlation, label) {
  by_order <- correlation != "pearson"
  kinds <- '`correlation = "polychoric"`, "spearman" or "kendall"'
  if (is.ordered(column)) {
    if (!by_order) abort("%s is an ordered factor; use %s.", label, kinds)
    return(levels(column))
  }
  used <- levels(factor(column[!is_blank(column)]))
  if (by_order && is.factor(column) && length(used) == 2L) {
    return(used)
  }
  # One word among numbers is more often a mark for a missing value.
  words <- length(non_numbers(used))
  item <- length(used) <= 10L &&
    if (by_order) {
      words >= 2L || (is.factor(column) && length(used) > 2L)
    } else {
      words >= 2L && words < length(used)
    }
  if (item) {
    abort(
      paste(
        "%s has categories with no order: %s. If they have one, give it as",
        "the `levels` of ordered()%s. If not, leave the column out, or use",
        "fit_mrf()."
      ),
      label, enumerate(encodeString(used, quote = '"'), ""),
      if (by_order) "" else paste(", and use", kinds)
    )
  }
  NULL
}

#' Which columns are factors, or whole numbers with up to ten values?
#' @param data A list with the matrix `x`, and `ordinal`.
#' @noRd
ggm_cut_columns <- function(data) {
  whole <- vapply(few_values(data$x, 10L), function(tally) {
    !is.null(tally) && all(tally[, 1L] == round(tally[, 1L]))
  }, NA)
  whole | lengths(data[["ordinal"]] %||% list(NULL), use.names = FALSE) > 0L
}

#' For each column, a matrix of its distinct values in order and of their
#' weights; or `NULL` if there are too many.
#' @param x A numeric matrix or vector.
#' @param most Whole number.
#' @param weights `NULL`, or a double for each row.
#' @noRd
few_values <- function(x, most, weights = NULL) {
  if (!is.double(x)) storage.mode(x) <- "double"
  .Call(C_few_values, x, list(most = most, weights = weights))
}

#' Replace ordered categories by the numbers of their levels.
#' @param x Data with the fit's columns, in its order.
#' @param ordinal From `ggm_ordinal_levels()`.
#' @param arg One string: the argument's name.
#' @noRd
ggm_code_ordinal <- function(x, ordinal, arg) {
  for (j in if (is.data.frame(x)) which(lengths(ordinal) > 0L)) {
    if (holds_numbers(x[[j]])) next
    blank <- is_blank(x[[j]])
    codes <- replace(match(x[[j]], ordinal[[j]]), blank, NA)
    unknown <- as.character(x[[j]])[is.na(codes) & !blank]
    if (length(unknown) > 0L) {
      abort(
        "%s has the level %s, which the fit has not seen.",
        column_label(x, j, arg), describe(unknown[1L])
      )
    }
    x[[j]] <- codes
  }
  x
}

#' @param data From `read_covariance()`.
#' @param arg One string: the argument's name.
#' @noRd
ggm_check_variances <- function(data, arg) {
  negative <- diagonal_of(data$cov) < 0
  if (any(negative)) {
    abort(
      "`%s` is indefinite: it has a negative variance for %s. Correct it.",
      arg, enumerate(data$names[negative])
    )
  }
}

#' @inheritParams fit_ggm
#' @param na One string.
#' @noRd
ggm_observations <- function(x, weights, na) {
  plain <- is_plain_frame(x)
  if (!plain) x <- as_numeric_matrix(x, "x", sparse = FALSE)
  given <- nrow(x)
  rows <- filled_rows(x)
  x <- if (plain) plain_frame_as_matrix(x, rows) else take_rows(x, rows)
  rows <- rows %||% seq_len(given)
  if (!.Call(C_all_finite, x)) {
    x <- check_finite(x, "x", na != "fail", rows)
    complete <- if (na == "omit") stats::complete.cases(x) else TRUE
    if (!all(complete)) {
      inform(
        'Left out %s; `na = "ml"` would use them.',
        count_of(sum(!complete), "incomplete row")
      )
      x <- take_rows(x, which(complete))
      rows <- rows[complete]
    }
  }
  if (!is.null(weights)) {
    weights <- check_row_weights(weights, rows, given, is.numeric)[rows]
    x <- take_rows(x, which(weights > 0))
    rows <- rows[weights > 0]
    weights <- weights[weights > 0]
  }
  if (nrow(x) < 2L) {
    abort(
      "`x` has %s to use, and needs at least 2.%s", count_of(nrow(x), "row"),
      if (na == "omit") ' Try `na = "ml"` or "pairwise".' else ""
    )
  }
  if (ggm_looks_like_covariance(x)) {
    abort(paste(
      "`x` is square and symmetric, so it looks like a correlation or",
      "covariance matrix. Pass it as `cov =` to fit_ggm(), with the sample",
      "size as `n =`."
    ))
  }
  list(
    x = x, weights = weights, names = variable_names(x), rows = rows,
    given = given
  )
}

#' A data frame without the columns that a trailing separator leaves in a file:
#' they are empty, and have only the name that the reader made up.
#' @param x Any object.
#' @noRd
ggm_without_padding <- function(x) {
  if (!is.data.frame(x) || nrow(x) == 0L) {
    return(x)
  }
  made_up <- "^(X([.][0-9]+)?|[.]{3}[0-9]+)?$"
  # Compiling the pattern takes a twentieth of a small fit's time.
  unnamed <- if (any(vapply(x, is.logical, NA, USE.NAMES = FALSE))) {
    grep(made_up, names(x), useBytes = TRUE)
  }
  empty <- unnamed[vapply(unnamed, function(j) {
    is.logical(x[[j]]) && all(is.na(x[[j]]))
  }, NA)]
  if (length(empty) == 0L) {
    return(x)
  }
  inform("Left out %s with no name.", count_of(length(empty), "empty column"))
  as.data.frame(x)[-empty]
}

#' @param x A double matrix.
#' @noRd
ggm_looks_like_covariance <- function(x) {
  if (nrow(x) != ncol(x) || !isTRUE(all(diagonal_of(x) > 0))) {
    return(FALSE)
  }
  if (anyNA(x)) {
    return(identical(unname(x), t(unname(x))))
  }
  .Call(C_asymmetry, x, sqrt(diagonal_of(x)))[1L] < 1e-4
}
