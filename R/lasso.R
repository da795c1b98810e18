#' Lasso, elastic net and group lasso
#'
#' Fits a linear, logistic or Poisson regression with an L1, elastic net or
#' group penalty, along a path of penalties, and selects one.
#'
#' @section Objective:
#' As in glmnet, the fit minimises the weighted mean loss plus
#' `lambda * sum(abs(b))`, where `b` are the coefficients of the standardised
#' columns. The loss of a row is half its squared error, or half its deviance.
#' The intercept is not penalised. Coefficients and bounds are always given in
#' the columns' own units.
#'
#' * With `groups`, each group pays for the Euclidean norm of its coefficients,
#'   times the square root of its size. So a group is kept or dropped whole.
#' * With `alpha` below 1, each term `t` of the penalty becomes
#'   `alpha * t + (1 - alpha) * t^2 / 2`, which is the elastic net. For the
#'   Gaussian family, the squared term is also divided by the standard deviation
#'   of `y`, as in glmnet.
#' * `penalty_weights` multiply the terms. Without groups they are first
#'   rescaled to have mean 1. With groups they replace the square roots.
#'
#' The fit has converged when `optimality`, the largest violation of the
#' Karush-Kuhn-Tucker conditions, is at most `tol` and is small beside the
#' penalty. `vignette("algorithms")` has the details.
#'
#' @section What can go wrong:
#' At `lambda = 0` the fit is that of [lm()] or [glm()], except where those give
#' `NA` for a column that depends on others. Here the effect is split
#' arbitrarily among such columns. If unpenalised columns separate the classes,
#' or pick out counts that are all zero, there is no finite solution. The fit
#' then warns, and has the status `"separated"`.
#'
#' A constant column gets no coefficient if there is an intercept. Without one
#' it is fitted, whereas glmnet drops it.
#'
#' @inheritParams fit_svm
#' @param y The response. For `"binomial"`, two classes, of which the second
#'   level of `factor(y)` is the event; or proportions, with the numbers of
#'   trials as `weights`. For `"poisson"`, counts or rates. If `y` has names and
#'   `x` has row names, they are matched, as in [fit_nnls()].
#' @param lambda Non-negative numbers, or `NULL` for an automatic path. Unless
#'   `alpha` is 0, that starts where all penalised coefficients are zero. It
#'   ends early once the fit stops improving, or once a large model predicts
#'   clearly worse than a smaller one. If you give `n_lambda`, worse predictions
#'   do not end it.
#' @param family `"gaussian"`, `"binomial"` or `"poisson"`.
#' @param alpha A number from 0 (ridge regression) to 1 (the lasso).
#' @param offset `NULL`, or a number for each row to add to its linear
#'   predictor, such as the log of its exposure. With a formula it may name
#'   columns of `data`, or be a term `offset()`.
#' @param groups `NULL`, or a label for each column. A column labelled `NA` is
#'   not penalised. Labels named after the columns may be in any order.
#' @param weights `NULL`, or a non-negative weight for each row. With a formula
#'   it may name a column of `data`.
#' @param penalty_weights `NULL`, or a non-negative number for each column, or
#'   for each level of `factor(groups)`. 0 leaves it unpenalised, and `Inf`
#'   leaves it out.
#' @param lower,upper Bounds: one number, or one for each column. Here and in
#'   `penalty_weights`, a vector that is named after some of the columns (or
#'   groups) sets theirs, and leaves the default for the others.
#' @param intercept Logical: fit an intercept?
#' @param standardize Logical: penalise the coefficients of standardised
#'   columns?
#' @param select `"cv"` or `"bic"`; see [pqn_selection]. Cross-validation scores
#'   the mean squared error or the mean deviance. BIC counts the non-zero
#'   coefficients, so it does not suit a ridge. On wide data it ignores fits
#'   with more coefficients than half the rows.
#' @param control See [pqn_control()]. `max_iter` and `max_eval` apply to each
#'   penalty, and `max_time` applies separately to the full fit and to each
#'   fold.
#' @param folds The number of folds, or a label for each row.
#' @param n_lambda,lambda_ratio The automatic path's length, and its last
#'   penalty as a share of the first. The default share is 1e-4, or 0.01 if
#'   there are more columns than rows.
#' @return A list of class `pqn_lasso`; see [predict.pqn_lasso()] for its
#'   methods.
#' \describe{
#'   \item{`lambda`, `selected`, `selection`}{The penalties in decreasing order,
#'     the index of the chosen one, and how it was chosen.}
#'   \item{`intercepts`, `beta`, `active`}{The path. `beta` has a column for
#'     each penalty, and a row for each of the columns `active` that are ever
#'     non-zero.}
#'   \item{`df`, `deviance`, `objective`}{For each penalty: the number of
#'     non-zero coefficients besides the intercept, the deviance as in [glm()],
#'     and the objective.}
#'   \item{`optimality`, `converged`, `status`, `iterations`}{For each penalty,
#'     how the solver ended.}
#'   \item{`solver`}{The names of the algorithms that ran; see [pqn_solvers].}
#'   \item{`x`, `y`, `weights`, `offset`, `variables`, `levels`}{The data, the
#'     columns' names and the classes.}
#'   \item{`family`, `groups`, `intercept`, `alpha`, `call`}{What was asked
#'   for.}
#' }
#' @references
#' Friedman, J., Hastie, T. and Tibshirani, R. (2010). Regularization paths for
#' generalized linear models via coordinate descent. *Journal of Statistical
#' Software* 33(1), 1-22. \doi{10.18637/jss.v033.i01}
#' @examples
#' set.seed(1)
#' fit <- fit_lasso(mpg ~ ., mtcars)
#' fit
#' coef(fit)
#' plot(fit)
#'
#' # Logistic regression, with the two education columns in or out together
#' fit <- fit_lasso(case ~ education + age + induced + spontaneous, infert,
#'   family = "binomial", groups = c(1, 1, 2, 3, 4), select = "bic"
#' )
#' summary(fit)
#'
#' # Rates of oesophageal cancer, with the elastic net
#' fit <- fit_lasso(ncases ~ agegp + alcgp + tobgp, esoph,
#'   family = "poisson", offset = log(ncases + ncontrols), alpha = 0.5
#' )
#' coef(fit, lambda = c("min", "1se"))
#' @export
fit_lasso <- function(x, ...) {
  if (any(...names() == "formula", na.rm = TRUE)) UseMethod("fit_lasso", y ~ x)
  UseMethod("fit_lasso")
}

#' @rdname fit_lasso
#' @export
fit_lasso.default <- function(x, y, lambda = NULL, ...,
                              family = c("gaussian", "binomial", "poisson"),
                              groups = NULL, weights = NULL,
                              penalty_weights = NULL,
                              lower = -Inf, upper = Inf, intercept = TRUE,
                              standardize = TRUE, select = c("cv", "bic"),
                              folds = 10, n_lambda = 100, lambda_ratio = NULL,
                              control = pqn_control(), alpha = 1,
                              offset = NULL) {
  check_dots_empty(...)
  check_given(x, y)
  lambda <- check_lambda(lambda)
  family <- read_family(family)
  select <- check_choice(select, "select", c("cv", "bic"))
  control <- model_control(control)
  data <- lasso_data(x, y, weights, family)
  n <- nrow(data$x)
  folds <- check_folds(on_kept_rows(folds, x, data$rows), n)
  if (!is.null(offset)) {
    data$offset <- lasso_offset(on_kept_rows(offset, x, data$rows), n)
  }
  data$rows <- NULL
  rows <- resampling_rows(n, data$weights)
  model <- c(
    lasso_penalty(data$x, groups, penalty_weights, lower, upper),
    family = family,
    alpha = check_number(alpha, "alpha", min = 0, max = 1),
    intercept = check_flag(intercept, "intercept"),
    standardize = check_flag(standardize, "standardize")
  )
  wide <- length(rows$rows) < ncol(data$x)
  shares <- lambda_grid(1, n_lambda, lambda_ratio %||% if (wide) 0.01 else 1e-4)
  check_memory(lasso_bytes(data$x, length(lambda %||% shares)), "This fit")
  whole <- !is.null(lambda) || !missing(n_lambda) || !is.null(lambda_ratio)
  walk <- function(ends = function(step) FALSE) {
    lasso_path(data, rows, model, lambda %||% shares, control,
      automatic = is.null(lambda), ends = ends
    )
  }
  path <- if (select == "cv") {
    lasso_by_cv(walk, whole, data, rows, model, control, folds)
  } else {
    walk()
  }
  fit <- new_fit("lasso", c(path, data, list(
    converged = lasso_warn(path$status),
    variables = variable_names(data$x), family = family,
    groups = plain_column(groups), intercept = model$intercept,
    alpha = model$alpha
  )), linear_call(match.call(), "fit_lasso"))
  rownames(fit$beta) <- fit$variables[fit$active]
  if (select == "bic" && length(fit$lambda) > 1L) {
    fit$selection <- lasso_select_by_bic(fit)
  }
  fit$selected <- fit[["selection"]]$selected %||% 1L
  fit
}

#' @rdname fit_lasso
#' @export
fit_lasso.formula <- function(formula, data = NULL, lambda = NULL, ...,
                              weights = NULL, intercept = TRUE, folds = 10,
                              offset = NULL) {
  check_given(formula)
  fitter <- function(x, y, weights, intercept, offset) {
    if (is.data.frame(data) && length(folds) == nrow(data) && nrow(data) > 1L) {
      folds <- plain_column(folds)[match(rownames(x), rownames(data))]
    }
    fit_lasso.default(x, y, lambda, ...,
      weights = weights, intercept = intercept, folds = folds, offset = offset
    )
  }
  fit <- linear_formula_fit(
    fitter, formula, data, substitute(weights), intercept, parent.frame(),
    list(substitute(offset))
  )
  fit$call <- linear_call(match.call(), "fit_lasso")
  fit
}
