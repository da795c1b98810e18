# The rows that a network model is fitted to, and what they stand for. Their
# weights are counts of observations, or those of a survey.

#' @param names Character vector: the variables.
#' @param x `NULL`, or the matrix of cells that network-columns.R describes.
#' @param types,levels Each variable's type, and from `code_columns()`.
#' @param weights `NULL`, or a positive number for each row of `x`.
#' @param size From `count_observations()`.
#' @param rows,given The numbers of the rows of `x` among the `given` many that
#'   the user gave.
#' @return A list of those, with `size` as `weight_type` and `count`. Selection
#'   takes the sample size to be `n`, which is `count` unless a model sets it.
#' @noRd
new_data <- function(names, size, x = NULL, types = NULL, levels = NULL,
                     weights = NULL, rows = NULL, given = NULL) {
  list(
    names = names, x = x, types = types, levels = levels, weights = weights,
    weight_type = size$type, count = size$n, n = size$n, rows = rows,
    given = given
  )
}

#' Read a model's data: type the columns, choose the rows, and check both.
#' @inheritParams read_columns
#' @param weights,weight_type What the user gave.
#' @param na One string: that argument, checked.
#' @inheritParams count_observations
#' @inheritParams read_study
#' @return From `new_data()` and `with_study()`. If the model takes categories
#'   it always has `weights`, and it has any `value_labels`, in the shape of
#'   `levels`.
#' @noRd
read_data <- function(x, kinds, weights, na, weight_type = "frequency",
                      choosing = FALSE, types = NULL, asked = list()) {
  categories <- "categorical" %in% kinds
  weight_type <- check_weight_type(weight_type)
  columns <- read_columns(x, kinds, types)
  if (!is.null(columns$counts)) {
    if (!is.null(weights)) {
      abort("A table's counts are its weights; leave `weights` out.")
    }
    weights <- columns$counts
    if (weight_type == "auto") weight_type <- "frequency"
  }
  if (categories && is.null(weights)) {
    check_counts_column(columns$x)
    weights <- rep(1, nrow(columns$x))
  }
  all <- code_columns(columns, categories)
  given <- nrow(all$cells)
  study <- read_study(asked, columns$names, given)
  rows <- rows_of_study(study, rows_kept_by_na(all$cells, columns$names, na))
  if (!is.null(weights)) {
    weights <- check_row_weights(weights, rows, given)
    rows <- rows[weights[rows] > 0]
  }
  data <- new_data(
    columns$names,
    count_observations(weights[rows], length(rows), weight_type, choosing),
    take_rows(all$cells, if (length(rows) < given) rows), columns$types,
    all$levels, weights[rows], rows, given
  )
  data <- with_study(data, study, rows)
  check_cluster_count(data[["cluster"]])
  if (!categories) {
    return(data)
  }
  data <- without_unused_levels(data)
  check_levels(columns, data)
  report_absent_levels(data, all, which(weights > 0))
  note_few_values(columns)
  labels <- lapply(columns$x, value_labels)
  if (any(lengths(labels) > 0L)) {
    data$value_labels <- Map(function(levels, known) {
      as.character(names(known))[match(levels, known)]
    }, data$levels, labels)
  }
  data
}

#' Data on a sample of their rows.
#' @param data From `new_data()`.
#' @inheritParams sample_size
#' @noRd
sample_data <- function(data, sample) {
  size <- length(sample$rows)
  weights <- sample$weights %||% if (!is.null(data$weights)) rep(1, size)
  count <- sample_size(sample, data$weight_type)
  data[c("x", "weights", "count", "n", "rows", "given")] <- list(
    take_rows(data$x, sample$rows), weights, count,
    count * (data$n / data$count), seq_len(size), size
  )
  data <- with_study(data, data, sample$rows, sample[["cluster"]])
  without_unused_levels(data)
}

#' The numbers of the rows that `na` keeps, with a message about the others.
#' @param x A matrix of cells.
#' @param names Character vector: its variables.
#' @inheritParams read_data
#' @noRd
rows_kept_by_na <- function(x, names, na) {
  if (!anyNA(x)) {
    return(seq_len(nrow(x)))
  }
  rows <- filled_rows(x) %||% seq_len(nrow(x))
  missing <- if (na %in% c("omit", "fail")) is.na(take_rows(x, rows))
  if (!any(missing)) {
    return(rows)
  }
  counts <- colSums(missing)
  worst <- order(-counts)[seq_len(sum(counts > 0))]
  if (na == "fail") {
    abort(
      '%s has NA in row %d. Fill it in, or use `na = "ml"` or `na = "omit"`.',
      variable_label(names[worst[1L]]), rows[which.max(missing[, worst[1L]])]
    )
  }
  complete <- rows[rowSums(missing) == 0]
  if (length(complete) == 0L) {
    abort(
      "Every row of `x` has a missing value; use %s, or leave out some of %s.",
      '`na = "ml"`', enumerate(names[worst])
    )
  }
  inform(
    "Left out %s of %s for missing values in %s. %s",
    count_of(length(rows) - length(complete), "row"),
    format(length(rows), big.mark = ","), enumerate(names[worst]),
    '`na = "ml"` uses the incomplete rows too.'
  )
  complete
}

#' A weight for each row that the user gave. A row that is left out need not
#' have a usable one, and then gets zero.
#' @param weights What the user gave.
#' @param rows,given Integers: the rows in use, and how many there were.
#' @noRd
check_row_weights <- function(weights, rows, given) {
  weights <- plain_column(weights)
  if (length(weights) == given && holds_numbers(weights)) {
    unusable <- !is.finite(weights) | weights < 0
    weights[replace(unusable, rows, FALSE)] <- 0
  }
  weights <- check_weights(weights, given)
  total <- sum(weights[rows])
  if (!is.finite(total)) abort("`weights` are too large to add up.")
  if (total == 0) abort("Every row that can be used has zero in `weights`.")
  weights
}

#' @inheritParams read_data
#' @noRd
check_weight_type <- function(weight_type) {
  check_choice(weight_type, "weight_type", c("auto", "frequency", "sampling"))
}

#' What the weights stand for, and how many observations they are worth.
#' @param weights `NULL`, or a positive number for each row that is used.
#' @param rows Integer: how many rows are used.
#' @param type One string, from `check_weight_type()`.
#' @param choosing Logical: is a penalty to be chosen? Only then does a guess at
#'   the type matter.
#' @return A list of `type`, which is `"frequency"` or `"sampling"`, and `n`.
#' @noRd
count_observations <- function(weights, rows, type, choosing) {
  if (is.null(weights)) {
    return(list(type = "frequency", n = rows))
  }
  if (type == "frequency") {
    return(list(type = type, n = sum(weights)))
  }
  n <- c(frequency = sum(weights), sampling = effective_size(weights))
  if (type == "auto") {
    whole <- all(weights == round(weights))
    type <- if (whole) "frequency" else "sampling"
    if (choosing && max(n) > 1.1 * min(n)) {
      words <- c(frequency = "frequencies", sampling = "sampling weights")
      other <- setdiff(names(words), type)
      inform(
        paste(
          "`weights` are %s numbers, and are taken as %s: %s count as %s.",
          'If they are %s, set `weight_type = "%s"`.'
        ),
        if (whole) "whole" else "not whole", words[[type]],
        count_of(rows, "row"), count_of(round(n[[type]]), "observation"),
        words[[other]], other
      )
    }
  }
  list(type = type, n = n[[type]])
}

#' How many observations a resample is worth.
#' @param sample A list of `rows` and `weights`.
#' @param type One string: the `type` from `count_observations()`.
#' @noRd
sample_size <- function(sample, type) {
  count_observations(sample$weights, length(sample$rows), type, FALSE)$n
}

#' Kish's effective sample size: that of a simple random sample whose mean is as
#' precise as the weighted mean.
#' @param weights Positive numbers.
#' @noRd
effective_size <- function(weights) {
  weights <- weights / max(weights)
  sum(weights)^2 / sum(weights^2)
}
