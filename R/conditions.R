# Errors, warnings and messages, and the phrases that they are made of.

#' Signal a `pqn_error`, a `pqn_warning` or a `pqn_message`.
#' @param text One string: a `sprintf()` format if `...` is given.
#' @param ... Values for the format.
#' @noRd
abort <- function(text, ...) {
  stop(errorCondition(fill_in(text, ...), class = "pqn_error"))
}

warn <- function(text, ...) {
  warning(warningCondition(fill_in(text, ...), class = "pqn_warning"))
}

inform <- function(text, ...) {
  condition <- simpleMessage(paste0(fill_in(text, ...), "\n"))
  class(condition) <- c("pqn_message", class(condition))
  message(condition)
}

fill_in <- function(text, ...) {
  if (...length() > 0L) sprintf(text, ...) else text
}

#' A few words for a value that was not what an argument needs.
#' @param x Any object.
#' @noRd
describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.object(x) || !is.atomic(x)) {
    sprintf("an object of class <%s>", class(x)[1L])
  } else if (length(x) == 1L) {
    if (is.character(x)) encodeString(x, quote = '"') else format(x[[1L]])
  } else if (is.matrix(x)) {
    sprintf("a %d x %d %s matrix", nrow(x), ncol(x), mode(x))
  } else {
    sprintf("a %s vector of length %.0f", mode(x), length(x))
  }
}

#' "`a`, `b` and `c`", cut short when there are many.
#' @param x Atomic vector.
#' @param quote One string: what to put around each element.
#' @param last One string: the word before the last element.
#' @param most Integer: how many elements to show.
#' @noRd
enumerate <- function(x, quote = "`", last = "and", most = 6L) {
  words <- paste0(quote, utils::head(x, most), quote)
  if (length(x) > most) words <- c(words, paste(length(x) - most, "more"))
  n <- length(words)
  if (n == 1L) words else paste(toString(words[-n]), last, words[n])
}

#' "1 row" or "2,000 rows".
#' @param n One whole number.
#' @param one,many Strings: the noun's two forms.
#' @noRd
count_of <- function(n, one, many = paste0(one, "s")) {
  # format() would add a twentieth to the time of a small fit with a message.
  number <- n
  if (n > 999 || n %% 1 != 0) {
    number <- format(n, big.mark = ",", scientific = FALSE)
  }
  paste(number, if (n == 1) one else many)
}

#' " Did you mean `x`?" for a likely misspelling, or else "".
#' @param name One string: what was typed.
#' @param known Character vector: what is accepted.
#' @noRd
did_you_mean <- function(name, known) {
  # Two letters that have changed places count as one slip.
  patterns <- sprintf("^(.{%d})(.)(.)", 0:30)
  swapped <- vapply(patterns, sub, "", "\\1\\3\\2", name, useBytes = TRUE)
  distance <- utils::adist(name, known, ignore.case = TRUE)
  distance[known %in% swapped & distance > 1] <- 1
  if (!isTRUE(any(distance <= max(1, nchar(name, "bytes") / 3)))) {
    return("")
  }
  sprintf(" Did you mean `%s`?", known[which.min(distance)])
}

`%||%` <- function(x, default) if (is.null(x)) default else x
