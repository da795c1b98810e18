# The penalty, the method and the start of fit_ggm(), in the form that C reads.

#' The penalty and the method: all that C needs except S.
#' @param names Character vector: the variables.
#' @inheritParams fit_ggm
#' @noRd
ggm_spec <- function(names, groups = NULL, norm = 2, penalty_weights = NULL,
                     penalize_diagonal = FALSE, method = "auto") {
  norm <- check_edge_norm(norm)
  methods <- c("auto", "pqn", "two_metric", "spg", "gradient")
  spec <- list(
    p = length(names), names = names,
    method = check_choice(method, "method", methods),
    penalize_diagonal = check_flag(penalize_diagonal, "penalize_diagonal")
  )
  if (is.null(groups)) {
    spec$weights <- ggm_weights(penalty_weights, names, "variable")
  } else {
    if (spec$method == "two_metric") {
      abort(
        '`method = "two_metric"` cannot take `groups`; use "auto" or "pqn".'
      )
    }
    spec$groups <- ggm_groups(groups, names)
    spec$group <- as.integer(spec$groups)
    spec$norm <- norm
    spec$weights <- ggm_weights(penalty_weights, levels(spec$groups), "group")
    if (is.null(spec$weights)) {
      size <- tabulate(spec$group)
      spec$weights <- tcrossprod(size)^if (norm == 2) 0.5 else 1
      diag(spec$weights) <- 1
    }
  }
  if (spec$penalize_diagonal && !is.null(spec$weights) &&
    any(diagonal_of(spec$weights) == Inf)) {
    abort(paste(
      "`penalty_weights` is Inf on its diagonal, but the diagonal of a",
      "precision matrix cannot be zero. Set `penalize_diagonal = FALSE`."
    ))
  }
  spec
}

#' @inheritParams ggm_spec
#' @return A factor with no unused levels.
#' @noRd
ggm_groups <- function(groups, names) {
  groups <- plain_column(groups)
  if (!is.atomic(groups) || is.raw(groups) || is.complex(groups) ||
    length(groups) != length(names)) {
    abort(
      "`groups` must have a label for each of %s, not be %s.",
      count_of(length(names), "variable"), describe(groups)
    )
  }
  groups <- groups[name_order(names(groups), names, "groups", "variable")]
  if (any(is_blank(groups))) {
    abort(
      "`groups` has no label for %s. A variable may be a group of its own.",
      enumerate(names[is_blank(groups)])
    )
  }
  unname(factor(groups))
}

#' A symmetric matrix of non-negative weights, or `NULL`.
#' @param weights What the user gave.
#' @param names Character vector: what the rows stand for.
#' @param noun,arg Strings: the word for those, and the argument's name.
#' @noRd
ggm_weights <- function(weights, names, noun, arg = "penalty_weights") {
  if (is.null(weights)) {
    return(NULL)
  }
  weights <- ggm_square(weights, names, noun, arg)
  if (anyNA(weights) || min(weights) < 0) {
    at <- which.max(is.na(weights) | weights < 0)
    abort(
      "`%s` must not be missing or negative, but is %s for %s.",
      arg, format(weights[at]), pair_label(at, names)
    )
  }
  mirror <- t(weights)
  differ <- which(weights != mirror)
  if (length(differ) == 0L) {
    return(weights)
  }
  ratio <- weights[differ] / mirror[differ]
  if (any(abs(ratio - 1) > 1e-7)) {
    at <- differ[which.max(abs(ratio - 1) > 1e-7)]
    abort(
      "`%s` must be symmetric, but has both %s and %s for %s.",
      arg, format(weights[at]), format(mirror[at]), pair_label(at, names)
    )
  }
  .Call(C_symmetrise, weights)
}

#' A double matrix with a row and a column for each of `names`, in their order.
#' @param x What the user gave.
#' @inheritParams ggm_weights
#' @noRd
ggm_square <- function(x, names, noun, arg) {
  x <- as_numeric_matrix(x, arg, sparse = FALSE)
  size <- length(names)
  if (any(dim(x) != size)) {
    abort(
      "`%s` must be %d x %d, with a row and column for each %s, not %d x %d.",
      arg, size, size, noun, nrow(x), ncol(x)
    )
  }
  at <- name_order(colnames(x) %||% rownames(x), names, arg, noun)
  if (is.unsorted(at)) x[at, at] else x
}

#' The `start` argument, in the form of a fit's `precision`.
#' @inheritParams ggm_spec
#' @param arg One string: the argument's name.
#' @noRd
ggm_start <- function(start, names, arg = "start") {
  if (is.null(start)) {
    return(NULL)
  }
  if (inherits(start, "pqn_fit")) {
    k <- ggm_precision(start, NULL, arg)
    if (length(k$diagonal) != length(names)) {
      abort(
        "`%s` has %s, but the data has %d.",
        arg, count_of(length(k$diagonal), "variable"), length(names)
      )
    }
    to <- order(name_order(start$variables, names, arg, "variable"))
    k$diagonal[to] <- k$diagonal
    k[c("i", "j")] <- list(pmin(to[k$i], to[k$j]), pmax(to[k$i], to[k$j]))
    return(k)
  }
  # Other packages' estimates are symmetric only to within their tolerance.
  start <- check_finite(ggm_square(start, names, "variable", arg), arg)
  start <- .Call(C_symmetrise, start)
  if (any(diagonal_of(start) <= 0)) {
    abort("`%s` must be a precision matrix, with a positive diagonal.", arg)
  }
  at <- which(start != 0, arr.ind = TRUE, useNames = FALSE)
  at <- at[at[, 1L] < at[, 2L], , drop = FALSE]
  list(diagonal = diagonal_of(start), i = at[, 1L], j = at[, 2L], x = start[at])
}

#' The memory that a fit needs if it forms its square matrices.
#' @inheritParams ggm_path
#' @param refit Logical.
#' @noRd
ggm_dense_bytes <- function(problem, refit) {
  control <- problem$control
  control$method <- problem$method
  cells <- problem$p^2
  x <- problem$data$x
  matrices <- if (problem$method != "auto") {
    8 + solver_bytes(cells, control) / (8 * cells)
  } else if (!is.null(problem$group)) {
    8
  } else {
    1.1
  }
  from_data <- if (!is.null(x)) cells + 2 * length(x)
  if (problem$recipe$na == "ml" && anyNA(x)) matrices <- matrices + 16
  if (refit) matrices <- matrices + 2.1
  8 * sum(matrices * cells, from_data)
}
