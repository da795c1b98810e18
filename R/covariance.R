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
#' @param recipe A list of `correlation`, `standardize` and `threads`.
#' @return A matrix without names, with `NaN` where a pair has no value.
#' @noRd
sample_covariance <- function(x, recipe) {
  if (recipe$correlation == "pearson") {
    return(.Call(C_covariance, x, recipe))
  }
  cov <- rank_correlation(x, recipe$correlation, recipe$threads)
  sd <- if (recipe$standardize) rep(1, ncol(x)) else column_moments(x)$sd
  # Column by column, so that there is only ever one matrix.
  for (j in seq_along(sd)) {
    rho <- cov[, j]
    gaussian <- if (recipe$correlation == "kendall") {
      sin(pi / 2 * rho)
    } else {
      2 * sin(pi / 6 * rho)
    }
    gaussian[j] <- round(rho[j])
    cov[, j] <- gaussian * (sd * sd[j])
  }
  cov
}

#' @inheritParams sample_covariance
#' @param kind `"spearman"` or `"kendall"`.
#' @param threads Whole number.
#' @noRd
rank_correlation <- function(x, kind, threads) {
  by_column <- function(f, type) {
    values <- vapply(seq_len(ncol(x)), function(j) f(x[, j]), type(nrow(x)))
    array(values, dim(x))
  }
  if (kind == "spearman" && !anyNA(x)) {
    settings <- list(standardize = TRUE, threads = threads)
    return(.Call(C_covariance, by_column(rank, double), settings))
  }
  ranks <- by_column(function(v) match(v, sort(unique(v)), 0L), integer)
  settings <- list(kendall = kind == "kendall", threads = threads)
  .Call(C_rank_correlation, ranks, settings)
}

#' Each column's mean, and its standard deviation with divisor n.
#' @inheritParams sample_covariance
#' @noRd
column_moments <- function(x) {
  mean <- unname(colMeans(x, na.rm = TRUE))
  deviation <- x - rep(mean, each = nrow(x))
  list(mean = mean, sd = unname(sqrt(colMeans(deviation^2, na.rm = TRUE))))
}

#' Say which variables left a sample covariance undefined, if any did.
#' @param cov From `sample_covariance()`.
#' @inheritParams sample_covariance
#' @param names Character vector: the variables.
#' @noRd
check_sample_covariance <- function(cov, x, names) {
  variance <- diagonal_of(cov)
  flat <- which(is.na(variance) | variance <= 0)
  if (length(flat) > 0L) {
    unseen <- flat[colSums(!is.na(x[, flat, drop = FALSE])) < 2L]
    shown <- if (length(unseen) > 0L) unseen else flat
    abort(
      "In `x`, %s %s %s, and so no variance. Leave %s out.",
      enumerate(names[shown]), if (length(shown) > 1L) "have" else "has",
      if (length(unseen) > 0L) "fewer than two values" else "a constant value",
      if (length(shown) > 1L) "them" else "it"
    )
  }
  if (.Call(C_all_finite, cov)) {
    return(cov)
  }
  at <- which.max(!is.finite(cov))
  together <- sum(stats::complete.cases(x[, c(arrayInd(at, dim(cov)))]))
  cause <- if (is.infinite(cov[at])) {
    "the values are too large"
  } else if (together == 0L) {
    "they are never observed together"
  } else if (together == 1L) {
    "they are observed together only once"
  } else {
    "one is constant in the rows where both are observed"
  }
  abort(
    "`x` gives no covariance for %s: %s. Leave a variable out.",
    pair_label(at, names), cause
  )
}
