# Reading a fit from fit_mrf() or fit_mixed().

#' One estimate of a fit from fit_mrf() or fit_mixed(), checked.
#' @inheritParams graph_of
#' @return A `field`: a list with the fields of `mrf_nodes()`, the parameters
#'   that `mrf_field_at()` sets, `mixed` and `likelihood`. This one also has the
#'   fit's `norm`, `na` and `weight_type`, its `n_effective` as `n`, and the
#'   estimate's `index`, whether it was `refitted`, and the nodes that are
#'   `shown`, since the last may be covariates.
#' @noRd
mrf_field <- function(fit, index, arg) {
  class <- if (inherits(fit, "pqn_mixed")) "pqn_mixed" else "pqn_mrf"
  read_stored(fit, class, arg)
  covariates <- stored_study(fit, arg)$covariates
  mixed <- class == "pqn_mixed" || !all(vapply(covariates, is.factor, NA))
  fit <- read_stored(fit, class, arg, mrf_field_checks(fit, mixed))
  shown <- seq_len(max(length(fit$levels) - length(covariates), 1L))
  nodes <- if (mixed) {
    mrf_nodes(fit$types, fit$levels, fit$center, fit$scale)
  } else {
    mrf_nodes(rep("categorical", length(fit$levels)), fit$levels)
  }
  refitted <- is.null(index) && !is.null(fit[["refit"]])
  index <- index %||% path_index(fit, NULL, arg)
  read_stored(fit, class, arg, list(
    path = function(x) mrf_is_step(x[[index]], nodes),
    refit = function(x) {
      !refitted || (mrf_is_step(x, nodes) && is_numbers(x[["loss"]], 1L) &&
        is_numbers(x[["optimality"]], 1L) &&
        (isTRUE(x[["converged"]]) || isFALSE(x[["converged"]])))
    }
  ))
  field <- c(nodes, fit[c("norm", "likelihood", "na", "weight_type")], list(
    mixed = mixed, n = fit$n_effective, index = index, refitted = refitted,
    shown = shown
  ))
  mrf_field_at(field, if (refitted) fit$refit else fit$path[[index]])
}

#' A problem or a field, with the parameters of a step.
#' @param field A list with the fields of `mrf_nodes()`.
#' @inheritParams refit_graph
#' @noRd
mrf_field_at <- function(field, step) {
  field[c("pairs", "par", "precision")] <-
    list(step$pairs, step$par, step[["precision"]])
  field
}

#' The checks of the fields that all a fit's estimates share.
#' @inheritParams graph_of
#' @param mixed Logical: is it from fit_mixed()?
#' @noRd
mrf_field_checks <- function(fit, mixed) {
  positive <- function(x) is_numbers(x, 1L) && x > 0
  one_of <- function(...) function(x) is_string(x) && x %in% c(...)
  if_measured <- function(least) {
    function(x) {
      measured <- fit$types != "categorical"
      is.double(x) && length(x) == length(measured) &&
        all(x[measured] >= least, x[measured] < 1e200)
    }
  }
  own <- list(
    types = function(x) is.character(x) && all(x %in% network_kinds),
    center = if_measured(-1e200), scale = if_measured(0)
  )
  c(if (mixed) own, list(
    levels = function(x) {
      is.list(x) && length(names(x)) > 0L && !anyNA(names(x)) &&
        all(vapply(x, is.character, NA)) && if (mixed) {
        identical(lengths(x) > 0L, fit$types != "continuous")
      } else {
        all(lengths(x) > 0L)
      }
    },
    norm = function(x) is_numbers(x, 1L) && x %in% c(2, Inf),
    likelihood = one_of(if (!mixed) "exact", "pseudo"),
    n = positive, n_effective = positive, na = one_of("omit", "fail", "ml"),
    weight_type = one_of("frequency", "sampling")
  ))
}

#' The field that an accessor's arguments mean.
#' @inheritParams read_graph
#' @noRd
mrf_chosen <- function(fit, lambda, arg = "object") {
  mrf_field(fit, estimate_index(fit, lambda, arg), arg)
}

#' Does a step hold parameters that suit the nodes?
#' @param step Any object.
#' @param nodes From `mrf_nodes()`.
#' @noRd
mrf_is_step <- function(step, nodes) {
  sizes <- nodes$sizes
  pairs <- step[["pairs"]]
  precision <- step[["precision"]]
  is.integer(pairs) && ncol(pairs) == 2L &&
    all(pairs >= 1L, pairs <= length(sizes), pairs[, 1L] < pairs[, 2L]) &&
    is_numbers(step[["par"]], sum(sizes, mrf_table_sizes(sizes, pairs))) &&
    all(abs(step[["par"]]) < 1e100) && if (any(nodes$real)) {
    is_numbers(precision, length(sizes)) && all(precision > 0)
  } else {
    is.null(precision)
  }
}

#' The rows that a fit was made from, checked: those of `mrf_rows()`, with their
#' cells as `x`.
#' @inheritParams graph_of
#' @param field From `mrf_field()`.
#' @noRd
mrf_fitted_rows <- function(fit, field, arg) {
  x <- fit[["codes"]]
  names <- names(field$levels)
  checks <- if (field$mixed) {
    list(data = function(data) {
      x <<- code_rows(data, names, field$levels, TRUE)
      is.data.frame(data) && identical(names(data), names)
    })
  } else {
    list(codes = function(x) {
      is.integer(x) && nrow(x) > 0L && ncol(x) == length(names) &&
        all(x >= 1L, t(x) <= field$sizes, na.rm = field$na == "ml")
    })
  }
  checks$weights <- function(weights) {
    is_numbers(weights, nrow(x)) && all(weights > 0, is.finite(sum(weights)))
  }
  read_stored(fit, "pqn_fit", arg, checks)
  c(mrf_rows(x, field, fit$weights), list(x = x))
}

#' @export
stored_rows.pqn_mrf <- function(fit, arg) {
  field <- mrf_field(fit, NULL, arg)
  rows <- mrf_fitted_rows(fit, field, arg)
  list(
    x = decode_cells(rows$x, field$types, field$levels)[field$shown],
    weights = rows$weights,
    continuous = unname(field$types == "continuous")[field$shown]
  )
}

#' @export
stored_rows.pqn_mixed <- stored_rows.pqn_mrf

#' A field's potentials: a list of vectors for the nodes, or of matrices for the
#' edges, without names.
#' @param field From `mrf_field()`.
#' @noRd
mrf_node_list <- function(field) {
  sizes <- field$sizes
  unname(split(field$par[seq_len(sum(sizes))], rep(seq_along(sizes), sizes)))
}

mrf_edge_list <- function(field) {
  sizes <- field$sizes
  edge <- mrf_edge_of_cell(sizes, field$pairs)
  cells <- unname(split(field$par[-seq_len(sum(sizes))], edge))
  Map(matrix, cells, sizes[field$pairs[, 1L]])
}

#' The norm of each edge's table.
#' @inheritParams mrf_node_list
#' @noRd
mrf_edge_norms <- function(field) {
  edge <- mrf_edge_of_cell(field$sizes, field$pairs)
  cells <- abs(field$par[-seq_len(sum(field$sizes))])
  if (field$norm == 2) {
    return(sqrt(as.vector(rowsum(cells^2, edge))))
  }
  cells[order(edge, cells)][cumsum(mrf_table_sizes(field$sizes, field$pairs))]
}

#' @export
graph_of.pqn_mrf <- function(fit, index, arg) {
  field <- mrf_field(fit, index, arg)
  i <- field$pairs[, 1L]
  j <- field$pairs[, 2L]
  weight <- mrf_edge_norms(field)
  binary <- field$sizes[i] == 2L & field$sizes[j] == 2L
  ends <- sum(field$sizes) + cumsum(mrf_table_sizes(field$sizes, field$pairs))
  cell <- function(back) field$par[ends[binary] - back]
  negative <- cell(0L) + cell(3L) < cell(1L) + cell(2L)
  weight[binary][negative] <- -weight[binary][negative]
  if (any(field$real)) {
    weight <- weight / sqrt(field$precision[i] * field$precision[j])
  }
  at <- j %in% field$shown
  graph <- new_graph(
    i[at], j[at], weight[at], names(field$levels)[field$shown], binary[at],
    measure = if (inherits(fit, "pqn_mixed")) "Edge weight" else "Edge norm"
  )
  c(graph, list(types = unname(field$types)[field$shown]))
}

#' @export
graph_of.pqn_mixed <- graph_of.pqn_mrf
