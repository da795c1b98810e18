# What the selection rules need from a field.

#' The function that gives each step of a path the EBIC of its refit, as
#' `score`. An automatic path ends once the choice is clear.
#' @inheritParams mrf_path
#' @inheritParams network_fit
#' @noRd
mrf_scorer <- function(problem, rule) {
  complete <- mrf_count_allowed(problem)
  scores <- numeric()
  function(step) {
    deviance <- 2 * problem$n * step$refit$score / mrf_overcount(problem)
    costs <- mrf_edge_costs(problem, step$pairs, rule$gamma)
    step$score <- deviance + sum(costs)
    scores <<- c(scores, step$score)
    step$last <- rule$automatic &&
      (has_turned(scores) || nrow(step$pairs) == complete)
    step
  }
}

#' The choice by EBIC or BIC.
#' @inheritParams mrf_scorer
#' @param steps From `mrf_path()`, assessed by `mrf_scorer()`.
#' @noRd
mrf_select <- function(problem, steps, rule) {
  warn_unscored(steps)
  score <- step_values(steps, "score")
  selection <- select_by_criterion(score, rule$name, rule$gamma)
  # Penalties that give one graph tie. The least of them shrinks it least.
  selection$selected <- max(which(score == score[selection$selected]))
  chosen <- steps[[selection$selected]]
  pairs <- mrf_count_allowed(problem)
  note_chance_edges(nrow(chosen$pairs), pairs, problem$n, problem$p, rule)
  selection
}

#' The model's `short_path`: an automatic one takes every fourth penalty.
#' @inheritParams mrf_path
#' @noRd
mrf_short_path <- function(problem, assess) {
  count <- length(problem$penalties)
  if (problem$form == "share" && count > 20L) {
    problem$penalties <- problem$penalties[seq(1L, count, by = 4L)]
  }
  mrf_path(problem, NULL, assess)
}

#' The model's `refit_graph`, which starts from tables of zeros.
#' @inheritParams mrf_refit
#' @param pairs Two-column integer matrix: the edges.
#' @param refit Function: the model's `refit`.
#' @noRd
mrf_refit_graph <- function(problem, pairs, step, refit = mrf_refit) {
  pairs <- pairs[order(pairs[, 1L], pairs[, 2L]), , drop = FALSE]
  tables <- numeric(sum(mrf_table_sizes(problem$sizes, pairs)))
  nodes <- step$par[seq_len(sum(problem$sizes))]
  refit(problem, list(pairs = pairs, par = c(nodes, tables)))
}

#' What each edge adds to EBIC.
#'
#' An edge with one parameter pays `cost`. One with d pays the value that its
#' deviance is as unlikely to reach by chance, which is far less than d times
#' `cost`: that would leave out most true edges between many-level variables.
#' @param pairs Two-column integer matrix.
#' @param gamma Number.
#' @inheritParams mrf_path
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
#' @inheritParams mrf_path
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

#' The start of an automatic path shows which penalties its shares stand for,
#' or that there is only one.
#' @inheritParams mrf_scorer
#' @noRd
mrf_pilot <- function(problem, rule) {
  lambda <- problem$penalties
  if (rule$automatic) {
    steps <- mrf_path(replace(problem, "penalties", list(lambda[1:2])))
    if (length(steps) == 1L) {
      return(list(lambda = steps[[1L]]$lambda, steps = steps))
    }
    lambda <- lambda * steps[[1L]]$lambda
  }
  list(lambda = lambda, problem = problem)
}

#' The problem on a resample, which may lack some levels.
#' @inheritParams mrf_path
#' @param sample A list of `rows` and `weights`.
#' @noRd
mrf_resample <- function(problem, sample) {
  data <- mrf_subset(problem, sample$rows, sample$weights)
  problem[names(data)] <- data
  problem$n <- sample_size(sample, problem$weight_type)
  problem$start <- NULL
  problem
}

#' The loss on held-out rows. One with a level that the training rows lack is
#' impossible at every penalty, and is not scored.
#' @inheritParams mrf_path
#' @param part From `mrf_resample()`: the problem on the training rows.
#' @param test A list of `rows` and `weights`.
#' @param ... Ignored: a step has a `refit` only if that is to be scored.
#' @param mean_loss Function of a field and of the held-out data.
#' @noRd
mrf_held_out <- function(problem, part, test, ..., mean_loss = mrf_mean_loss) {
  codes <- problem$codes[test$rows, , drop = FALSE]
  gaps <- is.na(codes)
  for (j in which(lengths(part$levels) < lengths(problem$levels))) {
    codes[, j] <- match(problem$levels[[j]], part$levels[[j]])[codes[, j]]
  }
  known <- rowSums(is.na(codes) & !gaps) == 0L
  if (!any(known)) abort("No held-out row has only levels that were fitted.")
  held <- part
  held$codes <- codes[known, , drop = FALSE]
  held$rows <- test$rows[known]
  held$weights <- test$weights[known]
  loss <- function(step) {
    failed <- !is.null(step$refit) && step$refit$status != "converged"
    if (failed) NA_real_ else mean_loss(step$refit %||% step, held)
  }
  list(loss = loss, n = sample_size(rows_at(test, known), part$weight_type))
}
