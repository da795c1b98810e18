#' Total variation denoising
#'
#' Minimises `sum((y - b)^2) / 2 + lambda * sum(abs(b[i] - b[j]))` over pairs of
#' neighbours `i`, `j`. The solution is constant on connected regions, and has
#' fewer of them as `lambda` grows. It is also called the fused lasso signal
#' approximator.
#'
#' @section Certificate:
#' With `D b` the differences `b[j] - b[i]`, the dual maximises
#' `(sum(y^2) - sum((y - t(D) u)^2)) / 2` for `abs(u) <= lambda`. `gap` is the
#' objective less the dual's value at the returned `dual`. The fit has converged
#' when `gap <= tol * objective`. Both methods are exact, so the gap is usually
#' rounding error.
#'
#' @section Method:
#' A sequence takes time linear in its length. On an image or a graph the dual
#' is a flow, and regions are split along minimum cuts until all are flat; an
#' iteration is one round of splitting.
#'
#' @section Choosing lambda:
#' From several penalties, the one selected has the least estimated risk
#' `rss + sigma^2 * (2 * regions - length(y))` (Stein's unbiased estimate). The
#' noise's `sigma` is estimated from the median absolute difference between
#' neighbours, which suits independent noise of one size. `lambda = NULL` tries
#' `sigma` times powers of `sqrt(2)`, from 1/8 to 8, or to 128 for a sequence.
#'
#' @param y A numeric vector or time series, whose neighbours are consecutive;
#'   or a matrix, whose neighbours share a side. Empty rows at the top or the
#'   bottom of a matrix are left out, with a message.
#' @param lambda Non-negative number: the penalty. Several numbers give a path,
#'   and `NULL` an automatic one.
#' @param ... Must be empty.
#' @param edges `NULL`, or a two-column matrix or data frame of the neighbours,
#'   as positions in `y` or as its names. A pair given twice counts twice.
#' @param control See [pqn_control()].
#' @return A list of class `pqn_tv`; see [fitted.pqn_tv()] for its methods.
#' \describe{
#'   \item{`lambda`, `selected`, `selection`}{The penalties in decreasing order,
#'     the index of the chosen one, and the estimated risks (`NULL` for one
#'     penalty).}
#'   \item{`values`, `dual`}{Lists with a vector for each penalty: `b`, and `u`.
#'     A matrix's edges are those down its columns, then those along its rows.}
#'   \item{`regions`, `objective`, `gap`, `converged`, `status`,
#'     `iterations`}{One element for each penalty.}
#'   \item{`y`, `edges`, `call`}{What was asked for.}
#' }
#' @references
#' Chambolle, A. and Darbon, J. (2009). On total variation minimization and
#' surface evolution using parametric maximum flows. *International Journal of
#' Computer Vision* 84, 288-307.
#' @examples
#' fit <- fit_tv(Nile, lambda = 1000)
#' summary(fit)
#' plot(fit)
#'
#' set.seed(1)
#' noisy <- 1 * (volcano > 160) + rnorm(length(volcano), sd = 0.4)
#' plot(fit_tv(noisy, lambda = 0.5))
#'
#' ring <- cbind(1:6, c(2:6, 1))
#' fitted(fit_tv(c(5, 1, 1.2, 0.9, 5.3, 4.8), 0.3, edges = ring))
#' @export
fit_tv <- function(y, lambda, ..., edges = NULL, control = pqn_control()) {
  check_dots_empty(...)
  check_given(y, lambda)
  lambda <- check_lambda(lambda)
  y <- tv_signal(y, drop_empty = is.null(edges))
  control <- model_control(control, function(b) tv_shaped(b, y))
  if (!is.null(edges)) edges <- tv_edges(edges, y)
  tv_check_memory(y, edges, if (is.null(lambda)) 21 else length(lambda))
  spec <- list(y = as.vector(y), edges = edges %||% tv_grid(y))
  sigma <- if (length(lambda) != 1L) tv_noise(spec)
  if (is.null(lambda)) {
    top <- if (is.null(spec$edges)) 7 else 3
    lambda <- unique(sigma * 2^seq(top, -3, by = -0.5))
  }
  runs <- tv_path(spec, lambda, control)
  field <- function(name, type = 0) vapply(runs, `[[`, type, name)
  status <- field("status", "")
  selection <- if (length(runs) > 1L) tv_select(runs, spec$y, sigma)
  new_fit("tv", list(
    lambda = lambda, selected = selection$selected %||% 1L,
    selection = selection, values = lapply(runs, `[[`, "fitted"),
    dual = lapply(runs, `[[`, "dual"), regions = field("regions"),
    objective = field("objective"), gap = field("gap"),
    converged = warn_unless_converged(status, "fit_tv()"), status = status,
    iterations = field("iterations"), y = y, edges = edges
  ), match.call())
}

#' Solve for each penalty, within one time limit.
#' @param spec List of `y` and `edges`, as C reads them.
#' @param lambda Numeric vector.
#' @param control From `as_control()`.
#' @noRd
tv_path <- function(spec, lambda, control) {
  tick <- local_progress(length(lambda))
  deadline <- proc.time()[["elapsed"]] + control$max_time
  lapply(lambda, function(penalty) {
    control$max_time <- max(deadline - proc.time()[["elapsed"]], 0)
    run <- .Call(C_fit_tv, c(spec, lambda = penalty), control)
    tick()
    run
  })
}

#' The signal as finite doubles, with its shape, names and times.
#' @param y What the user gave.
#' @param drop_empty Logical: may empty rows at a table's ends be left out?
#' @noRd
tv_signal <- function(y, drop_empty) {
  times <- if (stats::is.ts(y)) stats::tsp(y)
  if (length(dim(y)) == 2L) {
    y <- as_numeric_matrix(y, "y", sparse = FALSE)
    rows <- if (drop_empty && is.null(times) && anyNA(y)) tv_inner_rows(y)
    y <- check_finite(take_rows(y, rows), "y", rows = rows)
  } else {
    if (length(dim(y)) > 2L) {
      abort("`y` has %d dimensions; give c(y) and `edges`.", length(dim(y)))
    }
    if (is.character(y) || is.factor(y)) abort_not_numeric(y, "`y`")
    y <- stats::setNames(check_numbers(y, "y"), names(y))
  }
  if (max(y) > 1e140 || min(y) < -1e140) {
    abort("`y` is too large to square; rescale it, and `lambda` with it.")
  }
  if (is.null(times)) y else stats::ts(y, times[1L], frequency = times[3L])
}

#' The rows to keep, or `NULL` for all. Only empty rows at the ends can go: to
#' drop one between others would make neighbours of values that are not.
#' @param y A double matrix.
#' @noRd
tv_inner_rows <- function(y) {
  filled <- which(!still_empty(y, TRUE))
  gap <- match(TRUE, diff(filled) > 1L)
  if (!is.na(gap)) {
    abort(
      paste(
        "Row %d of `y` is empty. Fill it in, or remove it if the rows on",
        "either side of it are neighbours."
      ),
      filled[gap] + 1L
    )
  }
  filled_rows(y)
}

#' Values in the shape of the signal.
#' @param values Numeric vector.
#' @param y From `tv_signal()`.
#' @noRd
tv_shaped <- function(values, y) {
  attributes(values) <- attributes(y)
  values
}

#' The `edges` argument as a two-column integer matrix.
#' @param edges What the user gave.
#' @inheritParams tv_shaped
#' @noRd
tv_edges <- function(edges, y) {
  edges <- plain_columns(edges)
  if (!(is.matrix(edges) || is.data.frame(edges)) || ncol(edges) != 2L) {
    abort("`edges` must be a matrix with two columns, not %s.", describe(edges))
  }
  if (nrow(edges) > 0L) edges <- take_rows(edges, filled_rows(edges))
  ends <- function(k) {
    given <- if (is.data.frame(edges)) edges[[k]] else edges[, k]
    named <- is.character(given) || is.factor(given)
    if (named && !linear_is_names(names(y))) {
      abort("`edges` holds names, so `y` needs distinct names.")
    }
    if (!(named || is.numeric(given)) || length(given) != nrow(edges)) {
      abort("`edges` must hold positions or names, not %s.", describe(given))
    }
    at <- if (named) match(given, names(y)) else given
    bad <- match(TRUE, is.na(at) | at < 1 | at > length(y) | at != trunc(at))
    if (!is.na(bad)) {
      abort(
        "Row %d of `edges` has %s, which is not %s.", bad,
        describe(as.vector(given[bad])),
        if (named) "a name in `y`" else paste("from 1 to", length(y))
      )
    }
    as.integer(at)
  }
  cbind(from = ends(1L), to = ends(2L))
}

#' The edges of an image, or `NULL` for a sequence.
#' @inheritParams tv_shaped
#' @noRd
tv_grid <- function(y) {
  if (!tv_is_image(y)) {
    return(NULL)
  }
  id <- array(seq_along(y), dim(y))
  cbind(c(id[-nrow(y), ], id[, -ncol(y)]), c(id[-1L, ], id[, -1L]))
}

tv_is_image <- function(y) is.matrix(y) && all(dim(y) > 1L)

#' @inheritParams tv_shaped
#' @param edges From `tv_edges()`, or `NULL`.
#' @param penalties Number: the length of the path.
#' @noRd
tv_check_memory <- function(y, edges, penalties) {
  n <- as.double(length(y))
  m <- if (is.null(edges)) (1 + tv_is_image(y)) * n else nrow(edges)
  check_memory(72 * n + 56 * m + 8 * (n + m) * penalties, "This fit")
}

#' The noise's standard deviation, from the differences between neighbours.
#' @inheritParams tv_path
#' @noRd
tv_noise <- function(spec) {
  y <- spec$y
  ends <- spec$edges
  jumps <- if (is.null(ends)) diff(y) else y[ends[, 2L]] - y[ends[, 1L]]
  if (length(jumps) == 0L) {
    return(0)
  }
  # Coarsely rounded data can have a median difference of zero.
  spread <- stats::mad(jumps, center = 0)
  if (spread == 0) spread <- sqrt(mean(jumps^2))
  spread / sqrt(2)
}

#' Choose by Stein's unbiased risk estimate. The number of regions estimates the
#' degrees of freedom without bias (Tibshirani and Taylor, 2011).
#' @param runs List from `tv_path()`.
#' @param y Numeric vector.
#' @param sigma Number.
#' @noRd
tv_select <- function(runs, y, sigma) {
  risk <- vapply(runs, function(run) {
    sum((y - run$fitted)^2) + sigma^2 * (2 * run$regions - length(y))
  }, 0)
  new_selection(
    "sure", "Stein's unbiased risk estimate", "Estimated risk", risk,
    which.min(risk)
  )
}
