#' A drop-in for optim()
#'
#' `pqn_optim()` takes the arguments of [stats::optim()], returns the same
#' fields, and runs [minimize()], whose method is closest to `"L-BFGS-B"`. It
#' can be given to functions that take an optimiser, as in
#' `stats4::mle(optim = pqn_optim)`,
#' `bbmle::mle2(optimizer = "user", optimfun = pqn_optim)`, and
#' `lme4::lmerControl(optimizer = "pqn_optim")` or its like for `glmer()`. Give
#' lme4 the name, as a string: its `refit()` and `bootMer()` need that.
#'
#' It differs from `optim()` in a few ways:
#'
#' * `convergence = 0` means that the conditions for a minimum were checked, and
#'   any other code comes with a warning. If `fn` levels off with no finite
#'   minimum, as in a logistic regression with separation, the code is 52.
#' * `fn` may return a non-finite value anywhere but at the start.
#' * `maxit` is 1,000 by default, since the test for convergence is stricter.
#' * The memory `lmm` is by default unlimited for up to 100 parameters, and 10
#'   for more.
#'
#' @section Control:
#' `fnscale`, `parscale`, `maxit`, `lmm`, `pgtol`, `trace` and `REPORT` mean
#' what they do for `optim()`. `ndeps` fixes the finite-difference steps, which
#' otherwise adapt. `factr` and `reltol` are converted to the `tol` of
#' [minimize()]: the default `factr = 1e7` gives about 1e-6.
#' `vignette("algorithms")` has the formula.
#'
#' The other settings of `optim()` are ignored, with a message: `abstol`,
#' `alpha`, `beta`, `gamma`, `type`, `temp`, `tmax` and `warn.1d.NelderMead`. An
#' unknown name gives a warning, as it does there.
#'
#' @param par Numeric vector: the start.
#' @param fn Function of `par` and `...` that returns one number.
#' @param gr `NULL`, or a function of `par` and `...` that returns the gradient.
#' @param ... Further arguments for `fn` and `gr`.
#' @param method String: `"L-BFGS-B"`, or `"BFGS"` for unlimited memory.
#'   `"Nelder-Mead"`, `"CG"` and `"Brent"` are replaced by `"L-BFGS-B"`, with a
#'   message, so `fn` must be smooth. As in `optim()`, `"Brent"` ignores the
#'   value of `par`, and starts between the bounds. `"SANN"` is an error, since
#'   it is for global and discrete searches.
#' @param lower,upper Numeric: bounds, recycled to the length of `par`. `NA`
#'   means no bound.
#' @param control A named list; see the section on control.
#' @param hessian Logical: return the Hessian of `fn`? It is computed as in
#'   [minimize()], without leaving the bounds, and is `NA` for a parameter that
#'   they fix.
#' @return A list of `par`, `value`, `counts`, `convergence`, `message` and, on
#'   request, `hessian`. `convergence` is 0 on success, 1 at the iteration
#'   limit, and 52 for any other failure, which `message` explains. Two more
#'   fields are there for lme4: `fval` is a copy of `value`, and `feval` counts
#'   the evaluations of `fn`, including those for finite differences.
#' @examples
#' log_likelihood <- function(p) sum(dnorm(precip, p[1], p[2], log = TRUE))
#' pqn_optim(c(mean = 30, sd = 10), log_likelihood,
#'   lower = c(-Inf, 0), control = list(fnscale = -1), hessian = TRUE
#' )
#' @export
pqn_optim <- function(par, fn, gr = NULL, ..., method = "L-BFGS-B",
                      lower = -Inf, upper = Inf, control = list(),
                      hessian = FALSE) {
  # A small problem takes less time than checking the defaults would.
  if (missing(par) || missing(fn)) check_given(par, fn)
  if (!identical(method, "L-BFGS-B")) method <- optim_method(method)
  if (method == "Brent") par <- brent_start(par, lower, upper)
  par <- optim_start(par)
  check_function(fn, "fn")
  check_function(gr, "gr", null = TRUE)
  user <- list(fn = fn, gr = gr)
  if (...length() > 0L) {
    check_passed_names(...names(), fn, pqn_optim, slips = FALSE)
    user <- list(
      fn = function(par) fn(par, ...),
      gr = if (!is.null(gr)) function(par) gr(par, ...)
    )
  }
  if (!missing(hessian)) hessian <- check_switch(hessian, "hessian")
  n <- length(par)
  bounds <- optim_bounds(lower, upper, n)
  optim_run(par, user, bounds, optim_options(control, n, method), hessian)
}

#' One of optim()'s methods, which is announced if ours is not like it.
#' @param method What the user gave.
#' @noRd
optim_method <- function(method) {
  # A wrapper may pass on the whole of optim()'s default.
  if (identical(method, eval(formals(stats::optim)$method))) {
    return("L-BFGS-B")
  }
  others <- c("Nelder-Mead", "CG", "Brent", "SANN")
  method <- check_choice(method, "method", c("L-BFGS-B", "BFGS"), others)
  if (method == "SANN") {
    abort(paste(
      '`method = "SANN"` searches globally, and pqn_optim() finds a local',
      "minimum of a smooth function. Use optim() for it."
    ))
  }
  if (method %in% others) {
    inform('pqn_optim() uses its quasi-Newton method in place of "%s".', method)
  }
  method
}

#' Where optimize() starts: at the golden section of the bounds.
#' @param par,lower,upper What the user gave.
#' @noRd
brent_start <- function(par, lower, upper) {
  bounds <- unlist(optim_bounds(lower, upper, 1L), use.names = FALSE)
  if (length(par) != 1L || !all(is.finite(bounds))) {
    abort('`method = "Brent"` needs one parameter, and finite bounds.')
  }
  stats::setNames(bounds[1L] + (3 - sqrt(5)) / 2 * diff(bounds), names(par))
}

#' The start, as `check_par()` returns it.
#' @param par What the user gave.
#' @noRd
optim_start <- function(par) {
  ready <- is.vector(par, "double") && length(par) > 0L && all(is.finite(par))
  if (ready) par else check_par(if (is.list(par)) unlist(par) else par)
}

#' @param lower,upper What the user gave.
#' @param n Integer: how many parameters there are.
#' @return A list of `lower` and `upper`, each of length `n`.
#' @noRd
optim_bounds <- function(lower, upper, n) {
  lower <- optim_bound(lower, "lower", n, -Inf)
  upper <- optim_bound(upper, "upper", n, Inf)
  if (all(lower < upper)) {
    list(lower = lower, upper = upper)
  } else {
    check_bounds(lower, upper, n)
  }
}

#' A bound as optim() reads it: recycled, and absent where it is `NA`.
#' @param x What the user gave.
#' @param arg One string: the argument's name.
#' @param n Integer: how many parameters there are.
#' @param none Number: the bound that stands for no bound.
#' @noRd
optim_bound <- function(x, arg, n, none) {
  if (!is.vector(x, "double") || length(x) == 0L || anyNA(x)) {
    x <- plain_column(x)
    if (holds_numbers(x)) x[is.na(x)] <- none
    x <- check_numbers(x %||% none, arg, infinite = TRUE)
  }
  rep_len(x, n)
}

# A `parscale` of NULL is all ones.
optim_defaults <- list(
  fnscale = 1, parscale = NULL, ndeps = NULL, maxit = 1000, trace = 0,
  REPORT = 10, factr = 1e7, reltol = NULL, pgtol = 0, lmm = Inf
)

# The settings of optim()'s other methods.
optim_unused <- c(
  "abstol", "alpha", "beta", "gamma", "type", "temp", "tmax",
  "warn.1d.NelderMead"
)

#' The settings that we use, from a list or a named vector. Of two with one name
#' the last counts, as in optim().
#' @param control What the user gave.
#' @noRd
optim_settings <- function(control) {
  given <- names(control)
  if (is.vector(control) && !is.null(given) && all(nzchar(given))) {
    known <- c(names(optim_defaults), optim_unused)
    for (name in given[!given %in% known]) {
      warn(
        "`control` has no setting `%s`, so it is ignored.%s",
        name, did_you_mean(name, known)
      )
    }
    if (any(given %in% optim_unused)) {
      inform(
        "pqn_optim() has no use for %s in `control`.",
        enumerate(intersect(given, optim_unused))
      )
    }
    used <- given %in% names(optim_defaults)
    control <- as.list(control)[used & !duplicated(given, fromLast = TRUE)]
  }
  check_setting_names(control, names(optim_defaults), "pqn_optim")
}

#' optim()'s control list, checked and completed.
#' @param control What the user gave.
#' @param n Integer: how many parameters there are.
#' @param method One string.
#' @noRd
optim_options <- function(control, n, method) {
  options <- optim_defaults
  if (method != "BFGS") options$lmm <- suited_memory(n)
  if (!is.null(control) && !identical(control, list())) {
    given <- optim_settings(control)
    for (name in names(given)) {
      options[name] <- list(optim_option(given[[name]], name, n))
    }
  }
  change <- options$reltol %||% (options$factr * .Machine$double.eps)
  options$tol <- max(sqrt(change) / 50, 1e-10)
  options$report <- options$REPORT * (options$trace > 0)
  options
}

#' One checked setting.
#' @param x What the user gave.
#' @param name One string: a name in `optim_defaults`.
#' @param n Integer: how many parameters there are.
#' @noRd
optim_option <- function(x, name, n) {
  if (is.null(x) && (name == "ndeps" || name == "reltol")) {
    return(NULL)
  }
  switch(name,
    fnscale = {
      x <- check_number(x, name)
      if (x == 0) abort("`fnscale` must not be zero.")
      x
    },
    parscale = ,
    ndeps = {
      x <- abs(check_numbers(x, name, n))
      if (any(x == 0)) abort("`%s` must have no zeros.", name)
      if (name == "ndeps" || any(x != 1)) x
    },
    maxit = floor(check_number(x, name, min = 0, infinite = TRUE)),
    lmm = floor(check_number(x, name, min = 1, infinite = TRUE)),
    REPORT = floor(check_number(x, name, min = 0)),
    trace = check_number(if (is.logical(x)) as.double(x) else x, name),
    check_number(x, name, min = 0)
  )
}

#' The problem in the units of `parscale` and `fnscale`.
#' @inheritParams optim_run
#' @return A list of `fn`, `gr`, `lower`, `upper`, and the function `unscale`,
#'   which takes a point back to the user's units.
#' @noRd
optim_scaled <- function(user, bounds, options) {
  unit <- options$parscale
  fnscale <- options$fnscale
  if (is.null(unit) && fnscale == 1) {
    return(c(user, bounds, unscale = identity))
  }
  unscale <- identity
  if (!is.null(unit)) {
    unscale <- function(z) {
      x <- z * unit
      # Scaling back may round to just outside the bounds.
      inside <- !any(x < bounds$lower, x > bounds$upper, na.rm = TRUE)
      if (inside) x else pmin(pmax(x, bounds$lower), bounds$upper)
    }
  }
  by <- unit %||% 1
  list(
    fn = function(z) {
      value <- user$fn(unscale(z))
      if (is.numeric(value)) value * (1 / fnscale) else value
    },
    gr = if (!is.null(user$gr)) {
      function(z) {
        gradient <- user$gr(unscale(z))
        fits <- is.numeric(gradient) && length(gradient) == length(z)
        if (fits) as.vector(gradient) * (by / fnscale) else gradient
      }
    },
    lower = bounds$lower / by, upper = bounds$upper / by, unscale = unscale
  )
}

#' Solve the scaled problem, and report on the user's scale.
#' @param par Numeric: the start.
#' @param user List of the functions `fn` and `gr`, of `par` alone.
#' @param bounds List of `lower` and `upper`, as long as `par`.
#' @param options A result of `optim_options()`.
#' @param hessian Logical: is the Hessian wanted?
#' @noRd
optim_run <- function(par, user, bounds, options, hessian) {
  scaled <- optim_scaled(user, bounds, options)
  unit <- options$parscale %||% 1
  lower <- scaled$lower
  upper <- scaled$upper
  objective <- list(par = par, fn = scaled$fn, gr = scaled$gr, bare = TRUE)
  objective$unit <- unit
  if (is.null(user$gr) && !is.null(options$ndeps)) {
    objective$gr <- fixed_differences(scaled$fn, options$ndeps, lower, upper)
  }
  control <- as_control(default_control)
  control[c("tol", "max_iter", "memory", "hessian")] <-
    list(options$tol, options$maxit, options$lmm, hessian)
  if (options$report > 0 || options$pgtol > 0) {
    control$observe <- optim_callback(options, lower, upper)
  }
  operator <- separable_term(list(lower = lower, upper = upper))
  run <- run_solver(par / unit, objective, operator, "two_metric", control)
  # Only the test of `pgtol` stops a run from the callback.
  if (run$status == "stopped") run$status <- "converged"
  run$noise <- run$noise * abs(options$fnscale)
  message <- run_message(run, run_reason(run, par))
  if (run$status != "converged") {
    message <- sub("max_iter", "maxit", message)
    warn("pqn_optim() did not converge: %s.", message)
  }
  par[] <- run$par
  value <- run$value * options$fnscale
  counts <- as.integer(run$counts)
  result <- list(
    par = scaled$unscale(par), value = value,
    counts = c(
      "function" = counts[1L] - as.integer(run$differences),
      gradient = counts[2L]
    ),
    convergence = switch(run$status,
      converged = 0L,
      max_iter = 1L,
      52L
    ),
    message = message
  )
  if (hessian) {
    unit <- rep_len(unit, length(par))
    result$hessian <- run$hessian * options$fnscale / tcrossprod(unit)
    if (!is.null(names(par))) {
      dimnames(result$hessian) <- list(names(par), names(par))
    }
  }
  c(result, fval = value, feval = counts[1L])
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

#' The callback that prints the trace and tests `pgtol`.
#' @inheritParams optim_run
#' @param lower,upper Numeric vectors: the scaled bounds.
#' @noRd
optim_callback <- function(options, lower, upper) {
  function(state) {
    if (options$report > 0 && state$iteration %% options$report == 0) {
      cat(sprintf("iter %4.0f value %f\n", state$iteration, state$value))
    }
    z <- state$par
    projected <- pmax(pmin(state$gradient, z - lower), z - upper)
    max(abs(projected)) > options$pgtol
  }
}
