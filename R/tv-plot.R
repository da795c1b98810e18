# The plots of a total variation fit.

#' @rdname fitted.pqn_tv
#' @export
plot.pqn_tv <- function(x, ..., lambda = NULL, type = c("fit", "selection")) {
  fit <- read_tv(x, "x")
  if (check_choice(type, "type", c("fit", "selection")) == "selection") {
    return(plot_selection(fit, ...))
  }
  draw <- switch(tv_layout(fit),
    sequence = tv_plot_sequence,
    series = tv_plot_series,
    image = tv_plot_image,
    graph = tv_plot_graph
  )
  y <- fit$y
  y[tv_weights(fit) == 0] <- NA
  draw(y, fit$values[[path_index(fit, lambda, "x")]], ...)
  invisible(x)
}

#' The plots of a fit.
#' @param .y The signal, with `NA` where it has no weight.
#' @param .b Numeric vector: the fitted values.
#' @param ... The user's graphical parameters.
#' @param .label One string: the label of the vertical axis.
#' @noRd
tv_plot_sequence <- function(.y, .b, ..., .label = "Value") {
  at <- tv_positions(.y)
  draw_with(graphics::plot.default, list(
    x = at, y = as.vector(.y), pch = if (length(at) > 2000L) 46L else 20L,
    col = "grey60", xlab = if (stats::is.ts(.y)) "Time" else "Position",
    ylab = .label, bty = "l"
  ), ...)
  half <- if (length(at) > 1L) (at[2L] - at[1L]) / 2 else 0.5
  starts <- which(c(TRUE, diff(.b) != 0))
  corners <- c(at[starts] - half, max(at) + half)
  graphics::lines(corners, .b[c(starts, length(.b))],
    type = "s", lwd = 2, col = plot_colours[["blue"]]
  )
}

# Up to twelve series go on a page.
tv_plot_series <- function(.y, .b, ...) {
  panels <- min(ncol(.y), 12L)
  across <- ceiling(panels / 4)
  before <- graphics::par(
    mfrow = c(ceiling(panels / across), across), mar = c(3, 3, 1, 0.5),
    mgp = c(1.8, 0.6, 0)
  )
  on.exit(graphics::par(before))
  dim(.b) <- dim(.y)
  labels <- shorten(tv_series_names(.y))
  for (j in seq_len(ncol(.y))) {
    tv_plot_sequence(.y[, j], .b[, j], ..., .label = labels[j])
  }
}

tv_plot_image <- function(.y, .b, ...) {
  before <- graphics::par(mfrow = c(1L, 2L), mar = c(0.5, 0.5, 2.5, 0.5))
  on.exit(graphics::par(before))
  panels <- list(Observed = as.vector(.y), Fitted = .b)
  limits <- range(.b, stats::quantile(.y, c(0.05, 0.95), na.rm = TRUE))
  raster <- grDevices::dev.capabilities("rasterImage")$rasterImage
  for (title in names(panels)) {
    shades <- pmin(pmax(panels[[title]], limits[1L]), limits[2L])
    dim(shades) <- dim(.y)
    # The first row goes on top, as when the matrix is printed.
    draw_with(graphics::image.default, list(
      x = seq_len(ncol(.y)), y = seq_len(nrow(.y)),
      z = t(shades)[, rev(seq_len(nrow(.y)))], zlim = limits,
      col = grDevices::gray.colors(256L, 0, 1, 1), asp = 1, axes = FALSE,
      xlab = "", ylab = "", main = title, useRaster = identical(raster, "yes")
    ), ...)
  }
}

tv_plot_graph <- function(.y, .b, ...) {
  draw_with(graphics::plot.default, list(
    x = as.vector(.y), y = .b, pch = 20L, col = plot_colours[["blue"]],
    xlab = "Observed", ylab = "Fitted", bty = "l"
  ), ...)
  graphics::abline(0, 1, lty = 2L, col = "grey40")
}
