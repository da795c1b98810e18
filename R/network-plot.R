#' Plot a fitted network
#'
#' @details
#' \describe{
#'   \item{`"network"`}{Blue edges are positive, red ones negative, and grey
#'     ones have no sign. Strong edges are wide and dark, and pull their nodes
#'     together; weak ones fade. Nodes are coloured by group. Names are never
#'     cut: they go inside the nodes if all of them fit, and otherwise beside
#'     them. The picture is the same each time, and R's random numbers are left
#'     alone.}
#'   \item{`"heatmap"`}{The adjacency matrix in the same colours, ordered by
#'     group and then so that linked nodes are close. Above 300 nodes, a cell
#'     shows the strongest edge between two runs of nodes.}
#'   \item{`"path"`}{Each edge's weight against the penalty.}
#'   \item{`"selection"`}{The score that chose the penalty; see
#'     [pqn_selection].}
#' }
#'
#' @param x A fit from [fit_ggm()], [fit_mrf()] or [fit_mixed()].
#' @param type One of the strings below. The default is the network, or above
#'   1,000 nodes the heat map.
#' @param lambda `NULL` for the selected penalty, or another one of `x$lambda`.
#' @param ... Graphical parameters, such as `main`, for [plot.default()]. In a
#'   network, `col` fills the nodes, with a colour for each group or for each
#'   node; `cex` scales the nodes and their names, all alike or each by its own
#'   number; and `lwd` scales the edges. In a heat map, `col` is as `edge_col`,
#'   `cex` scales the names, and `lwd` the lines between groups.
#' @param groups `NULL` for the fit's own groups; or a label for each node; or a
#'   named list of each group's nodes, by name or number.
#' @param labels `TRUE` to name every node, `FALSE` for none, or a name for each
#'   node. By default every node is named if the names fit inside. If not, up to
#'   60 are named where there is room, and in a larger network only the most
#'   connected.
#' @param layout `NULL` or `"spring"` for a layout by forces; `"circle"`, which
#'   keeps groups together; or a two-column matrix with a row for each node.
#' @param minimum Non-negative number: edges whose absolute weight is smaller
#'   are not drawn. They still shape the layout.
#' @param maximum `NULL`, or a positive number: the absolute weight that gets
#'   the full width and colour. Give several plots the same one to put them on
#'   one scale. By default the largest gets the full width, and the strongest
#'   few the full colour. An unsigned weight grows with its variables' levels,
#'   so beside signed edges it is drawn no stronger than the largest of those
#'   (or than 0.3, if that is more), and the key says so.
#' @param edge_labels Logical: write each edge's weight on it?
#' @param edge_col `NULL`, or up to three colours: for positive, negative and
#'   unsigned edges.
#' @param beside `NULL`, or another fit to the same variables. Its selected
#'   network or heat map is drawn on the right, with one layout and one scale
#'   for both. `main` may then hold two titles.
#' @return Invisibly, for the network its layout, so that another can be drawn
#'   to match; otherwise `x`. The rows of a layout, and `groups` and `labels`,
#'   are matched by name if their names are exactly the nodes'.
#' @examples
#' fit <- fit_ggm(mtcars)
#' plot(fit, main = "Cars")
#' plot(fit, layout = "circle", minimum = 0.2, edge_labels = TRUE)
#' plot(fit, col = "gold", cex = 0.5 + node_list(fit)$predictability)
#' plot(fit, "heatmap")
#' plot(fit, "path")
#' plot(fit, "selection")
#'
#' flowers <- lapply(split(iris[1:4], iris$Species), fit_ggm)
#' plot(flowers$setosa,
#'   beside = flowers$virginica, main = c("Setosa", "Virginica")
#' )
#' @export
plot.pqn_ggm <- function(x, type = NULL, lambda = NULL, ..., groups = NULL,
                         labels = NULL, layout = NULL, minimum = 0,
                         maximum = NULL, edge_labels = FALSE, edge_col = NULL,
                         beside = NULL) {
  graph <- read_graph(x, lambda, "x")
  type <- check_choice(
    type %||% if (length(graph$nodes) > 1000L) "heatmap" else "network",
    "type", c("network", "heatmap", "path", "selection")
  )
  graphs <- list(graph)
  if (!is.null(beside)) {
    if (type %in% c("path", "selection")) {
      abort('`beside` needs `type = "network"` or "heatmap".')
    }
    other <- read_graph(beside, NULL, "beside")
    graphs[[2L]] <- in_node_order(other, graph$nodes, "beside", "x")
  }
  style <- read_style(
    graphs, groups, labels, minimum, maximum, edge_labels, edge_col
  )
  if (type == "network") {
    return(plot_networks(graphs, style, layout, ...))
  }
  switch(type,
    heatmap = plot_heatmaps(graphs, style, ...),
    path = plot_path(x, edge_path(x, style$names), ..., .label = graph$measure),
    selection = plot_selection(x, ...)
  )
  invisible(x)
}

#' @rdname plot.pqn_ggm
#' @export
plot.pqn_mrf <- plot.pqn_ggm

#' @rdname plot.pqn_ggm
#' @export
plot.pqn_mixed <- plot.pqn_ggm

#' @export
plot.pqn_network <- plot.pqn_ggm

#' The weights along the path, as a sparse matrix with a row for each pair that
#' is ever an edge.
#' @param fit A graph model.
#' @param nodes Character vector: the nodes' names.
#' @noRd
edge_path <- function(fit, nodes) {
  graphs <- lapply(seq_along(fit$lambda), graph_of, fit = fit, arg = "x")
  field <- function(name) lapply(graphs, `[[`, name)
  i <- unlist(field("i"))
  j <- unlist(field("j"))
  keys <- pair_key(i, j, length(nodes))
  first <- !duplicated(keys)
  nodes <- shorten(nodes, 10L)
  names <- sprintf("%s - %s", nodes[i[first]], nodes[j[first]])
  Matrix::sparseMatrix(
    match(keys, keys[first]), rep(seq_along(graphs), lengths(field("i"))),
    x = unlist(field("weight")), dims = c(sum(first), length(graphs)),
    dimnames = list(names, NULL)
  )
}

#' Draw graphs of the same nodes side by side.
#' @param .graphs List of graphs from `read_graph()`.
#' @param .style From `read_style()`.
#' @param .layout What the user gave as `layout`.
#' @param ... The user's graphical parameters.
#' @return Invisibly, the layout.
#' @noRd
plot_networks <- function(.graphs, .style, .layout, ...) {
  given <- list(...)
  style <- with_parameters(.style, given)
  .graphs[[1L]]$groups <- style$groups
  xy <- read_layout(.layout, .graphs)
  rownames(xy) <- style$names
  looks <- node_looks(style)
  style$curved <- is.character(.layout) && startsWith("circle", .layout[1L])
  rows <- Map(c, edge_key(.graphs, style), looks$key)
  key <- placed_key(rows, length(.graphs))
  in_panels(.graphs, given, 0.5, key, function(.graph, ...) {
    radius <- open_network(xy, style, ...)
    draw_network(.graph, xy, radius, style, looks)
  })
  invisible(xy)
}

#' Draw a panel for each graph, all of one size, and one key.
#' @inheritParams read_layout
#' @param given List: the user's graphical parameters.
#' @param margin Number: the lines below and to the left of a panel.
#' @param key A list of the `inches` that it needs to the right and below, and
#'   of a function to `draw` it.
#' @param draw Function of a graph, and of parameters for `plot.default()`.
#' @noRd
in_panels <- function(graphs, given, margin, key, draw) {
  given[c("col", "cex", "lwd")] <- NULL
  count <- length(graphs)
  page <- graphics::par(if (count > 1L) "din" else "fin")
  lines <- pmin(key$inches, 0.4 * page) / graphics::par("csi")
  room <- c(lines[2L], 0, 0, lines[1L])
  mar <- c(margin, margin, if (is.null(given[["main"]])) 1 else 3, 0.5)
  if (any(c("sub", "xlab") %in% names(given))) mar[1L] <- max(margin, 5)
  if (count > 1L) {
    before <- graphics::par(c("mfrow", "cex", "oma", "mar"))
    on.exit(graphics::par(before))
    graphics::par(mfrow = c(1L, count), oma = room, mar = mar)
  } else {
    before <- graphics::par(mar = mar + room)
    on.exit(graphics::par(before))
  }
  for (k in seq_len(count)) {
    own <- given
    if (count > 1L && length(given[["main"]]) == count) own$main <- own$main[k]
    do.call(draw, c(graphs[k], own), quote = TRUE)
  }
  key$draw()
}

#' Start a panel that holds the nodes and their names.
#' @param .xy Two-column matrix: the layout.
#' @inheritParams plot_networks
#' @return Each node's radius, in inches.
#' @noRd
open_network <- function(.xy, .style, ...) {
  p <- nrow(.xy)
  inches <- pmax(graphics::par("pin"), 0.1)
  extent <- pmax(c(diff(range(.xy[, 1L])), diff(range(.xy[, 2L]))), 1e-8)
  sized <- function(most) {
    radius <- min(inches) * min(most, 0.23 / sqrt(p + 1))
    uncrowded(.xy, radius, min((inches - 2 * radius) / extent))
  }
  fits <- function(radius) {
    isFALSE(.style$labels) ||
      !is.null(inner_labels(.style, radius * .style$cex))
  }
  # A few nodes have room to grow around long names.
  radius <- Find(fits, c(sized(0.055), sized(0.085))) %||% sized(0.055)
  beside <- !fits(radius)
  if (beside && p <= 60L) radius <- min(radius, 0.13)
  room <- 1.05 * radius * max(.style$cex) + c(0, 0)
  if (beside && p <= 60L) room <- room + outer_label_size(.style, radius)
  scale <- min(pmax(inches - 2 * room, inches / 3) / extent)
  limits <- function(axis) {
    mean(range(.xy[, axis])) + c(-0.5, 0.5) * inches[axis] / scale
  }
  draw_with(graphics::plot.default, list(
    x = .xy, type = "n", asp = 1, axes = FALSE, xlab = "", ylab = "",
    xlim = limits(1L), ylim = limits(2L), xaxs = "i", yaxs = "i"
  ), ...)
  radius * .style$cex
}

#' A smaller radius, if more than a few of the nodes would nearly touch.
#' @inheritParams draw_network
#' @param radius,scale Numbers: inches, and the inches to a unit of `xy`.
#' @noRd
uncrowded <- function(xy, radius, scale) {
  pairs <- close_pairs(xy, 2.5 * radius / scale)
  few <- ceiling(nrow(xy) / 10)
  if (nrow(pairs) < few) {
    return(radius)
  }
  along <- xy[pairs[, 1L], , drop = FALSE] - xy[pairs[, 2L], , drop = FALSE]
  max(radius / 3, sort(sqrt(rowSums(along^2)))[few] * scale / 2.5)
}

#' The edges, weakest first, then the nodes, then the names.
#' @param graph From `read_graph()`.
#' @param xy Two-column matrix: the layout.
#' @param radius From `open_network()`.
#' @param style From `with_parameters()`.
#' @param looks From `node_looks()`.
#' @noRd
draw_network <- function(graph, xy, radius, style, looks) {
  at <- drawn_edges(graph, style)
  from <- xy[graph$i[at], , drop = FALSE]
  to <- xy[graph$j[at], , drop = FALSE]
  share <- edge_shares(graph$weight[at], style)
  widest <- min(graphics::par("pin")) * min(1.8, 8.5 / sqrt(nrow(xy)))
  faintest <- min(0.15, 4 / sqrt(length(at)))
  ink <- style$ink[edge_kinds(graph)[at]]
  depth <- pmin(abs(graph$weight[at]) / style$darkest, 1)
  pieces <- if (style$curved) 16L else 1L
  each <- rep(seq_along(at), each = pieces)
  along <- rep(seq_len(pieces), length(at)) / pieces
  point <- edge_points(from, to, style$curved)
  start <- point(each, along - 1 / pieces)
  end <- point(each, along)
  graphics::segments(start[, 1L], start[, 2L], end[, 1L], end[, 2L],
    col = faded(ink, faintest + (1 - faintest) * depth)[each],
    lwd = style$lwd * (0.5 + widest * share^1.2)[each]
  )
  # A circle of `cex = 1` has a radius of 3/16 of a line of text.
  graphics::points(xy,
    pch = looks$pch, bg = looks$fill, col = "grey25",
    cex = radius / (0.1875 * graphics::par("cin")[2L] * graphics::par("cex")),
    lwd = min(1.2, 0.3 + 5 * min(radius))
  )
  if (style$edge_labels && length(at) > 0L) {
    label_edges(graph$weight[at], point, ink, xy, radius)
  }
  if (!isFALSE(style$labels)) label_nodes(graph, xy, radius, style, looks$fill)
}

#' A function of some edges' numbers and of shares of the way along them, which
#' gives those points.
#' @param from,to Two-column matrices: the edges' ends.
#' @param curved Logical: are they on a circle about the origin? Edges then bend
#'   inwards, or those between near nodes would be hidden by the nodes between.
#' @noRd
edge_points <- function(from, to, curved) {
  guide <- (from + to) / 2
  if (curved) {
    chord <- sqrt(rowSums((to - from)^2) / rowSums(from^2))
    guide <- guide * (1 - 0.7 * tanh(1.5 * chord))
  }
  function(at, along) {
    (1 - along)^2 * from[at, , drop = FALSE] +
      2 * along * (1 - along) * guide[at, , drop = FALSE] +
      along^2 * to[at, , drop = FALSE]
  }
}
