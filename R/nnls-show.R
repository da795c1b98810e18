# Printing and summarising the result of fit_nnls().

#' @rdname predict.pqn_nnls
#' @export
print.pqn_nnls <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  fit <- read_nnls(x, "x")
  digits <- check_number(digits, "digits", 1, 22, whole = TRUE)
  nnls_heading(fit, digits)
  b <- nnls_labelled(nnls_present(fit))
  if (ncol(b) > 1L) {
    nnls_excerpt(rowMeans(b), "Mean coefficients", digits)
  } else if (ncol(b) == 1L) {
    nnls_excerpt(stats::setNames(c(b), rownames(b)), "Coefficients", digits)
  }
  invisible(x)
}

#' Say what was solved, and how well.
#' @param fit From `read_nnls()`.
#' @param digits Whole number.
#' @noRd
nnls_heading <- function(fit, digits) {
  unfitted <- sum(nnls_is_absent(fit))
  fit <- nnls_present(fit)
  p <- NROW(fit$coefficients)
  m <- NCOL(fit$coefficients)
  if (m == 0L) {
    return(writeLines("Non-negative least squares: no response was fitted"))
  }
  plain <- all(rep_len(fit$lower, p)[nnls_slopes(fit)] == 0, fit$upper == Inf)
  number <- function(x) {
    ends <- vapply(range(x), format, "", digits = digits)
    paste(unique(ends), collapse = " to ")
  }
  absent <- if (nnls_has_na(fit)) sum(is.na(stored_values(fit$y))) else 0L
  sizes <- c(
    if (fit$gram) "cross products" else count_of(NROW(fit$y), "row"),
    if (absent > 0L) count_of(absent, "missing value"),
    count_of(p, "coefficient"),
    if (m + unfitted > 1L) count_of(m, "response"),
    if (unfitted > 0L) paste(unfitted, "more with no rows"),
    if (!is.null(fit$total)) paste("sum", number(fit$total)),
    if (!is.null(fit$sum_range)) paste("sum within", number(fit$sum_range)),
    if (any(fit$ridge > 0)) paste("ridge", number(fit$ridge[fit$ridge > 0]))
  )
  failed <- fit$status[fit$status != "converged"]
  writeLines(c(
    paste(
      if (plain) "Non-negative" else "Bounded", "least squares:",
      toString(sizes)
    ),
    if (!fit$gram) paste("Residual sum of squares:", number(fit$deviance)),
    sprintf(
      "Coefficients at a bound: %s%s",
      format(sum(nnls_places(fit) != "inside") / m, digits = digits),
      if (m > 1L) " on average" else ""
    ),
    sprintf(
      "%s: optimality %s%.1e",
      if (length(failed) == 0L) "Converged" else "NOT converged",
      if (m > 1L) "at most " else "", max(fit$optimality)
    ),
    if (length(failed) > 0L) {
      paste("Reason:", status_messages[[as.character(failed[1L])]])
    }
  ))
}

#' Print a vector, or its largest elements if it is long.
#' @param b Named numeric vector.
#' @param title One string.
#' @param digits,most Whole numbers: digits, and elements, to show.
#' @noRd
nnls_excerpt <- function(b, title, digits, most = 20L) {
  if (length(b) == 0L) {
    return(invisible())
  }
  if (length(b) > most) {
    title <- sprintf("%s, the %d largest", title, most)
    b <- b[sort(order(-abs(b))[seq_len(most)])]
  }
  cat("\n", title, ":\n", sep = "")
  print(b, digits = digits)
}

#' @rdname predict.pqn_nnls
#' @export
summary.pqn_nnls <- function(object, ...) {
  check_dots_empty(...)
  fit <- read_nnls(object)
  present <- nnls_present(fit)
  b <- nnls_labelled(present)
  places <- nnls_places(present)
  table <- if (ncol(b) == 0L) {
    data.frame(row.names = rownames(b))
  } else if (ncol(b) == 1L) {
    data.frame(
      estimate = c(b), lower = rep_len(fit$lower, nrow(b)),
      upper = rep_len(fit$upper, nrow(b)),
      at_bound = c(places != "inside"), row.names = rownames(b)
    )
  } else {
    data.frame(
      mean = rowMeans(b), min = apply(b, 1L, min),
      median = apply(b, 1L, stats::median), max = apply(b, 1L, max),
      at_bound = rowMeans(places != "inside"), row.names = rownames(b)
    )
  }
  new_stored(list(
    fit = fit, coefficients = table,
    r_squared = if (!fit$gram) nnls_r_squared(fit)
  ), "summary.pqn_nnls")
}

#' The share of each response's weighted sum of squares that the fit explains.
#' @inheritParams nnls_heading
#' @noRd
nnls_r_squared <- function(fit) {
  y <- fit$y
  weights <- fit$weights %||% 1
  if (isS4(y) && !fit$intercept) {
    if (length(weights) > 1L) {
      rows <- y@i + 1L
      weights <- if (is.matrix(weights)) {
        weights[cbind(rows, rep(seq_len(ncol(y)), diff(y@p)))]
      } else {
        weights[rows]
      }
    }
    y@x <- weights * y@x^2
    return(1 - fit$deviance / unname(Matrix::colSums(y, na.rm = TRUE)))
  }
  y <- as.matrix(y)
  sums <- function(values) unname(colSums(weights * values, na.rm = TRUE))
  if (fit$intercept) {
    y <- sweep(y, 2L, sums(y) / nnls_observed_sums(fit, weights))
  }
  1 - fit$deviance / sums(y^2)
}

#' @export
print.summary.pqn_nnls <- function(x,
                                   digits = max(3L, getOption("digits") - 3L),
                                   ...) {
  read_stored(x, "summary.pqn_nnls", "x", list(
    coefficients = is.data.frame,
    r_squared = function(r) is.null(r) || is.double(r)
  ))
  digits <- check_number(digits, "digits", 1, 22, whole = TRUE)
  nnls_heading(read_nnls(x$fit, "x$fit"), digits)
  if (any(is.finite(x$r_squared))) {
    cat(sprintf(
      "%sR-squared%s: %s\n", if (length(x$r_squared) > 1L) "Median " else "",
      if (x$fit$intercept) "" else " (uncentred)",
      format(stats::median(x$r_squared, na.rm = TRUE), digits = digits)
    ))
  }
  cat("\n")
  print(utils::head(x$coefficients, 50L), digits = digits)
  hidden <- nrow(x$coefficients) - 50L
  if (hidden > 0L) {
    cat("... and", count_of(hidden, "more row"), "in `$coefficients`\n")
  }
  invisible(x)
}
