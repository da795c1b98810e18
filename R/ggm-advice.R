# Signs that a Gaussian network is not the one that its reader would expect.

#' Say so if one penalty cannot suit variables on such different scales: if the
#' variances differ enormously, or tenfold while most variables have no edge.
#' @inheritParams ggm_path
#' @param k The chosen precision.
#' @noRd
ggm_note_scales <- function(problem, k) {
  variances <- replace(ggm_variances(problem$cov), problem$estimate$constant, 0)
  ends <- c(
    which.min(replace(variances, variances <= 0, Inf)), which.max(variances)
  )
  bare <- mean(tabulate(c(k$i, k$j), problem$p) == 0L) >= 0.5
  least <- variances[ends[1L]]
  if (least > 0 && variances[ends[2L]] > least * if (bare) 10 else 1e4) {
    each <- sprintf("%.3g (`%s`)", variances[ends], problem$names[ends])
    inform(
      paste(
        "The variances run from %s to %s, so the path may miss the edges of",
        "the variables that vary least. Consider %s."
      ),
      each[1L], each[2L],
      if (is.null(problem$data$x)) "cov2cor()" else "`standardize = TRUE`"
    )
  }
}

#' The sets of columns in which some determine another, as items do their total.
#' With few more rows than columns that happens by chance, and with many columns
#' the search would cost more than the fit.
#' @inheritParams ggm_path
#' @return As for `dependent_sets()`.
#' @noRd
ggm_dependent_sets <- function(problem) {
  if (problem$p > 500L) {
    return(list())
  }
  data <- problem$data
  cov <- ggm_cov_among(problem$cov)
  spent <- data[["spent"]] %||% 0
  if (is.null(data$x)) {
    dependent_sets(cov, data$n, problem$estimate$scale)
  } else if (ggm_is_plain(data, problem$recipe)) {
    dependent_sets(cov, informative_rows(data$x, spent), problem$estimate$scale)
  } else {
    ggm_dependent_in_rows(data$x, cov, spent = spent)
  }
}

#' How many rows could tell a dependence from chance. Copies, as in a bootstrap,
#' cannot. Rows on a short scale also repeat without being copies, so at least a
#' third of the rows count.
#' @param x A double matrix.
#' @param spent Number: how many rows the covariates have used up.
#' @noRd
informative_rows <- function(x, spent = 0) {
  third <- nrow(x) / 3 - spent
  if (third >= ncol(x) + 5) third else max(third, sum(!duplicated(x)) - spent)
}

#' Warn of such sets.
#' @param sets From `dependent_sets()`.
#' @param names Character vector: the variables.
#' @param alone Logical: were the determined variables left without edges?
#' @noRd
warn_determined <- function(sets, names, alone = FALSE) {
  whole <- Find(function(set) is_composition(set, length(names)), sets)
  if (!is.null(whole)) {
    warn(
      paste(
        "%s have about the same sum in every row, as shares and centred",
        "log-ratios do. That alone makes each seem negatively related to the",
        "others, so weak negative edges may be false. If they come from",
        'counts, give those alone, with `transform = "clr"`.'
      ),
      enumerate(names[sort(whole)], most = 3L)
    )
  }
  sets <- Filter(function(set) !is_composition(set, length(names)), sets)
  if (length(sets) == 0L) {
    return(invisible())
  }
  made <- names[vapply(sets, utils::tail, 0L, 1L)]
  parts <- vapply(sets, function(set) {
    enumerate(names[utils::head(set, -1L)], most = 10L)
  }, "")
  each <- sprintf("`%s` is a linear function of %s", made, parts)
  each <- each[!duplicated(made)]
  warn(
    paste(
      "%s%s.", if (alone) {
        "Such a relation would hide the real edges, so none is given to %s."
      } else {
        paste(
          "Their edges show only that relation, and hide the real ones.",
          "Leave out %s."
        )
      }
    ),
    paste(utils::head(each, 3L), collapse = "; "),
    if (length(each) > 3L) "; and so on" else "", enumerate(unique(made))
  )
}

#' Are most of the variables the parts of one whole? Then no single one of them
#' is to blame for their dependence.
#' @param set One of `dependent_sets()`.
#' @param p Integer: the number of variables.
#' @noRd
is_composition <- function(set, p) {
  isTRUE(attr(set, "closed")) && length(set) >= max(4, p / 2)
}

#' Search the complete rows. If those are too few, search the rows that are
#' complete in the variables on which S is nearest to singular. A set counts
#' only if it holds in all the rows that have it.
#' @param x A double matrix.
#' @param cov The matrix S.
#' @inheritParams dependent_sets
#' @inheritParams informative_rows
#' @noRd
ggm_dependent_in_rows <- function(x, cov, units = rep(1, ncol(x)), spent = 0) {
  # A dependence would show in any rows, so a few usually rule it out.
  few <- take_rows(x, seq_len(min(nrow(x), 50L + 4L * ncol(x))))
  few <- few[!tabulate(.Call(C_gap_rows, few)$rows, nrow(few)), , drop = FALSE]
  clear <- nrow(few) > ncol(x) &&
    far_from_singular(pearson_covariance(few, FALSE, 1, NULL))
  if (clear) {
    return(list())
  }
  among <- function(columns) {
    part <- x[, columns, drop = FALSE]
    part <- take_rows(part, which(stats::complete.cases(part)))
    if (nrow(part) >= length(columns) + 5L) {
      cov <- pearson_covariance(part, FALSE, 1, NULL)
      sets <- dependent_sets(cov, informative_rows(part, spent), units[columns])
      lapply(sets, function(set) replace(set, TRUE, columns[set]))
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

#' @inheritParams dependent_sets
#' @noRd
far_from_singular <- function(cov) {
  .Call(C_is_definite, cov, -1e-2 * diagonal_of(cov))
}

#' Sets of variables in which one is explained by the rest, up to rounding.
#' @param cov A covariance matrix.
#' @param n Number: how many rows it was made from.
#' @param units Numeric vector: what each variable was divided by.
#' @return A list of integer vectors. Each ends with the variable that has the
#'   largest standardised coefficient, as a total does. One whose variables have
#'   the same sum in every row has the attribute `closed`.
#' @noRd
dependent_sets <- function(cov, n, units) {
  varying <- which(diagonal_of(cov) > 0 & is.finite(diagonal_of(cov)))
  p <- length(varying)
  if (p < 2L || far_from_singular(cov[varying, varying]) || n < p + 5) {
    return(list())
  }
  sd <- (sqrt(diagonal_of(cov)) * units)[varying]
  cor <- stats::cov2cor(cov[varying, varying])
  root <- suppressWarnings(chol(cor, pivot = TRUE, tol = 1e-4))
  kept <- seq_len(attr(root, "rank"))
  pivot <- attr(root, "pivot")
  # An indefinite matrix also ends the factorisation, but leaves a residual.
  exact <- abs(1 - colSums(root[kept, , drop = FALSE]^2)) <= 1e-4
  sets <- lapply(setdiff(which(exact), kept), function(j) {
    sizes <- c(abs(backsolve(root, root[kept, j], length(kept))), 1)
    set <- pivot[c(kept, j)]
    last <- max(set[sizes > 0.999 * max(sizes)])
    set <- c(sort(setdiff(set[sizes > max(sizes) / 100], last)), last)
    spread <- sum(cor[set, set] * tcrossprod(sd[set])) / sum(sd[set]^2)
    structure(varying[set], closed = if (spread < 1e-4) TRUE)
  })
  at <- pivot[kept]
  precision <- chol2inv(root[kept, kept, drop = FALSE])
  rounded <- rounded_totals(cor[at, at, drop = FALSE], precision, sd[at])
  c(sets, lapply(rounded, function(set) {
    set[] <- varying[at[set]]
    replace(set, -length(set), sort(set[-length(set)]))
  }))
}

#' Sets that end with a sum or a mean of the others that has been rounded. The
#' plain sum of the parts, some perhaps reversed, explains 99% of such a column,
#' while no single part comes near that.
#' @param cor,precision A correlation matrix, and its inverse.
#' @param sd Numeric vector: the variables' standard deviations.
#' @noRd
rounded_totals <- function(cor, precision, sd) {
  sets <- list()
  explained <- diagonal_of(precision)
  for (j in order(-explained)[seq_len(sum(explained > 100))]) {
    slopes <- replace(-precision[, j], j, 0)
    parts <- which(abs(slopes) > max(abs(slopes)) / 4)
    signed <- sign(slopes[parts]) * sd[parts]
    share <- sum(signed * cor[parts, j])^2 /
      sum(cor[parts, parts] * tcrossprod(signed))
    if (share > 0.99 && max(cor[parts, j]^2) < 0.95 && !j %in% unlist(sets)) {
      closed <- if (all(signed < 0)) TRUE
      sets <- c(sets, list(structure(c(parts, j), closed = closed)))
    }
  }
  sets
}

#' How many pairs could become an edge on their own, rather than in a block.
#' @inheritParams ggm_path
#' @noRd
ggm_count_single <- function(problem) {
  if (is.null(problem$weights)) {
    return(choose(problem$p, 2))
  }
  allowed <- is.finite(problem$weights)
  size <- tabulate(problem$group %||% seq_len(problem$p))
  between <- allowed[size == 1, size == 1, drop = FALSE]
  sum(choose(size, 2)[diag(allowed)], between[upper.tri(between)])
}
