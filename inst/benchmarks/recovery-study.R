# Is the chosen network the true one? Each case draws networks, spoils their
# data in one way, and reports three means for each method:
#
#   edges in noise   once the columns have been shuffled apart
#   edge F1          against the true graph
#   bias             of the sizes of the true edges that were found, in percent

source(file.path(bench$folder, "mrf-data.R"), local = TRUE)
source(file.path(bench$folder, "recovery-data.R"), local = TRUE)

repeats <- 20L
measures <- c("edges in noise", "edge F1", "bias, %")

#' One method's graph, or `NULL` if it refuses the data.
#' @param method Function of a matrix and of row weights.
#' @param x,weights Its arguments.
attempt <- function(method, x, weights) {
  tryCatch(suppressMessages(suppressWarnings(method(x, weights))),
    error = function(e) if (inherits(e, "pqn_error")) stop(e)
  )
}

# A weight that is mere rounding error is no edge.
count_edges <- function(graph) {
  if (is.null(graph)) NA else sum(abs(graph) > 1e-8) / 2
}

#' The three measures of one method on one draw.
#' @inheritParams attempt
#' @param draw From `draw_case()`.
measure_draw <- function(method, draw) {
  noise <- count_edges(attempt(method, draw$noise, draw$row_weights))
  found <- attempt(method, draw$x, draw$row_weights)
  if (is.null(found)) {
    return(c(noise, NA, NA))
  }
  hit <- found != 0 & draw$weights != 0
  bias <- sum(abs(found[hit])) / sum(abs(draw$weights[hit])) - 1
  if (is.logical(found)) bias <- NA
  c(noise, edge_f1(found, draw$weights != 0), 100 * bias)
}

#' A network's data and its noise, both spoilt, and the noise as it was.
#' @param seed Whole number.
#' @inheritParams compare
draw_case <- function(seed, simulate, spoil, weighted) {
  set.seed(seed)
  draw <- simulate(seed)
  draw$clean_noise <- shuffled(draw$x)
  draw$noise <- spoil(draw$clean_noise)
  draw$x <- spoil(draw$x)
  if (weighted) draw$row_weights <- stats::runif(nrow(draw$x), 500, 3000)
  draw
}

#' Record one case. A peer's mean is over the draws that it accepts, and is left
#' out if those are fewer than half.
#' @param simulate Function of the draw's number.
#' @param spoil Function of a matrix.
#' @param weighted Logical: do the rows have sampling weights?
#' @param ours Function of a matrix, row weights and `refit`.
#' @param plain Function of unspoilt data and `refit`.
#' @param peers Named list of methods.
#' @param least_f1 Number: a target for the refit, besides the best peer's.
compare <- function(simulate, spoil, weighted, ours, plain, peers,
                    least_f1 = 0) {
  draws <- lapply(seq_len(repeats), draw_case, simulate, spoil, weighted)
  means <- function(method) {
    each <- vapply(draws, measure_draw, numeric(3L), method = method)
    replace(rowMeans(each, na.rm = TRUE), rowMeans(is.na(each)) > 0.5, NA)
  }
  theirs <- matrix(vapply(peers, means, numeric(3L)), 3L)
  least_f1 <- max(least_f1, theirs[2L, ] - 0.02, na.rm = TRUE)
  for (refit in c(FALSE, TRUE)) {
    own <- means(function(x, weights) adjacency(ours(x, weights, refit)))
    clean <- mean(vapply(draws, function(draw) {
      count_edges(adjacency(suppressMessages(plain(draw$clean_noise, refit))))
    }, 0))
    group <- if (refit) "refit" else "penalised"
    bench_value(measures[1L], own[1L], at_most = clean + 1, group = group)
    bench_value(measures[2L], own[2L],
      at_least = if (refit) least_f1, group = group
    )
    bench_value(measures[3L], own[3L], group = group)
  }
  for (at in which(!is.na(theirs))) {
    peer <- names(peers)[col(theirs)[at]]
    bench_value(measures[row(theirs)[at]], NA, theirs[at], peer, group = peer)
  }
}
