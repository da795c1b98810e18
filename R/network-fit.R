# The route that every network model takes. Its arguments are read into a
# problem, which then goes through three stages:
#
# prepare   prepare_problem() computes what the solver needs from the rows.
# solve     solve_problem() fits the path, and chooses a graph by the rule.
# finish    finish_choice() checks that choice, and refits it.
#
# A resample runs the same three on some of the problem's rows; see
# network-repeat.R. What differs between models is in network-model.R.

#' The whole of a fitting function.
#' @param request From `new_request()`.
#' @param call The user's matched call.
#' @noRd
fit_request <- function(request, call) {
  request$arguments <- with_named_columns(request$arguments)
  problem <- prepare_problem(read_problem(request))
  new_network(problem, finish_choice(problem, solve_problem(problem)), call)
}

#' What a fitting function was asked for.
#' @param name One string: the model, as in `fit_<name>()` and `pqn_<name>`.
#' @param arguments Named list: the values of all the function's arguments.
#' @param defaulted Named logical vector: `missing()` of each argument whose
#'   default does not mean the same as giving its value.
#' @param role One string: "fit", or "resample" if the whole fit is to be
#'   repeated on samples of the rows. `sample_problem()` also has "fold".
#' @return A list of those, with the arguments that the user has `given`.
#' @noRd
new_request <- function(name, arguments, defaulted = NULL, role = "fit") {
  given <- arguments
  given[names(defaulted)[defaulted]] <- NULL
  list(
    name = name, model = new_model(name), arguments = arguments, given = given,
    role = role
  )
}

#' The object that the generics of network-model.R dispatch on.
#' @inheritParams new_request
#' @noRd
new_model <- function(name) `class<-`(list(), paste0("pqn_", name, "_model"))

#' The names of a function's arguments, other than `...`.
#' @param fitter Function.
#' @noRd
argument_names <- function(fitter) {
  names <- names(formals(fitter))
  names[names != "..."]
}

#' The fields that every problem has. A model appends its own.
#' @inheritParams read_problem
#' @param data From `new_data()`.
#' @param rule From `read_rule()`, with `refit`.
#' @param penalties Numeric vector: the path; or `NULL` until it is prepared.
#' @param control From `model_control()`.
#' @param measure One string: the loss of `held_out_loss()`, in words.
#' @param ends_early Logical: are dense graphs so slow to fit that a sample's
#'   automatic path should end once the choice is clear?
#' @param model From `new_model()`: whose methods are to fit the problem.
#' @return A list of those, and of the request's `role` and `arguments`, the
#'   `fitter` for messages, the `fit_class`, and `p`, the number of nodes. A
#'   model may add the arguments whose value the data have `settled`, which a
#'   resample must keep; `solver`, the routes that it chose in R; and
#'   `merges_copies`, to have a row that is drawn twice count as one row of
#'   weight 2.
#' @noRd
new_problem <- function(request, data, rule, penalties, control,
                        measure = "Held-out loss", ends_early = FALSE,
                        model = request$model) {
  arguments <- request$arguments
  check_not_pairwise(arguments[["lambda"]], length(data$names))
  rule <- settle_rule(rule, request$given, penalties)
  folds <- arguments[["folds"]]
  folds <- check_folds(folds, data$given %||% length(folds))
  rule$folds <- if (length(folds) > 1L) folds[data$rows] else folds
  arguments[unstored_arguments] <- NULL
  list(
    model = model, fit_class = request$name, role = request$role,
    fitter = paste0("fit_", request$name, "()"), arguments = arguments,
    p = length(data$names), data = data, penalties = penalties,
    rule = with_resampling(rule, data), control = control,
    measure = measure, ends_early = ends_early
  )
}

#' A problem on a sample of its rows, prepared.
#' @inheritParams prepare_problem
#' @param sample A list of `rows` and `weights`.
#' @param role One string: "resample" to repeat the whole fit, or "fold" to keep
#'   the penalties, as cross-validation and StARS do.
#' @noRd
sample_problem <- function(problem, sample, role) {
  problem$data <- sample_data(problem$data, sample)
  problem$role <- role
  problem$start <- NULL
  prepare_problem(problem)
}

#' Fit a problem's path, and choose a graph.
#' @inheritParams solve_path
#' @param then Function of the result of `new_choice()`.
#' @return The value of `then`, which for a resample may be `deferred()`.
#' @noRd
solve_problem <- function(problem, then = identity) {
  rule <- problem$rule
  choosing <- rule$name != "none" && length(problem$penalties) > 1L
  if (rule$name == "fdr") {
    return(then(choose_by_fdr(problem)))
  }
  if (choosing && resamples(rule)) {
    return(then(choose_by_resampling(problem)))
  }
  assess <- if (choosing) step_scorer(problem) else identity
  with_path(problem, NULL, assess, choosing, function(steps) {
    then(new_choice(steps, if (choosing) select_step(problem, steps)))
  })
}

#' Fit a path, and hand its steps to a function. The path of a resample or a
#' fold is deferred if the model can fit several together.
#' @inheritParams solve_path
#' @param then Function of the steps.
#' @noRd
with_path <- function(problem, lambda, assess, refit, then) {
  batch <- if (problem$role == "fit") 1L else batch_size(problem)
  if (batch == 1L) {
    return(then(solve_path(problem, lambda, assess, refit)))
  }
  solve <- function(jobs, meanwhile) {
    each <- function(name) lapply(jobs, .subset2, name)
    solve_paths(each("problem"), lambda, each("assess"), refit, meanwhile)
  }
  deferred(list(problem = problem, assess = assess), solve, then, batch)
}

#' A path, and the choice from it.
#' @param steps From `solve_path()`.
#' @param selection From `new_selection()`, or `NULL` to take the last step.
#' @param refit `NULL`, or from `refit_graph()`.
#' @param solver Character vector: the algorithms of any search for edges.
#' @noRd
new_choice <- function(steps, selection = NULL, refit = NULL, solver = NULL) {
  chosen <- length(steps) > 1L || identical(selection$rule, "fdr")
  list(
    steps = steps, selection = if (chosen) selection,
    selected = selection$selected %||% length(steps), refit = refit,
    solver = solver
  )
}

#' A choice that has been checked, with any `refit`, and with `converged` for
#' each step.
#' @inheritParams check_path
#' @noRd
finish_choice <- function(problem, found) {
  rule <- problem$rule
  if (rule$or_fdr && !is_cut_short(found$steps)) {
    found <- second_opinion(problem, found)
  }
  if (!is_fdr_fit(found)) {
    check_path(problem, found)
    if (rule$refit) {
      found$refit <- refit_graph(problem, found$steps[[found$selected]], NULL)
    }
    if (rule$fdr_given) {
      inform('`fdr` was not used. To choose by it, add `select = "fdr"`.')
    }
  }
  status <- step_values(found$steps, "status")
  if (problem$role == "resample") {
    # Its path may lack the steps that could not be chosen, so they are not
    # counted: the first failure, if there is one, stands for them all.
    status <- status[which.max(status != "converged")]
  }
  found$converged <- warn_unless_converged(status, problem$fitter)
  found
}

#' The fit that the user gets.
#' @inheritParams fit_fields
#' @inheritParams fit_request
#' @noRd
new_network <- function(problem, found, call = NULL) {
  fields <- c(fit_fields(problem, found), list(
    covariates = problem$data[["covariates"]],
    cluster = problem$data[["cluster"]],
    settings = network_settings(problem, found),
    solver = solvers_of(c(found$steps, list(problem, found, found$refit)))
  ))
  new_fit(c(problem$fit_class, "network"), fields, call)
}

#' Collect the steps of a path as a solver finds them.
#' @param assess Function of a step. It returns what to keep of it, as a list
#'   with its `status`, in which `last = TRUE` ends the path.
#' @param may_stop Logical: does the time limit or the callback end it too?
#' @param tick From `local_progress()`.
#' @return A list of two functions. `visit` takes each step, and returns whether
#'   to go on. `steps` gives those that have been visited.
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

#' The norm of an edge that has several parameters.
#' @param norm What the user gave.
#' @noRd
check_edge_norm <- function(norm) {
  if (!is.numeric(norm) || length(norm) != 1L || !norm %in% c(2, Inf)) {
    abort("`norm` must be 2 or Inf, not %s.", describe(norm))
  }
  as.double(norm)
}
