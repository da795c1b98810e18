#' Methods for bounded least squares fits
#'
#' What to do with the result of [fit_nnls()]. If its `y` was a matrix, then
#' coefficients, fitted values, residuals and predictions are matrices with a
#' column for each of its columns.
#'
#' A fit from cross products has not seen the rows, so `fitted()`,
#' `residuals()`, `deviance()`, `nobs()`, `logLik()` and `simulate()` signal an
#' error for it.
#'
#' @param object,x A result of [fit_nnls()].
#' @param newdata A matrix or a data frame, whose columns are matched by name if
#'   they and the fit's have names. `NULL` gives the fitted values.
#' @param type For `plot()`: `"coefficients"` draws each coefficient, or its
#'   spread over the columns of `y`; `"fit"` draws the response against the
#'   fitted values; and `"residuals"` draws the residuals against them.
#' @param nsim,seed How many responses to draw for each row, and `NULL` or a
#'   seed for them; see [simulate()].
#' @param digits Whole number: the significant digits to print.
#' @param ... For `plot()`, named graphical parameters. Otherwise unused.
#' @return
#' `residuals()` are `y` less the fitted values, without weights. `deviance()`
#' is the weighted residual sum of squares of each column of `y`, and `nobs()`
#' the number of rows with positive weight.
#'
#' `logLik()` is that of independent normal errors, with a variance for each
#' column of `y`. Its degrees of freedom count the variances and the
#' coefficients inside their bounds, less one for each `total`; they ignore the
#' ridge.
#'
#' `simulate()` adds such errors to the fitted values. It returns a data frame
#' of `nsim` columns, each a matrix if `y` was one.
#'
#' `summary()` returns a list with the `fit`, a data frame of `coefficients`,
#' and `r_squared`, which as in [lm()] is measured from the mean only if there
#' is an intercept. There are no standard errors, since the usual ones do not
#' hold at a bound.
#' @examples
#' fit <- fit_nnls(RTEN ~ ., USJudgeRatings)
#' coef(fit)
#' deviance(fit)
#' predict(fit, USJudgeRatings[1:3, ])
#' plot(fit)
#' plot(fit, "fit")
#' @export
predict.pqn_nnls <- function(object, newdata = NULL, ...) {
  check_dots_empty(...)
  if (is.null(newdata)) {
    return(fitted.pqn_nnls(object))
  }
  fit <- read_nnls(object)
  b <- as.matrix(fit$coefficients)
  slopes <- if (fit$intercept) b[-1L, , drop = FALSE] else b
  x <- new_design(newdata, variable_names(t(slopes)), fit$recipe)
  values <- as.matrix(x %*% slopes)
  if (fit$intercept) values <- values + rep(unname(b[1L, ]), each = nrow(x))
  if (is.matrix(fit$coefficients)) {
    values
  } else {
    stats::setNames(as.vector(values), rownames(x))
  }
}

#' Check a fit that may have been saved or edited.
#' @param fit The object.
#' @param arg One string: the argument's name.
#' @param rows `NULL`, or one string: what is wanted that needs the rows.
#' @noRd
read_nnls <- function(fit, arg = "object", rows = NULL) {
  is_flag <- function(x) isTRUE(x) || isFALSE(x)
  fit <- read_stored(fit, "pqn_nnls", arg, list(
    intercept = is_flag, gram = is_flag, converged = is_flag,
    coefficients = function(b) nnls_is_numbers(b) && NROW(b) > fit$intercept
  ))
  p <- NROW(fit$coefficients)
  m <- NCOL(fit$coefficients)
  sized <- function(...) function(x) nnls_is_numbers(x, c(...))
  read_stored(fit, "pqn_nnls", arg, list(
    lower = sized(1L, p), upper = sized(1L, p), ridge = sized(1L, p),
    optimality = sized(m), total = function(x) is.null(x) || sized(m)(x),
    status = function(x) length(x) == m && all(x %in% names(status_messages))
  ))
  if (fit$gram && !is.null(rows)) {
    abort(
      "A fit with `gram = TRUE` has not seen the rows, so it has no %s.", rows
    )
  }
  if (fit$gram) fit else nnls_check_rows(fit, arg)
}

#' Check the fields that hold the data.
#' @inheritParams read_nnls
#' @noRd
nnls_check_rows <- function(fit, arg) {
  b <- fit$coefficients
  n <- NROW(fit[["y"]])
  shaped <- function(x, columns) n > 0L && identical(dim(x), c(n, columns))
  read_stored(fit, "pqn_nnls", arg, list(
    y = function(y) nnls_is_numbers(y) && shaped(y, NCOL(b)),
    x = function(x) {
      !is.matrix(b) || shaped(x, nrow(b)) && (isS4(x) || nnls_is_numbers(x))
    },
    residuals = function(r) is.matrix(b) || nnls_is_numbers(r, n),
    deviance = function(d) nnls_is_numbers(d, NCOL(b)),
    weights = function(w) {
      is.null(w) || nnls_is_numbers(w, n) && all(w >= 0, max(w) > 0)
    }
  ))
}

#' Is this a plain double vector of one of some lengths, with no missing value?
#' @param x Any object.
#' @param lengths Integer vector, or `NULL` for any length, and for a matrix.
#' @noRd
nnls_is_numbers <- function(x, lengths = NULL) {
  shaped <- if (is.null(lengths)) {
    length(x) > 0L && length(dim(x)) %in% c(0L, 2L)
  } else {
    length(x) %in% lengths && is.null(dim(x))
  }
  is.double(x) && !is.object(x) && shaped && !anyNA(x)
}

#' The fitted values, in the shape of the user's response.
#' @param fit From `read_nnls()`, and not from cross products.
#' @noRd
nnls_fitted <- function(fit) {
  if (!is.matrix(fit$coefficients)) {
    return(c(fit$y) - fit$residuals)
  }
  values <- as.matrix(as_numeric_matrix(fit$x, "x") %*% fit$coefficients)
  labels <- list(rownames(fit$y) %||% rownames(fit$x), colnames(fit$y))
  dimnames(values) <- if (length(unlist(labels)) > 0L) labels
  values
}

#' @rdname predict.pqn_nnls
#' @export
coef.pqn_nnls <- function(object, ...) {
  check_dots_empty(...)
  read_nnls(object)$coefficients
}

#' @rdname predict.pqn_nnls
#' @export
fitted.pqn_nnls <- function(object, ...) {
  check_dots_empty(...)
  fit <- read_nnls(object, rows = "fitted values; give predict() `newdata`")
  nnls_fitted(fit)
}

#' @rdname predict.pqn_nnls
#' @export
residuals.pqn_nnls <- function(object, ...) {
  check_dots_empty(...)
  fit <- read_nnls(object, rows = "residuals; give predict() `newdata`")
  several <- is.matrix(fit$coefficients)
  if (several) c(fit$y) - nnls_fitted(fit) else fit$residuals
}

#' @rdname predict.pqn_nnls
#' @export
deviance.pqn_nnls <- function(object, ...) {
  check_dots_empty(...)
  cure <- "deviance; without a ridge, that is y'y + 2 * fit$value"
  read_nnls(object, rows = cure)$deviance
}

#' @rdname predict.pqn_nnls
#' @importFrom stats nobs
#' @export
nobs.pqn_nnls <- function(object, ...) {
  fit <- read_nnls(object, rows = "number of observations")
  if (is.null(fit$weights)) NROW(fit$y) else sum(fit$weights > 0)
}

#' @rdname predict.pqn_nnls
#' @export
logLik.pqn_nnls <- function(object, ...) {
  check_dots_empty(...)
  fit <- read_nnls(object, rows = "likelihood")
  n <- nobs.pqn_nnls(fit)
  weights <- fit$weights %||% 1
  each <- sum(log(weights[weights > 0])) -
    n * (log(2 * pi * fit$deviance / n) + 1)
  df <- sum(nnls_free(fit)) + length(each)
  structure(sum(each) / 2, df = df, nobs = n * length(each), class = "logLik")
}

#' @rdname predict.pqn_nnls
#' @importFrom stats simulate
#' @export
simulate.pqn_nnls <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots_empty(...)
  fit <- read_nnls(object, rows = "responses to simulate")
  mean <- nnls_fitted(fit)
  variance <- fit$deviance / pmax(nobs.pqn_nnls(fit) - nnls_free(fit), 1)
  simulate_responses(mean, nsim, seed, function(nsim) {
    draw_normal(mean, nsim, unname(variance), fit$weights)
  })
}

#' For each response, how many coefficients the constraints leave free.
#' @inheritParams nnls_places
#' @noRd
nnls_free <- function(fit) {
  inside <- nnls_places(fit) == "inside"
  summed <- seq.int(1L + fit$intercept, nrow(inside))
  tied <- !is.null(fit$total) & colSums(inside[summed, , drop = FALSE]) > 0
  as.integer(colSums(inside) - tied)
}

#' Where each coefficient lies: "lower", "upper" or "inside".
#' @param fit From `read_nnls()`.
#' @return A character matrix, with a column for each response.
#' @noRd
nnls_places <- function(fit) {
  b <- as.matrix(fit$coefficients)
  places <- array("inside", dim(b))
  places[b >= fit$upper] <- "upper"
  places[b <= fit$lower] <- "lower"
  places
}

#' The coefficients as a matrix whose rows all have names.
#' @inheritParams nnls_places
#' @noRd
nnls_labelled <- function(fit) {
  b <- as.matrix(fit$coefficients)
  rownames(b) <- variable_names(t(b))
  b
}
