#' Predict each variable of a field from the others
#'
#' The distribution of each variable in a row, given that row's other values.
#' The variable's own value is not used, so set it to `NA` where it is unknown.
#'
#' A prediction is `NA` where one of the variable's neighbours is missing,
#' unless the fit was made with `na = "ml"`. Such a fit sums over the missing
#' cells that the variable is linked to. If they have over 2^10 joint states, or
#' 2^20 for the exact likelihood, it uses belief propagation, which is exact
#' only where they form no cycle.
#'
#' @inheritParams coef.pqn_mrf
#' @param object A fit from [fit_mrf()].
#' @param newdata A data frame or a matrix, whose columns are matched by name
#'   and whose values by level; or `NULL` for the rows that were fitted, which
#'   for a table are its occupied cells.
#' @param type `"probability"` or `"class"`.
#' @param ... Must be empty.
#' @return For `"probability"`, a named list with a matrix for each variable: a
#'   row for each of `newdata`, and a column for each level. For `"class"`, a
#'   data frame of factors: the most probable levels.
#'
#'   `fitted()` returns the probabilities for the rows that were fitted, and
#'   `residuals()` each level's indicator less its probability, or `NA` for a
#'   missing cell.
#' @examples
#' fit <- fit_mrf(sachs_discrete[1:5], lambda = 0.05)
#' predict(fit, sachs_discrete[1:3, ])$raf
#' # How well do the others predict each molecule?
#' colMeans(predict(fit, type = "class") == sachs_discrete[1:5])
#' @export
predict.pqn_mrf <- function(object, newdata = NULL,
                            type = c("probability", "class"), lambda = NULL,
                            ...) {
  check_dots_empty(...)
  type <- check_choice(type, "type", c("probability", "class"))
  mrf_predict(object, newdata, type == "class", lambda)
}

#' @rdname predict.pqn_mrf
#' @export
residuals.pqn_mrf <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  field <- mrf_chosen(object, lambda)
  x <- mrf_fitted_rows(object, field, "object")$x
  expected <- mrf_predict(object, NULL, FALSE, lambda)
  Map(function(mean, j) {
    if (is.matrix(mean)) {
      (col(mean) == x[, j]) - mean
    } else {
      on_scale(x[, j], field$levels[[j]]) - mean
    }
  }, expected, seq_along(expected))
}

#' Predict and simulate from a mixed model
#'
#' `predict()` gives the distribution of each variable in a row, given that
#' row's other values. The variable's own value is not used, so set it to `NA`
#' where it is unknown. `simulate()` draws new rows.
#'
#' Missing cells are integrated out, whatever the fit's `na`. That is exact
#' unless the missing categorical cells that a variable is linked to have over
#' 2^10 joint states. Those are then treated as independent: the mean field.
#'
#' To draw a row, the continuous variables are integrated out, the categorical
#' ones are drawn as by [simulate.pqn_mrf()], and the continuous ones are then
#' jointly normal. A pseudo-likelihood does not ensure that they have a joint
#' distribution. With many edges and few rows they may not, which is an error.
#'
#' @section Draws can miss the margins:
#' A pseudo-likelihood fits each variable given the others. Where those nearly
#' determine a category, as in `iris`, it says little about how common the
#' category is, and the draws' margins can be far from the data's. So
#' `simulate()` compares each variable's level shares, or its mean and standard
#' deviation, with those of the fitted rows. It warns of a difference that is
#' beyond the sampling error of both, and is over 2 percentage points, a tenth
#' of a standard deviation, or about 15% of the spread. More is allowed for a
#' variable with missing values. A few draws cannot show a difference, so check
#' with a thousand or more. `predict()` on complete rows is not affected.
#'
#' @inheritParams simulate.pqn_mrf
#' @param object A fit from [fit_mixed()].
#' @param newdata A data frame or a matrix, whose columns are matched by name;
#'   or `NULL` for the rows that were fitted, so not those that were left out.
#' @param type `"response"` or `"class"`.
#' @return For `"response"`, a named list. A continuous variable has a vector of
#'   means in its own units. So has an ordinal one whose levels are numbers; any
#'   other has its mean level number. A categorical one has a matrix of
#'   probabilities, with a column for each level.
#'   For `"class"`, a data frame like the data: the means, the nearest
#'   ordinal levels and the most probable categories.
#'
#'   `fitted()` is the response for the rows that were fitted. `residuals()` is
#'   each value, level number or level's indicator less that.
#'
#'   `simulate()` returns a data frame of `nsim` independent rows, with each
#'   ordinal variable rounded to a level. Its attribute `sampler` says how the
#'   categorical variables were drawn.
#' @examples
#' fit <- fit_mixed(iris)
#' flowers <- iris[c(1, 51, 101), ]
#' flowers$Petal.Width <- NA
#' predict(fit, flowers, type = "class")
#' round(predict(fit, flowers)$Species, 3)
#'
#' teeth <- simulate(fit_mixed(ToothGrowth), 1000, seed = 1)
#' aggregate(. ~ supp, teeth, mean)
#' @export
predict.pqn_mixed <- function(object, newdata = NULL,
                              type = c("response", "class"), lambda = NULL,
                              ...) {
  check_dots_empty(...)
  type <- check_choice(type, "type", c("response", "class"))
  mrf_predict(object, newdata, type == "class", lambda)
}

#' @rdname predict.pqn_mixed
#' @export
residuals.pqn_mixed <- residuals.pqn_mrf

#' The predictions of either model.
#' @inheritParams predict.pqn_mrf
#' @param classes Logical: give the most probable levels, in a data frame?
#' @noRd
mrf_predict <- function(object, newdata, classes, lambda) {
  field <- mrf_chosen(object, lambda)
  levels <- field$levels
  rows <- if (is.null(newdata)) {
    mrf_fitted_rows(object, field, "object")
  } else {
    if (!is.null(object[["covariates"]])) {
      new_covariates(newdata, object$covariates)
    }
    mrf_rows(code_rows(newdata, names(levels), levels, TRUE), field)
  }
  given <- if (nrow(rows$codes) > 0L) {
    mrf_conditionals(field, rows, summed = field$na == "ml")
  } else {
    lapply(field$sizes, function(size) matrix(0, 0L, size))
  }
  columns <- lapply(field$shown, function(j) {
    if (field$measured[j]) {
      mean <- field$center[j] + field$scale[j] * given[[j]][, 1L]
      if (classes) mean else on_scale(mean, levels[[j]])
    } else if (classes) {
      max.col(given[[j]], "first")
    } else {
      mass <- mrf_masses(given[[j]])
      colnames(mass) <- levels[[j]]
      mass / rowSums(mass)
    }
  })
  if (classes) {
    return(decode_cells(columns, field$types[field$shown], levels[field$shown]))
  }
  stats::setNames(columns, names(levels)[field$shown])
}
