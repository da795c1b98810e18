# Choosing a penalty from the lasso's path.

#' Fit the path, and choose from it by cross-validation.
#'
#' Penalties far below the best take nearly all the time, and are of no use. So
#' the path first ends at a guess. If the folds' error has not turned by then,
#' it is fitted again, and further.
#' @param walk Function of the `ends` of `lasso_path()`, which it calls.
#' @param whole Logical: must the path go on to its end?
#' @param rows From `resampling_rows()`.
#' @param folds From `check_folds()`.
#' @inheritParams lasso_path
#' @return The path, with its `selection` unless it has one penalty.
#' @noRd
lasso_by_cv <- function(walk, whole, data, rows, model, control, folds) {
  family <- lasso_family(model$family)
  n <- length(rows$rows)
  control$observe <- control$callback <- NULL
  strata <- if (!is.null(family$classes)) family$classes(data$y)
  least <- if (whole) Inf else 0
  tests <- NULL
  repeat {
    ends <- lasso_ending(family, n, least)
    path <- walk(ends)
    if (length(path$lambda) == 1L) {
      return(path)
    }
    tests <- tests %||% draw_folds(rows, folds, strata)
    loss <- lasso_fold_loss(data, model, path$lambda, control)
    path$selection <- select_by_cv(path$lambda, rows, loss,
      measure = family$measure, tests = tests
    )
    if (!ends(NULL) || cv_has_turned(path$selection$score)) {
      return(path)
    }
    # Past the middle of the path, another guess would waste more than it saves.
    least <- if (length(path$lambda) > 40L) Inf else 1.5 * length(path$lambda)
  }
}

#' The `ends` of a path. Given `NULL`, it says whether it has ended one.
#'
#' The guess is where generalised cross-validation turns, or sooner if there is
#' a coefficient for every three rows: with more columns than rows it may never
#' turn. A small fit is not worth ending.
#' @param family From `lasso_family()`.
#' @param n Integer: the number of rows.
#' @param least Number: the fewest penalties to fit.
#' @noRd
lasso_ending <- function(family, n, least) {
  score <- numeric()
  ended <- FALSE
  function(step) {
    if (is.null(step) || is.infinite(least)) {
      return(ended)
    }
    df <- length(step$columns)
    spare <- max(1 - df / n, 1 / n)
    score <<- c(score, if (family$dispersion) {
      n * log(step$loss / spare^2)
    } else {
      2 * n * step$loss + 2 * df / spare
    })
    ended <<- df > 100L && length(score) >= least &&
      (df > n / 3 || has_turned(score, patience = 6L))
    ended
  }
}

#' Has the held-out loss risen for five penalties past its least, by a share of
#' all that it gained?
#' @param score Numeric vector.
#' @noRd
cv_has_turned <- function(score) {
  has_turned(score, patience = 5L, share = 0.005, least = 0)
}

#' The function that fits one fold and scores it.
#' @inheritParams lasso_path
#' @noRd
lasso_fold_loss <- function(data, model, lambda, control) {
  list(data, model, lambda, control) # A worker needs the values, not promises.
  function(train, test) {
    path <- lasso_path(data, train, model, lambda, control)
    lasso_warn(path$status)
    weights <- test$weights %||% rep(1, length(test$rows))
    held <- list(
      x = data$x[test$rows, path$active, drop = FALSE], y = data$y[test$rows],
      weights = weights / sum(weights), offset = data[["offset"]][test$rows],
      family = model$family
    )
    least <- sum(held$weights * lasso_family(model$family)$least_loss(held$y))
    2 * (.Call(C_lasso_losses, held, path$intercepts, path$beta) - least)
  }
}

#' @param fit A fit with its path.
#' @noRd
lasso_select_by_bic <- function(fit) {
  if (fit$alpha == 0) {
    warn(paste(
      "BIC counts non-zero coefficients, which a ridge penalty does not make",
      "fewer, so it cannot choose `lambda`. Use `select = \"cv\"`."
    ))
  }
  n <- lasso_nobs(fit)
  score <- ebic(-2 * lasso_log_likelihood(fit), lasso_parameters(fit), n)
  if (ncol(fit$x) > n / 2) score[fit$df > max(n / 2, min(fit$df))] <- NA
  select_by_criterion(score, "bic")
}

#' The number of rows with weight, and for each penalty the number of parameters
#' and the log-likelihood, all as `lm()` and `glm()` define them.
#' @inheritParams lasso_select_by_bic
#' @noRd
lasso_nobs <- function(fit) {
  if (is.null(fit[["weights"]])) length(fit$y) else sum(fit$weights > 0)
}

lasso_parameters <- function(fit) {
  fit$df + fit$intercept + lasso_family(fit$family)$dispersion
}

lasso_log_likelihood <- function(fit) {
  weights <- fit[["weights"]] %||% rep(1, length(fit$y))
  lasso_family(fit$family)$log_likelihood(fit, weights)
}
