# What the shared selection rules need from a Gaussian model.

#' The rule for choosing a penalty, and its settings.
#' @inheritParams fit_ggm
#' @param data From `ggm_data()`.
#' @param chosen Logical: did the user give `select`?
#' @return A list. Its `name` is "none" if there is nothing to choose.
#' @noRd
ggm_rule <- function(select, gamma, folds, subsamples, data, lambda, chosen) {
  rule <- list(
    name = check_choice(select, "select", c("ebic", "bic", "cv", "stars")),
    gamma = check_number(gamma, "gamma", min = 0),
    folds = check_folds(folds, data$given %||% length(folds)),
    subsamples = check_subsamples(subsamples)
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

#' -log det K + tr(S K), which is a constant plus -2 / n times the likelihood.
#' @param precision One element of a fit's `precision`.
#' @param trace Number: tr(S K).
#' @noRd
ggm_misfit <- function(precision, trace) {
  trace - .Call(C_ggm_logdet, precision)
}

#' The function that gives each fit of a path its EBIC, or `NULL`.
#' @param rule From `ggm_rule()`.
#' @inheritParams ggm_rule
#' @param automatic Logical: may the path end early?
#' @noRd
ggm_scorer <- function(rule, data, automatic) {
  if (!rule$name %in% c("ebic", "bic")) {
    return(NULL)
  }
  p <- length(data$names)
  scores <- numeric()
  function(fit) {
    edges <- length(fit$precision$x)
    deviance <- data$n * ggm_misfit(fit$precision, fit$trace)
    fit$score <- ebic(deviance, edges, data$n, edges, p, rule$gamma)
    scores <<- c(scores, fit$score)
    # Early edges cost their full price while their values are still shrunk to
    # almost nothing, so the criterion may rise a little before it falls.
    fit$last <- automatic && p > 200L &&
      has_turned(scores, least = data$n * p / 2)
    fit
  }
}

#' The fit's `selection`.
#' @inheritParams ggm_scorer
#' @param path From `ggm_path()`.
#' @param spec From `ggm_spec()`.
#' @inheritParams ggm_path
#' @inheritParams ggm_data
#' @noRd
ggm_select <- function(rule, path, lambda, spec, data, recipe, control) {
  if (rule$name == "none" || length(lambda) == 1L) {
    return(NULL)
  }
  if (rule$name %in% c("ebic", "bic")) {
    score <- vapply(path, `[[`, 0, "score")
    return(select_by_criterion(score, rule$name, rule$gamma))
  }
  control$observe <- NULL
  refit <- ggm_refitter(spec, data, recipe, lambda, control)
  rows <- resampling_rows(nrow(data$x))
  if (rule$name == "cv") {
    select_by_cv(lambda, rows, ggm_held_out(refit, data$x, recipe), rule$folds,
      measure = "Held-out negative log-likelihood"
    )
  } else {
    select_by_stars(lambda, rows, ggm_edge_sets(refit), spec$p, rule$subsamples)
  }
}

#' A function that fits the path to some `rows`, and returns a list of the
#' `measure` of each fit's precision.
#' @inheritParams ggm_select
#' @noRd
ggm_refitter <- function(spec, data, recipe, lambda, control) {
  list(spec, data, recipe, lambda, control) # forced, to be sent to workers
  function(rows, measure) {
    data$x <- take_rows(data$x, rows)
    path <- ggm_path(
      ggm_with_covariance(spec, data, recipe), lambda, control,
      function(fit) list(status = fit$status, value = measure(fit$precision))
    )
    warn_unless_converged(vapply(path, `[[`, "", "status"), "fit_ggm()")
    lapply(path, `[[`, "value")
  }
}

#' The `edges` of `select_by_stars()`.
#' @param refit From `ggm_refitter()`.
#' @noRd
ggm_edge_sets <- function(refit) {
  force(refit)
  function(train) refit(train$rows, function(k) cbind(k$i, k$j))
}

#' The `loss` of `select_by_cv()`. Held-out rows are centred and scaled as the
#' training rows were. Under a rank correlation, their normal scores are used.
#' @inheritParams ggm_edge_sets
#' @param x The data: a double matrix.
#' @inheritParams ggm_data
#' @noRd
ggm_held_out <- function(refit, x, recipe) {
  force(refit)
  if (recipe$correlation != "pearson") {
    sd <- column_moments(x)$sd
    for (j in seq_len(ncol(x))) {
      ranks <- rank(x[, j], na.last = "keep")
      scores <- stats::qnorm(ranks / (sum(!is.na(ranks)) + 1))
      x[, j] <- scores * sd[j] / column_moments(cbind(scores))$sd
    }
  }
  function(train, test) {
    moments <- column_moments(take_rows(x, train$rows))
    z <- t(take_rows(x, test$rows)) - moments$mean
    if (recipe$standardize) z <- z / moments$sd
    seen <- if (anyNA(z)) pmax(tcrossprod(!is.na(z)), 1) else ncol(z)
    held <- tcrossprod(replace(z, is.na(z), 0)) / seen
    unlist(refit(train$rows, function(k) {
      trace <- sum(diagonal_of(held) * k$diagonal) +
        2 * sum(held[cbind(k$i, k$j)] * k$x)
      (ggm_misfit(k, trace) + nrow(z) * log(2 * pi)) / 2
    }))
  }
}
