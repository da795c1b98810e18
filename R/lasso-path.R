# Fitting the lasso's path.

#' Fit a path to some of the rows.
#' @param data From `lasso_data()`.
#' @param sample A list of `rows` and their positive `weights`, or `NULL` ones.
#' @param model List: `lasso_penalty()` and the settings that C reads.
#' @param lambda Decreasing numbers.
#' @param control From `as_control()`.
#' @param automatic Logical: is `lambda` a share of the largest useful penalty,
#'   and may the path end early?
#' @param ends Function of one penalty's solution: may an automatic path end?
#' @return The fields of a fit that describe the path.
#' @noRd
lasso_path <- function(data, sample, model, lambda, control,
                       automatic = FALSE, ends = function(step) FALSE) {
  rows <- if (length(sample$rows) < length(data$y)) sample$rows
  y <- take_rows(data$y, rows)
  family <- lasso_family(model$family)
  if (!is.null(family$check)) family$check(y)
  weights <- sample$weights %||% rep(1, length(y))
  shares <- weights / max(weights)
  shares <- shares / sum(shares)
  spec <- c(model, list(
    x = data$x, rows = rows, y = y, weights = shares, lambda = lambda,
    offset = take_rows(data[["offset"]], rows), automatic = automatic
  ))
  tick <- local_progress(length(lambda))
  runs <- .Call(C_fit_lasso, spec, control, function(step) {
    tick()
    ends(step)
  })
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
    status = field("status", ""),
    iterations = field("iterations"), solver = solvers_of(runs)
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
      "responses perfectly, so their coefficients have no finite estimate.",
      "Penalise them, with `lambda` and `penalty_weights` above 0."
    ))
  }
  warn_unless_converged(replace(status, separated, "converged"), "fit_lasso()")
  status == "converged"
}
