#' Non-negative and bounded least squares
#'
#' Fits a linear regression whose coefficients may not be negative, or must lie
#' within other bounds, or must have a given sum. It minimises
#' `(sum(weights * (y - x %*% b)^2) + sum(ridge * b^2)) / 2`
#' for `lower <= b <= upper`, with `sum(b)` set by any `total`. The answer is
#' exact to rounding error, and a coefficient at a bound is exactly at it. If
#' several `b` fit equally well, you get one of them.
#'
#' To fit many responses, pass them together as the columns of `y`, which is
#' much faster than a loop. A sparse `x` or `y` stays sparse. A large and
#' ill-conditioned problem, as in imaging, is much faster with a small `ridge`.
#'
#' @section Rows with names:
#' If `x` and `y` both have row names, such as genes, the rows of `y` are put in
#' the order of those of `x`, with a message. Rows that only `y` has are left
#' out. If `y` lacks some rows of `x`, the shared rows are used, with a warning.
#' Named `weights` are matched in the same way.
#'
#' Rows go by position if either side has no names, if no name is shared, or if
#' the names are just row numbers. They also go by position if `x` and `y` have
#' equally many rows and the names hold duplicates, or are shifted by some rows
#' as in a lagged series; a warning says so where there is doubt. To go by
#' position in any case, as a permutation test must, use `unname(y)`.
#'
#' @section Convergence:
#' `optimality` is the largest slope along which the fit could still improve,
#' relative to the slope at zero. The fit has converged when that is at most
#' `1e-10`, or is only rounding error. With over 1,000 coefficients, you can ask
#' for a quicker and rougher fit by raising `tol` in `control`.
#' `vignette("algorithms")` has the details.
#'
#' @section Large data:
#' The solution depends on the data only through `crossprod(x)` and
#' `crossprod(x, y)`. These are sums over rows, so a database or a loop over
#' files can compute them in pieces. Pass them with `gram = TRUE`, as in the
#' last example. That loses the digits that tell nearly dependent columns apart,
#' so prefer `x` itself when it fits in memory.
#'
#' @param x A numeric matrix, a data frame, or a dense or sparse matrix from the
#'   Matrix package. No intercept is added. With no columns, the residual is
#'   `y`.
#' @param y A numeric vector, or a dense or sparse matrix with one problem in
#'   each column.
#' @param formula,data A model formula, and a data frame in which to find its
#'   variables and `weights`. The intercept has no bounds and no ridge, and is
#'   not part of `total`. Factors with one level are left out, with a message.
#' @param ... For the formula method, the named arguments of the default method,
#'   other than `gram`. Otherwise it must be empty.
#' @param lower,upper Bounds, which may be infinite: one number, or one for each
#'   column of `x`. A vector that is named after some of the columns sets
#'   theirs, and leaves the default for the others.
#' @param total `NULL`, or the sum of the coefficients: one number, or one for
#'   each column of `y`. For a range, give a list, such as `list(0, 1)` or
#'   `list(upper = 1)`. `c(0, 1)` is a range too, unless `y` has two columns, in
#'   which case it gives a total for each.
#' @param weights `NULL`, a non-negative weight for each row, or a matrix of
#'   them shaped like `y`.
#' @param ridge The non-negative weight of the ridge penalty, given like the
#'   bounds.
#' @param gram Logical: are `x` and `y` the cross products X'X and X'y? A `y`
#'   with one column then counts as a vector.
#' @param start `NULL`, or coefficients to start from, such as those of a
#'   similar fit: a vector, or a matrix with a column for each of `y`. They need
#'   not be feasible.
#' @param control Settings from [pqn_control()]. `max_iter` and `max_eval` apply
#'   to each column of `y`. `memory` and `line_search` have no effect.
#' @param na One string: what to do with missing values. `"fail"` refuses them.
#'   `"omit"` fits each column of `y` on the rows where it is observed. A row
#'   with a missing value in `x` is left out for every column. A weight may be
#'   missing wherever `y` is. In a matrix `y`, a response with no rows left gets
#'   `NA`, and the status `"no_data"`. With a formula, the default `NULL` leaves
#'   out every incomplete row, with a message.
#' @return A list of class `c("pqn_nnls", "pqn_fit")`, for which there are
#'   [methods][predict.pqn_nnls], with these fields:
#'   \describe{
#'     \item{`coefficients`}{A vector, or a matrix if `y` is one.}
#'     \item{`residuals`}{For a vector `y`, the residuals; for a matrix,
#'       `residuals()` computes them when asked.}
#'     \item{`converged`}{`TRUE` if every column of `y` converged.}
#'     \item{`optimality`, `status`, `iterations`}{For each column of `y`: the
#'       certificate, why the solver stopped, and after how many iterations.}
#'     \item{`solver`}{The names of the algorithms that ran; see [pqn_solvers].}
#'     \item{`deviance`, `value`}{For each column of `y`: the weighted residual
#'       sum of squares, and the objective.}
#'     \item{`x`, `y`, `weights`, `call`}{The data and the call.}
#'     \item{`lower`, `upper`, `total`, `ridge`, `gram`, `intercept`}{The
#'       settings.}
#'     \item{`sum_range`}{If you gave a range as `total`, it is stored here
#'       instead: the least and the greatest sum, in a row for each column of
#'       `y`.}
#'   }
#'   With `gram = TRUE` there are no `residuals`, `deviance`, `x` or `y`, and
#'   `value` lacks the constant y'y / 2.
#' @references
#' Lawson, C. L. and Hanson, R. J. (1974). *Solving Least Squares Problems*.
#' Prentice-Hall. Reprinted by SIAM (1995). \doi{10.1137/1.9781611971217}
#'
#' Schmidt, M., Kim, D. and Sra, S. (2011). Projected Newton-type methods in
#' machine learning. In *Optimization for Machine Learning*. MIT Press.
#' @seealso [pqn_nnls()], a drop-in for `nnls::nnls()`, and
#'   `vignette("nnls", package = "pqnewton")`.
#' @examples
#' # Ratings of judges: no quality may count against retention
#' fit <- fit_nnls(RTEN ~ ., USJudgeRatings)
#' summary(fit)
#'
#' # Proportions of three sources in each of 1,000 mixtures
#' set.seed(1)
#' sources <- matrix(runif(150), 50, dimnames = list(NULL, c("a", "b", "c")))
#' shares <- proportions(matrix(rexp(3000), 3), 2)
#' mixtures <- sources %*% shares + rnorm(50000, sd = 0.05)
#' coef(fit_nnls(sources, mixtures, total = 1))[, 1:4]
#'
#' # With missing values, and room for a source that is not known
#' mixtures[sample(50000, 500)] <- NA
#' coef(fit_nnls(sources, mixtures, total = c(0, 1), na = "omit"))[, 1:4]
#'
#' # Cross products, summed over pieces that are never in memory together
#' xx <- xy <- yy <- 0
#' for (piece in split(USJudgeRatings, rep(1:3, length.out = 43))) {
#'   x <- as.matrix(piece[1:11])
#'   xx <- xx + crossprod(x)
#'   xy <- xy + crossprod(x, piece$RTEN)
#'   yy <- yy + sum(piece$RTEN^2)
#' }
#' reduced <- fit_nnls(xx, xy, gram = TRUE)
#' coef(reduced)
#' yy + 2 * reduced$value # the residual sum of squares
#' @export
fit_nnls <- function(x, ...) {
  if (any(...names() == "formula", na.rm = TRUE)) UseMethod("fit_nnls", y ~ x)
  UseMethod("fit_nnls")
}

#' @rdname fit_nnls
#' @export
fit_nnls.default <- function(x, y, ..., lower = 0, upper = Inf, total = NULL,
                             weights = NULL, ridge = 0, gram = FALSE,
                             start = NULL, control = pqn_control(),
                             na = c("fail", "omit")) {
  # Small problems come by the thousand, so defaults are not checked.
  if (missing(x) || missing(y)) check_given(x, y)
  if (...length() > 0L) check_dots_empty(...)
  omit <- !missing(na) && check_choice(na, "na", c("fail", "omit")) == "omit"
  problem <- if (!missing(gram) && check_flag(gram, "gram")) {
    if (omit) abort("`na = \"omit\"` needs the rows, so it excludes `gram`.")
    nnls_gram_data(x, y, weights)
  } else {
    nnls_data(x, y, weights, omit)
  }
  if (!missing(lower) || !missing(upper) || !missing(ridge)) {
    problem <- nnls_with_terms(problem, lower, upper, ridge)
  }
  nnls_fit(problem, total, start, if (!missing(control)) control, match.call())
}

#' @rdname fit_nnls
#' @export
fit_nnls.formula <- function(formula, data = NULL, ..., lower = 0, upper = Inf,
                             total = NULL, weights = NULL, ridge = 0,
                             start = NULL, control = pqn_control(), na = NULL) {
  check_given(formula)
  check_dots_empty(...)
  if (!is.null(na)) na <- check_choice(na, "na", c("fail", "omit"))
  design <- nnls_design(formula, data, substitute(weights), parent.frame(), na)
  omit <- identical(na, "omit")
  problem <- nnls_data(design$x, design$y, design$weights, omit)
  problem <- nnls_with_terms(problem, lower, upper, ridge)
  if (design$intercept) problem <- nnls_with_intercept(problem)
  fit <- nnls_fit(problem, total, start, control, match.call())
  fit$recipe <- design$recipe
  fit$terms <- design[["terms"]] %||% design$recipe$terms
  fit
}

#' Solve a problem, and present the result.
#' @param problem From `new_nnls_problem()`.
#' @param total,start,control What the user gave.
#' @param call The method's matched call.
#' @noRd
nnls_fit <- function(problem, total, start, control, call) {
  if (!is.null(total)) problem <- nnls_with_total(problem, total)
  if (!is.null(start)) problem$start <- nnls_start(problem, start)
  whole <- ncol(problem$y) > 0L && length(problem[["absent"]]) == 0L
  run <- (if (whole) nnls_run else nnls_run_present)(problem, control)
  if (length(c(problem$names, problem$rows, problem$responses)) > 0L) {
    run <- nnls_with_names(run, problem)
  }
  call[[1L]] <- quote(pqnewton::fit_nnls)
  new_fit("nnls", c(run, list(
    x = if (!problem$gram) problem$x,
    y = if (!problem$gram) problem$y, weights = problem$weights,
    lower = problem$lower, upper = problem$upper, total = problem$total,
    ridge = problem$ridge, gram = problem$gram, intercept = problem$intercept,
    sum_range = problem$sum_range
  )), call)
}

#' Call the solver, and warn if it did not converge.
#' @inheritParams nnls_fit
#' @noRd
nnls_run <- function(problem, control) {
  tiny <- !problem$several && is.matrix(problem$x) && length(problem$x) < 1e4
  control <- if (tiny && is.null(control)) {
    nnls_serial_control
  } else {
    model_control(control %||% default_control, function(b) {
      stats::setNames(b, problem$names)
    })
  }
  run <- .Call(C_nnls, problem, control)
  if (!run$converged) {
    warn_unless_converged(run$status, "fit_nnls()", "columns of `y`")
  }
  run
}

#' The same for a batch in which some responses have no rows, or which is empty.
#' @inheritParams nnls_fit
#' @noRd
nnls_run_present <- function(problem, control) {
  p <- ncol(problem$x)
  m <- ncol(problem$y)
  at <- setdiff(seq_len(m), problem$absent)
  numbers <- rep(NA_real_, m)
  run <- list(
    coefficients = matrix(NA_real_, p, m), residuals = NULL, deviance = numbers,
    value = numbers, optimality = numbers, iterations = numeric(m),
    status = rep("no_data", m), converged = TRUE, solver = character()
  )
  if (length(at) == 0L) {
    model_control(control)
    return(run)
  }
  for (name in c("y", if (is.matrix(problem$weights)) "weights")) {
    problem[[name]] <- problem[[name]][, at, drop = FALSE]
  }
  problem$total <- problem[["total"]][at]
  problem$sum_range <- take_rows(problem[["sum_range"]], at)
  problem$start <- problem[["start"]][rep(seq_len(m), each = p) %in% at]
  found <- nnls_run(problem, control)
  run$coefficients[, at] <- found$coefficients
  for (name in c("deviance", "value", "optimality", "iterations", "status")) {
    run[[name]][at] <- found[[name]]
  }
  replace(run, c("converged", "solver"), found[c("converged", "solver")])
}

# Checked once, for problems too small for threads.
nnls_serial_control <- as_control(list(threads = 1))

#' Name a run's results after the data.
#' @param run From `nnls_run()`.
#' @inheritParams nnls_fit
#' @noRd
nnls_with_names <- function(run, problem) {
  if (!problem$several) {
    names(run$coefficients) <- problem$names
    if (!problem$gram) names(run$residuals) <- problem$rows
  } else if (length(c(problem$names, problem$responses)) > 0L) {
    dimnames(run$coefficients) <- list(problem$names, problem$responses)
    if (!problem$gram) names(run$deviance) <- problem$responses
  }
  run
}
