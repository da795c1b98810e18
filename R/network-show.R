# What print() and summary() show of a network.

#' The lines of `print()`.
#' @inheritParams read_graph
#' @noRd
network_lines <- function(fit, lambda, arg) {
  own <- model_lines(fit, lambda, arg)
  graph <- paste("Graph:", own$graph)
  searched <- is.null(lambda) && is_fdr_fit(fit) &&
    isTRUE(fit[["refit"]][["converged"]])
  if (searched && all(read_certificate(fit, arg)$converged)) {
    # The path had no part in what is shown.
    fit[c("gap", "optimality", "converged")] <-
      fit$refit[c("gap", "optimality", "converged")]
  }
  choice <- if (is_fdr_fit(fit)) {
    c(graph, fdr_lines(fit, arg))
  } else {
    c(own$constraint %||% path_lines(fit, arg), graph)
  }
  c(
    own$head, study_lines(fit, arg), choice, estimate_line(fit, lambda),
    own$signs, certificate_line(fit, arg)
  )
}

#' Those of them that say which estimate is shown.
#' @inheritParams path_index
#' @noRd
estimate_line <- function(fit, lambda) {
  refit <- if (is.null(lambda)) fit[["refit"]]
  if (!is.null(refit)) {
    c("Estimate: refitted without the penalty", if (isFALSE(refit$converged)) {
      paste(
        "Refit NOT converged:",
        if (is.null(refit[["gap"]])) "optimality residual" else "duality gap",
        format(refit[["gap"]] %||% refit$optimality, digits = 2L)
      )
    })
  } else if (fit$lambda[path_index(fit, lambda)] > 0) {
    "Estimate: penalised, so shrunk towards zero"
  }
}

#' The second level of each variable, in quotes.
#' @param levels Named list of character vectors.
#' @noRd
second_levels <- function(levels) {
  encodeString(vapply(levels, `[`, "", 2L), quote = '"')
}

#' The lines of `print()` that say which levels the edges' signs refer to.
#' Variables with the same level are listed together.
#' @param lead One string: what the levels are.
#' @param second From `second_levels()`.
#' @param field One string: the field of the fit that has them all.
#' @param most Integer: how many levels to list.
#' @noRd
sign_lines <- function(lead, second, field, most = 8L) {
  groups <- split(names(second), factor(second, unique(second)))
  items <- sprintf(
    "%s of %s", names(groups), vapply(groups, enumerate, "", most = 3L)
  )
  if (length(items) > most) {
    items <- c(items[seq_len(most)], sprintf("the rest are in `%s`", field))
  }
  text <- sprintf("Signs: %s: %s", lead, paste(items, collapse = "; "))
  strwrap(text, 79L, exdent = 2L)
}

#' The result of `summary()` for a graph model.
#' @inheritParams read_graph
#' @param header Character vector: the lines that `print()` gives for the fit.
#' @param ... The model's own named fields.
#' @noRd
summarise_graph <- function(fit, lambda, header, ...) {
  graph <- read_graph(fit, lambda, "object")
  p <- length(graph$nodes)
  nodes <- data.frame(
    node = unname(graph$nodes), node_measures(graph)[c("degree", "strength")],
    component = graph_components(graph)
  )
  nodes$group <- unname(graph$groups)
  new_stored(list(
    header = header, lambda = fit$lambda[path_index(fit, lambda)],
    off_path = if (is_fdr_fit(fit) && is.null(lambda)) TRUE,
    nodes = nodes, edges = graph_edges(graph), measure = graph$measure,
    density = length(graph$i) / max(choose(p, 2), 1), ...
  ), "pqn_graph_summary")
}

#' @export
print.pqn_graph_summary <- function(x, ...) {
  has <- function(table, columns) {
    is.data.frame(table) && all(vapply(table[columns], is.numeric, NA))
  }
  x <- read_stored(x, "pqn_graph_summary", "x", list(
    header = is.character,
    measure = function(x) is.character(x) && length(x) == 1L,
    lambda = function(x) is_numbers(x, 1L),
    density = function(x) is_numbers(x, 1L),
    nodes = function(x) has(x, c("degree", "strength", "component")),
    edges = function(x) has(x, "weight")
  ))
  degree <- x$nodes$degree
  writeLines(c(x$header, "", sprintf(
    "%s: %s (%s%% of pairs), %s, %s",
    if (isTRUE(x[["off_path"]])) {
      "The graph"
    } else {
      paste("At lambda =", format(x$lambda, digits = 4L))
    },
    count_of(nrow(x$edges), "edge"),
    format(100 * x$density, digits = 2L),
    count_of(length(unique(x$nodes$component)), "component"),
    count_of(sum(degree %in% 0), "isolated node")
  )))
  if (nrow(x$edges) > 0L) {
    cat(sprintf("\nStrongest edges (%s):\n", tolower(x$measure)))
    print(utils::head(x$edges, 10L), digits = 3L, row.names = FALSE)
    cat("\nMost connected nodes:\n")
    hubs <- x$nodes[order(-degree, -x$nodes$strength), ]
    hubs$component <- NULL
    print(utils::head(hubs, 5L), digits = 3L, row.names = FALSE)
  }
  invisible(x)
}
