#' Minimise a smooth function under a constraint or a penalty
#'
#' Minimises `fn(par)`, plus any `penalty`, within any bounds and `constraint`.
#' It does the job of [optim()] and [nlminb()], and also accepts constraints
#' ([sets]) such as [in_simplex()], [penalties] such as [pen_l1()], and any
#' smooth constraint through [in_nonlinear()]. `fn` must be smooth. If the
#' problem is not convex, the result is a local minimum. For the arguments and
#' fields of `optim()`, use [pqn_optim()].
#'
#' @section Methods:
#' The default, `"auto"`, suits nearly every problem. It takes `"newton"` if you
#' give `hess`. Otherwise it takes `"two_metric"` if there is no constraint but
#' bounds and no penalty but L1, and `"pqn"` in all other cases. For
#' [loss_residuals()] it takes the Levenberg-Marquardt method. In the table, a
#' projection is the step that finds the nearest point that meets the
#' constraint.
#'
#' | `method` | algorithm | choose it when |
#' |---|---|---|
#' | `"two_metric"` | two-metric quasi-Newton | you have at most bounds and L1 |
#' | `"pqn"` | projected quasi-Newton | `fn` costs more than a projection |
#' | `"newton"` | projected Newton | you have the Hessian |
#' | `"spg"` | spectral projected gradient | a projection is costly |
#' | `"fista"` | accelerated proximal gradient | you want to compare with it |
#' | `"gradient"` | projected gradient | you want a plain baseline |
#'
#' @section Convergence:
#' A small change in `fn` never counts as convergence. `converged = TRUE` means
#' that three checks passed:
#'
#' 1. The estimated distance to a stationary point, relative to `par`, is at
#'    most `control$tol`. The result gives it as `optimality`.
#' 2. The solver measured the Hessian, and Newton's step would lower the value
#'    by at most the fraction `tol`. The result gives that predicted decrease as
#'    `gain`.
#' 3. Nearby values showed no sign of a saddle or a plateau.
#'
#' If `fn` is noisy, these checks are looser; see the next section. Above 100
#' parameters the Hessian is usually not measured, so a saddle or a nearly flat
#' direction can be missed. In any case, a parameter that barely changes the
#' value may be far from its best. `vignette("algorithms")` defines the checks,
#' and `verify = FALSE` in `control` keeps only the first.
#'
#' If the run does not converge, you get a warning and the best point found. The
#' result's `status` and `message` say why the run ended, and what to try.
#'
#' @section Awkward objectives:
#' * **Parameters of very different sizes.** The solver rescales them when it
#'   needs to. It cannot do so under [in_psd()], [pen_nuclear()] or a custom set
#'   or penalty, so there you should give the parameters similar sizes.
#' * **Noise.** `fn` may be rounded, or come from an ODE solver or
#'   [integrate()]. The solver measures the noise and widens its tolerance to
#'   match. The result's `noise` and `message` say what accuracy was reached. If
#'   the noise is more than a few percent of the value, the run ends without
#'   converging.
#' * **Undefined values.** `fn` is never called outside the bounds. It may
#'   return `Inf`, `NaN` or `NA` where it is undefined, and the search then
#'   steps back. It must be finite at the start. Finite differences and
#'   `"fista"` may step just outside a constraint other than bounds.
#' * **Errors.** If an error or an interrupt ends a run,
#'   `getOption("pqnewton.best")` holds the best parameters so far.
#'
#' @inheritSection project Names
#' @param par Numeric vector or matrix: the start. A start that breaks a
#'   constraint is moved to the nearest point that meets it. `fn` and the result
#'   keep its names and dimensions.
#' @param fn A function of `par` and `...`, or a loss such as [loss_residuals()]
#'   or [loss_squares()]. A function returns a number, or `list(value =,
#'   gradient =)`, or a number with a `"gradient"` attribute.
#' @param gr `NULL` or a function of `par` and `...` that returns the gradient.
#'   If neither `gr` nor `fn` gives a gradient, finite differences are used, at
#'   one or two evaluations for each coordinate.
#' @param ... Further arguments for `fn`, `gr` and `hess`.
#' @param hess `NULL` or a function of `par` and `...`. It returns the Hessian,
#'   as a base matrix or a Matrix, or returns a function that multiplies a
#'   vector by it.
#' @param lower,upper Numeric: bounds, one for all or one for each coordinate.
#' @param constraint `NULL` or a set, such as [in_simplex()].
#' @param penalty `NULL` or a penalty, such as [pen_l1()].
#' @param method String: see the section on methods.
#' @param control A list of settings; see [pqn_control()].
#' @return A [pqn_result]: a list with the solution `par`, its `value`, and
#'   `converged`, among other fields. `value` includes any penalty. If `fn` is a
#'   negative log-likelihood, `summary()` gives standard errors, provided that
#'   `control` has `hessian = TRUE`.
#' @references
#' Schmidt, van den Berg, Friedlander and Murphy (2009). Optimizing costly
#' functions with simple constraints: a limited-memory projected quasi-Newton
#' algorithm. *AISTATS*, 456-463.
#' <https://proceedings.mlr.press/v5/schmidt09a.html>
#'
#' Schmidt, Kim and Sra (2011). Projected Newton-type methods in machine
#' learning. In *Optimization for Machine Learning*. MIT Press.
#' @seealso `vignette("pqnewton")`; [pqn_inference] for standard errors;
#'   [fit_nls()] for curves; [minimize_split()] when nothing is smooth.
#' @examples
#' # Maximum likelihood with a bound, and no gradient
#' nll <- function(par, x) {
#'   -sum(dgamma(x, par[["shape"]], par[["rate"]], log = TRUE))
#' }
#' minimize(c(shape = 1, rate = 1), nll, x = precip, lower = 0)
#'
#' # The portfolio of least variance
#' risk <- cov(diff(log(EuStockMarkets)))
#' variance <- function(w) {
#'   list(value = sum(w * risk %*% w), gradient = 2 * risk %*% w)
#' }
#' start <- setNames(rep(0.25, 4), colnames(risk))
#' coef(minimize(start, variance, constraint = in_simplex()))
#' @export
minimize <- function(par, fn, gr = NULL, ..., hess = NULL, lower = -Inf,
                     upper = Inf, constraint = NULL, penalty = NULL,
                     method = "auto", control = pqn_control()) {
  check_given(par, fn)
  par <- check_par(par)
  shape <- shaped_like(par)
  control <- as_control(control, shape)
  objective <- if (inherits(fn, "pqn_loss")) {
    loss <- compiled_objective(fn, gr, hess, control)
    if (is_residual_loss(loss)) {
      check_passed_names(...names(), check_function(loss$fn, "fn"), minimize)
      residual_objective(.loss = loss, .par = par, ...)
    } else {
      check_dots_empty(...)
      loss
    }
  } else {
    check_function(fn, "fn")
    check_function(gr, "gr", null = TRUE)
    check_function(hess, "hess", null = TRUE)
    check_passed_names(...names(), fn, minimize)
    list(
      par = par,
      fn = function(par) fn(par, ...),
      gr = if (!is.null(gr)) function(par) gr(par, ...),
      hess = if (!is.null(hess)) {
        function(par) as_hessian(hess(par, ...), length(par))
      }
    )
  }
  operator <- combine_operators(par, lower, upper, constraint, penalty)
  method <- check_choice(method, "method", c("auto", solver_methods))
  run <- run_method(par, objective, operator, method, control)
  result <- finish_result(run, operator, shape, "minimize()")
  result$df <- free_count(run, operator)
  if (!is.null(penalty)) result$loss <- run$value - run$penalty_value
  if (control$hessian) {
    fields <- inference_fields(run, operator, par)
    result[names(fields)] <- fields
    result$df <- fields$inference[["rank"]] %||% result$df
  }
  if (is_residual_loss(fn)) result$df <- NULL
  result
}

#' Choose the method, and run it.
#' @inheritParams run_solver
#' @param method One of `solver_methods`, or "auto".
#' @return What `run_solver()` does, with the `method` that it started with.
#' @noRd
run_method <- function(par, objective, operator, method, control) {
  n <- length(par)
  auto <- method == "auto"
  if (auto && !attr(control, "memory_set")) control$memory <- suited_memory(n)
  method <- choose_method(method, objective, operator)
  terms <- if (!operator$separable) leaf_terms(operator, seq_len(n))
  kinds <- vapply(terms, `[[`, "", "kind")
  if (auto && n > 500L && any(kinds %in% c("psd", "nuclear")) &&
    method == "pqn") {
    control$costly_prox <- TRUE
  }
  for (term in terms[kinds == "psd"]) {
    objective$mirror <- objective[["mirror"]] %||% seq_len(n)
    objective$mirror[term$at] <- t(matrix(term$at, term$rows))
  }
  if (is.null(operator[["nonlinear"]])) {
    if (auto && n <= 1000L) control$marquardt <- objective[["residuals"]]
  } else {
    operator$nonlinear$mirror <- objective[["mirror"]]
    control$keep_latest <- TRUE
  }
  run <- run_solver(par, objective, operator, method, control)
  c(
    run,
    method = c(
      intersect(c("levenberg_marquardt", "sqp"), run$solver), method
    )[1L]
  )
}

#' The result of such a run.
#' @inheritParams new_result
#' @inheritParams run_solver
#' @noRd
finish_result <- function(run, operator, shape, what) {
  if (!is.null(run[["constraints"]]) && run$status == "infeasible") {
    run$constraints$multipliers[] <- NA
  }
  result <- new_result(run, run$method, shape, what)
  if (!is.null(run[["constraints"]])) {
    fields <- constraint_fields(run$constraints, operator$nonlinear)
    result[names(fields)] <- fields
  }
  result
}

#' @param par A result of `check_par()`.
#' @param objective,operator Lists, as C reads them.
#' @param method One of `solver_methods`.
#' @param control A result of `as_control()`.
#' @return The list that `pqn_new_run()` makes.
#' @noRd
run_solver <- function(par, objective, operator, method, control) {
  control$method <- method
  check_memory(solver_bytes(length(par), control), "The solver")
  if (control$check_gradient) check_gradient(par, objective, operator)
  run <- NULL
  if (!inherits(objective, "pqn_loss")) {
    control$best <- new.env()
    on.exit(if (is.null(run)) rescue_point(control$best$point, par, objective))
  }
  run <- .Call(C_minimize, par, objective, operator, control)
  run
}

#' Keep the best point of a run that an error or an interrupt has ended.
#' @param point `NULL`, or the iteration, the value and the parameters.
#' @inheritParams run_solver
#' @noRd
rescue_point <- function(point, par, objective) {
  moved <- isTRUE(point[1L] > 0)
  best <- if (moved) point[-(1:2)] else as.vector(par)
  options(pqnewton.best = shaped_like(par)(best * objective[["unit"]] %||% 1))
  if (moved) {
    inform(
      "The run was cut short. Its best point, from iteration %.0f, is %s.",
      point[1L], '`getOption("pqnewton.best")`'
    )
  }
}

solver_methods <- c("pqn", "two_metric", "newton", "spg", "fista", "gradient")

#' Full BFGS costs little on few parameters, and copes far better than ten pairs
#' with ones in different units.
#' @param n Whole number: how many parameters there are.
#' @noRd
suited_memory <- function(n) if (n <= 100) Inf else 10

#' @param method One of `solver_methods`, or "auto".
#' @param objective,operator Lists, as C reads them.
#' @noRd
choose_method <- function(method, objective, operator) {
  has_hessian <- !is.null(objective[["hess"]])
  if (!is.null(operator[["nonlinear"]]) &&
    (has_hessian || method == "newton")) {
    abort('in_nonlinear() takes no `hess`, and no `method = "newton"`.')
  }
  if (method == "newton" && !has_hessian && !inherits(objective, "pqn_loss")) {
    abort('`method = "newton"` needs `hess`. Give it, or use "auto".')
  }
  if (method == "two_metric" && !operator$separable) {
    abort(paste(
      '`method = "two_metric"` takes only bounds and pen_l1().',
      'Use "pqn" for this constraint or penalty.'
    ))
  }
  if (method != "auto") {
    method
  } else if (has_hessian) {
    "newton"
  } else if (operator$separable) {
    "two_metric"
  } else {
    "pqn"
  }
}

#' The general solver's workspace.
#' @param n Number: how many parameters there are.
#' @param control A result of `as_control()`, with its `method`.
#' @noRd
solver_bytes <- function(n, control) {
  pairs <- min(control$memory, max(control$max_iter, 1))
  curvature <- if (!control$method %in% c("pqn", "two_metric")) {
    15 * n
  } else if (is.finite(control$memory)) {
    2 * pairs * n + 12 * pairs^2
  } else {
    2 * n^2
  }
  8 * (30 * n + curvature + if (control$hessian) 25 * n^2 else 0)
}
