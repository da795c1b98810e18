# Separation: an edge whose best table is infinite, unless a penalty holds it.

#' Warn if an edge without a penalty has no finite best table.
#' @inheritParams solve_path
#' @param step The step of the path that has the smallest penalty.
#' @noRd
mrf_warn_separation <- function(problem, step) {
  if (problem$ridge > 0) {
    return(invisible())
  }
  free <- rep(step$lambda == 0 && problem$form != "tau", nrow(step$pairs))
  if (!is.null(problem$penalty_weights)) {
    free <- free | problem$penalty_weights[step$pairs] == 0
  }
  found <- mrf_find_separation(problem, step, free, 1.5, function(slack, from) {
    problem$start <- from
    problem$control$tol <- 1e-6 * slack
    problem$control$observe <- NULL
    solve_path(problem, step$lambda)[[1L]]
  })
  if (!is.null(found)) {
    warn(
      paste(
        "The edge between %s has no penalty, and %s (separation), so its",
        "table grows without limit. The fit is a finite point at which the",
        "optimality conditions hold only approximately. Give the edge a",
        "positive penalty."
      ),
      enumerate(names(problem$levels)[found$pairs[1L, ]]), found$cause
    )
  }
}

#' Say which edges of a refit only its ridge keeps finite.
#' @inheritParams refit_graph
#' @param refit From `mrf_solve_refit()`, with its `ridge`.
#' @noRd
mrf_report_refit_separation <- function(problem, refit) {
  free <- rep(problem$ridge == 0, nrow(refit$pairs))
  with_less_ridge <- function(slack, from) {
    ridge <- 0.03 * slack * refit$ridge
    problem$control$tol <- ridge / 10
    problem$control$max_iter <- min(problem$control$max_iter, 200)
    mrf_solve_refit(problem, from %||% refit, ridge)
  }
  found <- mrf_find_separation(problem, refit, free, 0.5, with_less_ridge)
  if (is.null(found)) {
    return(invisible())
  }
  others <- nrow(found$pairs) - 1L
  inform(
    paste(
      "For the edge between %s%s, %s (separation). Such an edge would be",
      "infinite but for a small ridge penalty, so do not interpret its size."
    ),
    enumerate(names(problem$levels)[found$pairs[1L, ]]),
    if (others > 0L) paste(", and", count_of(others, "other")) else "",
    found$cause
  )
}

#' The edges that separate.
#' @inheritParams refit_graph
#' @param free Logical vector: which of the step's edges have no penalty.
#' @param large Number: how large a cell must be to raise suspicion.
#' @param solve Function of `slack`, a factor on whatever keeps the tables
#'   finite, and of a start or `NULL`. It fits the step's model again.
#' @return `NULL`, or a list of `pairs`, largest first, and the `cause`.
#' @noRd
mrf_find_separation <- function(problem, step, free, large, solve) {
  free <- free & mrf_is_table(problem, step$pairs)
  if (!any(free)) {
    return(NULL)
  }
  norms <- mrf_max_norms(problem, step)
  largest <- which(free)[order(-norms[free])]
  pairs <- step$pairs[largest, , drop = FALSE]
  spec <- c(problem, list(pairs = step$pairs))
  empty <- .Call(C_mrf_empty_cells, spec)[largest]
  if (any(empty)) {
    return(list(
      pairs = pairs[empty, , drop = FALSE],
      cause = "some combination of their levels never occurs"
    ))
  }
  # Stochastic EM moves the tables from one fit to the next, which would be
  # mistaken for growth.
  drawn <- problem$likelihood == "pseudo" && anyNA(problem$codes)
  if (drawn || step$status != "converged" || max(norms[free]) <= large) {
    return(NULL)
  }
  # A table with a finite best value stays where it is when `slack` is cut.
  near <- solve(1, NULL)
  before <- mrf_max_norms(problem, near)
  growth <- mrf_max_norms(problem, solve(1e-3, near))[names(before)] - before
  if (any(growth > 0.2, na.rm = TRUE)) {
    list(
      pairs = near$pairs[which.max(growth), , drop = FALSE],
      cause = "with their neighbours they rule out some levels"
    )
  }
}

#' Which edges join two categorical variables? No other can separate.
#' @inheritParams mrf_edge_costs
#' @noRd
mrf_is_table <- function(problem, pairs) {
  !problem$real[pairs[, 1L]] & !problem$real[pairs[, 2L]]
}

#' The largest absolute value in each table, named by its pair.
#' @inheritParams refit_graph
#' @noRd
mrf_max_norms <- function(problem, step) {
  norms <- mrf_edge_norms(c(step, list(sizes = problem$sizes, norm = Inf)))
  norms <- norms * mrf_is_table(problem, step$pairs)
  stats::setNames(norms, paste(step$pairs[, 1L], step$pairs[, 2L]))
}
