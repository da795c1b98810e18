# The likelihood that a Gaussian fit is scored by.
#
# -log det K + tr(S K) is one only if S is the covariance of complete rows. A
# pairwise, rank or polychoric S may be indefinite, and then that falls without
# limit; it also overstates pairs that few rows support. So fits are scored by
# the likelihood of the observed cells, or of their normal scores.

#' -log det K + tr(S K), which is a constant plus -2 / n times the likelihood.
#' @param precision One element of a fit's `precision`.
#' @param trace Number: tr(S K).
#' @noRd
ggm_loss <- function(precision, trace) {
  .Call(C_ggm_loss, precision, as.double(trace), list())
}

#' tr(S K).
#' @param k One element of a fit's `precision`.
#' @param cov The matrix S.
#' @noRd
ggm_trace <- function(k, cov) {
  sum(diagonal_of(cov) * k$diagonal) + 2 * sum(cov[cbind(k$i, k$j)] * k$x)
}

#' The sufficient statistics of some rows.
#' @param x Double matrix, which may have missing values.
#' @param weights `NULL`, or a positive number for each row.
#' @param location A list with the `center` and `scale` of each column.
#' @param threads Whole number.
#' @param products `NULL`, or that part of the result, if it is known.
#' @param formed Logical: is there room for that? If not, all rows are listed.
#' @return A list of the mean `products` of the rows, with zeros for the missing
#'   values; the incomplete `rows`, as columns, with their `weights`; and the
#'   mean number of observed `cells`.
#' @noRd
ggm_statistics <- function(x, weights, location, threads, products = NULL,
                           formed = TRUE) {
  n <- nrow(x)
  total <- if (is.null(weights)) n else sum(weights)
  share <- function(rows) (weights[rows] %||% rep(1, length(rows))) / total
  incomplete <- .Call(C_gap_rows, x)
  some <- if (formed) incomplete$rows else rows_in_pattern_order(n, incomplete)
  rows <- list(
    x = x, threads = threads,
    center = as.double(location$center), scale = as.double(location$scale)
  )
  if (formed && is.null(products)) {
    rows$weights <- share(seq_len(n))
    products <- .Call(C_cross_products, rows)
  }
  list(
    products = products, rows = .Call(C_standard_rows, rows, some),
    weights = share(some),
    cells = ncol(x) - sum(share(incomplete$rows) * incomplete$count)
  )
}

#' What a criterion scores the fits of a path against.
#' @inheritParams ggm_path
#' @return A list of `n`; `statistics`, or `NULL` if S itself serves; and `cov`,
#'   to which graphs are refitted.
#' @noRd
ggm_target <- function(problem) {
  data <- problem$data
  if (is.null(data$x)) {
    return(ggm_target_of_matrix(list(cov = problem$cov, n = data$n)))
  }
  if (ggm_is_plain(data, problem$recipe)) {
    return(list(n = data$n, cov = problem$cov))
  }
  problem$data$x <- scores <- ggm_scores(data, problem$recipe)
  statistics <- ggm_statistics(
    scores, data[["weights"]], problem$estimate, problem$recipe$threads,
    problem$estimate$products, is_formed(problem$cov)
  )
  list(n = data$n, statistics = statistics, cov = ggm_score_covariance(problem))
}

#' The covariance of the normal scores. With ties it is weaker than S, and the
#' scores would count a refit to S as a poor one.
#' @param problem As for `ggm_path()`, but its data hold `ggm_scores()`.
#' @noRd
ggm_score_covariance <- function(problem) {
  recipe <- problem$recipe
  if (recipe$correlation == "pearson") {
    return(problem$cov)
  }
  recipe$correlation <- "pearson"
  cov <- problem$estimate$score_cov %||%
    sample_covariance(problem$data$x, recipe, problem$data[["weights"]])
  as_independent(replace(cov, is.na(cov), 0), problem$estimate$constant)
}

#' The target for a given `cov`, which is that matrix unless it is indefinite.
#'
#' The nearest semidefinite matrix is singular, and would reward dense graphs as
#' much. Instead: errors of variance 1 / n spread a correlation matrix's
#' eigenvalues over a radius of 2 sqrt(p / n), with a standard deviation of half
#' that (Wigner's semicircle). Taking the radius from the median to the least
#' eigenvalue gives a cautious n, and a level below which none is trusted.
#' @param data A list of `cov` and `n`.
#' @return As for `ggm_target()`, with a `note` for the user.
#' @noRd
ggm_target_of_matrix <- function(data) {
  sd <- sqrt(diagonal_of(data$cov))
  sd[sd == 0] <- 1
  if (.Call(C_is_definite, data$cov, 1e-4 * sd^2)) {
    return(list(n = data$n, cov = data$cov))
  }
  p <- length(sd)
  check_memory(48 * p^2, "Choosing from an indefinite `cov`")
  spectrum <- eigen(data$cov / tcrossprod(sd), TRUE)
  least <- spectrum$values[p]
  radius <- max(stats::median(spectrum$values), 0) - least
  roots <- sqrt(pmax(spectrum$values, radius / 2))
  cor <- stats::cov2cor(tcrossprod(spectrum$vectors * rep(roots, each = p)))
  cov <- .Call(C_symmetrise, cor * tcrossprod(sd))
  n <- min(data$n, max(4 * p / radius^2, 3))
  note <- sprintf(
    paste(
      "`cov` is indefinite (not positive definite: as a correlation matrix it",
      "has the eigenvalue %.2g), as pairwise, rank or rounded correlations can",
      "be. So the fits are scored against a positive definite matrix near",
      "it%s. For a better choice, pass the rows as `x`."
    ),
    least,
    if (n < data$n) sprintf(", as if from only %.0f rows", n) else ""
  )
  list(n = n, statistics = list(products = cov), cov = cov, note = note)
}
