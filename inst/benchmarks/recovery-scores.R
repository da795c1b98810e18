# How near a fit of fit_network() and its intervals come to a true network.

coverages <- paste("coverage,", c(
  "all pairs", "true edges", "weak edges", "negative edges"
))

#' @param draw From a case's `draw()`.
#' @param ... For `fit_network()`.
fit_draw <- function(draw, ...) {
  given <- list(draw$x, types = draw$types, weights = draw$row_weights, ...)
  suppressMessages(do.call(fit_network, c(given, draw[["design"]])))
}

#' Lay out a column of a table of pairs as a symmetric matrix.
#' @param pairs Data frame with the columns `from` and `to`.
#' @param column One string.
#' @param absent The value for the pairs that it does not list.
#' @inheritParams fit_draw
pair_matrix <- function(pairs, column, draw, absent) {
  nodes <- names(draw$x)
  ends <- cbind(match(pairs$from, nodes), match(pairs$to, nodes))
  cells <- matrix(absent, length(nodes), length(nodes))
  cells[ends] <- cells[ends[, 2:1, drop = FALSE]] <- pairs[[column]]
  cells
}

#' The share of a fit's edges that are false, and their F1.
#' @param fit From `fit_draw()`.
#' @inheritParams fit_draw
score_graph <- function(fit, draw) {
  found <- pair_matrix(edge_list(fit), "weight", draw, 0) != 0
  truth <- draw$weights != 0
  c(
    false = sum(found & !truth) / max(sum(found), 1L),
    f1 = edge_f1(found, truth)
  )
}

#' The four `coverages` of one fit, over the pairs that have one parameter. Such
#' a pair without an interval counts as a miss. The weak edges are the weakest
#' third of the true ones.
#' @inheritParams score_graph
score_intervals <- function(fit, draw) {
  tests <- suppressMessages(test_edges(fit))
  simple <- vapply(draw$x, nlevels, 0L) <= 2L
  pairs <- upper.tri(draw$weights) & outer(simple, simple)
  truth <- draw$weights[pairs]
  bound <- function(column) pair_matrix(tests, column, draw, NA)[pairs]
  covered <- (bound("lower") <= truth & truth <= bound("upper")) %in% TRUE
  edges <- which(truth != 0)
  weak <- edges[order(abs(truth[edges]))[seq_len(length(edges) %/% 3L)]]
  groups <- list(TRUE, edges, weak, truth < 0)
  stats::setNames(vapply(groups, function(at) mean(covered[at]), 0), coverages)
}

#' @param measure One string.
#' @param share Number: the share of the 95% intervals that held the truth.
record_coverage <- function(measure, share) {
  bench_value(measure, share, at_least = 0.93, at_most = 0.97)
}
