# Sets of linear equations and inequalities.

#' @describeIn sets `x >= 0` and `sum(x) == total`, in each group if any.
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

op_simplex <- list(title = "simplex", term = function(op, par) {
  if (!is.null(op[["groups"]])) {
    return(simplices_term(op, par))
  }
  total <- check_number(op$total, "total", min = 0)
  list(kind = "simplex", total = total, lower = 0, upper = total)
})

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

face_of_simplex <- function(term, x, near) {
  list(list(rows = matrix(1, 1L, length(x))))
}

face_of_simplices <- function(term, x, near) {
  lapply(term_groups(term, x), function(at) {
    list(rows = tabulate(at, length(x)))
  })
}

#' @describeIn sets `sum(a * x) == b` and `lower <= x <= upper`.
#' @export
in_hyperplane <- function(a, b, lower = -Inf, upper = Inf) {
  check_given(a, b)
  a <- named_numbers(a, "a")
  n <- if (length(a) > 1L) length(a) else max(length(lower), length(upper), 1L)
  new_operator("set", "hyperplane", c(
    list(a = a, b = check_number(b, "b")), stored_bounds(lower, upper, n)
  ))
}

op_hyperplane <- list(title = "hyperplane", term = function(op, par) {
  bounds <- coordinate_bounds(op$lower, op$upper, par)
  c(plane_term(op, par, inequality = FALSE), finite_bounds(bounds))
})

#' @describeIn sets `sum(a * x) <= b`.
#' @export
in_halfspace <- function(a, b) {
  check_given(a, b)
  new_operator("set", "halfspace", list(
    a = named_numbers(a, "a"), b = check_number(b, "b")
  ))
}

op_halfspace <- list(title = "half-space", term = function(op, par) {
  plane_term(op, par, inequality = TRUE)
})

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

face_of_plane <- function(term, x, near) {
  a <- rep_len(term$a, length(x))
  active <- !term$inequality || term$b - sum(a * x) <= sum(abs(a) * near)
  if (active) list(list(rows = a))
}

#' @describeIn sets `A %*% x <= b`.
#' @export
in_polyhedron <- function(A, b) { # nolint: object_name_linter.
  check_given(A, b)
  new_operator("set", "polyhedron", polyhedron_fields(A, b))
}

op_polyhedron <- list(
  title = "polyhedron",
  term = function(op, par) polyhedron_term(op, par),
  details = function(op) {
    rows <- count_of(NROW(op[["A"]]), "inequality", "inequalities")
    size <- paste(rows, "in", count_of(NCOL(op[["A"]]), "coordinate"))
    c(size, field_details(op[names(op) != "A"]))
  }
)

face_of_polyhedron <- function(term, x, near) {
  row <- rep(seq_along(term$b), term$counts)
  reach <- term$values * x[term$columns] +
    abs(term$values) * near[term$columns]
  active <- unique(row)[rowsum(reach, row) >= term$b[unique(row)]]
  rows <- matrix(0, length(active), length(x))
  cells <- cbind(match(row, active), term$columns)
  used <- row %in% active
  rows[cells[used, , drop = FALSE]] <- term$values[used]
  list(list(rows = rows))
}

#' @describeIn sets `A %*% x == b`.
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

op_affine <- list(
  title = "affine subspace",
  term = function(op, par) affine_term(op, par),
  details = function(op) count_of(NCOL(op[["basis"]]), "independent equation")
)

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

face_of_affine <- function(term, x, near) list(list(rows = t(term$basis)))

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
