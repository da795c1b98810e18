# Tokens, their features and their sequences, in the form that C reads.

crf_as_numbers <- paste(
  "give a matrix, whose columns count as numbers, after centring them with",
  "scale()."
)

#' Check a table of features.
#' @param x What the user gave.
#' @param arg One string: the argument's name.
#' @return A data frame of plain columns, or a finite `dgCMatrix`.
#' @noRd
crf_read_features <- function(x, arg) {
  if (is.character(x) && is.matrix(x)) {
    x <- stats::setNames(as.data.frame(x), variable_names(x))
  }
  if (!is.data.frame(x)) {
    if (length(dim(x)) != 2L) {
      abort(
        "`%s` must be a data frame or a matrix, with a row for each token, %s.",
        arg, paste("not", describe(x))
      )
    }
    x <- check_finite(as_numeric_matrix(x, arg), arg)
    loadNamespace("Matrix")
    x <- methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix")
    return(Matrix::drop0(x))
  }
  if (nrow(x) == 0L || ncol(x) == 0L) {
    abort("`%s` is empty: it is %d x %d.", arg, nrow(x), ncol(x))
  }
  x <- plain_columns(x)
  check_separator(x, arg)
  cure <- if (arg == "x") {
    paste("Bin it with cut(), or", crf_as_numbers)
  } else {
    "Make it a factor in the same way as the column that was fitted."
  }
  for (j in seq_along(x)) {
    crf_check_column(x[[j]], column_label(x, j, arg), cure)
  }
  x
}

#' @param column One column of a data frame.
#' @param label One string: the subject of a sentence about it.
#' @param cure One string: what to do about a fraction.
#' @noRd
crf_check_column <- function(column, label, cure) {
  usable <- holds_numbers(column) || is.character(column) || is.factor(column)
  if (!usable || length(column) != NROW(column)) {
    abort("%s must hold categories, not %s.", label, describe(column))
  }
  odd <- if (is.double(column)) column != round(column) | is.infinite(column)
  if (any(odd, na.rm = TRUE)) {
    abort(
      "%s must hold categories, but has the value %s. %s", label,
      format(column[which.max(odd)]), cure
    )
  }
}

#' A column as `codes` into its distinct `values`, which are text. A number has
#' one spelling whatever its type, and the order does not depend on the locale.
#' @inheritParams crf_check_column
#' @noRd
crf_categories <- function(column) {
  if (is.factor(column)) {
    return(list(codes = as.integer(column), values = levels(column)))
  }
  column <- as.vector(column)
  distinct <- unique(column[!is.na(column)])
  values <- if (is.numeric(distinct)) {
    sprintf("%.0f", distinct + 0)
  } else {
    as.character(distinct)
  }
  sorted <- order(if (is.character(distinct)) as_utf8(values) else distinct,
    method = "radix"
  )
  list(codes = match(column, distinct[sorted]), values = values[sorted])
}

#' Like `match()`, but a whole number that R wrote as "1e+05" also matches
#' "100000". Other text, such as "007" and "7", stays distinct.
#' @param values,table Character vectors.
#' @noRd
crf_match_values <- function(values, table) {
  in_full <- function(text) {
    at <- grep("^-?[0-9]([.][0-9]+)?e[+][0-9]{2,3}$", text, useBytes = TRUE)
    number <- as.numeric(text[at])
    whole <- number == round(number) & is.finite(number)
    replace(text, at[whole], sprintf("%.0f", number[whole] + 0))
  }
  found <- match(values, table)
  left <- which(is.na(found))
  if (length(left) > 0L) {
    found[left] <- match(in_full(values[left]), in_full(table))
  }
  found
}

#' Number the features, and list those of each token.
#' @param x From `crf_read_features()`, with its rows in order.
#' @param min_count Whole number: how often a feature must occur.
#' @param known `NULL`, or the `features` of a fit. Then only those count, and
#'   `x` must have the columns that they name.
#' @return A list of `features`, a data frame of `column` and `value`; and the
#'   compressed rows `first_entry`, `feature` and `entry_value`, from 0.
#' @noRd
crf_entries <- function(x, min_count = 1, known = NULL) {
  names <- variable_names(x)
  if (!is.data.frame(x)) {
    kept <- if (is.null(known)) {
      which(diff(x@p) >= min_count)
    } else {
      match(known$column, names)
    }
    rows <- Matrix::t(x[, kept, drop = FALSE])
    return(list(
      features = list2DF(list(
        column = names[kept], value = rep(NA_character_, length(kept))
      )),
      first_entry = rows@p, feature = rows@i,
      entry_value = if (any(rows@x != 1)) rows@x
    ))
  }
  if (prod(dim(x)) > .Machine$integer.max) {
    abort("There are too many tokens and columns: over 2^31 cells.")
  }
  numbers <- matrix(NA_integer_, ncol(x), nrow(x))
  values <- vector("list", ncol(x))
  for (j in seq_along(x)) {
    found <- crf_categories(x[[j]])
    if (is.null(known)) {
      kept <- tabulate(found$codes, length(found$values)) >= min_count &
        !is.na(found$values)
      number <- replace(sum(lengths(values)) + cumsum(kept), !kept, NA)
      values[[j]] <- found$values[kept]
    } else {
      own <- which(known$column == names[j])
      number <- own[match(found$values, known$value[own])]
    }
    numbers[j, ] <- number[found$codes] - 1L
  }
  present <- !is.na(numbers)
  list(
    features = known %||% list2DF(list(
      column = rep(names, lengths(values)),
      value = as.character(unlist(values))
    )),
    first_entry = as.integer(c(0, cumsum(colSums(present)))),
    feature = numbers[present], entry_value = NULL
  )
}

#' Find the sequences.
#' @param sequence What the user gave.
#' @param n Integer: the number of tokens.
#' @param arg One string: the name of the argument that holds them.
#' @return A list of `first_token`, from 0, and `rows`: the order that brings
#'   each sequence together, or `NULL` if they are already.
#' @noRd
crf_read_sequence <- function(sequence, n, arg) {
  sequence <- plain_column(only_column(sequence))
  usable <- is.atomic(sequence) && !is.complex(sequence) && !is.raw(sequence)
  if (!usable || length(sequence) != n || NROW(sequence) != n) {
    abort(
      "`sequence` must be a vector with an element for each of the %s of %s.",
      count_of(n, "row"), sprintf("`%s`, not %s", arg, describe(sequence))
    )
  }
  if (anyNA(sequence)) {
    abort(
      "`sequence` is missing in row %d. Say which sequence the row is in.",
      which.max(is.na(sequence))
    )
  }
  sequence <- as.vector(unclass(sequence))
  id <- match(sequence, unique(sequence))
  rows <- if (is.unsorted(id)) order(id)
  if (!is.null(rows)) {
    inform(
      paste(
        "Rows with the same `sequence` are apart, first at row %d. They are",
        "joined in order; if they are not one sequence, give them other values."
      ),
      which.max(diff(id) < 0L) + 1L
    )
  }
  list(first_token = c(0L, cumsum(tabulate(id))), rows = rows)
}

#' @param y What the user gave as labels.
#' @inheritParams crf_read_sequence
#' @return A factor, which keeps the levels and the class of one that is given.
#' @noRd
crf_read_labels <- function(y, n) {
  y <- as_labels(y)
  if (length(y) != n) {
    abort(
      "`x` has %s, but `y` has %d; they must match.",
      count_of(n, "row"), length(y)
    )
  }
  if (is.numeric(y)) {
    values <- unique(y[!is.na(y)])
    measured <- any(values %% 1 != 0) || length(values) > n / 2
    if (length(values) > 10L && measured) {
      warn(
        paste(
          "`y` looks like a measurement, and each of its %d values is taken as",
          "a label. Group them with cut(), or use factor() if they are labels."
        ),
        length(values)
      )
    }
  }
  if (!is.factor(y)) y <- factor(y)
  y <- crf_like(as.character(y), y)
  missing <- is.na(y) | (is.na(levels(y)) | !nzchar(levels(y)))[y]
  if (any(missing)) {
    abort(
      "`y` is missing in row %d. Label it, or remove its sequence.",
      which.max(missing)
    )
  }
  y
}

#' Labels as a factor that can be compared with `y`.
#' @param labels Character vector.
#' @param y Factor.
#' @noRd
crf_like <- function(labels, y) {
  structure(match(labels, levels(y)),
    levels = levels(y), class = c(if (is.ordered(y)) "ordered", "factor")
  )
}

#' The training data.
#' @inheritParams fit_crf
#' @return A list of the `loss`; the `rows` of `crf_read_sequence()`; `y`, in
#'   the user's order and with all its levels; the names of the `columns`; and
#'   `x`, from `crf_read_features()`.
#' @noRd
crf_read_data <- function(x, y, sequence, min_count) {
  min_count <- check_number(min_count, "min_count", min = 1, whole = TRUE)
  x <- crf_read_features(x, "x")
  given <- crf_read_labels(y, nrow(x))
  y <- droplevels(given)
  runs <- crf_read_sequence(sequence, nrow(x), "x")
  entries <- crf_entries(take_rows(x, runs$rows), min_count)
  n_features <- nrow(entries$features)
  n_rows <- n_features + 2 + nlevels(y)
  longest <- max(diff(runs$first_token))
  check_memory(
    8 * (nlevels(y) + 7) * (4 * n_rows + 6 * longest),
    sprintf("A chain with %s", count_of(nlevels(y), "label"))
  )
  label <- sprintf(
    "likelihood of a chain with %s, on %s", count_of(nlevels(y), "label"),
    count_of(length(y), "token")
  )
  loss <- new_loss("crf", n_rows * nlevels(y), label,
    features = entries$features, labels = levels(y), n_features = n_features,
    first_token = runs$first_token, first_entry = entries$first_entry,
    feature = entries$feature, entry_value = entries$entry_value,
    y = as.integer(take_rows(y, runs$rows)) - 1L
  )
  if (is.data.frame(x)) crf_advise_measurements(x)
  list(
    loss = loss, rows = runs$rows, y = given, columns = variable_names(x),
    x = x, categorical = is.data.frame(x)
  )
}
