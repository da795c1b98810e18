# Choosing a network from its path, by any rule and for any model.

#' Say so if chance would explain much of a graph that was scored by its refit.
#' An unrelated pair then enters when its deviance, which is about chi-squared,
#' exceeds the cost of an edge.
#' @param edges,pairs Numbers: how many edges were chosen, and could have been.
#' @param n,p Numbers: how many observations and nodes there are.
#' @inheritParams select_by_criterion
#' @noRd
note_chance_edges <- function(edges, pairs, n, p, rule, gamma) {
  cost <- ebic(0, 1, max(n, 2), 1, p, gamma)
  rate <- stats::pchisq(cost, 1, lower.tail = FALSE)
  # The pairs without an edge are the share 1 - rate of the unrelated ones.
  chance <- min((pairs - edges) * rate / (1 - rate), edges)
  if (chance >= max(5, edges / 4)) {
    inform(
      paste(
        "Chance alone would give about %.0f of the %s: %s are too few for %s",
        "to judge %s by their refits. %s"
      ),
      chance, count_of(edges, "edge"), count_of(round(n), "row"),
      toupper(rule), count_of(pairs, "pair"),
      if (rule == "bic") 'Use `select = "ebic"`.' else "Raise `gamma`."
    )
  }
}
