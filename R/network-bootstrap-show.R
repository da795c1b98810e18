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
  x$cs_coefficient <- x[["cs_coefficient"]] %||% cs_from_table(x)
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

#' The CS-coefficients of a result that was saved without them; or `NULL`.
#' @param boot A bootstrap.
#' @noRd
cs_from_table <- function(boot) {
  table <- boot[["correlations"]]
  if (is_table_of("measure", c("dropped", "share"))(table)) {
    passed <- table$dropped * (table$share > boot$level)
    vapply(split(passed, table$measure)[unique(table$measure)], max, 0)
  }
}

#' A bootstrap of the rows, checked as far as its resamples, with the user's
#' groups in its `graph`.
#' @inheritParams read_bootstrap
#' @param groups What the user gave.
#' @noRd
read_resamples <- function(x, arg, groups = NULL) {
  boot <- read_bootstrap(x, arg)
  if (boot$type != "rows") {
    abort(
      '`%s` leaves rows out, so it gives no intervals; use `type = "rows"`.',
      arg
    )
  }
  if (is.null(boot[["graph"]])) {
    abort(
      "`%s` was saved without its nodes; run bootstrap_network() again.", arg
    )
  }
  boot$times <- length(boot$converged)
  read_stored(boot, "pqn_bootstrap", arg, list(
    graph = function(x) {
      is_graph(x) && all(c(boot$edges$from, boot$edges$to) %in% x$nodes) &&
        is.double(x$predictability) &&
        length(x$predictability) == length(x$nodes)
    },
    predictability = function(x) {
      is.double(x) && identical(dim(x), c(length(boot$graph$nodes), boot$times))
    },
    draws = function(x) {
      is_table_of(NULL, c("resample", "edge", "weight"))(x) && !anyNA(x) && all(
        x$resample %in% seq_len(boot$times),
        x$edge %in% seq_len(nrow(boot$edges))
      )
    },
    level = function(x) x > 0 && x <= 1
  ))
  boot$graph <- with_groups(boot$graph, groups)
  boot
}

#' The graph of each resample; and for each measure of the nodes, a matrix with
#' a column for each resample.
#' @param boot From `read_resamples()`.
#' @inheritParams node_list
#' @noRd
resampled_graphs <- function(boot) {
  draws <- boot$draws
  i <- match(boot$edges$from, boot$graph$nodes)[draws$edge]
  j <- match(boot$edges$to, boot$graph$nodes)[draws$edge]
  rows <- split(seq_along(i), factor(draws$resample, seq_len(boot$times)))
  Map(function(at, k) {
    own <- list(i[at], j[at], draws$weight[at], boot$predictability[, k])
    replace(boot$graph, c("i", "j", "weight", "predictability"), own)
  }, unname(rows), seq_along(rows))
}

resampled_measures <- function(boot, paths) {
  each <- lapply(resampled_graphs(boot), node_measures, paths)
  lapply(stats::setNames(nm = names(each[[1L]])), function(name) {
    matrix(as.double(step_values(each, name)), ncol = length(each))
  })
}

#' @rdname bootstrap_network
#' @order 2
#' @param x,object A result of `bootstrap_network()`, which `edge_list()` takes
#'   as `fit`.
#' @export
print.pqn_bootstrap <- function(x, ...) {
  boot <- read_bootstrap(x, "x")
  writeLines(c(
    sprintf(
      "Bootstrap of a network: %s %s the %s",
      count_of(length(boot$converged), "resample"),
      if (boot$type == "drop") "without 5% to 75% of" else "of",
      if (is.null(boot[["clusters"]])) "rows" else "clusters"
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
#' @export
as.data.frame.pqn_bootstrap <- function(x, ...) tidy.pqn_bootstrap(x)

#' @rdname bootstrap_network
#' @order 2
#' @export
summary.pqn_bootstrap <- function(object, ...) {
  check_dots_empty(...)
  boot <- read_bootstrap(object, "object")
  nodes <- if (boot$type == "drop") {
    boot$correlations
  } else if (!is.null(boot[["graph"]])) {
    node_list(boot)
  }
  new_resampling_summary(boot, boot$edges, nodes)
}

#' @param result A bootstrap or a comparison.
#' @param edges,nodes Its tables. An old result may have no `nodes`.
#' @noRd
new_resampling_summary <- function(result, edges, nodes) {
  header <- utils::capture.output(print(result))
  new_stored(
    list(header = header, edges = edges, nodes = nodes),
    "pqn_resampling_summary"
  )
}

#' @export
print.pqn_resampling_summary <- function(x, ...) {
  x <- read_stored(x, "pqn_resampling_summary", "x", list(
    header = is.character,
    nodes = function(x) is.null(x) || is_table_of("measure", NULL)(x)
  ))
  writeLines(x$header)
  rows <- x$nodes[x$nodes$measure %in% "strength", names(x$nodes) != "measure"]
  if (NROW(rows) > 0L) {
    size <- rows[["estimate"]] %||% rows[["difference"]] %||%
      numeric(nrow(rows))
    cat("\nThe nodes' strength (`$nodes` has every row and measure):\n")
    print_rounded(utils::head(rows[order(-abs(size)), ], 10L))
  }
  invisible(x)
}

#' @rdname bootstrap_network
#' @order 2
#' @param of One string. For `type = "rows"`, `"edges"` draws the intervals of
#'   the edges, and `"nodes"` those of the nodes' measures.
#' @param most Whole number or `Inf`: how many of the strongest edges to draw.
#'   They are named if there is room.
#' @export
plot.pqn_bootstrap <- function(x, ..., most = 40, of = c("edges", "nodes"),
                               groups = NULL, paths = FALSE) {
  boot <- read_bootstrap(x, "x")
  most <- check_number(most, "most", min = 1, whole = TRUE, infinite = TRUE)
  of <- check_choice(of, "of", c("edges", "nodes"))
  more <- check_flag(paths, "paths") || !is.null(groups)
  if (more && (boot$type == "drop" || of == "edges")) {
    abort('Here `groups` and `paths` need `of = "nodes"`, and `type = "rows"`.')
  }
  if (boot$type == "drop") {
    plot_stability(boot, ...)
  } else if (of == "nodes") {
    table <- node_list(boot, groups = groups, paths = paths)
    plot_measures(table[table$measure != "degree", ], unique(table$node), ...)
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
  link <- if (is_directed(.boot[["graph"]])) "->" else "-"
  names <- encodeString(paste(edges$from, link, edges$to, recycle0 = TRUE))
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
