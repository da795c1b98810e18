#' A drop-in for optim()
#'
#' `pqn_optim()` takes the arguments of [stats::optim()] with
#' `method = "L-BFGS-B"`, returns the same fields, and runs [minimize()]. It can
#' be given to functions that take an optimiser, as in
#' `stats4::mle(optim = pqn_optim)`.
#'
#' It differs from `optim()` in a few ways. `convergence = 0` means that an
#' optimality residual was checked, and any other code comes with a warning.
#' `fn` may be non-finite away from the start. `maxit` is 1,000 by default,
#' since the test for convergence is stricter. And `lmm` is by default unlimited
#' for up to 100 parameters, and 10 for more.
#'
#' @section Control:
#' `fnscale`, `parscale`, `maxit`, `lmm`, `pgtol`, `trace` and `REPORT` mean
#' what they do for `optim()`. `ndeps` fixes the finite-difference steps, which
#' otherwise adapt. `factr` and `reltol` set the tolerance of [minimize()] to a
#' fiftieth of the square root of the relative change that they stand for, and
#' no less than 1e-10: about 1e-6 at `factr = 1e7`. Any other name is an error.
#'
#' @param par Numeric vector: the start.
#' @param fn Function of `par` and `...` that returns one number.
#' @param gr `NULL`, or a function of `par` and `...` that returns the gradient.
#' @param ... Further arguments for `fn` and `gr`.
#' @param method String: `"L-BFGS-B"`, or `"BFGS"` for unlimited memory.
#' @param lower,upper Numeric: bounds, recycled to the length of `par`. `NA`
#'   means no bound.
#' @param control A named list; see the section on control.
#' @param hessian Logical: return the Hessian, from [stats::optimHess()]?
#' @return A list of `par`, `value`, `counts`, `convergence`, `message` and, on
#'   request, `hessian`. `convergence` is 0 on success, 1 at the iteration
#'   limit, and 52 for any other failure, which `message` explains.
#' @examples
#' log_likelihood <- function(p) sum(dnorm(precip, p[1], p[2], log = TRUE))
#' pqn_optim(c(mean = 30, sd = 10), log_likelihood,
#'   lower = c(-Inf, 0), control = list(fnscale = -1), hessian = TRUE
#' )
#' @export
pqn_optim <- function(par, fn, gr = NULL, ..., method = "L-BFGS-B",
                      lower = -Inf, upper = Inf, control = list(),
                      hessian = FALSE) {
  check_given(par, fn)
  par <- check_par(if (is.list(par)) unlist(par) else par)
  check_function(fn, "fn")
  check_function(gr, "gr", null = TRUE)
  check_passed_names(...names(), fn, pqn_optim)
  method <- check_choice(method, "method", c("L-BFGS-B", "BFGS"))
  hessian <- check_flag(hessian, "hessian")
  n <- length(par)
  bounds <- check_bounds(
    optim_bound(lower, "lower", n, -Inf), optim_bound(upper, "upper", n, Inf), n
  )
  options <- optim_options(control, n, method)
  user <- list(
    fn = function(par) fn(par, ...),
    gr = if (!is.null(gr)) function(par) gr(par, ...)
  )
  result <- optim_run(par, user, bounds, options)
  if (hessian) {
    kept <- intersect(names(control), c("fnscale", "parscale", "ndeps"))
    result$hessian <- stats::optimHess(result$par, user$fn, user$gr,
      control = options[kept]
    )
  }
  result
}

#' A bound as optim() reads it: recycled, and absent where it is `NA`.
#' @param x What the user gave.
#' @param arg One string: the argument's name.
#' @param n Integer: how many parameters there are.
#' @param none Number: the bound that stands for no bound.
#' @noRd
optim_bound <- function(x, arg, n, none) {
  x <- plain_column(x)
  if (holds_numbers(x)) x[is.na(x)] <- none
  rep_len(check_numbers(x %||% none, arg, infinite = TRUE), n)
}

#' optim()'s control list, checked and completed.
#' @param control What the user gave.
#' @param n Integer: how many parameters there are.
#' @param method One string.
#' @noRd
optim_options <- function(control, n, method) {
  options <- list(
    fnscale = 1, parscale = rep(1, n), ndeps = NULL, maxit = 1000, trace = 0,
    REPORT = 10, factr = 1e7, reltol = NULL, pgtol = 0,
    lmm = if (method == "BFGS") Inf else suited_memory(n)
  )
  given <- check_setting_names(control %||% list(), names(options), "pqn_optim")
  options[names(given)] <- given
  number <- function(name, ...) check_number(options[[name]], name, ...)
  steps <- function(name) {
    x <- check_numbers(options[[name]], name, n)
    if (any(x == 0)) abort("`%s` must have no zeros.", name)
    abs(x)
  }
  if (number("fnscale") == 0) abort("`fnscale` must not be zero.")
  if (is.logical(options$trace)) options$trace <- as.double(options$trace)
  change <- if (is.null(options$reltol)) {
    number("factr", min = 0) * .Machine$double.eps
  } else {
    number("reltol", min = 0)
  }
  list(
    fnscale = number("fnscale"), parscale = steps("parscale"),
    ndeps = if (!is.null(options$ndeps)) steps("ndeps"),
    maxit = number("maxit", min = 0, whole = TRUE, infinite = TRUE),
    lmm = number("lmm", min = 1, whole = TRUE, infinite = TRUE),
    pgtol = number("pgtol", min = 0), tol = max(sqrt(change) / 50, 1e-10),
    report = number("REPORT", min = 1, whole = TRUE) * (number("trace") > 0)
  )
}

#' Solve the scaled problem, and report on the user's scale.
#' @param par Numeric: the start.
#' @param user List of the functions `fn` and `gr`, of `par` alone.
#' @param bounds List of `lower` and `upper`, as long as `par`.
#' @param options A result of `optim_options()`.
#' @noRd
optim_run <- function(par, user, bounds, options) {
  unit <- options$parscale
  lower <- bounds$lower / unit
  upper <- bounds$upper / unit
  # Scaling back may round to just outside the bounds.
  unscale <- function(z) pmin(pmax(z * unit, bounds$lower), bounds$upper)
  scaled <- function(x, by) if (is.numeric(x)) as.vector(x) * by else x
  fn <- function(z) scaled(user$fn(unscale(z)), 1 / options$fnscale)
  gr <- if (!is.null(user$gr)) {
    function(z) {
      slope <- user$gr(unscale(z))
      fits <- length(slope) == length(z)
      if (fits) scaled(slope, unit / options$fnscale) else slope
    }
  } else if (!is.null(options$ndeps)) {
    fixed_differences(fn, options$ndeps, lower, upper)
  }
  control <- as_control(list(
    tol = options$tol, max_iter = options$maxit, memory = options$lmm,
    callback = optim_callback(options, lower, upper)
  ))
  run <- run_solver(
    par / unit, list(par = par, fn = fn, gr = gr),
    combine_operators(par, lower, upper), "two_metric", control
  )
  # Only the test of `pgtol` stops a run from the callback.
  status <- if (run$status == "stopped") "converged" else run$status
  message <- sub("max_iter", "maxit", status_messages[[status]])
  if (status != "converged") warn("pqn_optim() did not converge: %s.", message)
  counts <- as.integer(run$counts[1:2] - c(run$differences, 0))
  list(
    par = unscale(shaped_like(par)(run$par)),
    value = run$value * options$fnscale,
    counts = stats::setNames(counts, c("function", "gradient")),
    convergence = switch(status,
      converged = 0L,
      max_iter = 1L,
      52L
    ),
    message = message
  )
}

#' Central differences with given steps, cut short at the bounds.
#' @param fn Function.
#' @param steps,lower,upper Numeric vectors, one element for each coordinate.
#' @noRd
fixed_differences <- function(fn, steps, lower, upper) {
  function(z) {
    vapply(seq_along(z), function(i) {
      ends <- c(max(z[i] - steps[i], lower[i]), min(z[i] + steps[i], upper[i]))
      rise <- fn(replace(z, i, ends[2L])) - fn(replace(z, i, ends[1L]))
      if (ends[2L] > ends[1L]) rise / (ends[2L] - ends[1L]) else 0
    }, 0)
  }
}

#' The callback that prints the trace and tests `pgtol`, if either is wanted.
#' @inheritParams optim_run
#' @param lower,upper Numeric vectors: the scaled bounds.
#' @noRd
optim_callback <- function(options, lower, upper) {
  if (options$report == 0 && options$pgtol == 0) {
    return(NULL)
  }
  function(state) {
    if (options$report > 0 && state$iteration %% options$report == 0) {
      cat(sprintf("iter %4.0f value %f\n", state$iteration, state$value))
    }
    z <- state$par
    projected <- pmax(pmin(state$gradient, z - lower), z - upper)
    max(abs(projected)) > options$pgtol
  }
}
