# Choosing a network by cross-validation or StARS, for any model.

#' @inheritParams solve_path
#' @return From `new_choice()`.
#' @noRd
choose_by_resampling <- function(problem) {
  rule <- problem$rule
  pilot <- pilot_path(problem)
  lambda <- pilot$lambda
  steps <- pilot$steps
  if (length(lambda) == 1L) {
    return(new_choice(steps))
  }
  rule$ends_early <- rule$automatic && problem$ends_early
  selection <- if (rule$name == "cv") {
    loss <- fold_losses(pilot$problem, lambda, rule)
    select_by_cv(lambda, rule$rows, loss, rule$folds, NULL, problem$measure)
  } else {
    network_stars(pilot$problem, lambda, rule)
  }
  if (!is.null(selection[["lambda"]])) {
    lambda <- selection$lambda
    steps <- selection$lambda <- NULL
  }
  scored <- max(which(!is.na(selection$score)))
  if (rule$ends_early) lambda <- lambda[seq_len(scored)]
  ends <- rule$automatic && rule$name == "stars"
  assess <- if (ends) ending_after(scored) else identity
  steps <- steps %||% solve_path(problem, lambda, assess)
  selection$score <- selection$score[seq_along(steps)]
  selection[["se"]] <- selection[["se"]][seq_along(steps)]
  if (selection$selected > length(steps)) {
    # StARS chose before the path on all the rows was fitted, and that has ended
    # sooner, at a limit or at a penalty that has no solution.
    selection$selected <- max(1L, which(selection$score <= selection$threshold))
  }
  new_choice(steps, selection)
}

#' An `assess` for one path, which ends it after so many steps.
#' @param count Integer.
#' @noRd
ending_after <- function(count) {
  force(count)
  function(step) {
    count <<- count - 1L
    step$last <- isTRUE(step$last) || count <= 0L
    step
  }
}

#' Fit a sample's path, and keep only one value for each step.
#' @param part From `sample_problem()`.
#' @inheritParams solve_path
#' @param measure Function of a step: a list of its `value`, and of `last`.
#' @param then Function of the list of values.
#' @noRd
measure_path <- function(part, lambda, refit, measure, then = identity) {
  assess <- function(step) {
    c(measure(step), list(status = step$status, refit = step$refit["status"]))
  }
  with_path(part, lambda, assess, refit, function(steps) {
    warn_unless_converged(step_values(steps, "status"), part$fitter)
    warn_unscored(steps)
    then(lapply(steps, `[[`, "value"))
  })
}

#' The `loss` of `select_by_cv()`.
#' @inheritParams solve_path
#' @param rule The problem's rule, with `ends_early`.
#' @noRd
fold_losses <- function(problem, lambda, rule) {
  list(problem, lambda, rule) # A worker needs the values, not promises.
  function(train, test) {
    part <- sample_problem(problem, train, "fold")
    held <- held_out_loss(problem, part, test)
    losses <- numeric()
    measure <- function(step) {
      loss <- held$loss(step)
      losses <<- c(losses, loss)
      turned <- rule$ends_early &&
        has_turned(2 * held$n * losses, patience = 5L)
      list(value = loss, last = turned)
    }
    part <- held$part %||% part
    measure_path(part, lambda, rule$refit, measure, unlist)
  }
}

#' Choose by StARS. If the problem `ends_early`, dense graphs are so slow that a
#' subsample's path stops before them. The paths are fitted again, further, only
#' if the instability had not yet passed the threshold.
#' @inheritParams fold_losses
#' @noRd
network_stars <- function(problem, lambda, rule) {
  p <- problem$p
  most <- if (rule$ends_early) 2 * p + 0.1 * choose(p, 2) else Inf
  edges_at <- function(lambda, count) {
    subsample_edges(problem, lambda, count, most)
  }
  repeat {
    selection <- select_by_stars(
      lambda, rule$rows, edges_at, p, rule$subsamples, rule$instability,
      refine = rule$automatic, stops = stars_stops(p)
    )
    score <- selection$score
    after <- score[min(selection$selected + 1L, length(score))]
    if (!is.na(after) || most > choose(p, 2)) {
      return(selection)
    }
    most <- 4 * most
  }
}

#' What `edges_at()` of `select_by_stars()` returns.
#' @inheritParams fold_losses
#' @param count Integer: a path ends after so many penalties.
#' @param most Number: it also ends once it has more edges than this.
#' @noRd
subsample_edges <- function(problem, lambda, count, most) {
  # A worker needs the values, not promises.
  list(problem, lambda, count, most)
  function(train) {
    part <- sample_problem(problem, train, "fold")
    end <- ending_after(count)
    measure_path(part, lambda, FALSE, function(step) {
      pairs <- step_pairs(part, step)
      end(list(value = pairs, last = nrow(pairs) > most))
    })
  }
}
