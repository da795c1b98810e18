# Fitting the lasso's path, and choosing from it.

#' Fit a path to some of the rows.
#' @param data From `lasso_data()`.
#' @param sample A list of `rows` and their positive `weights`, or `NULL` ones.
#' @param model List: `lasso_penalty()` and the settings that C reads.
#' @param lambda Decreasing numbers.
#' @param control From `as_control()`.
#' @param automatic Logical: is `lambda` a share of the largest useful penalty,
#'   and may the path end early?
#' @return The fields of a fit that describe the path.
#' @noRd
lasso_path <- function(data, sample, model, lambda, control,
                       automatic = FALSE) {
  rows <- if (length(sample$rows) < length(data$y)) sample$rows
  y <- take_rows(data$y, rows)
  family <- lasso_family(model$family)
  if (!is.null(family$check)) family$check(y)
  weights <- sample$weights %||% rep(1, length(y))
  shares <- weights / max(weights)
  shares <- shares / sum(shares)
  spec <- c(model, list(
    x = take_rows(data$x, rows), y = y, weights = shares, lambda = lambda,
    automatic = automatic
  ))
  tick <- local_progress(length(lambda))
  runs <- .Call(C_fit_lasso, spec, control, tick)
  field <- function(name, type = 0) vapply(runs, `[[`, type, name)
  columns <- lapply(runs, `[[`, "columns")
  df <- lengths(columns)
  columns <- unlist(columns)
  active <- which(tabulate(columns, ncol(data$x)) > 0L)
  beta <- matrix(0, length(active), length(runs))
  cells <- cbind(match(columns, active), rep(seq_along(runs), df))
  beta[cells] <- unlist(lapply(runs, `[[`, "values"))
  least_loss <- sum(shares * family$least_loss(y))
  list(
    lambda = field("lambda"), intercepts = field("intercept"), beta = beta,
    active = active, df = df,
    deviance = 2 * sum(weights) * pmax(field("loss") - least_loss, 0),
    objective = field("objective"), optimality = field("optimality"),
    status = sub("unbounded", "separated", field("status", "")),
    iterations = field("iterations")
  )
}

#' Warn of separation, and of any other failure to converge.
#' @param status Character vector: one for each penalty.
#' @return Logical vector: which converged.
#' @noRd
lasso_warn <- function(status) {
  separated <- status == "separated"
  if (any(separated)) {
    warn(paste(
      "fit_lasso() found separation: unpenalised columns predict some rows'",
      "classes perfectly, so their coefficients have no finite estimate.",
      "Penalise them, with `lambda` and `penalty_weights` above 0."
    ))
  }
  warn_unless_converged(replace(status, separated, "converged"), "fit_lasso()")
  status == "converged"
}

#' @inheritParams lasso_path
#' @param rows From `resampling_rows()`.
#' @param folds From `check_folds()`.
#' @noRd
lasso_select_by_cv <- function(data, rows, model, lambda, control, folds) {
  control$observe <- control$callback <- NULL
  loss <- lasso_fold_loss(data, model, lambda, control)
  family <- lasso_family(model$family)
  select_by_cv(lambda, rows, loss, folds,
    strata = if (!is.null(family$classes)) family$classes(data$y),
    measure = family$measure
  )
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
    # Blocks of rows keep the matrix of predictions small.
    blocks <- split(seq_along(weights), seq_along(weights) %/% 20000L)
    Reduce(`+`, lapply(blocks, function(at) {
      rows <- test$rows[at]
      eta <- as.matrix(data$x[rows, path$active, drop = FALSE] %*% path$beta) +
        rep(path$intercepts, each = length(at))
      loss <- lasso_family(model$family)$deviance(eta, data$y[rows])
      drop(crossprod(loss, weights[at] / sum(weights)))
    }))
  }
}

#' @param fit A fit with its path.
#' @noRd
lasso_select_by_bic <- function(fit) {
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
