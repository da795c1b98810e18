# A pseudo-likelihood fits each variable given the others, and may leave the
# joint model's margins far from the data's. Draws are checked for that.

#' Warn of the variables whose draws are unlike the fitted rows. A difference
#' must be large enough to matter, and beyond the sampling error of both.
#' @param drawn,seen Named list and list: each variable's values or level
#'   numbers, in the draws and in the fitted rows.
#' @param levels List: each variable's levels, or `NULL` if it is measured.
#' @param weights Positive numbers: one for each fitted row.
#' @param n Number: the observations that those rows stand for.
#' @noRd
warn_of_margins <- function(drawn, seen, levels, weights, n) {
  weights <- proportions(weights)
  alpha <- 1e-3 / sum(pmax(lengths(levels), 2L))
  found <- unlist(Map(function(draws, values, known) {
    kept <- !is.na(values)
    if (!any(kept)) {
      return(NULL)
    }
    share <- sum(weights[kept])
    data <- list(
      values = values[kept], weights = weights[kept] / share,
      n = min(max(n * share, 2), 1e6), missing = max(1 - share, 0)
    )
    if (is.null(known)) {
      unlike_moments(draws, data, alpha)
    } else {
      unlike_shares(draws, data, alpha, known)
    }
  }, drawn, seen, levels))
  if (length(found) > 0L) {
    shown <- c(which(lengths(levels[names(found)]) > 0L), 1L)[1L]
    warn(
      paste(
        "The draws of %s are unlike the fitted data: `%s` %s. A",
        "pseudo-likelihood fits each variable given the others, and can miss",
        "the margins, above all if the others nearly determine a category. Do",
        "not use these rows in place of the data."
      ),
      enumerate(names(found)), names(found)[shown], found[[shown]]
    )
  }
}

#' How a variable's draws differ, in words, or `NULL`. The missing values need
#' not be like the observed ones, so their share widens what is allowed.
#' @param draws Numeric vector.
#' @param data A list of the `values` seen, their `weights`, which sum to 1,
#'   their number `n`, and the share that is `missing`.
#' @param alpha Number: the level of each test.
#' @param known Character vector: the variable's levels.
#' @noRd
unlike_shares <- function(draws, data, alpha, known) {
  m <- length(draws)
  n <- round(data$n)
  counts <- tabulate(draws, length(known))
  shares <- vapply(
    split(data$weights, factor(data$values, seq_along(known))), sum, 0
  )
  # Fisher's test holds for rare levels and for a few draws.
  total <- counts + round(n * shares)
  chance <- 2 * pmin(
    stats::phyper(counts, m, n, total),
    stats::phyper(counts - 1, m, n, total, lower.tail = FALSE)
  )
  apart <- abs(counts / m - shares) * (chance < alpha)
  at <- which.max(apart)
  if (apart[at] > 0.02 + data$missing) {
    sprintf(
      "is %s in %.0f%% of the draws and %.0f%% of the data",
      describe(known[at]), 100 * counts[at] / m, 100 * shares[at]
    )
  }
}

unlike_moments <- function(draws, data, alpha) {
  m <- length(draws)
  center <- sum(data$weights * data$values)
  scale <- sqrt(sum(data$weights * (data$values - center)^2))
  if (all(data$values == data$values[1L]) || scale == 0) {
    return(NULL)
  }
  words <- function(what, ours, theirs) {
    both <- format(c(ours, theirs), digits = 3L, trim = TRUE)
    sprintf("has %s %s in the draws and %s in the data", what, both[1], both[2])
  }
  scores <- (draws - center) / scale
  error <- -stats::qt(alpha / 2, data$n - 1) * sqrt(1 / m + 1 / data$n)
  if (abs(mean(scores)) > max(error, 0.1 + 3 * data$missing)) {
    return(words("mean", mean(draws), center))
  }
  if (m < 2L) {
    return(NULL)
  }
  # Heavy tails leave a variance fewer degrees of freedom.
  kurtosis <- sum(data$weights * ((data$values - center) / scale)^4)
  freedom <- (c(m, data$n) - 1) * 2 / max(kurtosis - 1, 2)
  ratio <- stats::sd(scores)
  below <- stats::pf(ratio^2, freedom[1L], freedom[2L])
  matters <- abs(log(ratio)) > 0.15 + data$missing
  if (matters && 2 * min(below, 1 - below) < alpha) {
    words("standard deviation", ratio * scale, scale)
  }
}
