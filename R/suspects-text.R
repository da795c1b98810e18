# Numbers that were read as text, and the code that converts them.

#' The numbers that some text spells, with `NA` for the rest.
#' @param text Character vector or factor.
#' @noRd
text_as_numbers <- function(text) {
  text <- iconv(as.character(text), to = "ASCII", sub = "?")
  suppressWarnings(as.double(text))
}

#' The code that would turn a column of text into the numbers that it spells,
#' such as "34", "12%", "3,5" or "$1,200"; or `NULL` if it spells none. It is
#' meant to stand in backticks, and offers both readings of "4,090".
#' @param values Character vector or factor: the column's distinct values.
#' @param column One string: the column, as the user would type it.
#' @noRd
number_cure <- function(values, column) {
  values <- plain_spaces(as.character(values[!is_blank(values)]))
  minus <- grepl("\u2212", values, fixed = TRUE)
  if (any(minus)) column <- sprintf('sub("\\u2212", "-", %s)', column)
  values[minus] <- sub("\u2212", "-", values[minus], fixed = TRUE)
  number <- "[-+]?[0-9][0-9., ]*|[-+]?[.,][0-9]+"
  shape <- sprintf("^([^[:alnum:]]*?)(%s)([eE][-+]?[0-9]+)?([^0-9]*)$", number)
  spelt <- grepl(shape, values, perl = TRUE)
  units <- unique(trimws(sub(shape, "\\1\\4", values[spelt], perl = TRUE)))
  # A mark on only some numbers, as in "<5" or "(3.2)", changes their value.
  if (!isTRUE(mean(spelt) > 0.8) || length(units) > 1L) {
    return(NULL)
  }
  values <- values[spelt]
  has <- function(pattern) grepl(pattern, values)
  power <- if (any(has("[0-9][eE][-+]?[0-9]"))) "eE" else ""
  with_point <- sprintf('as.numeric(gsub("[^-0-9.%s]", "", %s))', power, column)
  with_comma <- sprintf(
    'as.numeric(sub(",", ".", gsub("[^-0-9,%s]", "", %s)))', power, column
  )
  # A comma that marks thousands has one to three digits before it, which are
  # not 0, and three after.
  if (any(has(",([0-9]{1,2}|[0-9]{4,})([^0-9]|$)|^[^0-9]*0?,|[0-9.]{4},"))) {
    with_comma
  } else if (all(has("^[^0-9]*[0-9]+,[0-9]+[^0-9]*$"))) {
    paste0(with_comma, "` if the comma is a decimal point, or `", with_point)
  } else if (any(has(",|[0-9] [0-9]"), nzchar(units))) {
    with_point
  } else {
    sprintf("as.numeric(as.character(%s))", column)
  }
}

#' Warn of a column of many numbers that is about to be taken as categories. A
#' factor of whole numbers was made on purpose, unless a stray word made it one.
#' @param x A factor or a character vector.
#' @param name,arg Strings: its name, and the argument that holds it.
#' @noRd
check_numbers_as_text <- function(x, name, arg) {
  values <- as.character(unique(x))
  values <- values[!is_blank(values)]
  others <- grep("^-?[0-9]+$", values, invert = TRUE, useBytes = TRUE)
  codes <- length(others) == 0L ||
    length(others) > 3L && length(others) < length(values) / 5
  meant <- is.ordered(x) || is.factor(x) && codes
  column <- sprintf("%s$%s", arg, as_symbol(name))
  cure <- if (length(values) > 10L && !meant) number_cure(values, column)
  if (!is.null(cure)) {
    warn_columns(
      paste(
        "%s holds numbers as text, such as %s, and so is taken as %d",
        "categories. If it is a measurement, convert it with `%s`."
      ),
      variable_label(name, arg), describe(values[1L]), length(values), cure
    )
  }
}
