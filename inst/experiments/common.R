# What the experiments share. Most of them return a trace: a data frame of
# `method`, `evaluations`, `seconds`, and `objective`, the least value so far.

library(pqnewton)

#' The paper's settings, on one thread.
#' @param budget Whole number: the most evaluations.
#' @param memory Whole number.
#' @param enough Number: an objective at which to stop.
settings <- function(budget, memory = 50, enough = -Inf) {
  pqn_control(
    memory = memory, max_eval = budget, max_iter = Inf, threads = 1,
    callback = if (enough > -Inf) function(state) state$value > enough
  )
}

#' Evaluate a run that is meant to end at a limit, without the warning.
#' @param run Expression.
to_limit <- function(run) suppressWarnings(run, classes = "pqn_warning")

#' The trace of a call of `minimize()`.
#' @param method One string: the label.
#' @param run Expression: the call.
#' @param plus Number: a constant to add to the objective.
trace_of <- function(method, run, plus = 0) {
  history <- to_limit(run)$history
  data.frame(
    method = method, history[c("evaluations", "seconds")],
    objective = cummin(history$value) + plus
  )
}

#' The trace of any other solver, which is cut off once its budget is spent.
#' @param method One string: the label.
#' @param budget Whole number: the most evaluations.
#' @param solve Function of one argument: a function that it must call with the
#'   objective's value at each evaluation.
trace_calls <- function(method, budget, solve) {
  values <- seconds <- numeric()
  start <- Sys.time()
  callCC(function(leave) {
    solve(function(value) {
      values <<- c(values, value)
      seconds <<- c(seconds, as.double(Sys.time() - start, units = "secs"))
      if (length(values) >= budget) leave(NULL)
    })
  })
  data.frame(
    method = method, evaluations = seq_along(values), seconds = seconds,
    objective = cummin(values)
  )
}

#' One row of a trace for a Gaussian fit, which does not count evaluations. Its
#' objective is the dual's minimum, to within the fit's duality gap.
#' @param fit Expression: a call of `fit_ggm()`.
trace_ggm <- function(fit) {
  seconds <- system.time(fit)[["elapsed"]]
  stopifnot(fit$converged)
  k <- as.matrix(coef(fit))
  primal <- fit$trace + fit$penalty - determinant(k)$modulus[[1L]]
  data.frame(
    method = "fit_ggm()", evaluations = NA, seconds = seconds,
    objective = ncol(k) - primal
  )
}
