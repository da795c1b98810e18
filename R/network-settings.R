# What a fit stores so that it can be repeated on other rows. The call will not
# do: its symbols may have changed or gone, and a worker has none of them.

# The arguments that hold the data, or that a resample must not repeat as given.
unstored_arguments <-
  c("x", "cov", "weights", "covariates", "cluster", "start", "control")

#' The `settings` field of a fit. A resample repeats the rule that the fit ended
#' with, and keeps the values that the data settled.
#' @inheritParams fit_fields
#' @return A list of the fitter's `arguments`, the limits of its `control`, and
#'   the numbers of the `rows` in use among the `given` many.
#' @noRd
network_settings <- function(problem, found) {
  data <- problem$data
  arguments <- problem$arguments
  settled <- c(list(weight_type = data$weight_type), problem[["settled"]])
  if (is_fdr_fit(found)) settled[c("select", "refit")] <- list("fdr", TRUE)
  arguments[names(settled)] <- settled
  limits <- c(
    "tol", "max_iter", "max_eval", "max_time", "inner_iter", "line_search",
    if (isTRUE(attr(problem$control, "memory_set"))) "memory"
  )
  list(
    arguments = arguments, control = problem$control[limits], rows = data$rows,
    given = data$given
  )
}

#' That field, checked as far as the fitter will not check it again.
#' @inheritParams graph_of
#' @noRd
read_settings <- function(fit, arg) {
  if (is.null(fit[["settings"]])) {
    abort(
      paste(
        "`%s` was saved without the settings that resampling must repeat.",
        "Fit it again, for instance with update()."
      ),
      arg
    )
  }
  known <- names(fitter_defaults(fit))
  read_stored(fit, "pqn_fit", arg, list(settings = function(x) {
    named <- names(x[["arguments"]])
    is.list(x[["arguments"]]) && is.list(x[["control"]]) &&
      length(named) > 0L && all(named %in% known) && !anyDuplicated(named)
  }))$settings
}

#' The name of a network's model, as `new_request()` takes it. A user may have
#' put classes of their own in front of ours.
#' @inheritParams graph_of
#' @noRd
model_name <- function(fit) {
  classes <- class(as_network(fit))
  sub("^pqn_", "", classes[match("pqn_network", classes) - 1L])
}

#' The stored arguments of the function that made a fit, with their defaults.
#' @inheritParams graph_of
#' @noRd
fitter_defaults <- function(fit) {
  defaults <- formals(get(paste0("fit_", model_name(fit)), topenv()))
  defaults[!names(defaults) %in% c("...", unstored_arguments)]
}

#' How the fitting functions' defaults differ
#'
#' [fit_network()] has the defaults that we recommend. The functions that it
#' calls have other defaults when you call them yourself. [fit_ggm()] then
#' follows qgraph's `EBICglasso()`, and [fit_mrf()] and [fit_mixed()] take the
#' `gamma` of IsingFit. [fit_lasso()] follows `cv.glmnet()`.
#'
#' | function | `select` | `gamma` | `refit` | `na` | `standardize` |
#' |---|---|---|---|---|---|
#' | [fit_network()] | `"fdr"` | | `TRUE` | `"ml"` | `TRUE` |
#' | [fit_ggm()] | `"ebic"` | `0.5` | `FALSE` | `"pairwise"` | `TRUE` |
#' | [fit_mrf()] | `"ebic"` | `0.25` | `TRUE` | `"omit"` | `FALSE` |
#' | [fit_mixed()] | `"ebic"` | `0.25` | `TRUE` | `"omit"` | `TRUE` |
#' | [fit_lasso()] | `"cv"` | | | | `TRUE` |
#'
#' A blank means that the argument does not apply.
#'
#' * `select` is the rule that chooses the model. `"fdr"` limits the share of
#'   false edges. The extended BIC, `"ebic"`, does not; a larger `gamma` makes
#'   its graph sparser. `"cv"` is cross-validation. [fit_joint()] and
#'   [fit_temporal()] use the false discovery rate, unless you give a `lambda`.
#' * `refit` estimates the chosen graph again without the penalty, so that its
#'   weights are not shrunk. [fit_mrf()] and [fit_mixed()] do so by default only
#'   if EBIC, BIC or the false discovery rate chose the graph.
#' * `na` is for missing values. `"ml"` uses every row by maximum likelihood,
#'   `"pairwise"` uses the rows that each pair of variables shares, and `"omit"`
#'   uses complete rows. Above 1,000 numeric columns, [fit_network()] takes
#'   `"pairwise"` with the false discovery rate, and `"ml"` with any other rule.
#'
#' `standardize = TRUE` means something different for each kind of data:
#'
#' | function | meaning |
#' |---|---|
#' | [fit_ggm()] | Use correlations, so that the units do not matter. |
#' | [fit_mrf()] | Penalise an edge less if its variables have rare levels. |
#' | [fit_mixed()] | As for `fit_mrf()`. Numbers are scaled in any case. |
#' | [fit_lasso()] | Scale each column to variance 1 before penalising. |
#'
#' [fit_network()] passes `standardize` to the function that it picks.
#'
#' @seealso [pqn_selection] for the rules of `select`.
#' @name pqn_defaults
NULL
