#' Methods for a total variation fit
#'
#' `fitted()` and `predict()` give the denoised signal, and `residuals()` what
#' was taken out, in the shape of `y`. `coef()` gives the signal as a plain
#' vector, and `deviance()` the residual sum of squares. For a sequence,
#' `summary()` lists the constant segments.
#'
#' `plot()` draws a sequence with its fit, an image beside its fit, and for a
#' graph the fitted values against the observed ones.
#'
#' @param object,x A result of [fit_tv()].
#' @param lambda `NULL` for the selected penalty, or another one of the path.
#' @param type `"fit"`, or `"selection"` for the estimated risk along the path.
#' @param ... Graphical parameters for `plot()`. Otherwise it must be empty.
#' @return As described above. `summary()` gives a list that holds the matrix
#'   `residuals`, of their quartiles, and for a sequence the data frame
#'   `segments`, with columns `start`, `end`, `length` and `value`.
#' @examples
#' fit <- fit_tv(Nile, lambda = NULL)
#' fit
#' plot(fit, type = "selection")
#' summary(fit, lambda = fit$lambda[9])$segments
#' @export
fitted.pqn_tv <- function(object, ..., lambda = NULL) {
  check_dots_empty(...)
  fit <- read_tv(object, "object")
  tv_shaped(fit$values[[path_index(fit, lambda)]], fit$y)
}

#' @rdname fitted.pqn_tv
#' @export
predict.pqn_tv <- function(object, ..., lambda = NULL) {
  if (...length() > 0L) {
    abort("A total variation fit takes no `newdata`; name `lambda`.")
  }
  fitted.pqn_tv(object, lambda = lambda)
}

#' @rdname fitted.pqn_tv
#' @export
coef.pqn_tv <- function(object, ..., lambda = NULL) {
  check_dots_empty(...)
  b <- fitted.pqn_tv(object, lambda = lambda)
  stats::setNames(as.vector(b), names(b))
}

#' @rdname fitted.pqn_tv
#' @export
residuals.pqn_tv <- function(object, ..., lambda = NULL) {
  check_dots_empty(...)
  b <- coef.pqn_tv(object, lambda = lambda)
  tv_shaped(as.vector(object$y) - b, object$y)
}

#' @rdname fitted.pqn_tv
#' @export
deviance.pqn_tv <- function(object, ..., lambda = NULL) {
  check_dots_empty(...)
  sum(residuals.pqn_tv(object, lambda = lambda)^2)
}

#' @rdname fitted.pqn_tv
#' @export
nobs.pqn_tv <- function(object, ...) length(read_tv(object, "object")$y)

#' @export
print.pqn_tv <- function(x, ...) {
  writeLines(tv_lines(read_tv(x, "x"), path_index(x, NULL, "x"), "x"))
  invisible(x)
}

#' @rdname fitted.pqn_tv
#' @export
summary.pqn_tv <- function(object, ..., lambda = NULL) {
  check_dots_empty(...)
  fit <- read_tv(object, "object")
  k <- path_index(fit, lambda)
  b <- fit$values[[k]]
  segments <- if (tv_layout(fit) == "sequence") {
    runs <- rle(unname(b))
    end <- cumsum(runs$lengths)
    at <- tv_positions(fit$y)
    data.frame(
      start = at[end - runs$lengths + 1L], end = at[end],
      length = runs$lengths, value = runs$values
    )
  }
  new_table_summary("tv", tv_lines(fit, k, "object"),
    c(residuals = "Residuals", segments = if (!is.null(segments)) "Segments"),
    residuals = matrix(stats::quantile(as.vector(fit$y) - b), 1L,
      dimnames = list("", c("Min", "1Q", "Median", "3Q", "Max"))
    ),
    segments = segments
  )
}

#' @rdname fitted.pqn_tv
#' @export
plot.pqn_tv <- function(x, ..., lambda = NULL, type = c("fit", "selection")) {
  fit <- read_tv(x, "x")
  if (check_choice(type, "type", c("fit", "selection")) == "selection") {
    return(plot_selection(fit, ...))
  }
  draw <- switch(tv_layout(fit),
    sequence = tv_plot_sequence,
    image = tv_plot_image,
    graph = tv_plot_graph
  )
  draw(fit$y, fit$values[[path_index(fit, lambda, "x")]], ...)
  invisible(x)
}

#' The three plots of a fit.
#' @param .y From `tv_signal()`.
#' @param .b Numeric vector: the fitted values.
#' @param ... The user's graphical parameters.
#' @noRd
tv_plot_sequence <- function(.y, .b, ...) {
  at <- tv_positions(.y)
  draw_with(graphics::plot.default, list(
    x = at, y = as.vector(.y), pch = if (length(at) > 2000L) 46L else 20L,
    col = "grey60", xlab = if (stats::is.ts(.y)) "Time" else "Position",
    ylab = "Value", bty = "l"
  ), ...)
  half <- if (length(at) > 1L) (at[2L] - at[1L]) / 2 else 0.5
  starts <- which(c(TRUE, diff(.b) != 0))
  corners <- c(at[starts] - half, max(at) + half)
  graphics::lines(corners, .b[c(starts, length(.b))],
    type = "s", lwd = 2, col = plot_colours[["blue"]]
  )
}

tv_plot_image <- function(.y, .b, ...) {
  before <- graphics::par(mfrow = c(1L, 2L), mar = c(0.5, 0.5, 2.5, 0.5))
  on.exit(graphics::par(before))
  panels <- list(Observed = as.vector(.y), Fitted = .b)
  limits <- range(.b, stats::quantile(.y, c(0.05, 0.95)))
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

#' A sequence's times, or else 1, 2, ...
#' @param y From `tv_signal()`.
#' @noRd
tv_positions <- function(y) {
  timed <- stats::is.ts(y) && NCOL(y) == 1L
  if (timed) as.vector(stats::time(y)) else seq_along(y)
}

#' Check the fields that the methods use.
#' @param fit What the user gave as a fit.
#' @param arg One string: the argument's name.
#' @noRd
read_tv <- function(fit, arg) {
  fit <- read_path(read_stored(fit, "pqn_tv", arg), arg)
  finite <- function(x) is.double(x) && length(x) > 0L && .Call(C_all_finite, x)
  is_signal <- function(b) is_numbers(b, length(fit[["y"]])) && finite(b)
  read_stored(fit, "pqn_tv", arg, list(
    y = finite,
    values = function(x) {
      is.list(x) && length(x) == length(fit$lambda) &&
        all(vapply(x, is_signal, NA))
    },
    regions = function(x) is_numbers(x, length(fit$lambda)) && !anyNA(x),
    edges = function(x) is.null(x) || is.matrix(x)
  ))
}

#' @inheritParams read_tv
#' @noRd
tv_layout <- function(fit) {
  if (!is.null(fit[["edges"]])) {
    "graph"
  } else if (tv_is_image(fit$y)) {
    "image"
  } else {
    "sequence"
  }
}

#' The lines of `print()`.
#' @inheritParams read_tv
#' @param k Integer: the position on the path.
#' @noRd
tv_lines <- function(fit, k, arg) {
  n <- length(fit$y)
  signal <- switch(tv_layout(fit),
    sequence = paste("a sequence of", count_of(n, "value")),
    image = sprintf("a %d x %d image", nrow(fit$y), ncol(fit$y)),
    graph = sprintf(
      "a graph of %s and %s",
      count_of(n, "node"), count_of(nrow(fit$edges), "edge")
    )
  )
  c(
    paste("Total variation denoising of", signal), path_lines(fit, arg),
    sprintf(
      "At lambda = %s: %s; root mean square residual %s",
      format(fit$lambda[k], digits = 4L),
      count_of(fit$regions[k], "constant region"),
      format(sqrt(mean((as.vector(fit$y) - fit$values[[k]])^2)), digits = 4L)
    ),
    certificate_line(fit, arg)
  )
}
