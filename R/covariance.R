# Covariance matrices: checking one that is given, and computing one from data.

#' A finite, exactly symmetric double matrix. It is copied only if it must be.
#' @param x What the user gave.
#' @param arg One string: the argument's name.
#' @return A list of `cov` and the variables' `names`.
#' @noRd
read_covariance <- function(x, arg = "cov") {
  x <- as_numeric_matrix(x, arg, sparse = FALSE)
  if (nrow(x) != ncol(x)) {
    abort("`%s` must be a square matrix, not %d x %d.", arg, nrow(x), ncol(x))
  }
  names <- variable_names(
    if (is.null(colnames(x))) t(x[, 0L, drop = FALSE]) else x
  )
  if (!.Call(C_all_finite, x)) {
    at <- which.max(!is.finite(x))
    abort(
      "`%s` is %s for %s. Leave out a variable, or fill in a finite value.",
      arg, format(x[at]), pair_label(at, names)
    )
  }
  list(cov = as_symmetric(x, arg, names), names = names)
}

#' Remove asymmetry that is mere rounding, and refuse any more.
#' @param x A finite square double matrix.
#' @param arg One string: the argument's name.
#' @param names Character vector: the variables.
#' @noRd
as_symmetric <- function(x, arg, names) {
  scale <- sqrt(abs(diagonal_of(x)))
  found <- .Call(C_asymmetry, x, replace(scale, scale == 0, 1))
  if (found[1L] > 1e-7) {
    cell <- arrayInd(found[2L], dim(x))
    abort(
      paste(
        "`%s` must be symmetric, but has both %s and %s for %s.",
        "Correct it, or average it with its transpose."
      ),
      arg, format(x[cell], digits = 10L),
      format(x[cell[2L], cell[1L]], digits = 10L), pair_label(found[2L], names)
    )
  }
  if (found[1L] > 0) .Call(C_symmetrise, x) else x
}

#' The diagonal, without names.
#' @param x A square matrix.
#' @noRd
diagonal_of <- function(x) x[seq.int(1, length(x), by = nrow(x) + 1)]

#' "`a` and `b`", or "`a`" on the diagonal.
#' @param at Number: a position in a square matrix.
#' @param names Character vector: its variables.
#' @noRd
pair_label <- function(at, names) {
  cell <- arrayInd(at, rep(length(names), 2L))
  enumerate(names[sort(unique(c(cell)))])
}

#' The matrix S of a Gaussian model, from the rows that each pair has in common.
#' @param x A double matrix, which may have missing values.
#' @param recipe A list of `correlation`, `standardize` and `threads`. For
#'   `"polychoric"` it also has `ordinal`, a flag for each column, and may have
#'   `n`, the number of observations that the weights add up to.
#' @param weights `NULL`, or a positive number for each row.
#' @return A matrix without names, with `NaN` where a pair has no value.
#' @noRd
sample_covariance <- function(x, recipe, weights = NULL) {
  if (!is.null(weights)) weights <- as.double(weights)
  kind <- recipe$correlation
  if (kind == "pearson") {
    return(pearson_covariance(x, recipe$standardize, recipe$threads, weights))
  }
  cov <- if (kind == "polychoric") {
    polychoric_correlation(x, recipe, weights)
  } else {
    rank_correlation(x, kind, recipe$threads, weights)
  }
  sd <- rep(1, ncol(x))
  if (!recipe$standardize) sd <- column_moments(x, weights)$sd
  # Column by column, so that there is only ever one matrix.
  for (j in seq_along(sd)) {
    rho <- cov[, j]
    gaussian <- switch(kind,
      kendall = sin(pi / 2 * rho),
      spearman = 2 * sin(pi / 6 * rho),
      polychoric = rho
    )
    gaussian[j] <- round(rho[j])
    cov[, j] <- gaussian * (sd * sd[j])
  }
  cov
}

#' @inheritParams sample_covariance
#' @param standardize Logical: correlations, rather than covariances?
#' @param threads Whole number.
#' @noRd
pearson_covariance <- function(x, standardize, threads, weights) {
  .Call(C_covariance, x, list(
    standardize = standardize, threads = threads, weights = weights
  ))
}

#' @inheritParams sample_covariance
#' @noRd
polychoric_correlation <- function(x, recipe, weights) {
  total <- if (is.null(weights)) nrow(x) else sum(weights)
  .Call(C_polychoric, x, list(
    ordinal = as.integer(recipe$ordinal), threads = recipe$threads,
    weights = weights, observations = as.double(recipe[["n"]] %||% total)
  ))
}

#' @inheritParams sample_covariance
#' @param kind `"spearman"` or `"kendall"`.
#' @param threads Whole number.
#' @noRd
rank_correlation <- function(x, kind, threads, weights = NULL) {
  by_column <- function(f, type) {
    values <- vapply(seq_len(ncol(x)), function(j) f(x[, j]), type(nrow(x)))
    array(values, dim(x))
  }
  if (kind == "spearman" && !anyNA(x)) {
    ranks <- by_column(function(v) mid_ranks(v, weights), double)
    return(pearson_covariance(ranks, TRUE, threads, weights))
  }
  ranks <- by_column(function(v) match(v, sort(unique(v)), 0L), integer)
  .Call(C_rank_correlation, ranks, list(
    kendall = kind == "kendall", threads = threads, weights = weights
  ))
}

#' Ranks, with ties averaged. With weights, their origin and scale are
#' arbitrary.
#' @param v A double vector without missing values.
#' @inheritParams sample_covariance
#' @noRd
mid_ranks <- function(v, weights) {
  if (is.null(weights)) {
    return(rank(v))
  }
  order <- order(v)
  sorted <- v[order]
  below <- c(0, cumsum(weights[order] / max(weights)))
  v[order] <- below[findInterval(sorted, sorted, left.open = TRUE) + 1L] +
    below[findInterval(sorted, sorted) + 1L]
  v
}

#' Each column's `mean`, its `sd` with divisor n, and the share of the rows that
#' is `lost` to missing values.
#' @inheritParams sample_covariance
#' @noRd
column_moments <- function(x, weights = NULL) {
  if (!is.null(weights)) weights <- as.double(weights)
  .Call(C_column_moments, x, list(weights = weights))
}

#' Say which variables left a sample covariance undefined, if any did.
#' @param cov From `sample_covariance()`.
#' @inheritParams sample_covariance
#' @param names Character vector: the variables.
#' @noRd
check_sample_covariance <- function(cov, x, names) {
  if (!.Call(C_all_finite, cov)) {
    at <- which.max(!is.finite(cov))
    abort_no_covariance(cov[at], c(arrayInd(at, dim(cov))), x, names)
  }
  cov
}

#' Refuse the columns that have no value, or too large a one.
#' @param variance Numeric vector: that of each column.
#' @inheritParams check_sample_covariance
#' @noRd
check_sample_variances <- function(variance, names) {
  unseen <- which(is.na(variance))
  if (length(unseen) > 0L) {
    abort(
      "In `x`, %s %s only missing values. Leave %s out.",
      enumerate(names[unseen]), if (length(unseen) > 1L) "have" else "has",
      if (length(unseen) > 1L) "them" else "it"
    )
  }
  at <- match(Inf, variance)
  if (!is.na(at)) {
    abort("`%s` has no variance: the values are too large.", names[at])
  }
}

#' @param value Number: what was found for the covariance.
#' @param pair Integer vector: its variables.
#' @inheritParams check_sample_covariance
#' @noRd
abort_no_covariance <- function(value, pair, x, names) {
  together <- sum(stats::complete.cases(x[, pair]))
  cause <- if (is.infinite(value)) {
    "the values are too large"
  } else if (together == 0L) {
    "they are never observed together"
  } else if (together == 1L) {
    "they are observed together only once"
  } else {
    "one is constant in the rows where both are observed"
  }
  abort(
    "`x` gives no covariance for %s: %s. Leave a variable out%s.",
    enumerate(names[sort(unique(pair))]), cause,
    if (anyNA(x)) ', or use `na = "ml"`' else ""
  )
}
