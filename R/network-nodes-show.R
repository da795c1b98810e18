# The plots that have a panel for each measure of the nodes.

#' Draw some panels side by side, which share what is written on their left.
#' @param titles Character vector: one for each panel.
#' @param left Number: the inches for that.
#' @param given List: the user's graphical parameters. `main` goes above all.
#' @param draw Function of a panel's number, and of parameters for
#'   `plot.default()`.
#' @noRd
in_columns <- function(titles, left, given, draw) {
  main <- given[["main"]]
  given$main <- NULL
  before <- graphics::par(c("mfrow", "cex", "oma", "mar"))
  on.exit(graphics::par(before))
  graphics::par(mfrow = c(1L, length(titles)))
  graphics::par(cex = before$cex)
  graphics::par(
    oma = c(0, left / graphics::par("csi"), 2 * !is.null(main), 0),
    mar = c(3, 0.4, 2.2, 0.4)
  )
  for (k in seq_along(titles)) {
    do.call(draw, c(list(k), given), quote = TRUE)
    title <- two_lines(titles[k], 12L)
    room <- graphics::par("pin")[1L] / graphics::strwidth(title, "inches")
    graphics::mtext(title, 3L, 0.3, cex = min(0.85, room) * before$cex)
  }
  if (!is.null(main)) {
    draw_with(graphics::title, list(outer = TRUE), main = main)
  }
}

#' The usual plot of centrality: a row for each node, strongest first.
#' @param .table A data frame of `node`, `measure` and `estimate`, with the
#'   nodes in one order for each measure. It may have `lower` and `upper`, and
#'   the number of its `series`.
#' @param .labels What to write for each node: text or expressions.
#' @param ... The user's graphical parameters.
#' @noRd
plot_measures <- function(.table, .labels, ...) {
  panels <- split(.table, factor(.table$measure, unique(.table$measure)))
  p <- length(.labels)
  size <- (panels[["strength"]] %||% panels[[1L]])$estimate[seq_len(p)]
  shown <- rev(utils::head(order(-size), 80L))
  if (is.character(.labels)) .labels <- encodeString(.labels)
  page <- graphics::par("din")
  widest <- max(graphics::strwidth(.labels[shown], "inches"), 0.01)
  lines <- page[2L] / graphics::par("csi") - 6
  cex <- min(0.8, 1.1 * lines / length(shown), 0.35 * page[1L] / widest)
  titles <- measure_words(names(panels))
  in_columns(titles, 0.1 + cex * widest, list(...), function(.k, ...) {
    panel <- panels[[.k]]
    values <- c(panel$estimate, panel[["lower"]], panel[["upper"]])
    draw_with(graphics::plot.default, list(
      x = range(0, values, finite = TRUE), y = c(0.5, length(shown) + 0.5),
      type = "n", yaxt = "n", xlab = "", ylab = "", yaxs = "i", bty = "n",
      cex.axis = 0.75, lab = c(3L, 5L, 7L), mgp = c(2, 0.5, 0)
    ), ...)
    graphics::abline(h = seq_along(shown), v = 0, col = "grey92")
    at <- match(rep_len(seq_len(p), nrow(panel)), shown)
    ink <- plot_colours[panel[["series"]] %||% 1L]
    if (!is.null(panel[["lower"]])) {
      graphics::segments(panel$lower, at, panel$upper, at,
        col = faded(ink, 0.45), lwd = 3
      )
    }
    graphics::points(panel$estimate, at, pch = 19L, cex = 0.8, col = ink)
    if (.k == 1L) {
      graphics::mtext(.labels[shown], 2L, 0.3,
        at = seq_along(shown), las = 1L, cex = cex * graphics::par("cex")
      )
    }
  })
}

#' A list of measures as a table with a row for each node and measure.
#' @param measures From `node_measures()`.
#' @param nodes Character vector.
#' @noRd
long_measures <- function(measures, nodes) {
  data.frame(
    node = rep(unname(nodes), length(measures)),
    measure = rep(names(measures), each = length(nodes)),
    estimate = as.double(unlist(measures, use.names = FALSE))
  )
}

#' Each measure's mean correlation and its band, against the share left out.
#' @inheritParams plot_intervals
#' @noRd
plot_stability <- function(.boot, ...) {
  table <- .boot$correlations
  curves <- split(table, factor(table$measure, unique(table$measure)))
  titles <- sprintf(
    "%s\nCS = %.2f", measure_words(names(curves)),
    .boot$cs_coefficient[names(curves)]
  )
  in_columns(titles, 0.75, list(...), function(.k, ...) {
    curve <- curves[[.k]]
    at <- 100 * curve$dropped
    draw_with(graphics::plot.default, list(
      x = c(0, 75), y = range(0, 1, table$lower, na.rm = TRUE), type = "n",
      xlab = "Rows left out (%)", ylab = "", yaxt = if (.k > 1L) "n" else "s",
      bty = "l", las = 1L, cex.axis = 0.75, cex.lab = 0.8, mgp = c(1.7, 0.6, 0)
    ), ...)
    blue <- plot_colours[["blue"]]
    graphics::polygon(c(at, rev(at)), c(curve$lower, rev(curve$upper)),
      col = faded(blue, 0.2), border = NA
    )
    graphics::abline(h = 0.7, lty = 3L, col = "grey40")
    graphics::lines(at, curve$mean, lwd = 2, col = blue)
    if (.k == 1L) {
      graphics::mtext("Correlation with the fit's measure", 2L, 2.4, cex = 0.85)
    }
  })
}
