# Plotting the result of fit_nnls().

#' @rdname predict.pqn_nnls
#' @export
plot.pqn_nnls <- function(
    x, type = c("coefficients", "fit", "residuals", "shares"), ...) {
  type <-
    check_choice(type, "type", c("coefficients", "fit", "residuals"), "shares")
  if (type == "coefficients") {
    nnls_plot_coefficients(read_nnls(x, "x"), ...)
  } else if (type == "shares") {
    nnls_plot_shares(read_nnls(x, "x"), ...)
  } else {
    nnls_plot_rows(read_nnls(x, "x", "fitted values to draw"), type, ...)
  }
  invisible(x)
}

#' A stem for each coefficient but the intercept, or for many responses its
#' range, quartiles and median.
#' @param .fit From `read_nnls()`.
#' @param ... The user's graphical parameters.
#' @noRd
nnls_plot_coefficients <- function(.fit, ...) {
  shown <- which(nnls_slopes(.fit))
  .fit <- nnls_present(.fit)
  b <- nnls_labelled(.fit)[shown, , drop = FALSE]
  if (length(b) == 0L) abort("The fit has no coefficients to draw.")
  at <- seq_along(shown)
  few <- length(at) <= 40L
  if (few) {
    names <- upright_labels(rownames(b))
    before <- graphics::par(
      mar = replace(graphics::par("mar"), 1L, names$lines)
    )
    on.exit(graphics::par(before))
  }
  draw_with(graphics::plot.default, list(
    x = c(0.5, length(at) + 0.5), y = range(0, b, finite = TRUE), type = "n",
    xaxt = if (few) "n" else "s", xlab = if (few) "" else "Column of x",
    ylab = "Coefficient", bty = "l", las = 1L, cex.axis = 0.85
  ), ...)
  if (few) names$draw(at)
  graphics::abline(h = 0, col = "grey75")
  blue <- plot_colours[["blue"]]
  if (ncol(b) == 1L) {
    inside <- nnls_places(.fit)[shown] == "inside"
    graphics::segments(at, 0, at, b, col = blue, lwd = 1 + few)
    fill <- ifelse(inside, blue, "white")
    if (few) graphics::points(at, b, pch = 21L, col = blue, bg = fill)
  } else {
    q <- apply(b, 1L, stats::quantile, names = FALSE)
    graphics::segments(at, q[1L, ], at, q[5L, ], col = "grey60")
    graphics::segments(at, q[2L, ], at, q[4L, ],
      col = blue, lwd = 1 + 5 * few, lend = 1L
    )
    graphics::points(at, q[3L, ], pch = 21L, bg = "white", cex = 0.3 + few / 2)
  }
}

#' Names to write upright below a plot. Long ones are made smaller, and not cut.
#' @param names Character vector.
#' @return A list of the `lines` that they need, and a function to `draw` them.
#' @noRd
upright_labels <- function(names) {
  names <- encodeString(names)
  widest <- max(graphics::strwidth(names, "inches"), 0.01)
  cex <- min(0.8, 0.35 * graphics::par("fin")[2L] / widest)
  list(lines = 2 + cex * widest / graphics::par("csi"), draw = function(at) {
    graphics::axis(1L, at, names, las = 2L, cex.axis = cex, gap.axis = -1)
  })
}

#' A bar for each response, divided by its coefficients' shares of their sum.
#' Responses with the same largest share are together.
#' @inheritParams nnls_plot_coefficients
#' @noRd
nnls_plot_shares <- function(.fit, ...) {
  b <- nnls_labelled(nnls_present(.fit))[nnls_slopes(.fit), , drop = FALSE]
  if (length(b) == 0L || min(b) < 0) {
    abort("Shares need coefficients, of which none is negative.")
  }
  shares <- t(t(b) / pmax(colSums(b), 1e-300))
  rank <- order(-rowSums(shares))
  rank <- rank[seq_len(max(sum(rowSums(shares) > 0), 1L))]
  colours <- node_colours[-8L]
  rest <- rank[-seq_along(colours)]
  shares <- rbind(
    shares[setdiff(rank, rest), , drop = FALSE],
    others = if (length(rest) > 0L) colSums(shares[rest, , drop = FALSE])
  )
  colours <- c(colours, "grey85")[seq_len(nrow(shares))]
  top <- max.col(t(shares), "first")
  at <- order(top, -shares[cbind(top, seq_along(top))])
  at <- at[round(seq(1, length(at), length.out = min(length(at), 2000L)))]
  named <- length(at) <= 40L && !is.null(colnames(b))
  names <- if (named) upright_labels(colnames(b)[at])
  key <- encodeString(rownames(shares))
  widest <- max(graphics::strwidth(key, "inches"), 0.01)
  cex <- min(0.8, 0.3 * graphics::par("fin")[1L] / widest)
  right <- 2.5 + cex * widest / graphics::par("csi")
  before <- graphics::par(mar = c(names$lines %||% 3, 4, 3, right))
  on.exit(graphics::par(before))
  draw_with(graphics::plot.default, list(
    x = c(0.5, length(at) + 0.5), y = 0:1, type = "n", xaxt = "n", xaxs = "i",
    yaxs = "i", ylab = "Share", bty = "n", las = 1L, cex.axis = 0.85, xlab = ""
  ), ...)
  shares <- shares[, at, drop = FALSE]
  tops <- array(apply(shares, 2L, cumsum), dim(shares))
  half <- if (length(at) <= 60L) 0.45 else 0.5
  graphics::rect(col(tops) - half, tops - shares, col(tops) + half, tops,
    col = colours, border = colours, lwd = 0.25
  )
  if (named) names$draw(seq_along(at))
  if (!named) graphics::mtext(count_of(ncol(b), "response"), 1L, 1, cex = 0.9)
  graphics::legend(length(at) + 0.5, 1, rev(key),
    fill = rev(colours), border = NA, bty = "n", cex = cex, xpd = NA
  )
}

#' The response, or the residuals, against the fitted values. At most 20,000
#' evenly spaced points are drawn.
#' @param .type One string: "fit" or "residuals".
#' @inheritParams nnls_plot_coefficients
#' @noRd
nnls_plot_rows <- function(.fit, .type, ...) {
  .fit <- nnls_present(.fit)
  n <- prod(dim(.fit$y))
  if (n == 0) abort("The fit has no responses to draw.")
  shown <- round(seq(1, n, length.out = min(n, 20000L)))
  cells <- arrayInd(shown, as.double(dim(.fit$y)))
  y <- .fit$y[cells]
  fitted <- if (isS4(.fit$y) && ncol(.fit$y) > 1L) {
    rows <- as.matrix(.fit$x[cells[, 1L], , drop = FALSE])
    colSums(t(rows) * .fit$coefficients[, cells[, 2L], drop = FALSE])
  } else {
    nnls_fitted(.fit)[shown]
  }
  observed <- .type == "fit"
  opacity <- if (n > 500L) 0.25 else 1
  draw_with(graphics::plot.default, list(
    x = fitted, y = if (observed) y else y - fitted,
    xlab = "Fitted value", ylab = if (observed) "Response" else "Residual",
    col = grDevices::adjustcolor(plot_colours[["blue"]], opacity),
    pch = 20L, bty = "l", las = 1L, cex.axis = 0.85
  ), ...)
  graphics::abline(0, as.numeric(observed), col = "grey40", lty = 2L)
}
