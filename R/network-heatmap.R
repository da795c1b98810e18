# The adjacency matrix as a picture, for graphs too large or too dense to draw
# as a network. Its cost follows the edges, and not the square of the nodes.

#' @inheritParams plot_networks
#' @noRd
plot_heatmaps <- function(.graphs, .style, ...) {
  given <- list(...)
  style <- with_parameters(.style, given)
  ink <- utils::head(style[["col"]], 3L)
  style$ink[seq_along(ink)] <- ink
  .graphs[[1L]]$groups <- style$groups
  sorted <- heatmap_order(overlay_graphs(.graphs))
  p <- length(sorted)
  blocks <- rle(as.character(style$groups[sorted]))
  ticks <- if (style$labels %||% (p <= 60L)) {
    names <- style[["maths"]] %||% encodeString(style$names)
    list(at = seq_len(p), labels = names[sorted])
  } else if (is.null(style$labels) && length(blocks$values) > 0L) {
    middle <- cumsum(blocks$lengths) - (blocks$lengths - 1) / 2
    list(at = middle, labels = encodeString(blocks$values))
  }
  # Long names are written smaller, rather than cut.
  widest <- max(graphics::strwidth(ticks$labels, "inches"), 0)
  page <- graphics::par("fin") / c(length(.graphs), 1)
  ticks$cex <- min(0.75 * style$cex[1L], 0.3 * min(page) / widest)
  margin <- 1 + ticks$cex * widest / graphics::par("csi")
  key <- list(
    inches = c(1, 0), draw = function() draw_colour_bar(.graphs, style)
  )
  in_panels(.graphs, given, margin, key, function(.graph, ...) {
    ends <- c(0.5, p + 0.5)
    draw_with(graphics::plot.default, list(
      x = ends, y = ends, ylim = rev(ends), type = "n", asp = 1, axes = FALSE,
      xaxs = "i", yaxs = "i", xlab = "", ylab = ""
    ), ...)
    draw_cells(.graph, order(sorted), style)
    draw_frame(p, cumsum(blocks$lengths) + 0.5, ticks, style)
  })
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
#' @inheritParams draw_network
#' @param position Integer vector: each node's row.
#' @noRd
draw_cells <- function(graph, position, style) {
  p <- length(position)
  cells <- min(p, 300L)
  cell <- ceiling(position * cells / p)
  at <- rep(rev(drawn_edges(graph, style)), each = 2L)
  row <- cell[ifelse(seq_along(at) %% 2L == 1L, graph$i[at], graph$j[at])]
  column <- cell[graph$i[at]] + cell[graph$j[at]] - row
  keep <- !duplicated(pair_key(row, column, cells))
  at <- at[keep]
  bound <- function(k) 0.5 + k[keep] * p / cells
  colour <- cell_colours(graph$weight[at], edge_kinds(graph)[at], style)
  # The border keeps a cell that is smaller than a pixel from vanishing.
  graphics::rect(bound(column - 1), bound(row - 1), bound(column), bound(row),
    col = colour, border = colour, lwd = 0.5
  )
  if (style$edge_labels && p <= 60L && length(at) > 0L) {
    text <- weight_text(graph$weight[at])
    dark <- edge_shares(graph$weight[at], style) > 0.6
    graphics::text(column[keep], row[keep], text,
      cex = min(0.8, 0.9 / max(graphics::strwidth(text))),
      col = ifelse(dark, "white", "black")
    )
  }
}

#' @inheritParams edge_kinds
#' @param kind From `edge_kinds()`.
#' @noRd
cell_colours <- function(weight, kind, style) {
  faded(style$ink[kind], 0.05 + 0.95 * edge_shares(weight, style)^0.75)
}

#' The border, the lines between groups, and the names.
#' @param p Integer: the number of nodes.
#' @param cuts Numeric vector: where each group ends.
#' @param ticks A list of `cex`, and of any `at` and `labels`.
#' @inheritParams draw_network
#' @noRd
draw_frame <- function(p, cuts, ticks, style) {
  if (length(cuts) > 1L) {
    lwd <- 0.5 * style$lwd
    graphics::segments(cuts, 0.5, cuts, p + 0.5, col = "grey60", lwd = lwd)
    graphics::segments(0.5, cuts, p + 0.5, cuts, col = "grey60", lwd = lwd)
  }
  graphics::rect(0.5, 0.5, p + 0.5, p + 0.5, border = "grey40", xpd = NA)
  for (side in if (length(ticks$at) > 0L) 1:2) {
    graphics::axis(side, ticks$at, ticks$labels,
      pos = c(p + 0.5, 0.5)[side], tick = FALSE, las = 2L, cex.axis = ticks$cex,
      mgp = c(0, 0.3, 0), gap.axis = if (isTRUE(style$labels)) -1 else 0.1
    )
  }
}

#' The legend: a bar of the colours against the weights. Unsigned edges have a
#' strip of their own, beside the positive ones.
#' @inheritParams edge_key
#' @noRd
draw_colour_bar <- function(graphs, style) {
  kinds <- sort(unique(unlist(lapply(graphs, edge_kinds))))
  if (length(kinds) == 0L) {
    return(invisible())
  }
  p <- length(style$names)
  ends <- c(-(2L %in% kinds), any(kinds != 2L)) * style$maximum
  height <- function(weight) {
    0.5 + p * (0.8 - 0.6 * (weight - ends[1L]) / diff(ends))
  }
  across <- function(inches) p + 0.5 + graphics::xinch(inches)
  for (kind in kinds) {
    steps <- c(1, -1, 1)[kind] * seq(0, style$maximum, length.out = 51L)
    middle <- (steps[-1L] + steps[-51L]) / 2
    colour <- cell_colours(middle, rep(kind, 50L), style)
    colour[abs(middle) < style$minimum] <- "white"
    left <- if (kind == 3L && 1L %in% kinds) 0.24 else 0.15
    graphics::rect(across(left), height(steps[-51L]), across(0.33),
      height(steps[-1L]),
      col = colour, border = colour, lwd = 0.5, xpd = NA
    )
  }
  graphics::rect(across(0.15), height(ends[1L]), across(0.33), height(ends[2L]),
    border = "grey40", xpd = NA
  )
  at <- pretty(ends)
  at <- at[at >= ends[1L] & at <= ends[2L]]
  graphics::segments(across(0.33), height(at), across(0.37), xpd = NA)
  graphics::text(across(0.72), height(at), format(at, trim = TRUE),
    adj = 1, cex = 0.75, xpd = NA
  )
  title <- paste0(
    graphs[[1L]]$measure, if (3L %in% kinds && length(kinds) > 1L) {
      if (style$capped) " (right: unsigned, capped)" else " (right: unsigned)"
    }
  )
  graphics::text(across(0.88), height(mean(ends)), title,
    srt = 90, cex = 0.8, xpd = NA
  )
}
