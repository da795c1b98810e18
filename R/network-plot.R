#' Plot a fitted network
#'
#' @details
#' \describe{
#'   \item{`"network"`}{Blue edges are positive, red ones negative, and grey
#'     ones have no sign. Stronger edges are wider and darker. Nodes are
#'     coloured by group. igraph computes the layout if it is installed. Either
#'     way the picture is the same each time, and R's random numbers are left
#'     alone.}
#'   \item{`"heatmap"`}{The adjacency matrix in the same colours, ordered by
#'     group and then so that linked nodes are close. Above 300 nodes, a cell
#'     shows the strongest edge between two runs of nodes.}
#'   \item{`"path"`}{Each edge's weight against the penalty.}
#'   \item{`"selection"`}{The score that chose the penalty; see
#'     [pqn_selection].}
#' }
#'
#' @param x A fit from [fit_ggm()] or [fit_mrf()].
#' @param type One of the strings below. The default is the network, or above
#'   1,000 nodes the heat map.
#' @param lambda `NULL` for the selected penalty, or another one of `x$lambda`.
#' @param ... Graphical parameters, such as `main`, for [plot.default()].
#' @param groups `NULL` for the fit's own groups, or a label for each node.
#' @param labels `TRUE` to name every node, `FALSE` for none, or a name for each
#'   node. By default, up to 60 nodes are named where there is room, and in a
#'   larger network only the most connected.
#' @param layout `NULL`, or a two-column matrix with a row for each node.
#' @return Invisibly, for the network its layout, so that another can be drawn
#'   to match; otherwise `x`.
#' @examples
#' fit <- fit_ggm(mtcars)
#' plot(fit, main = "Cars")
#' plot(fit, "heatmap")
#' plot(fit, "path")
#' plot(fit, "selection")
#' @export
plot.pqn_ggm <- function(x, type = NULL, lambda = NULL, ..., groups = NULL,
                         labels = NULL, layout = NULL) {
  graph <- read_graph(x, lambda, "x")
  p <- length(graph$nodes)
  type <- check_choice(
    type %||% if (p > 1000L) "heatmap" else "network",
    "type", c("network", "heatmap", "path", "selection")
  )
  graph <- with_groups(graph, groups)
  if (!is.null(labels) && !isTRUE(labels) && !isFALSE(labels)) {
    graph$nodes <- as.character(per_node(labels, "labels", graph$nodes))
    labels <- TRUE
  }
  if (type == "network") {
    return(plot_network(graph, labels, check_layout(layout, graph), ...))
  }
  switch(type,
    heatmap = plot_heatmap(graph, labels, ...),
    path = plot_path(x, edge_path(x, graph$nodes), ..., .label = graph$measure),
    selection = plot_selection(x, ...)
  )
  invisible(x)
}

#' @rdname plot.pqn_ggm
#' @export
plot.pqn_mrf <- plot.pqn_ggm

#' @param layout What the user gave.
#' @param graph From `read_graph()`.
#' @noRd
check_layout <- function(layout, graph) {
  p <- length(graph$nodes)
  if (is.null(layout)) {
    check_memory(32 * max(tabulate(graph_components(graph)))^2, "This layout")
    layout <- graph_layout(graph)
  } else if (!identical(dim(layout), c(p, 2L))) {
    abort("`layout` must be a %d x 2 matrix, not %s.", p, describe(layout))
  }
  matrix(check_numbers(layout, "layout"), p,
    dimnames = list(graph$nodes, c("x", "y"))
  )
}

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

#' @param .graph From `read_graph()`.
#' @param .labels `NULL`, `TRUE` or `FALSE`.
#' @param .xy Two-column matrix: the layout.
#' @param ... The user's graphical parameters.
#' @noRd
plot_network <- function(.graph, .labels, .xy, ...) {
  p <- nrow(.xy)
  key <- Map(c, edge_key(.graph), group_key(.graph$groups))
  before <- graphics::par(mar = c(1, 1, 3, 1 + key_lines(key)))
  on.exit(graphics::par(before))
  pad <- c(-1, 1) * max(diff(range(.xy)), 1e-8) * if (p <= 60L) 0.06 else 0.01
  # Wide names need more room at the sides.
  widest <- max(graphics::strwidth(shorten(.graph$nodes), "inches", cex = 0.9))
  wide <- if (p <= 60L) min(2.5, max(1, 1.5 * widest)) else 1
  draw_with(graphics::plot.default, list(
    x = .xy, type = "n", asp = 1, axes = FALSE, xlab = "", ylab = "",
    xlim = range(.xy[, 1L]) + wide * pad, ylim = range(.xy[, 2L]) + pad
  ), ...)
  # Sizes follow the room that each node has on this device.
  size <- min(2.6, max(0.3, 2.6 * min(graphics::par("pin")) / sqrt(p)))
  at <- order(abs(.graph$weight))
  strength <- abs(.graph$weight[at]) / max(abs(.graph$weight), 0)
  faintest <- min(0.35, 8 / sqrt(length(at)))
  graphics::segments(
    .xy[.graph$i[at], 1L], .xy[.graph$i[at], 2L],
    .xy[.graph$j[at], 1L], .xy[.graph$j[at], 2L],
    col = edge_colours(.graph, at, faintest + (1 - faintest) * sqrt(strength)),
    lwd = 0.5 + 2.4 * size * strength
  )
  look <- group_looks(.graph$groups %||% factor(rep(NA, p)))
  graphics::points(.xy,
    pch = look$pch, bg = look$fill, col = "grey20", cex = size
  )
  if (!isFALSE(.labels)) label_nodes(.graph, .xy, size, isTRUE(.labels))
  draw_key(key)
  invisible(.xy)
}

#' Each edge's colour, faded towards white. Not every device has transparency.
#' @inheritParams check_layout
#' @param at Integer vector: which edges.
#' @param depth Numbers from 0, for white, to 1.
#' @noRd
edge_colours <- function(graph, at, depth) {
  full <- c("grey25", plot_colours[c("blue", "red")])
  kind <- 1L + graph$signed[at] * (1L + (graph$weight[at] < 0))
  ink <- 1 - t(grDevices::col2rgb(full))[kind, , drop = FALSE] / 255
  grDevices::rgb(1 - depth * ink)
}

#' A colour and a symbol for each node. Colours repeat with another symbol, and
#' a node without a group is white.
#' @param groups Factor.
#' @noRd
group_looks <- function(groups) {
  fills <- plot_colours[setdiff(names(plot_colours), c("blue", "red"))]
  code <- as.integer(groups) - 1L
  list(
    fill = ifelse(is.na(code), "white", fills[code %% 6L + 1L]),
    pch = ifelse(is.na(code), 21L, 21L + code %/% 6L %% 5L)
  )
}

#' The rows of the key: the strongest edge of each kind, and the groups if they
#' are few enough to tell apart.
#' @inheritParams check_layout
#' @inheritParams group_looks
#' @noRd
edge_key <- function(graph) {
  kinds <- split(seq_along(graph$i), graph$signed * sign(-graph$weight))
  at <- vapply(kinds, function(at) at[which.max(abs(graph$weight[at]))], 0L)
  form <- ifelse(graph$signed[at], "up to %+.2g", "unsigned, to %.2g")
  none <- rep(NA, length(at))
  list(
    legend = sprintf(as.character(form), graph$weight[at]),
    col = edge_colours(graph, at, 1), lty = rep(1L, length(at)), pch = none,
    pt.bg = none
  )
}

group_key <- function(groups) {
  names <- if (nlevels(groups) <= 24L) levels(groups)
  look <- group_looks(seq_along(names))
  list(
    legend = shorten(as.character(names)), col = rep("grey20", length(names)),
    lty = rep(0L, length(names)), pch = look$pch, pt.bg = look$fill
  )
}

#' The lines of right margin that a key needs; and the key, drawn there.
#' @param key List of arguments for `legend()`.
#' @noRd
key_lines <- function(key) {
  if (length(key$legend) == 0L) {
    return(0)
  }
  inches <- 0.4 + max(graphics::strwidth(key$legend, "inches", cex = 0.75))
  min(inches, 0.4 * graphics::par("fin")[1L]) / graphics::par("csi")
}

draw_key <- function(key) {
  if (length(key$legend) > 0L) {
    corner <- graphics::par("usr")
    do.call(graphics::legend, c(list(corner[2L], corner[4L],
      bty = "n", cex = 0.75, lwd = 3, pt.lwd = 1, pt.cex = 1.2, seg.len = 1.2,
      xpd = NA
    ), key))
  }
}

#' Name the nodes, most connected first. Each name goes to the side of its node
#' where it covers least, and is left out if it would cover another name.
#' @inheritParams check_layout
#' @param xy Two-column matrix: the layout.
#' @param size Number: the nodes' `cex`.
#' @param every Logical: name every node regardless?
#' @noRd
label_nodes <- function(graph, xy, size, every) {
  p <- nrow(xy)
  cex <- max(0.6, min(0.9, size / 2))
  text <- shorten(graph$nodes)
  radius <- graphics::xinch(0.045 * size)
  half <- cbind(
    graphics::strwidth(text, cex = cex) / 2 + 0.2 * radius,
    0.7 * graphics::strheight("X", cex = cex)
  )
  sides <- cbind(c(0, 0, 1, -1), c(1, -1, 0, 0))
  sides <- rbind(sides, 0.8 * cbind(c(1, -1, 1, -1), c(1, 1, -1, -1)))
  wanted <- order(-tabulate(c(graph$i, graph$j), p))
  if (!every && p > 60L) wanted <- wanted[seq_len(min(12L, length(graph$i)))]
  placed <- matrix(NA_real_, p, 2L)
  page <- graphics::grconvertX(0:1, "nfc")
  for (k in wanted) {
    spots <- t(xy[k, ] + t(sides) * (half[k, ] + radius))
    links <- xy[c(graph$j[graph$i == k], graph$i[graph$j == k]), , drop = FALSE]
    heading <- t(t(links) - xy[k, ])
    heading <- heading / sqrt(rowSums(heading^2) + 1e-300)
    cut_off <- abs(spots[, 1L] - mean(page)) + half[k, 1L] > diff(page) / 2
    cost <- 1e6 * count_overlaps(spots, half[k, ], placed, half) +
      100 * cut_off +
      10 * count_overlaps(spots, half[k, ], xy[-k, , drop = FALSE], radius) +
      rowSums(pmax(tcrossprod(sides, heading), 0)^2) / 2
    if (every || min(cost) < 1e6) placed[k, ] <- spots[which.min(cost), ]
  }
  # A white outline keeps the names legible over edges.
  for (side in seq_len(nrow(sides))) {
    halo <- t(t(placed) + graphics::xinch(0.012) * sides[side, ])
    graphics::text(halo, labels = text, cex = cex, col = "white", xpd = NA)
  }
  graphics::text(placed, labels = text, cex = cex, xpd = NA)
}

#' How many of the other boxes a box would cover, at each of its spots.
#' @param spots,others Two-column matrices of centres; `others` may hold `NA`.
#' @param half,other_half Numbers: half the width and the height of the box, and
#'   of the others.
#' @noRd
count_overlaps <- function(spots, half, others, other_half) {
  apply(spots, 1L, function(spot) {
    close <- t(abs(t(others) - spot) - half) < other_half
    sum(close[, 1L] & close[, 2L], na.rm = TRUE)
  })
}
