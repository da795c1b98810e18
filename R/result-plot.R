# Convergence plots of one run, or of several together.

#' @rdname pqn_result
#' @export
plot.pqn_result <- function(x, y = NULL, ...,
                            against = c("evaluations", "iteration", "seconds"),
                            what = c("value", "optimality")) {
  against <- check_choice(
    against, "against", c("evaluations", "iteration", "seconds")
  )
  what <- check_choice(what, "what", c("value", "optimality"))
  more <- list(...)
  is_run <- vapply(more, inherits, NA, "pqn_result")
  runs <- c(
    list(read_result(x, "x")), if (!is.null(y)) list(read_result(y, "y")),
    lapply(more[is_run], read_result, "...")
  )
  at <- lapply(runs, function(run) run$history[[against]])
  heights <- convergence_curves(runs, what)
  shown <- Filter(is.finite, unlist(heights))
  axes <- list(
    x = range(0, unlist(at), finite = TRUE),
    y = range(if (length(shown) > 0L) shown else 1),
    type = "n", log = "y", bty = "l", cex.axis = 0.85, xlab = against,
    ylab = if (what == "value") "objective above the best" else what
  )
  do.call(draw_with, c(list(graphics::plot.default, axes), more[!is_run]), TRUE)
  colours <- plot_colours[names(plot_colours) != "yellow"]
  colours <- rep_len(colours, length(runs))
  dashes <- 1L + (seq_along(runs) - 1L) %/% 7L
  for (k in seq_along(runs)) {
    graphics::lines(at[[k]], heights[[k]],
      type = if (length(at[[k]]) > 1L) "l" else "p",
      col = colours[k], lty = dashes[k], lwd = 2
    )
  }
  labels <- vapply(runs, `[[`, "", "method")
  named <- nzchar(names(runs))
  labels[named] <- names(runs)[named]
  graphics::legend("topright",
    legend = labels, col = colours, lty = dashes, lwd = 2, cex = 0.85,
    bg = "white", box.col = NA, inset = 0.01
  )
  invisible(x)
}

#' Positive heights for a logarithmic axis. A height of zero is drawn just below
#' the smallest that is not.
#' @param runs List of results.
#' @param what One string: a column of their histories.
#' @noRd
convergence_curves <- function(runs, what) {
  heights <- lapply(runs, function(run) run$history[[what]])
  if (what == "value") {
    best <- min(Inf, Filter(is.finite, unlist(heights)))
    heights <- lapply(heights, function(value) cummin(value) - best)
  }
  positive <- Filter(function(h) is.finite(h) && h > 0, unlist(heights))
  lapply(heights, pmax, if (length(positive) > 0L) min(positive) / 2 else 1e-16)
}
