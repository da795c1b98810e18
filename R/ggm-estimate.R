# The matrix S of a Gaussian model, from rows that may have missing values or
# weights, or that count only by their ranks.

#' @param data From `ggm_data()`, or a resample of it.
#' @inheritParams ggm_data
#' @param control From `as_control()`.
#' @param strict Logical: is a pair with no covariance an error? If not, it
#'   counts as uncorrelated.
#' @param route The problem's, from `ggm_with_route()`.
#' @return A list of `cov`, and of the `center` and `scale` that take the data
#'   to its scale, the share of each column that is `lost`, and the numbers of
#'   the `constant` columns, which count as independent ones. After EM it also
#'   has `em`, its `solver`, the pairs that are always `apart`, and `score_cov`,
#'   the covariance of `ggm_scores()`. It may have `ggm_statistics()`'s
#'   `products`.
#' @noRd
ggm_estimate <- function(data, recipe, control, strict, route = NULL) {
  x <- data$x
  if (is.null(x)) {
    return(ggm_estimate_from_cov(data))
  }
  by_em <- recipe$na == "ml" && anyNA(x)
  kind <- c(recipe, list(ordinal = data$cut, n = data$count))
  if (by_em) kind$standardize <- TRUE
  # Among few variables, the passes over the rows are most of a fit's time.
  small <- all(recipe$correlation == "pearson", !by_em, ncol(x) <= 200L)
  found <- if (small && is.null(route)) {
    weights <- if (!is.null(data[["weights"]])) as.double(data$weights)
    .Call(C_covariance_and_moments, x, c(recipe, list(weights = weights)))
  }
  moments <- found %||% column_moments(x, data[["weights"]])
  check_sample_variances(moments$sd^2, data$names)
  constant <- which(moments$sd == 0)
  moments$sd[constant] <- 1
  if (is.null(route)) {
    cov <- found$cov %||% sample_covariance(x, kind, data[["weights"]])
    cov <- as_independent(cov, constant)
    undefined <- if ((by_em || !strict) && anyNA(cov)) which(is.na(cov))
    if (length(undefined) > 0L) cov[undefined] <- 0
    check_sample_covariance(cov, x, data$names)
  } else {
    cov <- ggm_unformed(data, recipe, route, strict)
    cov$constant <- constant
  }
  if (by_em && length(constant) < ncol(x)) {
    cov[undefined] <- NA
    moments$constant <- constant
    return(ggm_estimate_by_em(data, cov, moments, recipe, control))
  }
  scale <- if (recipe$standardize) moments$sd else rep(1, ncol(x))
  list(
    cov = cov, center = moments$mean, lost = moments$lost, scale = scale,
    products = if (!is.null(found)) found$products / tcrossprod(scale),
    constant = constant
  )
}

#' The same, when the user gave `cov` in place of rows.
#' @inheritParams ggm_estimate
#' @noRd
ggm_estimate_from_cov <- function(data) {
  ones <- rep(1, length(data$names))
  constant <- if (!isTRUE(data$keeps_zeros)) which(diagonal_of(data$cov) == 0)
  constant <- constant[colSums(data$cov[, constant, drop = FALSE] != 0) == 0]
  list(
    cov = as_independent(data$cov, constant), center = 0 * ones, scale = ones,
    constant = constant
  )
}

#' A covariance matrix in which some variables have variance 1, and no
#' covariance with any other.
#' @param cov A square matrix.
#' @param at Integer vector: those variables.
#' @noRd
as_independent <- function(cov, at) {
  if (length(at) > 0L) {
    cov[at, ] <- cov[, at] <- 0
    cov[cbind(at, at)] <- 1
  }
  cov
}

#' Is S the ordinary covariance or correlation matrix of complete rows?
#' @inheritParams ggm_estimate
#' @noRd
ggm_is_plain <- function(data, recipe) {
  recipe$correlation == "pearson" && !anyNA(data$x)
}

#' The data as the likelihood sees them. A column that counts only by its order
#' becomes its normal scores, with the column's own mean and variance.
#' @inheritParams ggm_estimate
#' @noRd
ggm_scores <- function(data, recipe) {
  x <- data$x
  columns <- which(data$cut %||% rep(TRUE, ncol(x)))
  if (recipe$correlation == "pearson" || length(columns) == 0L) {
    return(x)
  }
  weights <- ggm_counts(data)
  scores <- x[, columns, drop = FALSE]
  own <- column_moments(scores, data[["weights"]])
  for (j in seq_along(columns)) {
    tally <- tally_values(scores[, j], weights)
    rank <- cumsum(tally$count) - (tally$count - 1) / 2
    scores[, j] <- stats::qnorm(rank / (sum(tally$count) + 1))[tally$code]
  }
  normal <- column_moments(scores, data[["weights"]])
  stretch <- ifelse(own$sd > 0, own$sd / normal$sd, 0)
  x[, columns] <- t((t(scores) - normal$mean) * stretch + own$mean)
  x
}

#' How many observations each row stands for.
#' @inheritParams ggm_estimate
#' @noRd
ggm_counts <- function(data) {
  weights <- data[["weights"]] %||% rep(1, nrow(data$x))
  weights / sum(weights) * data$count
}

#' A list of each element's `code` among the sorted distinct values, and the
#' `count` of each of those.
#' @param x Numeric vector, which may have missing values.
#' @param weights Numeric vector, as long.
#' @noRd
tally_values <- function(x, weights) {
  code <- match(x, sort(unique(x)))
  seen <- !is.na(code)
  list(code = code, count = as.vector(rowsum(weights[seen], code[seen])))
}

#' How many observations each pair has in common.
#' @inheritParams ggm_estimate
#' @noRd
ggm_shared_counts <- function(data) {
  seen <- 1 - is.na(data$x)
  .Call(
    C_cross_products, list(x = seen, weights = ggm_counts(data), threads = 1)
  )
}

#' The estimate under `na = "ml"`. A rank or polychoric correlation moves by as
#' much as EM moves the pairwise correlation of the normal scores.
#' @inheritParams ggm_estimate
#' @param pairwise The pairwise correlation matrix, with `NA` for no value.
#' @param moments From `column_moments()`, with the `constant` columns.
#' @noRd
ggm_estimate_by_em <- function(data, pairwise, moments, recipe, control) {
  z <- t((t(ggm_scores(data, recipe)) - moments$mean) / moments$sd)
  constant <- moments$constant
  varying <- setdiff(seq_len(ncol(z)), constant)
  em <- ggm_em(z[, varying, drop = FALSE], ggm_counts(data), control)
  em$mean <- replace(numeric(ncol(z)), varying, em$mean)
  em$cov <- `[<-`(diag(ncol(z)), varying, varying, em$cov)
  sd <- moments$sd * sqrt(diagonal_of(em$cov))
  cor <- score_cor <- .Call(C_symmetrise, stats::cov2cor(em$cov))
  if (recipe$correlation != "pearson") {
    cor <- ggm_moved_by_em(pairwise, score_cor, z, data, recipe$threads)
  }
  units <- if (recipe$standardize) 1 else tcrossprod(sd)
  list(
    cov = cor * units, score_cov = score_cor * units,
    center = moments$mean + moments$sd * em$mean, lost = moments$lost,
    scale = if (recipe$standardize) sd else rep(1, length(sd)),
    em = em[c("converged", "residual", "iterations", "prior")],
    constant = constant, solver = em[["solver"]],
    apart = which(ggm_shared_counts(data) == 0)
  )
}

#' @inheritParams ggm_estimate_by_em
#' @param cor EM's correlation matrix of the standardised scores `z`.
#' @param z Double matrix.
#' @param threads Whole number.
#' @noRd
ggm_moved_by_em <- function(pairwise, cor, z, data, threads) {
  shift <- cor - pearson_covariance(z, TRUE, threads, data[["weights"]])
  kept <- data[["kept"]] %||% ggm_reliabilities(data)
  moved <- pairwise + shift / sqrt(tcrossprod(kept))
  known <- which(!is.na(moved))
  replace(cor, known, pmax(pmin(moved[known], 1), -1))
}

#' The mean and covariance of standardised rows, by EM. If the likelihood has no
#' maximum within reach, the missing values are filled in under a prior. The
#' prior is worth p / 8 rows: with a weaker one EM is slow if there are more
#' columns than rows, and a stronger one shrinks the correlations.
#' @param z Double matrix with missing values.
#' @param counts From `ggm_counts()`.
#' @inheritParams ggm_estimate
#' @noRd
ggm_em <- function(z, counts, control) {
  n <- sum(counts)
  p <- ncol(z)
  at <- rows_in_pattern_order(nrow(z), .Call(C_gap_rows, z))
  rows <- list(
    x = take_rows(z, at), weights = counts[at] / n, threads = control$threads
  )
  run <- function(prior, cycles) {
    control$max_iter <- min(control$max_iter, cycles)
    spec <- c(rows, prior = prior / (n + prior))
    c(.Call(C_em, spec, control), prior = prior)
  }
  em <- if (nrow(z) > p) run(0, 100)
  cut_short <- function(status) {
    status %in% c("max_time", "max_eval") ||
      (status == "max_iter" && control$max_iter < 100)
  }
  if (is.null(em) || (em$status != "converged" && !cut_short(em$status))) {
    em <- run(ceiling(p / 8), Inf)
    inform(
      paste(
        "Too few values are observed to estimate the covariance of all %s. So",
        "the missing values are filled in as if there were %s more, of",
        "independent variables."
      ),
      count_of(p, "variable"), count_of(em$prior, "row")
    )
  }
  if (is.null(em$cov)) {
    abort('EM found no covariance matrix. Try `na = "pairwise"`.')
  }
  em$converged <- warn_unless_converged(em$status, 'EM, for `na = "ml"`,')
  em
}

#' The numbers of the complete rows, and then of the others, with those that
#' lack the same cells together.
#' @param n Whole number: how many rows there are.
#' @param incomplete List, from `C_gap_rows`.
#' @noRd
rows_in_pattern_order <- function(n, incomplete) {
  c(which(tabulate(incomplete$rows, n) == 0L), incomplete$rows)
}

#' Complete a problem with S, and forbid the edges between variables that are
#' never observed together.
#' @inheritParams ggm_path
#' @inheritParams ggm_estimate
#' @noRd
ggm_with_estimate <- function(problem, strict) {
  problem$estimate <- ggm_estimate(
    problem$data, problem$recipe, problem$control, strict, problem$route
  )
  problem$cov <- problem$estimate$cov
  if (problem$recipe$correlation == "polychoric") {
    problem$latent <- ggm_latent_given(problem)
    if (!is.null(problem[["latent"]])) {
      problem$cov <-
        problem$latent$cor * sqrt(tcrossprod(diagonal_of(problem$cov)))
    }
  }
  apart <- problem$estimate$apart
  if (length(apart) == 0L) {
    return(problem)
  }
  first <- pair_label(apart[1L], problem$names)
  if (!is.null(problem$group)) {
    abort(
      paste(
        "%s are never observed together, and with `groups` one edge cannot be",
        "forbidden. Leave a variable out."
      ),
      first
    )
  }
  more <- length(apart) / 2 - 1
  inform(
    "%s are never observed together, and so get no edge%s.", first,
    if (more > 0) paste0("; likewise ", count_of(more, "other pair")) else ""
  )
  problem$weights <- problem$weights %||% matrix(1, problem$p, problem$p)
  problem$weights[apart] <- Inf
  problem
}
