# The route that every network model takes. Its fit_<model>() reads the data and
# a rule, states a problem, calls network_fit(), and stores what that found.
#
# A `problem` is a list of the model's own, with at least `p`, the number of
# nodes, and `penalties`, the path that the user asked for. A `step` is the fit
# at one penalty, with at least its `lambda` and `status`.
#
# A `model` is a list of the following. These are optional: `paths` with
# `batch`, `check_path` and `repeats`; and, unless graphs are to be chosen by
# their false discovery rate, the group that begins with `evidence`.
#
# fitter        One string: the fitting function, for messages.
# path          function(problem, lambda, assess, refit): the steps at `lambda`,
#               or at the problem's own penalties if that is NULL; see
#               new_walk(). `refit` says that `assess` may score refits, so a
#               solver that makes them on its way adds each as `step$refit`.
# paths         function(problems, lambda, assess, refit): the same for lists of
#               problems and of `assess`, fitted together on threads. One that
#               fails gives its `pqn_error`, as a value.
# batch         function(problem): how many like it to fit together.
# pairs         function(step): its edges, as a two-column matrix with i < j.
# check_path    function(problem, steps): warns of what is wrong with them.
# refit         function(problem, step): the `refit` field for the step's graph.
#
# scorer        function(problem, rule): an `assess` that adds what EBIC needs.
# select        function(problem, steps, rule): the `selection` by EBIC,
#               and any advice about it.
#
# evidence      function(problem): see network-evidence.R.
# stored_evidence  function(fit, arg): the same, from what a fit has stored.
# short_path    function(problem, assess): a coarse `path`, which says nothing
#               if it ends early.
# refit_graph   function(problem, pairs, step): the `refit` field for a graph
#               that is not on the path. `step` is the path's first.
#
# pilot         function(problem, rule): a list of the `lambda` to resample at,
#               the `problem` to send to workers, and the `steps` at `lambda` if
#               it had to fit them.
# resample      function(problem, sample): the problem on a sample of its rows.
# held_out      function(problem, part, test, rule): for the resample `part`, a
#               list of `loss`, a function of a step that gives its mean loss on
#               the sample `test`, and with `ends_early` that sample's size `n`.
#               It may have a `part` to be fitted instead.
# measure       One string: that loss in words.
# ends_early    Logical: are dense graphs so slow that a resample's automatic
#               path should end once the choice is clear?
#
# graph         function(fit, index, arg): see graph_of().
# lines         function(fit, lambda, arg): see network_lines().
# predictability  function(fit, index, arg): that column of node_list().
#
# rows          function(fit, arg): a list of the fitted rows as an `x` for the
#               fitter, their `weights`, and which columns are `continuous`.
#               With the field of network_settings(), that is all that the
#               bootstrap and the comparison need.
# repeats       function(design, samples): a quicker way; see fit_resamples().

#' Every model, by the class of its fits.
#' @noRd
network_models <- function() {
  list(pqn_ggm = ggm_model(), pqn_mrf = mrf_model(), pqn_mixed = mixed_model())
}

#' The model of a fit, or `NULL` if it is not a network.
#' @param fit Any object.
#' @noRd
network_model <- function(fit) {
  models <- network_models()
  known <- intersect(class(fit), names(models))
  if (length(known) > 0L) models[[known[1L]]]
}

#' Fit a path, choose from it, and refit the choice if the rule asks for that.
#' @param model,problem Lists, as above.
#' @param rule From `read_rule()` and `with_resampling()`, with `refit`. If it
#'   has `or_fdr = TRUE`, an empty choice gives way to the search for edges.
#' @return A list of `steps`, `selection`, `selected` and `refit`.
#' @noRd
network_fit <- function(model, problem, rule) {
  if (rule$name == "fdr") {
    return(choose_by_fdr(model, problem, rule))
  }
  found <- if (rule$name == "none" || length(problem$penalties) == 1L) {
    list(steps = model$path(problem))
  } else if (is_criterion(rule)) {
    steps <- model$path(problem, NULL, model$scorer(problem, rule), TRUE)
    list(steps = steps, selection = model$select(problem, steps, rule))
  } else {
    choose_by_resampling(model, problem, rule)
  }
  steps <- found$steps
  selected <- found$selection$selected %||% length(steps)
  if (isTRUE(rule$or_fdr) && !is_cut_short(steps)) {
    searched <- second_opinion(model, problem, rule, steps, selected)
    if (!is.null(searched)) {
      return(searched)
    }
  }
  if (!is.null(model$check_path)) model$check_path(problem, steps)
  list(
    steps = steps, selection = if (length(steps) > 1L) found$selection,
    selected = selected,
    refit = if (rule$refit) model$refit(problem, steps[[selected]])
  )
}

#' Collect the steps of a path as a solver finds them.
#' @param assess Function of a step. It returns what to keep of it, as a list
#'   with its `status`, in which `last = TRUE` ends the path.
#' @param may_stop Logical: does the time limit or the callback end it too?
#' @param tick From `local_progress()`.
#' @return A list of the function to `visit` each step with, which returns
#'   whether to go on, and one that gives the `steps` so far.
#' @noRd
new_walk <- function(assess, may_stop, tick) {
  force(assess)
  steps <- list()
  list(steps = function() steps, visit = function(step) {
    step <- assess(step)
    step$last <- isTRUE(step$last) ||
      (may_stop && is_cut_short(list(step)))
    steps[[length(steps) + 1L]] <<- step
    tick()
    !step$last
  })
}

#' Did the time limit or the callback end a path?
#' @inheritParams step_fields
#' @noRd
is_cut_short <- function(steps) {
  steps[[length(steps)]]$status %in% c("stopped", "max_time")
}

#' One field of every step.
#' @param steps From `new_walk()`.
#' @param name One string.
#' @return A list; and from `step_values()`, for a field of length 1, a vector.
#' @noRd
step_fields <- function(steps, name) .Call(C_fields, steps, name)

step_values <- function(steps, name) unlist(step_fields(steps, name))

#' Which steps converged, with a warning if any did not.
#' @inheritParams network_fit
#' @inheritParams step_fields
#' @noRd
steps_converged <- function(model, steps) {
  warn_unless_converged(step_values(steps, "status"), model$fitter)
}
