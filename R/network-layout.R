# Where to draw the nodes. Each connected component is laid out by the forces of
# Fruchterman and Reingold (1991), in a box whose area grows with its nodes, and
# the boxes are packed in rows. One unit is the room that one node needs.

#' @param graph From `read_graph()`.
#' @param use_igraph Logical: use igraph's forces? `NULL` means if installed.
#' @return A two-column matrix, with a row for each node.
#' @noRd
graph_layout <- function(graph, use_igraph = NULL) {
  use_igraph <- use_igraph %||% requireNamespace("igraph", quietly = TRUE)
  component <- graph_components(graph)
  members <- split(seq_along(component), component)
  owner <- factor(component[graph$i], seq_along(members))
  edges <- split(seq_along(owner), owner)
  pieces <- Map(function(nodes, at) {
    ends <- cbind(match(graph$i[at], nodes), match(graph$j[at], nodes))
    component_layout(length(nodes), ends, abs(graph$weight[at]), use_igraph)
  }, members, edges)
  # Isolated nodes come last, with those of a group together.
  first <- vapply(members, `[`, 0L, 1L)
  group <- as.integer(graph$groups %||% integer(length(component)))[first]
  rank <- order(-lengths(members), group)
  xy <- matrix(0, length(component), 2L)
  xy[unlist(members[rank]), ] <- do.call(rbind, pack_boxes(pieces[rank]))
  xy
}

#' One connected component, with its longer axis level.
#' @inheritParams graph_layout
#' @param n Integer: the number of nodes.
#' @param ends Two-column integer matrix: the edges.
#' @param strength Positive numbers: one for each edge.
#' @noRd
component_layout <- function(n, ends, strength, use_igraph) {
  if (n <= 2L) {
    return(cbind(1.2 * seq_len(n), 0))
  }
  # In a small graph, a strong edge must not draw its two nodes into one.
  spring <- pmax(strength / max(strength), 1e-3)^(if (n <= 40L) 0.5 else 1.5)
  spring <- spring / mean(spring)
  xy <- if (use_igraph) {
    keeping_seed({
      set.seed(1L)
      igraph::layout_with_fr(
        igraph::make_graph(t(ends), n = n, directed = FALSE),
        coords = starting_layout(n, ends, spring), weights = spring,
        grid = "nogrid"
      )
    })
  } else {
    force_layout(starting_layout(n, ends, spring), ends, spring)
  }
  xy <- stats::prcomp(xy)$x
  # Loosely attached nodes fly far out, and would leave the rest no room.
  radius <- sqrt(rowSums(xy^2))
  rim <- 1.3 * stats::quantile(radius, 0.8, names = FALSE)
  xy <- xy * tanh(radius / rim) / pmax(radius, 1e-12) * 1.1 * sqrt(n)
  if (n <= 1000L) separate(xy) else xy
}

#' A start that is already untangled: a spiral, smoothed along the edges until
#' only the graph's two slowest modes are left.
#' @inheritParams component_layout
#' @param spring Positive numbers: each edge's stiffness.
#' @noRd
starting_layout <- function(n, ends, spring) {
  angle <- seq_len(n) * pi * (3 - sqrt(5))
  spiral <- sqrt(seq_len(n)) * cbind(cos(angle), sin(angle))
  from <- c(ends)
  to <- c(ends[, 2:1])
  degree <- drop(rowsum(c(spring, spring), from))
  xy <- spiral
  for (step in seq_len(200L)) {
    xy <- xy + rowsum(c(spring, spring) * xy[to, ], from) / degree
    xy <- qr.Q(qr(cbind(1, xy)))[, 2:3]
  }
  0.5 * n * xy + 0.05 * spiral
}

#' Every pair of nodes repels as 1 / distance, and an edge attracts as its
#' square. Each move is limited by a temperature that falls to zero.
#' @inheritParams starting_layout
#' @param xy Two-column matrix: the start.
#' @noRd
force_layout <- function(xy, ends, spring) {
  n <- nrow(xy)
  steps <- if (n <= 200L) 300L else 100L
  for (heat in seq(0.2 * sqrt(n), 0, length.out = steps)) {
    push <- 1 / squared_distances(xy)
    along <- xy[ends[, 2L], ] - xy[ends[, 1L], ]
    along <- along * spring * sqrt(rowSums(along^2))
    move <- away_from(xy, push) + rowsum(rbind(along, -along), c(ends))
    xy <- xy + move * pmin(1, heat / (sqrt(rowSums(move^2)) + 1e-12))
  }
  xy
}

#' Push apart nodes that are less than a unit from each other.
#' @inheritParams force_layout
#' @noRd
separate <- function(xy) {
  for (step in seq_len(20L)) {
    overlap <- pmax(1 / sqrt(squared_distances(xy)) - 1, 0)
    xy <- xy + 0.3 * away_from(xy, overlap)
  }
  xy
}

#' Squared distances, never zero, and infinite from a node to itself.
#' @inheritParams force_layout
#' @noRd
squared_distances <- function(xy) {
  size <- rowSums(xy^2)
  squares <- abs(tcrossprod(cbind(-2 * xy, size, 1), cbind(xy, 1, size))) + 1e-9
  diag(squares) <- Inf
  squares
}

#' For each node, the weighted sum of the vectors to it from all the others.
#' @inheritParams force_layout
#' @param weights Square matrix.
#' @noRd
away_from <- function(xy, weights) {
  sums <- weights %*% cbind(xy, 1)
  xy * sums[, 3L] - sums[, 1:2]
}

#' Shift layouts into rows, top down, to fill roughly a square.
#' @param pieces List of two-column matrices, largest first.
#' @noRd
pack_boxes <- function(pieces) {
  extent <- function(xy, axis) diff(range(xy[, axis])) + 1.2
  widths <- vapply(pieces, extent, 0, 1L)
  heights <- vapply(pieces, extent, 0, 2L)
  limit <- max(widths, 1.1 * sqrt(sum(widths * heights)))
  left <- top <- bottom <- 0
  for (k in seq_along(pieces)) {
    # A small piece beside a tall one would waste the space below it.
    if (left + widths[k] > limit || heights[k] < 0.3 * (top - bottom)) {
      left <- 0
      top <- bottom
    }
    xy <- pieces[[k]]
    pieces[[k]] <- cbind(
      xy[, 1L] - min(xy[, 1L]) + left, xy[, 2L] - max(xy[, 2L]) + top
    )
    left <- left + widths[k]
    bottom <- min(bottom, top - heights[k])
  }
  pieces
}
