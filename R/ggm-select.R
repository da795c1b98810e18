# What the shared selection rules need from a Gaussian model.

#' The rule for choosing a penalty, and its settings.
#' @inheritParams fit_ggm
#' @param data From `ggm_data()`.
#' @param chosen Logical: did the user give `select`?
#' @return A list. Its `name` is "none" if there is nothing to choose.
#' @noRd
ggm_rule <- function(select, gamma, folds, subsamples, refit, data, lambda,
                     chosen) {
  rule <- list(
    name = check_choice(select, "select", c("ebic", "bic", "cv", "stars")),
    gamma = check_number(gamma, "gamma", min = 0),
    folds = check_folds(folds, data$given %||% length(folds)),
    subsamples = check_subsamples(subsamples),
    refit = check_flag(refit, "refit"), automatic = is.null(lambda)
  )
  if (length(rule$folds) > 1L) rule$folds <- rule$folds[data$rows]
  if (rule$name == "bic") rule$gamma <- 0
  if (length(lambda) == 1L) {
    rule$name <- "none"
  } else if (rule$name %in% c("cv", "stars") && is.null(data$x)) {
    abort(
      '`select = "%s"` resamples rows, so it needs `x` rather than `cov`.',
      rule$name
    )
  } else if (is.null(data$n)) {
    if (chosen || is.null(lambda)) {
      abort(
        "Give the sample size as `n`, to choose `lambda`; or give `lambda`."
      )
    }
    inform("Without `n` no penalty is chosen, and accessors use the smallest.")
    rule$name <- "none"
  }
  rule
}

#' Fit the path, choose from it, and refit the choice if that is asked for.
#' @inheritParams ggm_path
#' @param rule From `ggm_rule()`.
#' @inheritParams ggm_judge
#' @return A list of `lambda`, `path`, `selection`, `selected` and `refit`.
#' @noRd
ggm_choose <- function(spec, lambda, rule, data, estimate, recipe, control) {
  if (length(lambda) == 1L) rule$name <- "none"
  by_criterion <- rule$name %in% c("ebic", "bic")
  delayedAssign("judge", ggm_judge(data, estimate, recipe))
  scorer <- if (by_criterion) ggm_scorer(rule, judge, control)
  # The user chose neither the penalties nor the matrix that ends them.
  quiet <- rule$automatic && !is.null(data$x)
  path <- ggm_path(spec, lambda, control, scorer, quiet)
  lambda <- lambda[seq_along(path)]
  selection <- if (rule$name == "none" || length(path) == 1L) {
    NULL
  } else if (by_criterion) {
    ggm_by_criterion(path, rule, judge)
  } else {
    ggm_by_resampling(spec, lambda, rule, data, recipe, control)
  }
  if (!is.null(selection[["lambda"]])) {
    lambda <- selection$lambda
    selection$lambda <- NULL
    path <- ggm_path(spec, lambda, control)
  }
  selected <- selection$selected %||% length(path)
  if (by_criterion && !is.null(selection)) {
    ggm_note_choice(path, selected, spec, rule, data, judge)
  }
  list(
    lambda = lambda, path = path, selection = selection, selected = selected,
    refit = if (rule$refit) {
      ggm_final_refit(path[[selected]]$precision, spec$cov, judge, control)
    }
  )
}

#' The function that gives each fit of a path its EBIC, as `score`.
#' @inheritParams ggm_choose
#' @param judge From `ggm_judge()`.
#' @noRd
ggm_scorer <- function(rule, judge, control) {
  n <- judge$n
  p <- nrow(judge$cov)
  refit <- if (rule$refit) ggm_refitter(judge$cov, control)
  # Early edges cost their full price while the penalty still shrinks them to
  # almost nothing, so without a refit the criterion may rise before it falls.
  # With one, it is jagged by the price of up to about ten edges.
  rise <- if (rule$refit) 20 * ebic(0, 1, n, 1, p, rule$gamma) else n * p / 2
  scores <- numeric()
  done <- FALSE
  function(fit) {
    fit$score <- NA_real_
    if (done) {
      return(fit)
    }
    model <- if (rule$refit) refit(fit$precision) else fit
    if (rule$refit && model$status != "converged") {
      fit$failure <- model$status
      done <<- TRUE
    } else {
      misfit <- if (is.null(judge$evidence)) {
        ggm_misfit(model$precision, model$trace)
      } else {
        ggm_observed_misfit(model$precision, judge$evidence)
      }
      edges <- length(fit$precision$x)
      fit$score <- ebic(n * misfit, edges, n, edges, p, rule$gamma)
      scores <<- c(scores, fit$score)
      may_end <- rule$refit || (rule$automatic && p > 200L)
      done <<- may_end && has_turned(scores, least = rise)
    }
    fit$last <- done && rule$automatic && p > 200L
    fit
  }
}

#' The choice by EBIC or BIC.
#' @param path From `ggm_path()`, assessed by `ggm_scorer()`.
#' @inheritParams ggm_scorer
#' @noRd
ggm_by_criterion <- function(path, rule, judge) {
  if (!is.null(judge$note)) inform(judge$note)
  score <- vapply(path, `[[`, 0, "score")
  failed <- Find(function(fit) !is.null(fit$failure), path)
  if (!is.null(failed)) {
    (if (all(is.na(score))) abort else inform)(
      "The graph of %s %s. So neither it nor any later one is scored.",
      count_of(length(failed$precision$x), "edge"),
      ggm_refit_failure(failed$failure)
    )
  }
  select_by_criterion(score, rule$name, rule$gamma)
}

#' The choice by cross-validation or StARS.
#' @inheritParams ggm_choose
#' @noRd
ggm_by_resampling <- function(spec, lambda, rule, data, recipe, control) {
  control$observe <- spec$cov <- spec$start <- NULL
  rows <- resampling_rows(
    nrow(data$x), data[["weights"]], data$weight_type == "frequency"
  )
  if (rule$name == "cv") {
    data$x <- ggm_scores(data, recipe)
    loss <- ggm_held_out(spec, lambda, rule$refit, data, recipe, control)
    return(select_by_cv(lambda, rows, loss, rule$folds,
      measure = "Held-out negative log-likelihood"
    ))
  }
  edges_at <- function(lambda) {
    ggm_edge_sets(spec, lambda, data, recipe, control)
  }
  select_by_stars(lambda, rows, edges_at(lambda), spec$p, rule$subsamples,
    edges_at = if (rule$automatic) edges_at
  )
}

#' The path of a resample, as a list of the `measure` of each precision.
#' @inheritParams ggm_choose
#' @param measure Function.
#' @noRd
ggm_measure_path <- function(spec, lambda, estimate, control, measure) {
  path <- ggm_path(
    ggm_with_estimate(spec, estimate), lambda, control,
    function(fit) list(status = fit$status, value = measure(fit$precision))
  )
  warn_unless_converged(vapply(path, `[[`, "", "status"), "fit_ggm()")
  lapply(path, `[[`, "value")
}

#' The `edges` of `select_by_stars()`.
#' @inheritParams ggm_choose
#' @noRd
ggm_edge_sets <- function(spec, lambda, data, recipe, control) {
  list(spec, lambda, data, recipe, control) # forced, to be sent to workers
  function(train) {
    estimate <- ggm_estimate(ggm_resample(data, train), recipe, control, FALSE)
    ggm_measure_path(
      spec, lambda, estimate, control, function(k) cbind(k$i, k$j)
    )
  }
}

#' The `loss` of `select_by_cv()`. Held-out rows are centred and scaled as the
#' training rows were.
#' @inheritParams ggm_choose
#' @inheritParams ggm_score_covariance
#' @param refit Logical: score each graph's refit?
#' @noRd
ggm_held_out <- function(spec, lambda, refit, data, recipe, control) {
  list(spec, lambda, refit, data, recipe, control) # forced, as above
  function(train, test) {
    part <- ggm_resample(data, train)
    estimate <- ggm_estimate(part, recipe, control, FALSE)
    held <- ggm_evidence(
      take_rows(data$x, test$rows), test$weights, estimate, recipe$threads
    )
    refitter <- if (refit) {
      ggm_refitter(ggm_score_covariance(part, estimate, recipe), control)
    }
    unlist(ggm_measure_path(spec, lambda, estimate, control, function(k) {
      if (refit) {
        fit <- refitter(k)
        if (fit$status != "converged") {
          return(NA_real_)
        }
        k <- fit$precision
      }
      (ggm_observed_misfit(k, held) + held$cells * log(2 * pi)) / 2
    }))
  }
}
