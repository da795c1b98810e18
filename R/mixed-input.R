# The data of a mixed model, in the form of a field's.
#
# A continuous or ordinal variable is `measured`. Its code is 1 or `NA`, and its
# values are a column of `numbers`. Unless it is constant it is also `real`: it
# then has a column of standardised `scores`, and in a field's tables it has two
# levels, which stand for the scores 0 and 1.

#' @param typed From `read_typed_columns()`.
#' @inheritParams mrf_read_data
#' @return The list of `mrf_read_data()`, with what `mixed_with_scores()` adds,
#'   `types`, and the levels of the `ordinal` variables.
#' @noRd
mixed_read_data <- function(typed, weights, na, weight_type, choosing) {
  x <- typed$x
  measured <- unname(typed$types != "categorical")
  ordinal <- typed$types == "ordinal"
  orders <- if (any(ordinal)) lapply(x[ordinal], levels)
  if (any(ordinal)) x[ordinal] <- lapply(x[ordinal], as.integer)
  data <- mrf_read_data(x, weights, na, weight_type, choosing, measured)
  values <- if (any(measured)) unlist(x[measured], use.names = FALSE)
  values <- matrix(as.double(values), data$given)
  data <- mixed_with_scores(data, values[data$rows, , drop = FALSE])
  mrf_report_constants(names(typed$types)[measured & !data$real])
  c(data, list(types = typed$types, ordinal = orders))
}

#' Data with their `numbers`, the `center` and `scale` of every variable (`NA`
#' if it is categorical), `real`, `sizes` and `scores`.
#' @param data A list with `levels`, `weights` and `measured`.
#' @param values Numeric matrix: a column for each measured variable.
#' @noRd
mixed_with_scores <- function(data, values) {
  center <- scale <- rep(NA_real_, length(data$measured))
  weights <- data$weights / max(data$weights)
  for (k in seq_len(ncol(values))) {
    seen <- !is.na(values[, k])
    v <- values[seen, k]
    share <- proportions(weights[seen])
    j <- which(data$measured)[k]
    # Taking out one value first makes a constant's deviations exactly zero.
    center[j] <- if (any(seen)) v[1L] + sum(share * (v - v[1L])) else 0
    reach <- max(abs(v - center[j]), 1e-300)
    scale[j] <- reach * sqrt(sum(share * ((v - center[j]) / reach)^2))
  }
  data[c("numbers", "center", "scale")] <- list(values, center, scale)
  data$real <- data$measured & scale > 0
  data$kinds <- mixed_kinds(data$real)
  data$sizes <- lengths(data$levels, use.names = FALSE) + data$real
  data$scores <- mixed_scores(data, values)
  data
}

#' Each variable's kind of node, as C names it.
#' @param real Logical vector: which variables have scores.
#' @noRd
mixed_kinds <- function(real) ifelse(real, "continuous", "categorical")

#' The standardised values of the real variables, with 0 for a gap.
#' @param field A list with `measured`, `real`, `center` and `scale`.
#' @inheritParams mixed_with_scores
#' @noRd
mixed_scores <- function(field, values) {
  real <- field$real
  values <- values[, real[field$measured], drop = FALSE]
  scores <- t((t(values) - field$center[real]) / field$scale[real])
  replace(scores, is.na(scores), 0)
}

#' Say which columns are taken as continuous, but may be ratings or codes.
#' @inheritParams mixed_read_data
#' @noRd
mixed_note_codes <- function(typed) {
  suspects <- which(typed$guessed & typed$types == "continuous")
  few <- vapply(suspects, function(j) {
    values <- few_values(typed$x[[j]], 11L)[[1L]][, 1L]
    k <- length(values)
    scale <- k %in% 6:11 && diff(range(values)) <= 10 && nrow(typed$x) > 2L * k
    (k %in% 3:5 || scale) && all(values == round(values))
  }, NA)
  names <- names(suspects)[few]
  if (length(names) > 0L) {
    inform(
      paste(
        "%s %s only a few whole numbers, which are taken as measurements. For",
        'ratings, use `%s`; for codes, "categorical".'
      ),
      enumerate(names), if (length(names) == 1L) "holds" else "hold",
      if (length(names) == length(typed$types)) {
        'types = "ordinal"'
      } else if (length(names) <= 3L) {
        types_code(names, "ordinal")
      } else {
        sub("[)]$", ", ...)", types_code(names[1L], "ordinal"))
      }
    )
  }
}

#' The fitted rows as a data frame of doubles, ordered factors and factors.
#' @param data From `mixed_read_data()`.
#' @noRd
mixed_frame <- function(data) {
  column <- cumsum(data$measured)
  columns <- lapply(seq_along(data$types), function(j) {
    if (data$measured[j]) data$numbers[, column[j]] else data$codes[, j]
  })
  levels <- data$levels
  levels[data$measured] <- list(character())
  levels[names(data[["ordinal"]])] <- data[["ordinal"]]
  mixed_decode(columns, data$types, levels)
}

#' Such a data frame. An ordinal variable gets its nearest level.
#' @param columns List: each variable's values, or its level numbers.
#' @param types,levels Those of a fit.
#' @noRd
mixed_decode <- function(columns, types, levels) {
  list2DF(Map(function(type, known, column) {
    if (type == "continuous") {
      return(column)
    }
    code <- as.integer(pmin(pmax(round(column), 1L), length(known)))
    class <- c(if (type == "ordinal") "ordered", "factor")
    structure(code, levels = known, class = class)
  }, types, levels, columns))
}

#' Rows as a fit's `codes` and `numbers`.
#' @param x What the user gave as `newdata`, or the fit's `data`.
#' @param field From `mixed_field()`.
#' @noRd
mixed_code_rows <- function(x, field) {
  names <- names(field$types)
  x <- match_columns(x, names)
  if (is.data.frame(x)) {
    spans <- vapply(x, inherits, NA, "difftime")
    x[spans] <- lapply(x[spans], as.double)
  }
  x <- mrf_as_frame(x, "newdata", "numbers")
  names(x) <- names
  continuous <- field$types == "continuous"
  cells <- matrix(NA_real_, nrow(x), ncol(x))
  if (!all(continuous)) {
    cells[, !continuous] <-
      mrf_code_newdata(x[!continuous], field$levels[!continuous])
  }
  for (j in which(continuous)) {
    label <- sprintf("Column `%s` of `newdata`", names[j])
    cells[, j] <- as_measurements(x[[j]], label, "Correct it, or set it to NA.")
  }
  values <- cells[, field$measured, drop = FALSE]
  cells[, field$measured] <- 1 + 0 * values
  list(codes = matrix(as.integer(cells), nrow(x)), numbers = values)
}

#' @param start What the user gave.
#' @inheritParams mixed_frame
#' @return `NULL`, or a list of `pairs` and `par`.
#' @noRd
mixed_check_start <- function(start, data) {
  if (is.null(start)) {
    return(NULL)
  }
  field <- mixed_field(start, NULL, "start")
  kept <- !data$measured
  same <- identical(field[c("types", "real")], data[c("types", "real")]) &&
    identical(field$levels[kept], data$levels[kept])
  if (!same) {
    abort("`start` must be a fit to the same variables and levels as `x`.")
  }
  field[c("pairs", "par")]
}
