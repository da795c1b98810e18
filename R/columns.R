# Columns whose stored values are not what they stand for: the labelled vectors
# of SPSS and Stata files, and 64-bit integers. Only their attributes are read,
# so it does not matter whether haven or bit64 is loaded. Convert before taking
# rows, since `[` drops those attributes when the package is not.

#' The values that a column stands for, with `NA` for declared missing codes.
#' @param x Any object. A data frame has each column converted, and anything
#'   that needs no conversion is returned as it is.
#' @param labels Logical: keep the value labels, for a formula's own use?
#' @return A plain vector, with the names and dimensions of `x`.
#' @noRd
plain_column <- function(x, labels = FALSE) {
  if (!is.object(x)) {
    x
  } else if (is.data.frame(x)) {
    plain_elements(x, labels)
  } else if (inherits(x, "integer64") && is.double(x)) {
    shaped_like(x)(integer64_values(x))
  } else if (inherits(x, c("haven_labelled", "labelled_spss")) &&
    is.atomic(x) && !is.factor(x)) {
    values <- labelled_values(x)
    attributes(values) <- attributes(x)
    if (labels) values else shaped_like(x)(values)
  } else {
    x
  }
}

#' The same for a data frame or a matrix. Anything else is returned as it is.
#' @param x Any object.
#' @noRd
plain_columns <- function(x) {
  if (is.data.frame(x) || is.matrix(x)) plain_column(x) else x
}

#' @param x A list of any class, which it keeps.
#' @inheritParams plain_column
#' @param used Logical vector: the elements to convert.
#' @noRd
plain_elements <- function(x, labels, used = TRUE) {
  columns <- unclass(x)
  classed <- which(used & vapply(columns, is.object, NA, USE.NAMES = FALSE))
  if (!is.list(columns) || length(classed) == 0L) {
    return(x)
  }
  columns[classed] <- lapply(columns[classed], plain_column, labels)
  oldClass(columns) <- oldClass(x)
  columns
}

#' Where an expression can be evaluated with its variables converted.
#' @param expression A formula, a call or a name.
#' @param env The environment that holds the variables.
#' @param hidden Character vector: names that will be found elsewhere first.
#' @return `env`, or a child of it.
#' @noRd
plain_scope <- function(expression, env, hidden = NULL) {
  names <- all.vars(expression)
  scope <- env
  for (name in if (is.environment(env)) names[!names %in% c(hidden, ".")]) {
    # The name may be no variable at all, as `b` is not in `a$b`.
    given <- tryCatch(get0(name, env), error = function(e) NULL)
    value <- plain_column(given, labels = TRUE)
    if (identical(value, given)) next
    if (identical(scope, env)) scope <- new.env(parent = env)
    assign(name, value, scope)
  }
  scope
}

#' A labelled column's codes as text, named by their labels; or `NULL`.
#' @param x Any object.
#' @noRd
value_labels <- function(x) {
  labels <- unclass(attr(x, "labels", exact = TRUE))
  if (inherits(x, c("haven_labelled", "labelled_spss")) && is.atomic(labels) &&
    !is.null(names(labels))) {
    stats::setNames(as.character(labels), names(labels))
  }
}

#' @param x A labelled vector.
#' @return A vector without attributes.
#' @noRd
labelled_values <- function(x) {
  codes <- unclass(attr(x, "na_values", exact = TRUE))
  range <- unclass(attr(x, "na_range", exact = TRUE))
  attributes(x) <- NULL
  missing <- is.na(x) | x %in% codes
  if (!is.null(range)) {
    if (!is.atomic(range) || length(range) != 2L || anyNA(range)) {
      abort(
        "The `na_range` of a labelled column must be its two ends, not %s.",
        describe(range)
      )
    }
    missing <- missing | (x >= range[1L] & x <= range[2L])
  }
  replace(x, missing, NA)
}

#' Each double of an `integer64` holds the bits of a two's complement integer,
#' of which the least stands for `NA`.
#' @param x An `integer64` vector.
#' @return A double vector without attributes.
#' @noRd
integer64_values <- function(x) {
  attributes(x) <- NULL
  bytes <- writeBin(x, raw(), endian = "little")
  words <- readBin(bytes, "integer", 2 * length(x), endian = "little")
  words <- matrix(replace(as.double(words), is.na(words), -2^31), 2L)
  low <- words[1L, ] %% 2^32
  high <- words[2L, ]
  values <- replace(high * 2^32 + low, high == -2^31 & low == 0, NA)
  large <- which(abs(values) >= 2^53)
  exact <- complex(real = high[large], imaginary = low[large])
  if (anyDuplicated(values[large][!duplicated(exact)])) {
    warn(paste(
      "Some 64-bit integers are too large to tell apart as numbers. Subtract",
      "their minimum, or use as.character() if they are labels."
    ))
  }
  values
}
