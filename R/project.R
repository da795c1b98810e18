#' Project onto a set, or apply a penalty's proximal operator
#'
#' `project()` returns the point of `set` that is closest to `x`. `prox()`
#' returns the `z` that minimises `step * penalty(z) + sum((z - x)^2) / 2`.
#'
#' @section Names:
#' If the coordinates have names, then named bounds are matched to them. A bound
#' may name only some coordinates, as in `lower = c(sigma = 0)`, which leaves
#' the others free. The arguments of sets and penalties are matched too, such as
#' `lambda` in [pen_l1()], `groups`, `a` and the columns of `A`. Those must name
#' every coordinate.
#'
#' If none of the names is a coordinate's, the values are taken in order. A
#' single value with an unknown name applies to every coordinate, with a
#' warning. If its name is close to a coordinate's, you get an error instead. A
#' mixture of known and unknown names is an error.
#'
#' @section Combinations:
#' You can combine sets with [in_all()] and penalties with [pen_sum()], or give
#' bounds, a constraint and a penalty together to [minimize()]. Bounds always
#' hold exactly, and constraints with no point in common are an error.
#'
#' Many common combinations are computed exactly, such as bounds with an L1
#' penalty or a simplex, or any number of linear constraints. The others use an
#' iterative method that is slower, and is accurate to about 13 digits. Sets
#' that barely touch can lose accuracy, or make that method fail with an error.
#' `vignette("algorithms")` says which combinations are exact.
#'
#' @param x Numeric vector, matrix or array of finite values.
#' @param set One of the [sets].
#' @param penalty One of the [penalties]. Given one of the [sets], `prox()`
#'   projects onto it.
#' @param step Non-negative number: the multiplier of the penalty.
#' @return A double vector or array, with the names and dimensions of `x`.
#' @examples
#' project(c(a = 2, b = 1, c = -1), in_simplex(2))
#' project(c(1, 3, 2, 4), in_monotone())
#' prox(c(-2, 0.3, 1), pen_l1(1), step = 0.5)
#' @export
project <- function(x, set) {
  check_given(x, set)
  apply_operator(x, set, "set", "set", 1)
}

#' @rdname project
#' @export
prox <- function(x, penalty, step = 1) {
  check_given(x, penalty)
  step <- check_number(step, "step", min = 0)
  apply_operator(x, penalty, "penalty", "operator", step)
}

#' @param x,operator What the user gave.
#' @param step Non-negative double.
#' @inheritParams read_operator
#' @noRd
apply_operator <- function(x, operator, arg, role, step) {
  if (inherits(x, "Matrix")) x <- as.matrix(x)
  # C looks for non-finite values, in a fraction of the time that R would take.
  point <- if (is.double(x) && !is.object(x) && length(x) > 0L) {
    x
  } else {
    check_numbers(x, "x")
  }
  spec <- merge_terms(operator_terms(operator, x, arg, role), length(x))
  shaped_like(x)(.Call(C_prox, spec, point, step) %||% check_numbers(x, "x"))
}
