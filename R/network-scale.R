# Ratings: the order of an ordinal variable's levels, and the way between its
# level numbers, which the models use, and the user's own values.

#' A factor as an ordered one. Numbers go in their own order, and words that
#' seem to be in the alphabet's order by accident get a warning.
#' @param x A factor.
#' @param label One string: the subject of a sentence about the column.
#' @noRd
as_ordinal <- function(x, label) {
  levels <- levels(x)[!is_blank(levels(x))]
  numbers <- text_as_numbers(levels)
  alphabetical <- length(levels) > 2L && !is.unsorted(levels)
  if (!anyNA(numbers)) {
    if (alphabetical) levels <- levels[order(numbers)]
  } else if (alphabetical && !is_meant_order(levels, is.ordered(x))) {
    warn_columns(
      paste(
        "%s is ranked alphabetically: %s. If that is not its order, give the",
        "right one as the `levels` of ordered()."
      ),
      label, paste(encodeString(utils::head(levels, 8L)), collapse = " < ")
    )
  } else if (any(absent <- means_no_answer(levels) & levels %in% x)) {
    warn_columns(
      paste(
        "%s has the level %s, which is ranked as if it were an answer. If it",
        "is none, set it to NA."
      ),
      label, describe(levels[absent][1L])
    )
  }
  same <- is.ordered(x) && identical(levels, levels(x))
  if (same) x else factor(x, levels, ordered = TRUE)
}

#' Is the alphabet's order likely to be the one that was meant?
#' @param levels Character vector, in that order.
#' @param ordered Logical: did the user make the factor an ordered one?
#' @noRd
is_meant_order <- function(levels, ordered) {
  text <- plain_text(levels)
  if (all(grepl("^[^<]*[0-9]", text))) {
    first <- as.double(sub("^[^0-9]*([0-9]+([.][0-9]+)?).*", "\\1", text))
    return(!is.unsorted(first))
  }
  # Three words are in that order by chance once in six, as "mild", "moderate"
  # and "severe" are. They are not if the middle one comes last.
  middle <- "^(neutral|neither|medium|middle|moderate|sometimes|unsure)"
  all(grepl("(^|[ ._])([a-z]|[iv]+)$|^[a-z][.)] ", text)) ||
    (ordered && length(text) == 3L && !grepl(middle, text[3L]))
}

#' The numbers that an ordinal variable's levels spell, if they rise or fall
#' steadily; or `NULL`, and then its level numbers serve.
#' @param levels Character vector, or `NULL`.
#' @noRd
level_values <- function(levels) {
  values <- text_as_numbers(levels)
  steps <- diff(values)
  steady <- length(values) > 1L && all(is.finite(values)) &&
    (all(steps > 0) || all(steps < 0))
  if (steady) values
}

#' Level numbers as the user's values, or back again. Between the levels, and
#' beyond them, the scale goes on in a straight line.
#' @param x Numeric vector.
#' @inheritParams level_values
#' @param back Logical: is `x` on the user's scale?
#' @noRd
on_scale <- function(x, levels, back = FALSE) {
  values <- level_values(levels)
  if (is.null(values)) {
    return(x)
  }
  at <- order(values, decreasing = !back && values[1L] > values[2L])
  from <- if (back) values[at] else at
  to <- if (back) at else values[at]
  k <- findInterval(x, from, all.inside = TRUE)
  x[] <- to[k] + (x - from[k]) * (diff(to) / diff(from))[k]
  x
}

#' A matrix of level numbers and measurements, on the user's scales.
#' @param cells A double matrix.
#' @param levels `NULL`, or a list: the levels of each ordinal column.
#' @noRd
on_scales <- function(cells, levels) {
  for (j in which(lengths(levels) > 0L)) {
    cells[, j] <- on_scale(cells[, j], levels[[j]])
  }
  cells
}

#' Standard normal draws, cut into the values of a rating with their shares.
#' @param z Numeric vector: the draws.
#' @param cells Numeric vector: the rating's fitted cells.
#' @param weights Positive numbers, as many.
#' @inheritParams level_values
#' @noRd
cut_like <- function(z, cells, weights, levels) {
  shares <- cumsum(proportions(tally_values(cells, weights)$count))
  cuts <- stats::qnorm(utils::head(shares, -1L))
  drawn <- sort(unique(cells))[findInterval(z, cuts) + 1L]
  if (is.null(levels)) {
    return(drawn)
  }
  level_values(levels)[drawn] %||% ordered(levels[drawn], levels)
}
