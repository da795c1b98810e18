# What a network model supplies: its methods for the generics in this file. The
# route that calls them is in network-fit.R, and test-network-fit.R has a whole
# model in a few dozen lines.
#
# The generics that fit a model take a request or a problem, and dispatch on its
# field `model`, whose class is `pqn_<model>_model`. The lists themselves have
# no class, because that would slow down every use of `$` in a resample. The
# generics that read a fit dispatch on the fit's own class.
#
# A `step` is the fit at one penalty: a list with at least its `lambda` and its
# `status`, and with `solver` if it names the algorithms that ran.

# Every model ------------------------------------------------------------------

#' Check the arguments and read the data. This runs once for a fit, and once for
#' all its resamples together.
#' @param request From `new_request()`.
#' @return From `new_problem()`.
#' @noRd
read_problem <- function(request) UseMethod("read_problem", request$model)

#' Add all that depends on which rows are fitted, such as their covariance and
#' the automatic path. A problem whose `role` is "fold" has been prepared on all
#' the rows before, and must keep the penalties that it was given then.
#' @param problem From `new_problem()`.
#' @noRd
prepare_problem <- function(problem) UseMethod("prepare_problem", problem$model)

#' Fit each penalty in turn, and return the list of steps.
#' @param problem From `prepare_problem()`.
#' @param lambda Numeric vector, decreasing; or `NULL` for the problem's own.
#' @inheritParams new_walk
#' @param refit Logical: may `assess` score refits? A solver that can make them
#'   on its way then adds each as `step$refit`.
#' @noRd
solve_path <- function(problem, lambda = NULL, assess = identity,
                       refit = FALSE) {
  UseMethod("solve_path", problem$model)
}

#' The field `refit`: a graph's estimate without the penalty, with `converged`.
#' @inheritParams solve_path
#' @param step A step of the path.
#' @param pairs `NULL` for the step's own graph; or the two-column matrix of the
#'   edges that the search chose, and `step` is then the path's first.
#' @noRd
refit_graph <- function(problem, step, pairs) {
  UseMethod("refit_graph", problem$model)
}

#' The fields of a fit, other than `settings`, `solver` and `call`.
#' @inheritParams solve_path
#' @param found From `finish_choice()`.
#' @noRd
fit_fields <- function(problem, found) UseMethod("fit_fields", problem$model)

#' One estimate's graph, from `new_graph()`. Like every generic that reads a
#' fit, it must check the fields that it uses with `read_stored()`.
#' @param fit What the user gave as a fit.
#' @param index Integer: a position on the path, from `path_index()`; or `NULL`
#'   for the fit's own estimate, which may be a refit.
#' @param arg One string: the name of the user's argument.
#' @noRd
graph_of <- function(fit, index, arg) UseMethod("graph_of")

#' @export
graph_of.default <- function(fit, index, arg) {
  abort(
    "`%s` must be a fit from fit_ggm(), fit_mrf() or fit_mixed(), not %s.",
    arg, describe(fit)
  )
}

#' The model's own lines of `print()`: a list of the `head`, the size of the
#' `graph`, any `signs`, and any `constraint` that stands for the penalty.
#' @inheritParams read_graph
#' @noRd
model_lines <- function(fit, lambda, arg) UseMethod("model_lines")

# For each feature that a model offers -----------------------------------------

#' EBIC and BIC: an `assess` that gives each step its `score`.
#' @inheritParams solve_path
#' @noRd
step_scorer <- function(problem) UseMethod("step_scorer", problem$model)

#' Cross-validation: a list with `loss`, a function of a step that gives its
#' mean loss on the held-out rows. If the problem `ends_early`, the list also
#' has their number `n`. It may have a `part` to be fitted in place of this one.
#' @inheritParams solve_path
#' @param part From `sample_problem()`: the problem on the training rows.
#' @param test A list of the held-out `rows` and their `weights`.
#' @noRd
held_out_loss <- function(problem, part, test) {
  UseMethod("held_out_loss", problem$model)
}

#' The false discovery rate: the problem's data, from `new_evidence()`.
#' @inheritParams solve_path
#' @noRd
edge_evidence <- function(problem) UseMethod("edge_evidence", problem$model)

#' test_edges(): the same, from what a fit has stored.
#' @inheritParams graph_of
#' @noRd
stored_evidence <- function(fit, arg) UseMethod("stored_evidence")

#' The bootstrap and the comparison: a list of the fitted rows as an `x` for the
#' fitting function, their `weights`, and which columns are `continuous`.
#' @inheritParams graph_of
#' @noRd
stored_rows <- function(fit, arg) UseMethod("stored_rows")

#' node_list(): how well the other nodes predict each one, from 0 to 1.
#' @inheritParams graph_of
#' @noRd
predictability <- function(fit, index, arg) UseMethod("predictability")

#' @export
predictability.default <- function(fit, index, arg) {
  rep(NA_real_, length(graph_of(fit, index, arg)$nodes))
}

# Only where the default will not do -------------------------------------------

#' A step's edges, as a two-column matrix with i < j.
#' @inheritParams refit_graph
#' @noRd
step_pairs <- function(problem, step) UseMethod("step_pairs", problem$model)

#' @export
step_pairs.default <- function(problem, step) step$pairs

#' The `selection` by EBIC or BIC, with any advice about it.
#' @inheritParams solve_path
#' @param steps From `solve_path()`, assessed by `step_scorer()`.
#' @noRd
select_step <- function(problem, steps) UseMethod("select_step", problem$model)

#' @export
select_step.default <- function(problem, steps) {
  rule <- problem$rule
  select_by_criterion(step_values(steps, "score"), rule$name, rule$gamma)
}

#' Warn of what is wrong with a path, or with the choice from it.
#' @inheritParams solve_path
#' @param found From `new_choice()`.
#' @noRd
check_path <- function(problem, found) {
  UseMethod("check_path", problem$model)
}

#' @export
check_path.default <- function(problem, found) invisible()

#' What cross-validation and StARS start from: a list of the `lambda` to fit the
#' samples at, the `problem` to take them from, and the `steps` at `lambda` on
#' all the rows if those had to be fitted to find it.
#' @inheritParams solve_path
#' @noRd
pilot_path <- function(problem) UseMethod("pilot_path", problem$model)

#' @export
pilot_path.default <- function(problem) {
  list(lambda = problem$penalties, problem = problem)
}

#' How many problems like this one to fit together on threads. A model that
#' allows more than one also has a method for `solve_paths()`.
#' @inheritParams prepare_problem
#' @noRd
batch_size <- function(problem) UseMethod("batch_size", problem$model)

#' @export
batch_size.default <- function(problem) 1L

#' Several paths at once, under the first one's `control`.
#' @param problems,assess Lists, with an element for each path.
#' @inheritParams solve_path
#' @param meanwhile `NULL`, or a function of one unused argument, which R may
#'   call while other threads fit the paths.
#' @return A list of each path's steps, or of its `pqn_error` as a value.
#' @noRd
solve_paths <- function(problems, lambda, assess, refit, meanwhile) {
  UseMethod("solve_paths", problems[[1L]]$model)
}

#' All that is kept of a resample: its edges' `i`, `j` and `weight`, whether it
#' `converged`, and on request its nodes' `predictability`.
#' @inheritParams fit_fields
#' @param predict Logical: is `predictability` wanted?
#' @noRd
resample_graph <- function(problem, found, predict) {
  UseMethod("resample_graph", problem$model)
}

#' @export
resample_graph.default <- function(problem, found, predict) {
  fit <- new_network(problem, found)
  graph <- read_graph(fit, NULL, "fit")[c("i", "j", "weight")]
  graph$converged <- all(fit$converged, fit[["refit"]]$converged)
  if (predict) graph$predictability <- predictability(fit, NULL, "fit")
  graph
}
