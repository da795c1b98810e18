# What the selection rules need from a field.

#' The EBIC of a step's graph.
#' @param step One step, with its `refit`.
#' @param gamma Number.
#' @inheritParams mrf_walk
#' @noRd
mrf_criterion <- function(step, problem, gamma) {
  deviance <- 2 * problem$n * step$refit$score / mrf_overcount(problem)
  deviance + sum(mrf_edge_costs(problem, step$pairs, gamma))
}

#' What each edge adds to EBIC.
#'
#' An edge with one parameter pays `cost`. One with d pays the value that its
#' deviance is as unlikely to reach by chance, which is far less than d times
#' `cost`: that would leave out most true edges between many-level variables.
#' @param pairs Two-column integer matrix.
#' @inheritParams mrf_criterion
#' @noRd
mrf_edge_costs <- function(problem, pairs, gamma) {
  cost <- ebic(0, 1, max(problem$n, 2), 1, length(problem$sizes), gamma)
  chance <- stats::pchisq(cost, 1, lower.tail = FALSE, log.p = TRUE)
  df <- mrf_table_sizes(problem$sizes - 1L, pairs)
  kinds <- unique(df)
  costs <- stats::qchisq(chance, kinds, lower.tail = FALSE, log.p = TRUE)
  costs[match(df, kinds)]
}

#' A path, and the choice from it. Each returns a list of `steps` and
#' `selection`. An automatic path ends once the choice is clear.
#' @inheritParams mrf_walk
#' @param rule `"ebic"` or `"bic"`.
#' @param gamma Number.
#' @noRd
mrf_by_criterion <- function(problem, values, form, rule, gamma) {
  if (rule == "bic") gamma <- 0
  complete <- mrf_count_allowed(problem)
  score <- numeric()
  steps <- mrf_walk(problem, values, form, refit = TRUE, function(step) {
    score <<- c(score, mrf_criterion(step, problem, gamma))
    form != "share" || !(has_turned(score) || nrow(step$pairs) == complete)
  })
  mrf_warn_unscored(steps)
  selection <- select_by_criterion(score, rule, gamma)
  # Penalties that give one graph tie. The least of them shrinks it least.
  selection$selected <- max(which(score == score[selection$selected]))
  chosen <- steps[[selection$selected]]
  note_chance_edges(
    nrow(chosen$pairs), complete, problem$n, length(problem$sizes), rule, gamma
  )
  if (form == "share" && problem$likelihood == "exact") {
    mrf_note_idle_edges(problem, chosen, rule, gamma)
  }
  list(steps = steps, selection = selection)
}

#' How many pairs could be edges.
#' @inheritParams mrf_walk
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

#' @inheritParams mrf_by_criterion
#' @param rule `"cv"` or `"stars"`.
#' @param folds,subsamples From `check_folds()` and `check_subsamples()`.
#' @param refit Logical: should cross-validation score the graphs' refits?
#' @noRd
mrf_by_resampling <- function(problem, values, form, rule, folds, subsamples,
                              refit) {
  automatic <- form == "share"
  if (automatic) {
    steps <- mrf_walk(problem, values[1:2], form)
    if (length(steps) == 1L) {
      return(list(steps = steps))
    }
    values <- values * steps[[1L]]$lambda
  }
  rows <- resampling_rows(
    nrow(problem$codes), problem$weights, problem$weight_type == "frequency"
  )
  selection <- if (rule == "cv") {
    loss <- mrf_fold_loss(problem, values, automatic, refit)
    select_by_cv(values, rows, loss, folds)
  } else {
    mrf_select_stars(problem, values, rows, subsamples, automatic)
  }
  values <- selection[["lambda"]] %||% values
  selection$lambda <- NULL
  if (automatic) {
    reached <- seq_len(max(which(!is.na(selection$score))))
    values <- values[reached]
    selection$score <- selection$score[reached]
    selection[["se"]] <- selection[["se"]][reached]
  }
  list(steps = mrf_walk(problem, values), selection = selection)
}

#' The problem on a resample, which may lack some levels.
#' @inheritParams mrf_walk
#' @param sample A list of `rows` and `weights`.
#' @noRd
mrf_resample <- function(problem, sample) {
  data <- mrf_subset(problem, sample$rows, sample$weights)
  problem[names(data)] <- data
  problem$n <- mrf_count(problem)
  problem$start <- NULL
  problem
}

#' How many observations some of a problem's rows are worth.
#' @inheritParams mrf_walk
#' @noRd
mrf_count <- function(problem) {
  weights <- problem$weights
  count_observations(weights, length(weights), problem$weight_type, FALSE)$n
}

#' A resample's path, with a warning if it did not converge.
#' @param ... For `mrf_walk()`.
#' @noRd
mrf_checked_walk <- function(...) {
  steps <- mrf_walk(...)
  warn_unless_converged(vapply(steps, `[[`, "", "status"), "fit_mrf()")
  mrf_warn_unscored(steps)
  steps
}

#' The `loss` of `select_by_cv()`. A held-out row with a level that its training
#' rows lack is impossible at every penalty, and is not scored.
#' @inheritParams mrf_walk
#' @param automatic Logical: may a path end once its loss has turned?
#' @noRd
mrf_fold_loss <- function(problem, values, automatic, refit) {
  force(refit)
  force(problem)
  force(values)
  force(automatic)
  function(train, test) {
    part <- mrf_resample(problem, train)
    codes <- problem$codes[test$rows, , drop = FALSE]
    gaps <- is.na(codes)
    for (j in which(part$sizes < problem$sizes)) {
      codes[, j] <- match(problem$levels[[j]], part$levels[[j]])[codes[, j]]
    }
    known <- rowSums(is.na(codes) & !gaps) == 0L
    if (!any(known)) abort("No held-out row has only levels that were fitted.")
    held <- part
    held$codes <- codes[known, , drop = FALSE]
    held$weights <- test$weights[known]
    n <- mrf_count(held)
    losses <- numeric()
    mrf_checked_walk(part, values, refit = refit, visit = function(step) {
      field <- step$refit %||% step
      failed <- refit && field$status != "converged"
      losses <<- c(losses, if (failed) NA else mrf_mean_loss(field, held))
      !automatic || !has_turned(2 * n * losses, patience = 5L)
    })
    losses
  }
}

#' StARS. Dense graphs are slow and seldom stable, so an automatic path first
#' stops short of them.
#' @inheritParams mrf_fold_loss
#' @inheritParams mrf_by_resampling
#' @param rows From `resampling_rows()`.
#' @noRd
mrf_select_stars <- function(problem, values, rows, subsamples, automatic) {
  p <- length(problem$sizes)
  most <- if (automatic) 2 * p + 0.1 * choose(p, 2) else Inf
  edges_at <- function(values) mrf_subsample_edges(problem, values, most)
  repeat {
    selection <- select_by_stars(values, rows, edges_at(values), p, subsamples,
      edges_at = if (automatic) edges_at
    )
    score <- selection$score
    after <- score[min(selection$selected + 1L, length(score))]
    if (!is.na(after) || most > choose(p, 2)) {
      return(selection)
    }
    most <- 4 * most
  }
}

#' The `edges` of `select_by_stars()`.
#' @inheritParams mrf_walk
#' @param most Number: a path ends once it has more edges.
#' @noRd
mrf_subsample_edges <- function(problem, values, most) {
  force(problem)
  force(values)
  force(most)
  function(train) {
    steps <- mrf_checked_walk(mrf_resample(problem, train), values,
      visit = function(step) nrow(step$pairs) <= most
    )
    lapply(steps, `[[`, "pairs")
  }
}
