# Simulated networks for the recovery study, and ways to spoil their data.

graph_kinds <- c("chain", "random", "hubs", "clusters", "scale-free")

#' A graph of one kind, as a logical matrix.
#' @param p Whole number: the nodes.
#' @param kind One of `graph_kinds`.
draw_graph <- function(p, kind) {
  i <- row(diag(p))
  j <- col(diag(p))
  chance <- matrix(stats::runif(p^2), p)
  graph <- switch(kind,
    chain = j == i + 1L,
    random = chance < 2.5 / p,
    hubs = i == j - (j - 1L) %% 7L,
    clusters = (i - 1L) %/% 5L == (j - 1L) %/% 5L & chance < 0.6,
    "scale-free" = {
      ends <- c(1L, 2L)
      for (node in 3:p) ends <- c(ends, sample(ends, 1L), node)
      replace(i < 0L, matrix(ends, ncol = 2L, byrow = TRUE), TRUE)
    }
  ) & i < j
  graph | t(graph)
}

#' Normal rows from a graph. Four in five partial correlations are positive.
#' Their sizes run from 0.25 to 0.45, and are all scaled down if the precision
#' matrix would otherwise have an eigenvalue below 0.15.
#' @param n Whole number: the rows.
#' @inheritParams draw_graph
#' @return A list of `x`, and the true partial correlations as `weights`.
simulate_gaussian <- function(n, p, kind) {
  signs <- sample(c(-1, 1), p^2, replace = TRUE, prob = c(0.2, 0.8))
  weights <- draw_graph(p, kind) * signs * stats::runif(p^2, 0.25, 0.45)
  weights[lower.tri(weights)] <- t(weights)[lower.tri(weights)]
  weights <- weights * min(1, 0.85 / eigen(weights, TRUE)$values[1L])
  root <- chol(stats::cov2cor(solve(diag(p) - weights)))
  list(x = matrix(stats::rnorm(n * p), n) %*% root, weights = weights)
}

#' The same columns, made independent.
#' @param x Matrix.
shuffled <- function(x) apply(x, 2L, sample)

#' Each of these makes a function that spoils a matrix.
#' @param share Number: the share of the cells that go missing.
with_na <- function(share) {
  function(x) replace(x, stats::runif(length(x)) < share, NA)
}

# Each even column is mostly skipped by those who score high on the one before.
with_skips <- function(x) {
  for (j in seq(2L, ncol(x), by = 2L)) {
    high <- x[, j - 1L] > mean(x[, j - 1L])
    x[stats::runif(nrow(x)) < ifelse(high, 0.6, 0.05), j] <- NA
  }
  x
}

with_rare_block <- function(x) {
  x[-seq_len(30L), ncol(x) - 0:3] <- NA
  x
}

#' @param cuts Function that draws one column's thresholds.
with_cuts <- function(cuts) {
  function(x) apply(x, 2L, function(column) findInterval(column, cuts()))
}

as_likert <- with_cuts(function() {
  c(-1.3, -0.5, 0.3, 1.1) + stats::runif(1L, -0.5, 0.5)
})
as_symptoms <- with_cuts(function() stats::qnorm(stats::runif(1L, 0.5, 0.95)))

#' The peers' adjacency matrices; huge's default gives no weights. qgraph needs
#' a positive definite matrix, and huge needs complete rows.
#' @param x Matrix.
#' @param correlation One string, as for `fit_ggm()`.
by_qgraph <- function(x, correlation) {
  qgraph::EBICglasso(cor_for_qgraph(x, correlation), nrow(x), verbose = FALSE)
}

cor_for_qgraph <- function(x, correlation) {
  colnames(x) <- paste0("V", seq_len(ncol(x)))
  cor <- if (correlation == "polychoric") {
    qgraph::cor_auto(as.data.frame(x), forcePD = TRUE, verbose = FALSE)
  } else {
    stats::cor(x, use = "pairwise", method = correlation)
  }
  if (min(eigen(cor, TRUE, TRUE)$values) < 1e-8) {
    cor <- as.matrix(Matrix::nearPD(cor, corr = TRUE)$mat)
  }
  cor
}

by_huge <- function(x, correlation) {
  x <- enough_complete_rows(x)
  if (correlation != "pearson") x <- huge::huge.npn(x, verbose = FALSE)
  path <- huge::huge(x, verbose = FALSE)
  as.matrix(huge::huge.select(path, verbose = FALSE)$refit) != 0
}

enough_complete_rows <- function(x) {
  x <- x[stats::complete.cases(x), , drop = FALSE]
  if (nrow(x) < 20L) stop("too few complete rows")
  x
}
