# The arguments of fit_mrf() other than the data, and its warnings.

#' Each returns its argument in the form that C reads.
#' @inheritParams fit_mrf
#' @noRd
mrf_check_norm <- function(norm) {
  if (!is.numeric(norm) || length(norm) != 1L || !norm %in% c(2, Inf)) {
    abort("`norm` must be 2 or Inf, not %s.", describe(norm))
  }
  as.double(norm)
}

mrf_check_method <- function(method) {
  choices <- c("auto", "pqn", "spg", "fista", "gradient")
  method <- check_choice(method, "method", choices)
  if (method == "auto") "pqn" else method
}

#' Rare combinations of levels leave a few directions with little curvature,
#' which a long memory keeps in view.
#' @inheritParams fit_mrf
#' @noRd
mrf_check_control <- function(control) {
  control <- as_control(control)
  if (!attr(control, "memory_set")) control$memory <- 30
  control
}

#' @param weights What the user gave as `penalty_weights`.
#' @param data From `mrf_read_data()`.
#' @return `NULL`, or a symmetric matrix in the order of the data's columns.
#' @noRd
mrf_check_edge_weights <- function(weights, data) {
  if (is.null(weights)) {
    return(NULL)
  }
  arg <- "penalty_weights"
  nodes <- names(data$levels)
  p <- length(nodes)
  weights <- as_numeric_matrix(weights, arg, sparse = FALSE)
  if (length(weights) == 1L) weights <- matrix(weights, p, p)
  if (any(dim(weights) != p)) {
    abort("`%s` must be %d x %d, not %s.", arg, p, p, describe(weights))
  }
  if (is.null(rownames(weights))) rownames(weights) <- colnames(weights)
  if (is.null(colnames(weights))) colnames(weights) <- rownames(weights)
  weights <- match_columns(t(match_columns(weights, nodes, arg)), nodes, arg)
  diag(weights) <- 0
  weights[] <- check_numbers(weights, arg, min = 0, infinite = TRUE)
  mirror <- t(weights)
  uneven <- weights != mirror &
    abs(weights - mirror) > 1e-8 * pmin(weights, mirror)
  if (any(uneven)) {
    at <- nodes[sort(arrayInd(which.max(uneven), dim(uneven)))]
    abort("`%s` must be symmetric, but is not for %s.", arg, enumerate(at))
  }
  weights
}

#' @param start What the user gave.
#' @inheritParams mrf_check_edge_weights
#' @return `NULL`, or a list of `pairs` and `par`.
#' @noRd
mrf_check_start <- function(start, data) {
  if (is.null(start)) {
    return(NULL)
  }
  field <- mrf_field(start, NULL, "start")
  if (!identical(field$levels, data$levels)) {
    abort("`start` must be a fit to the same variables and levels as `x`.")
  }
  field[c("pairs", "par")]
}

#' Warn if the weights look like proportions, which EBIC would take for counts.
#' @param weights Positive numbers.
#' @noRd
mrf_warn_light_weights <- function(weights) {
  if (mean(weights) <= 0.5) {
    warn(
      paste(
        "The weights add up to %s, which is taken as the number of",
        "observations. If there were more, scale the weights to that number."
      ),
      format(sum(weights), digits = 3L)
    )
  }
}

#' Refuse a fit that would need too much memory. The solver's part is for a
#' sparse graph, unless a penalty is zero.
#' @param problem The problem of `mrf_walk()`.
#' @param path From `mrf_read_path()`.
#' @noRd
mrf_check_memory <- function(problem, path) {
  p <- length(problem$sizes)
  side <- sum(problem$sizes - (problem$norm == 2))
  squares <- 24 * sum(problem$sizes - 1)^2 + 8 * side^2 + 16 * p^2
  dense <- path$form == "lambda" && min(path$values) == 0
  share <- if (dense) mrf_count_allowed(problem) / p^2 else min(0.5, 5 / p)
  control <- c(problem$control, method = problem$method)
  solver <- solver_bytes(side + share * side^2, control)
  check_memory(squares + solver + mrf_row_bytes(problem), "This fit")
}

#' Warn if an edge without a penalty has no finite best table.
#' @param problem,step,form The problem of `mrf_walk()`, its last step, and the
#'   form of its values.
#' @noRd
mrf_warn_separation <- function(problem, step, form) {
  free <- rep(step$lambda == 0 && form != "tau", nrow(step$pairs))
  if (!is.null(problem$penalty_weights)) {
    free <- free | problem$penalty_weights[step$pairs] == 0
  }
  if (!any(free)) {
    return(invisible())
  }
  peaks <- mrf_edge_norms(c(step, list(sizes = problem$sizes, norm = Inf)))
  pairs <- step$pairs[which(free)[order(-peaks[free])], , drop = FALSE]
  cause <- "some combination of their levels never occurs"
  pair <- mrf_pair_with_gap(problem, pairs)
  if (is.null(pair) && max(peaks[free]) > 1.5 && step$status == "converged") {
    cause <- "with their neighbours they rule out some levels"
    pair <- mrf_growing_pair(problem, step)
  }
  if (!is.null(pair)) {
    warn(
      paste(
        "The edge between %s has no penalty, and %s (separation), so its",
        "table grows without limit. The fit is a finite point at which the",
        "optimality conditions hold only approximately. Give the edge a",
        "positive penalty."
      ),
      enumerate(names(problem$levels)[pair]), cause
    )
  }
}

#' The first pair whose table of counts has an empty cell, or `NULL`.
#' @param pairs Two-column integer matrix.
#' @inheritParams mrf_warn_separation
#' @noRd
mrf_pair_with_gap <- function(problem, pairs) {
  Find(function(pair) {
    sizes <- problem$sizes[pair]
    cells <- 1 + (problem$codes[, pair] - 1L) %*% c(1L, sizes[1L])
    any(tabulate(cells, prod(sizes)) == 0L)
  }, split(pairs, row(pairs)))
}

#' A pair whose table still grows as the tolerance is tightened, or `NULL`.
#' @inheritParams mrf_warn_separation
#' @noRd
mrf_growing_pair <- function(problem, step) {
  problem$control$observe <- NULL
  solve_to <- function(tol, start) {
    problem$start <- start
    problem$control$tol <- tol
    mrf_walk(problem, step$lambda)[[1L]]
  }
  peaks <- function(step) {
    norms <- mrf_edge_norms(c(step, list(sizes = problem$sizes, norm = Inf)))
    stats::setNames(norms, paste(step$pairs[, 1L], step$pairs[, 2L]))
  }
  near <- solve_to(1e-6, NULL)
  growth <- peaks(solve_to(1e-9, near))[names(peaks(near))] - peaks(near)
  if (any(growth > 0.2, na.rm = TRUE)) near$pairs[which.max(growth), ]
}
