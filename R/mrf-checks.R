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
  uneven <- weights != mirror & abs(weights - mirror) > 1e-8 * pmin(weights, mirror)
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

#' Warn if an edge without a penalty has no finite best table. An empty cell
#' proves that; a huge potential shows it where more variables are involved.
#' @param problem,step The problem of `mrf_walk()`, and its last step.
#' @param path From `mrf_read_path()`.
#' @noRd
mrf_warn_separation <- function(problem, step, path) {
  pairs <- step$pairs
  free <- rep(step$lambda == 0 && path$form != "tau", nrow(pairs))
  if (!is.null(problem$penalty_weights)) {
    free <- free | problem$penalty_weights[pairs] == 0
  }
  if (!any(free)) {
    return(invisible())
  }
  sizes <- problem$sizes
  codes <- problem$codes
  peaks <- mrf_edge_norms(c(step, list(sizes = sizes, norm = Inf)))
  for (e in which(free)[order(-peaks[free])]) {
    i <- pairs[e, 1L]
    j <- pairs[e, 2L]
    cells <- codes[, i] + sizes[i] * (codes[, j] - 1L)
    empty <- any(tabulate(cells, sizes[i] * sizes[j]) == 0L)
    if (empty || peaks[e] > 4) {
      cause <- if (empty) {
        "some combination of their levels never occurs"
      } else {
        "with their neighbours they predict each other almost perfectly"
      }
      return(warn(
        paste(
          "The edge between %s has no penalty, and %s (separation), so its",
          "table grows without limit. Give it a positive penalty."
        ),
        enumerate(names(problem$levels)[c(i, j)]), cause
      ))
    }
  }
}
