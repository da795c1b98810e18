#' Constraint sets
#'
#' Convex sets, for [project()], the `constraint` of [minimize()], and
#' [minimize_split()]. Each is a plain list that can be saved. A matrix counts
#' as the vector of its elements, except in `in_psd()`.
#'
#' | Set | Holds the `x` for which |
#' |---|---|
#' | `in_box()` | `lower <= x <= upper` |
#' | `in_ball()` | the norm of `x` is at most `radius` |
#' | `in_group_ball()` | the **sum** of the groups' norms is at most `radius` |
#' | `in_each_ball()` | **each** group's norm is at most its radius |
#' | `in_simplex()` | `x >= 0` and `sum(x) == total`, in each group if any |
#' | `in_hyperplane()` | `sum(a * x) == b` and `lower <= x <= upper` |
#' | `in_halfspace()` | `sum(a * x) <= b` |
#' | `in_polyhedron()` | `A %*% x <= b` |
#' | `in_affine()` | `A %*% x == b` |
#' | `in_soc()` | each group's last element is at least its others' 2-norm |
#' | `in_psd()` | `x` is a symmetric positive semidefinite matrix |
#' | `in_monotone()` | `x` never falls, or never rises if `decreasing` |
#' | `in_all()` | every one of the given sets holds `x` |
#' | `in_custom()` | `project(x)` is `x` |
#'
#' @section Polyhedra:
#' The projection onto `in_polyhedron()` is exact to rounding error. Rows may be
#' repeated, redundant or of any size, and there may be more of them than
#' coordinates. Write `>=` by negating a row and its `b`, and an equation as two
#' rows or with `in_all()` and `in_affine()`. Give limits on single coordinates
#' as bounds if the objective must never be evaluated outside them.
#'
#' An empty polyhedron is found at its first use. The error names rows that
#' cannot hold together, by the row names of `A` if it has them.
#'
#' @inheritSection project Names
#' @inheritSection project Combinations
#' @param lower,upper Numeric: one bound, or one for each coordinate. They may
#'   be infinite.
#' @param radius Non-negative number. For `in_each_ball()` it may also be one
#'   for each group, in the order of the levels of `factor(groups)`, or named by
#'   those levels.
#' @param norm Number: 1, 2 or `Inf`; for `in_group_ball()`, 2 or `Inf`.
#' @param groups Vector of any type: one label for each coordinate, in any
#'   order. `NA` leaves a coordinate alone. For `in_simplex()` and `in_soc()`,
#'   `NULL` means one group.
#' @param weights `NULL`, or non-negative numbers that multiply the groups'
#'   norms, ordered like `radius`.
#' @param total Non-negative number. With `groups` it may also be one for each
#'   group, ordered like `radius`.
#' @param a Numeric: one coefficient, or one for each coordinate.
#' @param b Number; with `A`, one number or one for each row. In
#'   `in_polyhedron()` it may be named after the rows, and `Inf` turns one off.
#' @param A Numeric matrix, dense or a sparse `Matrix`, with a column for each
#'   coordinate; a vector is one row. For `in_affine()` its rows may be linearly
#'   dependent, if the equations are consistent, and it is stored densely.
#' @param decreasing Logical.
#' @param ... Sets.
#' @param project Function: it takes a point, with the names and dimensions of
#'   the parameters, and returns the closest point of a convex set.
#' @return A list of class `pqn_set`.
#' @seealso [penalties]
#' @examples
#' x <- c(a = 0.9, b = -0.4, c = 0.6, d = 0.1)
#' project(x, in_simplex())
#' project(x, in_ball(1, norm = 1))
#' project(x, in_group_ball(c("u", "v", "u", NA), radius = 0.5))
#'
#' # Weights that sum to one, none of them above 0.4
#' capped <- in_all(in_simplex(), in_box(upper = 0.4))
#' capped
#' project(x, capped)
#'
#' # Two sets of shares
#' project(x, in_simplex(groups = c(1, 1, 2, 2)))
#'
#' # a is at most b, and together with c at most 0.5
#' rules <- rbind(order = c(1, -1, 0, 0), budget = c(1, 0, 1, 0))
#' project(x, in_polyhedron(rules, c(0, 0.5)))
#'
#' # The nearest correlation matrix
#' r <- matrix(c(1, 0.9, -0.5, 0.9, 1, 0.8, -0.5, 0.8, 1), 3)
#' project(r, in_all(in_psd(), in_box(2 * diag(3) - 1, 1)))
#' @name sets
NULL

#' @rdname sets
#' @export
in_box <- function(lower = -Inf, upper = Inf) {
  n <- max(length(lower), length(upper), 1L)
  new_operator("set", "box", stored_bounds(lower, upper, n))
}

#' @rdname sets
#' @export
in_ball <- function(radius = 1, norm = 2) {
  new_operator("set", "ball", list(
    radius = check_radius(radius), norm = check_operator_norm(norm)
  ))
}

#' @rdname sets
#' @export
in_group_ball <- function(groups, radius = 1, norm = 2, weights = NULL) {
  check_given(groups)
  groups <- code_groups(groups)
  new_operator("set", "group_ball", c(groups$fields, list(
    radius = check_radius(radius),
    norm = check_operator_norm(norm, c(2, Inf)),
    weights = if (!is.null(weights)) per_group(weights, "weights", groups)
  )))
}

#' @rdname sets
#' @export
in_each_ball <- function(groups, radius = 1, norm = 2) {
  check_given(groups)
  groups <- code_groups(groups)
  new_operator("set", "each_ball", c(groups$fields, list(
    radius = per_group(radius, "radius", groups, infinite = TRUE),
    norm = check_operator_norm(norm)
  )))
}

#' @rdname sets
#' @export
in_simplex <- function(total = 1, groups = NULL) {
  if (!is.null(groups)) {
    groups <- code_groups(groups)
    fields <- c(groups$fields, list(total = per_group(total, "total", groups)))
    return(new_operator("set", "simplex", fields))
  }
  total <- check_number(total, "total", min = 0)
  new_operator("set", "simplex", list(total = total))
}

#' @rdname sets
#' @export
in_hyperplane <- function(a, b, lower = -Inf, upper = Inf) {
  check_given(a, b)
  a <- named_numbers(a, "a")
  n <- if (length(a) > 1L) length(a) else max(length(lower), length(upper), 1L)
  new_operator("set", "hyperplane", c(
    list(a = a, b = check_number(b, "b")), stored_bounds(lower, upper, n)
  ))
}

#' @rdname sets
#' @export
in_halfspace <- function(a, b) {
  check_given(a, b)
  new_operator("set", "halfspace", list(
    a = named_numbers(a, "a"), b = check_number(b, "b")
  ))
}

#' @rdname sets
#' @export
in_polyhedron <- function(A, b) { # nolint: object_name_linter.
  check_given(A, b)
  new_operator("set", "polyhedron", polyhedron_fields(A, b))
}

#' @rdname sets
#' @export
in_affine <- function(A, b) { # nolint: object_name_linter.
  check_given(A, b)
  size <- if (length(dim(A)) == 2L) dim(A) else c(1L, length(A))
  check_memory(32 * prod(size), "`A`")
  rows <- if (is.data.frame(A)) as.matrix(plain_columns(A)) else A
  rows <- check_numbers(rows, "A")
  b <- check_numbers(b, "b", c(1L, size[1L]))
  fields <- orthonormal_equations(t(matrix(rows, size[1L])), b)
  if (is.null(fields)) {
    abort("No point solves `A` x = `b`: its equations contradict each other.")
  }
  rownames(fields$basis) <- if (is.null(dim(A))) names(A) else colnames(A)
  new_operator("set", "affine", fields)
}

#' @rdname sets
#' @export
in_soc <- function(groups = NULL) {
  fields <- if (!is.null(groups)) code_groups(groups)$fields
  new_operator("set", "soc", fields)
}

#' @rdname sets
#' @export
in_psd <- function() {
  new_operator("set", "psd")
}

#' @rdname sets
#' @export
in_monotone <- function(decreasing = FALSE) {
  decreasing <- check_flag(decreasing, "decreasing")
  new_operator("set", "monotone", list(decreasing = decreasing))
}

#' @rdname sets
#' @export
in_all <- function(...) {
  new_operator("set", "all", list(parts = check_parts(list(...), "set")))
}

#' @rdname sets
#' @export
in_custom <- function(project) {
  check_given(project)
  check_function(project, "project")
  new_operator("set", "custom_set", list(project = project))
}

#' The same equations, with independent orthonormal coefficients.
#' @param normals Double matrix: one column of coefficients for each equation.
#' @param b Double vector: the right-hand sides.
#' @return A list of the matrix `basis` and the vector `level`, such that
#'   `crossprod(basis, x) == level`; or `NULL` if there is no solution.
#' @noRd
orthonormal_equations <- function(normals, b) {
  size <- apply(abs(normals), 2L, max)
  if (any(size == 0 & b != 0)) {
    return(NULL)
  }
  size[size == 0] <- 1
  normals <- normals / rep(size, each = nrow(normals))
  # With the large coordinates first, the small ones keep their own digits.
  by_size <- order(rowSums(abs(normals)), decreasing = TRUE)
  factored <- qr(normals[by_size, , drop = FALSE], LAPACK = TRUE)
  b <- (b / size)[factored$pivot]
  r <- qr.R(factored)
  noise <- 8 * max(dim(normals)) * .Machine$double.eps
  kept <- seq_len(sum(abs(diag(r)) > noise * abs(r[1L])))
  r <- r[kept, , drop = FALSE]
  level <- numeric()
  if (length(kept) > 0L) level <- backsolve(r, b, nrow(r), transpose = TRUE)
  allowed <- 1e-10 * (abs(b) + sum(abs(level)))
  if (!isTRUE(all(abs(crossprod(r, level) - b) <= allowed))) {
    return(NULL)
  }
  basis <- qr.Q(factored)[order(by_size), kept, drop = FALSE]
  # What is left of an exact zero would tie coordinates of very different sizes.
  basis[abs(basis) <= 16 * .Machine$double.eps * rowSums(abs(basis))] <- 0
  list(basis = basis, level = level)
}
