# Messages about tokens that a chain accepts, but can make little use of.

#' Say when the data leaves the model nothing to learn, or no chain.
#' @param data From `crf_read_data()`.
#' @param is_y Logical vector or `NULL`: which columns are the labels again.
#' @noRd
crf_advise <- function(data, is_y) {
  loss <- data$loss
  if (length(loss$labels) == 1L) {
    inform(
      "`y` has only one label, %s, so every token will get it.",
      describe(loss$labels)
    )
  } else if (any(is_y)) {
    inform(
      "Column `%s` of `x` is the same as `y`. Leave it out to learn the rest.",
      data$columns[is_y][1L]
    )
  } else if (loss$n_features == 0L) {
    inform("No feature occurs `min_count` times, so only the chain is fitted.")
  } else if (length(loss$first_token) > length(data$y)) {
    inform(paste(
      "Every sequence has one token, so there are no transitions to learn.",
      "`sequence` should be the same for all the tokens of a sequence."
    ))
  }
}

#' Name the columns of whole numbers that look like measurements: those with
#' over 20 values, or with over 10 that seldom repeat.
#' @param x Data frame, from `crf_read_features()`.
#' @noRd
crf_advise_measurements <- function(x) {
  many <- vapply(x, function(column) {
    if (!is.numeric(column)) {
      return(FALSE)
    }
    column <- column[!is.na(column)]
    length(unique(column)) > min(20, max(10, length(column) / 2))
  }, NA)
  if (any(many)) {
    inform(
      paste(
        "%s many distinct numbers, and each counts as a category of its own.",
        "If they are codes, use factor(). Bin a measurement with cut(), or %s"
      ),
      crf_columns_have(variable_names(x)[many], "x"), crf_as_numbers
    )
  }
}

#' Name the numeric columns whose mean is over 3 standard deviations from zero.
#' The chain's weights must cancel that mean, and are penalised for it.
#' Constants and indicators are meant as they are.
#' @inheritParams crf_advise
#' @noRd
crf_advise_centring <- function(data) {
  x <- data$x
  # A column with more zeros than this cannot have such a mean.
  full <- which(diff(x@p) >= 0.9 * nrow(x))
  full <- full[data$columns[full] %in% data$loss$features$column]
  far <- vapply(full, function(j) {
    stored <- x@x[(x@p[j] + 1L):x@p[j + 1L]]
    column <- c(stored, numeric(nrow(x) - length(stored)))
    any(stored != stored[1L]) && abs(mean(column)) > 3 * stats::sd(column)
  }, NA)
  if (any(far)) {
    inform(
      paste(
        "%s values far from zero for their spread. The model has no",
        "unpenalised intercept, so the fit may be poor. Use scale() on `x`,",
        "and the same centres and scales on new data."
      ),
      crf_columns_have(data$columns[full[far]], "x")
    )
  }
}

#' Name the columns of new tokens that have values, but none that is known.
#' @param found List of character vectors: the values in each such column.
#' @param known List like it: the values in the fit. Both are named by column.
#' @noRd
crf_advise_unseen <- function(found, known) {
  inform(
    paste(
      "%s no value that the fit knows, and so no effect on the labels.",
      "For example, `%s` has %s where the fit has values such as %s."
    ),
    crf_columns_have(names(found), "newdata"), names(found)[1L],
    describe(found[[1L]][1L]), describe(known[[1L]][1L])
  )
}

#' "Column `a` of `x` has", or "Columns `a` and `b` of `x` have".
#' @param columns Character vector.
#' @param arg One string: the argument's name.
#' @noRd
crf_columns_have <- function(columns, arg) {
  one <- length(columns) == 1L
  text <- if (one) "Column %s of `%s` has" else "Columns %s of `%s` have"
  sprintf(text, enumerate(columns), arg)
}
