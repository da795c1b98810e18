# Choosing a network by cross-validation or StARS, for any model.

#' @inheritParams network_fit
#' @return A list of `steps`, and of `selection` if there was a choice.
#' @noRd
choose_by_resampling <- function(model, problem, rule) {
  pilot <- model$pilot(problem, rule)
  lambda <- pilot$lambda
  steps <- pilot$steps
  if (length(lambda) == 1L) {
    return(list(steps = steps))
  }
  rule$ends_early <- rule$automatic && model$ends_early
  selection <- if (rule$name == "cv") {
    loss <- fold_losses(model, pilot$problem, lambda, rule)
    select_by_cv(lambda, rule$rows, loss, rule$folds, measure = model$measure)
  } else {
    network_stars(model, pilot$problem, lambda, rule)
  }
  if (!is.null(selection[["lambda"]])) {
    lambda <- selection$lambda
    steps <- selection$lambda <- NULL
  }
  scored <- max(which(!is.na(selection$score)))
  if (rule$ends_early) lambda <- lambda[seq_len(scored)]
  ends <- rule$automatic && rule$name == "stars"
  assess <- if (ends) ending_after(scored) else identity
  steps <- steps %||% model$path(problem, lambda, assess)
  list(steps = steps, selection = selection_within(selection, length(steps)))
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

#' A selection among the first penalties alone. StARS may choose before the path
#' on all rows is fitted, and a limit or the want of a solution may end that
#' path above the choice. Its last stable penalty is then taken.
#' @param selection List, from `new_selection()`.
#' @param count Integer: how many penalties were fitted on all rows.
#' @noRd
selection_within <- function(selection, count) {
  selection$score <- selection$score[seq_len(count)]
  selection[["se"]] <- selection[["se"]][seq_len(count)]
  if (selection$selected > count) {
    selection$selected <- max(1L, which(selection$score <= selection$threshold))
  }
  selection
}

#' `finish` of a resample's path. It is deferred if the model can fit several
#' paths together.
#' @inheritParams network_fit
#' @param part From the model's `resample`.
#' @param lambda Numeric vector: the penalties; or `NULL` for the part's own.
#' @inheritParams new_walk
#' @param refit Logical: are refits assessed?
#' @param finish Function of the steps.
#' @noRd
resample_path <- function(model, part, lambda, assess, refit, finish) {
  batch <- if (is.null(model[["paths"]])) 1L else model$batch(part)
  if (batch == 1L) {
    return(finish(model$path(part, lambda, assess, refit)))
  }
  solve <- function(jobs) {
    each <- function(name) lapply(jobs, .subset2, name)
    model$paths(each("part"), lambda, each("assess"), refit)
  }
  deferred(list(part = part, assess = assess), solve, finish, batch)
}

#' `finish` of a list of one value for each step. Nothing else is kept.
#' @inheritParams resample_path
#' @param measure Function of a step: a list of its `value`, and of `last`.
#' @noRd
measure_path <- function(model, part, lambda, refit, measure,
                         finish = identity) {
  assess <- function(step) {
    c(measure(step), list(status = step$status, refit = step$refit["status"]))
  }
  resample_path(model, part, lambda, assess, refit, function(steps) {
    steps_converged(model, steps)
    warn_unscored(steps)
    finish(lapply(steps, `[[`, "value"))
  })
}

#' The `loss` of `select_by_cv()`.
#' @inheritParams network_fit
#' @inheritParams measure_path
#' @noRd
fold_losses <- function(model, problem, lambda, rule) {
  list(model, problem, lambda, rule) # A worker needs the values, not promises.
  function(train, test) {
    part <- model$resample(problem, train)
    held <- model$held_out(problem, part, test, rule)
    losses <- numeric()
    measure <- function(step) {
      loss <- held$loss(step)
      losses <<- c(losses, loss)
      turned <- rule$ends_early &&
        has_turned(2 * held$n * losses, patience = 5L)
      list(value = loss, last = turned)
    }
    part <- held$part %||% part
    measure_path(model, part, lambda, rule$refit, measure, unlist)
  }
}

#' StARS. A model that `ends_early` is so slow on dense graphs that no subsample
#' looks among them for the end of a bump. It goes on to them only if the
#' threshold has not been passed before.
#' @inheritParams fold_losses
#' @noRd
network_stars <- function(model, problem, lambda, rule) {
  p <- problem$p
  most <- if (rule$ends_early) 2 * p + 0.1 * choose(p, 2) else Inf
  edges_at <- function(lambda, count) {
    subsample_edges(model, problem, lambda, count, most)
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
subsample_edges <- function(model, problem, lambda, count, most) {
  # A worker needs the values, not promises.
  list(model, problem, lambda, count, most)
  function(train) {
    part <- model$resample(problem, train)
    end <- ending_after(count)
    measure_path(model, part, lambda, FALSE, function(step) {
      pairs <- model$pairs(step)
      end(list(value = pairs, last = nrow(pairs) > most))
    })
  }
}
