# The methods that present a bootstrap.

#' @param x What the user gave as a bootstrap.
#' @param arg One string: the argument's name.
#' @noRd
read_bootstrap <- function(x, arg) {
  x <- read_stored(x, "pqn_bootstrap", arg, list(
    type = function(x) is_string(x) && x %in% c("rows", "drop"),
    level = function(x) is_numbers(x, 1L), measure = is_string,
    penalised = function(x) isTRUE(x) || isFALSE(x),
    converged = function(x) is.logical(x) && !anyNA(x),
    edges = function(x) {
      is_table_of(c("from", "to"), c("weight", "lower", "upper", "share"))(x) &&
        !anyNA(x[c("weight", "share")])
    }
  ))
  # An older result has only the stricter form.
  x$cs_coefficient <- x[["cs_coefficient"]] %||% x[["stability"]]
  read_stored(x, "pqn_bootstrap", arg, if (x$type == "drop") {
    list(
      stability = function(x) is.numeric(x) && !is.null(names(x)),
      cs_coefficient = function(x) is.numeric(x) && !is.null(names(x)),
      correlations = function(x) {
        is_table_of("measure", c("dropped", "mean", "lower", "upper"))(x) &&
          nrow(x) > 0L && !anyNA(x[c("measure", "dropped")])
      }
    )
  })
}

#' @rdname bootstrap_network
#' @order 2
#' @param x A result of `bootstrap_network()`, which `edge_list()` takes as
#'   `fit`.
#' @export
print.pqn_bootstrap <- function(x, ...) {
  boot <- read_bootstrap(x, "x")
  writeLines(c(
    sprintf(
      "Bootstrap of a network: %s %s",
      count_of(length(boot$converged), "resample"),
      paste0(if (boot$type == "drop") "without 5% to 75% ", "of the rows")
    ),
    unconverged_line(boot$converged, "resample")
  ))
  if (boot$type == "drop") print_stability(boot) else print_intervals(boot)
  invisible(x)
}

#' @param boot From `read_bootstrap()`.
#' @noRd
print_intervals <- function(boot) {
  edges <- boot$edges
  own <- edges$weight != 0
  often <- edges$share >= 0.9
  cat(sprintf(
    "Graph: %s; in at least 90%% of resamples: %d of them, and %s\n",
    count_of(sum(own), "edge"), sum(own & often),
    count_of(sum(!own & often), "other pair")
  ))
  if (nrow(edges) > 0L) {
    cat(sprintf(
      "\n%s (%s), with %s%% intervals:\n",
      if (any(own)) "Strongest edges" else "Pairs most often chosen",
      tolower(boot$measure), format(100 * boot$level)
    ))
    print_rounded(utils::head(edges, 10L))
    writeLines(c(
      if (boot$penalised) {
        "The penalty shrinks the intervals too: they are no test of zero."
      },
      "For tests, and intervals that hold the true weights, use test_edges()."
    ))
  }
}

print_stability <- function(boot) {
  cat(sprintf(
    paste(
      "\nCS-coefficient: the largest share of rows that can be dropped while,",
      "in %s%% of\nresamples, a measure keeps a correlation of 0.7 with the",
      "fit's:\n"
    ),
    format(100 * boot$level)
  ))
  value <- as.vector(boot$cs_coefficient)
  words <- c("too low to interpret", "acceptable", "good")
  words <- words[findInterval(value, c(-Inf, 0.25, 0.5))]
  writeLines(sprintf(
    "  %s %4.2f  %s", format(names(boot$cs_coefficient)), value,
    replace(words, is.na(value), "the same for all nodes")
  ))
}

#' Print a table of edges, with its numbers to three decimals.
#' @param table A data frame.
#' @noRd
print_rounded <- function(table) {
  numbers <- vapply(table, is.double, NA)
  table[numbers] <- lapply(table[numbers], sprintf, fmt = "%.3f")
  print(table, row.names = FALSE)
}

#' @rdname bootstrap_network
#' @order 2
#' @export
edge_list.pqn_bootstrap <- function(fit, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  read_bootstrap(fit, "fit")$edges
}

#' @rdname bootstrap_network
#' @order 2
#' @exportS3Method generics::tidy
tidy.pqn_bootstrap <- function(x, ...) { # nolint: object_name_linter.
  absorb_dots(...)
  x <- read_bootstrap(x, "x")
  if (x$type == "drop") x$correlations else x$edges
}

#' @rdname bootstrap_network
#' @order 2
#' @param most Whole number or `Inf`: how many of the strongest edges to draw.
#'   They are named if there is room.
#' @export
plot.pqn_bootstrap <- function(x, ..., most = 40) {
  boot <- read_bootstrap(x, "x")
  most <- check_number(most, "most", min = 1, whole = TRUE, infinite = TRUE)
  if (boot$type == "drop") {
    plot_stability(boot, ...)
  } else {
    plot_intervals(boot, most, ...)
  }
  invisible(x)
}

#' Each edge's weight and interval, with its share on the right.
#' @param .boot From `read_bootstrap()`.
#' @param .most Number: how many edges.
#' @param ... The user's graphical parameters.
#' @noRd
plot_intervals <- function(.boot, .most, ...) {
  edges <- .boot$edges[seq_len(min(.most, nrow(.boot$edges))), ]
  edges <- edges[order(edges$weight, edges$lower + edges$upper), ]
  at <- seq_len(nrow(edges))
  page <- graphics::par("fin")
  line <- graphics::par("csi")
  names <- encodeString(sprintf("%s - %s", edges$from, edges$to))
  widest <- max(graphics::strwidth(names, "inches"), 0)
  cex <- min(0.8, 1.1 * (page[2L] / line - 7) / max(at, 1))
  named <- cex >= 0.4 && length(at) > 0L
  cex <- min(cex, 0.4 * page[1L] / widest)
  sides <- if (named) c(1 + cex * widest / line, 3) else c(1, 1)
  before <- graphics::par(mar = c(4, sides[1L], 3, sides[2L]))
  on.exit(graphics::par(before))
  span <- range(0, unlist(edges[c("weight", "lower", "upper")]), na.rm = TRUE)
  draw_with(graphics::plot.default, list(
    x = span, y = c(0.5, length(at) + 0.5), type = "n", yaxt = "n", ylab = "",
    yaxs = "i", bty = "n", cex.axis = 0.85, xlab = sprintf(
      "%s, with %s%% interval", .boot$measure, format(100 * .boot$level)
    )
  ), ...)
  if (named) {
    graphics::abline(h = at, col = "grey93")
    label <- function(text, side, at, ...) {
      size <- cex * graphics::par("cex")
      graphics::mtext(text, side, at = at, las = 1L, cex = size, ...)
    }
    label(names, 2L, at, line = 0.3)
    label(c(sprintf("%.0f%%", 100 * edges$share), "chosen"), 4L,
      c(at, max(at) + 0.5 + graphics::yinch(0.5 * line)),
      line = 2.3, adj = 1, col = "grey30"
    )
  }
  graphics::abline(v = 0, col = "grey40")
  ink <- read_ink(NULL)[ifelse(edges$weight == 0, 3L, 1L + (edges$weight < 0))]
  graphics::segments(edges$lower, at, edges$upper, at,
    col = faded(ink, 0.45), lwd = if (named) 3 else 1
  )
  graphics::points(edges$weight, at,
    pch = 19L, col = ink, cex = if (named) 0.8 else 0.3
  )
}

#' Each measure's mean correlation and its band, against the share left out.
#' @inheritParams plot_intervals
#' @noRd
plot_stability <- function(.boot, ...) {
  table <- .boot$correlations
  draw_with(graphics::plot.default, list(
    x = c(0, 75), y = range(0, 1, table$lower, na.rm = TRUE), type = "n",
    xlab = "Rows left out (%)", ylab = "Correlation with the fit's measure",
    bty = "l", las = 1L, cex.axis = 0.85
  ), ...)
  graphics::abline(h = 0.7, lty = 3L, col = "grey40")
  curves <- split(table, factor(table$measure, unique(table$measure)))
  colours <- rep_len(plot_colours, length(curves))
  for (k in seq_along(curves)) {
    curve <- curves[[k]]
    at <- 100 * curve$dropped + 0.7 * (k - (length(curves) + 1) / 2)
    graphics::segments(at, curve$lower, at, curve$upper,
      col = faded(colours[k], 0.5), lwd = 2
    )
    graphics::lines(at, curve$mean, "o", pch = 19L, cex = 0.7, col = colours[k])
  }
  graphics::legend("bottomleft",
    sprintf("%s (%.2f)", names(curves), .boot$cs_coefficient[names(curves)]),
    title = "Measure (CS-coefficient)", col = colours, lwd = 2, bty = "n",
    cex = 0.8
  )
}
