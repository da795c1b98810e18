# Signs that a Gaussian network is not the one that its reader would expect.

#' Say so if one penalty cannot suit variables on such different scales.
#' @param spec From `ggm_spec()`, with its `cov`.
#' @param cure One string.
#' @noRd
ggm_note_scales <- function(spec, cure) {
  variances <- diagonal_of(spec$cov)
  positive <- replace(variances, variances <= 0, Inf)
  ends <- c(which.min(positive), which.max(variances))
  if (variances[ends[2L]] > 1e4 * variances[ends[1L]]) {
    inform(
      paste(
        "The variances run from %.3g (`%s`) to %.3g (`%s`), so the path may",
        "miss the edges of the variables that vary least. Consider %s."
      ),
      variances[ends[1L]], spec$names[ends[1L]],
      variances[ends[2L]], spec$names[ends[2L]], cure
    )
  }
}

#' Warn if some columns determine another, as items do their total. With few
#' more rows than columns that happens by chance, and with many columns the
#' search would cost more than the fit.
#' @param data From `ggm_data()`.
#' @param cov The matrix S.
#' @param recipe As for `ggm_data()`.
#' @noRd
ggm_warn_dependence <- function(data, cov, recipe) {
  p <- length(data$names)
  if (p > 500L) {
    return(invisible())
  }
  sets <- if (is.null(data$x) || ggm_is_plain(data, recipe)) {
    dependent_sets(cov, nrow(data$x) %||% data$n)
  } else {
    ggm_dependent_in_rows(data$x, cov)
  }
  if (length(sets) > 0L) {
    made <- data$names[vapply(sets, utils::tail, 0L, 1L)]
    parts <- vapply(sets, function(set) {
      enumerate(data$names[utils::head(set, -1L)], most = 10L)
    }, "")
    each <- sprintf("`%s` is a linear function of %s", made, parts)
    each <- each[!duplicated(made)]
    warn(
      paste(
        "%s%s. Their edges show that arithmetic, and hide the real ones.",
        "Leave out %s."
      ),
      paste(utils::head(each, 3L), collapse = "; "),
      if (length(each) > 3L) "; and so on" else "", enumerate(unique(made))
    )
  }
}

#' Search the complete rows. If those are too few, search the rows that are
#' complete in the variables on which S is nearest to singular. A set counts
#' only if it holds in all the rows that have it.
#' @param x A double matrix.
#' @inheritParams ggm_warn_dependence
#' @noRd
ggm_dependent_in_rows <- function(x, cov) {
  among <- function(columns) {
    part <- x[, columns, drop = FALSE]
    part <- take_rows(part, which(stats::complete.cases(part)))
    if (nrow(part) >= length(columns) + 5L) {
      cov <- pearson_covariance(part, FALSE, 1, NULL)
      lapply(dependent_sets(cov, nrow(part)), function(set) columns[set])
    }
  }
  sets <- among(seq_len(ncol(x)))
  if (is.null(sets) && anyNA(x) && ncol(x) <= 200L) {
    spectrum <- eigen(stats::cov2cor(cov), TRUE)
    loading <- abs(spectrum$vectors[, which.min(abs(spectrum$values))])
    sets <- among(which(loading > max(loading) / 10))
  }
  Filter(function(set) length(among(set)) > 0L, sets)
}

#' Sets of variables in which one is explained by the rest, up to rounding.
#' @param cov A covariance matrix.
#' @param n Number: how many rows it was made from.
#' @return A list of integer vectors. Each ends with the variable that has the
#'   largest standardised coefficient, as a total does.
#' @noRd
dependent_sets <- function(cov, n) {
  varying <- which(diagonal_of(cov) > 0 & is.finite(diagonal_of(cov)))
  p <- length(varying)
  if (p < 2L || n < p + 5) {
    return(list())
  }
  cor <- stats::cov2cor(cov[varying, varying])
  root <- suppressWarnings(chol(cor, pivot = TRUE, tol = 1e-4))
  kept <- seq_len(attr(root, "rank"))
  pivot <- attr(root, "pivot")
  # An indefinite matrix also ends the factorisation, but leaves a residual.
  exact <- abs(1 - colSums(root[kept, , drop = FALSE]^2)) <= 1e-4
  lapply(setdiff(which(exact), kept), function(j) {
    slopes <- c(abs(backsolve(root, root[kept, j], length(kept))), 1)
    set <- varying[pivot[c(kept, j)]]
    last <- max(set[slopes > 0.999 * max(slopes)])
    c(sort(setdiff(set[slopes > max(slopes) / 100], last)), last)
  })
}

#' Say so if a criterion left most variables without an edge, although they are
#' clearly correlated. Were they independent, n times the sum of their squared
#' correlations would be about chi-squared.
#' @param k The selected precision.
#' @param judge From `ggm_judge()`.
#' @param rule From `ggm_rule()`.
#' @noRd
ggm_note_empty <- function(k, judge, rule) {
  p <- length(k$diagonal)
  alone <- which(tabulate(c(k$i, k$j), p) == 0L)
  if (!rule$automatic || length(alone) < max(2, p / 2)) {
    return(invisible())
  }
  some <- alone[unique(round(seq(1, length(alone), length.out = 300L)))]
  products <- (judge$evidence$products %||% judge$cov)[some, some]
  r <- products / tcrossprod(sqrt(diagonal_of(judge$cov)[some]))
  r <- r[upper.tri(r)]
  statistic <- (judge$n - 1) * sum(r^2)
  chance <- stats::pchisq(statistic, length(r), lower.tail = FALSE)
  if (isTRUE(chance < 1e-6 && statistic > 2 * length(r))) {
    inform(
      paste(
        "%s leaves %s without an edge, although they are correlated (by %.2f",
        "on average): %s are too few for this rule with %s. Try %s."
      ),
      toupper(rule$name), count_of(length(alone), "variable"),
      mean(abs(r)), count_of(round(judge$n), "row"), count_of(p, "variable"),
      enumerate(c(
        if (!rule$refit) "refit = TRUE",
        if (rule$gamma > 0) 'select = "bic"', 'select = "stars"'
      ), last = "or")
    )
  }
}
