# Signs that a field's graph is not the one that its reader would expect.

#' Warn if frequencies look like proportions, which EBIC would take for counts.
#' @inheritParams mrf_check_edge_weights
#' @noRd
mrf_warn_proportions <- function(data) {
  if (data$weight_type == "frequency" && mean(data$weights) <= 0.5) {
    warn(
      paste(
        "The weights add up to %s, which is taken as the number of",
        "observations. If there were more, scale the weights to that number."
      ),
      format(data$n, digits = 3L)
    )
  }
}

#' Suggest `standardize` if an edge could join two lopsided variables, and has
#' others to compete with. Binary ones are lopsided beyond nine to one.
#' @inheritParams mrf_check_edge_weights
#' @noRd
mrf_suggest_standardize <- function(data) {
  spreads <- mrf_spreads(data)
  count <- sum(spreads < 0.6)
  if (count >= 2L && sum(data$sizes > 1L) >= 3L) {
    inform(
      paste(
        "%s are lopsided: most rows have the same level.",
        "`standardize = TRUE` finds more of their edges."
      ),
      enumerate(names(data$levels)[order(spreads)[seq_len(count)]], most = 4L)
    )
  }
}

#' Say so if the weakest quarter of a graph's edges earn under half their cost.
#' The criterion then took them only for the sake of edges that entered later.
#' One more refit measures that, where a Wald test would fail under separation.
#' @inheritParams mrf_scorer
#' @param step The selected step, with its `refit`.
#' @noRd
mrf_note_weak_edges <- function(problem, step, rule) {
  edges <- nrow(step$pairs)
  count <- ceiling(edges / 4)
  weights <- problem$penalty_weights
  optional <- if (is.null(weights)) edges else sum(weights[step$pairs] > 0)
  if (count < 3L || optional < count) {
    return(invisible())
  }
  costs <- mrf_edge_costs(problem, step$pairs, rule$gamma)
  strength <- mrf_edge_variances(problem, step$refit) / costs
  if (!is.null(weights)) strength[weights[step$pairs] == 0] <- Inf
  kept <- rank(strength, ties.method = "first") > count
  nodes <- seq_len(sum(problem$sizes))
  cells <- kept[mrf_edge_of_cell(problem$sizes, step$pairs)]
  fewer <- mrf_solve_refit(problem, list(
    pairs = step$pairs[kept, , drop = FALSE],
    par = step$refit$par[c(nodes, length(nodes) + which(cells))]
  ))
  score <- fewer$loss + mrf_refit_ridge(problem) / 2 * sum(fewer$par[-nodes]^2)
  earned <- 2 * problem$n * (score - step$refit$score)
  cost <- sum(costs[!kept])
  if (fewer$status == "converged" && earned < cost / 2) {
    inform(
      paste(
        "The weakest %d of the %s do not pay their cost: %s would be lower by",
        "%.0f without them. Among strongly linked variables, the exact",
        "likelihood's path admits false edges before the last true ones.",
        '`likelihood = "pseudo"` usually admits fewer.'
      ),
      count, count_of(edges, "edge"), toupper(rule$name), cost - earned
    )
  }
}

#' The variance of each table's interaction, were its variables independent.
#' Unlike its norm, that gives little weight to the cells of rare levels.
#' @inheritParams mrf_path
#' @param field A list of `pairs` and `par`.
#' @noRd
mrf_edge_variances <- function(problem, field) {
  shares <- lapply(seq_along(problem$sizes), function(j) {
    proportions(mrf_level_totals(problem, j))
  })
  tables <- mrf_edge_list(c(field, problem["sizes"]))
  mapply(function(table, a, b) {
    table <- t(table - drop(table %*% b))
    sum(outer(b, a) * (table - drop(table %*% a))^2)
  }, tables, shares[field$pairs[, 1L]], shares[field$pairs[, 2L]])
}
