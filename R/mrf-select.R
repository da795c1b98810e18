# What the selection rules need from a field.

# A step's `score` is the EBIC of its refit. An automatic path ends once the
# choice is clear.
#' @export
step_scorer.pqn_mrf_model <- function(problem) {
  rule <- problem$rule
  complete <- mrf_count_allowed(problem)
  scores <- numeric()
  problem$n <- problem$n / design_effect(problem$data)
  function(step) {
    deviance <- 2 * problem$n * step$refit$score / mrf_overcount(problem)
    costs <- mrf_edge_costs(problem, step$pairs, rule$gamma)
    step$score <- deviance + sum(costs)
    step$solver <- c(step[["solver"]], step$refit[["solver"]])
    scores <<- c(scores, step$score)
    step$last <- rule$automatic &&
      (has_turned(scores) || nrow(step$pairs) == complete)
    step
  }
}

#' @export
select_step.pqn_mrf_model <- function(problem, steps) {
  warn_unscored(steps)
  selection <- NextMethod()
  # Penalties that give the same graph have the same score. The smallest of them
  # is taken, since it shrinks the tables least.
  score <- selection$score
  selection$selected <- max(which(score == score[selection$selected]))
  edges <- sum(steps[[selection$selected]]$pairs[, 2L] %in% problem$shown)
  pairs <- mrf_count_allowed(problem)
  note_chance_edges(edges, pairs, problem$n, problem$p, problem$rule)
  selection
}

#' What each edge adds to EBIC.
#'
#' An edge with one parameter adds `cost`. One with d parameters adds the
#' quantile of chi-squared on d degrees of freedom that chance is as unlikely to
#' reach. That is far less than d times `cost`, which would leave out most true
#' edges between variables with many levels.
#' @param pairs Two-column integer matrix.
#' @param gamma Number.
#' @inheritParams solve_path
#' @noRd
mrf_edge_costs <- function(problem, pairs, gamma) {
  cost <- ebic(0, 1, max(problem$n, 2), 1, problem$p, gamma)
  chance <- stats::pchisq(cost, 1, lower.tail = FALSE, log.p = TRUE)
  df <- mrf_table_sizes(problem$sizes - 1L, pairs)
  kinds <- unique(df)
  costs <- stats::qchisq(chance, kinds, lower.tail = FALSE, log.p = TRUE)
  costs[match(df, kinds)]
}

#' How many pairs could be edges.
#' @inheritParams solve_path
#' @noRd
mrf_count_allowed <- function(problem) {
  varying <- problem$sizes > 1L
  allowed <- is.finite(problem$penalty_weights %||% 1)
  if (anyNA(problem$codes)) allowed <- allowed & mrf_seen_together(problem)
  if (!is.matrix(allowed)) {
    return(choose(sum(varying), 2))
  }
  allowed <- allowed[varying, varying, drop = FALSE]
  sum(allowed[upper.tri(allowed)])
}

# An automatic path is given as shares of its first penalty. Fitting its start
# finds that penalty, or shows that no penalty gives an edge.
#' @export
pilot_path.pqn_mrf_model <- function(problem) {
  pilot <- NextMethod()
  if (problem$rule$automatic) {
    steps <- solve_path(replace(problem, "penalties", list(pilot$lambda[1:2])))
    if (length(steps) == 1L) {
      return(list(lambda = steps[[1L]]$lambda, steps = steps))
    }
    pilot$lambda <- pilot$lambda * steps[[1L]]$lambda
  }
  pilot
}

# A row with a level that the training rows lack is impossible at every penalty,
# and is not scored. A step has a `refit` only if that is what to score.
#' @export
held_out_loss.pqn_mrf_model <- function(problem, part, test) {
  x <- take_rows(problem$data$x, test$rows)
  missing <- is.na(x)
  for (j in which(lengths(part$levels) < lengths(problem$levels))) {
    x[, j] <- match(problem$levels[[j]], part$levels[[j]])[x[, j]]
  }
  known <- rowSums(is.na(x) & !missing) == 0L
  if (!any(known)) abort("No held-out row has only levels that were fitted.")
  rows <- mrf_rows(take_rows(x, known), part, test$weights[known])
  loss <- function(step) {
    if (!is.null(step$refit) && step$refit$status != "converged") {
      return(NA_real_)
    }
    mrf_mean_loss(mrf_field_at(part, step$refit %||% step), rows)
  }
  list(loss = loss, n = sample_size(rows_at(test, known), part$weight_type))
}
