# What the selection rules need from a Gaussian model.

#' The rule's name, or "none" if there is nothing to choose, or no way to.
#' @param rule From `read_rule()`.
#' @param data From `ggm_data()`.
#' @inheritParams fit_ggm
#' @param chosen Logical: did the user give `select`?
#' @noRd
ggm_rule_name <- function(rule, data, lambda, chosen) {
  if (length(lambda) == 1L) {
    return("none")
  }
  if (resamples(rule) && is.null(data$x)) {
    abort(
      '`select = "%s"` resamples rows, so it needs `x` rather than `cov`.',
      rule$name
    )
  }
  if (!is.null(data$n)) {
    return(rule$name)
  }
  if (chosen || rule$automatic) {
    abort("Give the sample size as `n`, to choose a graph; or give `lambda`.")
  }
  inform("Without `n` no penalty is chosen, and accessors use the smallest.")
  "none"
}

#' A problem with its `target`. C scores the steps, unless their refits count.
#' @inheritParams ggm_scorer
#' @noRd
ggm_with_target <- function(problem, rule) {
  problem$target <- ggm_target(problem)
  if (!rule$refit) problem$scoring <- problem$target$statistics %||% list()
  problem
}

#' The EBIC of steps that have their `loss`.
#' @param loss,edges Numeric vectors.
#' @inheritParams ggm_scorer
#' @noRd
ggm_ebic <- function(loss, edges, problem, rule) {
  n <- problem$target$n
  ebic(n * loss, edges, n, edges, problem$p, rule$gamma)
}

#' The function that gives each step the `loss` of its refit, if that counts,
#' and ends an automatic path once it is slow and its choice is clear.
#' @inheritParams ggm_path
#' @inheritParams network_fit
#' @noRd
ggm_scorer <- function(problem, rule) {
  target <- problem$target
  p <- problem$p
  may_end <- rule$automatic && p > ggm_few_variables
  if (!may_end && !rule$refit) {
    return(identity)
  }
  refit <- if (rule$refit) {
    ggm_refitter(target$cov, problem$control, target$statistics %||% list())
  }
  # Early edges cost their full price while the penalty still shrinks them to
  # almost nothing, so without a refit the criterion may rise before it falls.
  # With one, it is jagged by the price of up to about ten edges.
  price <- ggm_ebic(0, 1, problem, rule)
  rise <- if (rule$refit) 20 * price else target$n * p / 2
  work <- 0
  scores <- numeric()
  done <- FALSE
  function(step) {
    edges <- step$edges
    if (rule$refit && !done) {
      fit <- refit(step$precision)
      done <<- fit$status != "converged"
      if (done) step$failure <- fit$status else step$loss <- fit$loss
    }
    if (!done) {
      scores <<- c(scores, ggm_ebic(step$loss, edges, problem, rule))
      spent <- p > 1000L && ggm_is_spent(step, target$n, price)
      turned <- has_turned(scores, least = if (spent) 20 * price else rise)
      done <<- rule$refit && turned
    }
    # The allowance is a whole path at the largest size that never ends early,
    # and falls smoothly from there.
    work <<- work + p * (p + 2 * edges)
    slow <- work > 100 * ggm_few_variables^5 / p^2
    step$last <- may_end && slow && (done || turned)
    step
  }
}

#' Is the penalty so low that an edge which enters now could not pay its price,
#' even unshrunk? Its gain would be about n lambda^2 K[i, i] K[j, j].
#' @param step One step of a path.
#' @param n,price Numbers: the observations, and what EBIC charges for an edge.
#' @noRd
ggm_is_spent <- function(step, n, price) {
  k <- step$precision
  isTRUE(n * step$lambda^2 * mean(k$diagonal[k$i] * k$diagonal[k$j]) < price)
}

#' The EBIC of each step of a path, or `NA` if it was not scored.
#' @inheritParams ggm_select
#' @noRd
ggm_path_scores <- function(problem, steps, rule) {
  edges <- step_values(steps, "edges")
  score <- ggm_ebic(step_values(steps, "loss"), edges, problem, rule)
  replace(score, is.na(score), NA_real_)
}

#' The choice by EBIC or BIC, or `NULL` if only one penalty has a solution.
#' @inheritParams ggm_scorer
#' @param steps From `ggm_path()`, assessed by `ggm_scorer()`.
#' @noRd
ggm_select <- function(problem, steps, rule) {
  if (length(steps) == 1L) {
    return(NULL)
  }
  if (!is.null(problem$target$note)) inform(problem$target$note)
  score <- ggm_path_scores(problem, steps, rule)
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

#' The whole path comes first, since it shows which penalties have a solution.
#' Where StARS stops short of the slow end of an automatic path, only the start
#' is tried. Resamples need none of the path's matrices, and folds are of the
#' normal scores.
#' @inheritParams ggm_scorer
#' @noRd
ggm_pilot <- function(problem, rule) {
  lambda <- problem$penalties
  only_start <- rule$name == "stars" && rule$automatic && stars_stops(problem$p)
  tried <- if (only_start) lambda[1:2] else lambda
  steps <- ggm_path(replace(problem, "penalties", list(tried)))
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

#' The problem on a fold or a subsample.
#' @inheritParams ggm_path
#' @param sample A list of `rows` and `weights`.
#' @noRd
ggm_resample <- function(problem, sample) {
  problem$data[c("x", "weights", "count")] <- list(
    take_rows(problem$data$x, sample$rows), sample$weights,
    sample_size(sample, problem$data$weight_type)
  )
  ggm_with_estimate(problem, strict = FALSE)
}

#' The loss on held-out rows, centred and scaled as the training rows were.
#' @inheritParams ggm_scorer
#' @param part From `ggm_resample()`: the problem on the training rows.
#' @param test A list of `rows` and `weights`.
#' @noRd
ggm_held_out <- function(problem, part, test, rule) {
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
