# Reading a fitted field, and the methods that present it.

#' The field of a fit at one penalty, checked.
#' @param fit What the user gave as a fit.
#' @param lambda `NULL` for the selected penalty, or one on the path.
#' @param arg One string: the argument's name.
#' @param index Integer: the position on the path, in place of `lambda`.
#' @return A list of `pairs`, `par`, `levels`, `sizes`, `norm` and `index`.
#' @noRd
mrf_field <- function(fit, lambda, arg, index = path_index(fit, lambda, arg)) {
  fit <- read_stored(fit, "pqn_mrf", arg, list(
    levels = function(x) {
      is.list(x) && length(x) > 0L && !is.null(names(x)) && !anyNA(names(x)) &&
        all(vapply(x, is.character, NA), lengths(x) > 0L)
    },
    norm = function(x) is_numbers(x, 1L) && x %in% c(2, Inf),
    likelihood = function(x) is.character(x) && x %in% c("exact", "pseudo"),
    n = function(x) is_numbers(x, 1L) && x > 0
  ))
  force(index)
  sizes <- lengths(fit$levels, use.names = FALSE)
  read_stored(fit, "pqn_mrf", arg, list(
    path = function(x) mrf_is_step(x[[index]], sizes)
  ))
  c(fit$path[[index]][c("pairs", "par")], list(
    levels = fit$levels, sizes = sizes, norm = fit$norm, index = index
  ))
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

#' The rows that a fit was made from, checked: a list of `codes` and `weights`.
#' @inheritParams mrf_field
#' @noRd
mrf_fitted_rows <- function(fit, arg) {
  sizes <- lengths(fit$levels)
  read_stored(fit, "pqn_mrf", arg, list(
    codes = function(x) {
      is.integer(x) && nrow(x) > 0L && ncol(x) == length(sizes) &&
        all(x >= 1L, t(x) <= sizes)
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

#' @export
graph_of.pqn_mrf <- function(fit, index, arg) { # nolint: object_name_linter.
  field <- mrf_field(fit, NULL, arg, index)
  i <- field$pairs[, 1L]
  j <- field$pairs[, 2L]
  weight <- mrf_edge_norms(field)
  binary <- field$sizes[i] == 2L & field$sizes[j] == 2L
  ends <- sum(field$sizes) + cumsum(mrf_table_sizes(field$sizes, field$pairs))
  cell <- function(back) field$par[ends[binary] - back]
  negative <- cell(0L) + cell(3L) < cell(1L) + cell(2L)
  weight[binary][negative] <- -weight[binary][negative]
  new_graph(i, j, weight, names(field$levels), binary, measure = "Edge norm")
}

#' Use a fitted Markov random field
#'
#' @param object,x A fit from [fit_mrf()].
#' @param lambda `NULL` for the selected penalty, or another one of
#'   `object$lambda`.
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
#'   scale that [AIC()] assumes. `deviance()` is -2 times it.
#'
#'   `nobs()` returns the number of rows used, or
#'   the sum of their weights. `summary()` returns the degrees and the strongest
#'   edges.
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
  field <- mrf_field(object, lambda, "object")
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
  field <- mrf_field(object, lambda, "object")
  read_stored(object, "pqn_mrf", "object", list(
    loss = function(x) is_numbers(x, length(object$lambda))
  ))
  free <- field$sizes - 1L
  structure(-object$n * object$loss[field$index],
    df = sum(free, mrf_table_sizes(free, field$pairs)), nobs = object$n,
    class = "logLik"
  )
}

#' @rdname coef.pqn_mrf
#' @export
deviance.pqn_mrf <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  -2 * as.double(logLik.pqn_mrf(object, lambda))
}

#' @rdname coef.pqn_mrf
#' @importFrom stats nobs
#' @export
nobs.pqn_mrf <- function(object, ...) {
  mrf_field(object, NULL, "object")
  object$n
}

#' @rdname coef.pqn_mrf
#' @export
print.pqn_mrf <- function(x, ...) {
  writeLines(mrf_lines(x, "x"))
  invisible(x)
}

#' @rdname coef.pqn_mrf
#' @export
summary.pqn_mrf <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  summarise_graph(object, lambda, mrf_lines(object, "object"))
}

#' The lines of `print()`.
#' @inheritParams mrf_field
#' @noRd
mrf_lines <- function(fit, arg) {
  field <- mrf_field(fit, NULL, arg)
  tau <- read_stored(fit, "pqn_mrf", arg, list(
    tau = function(x) is.null(x) || is_numbers(x, 1L)
  ))[["tau"]]
  p <- length(field$sizes)
  c(
    paste("Markov random field, by", mrf_likelihood_name(fit$likelihood)),
    sprintf(
      "Data: %s of %s with %s %s", count_of(round(fit$n, 2L), "observation"),
      count_of(p, "variable"),
      paste(unique(range(field$sizes)), collapse = " to "),
      if (max(field$sizes) == 1L) "level" else "levels"
    ),
    if (is.null(tau)) {
      path_lines(fit, arg)
    } else {
      sprintf("Constraint: tau = %.4g (as lambda = %.4g)", tau, fit$lambda[1L])
    },
    sprintf(
      "Graph: %s of %s", count_of(nrow(field$pairs), "edge"),
      count_of(choose(p, 2), "pair")
    ),
    certificate_line(fit, arg)
  )
}
