# The adjacency matrix as a picture, for graphs too large or too dense to draw
# as a network. Its cost follows the edges, and not the square of the nodes.

#' @inheritParams plot_network
#' @noRd
plot_heatmap <- function(.graph, .labels, ...) {
  p <- length(.graph$nodes)
  sorted <- heatmap_order(.graph)
  blocks <- rle(as.character(.graph$groups[sorted]))
  ticks <- if (.labels %||% (p <= 60L)) {
    list(at = seq_len(p), labels = shorten(.graph$nodes[sorted], 16L))
  } else if (is.null(.labels)) {
    middle <- cumsum(blocks$lengths) - (blocks$lengths - 1) / 2
    list(at = middle, labels = shorten(blocks$values, 16L))
  }
  key <- edge_key(.graph)
  margin <- 1 + 0.35 * max(0L, nchar(ticks$labels), na.rm = TRUE)
  before <- graphics::par(mar = c(margin, margin, 3, 1 + key_lines(key)))
  on.exit(graphics::par(before))
  ends <- c(0.5, p + 0.5)
  draw_with(graphics::plot.default, list(
    x = ends, y = ends, ylim = rev(ends), type = "n", asp = 1, axes = FALSE,
    xaxs = "i", yaxs = "i", xlab = "", ylab = ""
  ), ...)
  draw_cells(.graph, order(sorted))
  cuts <- cumsum(blocks$lengths) + 0.5
  if (length(cuts) > 1L) {
    graphics::segments(cuts, 0.5, cuts, p + 0.5, col = "grey70", lwd = 0.5)
    graphics::segments(0.5, cuts, p + 0.5, cuts, col = "grey70", lwd = 0.5)
  }
  graphics::rect(0.5, 0.5, p + 0.5, p + 0.5, border = "grey40", xpd = NA)
  for (side in if (length(ticks$at) > 0L) 1:2) {
    graphics::axis(side, ticks$at, ticks$labels,
      pos = rev(ends)[side], tick = FALSE, las = 2L, cex.axis = 0.7,
      mgp = c(0, 0.3, 0), gap.axis = if (isTRUE(.labels)) -1 else 0.1
    )
  }
  draw_key(key)
}

#' The nodes by group, then by component, and then, if there are few enough to
#' cluster, with linked nodes together.
#' @param graph From `read_graph()`.
#' @noRd
heatmap_order <- function(graph) {
  p <- length(graph$nodes)
  component <- graph_components(graph)
  within <- seq_len(p)
  if (p > 2L && p <= 2000L) {
    apart <- matrix(0, p, p)
    apart[cbind(graph$j, graph$i)] <- -abs(graph$weight)
    within <- order(stats::hclust(stats::as.dist(apart), "average")$order)
  }
  order(
    graph$groups %||% integer(p), -tabulate(component)[component], component,
    within
  )
}

#' Fill each cell with its strongest edge.
#' @inheritParams heatmap_order
#' @param position Integer vector: each node's row.
#' @noRd
draw_cells <- function(graph, position) {
  p <- length(position)
  cells <- min(p, 300L)
  cell <- ceiling(position * cells / p)
  at <- order(-abs(graph$weight))
  at <- c(rbind(at, at))
  row <- cell[ifelse(seq_along(at) %% 2L == 1L, graph$i[at], graph$j[at])]
  column <- cell[graph$i[at]] + cell[graph$j[at]] - row
  keep <- !duplicated(pair_key(row, column, cells))
  strength <- abs(graph$weight[at[keep]]) / max(abs(graph$weight), 0)
  bound <- function(k) 0.5 + k[keep] * p / cells
  colour <- edge_colours(graph, at[keep], 0.1 + 0.9 * sqrt(strength))
  # The border keeps a cell that is smaller than a pixel from vanishing.
  graphics::rect(bound(column - 1), bound(row - 1), bound(column), bound(row),
    col = colour, border = colour, lwd = 0.5
  )
}
