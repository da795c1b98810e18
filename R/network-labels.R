# The text in a drawn network: the nodes' names, whole, and the edges' weights.

#' Names on at most two lines, broken at the space or mark nearest the middle.
#' @param text Character vector.
#' @param longest Integer: a name of at most so many characters is left alone.
#' @noRd
two_lines <- function(text, longest) {
  if (is.expression(text)) {
    return(text)
  }
  long <- which(nchar(text) > longest & !grepl("\n", text, fixed = TRUE))
  text[long] <- vapply(text[long], function(name) {
    at <- gregexpr("(?<=.)[ _.-](?=.)", name, perl = TRUE)[[1L]]
    at <- at[which.min(abs(at - nchar(name) / 2))]
    if (at < 0L) {
      return(name)
    }
    paste0(trimws(substr(name, 1L, at)), "\n", substring(name, at + 1L))
  }, "")
  text
}

#' Names as a device can draw them. The user's own line breaks stay.
#' @inheritParams draw_network
#' @noRd
printable_names <- function(style) {
  if (!is.null(style[["maths"]])) {
    return(style$maths)
  }
  lines <- strsplit(style$names, "\n", fixed = TRUE, useBytes = TRUE)
  broken <- lengths(lines) > 1L & validEnc(style$names)
  ifelse(broken, style$names, encodeString(style$names))
}

#' Half the width and half the height of each text, in inches.
#' @inheritParams two_lines
#' @param cex Number.
#' @noRd
half_sizes <- function(text, cex = 1) {
  cex / 2 * cbind(
    graphics::strwidth(text, "inches"), graphics::strheight(text, "inches")
  )
}

#' A list of the `text` and the `cex` that put every name inside its node, or
#' `NULL` if some would then be too small to read.
#' @inheritParams draw_network
#' @noRd
inner_labels <- function(style, radius) {
  if (max(radius) < 0.06) {
    return(NULL)
  }
  text <- two_lines(printable_names(style), 6L)
  fits <- 0.93 * radius / sqrt(rowSums(half_sizes(text)^2))
  plain <- fits / style$cex
  legible <- if (length(text) > 60L) 0.35 else 0.5
  # The few longest names may be smaller than the rest.
  usual <- stats::quantile(plain, 0.2, names = FALSE)
  shown <- c(usual, 1.35 * min(plain)) * graphics::par("cex")
  if (min(shown) * max(1, stats::median(style$cex)) >= legible) {
    list(text = text, cex = style$cex * pmin(plain, 1.15 * usual, 1.2))
  }
}

#' The same for names beside their nodes, with `half` their sizes; and the room
#' that those need beyond the outermost nodes.
#' @inheritParams draw_network
#' @noRd
outer_labels <- function(style, radius) {
  text <- two_lines(printable_names(style), 12L)
  half <- half_sizes(text)
  # Together they may cover a seventh of the panel.
  room <- sqrt(prod(graphics::par("pin")) / 28 / sum(half[, 1L] * half[, 2L]))
  middle <- stats::median(style$cex)
  cex <- middle * max(0.55, min(0.9, room, 7 * stats::median(radius) / middle))
  list(text = text, cex = cex, half = cex * half)
}

outer_label_size <- function(style, radius) {
  half <- outer_labels(style, radius * style$cex)$half
  c(max(half[, 1L], 0), 2 * max(half[, 2L]) + 0.05)
}

#' Name the nodes.
#' @inheritParams draw_network
#' @param fill The nodes' colours.
#' @return For names beside their nodes, a list of their centres `xy` and of
#'   `half` their sizes.
#' @noRd
label_nodes <- function(graph, xy, radius, style, fill) {
  inner <- inner_labels(style, radius)
  if (!is.null(inner)) {
    colour <- grDevices::col2rgb(fill, alpha = TRUE) / 255
    dark <- colour[4L, ] * (1 - colSums(c(0.3, 0.59, 0.11, 0) * colour)) > 0.55
    graphics::text(xy,
      labels = inner$text, cex = inner$cex, col = ifelse(dark, "white", "black")
    )
    return(invisible())
  }
  outer <- outer_labels(style, radius)
  unit <- graphics::xinch(1)
  half <- unit * (outer$half + 0.02)
  reach <- unit * radius * (1 + 0.25 * style$ringed)
  placed <- place_beside(graph, xy, half, reach, isTRUE(style$labels))
  shown <- which(!is.na(placed[, 1L]))
  outlined_text(placed[shown, , drop = FALSE], outer$text[shown], outer$cex)
  list(xy = placed, half = half)
}

#' Where each name goes, most connected first: to the side of its node where it
#' covers least. It is left out, as `NA`, if it would cover another name.
#' @inheritParams draw_network
#' @param half Two-column matrix: half of each name's size, in the plot's units,
#'   as `radius` is.
#' @param every Logical: name every node regardless?
#' @noRd
place_beside <- function(graph, xy, half, radius, every) {
  p <- nrow(xy)
  sides <- cbind(c(0, 0, 1, -1), c(1, -1, 0, 0))
  sides <- rbind(sides, 0.85 * cbind(c(1, -1, 1, -1), c(1, 1, -1, -1)))
  wanted <- order(-tabulate(c(graph$i, graph$j), p))
  if (!every && p > 60L) wanted <- wanted[seq_len(min(12L, length(graph$i)))]
  placed <- matrix(NA_real_, p, 2L)
  page <- graphics::grconvertX(0:1, "npc")
  for (k in wanted) {
    spots <- t(xy[k, ] + t(sides) * (half[k, ] + radius[k]))
    at <- which(graph$i == k | graph$j == k)
    heading <- t(t(xy[graph$i[at] + graph$j[at] - k, , drop = FALSE]) - xy[k, ])
    heading <- heading / sqrt(rowSums(heading^2) + 1e-300)
    strength <- proportions(abs(graph$weight[at]))
    cut_off <- abs(spots[, 1L] - mean(page)) + half[k, 1L] > diff(page) / 2
    others <- xy[-k, , drop = FALSE]
    cost <- 1e6 * count_overlaps(spots, half[k, ], placed, half) +
      100 * cut_off +
      10 * count_overlaps(spots, half[k, ], others, radius[-k]) +
      3 * drop(pmax(tcrossprod(sides, heading), 0)^2 %*% strength)
    if (every || min(cost) < 1e6) placed[k, ] <- spots[which.min(cost), ]
  }
  placed
}

#' Write each edge's weight on it, strongest first, as near its middle as the
#' nodes and the other weights allow. One that would cover a name is left out.
#' @param weight Numeric vector: the edges' weights, weakest first.
#' @param point From `edge_points()`.
#' @param ink Their colours.
#' @inheritParams draw_network
#' @param names From `label_nodes()`.
#' @noRd
label_edges <- function(weight, point, ink, xy, radius, names) {
  text <- weight_text(weight)
  cex <- max(0.5, min(0.8, 4.5 * stats::median(radius)))
  unit <- graphics::xinch(1)
  half <- unit * (half_sizes(text, cex) + 0.015)
  placed <- point(seq_along(weight), 0.5)
  along <- 0.5 + c(0, -1, 1, -2, 2, -3, 3) * 0.08
  for (k in utils::head(rev(seq_along(weight)), 300L)) {
    spots <- point(rep(k, length(along)), along)
    step <- c(point(k, 1) - point(k, 0))
    size <- sqrt(sum(step^2)) + 1e-300
    if (size < 2 * unit * stats::median(radius) + 3 * half[k, 1L]) {
      # On so short an edge the weight would hide it, so it goes alongside.
      aside <- (half[k, ] + 0.04 * unit) * c(-step[2L], step[1L]) / size
      spots <- t(spots[1L, ] + outer(aside, c(1, -1, 1.7, -1.7, 0)))
    }
    done <- -seq_len(k)
    others <- placed[done, , drop = FALSE]
    covered <- count_overlaps(spots, half[k, ], xy, 0.8 * unit * radius)
    if (!is.null(names)) {
      covered <- covered + count_overlaps(
        spots, half[k, ], names$xy, names$half
      )
    }
    cost <- 100 * covered + count_overlaps(
      spots, half[k, ], others, half[done, ]
    )
    placed[k, ] <- if (min(cost) < 100) spots[which.min(cost), ] else NA
  }
  graphics::rect(placed[, 1L] - half[, 1L], placed[, 2L] - half[, 2L],
    placed[, 1L] + half[, 1L], placed[, 2L] + half[, 2L],
    col = "white", border = NA
  )
  graphics::text(placed, labels = text, cex = cex, col = ink)
}

#' Weights with two decimals, or more if the largest needs them.
#' @param weight Numeric vector, not all zero.
#' @noRd
weight_text <- function(weight) {
  digits <- max(2, 1 - floor(log10(max(abs(weight)))))
  formatC(weight, digits = min(digits, 8), format = "f")
}

#' Text with a white outline, which keeps it legible over edges.
#' @inheritParams draw_network
#' @inheritParams half_sizes
#' @noRd
outlined_text <- function(xy, text, cex) {
  if (length(text) == 0L) {
    return(invisible())
  }
  for (angle in seq_len(8L) * pi / 4) {
    halo <- t(t(xy) + graphics::xinch(0.012) * c(cos(angle), sin(angle)))
    graphics::text(halo, labels = text, cex = cex, col = "white", xpd = NA)
  }
  graphics::text(xy, labels = text, cex = cex, xpd = NA)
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
