# From the arguments of fit_nnls() to the list that pqn_call_nnls() reads.

#' A problem with the default bounds and no ridge.
#' @param x,y,weights Checked data, as `nnls_data()` reads them.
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
    intercept = FALSE, incomplete = FALSE, lower = 0, upper = Inf, ridge = 0,
    names = if (!is.null(of_x[[2L]])) variable_names(x),
    rows = if (is.null(of_y[[1L]])) of_x[[1L]] else of_y[[1L]],
    responses = of_y[[2L]]
  )
}

#' A problem from cross products.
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
  y <- check_finite(as_numeric_matrix(y, "y", sparse = FALSE), "y")
  if (nrow(y) != nrow(x)) {
    abort(
      "`x` has %s, but `y` has %d; they must match.",
      count_of(nrow(x), "row"), nrow(y)
    )
  }
  names <- if (!is.null(colnames(x))) variable_names(x)
  y <- y[name_order(rownames(y), names, "y", "column", ncol(x)), , drop = FALSE]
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

#' Set `total` for each response, or `sum_range` with a row for each.
#' @inheritParams nnls_fit
#' @noRd
nnls_with_total <- function(problem, total) {
  m <- ncol(problem$y)
  ranged <- is.list(total) && !is.object(total) ||
    is.numeric(total) && length(total) == 2L && m != 2L
  if (ranged) {
    ends <- nnls_range(
      as.list(plain_column(total)), m, is.list(total), problem$responses
    )
    problem$sum_range <- ends
  } else {
    total <- by_name(total, problem$responses, "total", "response")
    total <- check_numbers(total, "total", c(1L, m))
    if (length(total) == 2L && total[1L] == 0 && total[2L] > 0) {
      inform(
        "`total` gives each of the two responses its sum. %s `list(0, %s)`.",
        "For a range, write", format(total[2L])
      )
    }
    problem$total <- rep_len(total, m)
    ends <- cbind(total, total)
  }
  nnls_check_reach(problem, ends)
  problem
}

#' The least and the greatest sum of each response, as two columns.
#' @param total A list, from the user's `total`.
#' @param m Integer: the number of responses.
#' @param named Logical: do its names count?
#' @param responses `NULL`, or a name for each.
#' @noRd
nnls_range <- function(total, m, named, responses) {
  ends <- list(lower = -Inf, upper = Inf)
  given <- (if (named) names(total)) %||% if (length(total) == 2L) names(ends)
  known <- length(given) > 0L && all(given %in% names(ends))
  if (!known || anyDuplicated(given)) {
    abort("As a list, `total` must be like `list(0, 1)` or `list(upper = 1)`.")
  }
  ends[given] <- lapply(total, by_name, responses, "total", "response")
  ends <- do.call(cbind, lapply(ends, function(end) {
    rep_len(check_numbers(end, "total", c(1L, m), infinite = TRUE), m)
  }))
  empty <- ends[, 1L] > ends[, 2L] | ends[, 1L] == Inf | ends[, 2L] == -Inf
  if (any(empty)) {
    at <- which.max(empty)
    abort(
      "`total` is a range, but no number lies from %s to %s.",
      format(ends[at, 1L]), format(ends[at, 2L])
    )
  }
  ends
}

#' Refuse sums that the bounds cannot reach.
#' @inheritParams nnls_fit
#' @param ends Matrix of two columns: the least and the greatest sums.
#' @noRd
nnls_check_reach <- function(problem, ends) {
  p <- ncol(problem$x)
  summed <- seq_len(p) > problem$intercept
  lower <- rep_len(problem$lower, p)[summed]
  upper <- rep_len(problem$upper, p)[summed]
  # Ten upper bounds of 0.1 must reach 1, however their sum rounds.
  slack <- function(bound) 4 * .Machine$double.eps * sum(abs(bound))
  beyond <- ends[, 2L] < sum(lower) - slack(lower) |
    ends[, 1L] > sum(upper) + slack(upper)
  if (any(beyond, na.rm = TRUE)) {
    wanted <- unique(ends[which.max(beyond), ])
    abort(
      paste(
        "`total` is %s, but within `lower` and `upper` the sum can only be",
        "from %s to %s. Change `total`, or widen the bounds."
      ),
      paste(vapply(wanted, format, "", digits = 15L), collapse = " to "),
      format(sum(lower), digits = 15L), format(sum(upper), digits = 15L)
    )
  }
}

#' A start for each response.
#' @inheritParams nnls_fit
#' @noRd
nnls_start <- function(problem, start) {
  p <- ncol(problem$x)
  responses <- ncol(problem$y)
  if (p == 0L && length(start) == 0L) {
    return(NULL)
  }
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
