# The row weights of a network: counts of observations, or a survey's weights.

#' What the weights stand for, and how many observations they are worth.
#' @param weights `NULL`, or a positive number for each row that is used.
#' @param rows Integer: how many rows are used.
#' @param weight_type What the user gave.
#' @param choosing Logical: is a penalty to be chosen? Only then does a guess at
#'   the type matter.
#' @return A list of `type`, which is `"frequency"` or `"sampling"`, and `n`.
#' @noRd
count_observations <- function(weights, rows, weight_type, choosing) {
  choices <- c("auto", "frequency", "sampling")
  type <- check_choice(weight_type, "weight_type", choices)
  if (is.null(weights)) {
    return(list(type = "frequency", n = rows))
  }
  n <- c(frequency = sum(weights), sampling = effective_size(weights))
  if (type == "auto") {
    whole <- all(weights == round(weights))
    type <- if (whole) "frequency" else "sampling"
    if (choosing && max(n) > 1.1 * min(n)) note_weight_type(type, rows, n)
  }
  list(type = type, n = n[[type]])
}

#' Kish's effective sample size: that of a simple random sample whose mean is as
#' precise as the weighted mean.
#' @param weights Positive numbers.
#' @noRd
effective_size <- function(weights) {
  weights <- weights / max(weights)
  sum(weights)^2 / sum(weights^2)
}

#' @param type One string: the type that was guessed.
#' @param n Named numeric vector: the observations under each type.
#' @inheritParams count_observations
#' @noRd
note_weight_type <- function(type, rows, n) {
  words <- c(frequency = "frequencies", sampling = "sampling weights")
  other <- setdiff(names(words), type)
  inform(
    paste(
      "`weights` are %s numbers, and are taken as %s: %s count as %s.",
      'If they are %s, set `weight_type = "%s"`.'
    ),
    if (type == "frequency") "whole" else "not whole", words[[type]],
    count_of(rows, "row"), count_of(round(n[[type]]), "observation"),
    words[[other]], other
  )
}
