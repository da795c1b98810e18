#' Methods for a support vector machine
#'
#' `coef()` gives the intercept, which is 0 if there is none, and then `w`.
#' `fitted()` gives the classes of the rows that were fitted, and `residuals()`
#' their hinge losses. `summary()` adds the confusion table and the largest
#' coefficients. `plot()` draws each class's decision values, with the margin
#' and the support vectors marked.
#'
#' @param object,x A result of [fit_svm()].
#' @param newdata A matrix or data frame whose columns are matched by name, or
#'   `NULL` for the rows that were fitted.
#' @param type `"class"` for a factor, or `"decision"` for `x w + b`, which is
#'   positive for the second class.
#' @param ... Graphical parameters for `plot()`. Otherwise it must be empty.
#' @return `predict()` gives a vector with one element for each row. `summary()`
#'   gives a list that holds the tables `confusion` and `coefficients`.
#' @examples
#' fit <- fit_svm(scale(mtcars[c("wt", "hp", "qsec")]), mtcars$am)
#' summary(fit)
#' head(predict(fit, type = "decision"))
#' plot(fit)
#' @export
predict.pqn_svm <- function(object, newdata = NULL, ...,
                            type = c("class", "decision")) {
  check_dots_empty(...)
  fit <- read_svm(object, "object")
  type <- check_choice(type, "type", c("class", "decision"))
  decision <- if (is.null(newdata)) {
    fit$decision
  } else {
    x <- new_design(newdata, names(fit$coefficients)[-1L], fit[["recipe"]])
    linear_predictor(x, fit$coefficients)
  }
  if (type == "class") linear_labels(decision, levels(fit$y)) else decision
}

#' @rdname predict.pqn_svm
#' @export
coef.pqn_svm <- function(object, ...) {
  check_dots_empty(...)
  read_svm(object, "object")$coefficients
}

#' @rdname predict.pqn_svm
#' @export
fitted.pqn_svm <- function(object, ...) {
  check_dots_empty(...)
  predict.pqn_svm(object)
}

#' @rdname predict.pqn_svm
#' @export
residuals.pqn_svm <- function(object, ...) {
  check_dots_empty(...)
  fit <- read_svm(object, "object")
  pmax(1 - (2 * as.integer(fit$y) - 3) * fit$decision, 0)
}

#' @rdname predict.pqn_svm
#' @importFrom stats nobs
#' @export
nobs.pqn_svm <- function(object, ...) {
  fit <- read_svm(object, "object")
  if (is.null(fit[["weights"]])) length(fit$y) else sum(fit$weights > 0)
}

#' @export
print.pqn_svm <- function(x, ...) {
  writeLines(svm_lines(read_svm(x, "x"), "x"))
  invisible(x)
}

#' @rdname predict.pqn_svm
#' @export
summary.pqn_svm <- function(object, ...) {
  check_dots_empty(...)
  fit <- read_svm(object, "object")
  b <- fit$coefficients
  new_table_summary("svm", svm_lines(fit, "object"),
    c(confusion = "Fitted rows", coefficients = "Coefficients, largest first"),
    confusion = table(observed = fit$y, predicted = predict.pqn_svm(fit)),
    coefficients = cbind(estimate = b[c(1L, 1L + order(-abs(b[-1L])))])
  )
}

#' @rdname predict.pqn_svm
#' @export
plot.pqn_svm <- function(x, ...) {
  fit <- read_svm(x, "x")
  class <- as.integer(fit$y)
  # Multiples of the golden ratio spread the points without random numbers.
  height <- class + 0.7 * ((seq_along(class) * 0.618034) %% 1 - 0.5)
  # Far-off rows would squeeze the margin to a line, so they go to the edge.
  ends <- range(stats::quantile(fit$decision, c(0.01, 0.99)), -1.5, 1.5)
  shown <- pmin(pmax(fit$decision, 1.2 * ends[1L]), 1.2 * ends[2L])
  symbol <- ifelse(fit$alpha > 0, 19L, 1L)
  symbol[shown != fit$decision] <- 4L
  draw_with(graphics::plot.default, list(
    x = shown, y = height, xlim = range(shown, -1.5, 1.5), ylim = c(0.6, 2.4),
    pch = symbol, cex = if (length(class) > 500L) 0.4 else 0.9,
    col = plot_colours[class], xlab = "Decision value", ylab = "", yaxt = "n",
    bty = "l"
  ), ...)
  graphics::axis(2L, 1:2, shorten(levels(fit$y)), tick = FALSE)
  graphics::abline(v = -1:1, lty = c(2L, 1L, 2L), col = "grey40")
  key <- c("support vector" = 19L, "other" = 1L, "further out" = 4L)
  key <- key[key %in% symbol]
  graphics::legend("bottom", names(key),
    pch = key, horiz = TRUE, bty = "n", cex = 0.8, inset = 1, xpd = NA,
    text.width = NA
  )
  invisible(x)
}

#' Check the fields that the methods use.
#' @param fit What the user gave as a fit.
#' @param arg One string: the argument's name.
#' @noRd
read_svm <- function(fit, arg) {
  per_row <- function(x) is_numbers(x, length(fit[["y"]])) && all(is.finite(x))
  read_stored(fit, "pqn_svm", arg, list(
    coefficients = function(x) {
      is_numbers(x) && length(x) > 1L && all(is.finite(x)) &&
        linear_is_names(names(x)[-1L])
    },
    y = function(x) {
      is.factor(x) && linear_is_names(levels(x), 2L) && length(x) > 1L &&
        all(as.integer(x) %in% 1:2)
    },
    decision = per_row, alpha = per_row,
    weights = function(x) linear_is_weights(x, length(fit[["y"]])),
    cost = function(x) is_numbers(x, 1L),
    objective = function(x) is_numbers(x, 1L)
  ))
}

#' The lines of `print()`.
#' @inheritParams read_svm
#' @noRd
svm_lines <- function(fit, arg) {
  wrong <- predict.pqn_svm(fit) != fit$y
  weights <- fit[["weights"]] %||% rep(1, length(wrong))
  c(
    sprintf(
      "Linear support vector machine: %s, %s, cost %s",
      count_of(length(fit$y), "row"),
      count_of(length(fit$coefficients) - 1L, "variable"), format(fit$cost)
    ),
    sprintf(
      "Classes: %s (positive) against %s",
      describe(levels(fit$y)[2L]), describe(levels(fit$y)[1L])
    ),
    sprintf(
      "%s; training error %.1f%%; objective %s",
      count_of(sum(fit$alpha > 0), "support vector"),
      100 * sum(weights[wrong]) / sum(weights), format(fit$objective)
    ),
    certificate_line(fit, arg)
  )
}
