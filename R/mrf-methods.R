# Reading a fitted field, and the methods that present it.

#' One field of a fit, checked.
#' @inheritParams graph_of
#' @return A list of `pairs`, `par`, `levels`, `sizes`, `norm`, `likelihood`,
#'   `na`, `n_effective`, `index` and `refitted`.
#' @noRd
mrf_field <- function(fit, index, arg) {
  fit <- read_stored(fit, "pqn_mrf", arg, list(
    levels = function(x) {
      is.list(x) && length(x) > 0L && !is.null(names(x)) && !anyNA(names(x)) &&
        all(vapply(x, is.character, NA), lengths(x) > 0L)
    },
    norm = function(x) is_numbers(x, 1L) && x %in% c(2, Inf),
    likelihood = function(x) is.character(x) && x %in% c("exact", "pseudo"),
    n = function(x) is_numbers(x, 1L) && x > 0,
    n_effective = function(x) is_numbers(x, 1L) && x > 0,
    na = function(x) is.character(x) && x %in% c("omit", "fail", "ml")
  ))
  refitted <- is.null(index) && !is.null(fit[["refit"]])
  index <- index %||% path_index(fit, NULL, arg)
  sizes <- lengths(fit$levels, use.names = FALSE)
  read_stored(fit, "pqn_mrf", arg, list(
    path = function(x) mrf_is_step(x[[index]], sizes),
    refit = function(x) !refitted || mrf_is_refit(x, sizes)
  ))
  step <- if (refitted) fit$refit else fit$path[[index]]
  shared <- c("levels", "norm", "likelihood", "na", "n_effective")
  c(step[c("pairs", "par")], fit[shared], list(
    sizes = sizes, index = index, refitted = refitted
  ))
}

#' The field that an accessor's arguments mean.
#' @inheritParams read_graph
#' @noRd
mrf_chosen <- function(fit, lambda, arg = "object") {
  mrf_field(fit, estimate_index(fit, lambda, arg), arg)
}

#' @param step Any object.
#' @param sizes Integer vector: each variable's number of levels.
#' @noRd
mrf_is_step <- function(step, sizes) {
  pairs <- step[["pairs"]]
  p <- length(sizes)
  is.integer(pairs) && ncol(pairs) == 2L &&
    all(pairs >= 1L, pairs <= p, pairs[, 1L] < pairs[, 2L]) &&
    is_numbers(step[["par"]], sum(sizes, mrf_table_sizes(sizes, pairs))) &&
    all(abs(step[["par"]]) < 1e100)
}

mrf_is_refit <- function(step, sizes) {
  mrf_is_step(step, sizes) && is_numbers(step[["loss"]], 1L) &&
    is_numbers(step[["optimality"]], 1L) &&
    (isTRUE(step[["converged"]]) || isFALSE(step[["converged"]]))
}

#' The rows that a fit was made from, checked: a list of `codes` and `weights`.
#' @inheritParams mrf_field
#' @noRd
mrf_fitted_rows <- function(fit, arg) {
  sizes <- lengths(fit$levels)
  read_stored(fit, "pqn_mrf", arg, list(
    codes = function(x) {
      is.integer(x) && nrow(x) > 0L && ncol(x) == length(sizes) &&
        all(x >= 1L, t(x) <= sizes, na.rm = identical(fit[["na"]], "ml"))
    },
    weights = function(x) {
      is_numbers(x, nrow(fit$codes)) && all(x > 0, is.finite(sum(x)))
    }
  ))[c("codes", "weights")]
}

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

#' @inheritParams graph_of
#' @noRd
mrf_graph <- function(fit, index, arg) {
  mrf_field_graph(mrf_field(fit, index, arg), "Edge norm")
}

#' @inheritParams mrf_node_list
#' @inheritParams new_graph
#' @noRd
mrf_field_graph <- function(field, measure) {
  i <- field$pairs[, 1L]
  j <- field$pairs[, 2L]
  weight <- mrf_edge_norms(field)
  binary <- field$sizes[i] == 2L & field$sizes[j] == 2L
  ends <- sum(field$sizes) + cumsum(mrf_table_sizes(field$sizes, field$pairs))
  cell <- function(back) field$par[ends[binary] - back]
  negative <- cell(0L) + cell(3L) < cell(1L) + cell(2L)
  weight[binary][negative] <- -weight[binary][negative]
  new_graph(i, j, weight, names(field$levels), binary, measure = measure)
}

#' Use a fitted Markov random field
#'
#' @param object,x A fit from [fit_mrf()].
#' @param lambda `NULL` for the selected estimate, which is the refit if the fit
#'   has one; or one of `object$lambda`, for the penalised estimate there.
#' @param ... Must be empty, except for `print()`, which ignores it.
#' @return `coef()` returns a list of:
#'   * `node`: each variable's potentials, named by level and summing to zero.
#'   * `edge`: the tables that are not zero. A table's rows are the levels of
#'     its first variable. Any two rows and two columns give a log odds ratio,
#'     given all the other variables.
#'   * `pairs`: a two-column integer matrix of each table's variables, `i < j`.
#'
#'   `logLik()` returns the log-likelihood summed over rows, without the
#'   penalty. Its `df` counts the free parameters of the graph. For a fit by
#'   pseudo-likelihood it is the log pseudo-likelihood, which is not on the
#'   scale that [AIC()] assumes. `deviance()` is -2 times it. With
#'   `na = "ml"` it is that of the observed cells.
#'
#'   `nobs()` returns the number of rows used, or the sum of their frequency
#'   weights. Sampling weights are first scaled to add up to
#'   `sum(w)^2 / sum(w^2)`, for the likelihood too, so their own scale does not
#'   matter.
#'
#'   `summary()` returns the degrees and the strongest edges. It and `print()`
#'   say which estimate they show, and which levels a positive edge joins: the
#'   second of each binary variable.
#' @seealso [adjacency()], [plot.pqn_mrf()], [predict.pqn_mrf()] and
#'   [simulate.pqn_mrf()].
#' @examples
#' fit <- fit_mrf(sachs_discrete[1:5], lambda = 0.05)
#' summary(fit)
#' coef(fit)$edge[["raf:mek"]]
#' logLik(fit)
#' @export
coef.pqn_mrf <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  mrf_coefficients(mrf_chosen(object, lambda))
}

#' @inheritParams mrf_node_list
#' @noRd
mrf_coefficients <- function(field) {
  levels <- field$levels
  pairs <- field$pairs
  colnames(pairs) <- c("i", "j")
  node <- Map(stats::setNames, mrf_node_list(field), levels)
  edge <- mrf_edge_list(field)
  for (e in seq_along(edge)) dimnames(edge[[e]]) <- levels[pairs[e, ]]
  names(node) <- names(levels)
  names(edge) <- sprintf(
    "%s:%s", names(node)[pairs[, 1L]], names(node)[pairs[, 2L]]
  )
  list(node = node, edge = edge, pairs = pairs)
}

#' @rdname coef.pqn_mrf
#' @export
logLik.pqn_mrf <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  field <- mrf_chosen(object, lambda)
  read_stored(object, "pqn_mrf", "object", list(
    loss = function(x) is_numbers(x, length(object$lambda))
  ))
  free <- field$sizes - 1L
  loss <- if (field$refitted) object$refit$loss else object$loss[field$index]
  if (field$likelihood == "pseudo" && field$na == "ml") {
    rows <- mrf_fitted_rows(object, "object")
    if (anyNA(rows$codes)) loss <- mrf_mean_loss(field, c(field, rows))
  }
  structure(-field$n_effective * loss,
    df = sum(free, mrf_table_sizes(free, field$pairs)),
    nobs = field$n_effective, class = "logLik"
  )
}

#' @rdname coef.pqn_mrf
#' @importFrom stats nobs
#' @export
nobs.pqn_mrf <- function(object, ...) {
  mrf_field(object, NULL, "object")$n_effective
}

#' @rdname coef.pqn_mrf
#' @export
summary.pqn_mrf <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  summarise_graph(object, lambda, network_lines(object, lambda, "object"))
}
