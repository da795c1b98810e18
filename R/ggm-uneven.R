# Larger penalties for the pairs whose correlations are much less precise than
# others.

#' The share of each normal variable's variance that its categories keep, or 1
#' if it is not cut. A pair's information about a small correlation is its rows
#' times the product of these.
#' @inheritParams ggm_estimate
#' @noRd
ggm_reliabilities <- function(data) {
  kept <- rep(1, ncol(data$x))
  tallies <- if (any(data$cut)) few_values(data$x, 255L, ggm_counts(data))
  for (j in which(data$cut & lengths(tallies) > 0L)) {
    share <- tallies[[j]][, 2L] / sum(tallies[[j]][, 2L])
    cuts <- stats::qnorm(pmin(c(0, cumsum(share)), 1))
    kept[j] <- max(sum(diff(stats::dnorm(cuts))^2 / share), 1e-6)
  }
  kept
}

#' Could some correlations have over twice the standard error of others?
#' @inheritParams ggm_path
#' @noRd
ggm_may_be_uneven <- function(problem) {
  lost <- max(problem$estimate$lost, 0)
  if (problem$p < 3L || (lost == 0 && !any(problem$data$cut))) {
    return(FALSE)
  }
  kept <- ggm_reliabilities(problem$data)
  (1 - 2 * lost) * (min(kept) / max(kept))^2 < 1 / 4
}

#' The penalty weights for an automatic path, if some correlations have over
#' twice the standard error of others, and otherwise `NULL`. Under one penalty
#' their noise would enter the path before the others' true edges. So each
#' weight grows in proportion to the standard error.
#' @inheritParams ggm_path
#' @noRd
ggm_weights_by_error <- function(problem) {
  data <- problem$data
  kept <- ggm_reliabilities(data)
  support <- ggm_shared_counts(data) * tcrossprod(kept)
  diag(support) <- NA
  support[support == 0] <- NA
  if (all(is.na(support))) {
    return(NULL)
  }
  variance <- max(support, na.rm = TRUE) / support
  if (max(variance, na.rm = TRUE) <= 4) {
    return(NULL)
  }
  inform(
    paste(
      "The data say far less about some pairs, such as %s, than about others.",
      "So the path raises each pair's penalty with its standard error, up to",
      "%.1f times; see the fit's `penalty_weights`."
    ),
    pair_label(which.max(variance), problem$names),
    sqrt(max(variance, na.rm = TRUE))
  )
  variance[is.na(variance)] <- 1
  if (!is.null(problem$group)) {
    sums <- rowsum(t(rowsum(variance, problem$group)), problem$group)
    variance <- .Call(C_symmetrise, sums / tcrossprod(tabulate(problem$group)))
  }
  labels <- levels(problem$groups) %||% problem$names
  weights <- sqrt(variance) * (problem$weights %||% 1)
  structure(weights, dimnames = list(labels, labels))
}
