# What the selection rules need from a Gaussian model.

#' The EBIC of steps that have their `loss`.
#' @param loss,edges Numeric vectors.
#' @inheritParams solve_path
#' @noRd
ggm_ebic <- function(loss, edges, problem) {
  n <- problem$target$n
  ebic(n * loss, edges, n, edges, problem$p, problem$rule$gamma)
}

#' Must R look at each step of the path as it is found?
#' @inheritParams solve_path
#' @noRd
ggm_assesses <- function(problem) {
  rule <- problem$rule
  rule$refit || (rule$automatic && problem$p > ggm_few_variables)
}

# C has given each step its `loss`. This puts that of its refit in its place, if
# refits count, and ends an automatic path once it is slow and its choice is
# clear.
#' @export
step_scorer.pqn_ggm_model <- function(problem) {
  if (!ggm_assesses(problem)) {
    return(identity)
  }
  rule <- problem$rule
  target <- problem$target
  p <- problem$p
  may_end <- rule$automatic && p > ggm_few_variables
  refit <- if (rule$refit) {
    ggm_refitter(target$cov, problem$control, target$statistics %||% list())
  }
  # How far must EBIC rise before the path has clearly passed its minimum?
  # Without a refit it may rise a long way before it falls, since early edges
  # are charged in full while the penalty still shrinks them to almost nothing.
  # With a refit it fluctuates by the price of up to about ten edges.
  price <- ggm_ebic(0, 1, problem)
  rise <- if (rule$refit) 20 * price else target$n * p / 2
  work <- 0
  scores <- numeric()
  done <- FALSE
  function(step) {
    edges <- step$edges
    if (rule$refit && !done) {
      fit <- refit(step$precision)
      step$solver <- c(step[["solver"]], fit[["solver"]])
      done <<- fit$status != "converged"
      if (done) step$failure <- fit$status else step$loss <- fit$loss
    }
    if (!done) {
      scores <<- c(scores, ggm_ebic(step$loss, edges, problem))
      spent <- p > 1000L && ggm_is_spent(step, target$n, price)
      turned <- has_turned(scores, least = if (spent) 20 * price else rise)
      done <<- rule$refit && turned
    }
    # A path is slow once its work passes a limit. At `ggm_few_variables` that
    # is the work of a whole path, and it falls smoothly with more variables.
    work <<- work + p * (p + 2 * edges)
    slow <- work > 100 * ggm_few_variables^5 / p^2
    step$last <- may_end && slow && (done || turned)
    step
  }
}

#' Is the penalty so low that an edge which enters now is too weak for EBIC to
#' support, even without shrinkage? It would lower the deviance by about
#' n lambda^2 K[i, i] K[j, j].
#' @param step One step of a path.
#' @param n,price Numbers: the observations, and what EBIC charges for an edge.
#' @noRd
ggm_is_spent <- function(step, n, price) {
  k <- step$precision
  isTRUE(n * step$lambda^2 * mean(k$diagonal[k$i] * k$diagonal[k$j]) < price)
}

# There is no choice if only one penalty has a solution.
#' @export
select_step.pqn_ggm_model <- function(problem, steps) {
  if (length(steps) == 1L) {
    return(NULL)
  }
  if (!is.null(problem$target$note)) inform(problem$target$note)
  rule <- problem$rule
  edges <- step_values(steps, "edges")
  score <- ggm_ebic(step_values(steps, "loss"), edges, problem)
  score[is.na(score)] <- NA_real_
  failed <- if (rule$refit) Find(function(step) !is.null(step$failure), steps)
  if (!is.null(failed)) {
    (if (all(is.na(score))) abort else inform)(
      "The graph of %s %s. So neither it nor any later one is scored.",
      count_of(length(failed$precision$x), "edge"),
      ggm_refit_failure(failed$failure)
    )
  }
  selection <- select_by_criterion(score, rule$name, rule$gamma)
  k <- steps[[selection$selected]]$precision
  if (rule$refit) {
    pairs <- ggm_count_single(problem)
    note_chance_edges(length(k$x), pairs, problem$target$n, problem$p, rule)
  }
  selection
}

# The path on all the rows is fitted first, since it shows which penalties have
# a solution. If StARS will stop before the slow end of an automatic path, only
# its first two penalties are tried. The samples need none of the problem's
# matrices, and the folds are taken from the normal scores.
#' @export
pilot_path.pqn_ggm_model <- function(problem) {
  rule <- problem$rule
  lambda <- problem$penalties
  only_start <- rule$name == "stars" && rule$automatic && stars_stops(problem$p)
  tried <- if (only_start) lambda[1:2] else lambda
  steps <- solve_path(replace(problem, "penalties", list(tried)))
  problem[c("cov", "estimate", "raised", "start")] <- NULL
  problem$control$observe <- NULL
  if (rule$name == "cv") {
    problem$data$x <- ggm_scores(problem$data, problem$recipe)
  }
  if (only_start && length(steps) == 2L && !is_cut_short(steps)) {
    return(list(lambda = lambda, problem = problem))
  }
  list(lambda = step_values(steps, "lambda"), problem = problem, steps = steps)
}

# The held-out rows are centred and scaled as the training rows were.
#' @export
held_out_loss.pqn_ggm_model <- function(problem, part, test) {
  rule <- problem$rule
  x <- take_rows(problem$data$x, test$rows)
  held <- ggm_statistics(
    x, test$weights, part$estimate, part$recipe$threads,
    formed = is_formed(part$cov)
  )
  refit <- if (rule$refit) {
    ggm_refitter(ggm_score_covariance(part), part$control, held)
  }
  if (!rule$refit) part$scoring <- held
  list(part = part, loss = function(step) {
    fit <- if (rule$refit) refit(step$precision) else step
    if (rule$refit && fit$status != "converged") {
      return(NA_real_)
    }
    (fit$loss + held$cells * log(2 * pi)) / 2
  })
}
