# How a network or its heat map looks: the user's choices, colours, and the key.

# Paul Tol's light palette, which is made to carry black text, and two more.
node_colours <- c(
  "#77AADD", "#EEDD88", "#44BB99", "#FFAABB", "#EE8866", "#99DDFF", "#BBCC33",
  "#DDDDDD", "#C9A7EB", "#C49A6C", "#AAAA00"
)

#' The user's choices, checked.
#' @inheritParams read_layout
#' @param groups,labels,minimum,maximum,edge_labels,edge_col,key What the user
#'   gave; see `plot.pqn_ggm()`.
#' @return A list of those, with the nodes' `names`, the edges' `ink`, and the
#'   weight from which that is `darkest`. Its `labels` is a flag or `NULL`,
#'   `maths` holds any that are expressions, `wordings` holds the `key`, and
#'   `capped` says whether unsigned edges pass the default `maximum`.
#' @noRd
read_style <- function(graphs, groups = NULL, labels = NULL, minimum = 0,
                       maximum = NULL, edge_labels = FALSE, edge_col = NULL,
                       key = NULL) {
  names <- unname(graphs[[1L]]$nodes)
  wordings <- read_wordings(key, names)
  maths <- NULL
  if (is.list(labels) && length(labels) > 0L && is.language(labels[[1L]])) {
    labels <- as.expression(labels)
  }
  if (is.expression(labels)) {
    at <- stats::setNames(seq_along(labels), names(labels))
    maths <- labels[per_node(at, "labels", names)]
    tryCatch(graphics::strwidth(maths, "inches"), error = function(e) {
      abort("Cannot draw `labels`: %s.", conditionMessage(e))
    })
    labels <- TRUE
  } else if (!is.null(labels) && !isTRUE(labels) && !isFALSE(labels)) {
    names <- as.character(per_node(labels, "labels", names))
    labels <- TRUE
  }
  cap <- if (is.null(maximum)) unsigned_cap(graphs) else Inf
  if (is.null(maximum)) {
    # One outstanding edge must not leave all the others pale.
    sizes <- sort(abs(unlist(lapply(graphs, `[[`, "weight"))), TRUE)
    sizes <- pmin(sizes, cap)
    strong <- min(length(sizes) / 4, length(graphs) * length(names) / 3)
    scale <- if (strong > 0) sizes[c(1L, ceiling(strong))] else c(1, 1)
  } else {
    scale <- rep(check_number(maximum, "maximum", above = 0), 2L)
  }
  list(
    names = names, labels = labels, maths = maths, wordings = wordings,
    groups = with_groups(graphs[[1L]], groups)$groups,
    minimum = check_number(minimum, "minimum", min = 0),
    maximum = scale[1L], darkest = scale[2L], capped = is.finite(cap),
    edge_labels = check_flag(edge_labels, "edge_labels"),
    ink = read_ink(edge_col, "edge_col")
  )
}

#' Each node's longer wording, or `NA`; or `NULL` if there is no key.
#' @inheritParams read_style
#' @param nodes Character vector.
#' @noRd
read_wordings <- function(key, nodes) {
  if (is.null(key)) {
    return(NULL)
  }
  if (!is.character(key) && !is.factor(key)) {
    abort("`key` must be text, named after the nodes, not %s.", describe(key))
  }
  at <- match_names(names(key), nodes, "key", "node", all = FALSE)
  if (is.null(at)) key <- per_node(key, "key", nodes)
  replace(rep(NA_character_, length(nodes)), at %||% TRUE, as.character(key))
}

#' The largest signed weight if an unsigned one is larger, or else `Inf`. The
#' norm of a table grows with its levels, so it must not set the scale. Nor must
#' signed edges that are all weak, so the cap is at least 0.3.
#' @inheritParams read_layout
#' @noRd
unsigned_cap <- function(graphs) {
  sizes <- abs(unlist(lapply(graphs, `[[`, "weight")))
  signed <- unlist(lapply(graphs, `[[`, "signed"))
  cap <- max(sizes[signed], 0.3)
  if (any(signed) && any(sizes > cap)) cap else Inf
}

#' The colours of positive, negative and unsigned edges.
#' @param col What the user gave.
#' @param arg One string: the argument's name.
#' @noRd
read_ink <- function(col, arg) {
  ink <- c("#0B57A4", "#C8380B", "#8C8C8C")
  if (is.null(col)) {
    return(ink)
  }
  if (!is.character(col) || length(col) > 3L || anyNA(col)) {
    abort("`%s` must name up to three colours, not be %s.", arg, describe(col))
  }
  replace(ink, seq_along(col), check_colours(col, arg))
}

#' Colours as "#RRGGBBAA".
#' @inheritParams read_ink
#' @noRd
check_colours <- function(col, arg) {
  if (is.factor(col)) col <- as.integer(col)
  channels <- if (is.atomic(col) && length(col) > 0L) {
    tryCatch(grDevices::col2rgb(col, TRUE), condition = function(e) NULL)
  }
  if (is.null(channels)) {
    abort("`%s` must hold valid colours, but is %s.", arg, describe(col))
  }
  grDevices::rgb(t(channels), alpha = channels[4L, ], maxColorValue = 255)
}

#' A style with the user's `col`, with a `cex` for each node, and with `lwd`.
#' @param style From `read_style()`.
#' @inheritParams in_panels
#' @noRd
with_parameters <- function(style, given) {
  size <- function(arg) {
    pmax(check_numbers(given[[arg]] %||% 1, arg, min = 0), 1e-3)
  }
  style$cex <- rep_len(size("cex"), length(style$names))
  style$lwd <- size("lwd")[1L]
  if (!is.null(given[["col"]])) style$col <- check_colours(given$col, "col")
  style
}

#' Which edges are drawn, weakest first.
#' @inheritParams draw_network
#' @noRd
drawn_edges <- function(graph, style) {
  at <- order(abs(graph$weight))
  at[abs(graph$weight[at]) >= style$minimum]
}

#' Each edge's place in a style's `ink`; and its share of the full strength.
#' @inheritParams draw_network
#' @param weight Numeric vector.
#' @noRd
edge_kinds <- function(graph) ifelse(graph$signed, 1L + (graph$weight < 0), 3L)

edge_shares <- function(weight, style) pmin(abs(weight) / style$maximum, 1)

#' Colours faded towards white. Not every device has transparency.
#' @param ink Colours.
#' @param depth Numbers from 0, for white, to 1.
#' @noRd
faded <- function(ink, depth) {
  kinds <- unique(ink)
  full <- t(grDevices::col2rgb(kinds))[match(ink, kinds), , drop = FALSE]
  grDevices::rgb(1 - depth * (1 - full / 255))
}

#' A list of each node's `fill` and `pch`, and the groups' rows of the `key`.
#' Colours repeat with another symbol, and a node without a group is white.
#' @inheritParams draw_network
#' @param types `NULL`, or each node's type.
#' @noRd
node_looks <- function(style, types = NULL) {
  p <- length(style$names)
  groups <- style$groups %||% factor(rep(NA, p))
  col <- style[["col"]]
  by_node <- !is.null(col) &&
    (nlevels(groups) == 0L || (length(col) == p && nlevels(groups) < p))
  palette <- if (is.null(col) || by_node) node_colours else col
  code <- seq_len(nlevels(groups)) - 1L
  fill <- c(palette[code %% length(palette) + 1L], "white")
  pch <- c(21L + code %/% length(palette) %% 5L, 21L)
  at <- replace(as.integer(groups), is.na(groups), length(fill))
  fills <- if (by_node) rep_len(col, p) else fill[at]
  # Among many groups, those of one node would swamp the key.
  named <- which(tabulate(groups, length(code)) > 1L | length(code) <= 12L)
  if (length(named) > 24L) named <- integer()
  square <- types %in% "categorical"
  mixed <- any(square) && !all(square) && all(pch == 21L)
  kinds <- if (mixed) c("number or rating", "category")
  count <- length(named) + length(kinds)
  list(fill = fills, pch = pch[at] + if (mixed) square else 0L, key = list(
    legend = c(encodeString(levels(groups)[named]), kinds),
    col = rep("grey25", count), lty = rep(0L, count),
    pch = c(pch[named], if (mixed) 21:22),
    pt.bg = c(fills[match(named, at)], rep("white", length(kinds))),
    weight = numeric(count)
  ))
}

#' The edges' rows of the key: the strongest of each kind that is drawn.
#' @inheritParams read_layout
#' @inheritParams draw_network
#' @noRd
edge_key <- function(graphs, style) {
  weight <- unlist(lapply(graphs, `[[`, "weight"))
  doubtful <- unlist(lapply(graphs, `[[`, "doubtful")) %||% FALSE
  drawn <- abs(weight) >= style$minimum
  firm <- drawn & !doubtful
  kinds <- split(weight[firm], unlist(lapply(graphs, edge_kinds))[firm])
  kind <- as.integer(names(kinds))
  most <- vapply(kinds, function(each) each[which.max(abs(each))], 0)
  form <- c("up to %+.2g", "up to %+.2g", "unsigned, to %.2g")[kind]
  dashes <- if (any(drawn & doubtful)) "not significant"
  notes <- c(
    if (style$capped && 3L %in% kind) sprintf("capped at %.2g", style$maximum),
    if (!all(drawn)) sprintf("none under %.2g", style$minimum),
    style[["ring_note"]]
  )
  counts <- lengths(list(kind, dashes, notes))
  none <- rep(NA, sum(counts))
  depth <- 0.15 + 0.85 * pmin(abs(most) / style$darkest, 1)
  list(
    legend = c(sprintf(form, most), dashes, notes),
    col = c(faded(style$ink[kind], depth), rep(c("grey50", NA), counts[-1L])),
    lty = rep(c(1L, 2L, 0L), counts), pch = none, pt.bg = none,
    weight = c(most, numeric(sum(counts[-1L])))
  )
}

#' A key as `in_panels()` takes it. It goes below the panels if that leaves them
#' more room than on their right.
#' @param rows List of arguments for `legend()`.
#' @param count Integer: the number of panels.
#' @inheritParams draw_network
#' @noRd
placed_key <- function(rows, count, style) {
  worded <- which(!is.na(style[["wordings"]]))
  wordings <- encodeString(
    sprintf("%s: %s", style$names[worded], style$wordings[worded])
  )
  if (length(rows$legend) + length(wordings) == 0L) {
    return(list(inches = c(0, 0), draw = function() NULL))
  }
  weight <- c(rows$weight, numeric(length(wordings)))
  rows$weight <- NULL
  rows <- lapply(rows, `[`, seq_along(weight))
  rows$legend <- paste0(c(stats::na.omit(rows$legend), wordings), "  ")
  rows$lty[is.na(rows$lty)] <- 0L
  page <- graphics::par(if (count > 1L) "din" else "fin")
  line <- 1.25 * graphics::par("csi")
  widest <- max(graphics::strwidth(rows$legend, "inches"))
  cex <- if (max(nchar(rows$legend)) > 18L) 0.65 else 0.8
  if (length(wordings) > 0L) {
    room <- c(0.4 * page[1L] - 0.4, page[2L] - 0.5)
    cex <- max(min(cex, room / c(widest, line * length(weight))), 0.2)
  }
  width <- 0.4 + cex * widest
  lines <- ceiling(length(rows$legend) / max(floor(page[1L] / width), 1))
  height <- cex * line * (lines + 0.7)
  side <- function(taken) min((page - taken) / c(count, 1))
  below <- side(c(0, height)) > 1.05 * side(c(width, 0)) &&
    height <= 0.4 * page[2L]
  draw <- function() {
    corner <- graphics::par("usr")
    region <- if (count > 1L) "ndc" else "nfc"
    where <- if (below) {
      list(
        graphics::grconvertX(0.5, region), graphics::grconvertY(0, region),
        xjust = 0.5, yjust = 0, ncol = ceiling(length(rows$legend) / lines)
      )
    } else {
      list(corner[2L] + graphics::xinch(0.05), mean(corner[3:4]), yjust = 0.5)
    }
    do.call(graphics::legend, c(where, rows, list(
      bty = "n", cex = cex, lwd = pmax(edge_widths(weight, style), 0.8),
      pt.lwd = 1, pt.cex = 2.1 * cex, seg.len = 1.1, y.intersp = 1.25, xpd = NA
    )))
  }
  list(inches = if (below) c(0, height) else c(width, 0), draw = draw)
}
