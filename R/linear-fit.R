# What the lasso and the support vector machine share as linear models.

#' Fit a formula by a function's default method.
#' @param fitter Function of `x`, `y`, `weights` and `intercept`, and of
#'   `offset` if the model has one.
#' @param formula,data What the user gave.
#' @param weights An unevaluated expression.
#' @param intercept What the user gave; the formula may remove it too.
#' @inheritParams formula_design
#' @noRd
linear_formula_fit <- function(fitter, formula, data, weights, intercept, env,
                               offset = NULL) {
  intercept <- check_flag(intercept, "intercept")
  design <- formula_design(formula, data, weights, env, offset)
  if (ncol(design$x) == 0L) abort("The formula has no predictors.")
  intercept <- intercept && design$intercept
  fit <- if (is.null(offset)) {
    fitter(design$x, design$y, design$weights, intercept)
  } else {
    fitter(design$x, design$y, design$weights, intercept, design$offset)
  }
  fit$recipe <- design$recipe
  fit$terms <- design$recipe$terms
  fit
}

#' A method's call, under its generic's full name so that `update()` finds it.
#' @param call The method's matched call.
#' @param name One string.
#' @noRd
linear_call <- function(call, name) {
  call[[1L]] <- call("::", quote(pqnewton), as.name(name))
  call
}

#' Two classes as 0 and 1, both of them with weight.
#' @param y A factor, from `read_regression()`.
#' @param weights `NULL`, or one number for each row.
#' @noRd
linear_classes <- function(y, weights) {
  if (nlevels(y) > 2L) {
    abort(
      "`y` must have two classes, but has %d: %s. Merge or leave out the rest.",
      nlevels(y), enumerate(levels(y), '"')
    )
  }
  codes <- as.integer(y) - 1
  seen <- if (is.null(weights)) codes else codes[weights > 0]
  if (all(seen == seen[1L])) {
    abort(
      "`y` has only one class, %s%s; a classifier needs two.",
      describe(levels(y)[seen[1L] + 1]),
      if (nlevels(y) > 1L) ", among the rows with positive `weights`" else ""
    )
  }
  codes
}

#' intercept + x b, named by the rows of `x`.
#' @param x A double matrix or a `dgCMatrix`.
#' @param coefficients Numeric vector, with the intercept first.
#' @noRd
linear_predictor <- function(x, coefficients) {
  # A missing value does no harm in a column that the fit does not use.
  used <- which(coefficients[-1L] != 0)
  if (length(used) < ncol(x)) x <- x[, used, drop = FALSE]
  eta <- as.vector(x %*% coefficients[used + 1L]) + coefficients[[1L]]
  stats::setNames(eta, rownames(x))
}

#' The second class where `score` is positive, and otherwise the first.
#' @param score Numeric vector.
#' @param levels Two strings.
#' @noRd
linear_labels <- function(score, levels) {
  stats::setNames(factor(levels[1L + (score > 0)], levels), names(score))
}

#' Predicates for stored fields: distinct strings; optional row weights.
#' @param x Any object.
#' @param n Whole number: the length needed.
#' @noRd
linear_is_names <- function(x, n = length(x)) {
  is.character(x) && is.vector(x) && length(x) == n && n > 0L && !anyNA(x) &&
    !anyDuplicated(x)
}

linear_is_weights <- function(x, n) {
  is.null(x) || (is_numbers(x, n) && all(is.finite(x), x >= 0) && any(x > 0))
}

#' A summary: some lines of text, then titled tables.
#' @param model One string, such as "svm".
#' @param header Character vector.
#' @param titles Named character vector: a title for each table to print.
#' @param ... The named tables and other fields.
#' @noRd
new_table_summary <- function(model, header, titles, ...) {
  new_stored(
    list(header = header, titles = titles, ...),
    c(paste0("summary.pqn_", model), "pqn_table_summary")
  )
}

#' @export
print.pqn_table_summary <- function(x, ...) {
  x <- read_stored(x, "pqn_table_summary", "x", list(
    header = is.character,
    titles = function(titles) {
      is.character(titles) && !is.null(names(titles)) &&
        all(vapply(x[names(titles)], function(t) length(dim(t)) == 2L, NA))
    }
  ))
  writeLines(x$header)
  for (name in names(x$titles)) {
    rows <- nrow(x[[name]])
    if (rows == 0L) next
    cat("\n", x$titles[[name]], ":\n", sep = "")
    shown <- x[[name]][seq_len(min(rows, 20L)), , drop = FALSE]
    # Four digits would round a time to its year.
    for (time in intersect(c("start", "end"), names(shown))) {
      shown[[time]] <- format(shown[[time]], digits = 7L)
    }
    print(shown, digits = 4L)
    if (rows > 20L) cat(sprintf("... and %d more in `$%s`\n", rows - 20L, name))
  }
  invisible(x)
}
