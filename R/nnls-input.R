# From the arguments of fit_nnls() to the list that pqn_call_nnls() reads.

#' A problem with the default bounds and no ridge.
#' @param x,y,weights Checked data, as `read_regression()` gives them.
#' @param several Logical: should the results be matrices?
#' @param gram Logical: are the data cross products?
#' @return A list. `names`, `rows` and `responses` are the data's names for its
#'   columns, rows and responses, or `NULL`.
#' @noRd
new_nnls_problem <- function(x, y, weights = NULL, several = FALSE,
                             gram = FALSE) {
  of_x <- dimnames(x)
  of_y <- dimnames(y)
  list(
    x = x, y = y, weights = weights, several = several, gram = gram,
    intercept = FALSE, lower = 0, upper = Inf, ridge = 0,
    names = if (!is.null(of_x[[2L]])) variable_names(x),
    rows = if (is.null(of_y[[1L]])) of_x[[1L]] else of_y[[1L]],
    responses = of_y[[2L]]
  )
}

#' A problem from rows of data.
#' @param x,y,weights What the user gave.
#' @noRd
nnls_data <- function(x, y, weights) {
  if (is.null(weights) && .Call(C_nnls_is_plain, x, y)) {
    dim(y) <- c(length(y), 1L)
    return(new_nnls_problem(x, y))
  }
  data <- read_regression(x, y, weights)
  new_nnls_problem(data$x, data$y, data$weights, length(dim(y)) == 2L)
}

#' The same, from cross products.
#' @inheritParams nnls_data
#' @noRd
nnls_gram_data <- function(x, y, weights) {
  if (!is.null(weights)) {
    abort("`weights` cannot be used with `gram`; put them in X'WX and X'Wy.")
  }
  x <- check_finite(as_numeric_matrix(x, "x"), "x")
  if (nrow(x) != ncol(x)) {
    abort(
      "With `gram = TRUE`, `x` must be the square matrix X'X, not %d x %d.",
      nrow(x), ncol(x)
    )
  }
  data <- nnls_data(x, y, NULL)
  at <- name_order(rownames(data$y), data$names, "y", "column", ncol(x))
  y <- data$y[at, , drop = FALSE]
  new_nnls_problem(nnls_symmetric(x), y, several = ncol(y) > 1L, gram = TRUE)
}

#' A Gram matrix, made exactly symmetric if only rounding kept it from that.
#' @param x A square result of `as_numeric_matrix()`.
#' @noRd
nnls_symmetric <- function(x) {
  squares <- if (isS4(x)) Matrix::diag(x) else diag(x)
  if (any(squares < 0)) {
    abort(
      "%s has a negative diagonal element, so `x` is not X'X for any X.",
      column_label(x, which.max(squares < 0), "x")
    )
  }
  flip <- if (isS4(x)) Matrix::t else t
  excess <- x - flip(x)
  if (all(range(excess) == 0)) {
    return(x)
  }
  scale <- 1 / sqrt(pmax(squares, 1e-300))
  if (max(abs(flip(excess * scale) * scale)) > 1e-8) {
    abort("With `gram = TRUE`, `x` must be symmetric, as crossprod(X) is.")
  }
  as_numeric_matrix(x - excess / 2, "x")
}

#' Set the bounds and the ridge, each of length 1 or one for each column.
#' @param problem From `new_nnls_problem()`.
#' @param lower,upper,ridge What the user gave.
#' @noRd
nnls_with_terms <- function(problem, lower, upper, ridge) {
  p <- ncol(problem$x)
  names <- problem$names
  ridge <- by_name(ridge, names, "ridge", "column", 0)
  problem$ridge <- check_numbers(ridge, "ridge", c(1L, p), min = 0)
  problem[c("lower", "upper")] <-
    bounds_by_name(lower, upper, p, names, "column", floor = 0)
  problem
}

#' Put a free column of ones in front.
#' @inheritParams nnls_fit
#' @noRd
nnls_with_intercept <- function(problem) {
  p <- ncol(problem$x)
  problem$x <- cbind(1, problem$x)
  problem$names <- c("(Intercept)", problem$names)
  problem$lower <- c(-Inf, rep_len(problem$lower, p))
  problem$upper <- c(Inf, rep_len(problem$upper, p))
  problem$ridge <- c(0, rep_len(problem$ridge, p))
  problem$intercept <- TRUE
  problem
}

#' A total for each response, within the reach of the bounds.
#' @inheritParams nnls_fit
#' @noRd
nnls_total <- function(problem, total) {
  responses <- ncol(problem$y)
  total <- check_numbers(total, "total", c(1L, responses))
  p <- ncol(problem$x)
  summed <- seq.int(1L + problem$intercept, p)
  lower <- rep_len(problem$lower, p)[summed]
  upper <- rep_len(problem$upper, p)[summed]
  # Ten upper bounds of 0.1 must reach 1, however their sum rounds.
  slack <- function(bound) 4 * .Machine$double.eps * sum(abs(bound))
  beyond <- total < sum(lower) - slack(lower) |
    total > sum(upper) + slack(upper)
  if (any(beyond, na.rm = TRUE)) {
    abort(
      paste(
        "`total` is %s, but within `lower` and `upper` the sum can only be",
        "from %s to %s. Change `total`, or widen the bounds."
      ),
      format(total[which.max(beyond)], digits = 15L),
      format(sum(lower), digits = 15L), format(sum(upper), digits = 15L)
    )
  }
  rep_len(total, responses)
}

#' A start for each response.
#' @inheritParams nnls_fit
#' @noRd
nnls_start <- function(problem, start) {
  p <- ncol(problem$x)
  responses <- ncol(problem$y)
  start <- check_finite(as_numeric_matrix(start, "start", FALSE), "start")
  short <- problem$intercept && nrow(start) == p - 1L
  if (nrow(start) != p - short || !ncol(start) %in% c(1L, responses)) {
    abort(
      "`start` must hold %s%s, but is %d x %d.", count_of(p, "coefficient"),
      if (responses > 1L) ", once or for each column of `y`" else "",
      nrow(start), ncol(start)
    )
  }
  names <- utils::tail(problem$names, nrow(start))
  at <- name_order(rownames(start), names, "start", "column", nrow(start))
  start <- rbind(if (short) 0, start[at, , drop = FALSE])
  rep_len(start, as.double(p) * responses)
}
