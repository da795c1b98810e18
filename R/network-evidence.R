# What the tests of edges know of the data. The search by false discovery rate
# and test_edges() both hand this `evidence` to C, where src/model/fdr/fdr.h
# describes each field.

#' @param widths Integer vector: how many features each node has. A number has
#'   one, and a category has one fewer than its levels.
#' @param cor The features' correlations, as a matrix or in the form that
#'   ggm-pairs.R describes.
#' @param n Number: the observations.
#' @param names Character vector: the nodes.
#' @param constant Logical vector: which nodes do not vary.
#' @param sets From `dependent_sets()`: the sets of nodes in which the others
#'   determine the last.
#' @param penalties `NULL`, or a matrix whose 0 forces an edge and whose `Inf`
#'   forbids it.
#' @param caveat,note `NULL` or strings: why the stated rate may not hold, and
#'   what to tell the user before the search.
#' @return A list of those, with `lone` in place of `constant`: the nodes that
#'   can have no edge, as they are constant or determined. A model with rows
#'   appends the fields of `row_evidence()`, and may add `influence`. With
#'   ratings it adds a second evidence, `latent`, and `of_latent`, which says
#'   whether the fit's weights are on that one's scale.
#' @noRd
new_evidence <- function(widths, cor, n, names, constant, sets, penalties,
                         caveat = NULL, note = NULL) {
  blamed <- Filter(function(set) !is_composition(set, length(widths)), sets)
  determined <- vapply(blamed, utils::tail, 0L, 1L)
  list(
    widths = widths, cor = cor, n = n, names = names, sets = sets,
    lone = replace(constant, determined, TRUE), penalties = penalties,
    caveat = caveat, note = note
  )
}

#' The `weights` and `units` of some rows. With a `cluster`, also the number of
#' equal `clusters` that those are worth.
#' @param weights `NULL`, or a positive number for each row.
#' @param rows Whole number: how many rows there are.
#' @param type One string: the `type` from `count_observations()`.
#' @param n Number: how many observations they count as.
#' @inheritParams check_cluster_count
#' @noRd
row_shares <- function(weights, rows, type = "frequency", n = rows,
                       cluster = NULL) {
  share <- proportions(weights %||% rep(1, rows))
  units <- if (type == "sampling") share / sum(share^2) else rep(1, rows)
  shares <- list(weights = share, units = units / n)
  if (!is.null(cluster)) {
    # A cluster's part in a variance grows with the square of its size.
    shares$clusters <- max(effective_size(rowsum(share, cluster)^2), 2)
    shares$cluster <- cluster
  }
  shares
}

#' The fields that come from the rows: `shares`, `values` and `overlap`. After
#' EM they include those of `em_evidence()`.
#' @param z Double matrix of standardised features, with `NA` where missing.
#' @param shares From `row_shares()`.
#' @param widths Integer vector: the features of each node.
#' @param em `NULL` if each pair uses the rows that it shares; or a list of EM's
#'   `cor`, and of the share of any `prior`.
#' @param paired Logical: is there room for a matrix of all pairs?
#' @noRd
row_evidence <- function(z, shares, widths, em = NULL, paired = TRUE) {
  if (!anyNA(z)) {
    return(c(shares, list(values = z)))
  }
  seen <- 1 - is.na(z)
  if (paired) {
    first <- pmin(cumsum(widths) - widths + 1L, ncol(z))
    shares$overlap <- weighted_products(seen[, first, drop = FALSE], shares)
  }
  if (!is.null(em)) {
    return(c(shares, em_evidence(z, shares, em)))
  }
  # The missing values become zeros, which would shrink the mean of a product.
  # So each column is first divided by the share of it that is observed.
  values <- z / rep(colSums(shares$weights * seen), each = nrow(z))
  c(shares, list(values = replace(values, seen == 0, 0)))
}

#' @param x Double matrix.
#' @inheritParams row_evidence
#' @noRd
weighted_products <- function(x, shares) {
  .Call(C_cross_products, list(x = x, weights = shares$weights, threads = 1))
}

#' The `values`, `filled`, `spread` and `fitted` after EM.
#'
#' With K the inverse of S and x a filled row, the gradient of the observed
#' cells' likelihood by K is made of the products of K x. If J is the covariance
#' of K x, the information is about the Kronecker product of J with itself. So
#' the error of the estimate is made of the products of the solution of J u = K
#' x.
#' @inheritParams row_evidence
#' @noRd
em_evidence <- function(z, shares, em) {
  prior <- max(em$prior, 1e-6)
  cor <- (1 - prior) * em$cor + diag(prior, ncol(z))
  found <- .Call(C_fill_rows, list(
    x = z, weights = shares$weights, threads = 1,
    precision = chol2inv(chol(cor))
  ))
  filled <- found$filled
  spread <- found$cov - weighted_products(filled, shares) +
    crossprod(shares$weights %*% filled)
  # J is K (S - spread) K, so u is S times the solution of (S - spread) v = x.
  observed <- cor - spread + diag(1e-9, ncol(z))
  list(
    values = filled %*% solve(observed, cor), filled = filled, spread = spread,
    fitted = ncol(z) - 2
  )
}

#' Columns less their centres, over their scales.
#' @param x Double matrix.
#' @param center,scale Numeric vectors: one element for each column.
#' @noRd
standard_columns <- function(x, center, scale) {
  t((t(x) - c(center)) / scale)
}
