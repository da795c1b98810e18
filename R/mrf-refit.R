# The fit of a field on a chosen graph, without the group penalty.

#' How many times a likelihood counts the evidence for an edge. A
#' pseudo-likelihood has each edge in the conditionals of both its nodes.
#' @inheritParams mrf_walk
#' @noRd
mrf_overcount <- function(problem) if (problem$likelihood == "pseudo") 2 else 1

#' The ridge that keeps a refit finite under separation. It adds a quarter of
#' the sum of the tables' squares to the deviance.
#' @inheritParams mrf_walk
#' @noRd
mrf_refit_ridge <- function(problem) mrf_overcount(problem) / (4 * problem$n)

#' The refit of a graph, as C reports it.
#' @inheritParams mrf_walk
#' @param start A list of the graph's `pairs`, and the `par` to start from.
#' @param ridge Number.
#' @param keep_draws Logical: also return the `codes` and `weights` of any
#'   completed rows, which are what the certificate is for?
#' @noRd
mrf_solve_refit <- function(problem, start, ridge = mrf_refit_ridge(problem),
                            keep_draws = FALSE) {
  problem$start <- start[c("pairs", "par")]
  spec <- c(mrf_merge_rows(problem), ridge = ridge, keep_draws = keep_draws)
  .Call(C_mrf_refit, spec, problem$control)
}

#' The `refit` of a fit. It says if the refit failed, or separates.
#' @inheritParams mrf_solve_refit
#' @noRd
mrf_refit <- function(problem, start) {
  refit <- mrf_solve_refit(problem, start)
  refit[c("codes", "weights")] <- NULL
  refit$ridge <- mrf_refit_ridge(problem)
  refit$converged <- warn_unless_converged(
    refit$status, "The refit of fit_mrf()"
  )
  mrf_report_held_edges(problem, refit)
  refit
}

#' Warn of the graphs on a path whose refits failed, and gave no score.
#' @param steps From `mrf_walk()`.
#' @noRd
mrf_warn_unscored <- function(steps) {
  status <- unlist(lapply(steps, function(step) step$refit$status))
  failed <- status[status != "converged"]
  if (length(failed) > 0L) {
    warn(
      paste(
        "The refit did not converge for %d of %s, so their graphs have no",
        "score and could not be chosen: %s."
      ),
      length(failed), count_of(length(status), "penalty", "penalties"),
      status_messages[[failed[1L]]]
    )
  }
}

#' Say so if the weakest quarter of a graph's edges earn under half their cost.
#' The criterion then took them only for the sake of edges that entered later.
#' One more refit measures that, where a Wald test would fail under separation.
#' @inheritParams mrf_by_criterion
#' @param step The selected step, with its `refit`.
#' @noRd
mrf_note_idle_edges <- function(problem, step, rule, gamma) {
  edges <- nrow(step$pairs)
  count <- ceiling(edges / 4)
  weights <- problem$penalty_weights
  optional <- if (is.null(weights)) edges else sum(weights[step$pairs] > 0)
  if (count < 3L || optional < count) {
    return(invisible())
  }
  strength <- mrf_edge_variances(problem, step$refit) /
    mrf_edge_costs(problem, step$pairs, gamma)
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
  cost <- sum(mrf_edge_costs(problem, step$pairs, gamma)[!kept])
  if (fewer$status == "converged" && earned < cost / 2) {
    inform(
      paste(
        "The weakest %d of the %s do not pay their cost: %s would be lower by",
        "%.0f without them. Among strongly linked variables, the exact",
        "likelihood's path admits false edges before the last true ones.",
        '`likelihood = "pseudo"` usually admits fewer.'
      ),
      count, count_of(edges, "edge"), toupper(rule), cost - earned
    )
  }
}

#' The variance of each table's interaction, were its variables independent.
#' Unlike its norm, that gives little weight to the cells of rare levels.
#' @inheritParams mrf_walk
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
