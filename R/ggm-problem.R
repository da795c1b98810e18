# The Gaussian model's problem, from its arguments to the fields of its fit.
#
# It has the fields of new_problem() and of ggm_spec(), and these:
#
# recipe        How S is made from the rows; see ggm_recipe().
# own_weights   Did the user give `penalty_weights`?
# start         `NULL`, or a precision to start from.
# route         `NULL` if S is to be formed; see ggm_with_route().
# quick         Is it a resample of which only one path's choice is wanted?
#
# Once prepared it also has the fields of ggm_adjusted(), its `estimate`,
# S as `cov`, any `target` of a criterion,
# and the `sets` of ggm_dependent_sets().

#' @export
read_problem.pqn_ggm_model <- function(request) {
  asked <- request$arguments
  penalties <- check_lambda(asked[["lambda"]])
  control <- model_control(asked$control)
  recipe <- ggm_recipe(asked, control)
  data <- ggm_data(asked, recipe, choosing = length(penalties) != 1L)
  rule <- read_rule(request)
  rule$refit <- check_flag(asked$refit, "refit")
  rule$or_fdr <- leaves_rule_open(request$given)
  problem <- new_problem(
    request, data, rule, penalties, control, "Held-out negative log-likelihood"
  )
  if (is.null(data$x)) problem$rule <- ggm_rule_for_cov(problem, request$given)
  spec <- ggm_spec(
    data$names, asked$groups, asked$norm, asked$penalty_weights,
    asked$penalize_diagonal, asked$method
  )
  problem[names(spec)] <- spec
  quick <- request$role == "resample" && problem$p <= 1000L &&
    problem$rule$name %in% c("none", "ebic", "bic")
  # EM decides by the number of rows whether it needs a prior.
  merges <- request$role == "resample" && problem$p <= 1000L &&
    !resamples(problem$rule) && is.null(data[["cluster"]]) &&
    (recipe$na != "ml" || nrow(data$x) > 4L * problem$p)
  ggm_with_route(c(problem, list(
    recipe = recipe, own_weights = !is.null(asked$penalty_weights),
    start = ggm_start(asked[["start"]], data$names), quick = quick,
    merges_copies = merges && !ggm_is_adjusted(data, recipe),
    settled = list(groups = spec[["groups"]])
  )), problem$rule$refit)
}

#' How S is made from the data.
#' @inheritParams ggm_data
#' @param control From `as_control()`.
#' @noRd
ggm_recipe <- function(asked, control) {
  kinds <- c("pearson", "spearman", "kendall")
  list(
    correlation =
      check_choice(asked$correlation, "correlation", kinds, "polychoric"),
    standardize = check_flag(asked$standardize, "standardize"),
    na = check_choice(asked$na, "na", c("pairwise", "omit", "fail"), "ml"),
    factors = check_number(asked$factors, "factors", min = 0, whole = TRUE),
    transform = check_choice(asked$transform, "transform", c("none", "clr")),
    threads = control$threads
  )
}

#' The rule for a problem without rows, which may have no way to choose.
#' @inheritParams prepare_problem
#' @inheritParams leaves_rule_open
#' @noRd
ggm_rule_for_cov <- function(problem, given) {
  rule <- problem$rule
  if (resamples(rule)) {
    abort(
      '`select = "%s"` resamples rows, so it needs `x` rather than `cov`.',
      rule$name
    )
  }
  if (rule$name == "none" || !is.null(problem$data$n)) {
    return(rule)
  }
  if (!is.null(given[["select"]]) || rule$automatic) {
    abort("Give the sample size as `n`, to choose a graph; or give `lambda`.")
  }
  inform("Without `n` no penalty is chosen, and accessors use the smallest.")
  replace(rule, "name", "none")
}

#' @export
prepare_problem.pqn_ggm_model <- function(problem) {
  rule <- problem$rule
  fold <- problem$role == "fold"
  # A fold is drawn from rows that have been adjusted.
  if (fold) problem$raw <- NULL else problem <- ggm_adjusted(problem)
  problem <- ggm_with_estimate(problem, strict = !fold && !problem$quick)
  if (fold) {
    return(problem)
  }
  if (problem$role == "fit") {
    report_constants(problem$names[problem$estimate$constant])
  }
  if (rule$automatic) problem <- ggm_with_grid(problem)
  problem$solver <-
    c(problem$estimate[["solver"]], if (!is_formed(problem$cov)) "unformed")
  scored <- is_criterion(rule) && length(problem$penalties) > 1L
  if (scored) {
    problem$target <- ggm_target(problem)
    problem$target$n <- problem$target$n / design_effect(problem$data)
    # C scores the steps as it finds them, unless it is their refits that count.
    if (!rule$refit) problem$scoring <- problem$target$statistics %||% list()
  }
  if (!problem$quick) {
    if (!is.null(problem$data$x) || rule$name != "none") {
      problem$sets <- ggm_dependent_sets(problem)
    }
    return(problem)
  }
  problem$quiet <- TRUE
  if (scored && !ggm_assesses(problem) && is_formed(problem$cov)) {
    # Given the price of an edge, C leaves out the steps that cannot be chosen.
    problem$edge_price <- ggm_ebic(0, 1, problem) / problem$target$n
    # Rows that wait for their batch would survive R's cheap garbage
    # collections, and so call for the costly ones.
    problem$data$x <- problem$raw <- NULL
  }
  problem
}

#' @export
check_path.pqn_ggm_model <- function(problem, found) {
  if (problem$quick) {
    return(invisible())
  }
  warn_determined(problem[["sets"]], problem$names)
  if (problem$rule$automatic && !problem$own_weights) {
    ggm_note_scales(problem, found$steps[[found$selected]]$precision)
  }
}

#' @export
fit_fields.pqn_ggm_model <- function(problem, found) {
  steps <- found$steps
  each <- function(name) step_values(steps, name)
  data <- problem[["raw"]] %||% problem$data
  estimate <- problem$estimate
  list(
    lambda = each("lambda"), selected = found$selected,
    selection = found$selection,
    converged = found$converged & !isFALSE(estimate$em$converged),
    gap = each("gap"), iterations = as.integer(each("iterations")),
    edges = as.integer(each("edges")),
    trace = each("trace"), penalty = each("penalty"),
    precision = step_fields(steps, "precision"), refit = found$refit,
    variables = data$names, n = data$n, groups = problem$groups,
    norm = problem$norm, method = problem$method, data = data$x,
    ordinal = data$levels, center = estimate$center, scale = estimate$scale,
    correlation = problem$recipe$correlation, na = problem$recipe$na,
    em = estimate$em, weights = data$weights,
    weight_type = data$weight_type, penalty_weights = problem$raised,
    cov = if (!is.null(data$n)) data[["cov"]],
    constant = if (length(estimate$constant) > 0L) estimate$constant,
    adjustment = problem[["adjustment"]]
  )
}

# Among a few dozen variables, storing a fit and checking it again would take
# longer than solving it.
#' @export
resample_graph.pqn_ggm_model <- function(problem, found, predict) {
  if (problem$p > 1000L) {
    return(NextMethod())
  }
  k <- (found$refit %||% found$steps[[found$selected]])$precision
  graph <- list(
    i = k$i, j = k$j, weight = ggm_partial_correlations(k),
    converged = all(
      found$converged, found$refit$converged, problem$estimate$em$converged
    )
  )
  if (predict) {
    graph$predictability <- ggm_explained(k, diagonal_of(ggm_inverse(k)))
  }
  graph
}
