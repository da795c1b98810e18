# Repeating a Gaussian fit on resamples.

#' The model's `rows`; see network-fit.R.
#' @inheritParams graph_of
#' @noRd
ggm_rows <- function(fit, arg) {
  fit <- read_ggm(fit, arg)
  x <- fit[["data"]] %||% abort(
    "`%s` was fitted to `cov`, and has no rows to resample. Fit them as `x`.",
    arg
  )
  read_stored(fit, "pqn_ggm", arg, list(data = function(x) {
    is.double(x) && nrow(x) > 1L && ncol(x) == length(fit$variables)
  }))
  dimnames(x) <- list(NULL, fit$variables)
  ordinal <- fit[["ordinal"]]
  continuous <- if (identical(fit[["correlation"]], "pearson")) {
    rep(TRUE, ncol(x))
  } else {
    !ggm_cut_columns(list(x = x, ordinal = ordinal))
  }
  if (!is.null(ordinal)) {
    x <- as.data.frame(x)
    for (j in which(lengths(ordinal) > 0L)) {
      x[[j]] <- ordered(x[[j]], seq_along(ordinal[[j]]), ordinal[[j]])
    }
  }
  list(x = x, weights = fit[["weights"]], continuous = continuous)
}

#' The model's `repeats`. On a few dozen variables, checking the input and
#' storing the path would take longer than solving it. So this takes the steps
#' of fit_ggm() between those, and solves the paths together on threads, while
#' R prepares the next batch.
#' @inheritParams fit_resamples
#' @return A list of graphs, with `NULL` where there is something to warn of,
#'   which the fitter will then do; or `NULL` if the fitter is to take them all.
#' @noRd
ggm_repeats <- function(design, samples) {
  rule <- ggm_repeated_rule(design$arguments)
  if (length(design$nodes) > 1000L || rule$name %in% c("cv", "stars", "fdr")) {
    return(NULL)
  }
  problem <- ggm_repeated_problem(design)
  graphs <- vector("list", length(samples))
  numbers <- seq_along(samples)
  batches <- split(numbers, (numbers - 1L) %/% ggm_batch(problem))
  prepare <- function(at) {
    lapply(samples[at], function(sample) {
      unless_trouble(ggm_repeated_part(problem, rule, design$arguments, sample))
    })
  }
  coming <- NULL
  for (b in seq_along(batches)) {
    at <- batches[[b]]
    parts <- coming %||% prepare(at)
    coming <- NULL
    meanwhile <- function(...) coming <<- prepare(unlist(batches[b + 1L]))
    at <- at[lengths(parts) > 0L]
    parts <- parts[lengths(parts) > 0L]
    assess <- lapply(parts, function(part) {
      if (rule$name == "none") identity else ggm_scorer(part, rule)
    })
    paths <- if (length(at) > 0L) {
      unless_trouble(ggm_paths(parts, NULL, assess, meanwhile = meanwhile))
    }
    for (k in seq_along(paths)) {
      graphs[at[k]] <- list(unless_trouble(
        ggm_repeated_graph(parts[[k]], paths[[k]], rule, design$predict)
      ))
    }
  }
  graphs
}

#' The value of `code`, or `NULL` if it warns or fails. Messages are dropped.
#' @param code Any expression.
#' @noRd
unless_trouble <- function(code) {
  outcome <- run_resample(NULL, function(sample) code)
  if (is.null(outcome$warning)) outcome$value
}

#' @param asked List: a design's `arguments`.
#' @noRd
ggm_repeated_rule <- function(asked) {
  automatic <- is.null(asked[["lambda"]])
  rule <- read_rule(asked$select, asked$gamma, asked$subsamples, automatic)
  rule$refit <- check_flag(asked$refit, "refit")
  if (length(check_lambda(asked[["lambda"]])) == 1L) rule$name <- "none"
  rule
}

#' The problem on all the rows of a design, before S is made.
#' @inheritParams fit_resamples
#' @noRd
ggm_repeated_problem <- function(design) {
  asked <- design$arguments
  control <- as_control(design$control)
  recipe <- ggm_recipe(asked$correlation, asked$standardize, asked$na, control)
  spec <- ggm_spec(
    design$nodes, asked[["groups"]], asked$norm, asked[["penalty_weights"]],
    asked$penalize_diagonal, asked$method
  )
  data <- list(
    x = design$x, names = design$nodes, weight_type = asked$weight_type
  )
  if (is.data.frame(design$x)) {
    data$x <- data.matrix(design$x) + 0
    data$ordinal <- lapply(design$x, levels)
  }
  if (recipe$correlation == "polychoric") data$cut <- ggm_cut_columns(data)
  c(spec, list(
    data = data, recipe = recipe, control = control,
    penalties = check_lambda(asked[["lambda"]]),
    own_weights = !is.null(asked[["penalty_weights"]])
  ))
}

#' The problem on one sample, ready for its path.
#' @inheritParams ggm_scorer
#' @inheritParams ggm_repeated_rule
#' @param sample A list of `rows` and `weights`.
#' @noRd
ggm_repeated_part <- function(problem, rule, asked, sample) {
  if (is.null(sample$weights) && problem$recipe$na != "ml") {
    # A third of a bootstrap's rows are copies, which need no work of their own.
    counts <- tabulate(sample$rows, nrow(problem$data$x))
    rows <- which(counts > 0L)
    if (length(rows) < length(sample$rows)) {
      sample <- list(rows = rows, weights = as.double(counts[rows]))
    }
  }
  part <- ggm_resample(problem, sample)
  part$data$n <- part$data$count * (asked[["n"]] %||% 1)
  if (rule$automatic) {
    part <- ggm_with_grid(part, rule$name, asked$n_lambda, asked$lambda_ratio)
  }
  if (rule$name == "none") {
    return(part)
  }
  part <- ggm_with_target(part, rule)
  if (identical(ggm_scorer(part, rule), identity)) {
    # C may then pass over the steps that EBIC will not choose.
    part$edge_price <- ggm_ebic(0, 1, part, rule) / part$target$n
    # Rows that wait for a batch would outlive the cheap garbage collections.
    part$data$x <- NULL
  }
  part
}

#' The graph that the rule takes from a path, or `NULL` if a step fell short.
#' @param part From `ggm_repeated_part()`.
#' @param steps An element of `ggm_paths()`.
#' @inheritParams network_fit
#' @param predict `TRUE` to add `predictability`.
#' @noRd
ggm_repeated_graph <- function(part, steps, rule, predict) {
  if (inherits(steps, "pqn_error") ||
    any(step_values(steps, "status") != "converged")) {
    return(NULL)
  }
  chosen <- if (length(steps) > 1L) {
    least_score(ggm_path_scores(part, steps, rule), "EBIC")
  }
  step <- steps[[chosen %||% 1L]]
  k <- ((if (rule$refit) ggm_final_refit(part, step)) %||% step)$precision
  graph <- list(
    i = k$i, j = k$j, weight = ggm_partial_correlations(k), converged = TRUE
  )
  if (isTRUE(predict)) {
    graph$predictability <- ggm_explained(k, diagonal_of(ggm_inverse(k)))
  }
  graph
}
