#' Penalties
#'
#' Convex penalties, for [prox()], the `penalty` of [minimize()], and
#' [minimize_split()]. Each is a plain list that can be saved. A matrix counts
#' as the vector of its elements, except in `pen_nuclear()`.
#'
#' | Penalty | Value |
#' |---|---|
#' | `pen_l1()` | `sum(lambda * abs(x))` |
#' | `pen_elastic_net()` | `sum(lambda * (alpha * abs(x) + (1-alpha) * x^2/2))`|
#' | `pen_group()` | the sum over groups of `lambda` times the group's norm |
#' | `pen_tv()` | `sum(lambda * abs(diff(x)))` |
#' | `pen_nuclear()` | `lambda * sum(svd(x)$d)` |
#' | `pen_sum()` | the sum of the given penalties, within the given sets |
#' | `pen_custom()` | `value(x)` |
#'
#' @inheritSection project Names
#' @inheritSection project Combinations
#' @param lambda Non-negative number. It may also be one for each coordinate
#'   (`pen_l1()`, `pen_elastic_net()`), difference (`pen_tv()`) or group
#'   (`pen_group()`). Groups are in the order of the levels of `factor(groups)`,
#'   unless `lambda` is named by those levels.
#' @param alpha Number from 0 (ridge) to 1 (lasso).
#' @param groups Vector of any type: one label for each coordinate, in any
#'   order. `NA` leaves a coordinate unpenalised.
#' @param norm Number: 2 or `Inf`.
#' @param ... Penalties and [sets].
#' @param value Function: it takes a point, with the names and dimensions of the
#'   parameters, and returns the penalty there.
#' @param prox Function of a point `x` and a number `step`: it returns the `z`
#'   that minimises `step * value(z) + sum((z - x)^2) / 2`.
#' @return A list of class `pqn_penalty`.
#' @seealso [sets]
#' @examples
#' x <- c(3, 2.5, -0.4, 0.2, -2)
#' prox(x, pen_l1(0.5))
#' prox(x, pen_group(c(1, 1, 2, 2, NA), lambda = 1))
#'
#' # The fused lasso
#' fused <- pen_sum(pen_tv(0.5), pen_l1(0.2))
#' fused
#' prox(x, fused)
#'
#' # The hinge, as a custom penalty
#' hinge <- pen_custom(
#'   value = function(x) sum(pmax(x, 0)),
#'   prox = function(x, step) x - pmin(pmax(x, 0), step)
#' )
#' prox(x, hinge, step = 2)
#' @name penalties
NULL

#' @rdname penalties
#' @export
pen_l1 <- function(lambda) {
  check_given(lambda)
  lambda <- named_numbers(lambda, "lambda", min = 0)
  new_operator("penalty", "l1", list(lambda = lambda))
}

#' @rdname penalties
#' @export
pen_elastic_net <- function(lambda, alpha) {
  check_given(lambda, alpha)
  new_operator("penalty", "elastic_net", list(
    lambda = named_numbers(lambda, "lambda", min = 0),
    alpha = check_number(alpha, "alpha", min = 0, max = 1)
  ))
}

#' @rdname penalties
#' @export
pen_group <- function(groups, lambda, norm = 2) {
  check_given(groups, lambda)
  groups <- code_groups(groups)
  new_operator("penalty", "group", c(groups$fields, list(
    lambda = per_group(lambda, "lambda", groups),
    norm = check_operator_norm(norm, c(2, Inf))
  )))
}

#' @rdname penalties
#' @export
pen_tv <- function(lambda) {
  check_given(lambda)
  lambda <- check_numbers(lambda, "lambda", min = 0)
  new_operator("penalty", "tv", list(lambda = lambda))
}

#' @rdname penalties
#' @export
pen_nuclear <- function(lambda) {
  check_given(lambda)
  lambda <- check_number(lambda, "lambda", min = 0)
  new_operator("penalty", "nuclear", list(lambda = lambda))
}

#' @rdname penalties
#' @export
pen_sum <- function(...) {
  parts <- check_parts(list(...), "operator")
  new_operator("penalty", "sum", list(parts = parts))
}

#' @rdname penalties
#' @export
pen_custom <- function(value, prox) {
  check_given(value, prox)
  new_operator("penalty", "custom_penalty", list(
    value = check_function(value, "value"), prox = check_function(prox, "prox")
  ))
}
