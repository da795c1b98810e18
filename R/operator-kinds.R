# From a set or a penalty to its terms: the lists that src/bridge/operators.c
# reads. Fields are checked again here, because the number of coordinates is
# only now known, and because a stored list may have been edited.

#' One row for each kind: its `title`, and a function `term` of the operator and
#' the parameters. Combinations have `parts` in place of a term.
#' @noRd
operator_kinds <- list(
  box = list(title = "box", term = function(op, par) {
    separable_term(coordinate_bounds(op$lower, op$upper, par))
  }),
  ball = list(title = "norm ball", term = function(op, par) {
    radius <- check_radius(op$radius)
    if (check_operator_norm(op$norm) == Inf || radius %in% c(0, Inf)) {
      return(separable_term(list(lower = -radius, upper = radius)))
    }
    list(kind = "ball", radius = radius, norm = op$norm)
  }),
  group_ball = list(title = "group norm ball", term = function(op, par) {
    term <- grouped_term("group_ball", op, par, c(2, Inf))
    term$radius <- check_radius(op$radius)
    if (!is.null(op$weights)) {
      term$weights <- recycled_rates(op, "weights", term$n_groups)
    }
    term
  }),
  each_ball = list(title = "a ball for each group", term = function(op, par) {
    term <- grouped_term("each_ball", op, par, c(1, 2, Inf))
    term$radius <- recycled_rates(op, "radius", term$n_groups, infinite = TRUE)
    if (term$norm < Inf) {
      return(term)
    }
    limit <- rep_len(term$radius, term$n_groups)[factor_codes(term)]
    limit[is.na(limit)] <- Inf
    separable_term(list(lower = -limit, upper = limit))
  }),
  simplex = list(title = "simplex", term = function(op, par) {
    if (!is.null(op[["groups"]])) {
      return(simplices_term(op, par))
    }
    total <- check_number(op$total, "total", min = 0)
    list(kind = "simplex", total = total, lower = 0, upper = total)
  }),
  hyperplane = list(title = "hyperplane", term = function(op, par) {
    bounds <- coordinate_bounds(op$lower, op$upper, par)
    c(plane_term(op, par, inequality = FALSE), finite_bounds(bounds))
  }),
  halfspace = list(title = "half-space", term = function(op, par) {
    plane_term(op, par, inequality = TRUE)
  }),
  polyhedron = list(title = "polyhedron", term = function(op, par) {
    polyhedron_term(op, par)
  }),
  affine = list(title = "affine subspace", term = function(op, par) {
    affine_term(op, par)
  }),
  soc = list(title = "second-order cone", term = function(op, par) {
    if (is.null(op[["groups"]])) {
      op[c("groups", "n_groups")] <- list(rep(1L, length(par)), 1L)
    }
    grouped_term("soc", op, par)
  }),
  psd = list(title = "positive semidefinite cone", term = function(op, par) {
    if (!is.matrix(par) || nrow(par) != ncol(par)) {
      abort("in_psd() needs a square matrix, not %s.", describe(par))
    }
    list(kind = "psd", rows = nrow(par))
  }),
  monotone = list(title = "monotone sequences", term = function(op, par) {
    decreasing <- check_flag(op$decreasing, "decreasing")
    list(kind = "monotone", decreasing = decreasing)
  }),
  all = list(title = "the intersection of", parts = "set"),
  custom_set = list(title = "custom projection", term = function(op, par) {
    project <- check_function(op$project, "project")
    custom_term(function(x, step) project(x), NULL, par, "project")
  }),
  l1 = list(title = "L1 norm", term = function(op, par) {
    separable_term(l1 = coordinate_rates(op, par))
  }),
  elastic_net = list(title = "elastic net", term = function(op, par) {
    lambda <- coordinate_rates(op, par)
    alpha <- check_number(op$alpha, "alpha", min = 0, max = 1)
    separable_term(l1 = lambda * alpha, ridge = lambda * (1 - alpha))
  }),
  group = list(title = "sum of group norms", term = function(op, par) {
    term <- grouped_term("group", op, par, c(2, Inf))
    term$lambda <- recycled_rates(op, "lambda", term$n_groups)
    term
  }),
  tv = list(title = "total variation", term = function(op, par) {
    list(kind = "tv", lambda = recycled_rates(op, "lambda", length(par) - 1))
  }),
  nuclear = list(title = "nuclear norm", term = function(op, par) {
    if (!is.matrix(par)) {
      abort("pen_nuclear() needs a matrix, not %s.", describe(par))
    }
    lambda <- check_number(op$lambda, "lambda", min = 0)
    list(kind = "nuclear", lambda = lambda, rows = nrow(par))
  }),
  sum = list(title = "the sum of", parts = "operator"),
  custom_penalty = list(title = "custom prox", term = function(op, par) {
    prox <- check_function(op$prox, "prox")
    custom_term(prox, check_function(op$value, "value"), par, "prox")
  })
)

#' The terms of a set or a penalty, as one flat list.
#' @inheritParams read_operator
#' @param par Numeric vector or array: the parameters, for their shape.
#' @noRd
operator_terms <- function(x, par, arg, role = "operator") {
  op <- read_operator(x, arg, role)
  row <- operator_kinds[[op$kind]]
  if (is.null(row$parts)) {
    return(list(row$term(op, par)))
  }
  parts <- check_parts(op$parts, row$parts)
  do.call(c, lapply(parts, operator_terms, par, arg))
}

#' @param bounds `NULL`, or a list of `lower` and `upper`.
#' @return `bounds`, or `NULL` if they restrict nothing.
#' @noRd
finite_bounds <- function(bounds) {
  if (any(bounds$lower > -Inf) || any(bounds$upper < Inf)) bounds
}

#' The term for `sum(l1 * abs(x) + ridge * x^2 / 2)` within bounds.
#' @inheritParams finite_bounds
#' @param l1,ridge `NULL` or double vectors. `ridge` needs `l1`.
#' @noRd
separable_term <- function(bounds = NULL, l1 = NULL, ridge = NULL) {
  term <- c(list(kind = "separable"), finite_bounds(bounds))
  term$l1 <- l1
  if (any(ridge > 0)) term$ridge <- ridge
  term
}

#' A field that holds one non-negative number, or `count` of them.
#' @param op A list from read_operator().
#' @param field One string.
#' @param count Whole number.
#' @param infinite Logical: is `Inf` allowed?
#' @noRd
recycled_rates <- function(op, field, count, infinite = FALSE) {
  check_numbers(op[[field]], field, c(1L, count), min = 0, infinite = infinite)
}

#' Bounds, and an operator's `lambda`, in the order of the coordinates.
#' @param lower,upper What the user gave.
#' @inheritParams grouped_term
#' @noRd
coordinate_bounds <- function(lower, upper, par) {
  bounds_by_name(lower, upper, length(par), names(par), "coordinate")
}

coordinate_rates <- function(op, par) {
  op$lambda <- by_name(op[["lambda"]], names(par), "lambda", "coordinate")
  recycled_rates(op, "lambda", length(par))
}

#' @param kind One string.
#' @param op A list from read_operator().
#' @param par The parameters.
#' @param norms Double vector: the norms allowed, or `NULL` if there is none.
#' @noRd
grouped_term <- function(kind, op, par, norms = NULL) {
  groups <- op[["groups"]]
  if (!is.integer(groups)) abort_damaged("operator", "groups")
  if (length(groups) != length(par)) {
    abort(
      "`groups` must have one label for each of the %s, but has %.0f.",
      count_of(length(par), "coordinate"), length(groups)
    )
  }
  groups <- unname(by_name(groups, names(par), "groups", "coordinate"))
  count <- check_number(op$n_groups, "n_groups", 0, length(par), whole = TRUE)
  term <- list(kind = kind, groups = groups, n_groups = count)
  if (!is.null(norms)) term$norm <- check_operator_norm(op$norm, norms)
  term
}

#' A grouped term's labels, in a form that is safe to index with.
#' @param term A list from grouped_term().
#' @noRd
factor_codes <- function(term) {
  match(term$groups, seq_len(term$n_groups))
}

#' @inheritParams grouped_term
#' @noRd
simplices_term <- function(op, par) {
  term <- grouped_term("simplices", op, par)
  term$total <- recycled_rates(op, "total", term$n_groups)
  limit <- rep_len(term$total, term$n_groups)[factor_codes(term)]
  free <- is.na(limit)
  c(term, finite_bounds(list(
    lower = c(0, -Inf)[1L + free], upper = replace(limit, free, Inf)
  )))
}

#' @inheritParams grouped_term
#' @param inequality Logical: is it a half-space?
#' @noRd
plane_term <- function(op, par, inequality) {
  a <- by_name(op[["a"]], names(par), "a", "coordinate")
  a <- check_numbers(a, "a", c(1L, length(par)))
  b <- check_number(op[["b"]], "b")
  if (all(a == 0) && (b < 0 || (b > 0 && !inequality))) {
    abort("`a` is all zero, so no point meets the constraint with this `b`.")
  }
  list(kind = "plane", a = a, b = b, inequality = inequality)
}

#' @inheritParams grouped_term
#' @noRd
affine_term <- function(op, par) {
  basis <- op$basis
  if (!is.matrix(basis) || !is.double(basis) || !is.finite(sum(basis))) {
    abort_damaged("operator", "basis")
  }
  if (nrow(basis) != length(par)) {
    abort(
      "`A` must have one column for each of the %s, but has %d.",
      count_of(length(par), "coordinate"), nrow(basis)
    )
  }
  if (!is.null(rownames(basis))) {
    n <- length(par)
    at <- name_order(rownames(basis), names(par), "A", "coordinate", n)
    basis <- unname(basis[at, , drop = FALSE])
  }
  level <- check_numbers(op$level, "level", ncol(basis))
  list(kind = "affine", basis = basis, level = level)
}

#' The user's functions, wrapped to take and return checked plain vectors.
#' @param prox Function of a point and a step.
#' @param value Function of a point, or `NULL` for a set.
#' @param par The parameters.
#' @param arg One string: the user's name for `prox`.
#' @noRd
custom_term <- function(prox, value, par, arg) {
  force(prox)
  shape <- shaped_like(par)
  what <- paste0(arg, "(x)")
  term <- list(kind = "custom", prox = function(x, step) {
    result <- prox(shape(x), step)
    if (is.matrix(result) && is.matrix(par) && nrow(result) != nrow(par) &&
      min(dim(result), dim(par)) > 1L) {
      abort("`%s` must be shaped like `x`, not %s.", what, describe(result))
    }
    check_numbers(result, what, length(x))
  })
  if (!is.null(value)) {
    term$value <- function(x) {
      check_number(value(shape(x)), "value(x)", above = -Inf, infinite = TRUE)
    }
  }
  term
}
