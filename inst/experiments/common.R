# What the experiments share. Most of them return a trace: a data frame of
# `method`, `evaluations`, `seconds` of processor time, and `objective`, the
# least value so far.

library(pqnewton)
source(system.file("experiments", "classic.R", package = "pqnewton"), TRUE)

clock <- function() sum(proc.time()[c("user.self", "sys.self")])

#' The paper's settings, on one thread.
#' @param budget Whole number: the most evaluations.
#' @param memory Whole number.
#' @param ... More arguments for `pqn_control()`.
settings <- function(budget, memory = 50, ...) {
  pqn_control(
    memory = memory, max_eval = budget, max_iter = Inf, threads = 1, ...
  )
}

#' Evaluate a run that is meant to end at a limit, without the warning.
#' @param run Expression.
to_limit <- function(run) suppressWarnings(run, classes = "pqn_warning")

#' The trace of a solver, which is cut off once its budget is spent.
#' @param method One string: the label.
#' @param budget Whole number: the most evaluations.
#' @param solve Function of one argument: a function that it must call with the
#'   objective's value at each evaluation, or with a value and a count so far.
#' @param enough Number: an objective at which to stop.
trace_calls <- function(method, budget, solve, enough = -Inf) {
  values <- counts <- seconds <- numeric()
  start <- clock()
  # minimize() would say that it was cut short.
  suppressMessages(callCC(function(leave) {
    to_limit(solve(function(value, count = length(values) + 1) {
      counts <<- c(counts, count)
      values <<- c(values, value)
      seconds <<- c(seconds, clock() - start)
      if (count >= budget || value <= enough) leave(NULL)
    }))
  }))
  data.frame(method, evaluations = counts, seconds, objective = cummin(values))
}

#' The same for a solver of this package, from its callback.
#' @param solve Function of a `control` list.
#' @param plus Number: a constant to add to the objective.
#' @inheritParams trace_calls
#' @inheritParams settings
trace_of <- function(method, budget, solve, enough = -Inf, plus = 0, ...) {
  trace_calls(method, budget, enough = enough, function(record) {
    solve(settings(budget, ..., callback = function(state) {
      record(state$value + plus, state$evaluations)
    }))
  })
}

#' The same for a method of classic.R.
#' @param solver Function.
#' @param start,evaluate,... Its arguments.
#' @inheritParams trace_calls
trace_classic <- function(method, budget, solver, start, evaluate, ...,
                          enough = -Inf) {
  trace_calls(method, budget, enough = enough, function(record) {
    solver(start, function(x) {
      at <- evaluate(x)
      record(at$value)
      at
    }, ...)
  })
}

#' One row of a trace for a Gaussian fit, which does not count evaluations. Its
#' objective is the dual's minimum, to within the fit's duality gap.
#' @param fit Expression: a call of `fit_ggm()`.
trace_ggm <- function(fit) {
  start <- clock()
  stopifnot(fit$converged)
  seconds <- clock() - start
  k <- as.matrix(coef(fit))
  primal <- fit$trace + fit$penalty - determinant(k)$modulus[[1L]]
  data.frame(
    method = "fit_ggm()", evaluations = NA, seconds = seconds,
    objective = ncol(k) - primal
  )
}
