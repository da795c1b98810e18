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
#' variable with gaps. A few draws cannot show a difference, so check with a
#' thousand or more. `predict()` on complete rows is not affected.
#'
#' @inheritParams simulate.pqn_mrf
#' @param object A fit from [fit_mixed()].
#' @param newdata A data frame or a matrix, whose columns are matched by name;
#'   or `NULL` for the rows that were fitted, so not those that were left out.
#' @param type `"response"` or `"class"`.
#' @return For `"response"`, a named list. A continuous variable has a vector of
#'   means in its own units, an ordinal one has its mean level number, and a
#'   categorical one has a matrix of probabilities, with a column for each
#'   level. For `"class"`, a data frame like the data: the means, the nearest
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
  field <- mixed_chosen(object, lambda)
  rows <- if (is.null(newdata)) {
    mixed_fitted_rows(object, field, "object")
  } else {
    mixed_code_rows(newdata, field)
  }
  given <- mixed_conditionals(field, rows)
  columns <- lapply(seq_along(given), function(j) {
    if (field$measured[j]) {
      field$center[j] + field$scale[j] * given[[j]][, 1L]
    } else if (type == "class") {
      max.col(given[[j]], "first")
    } else {
      mass <- mrf_masses(given[[j]])
      colnames(mass) <- field$levels[[j]]
      mass / rowSums(mass)
    }
  })
  if (type == "class") {
    return(mixed_decode(columns, field$types, field$levels))
  }
  stats::setNames(columns, names(field$types))
}

#' @rdname predict.pqn_mixed
#' @export
fitted.pqn_mixed <- function(object, lambda = NULL, ...) {
  fitted.pqn_ggm(object, lambda, ...)
}

#' @rdname predict.pqn_mixed
#' @export
residuals.pqn_mixed <- function(object, lambda = NULL, ...) {
  Map(function(expected, seen) {
    seen <- as.double(seen)
    (if (is.matrix(expected)) col(expected) == seen else seen) - expected
  }, fitted.pqn_mixed(object, lambda, ...), object$data)
}

#' A matrix for each variable: its logits, or its score's mean and variance.
#' @param field From `mixed_field()`.
#' @param rows A list of `codes` and `numbers`.
#' @noRd
mixed_conditionals <- function(field, rows) {
  cells <- .Call(C_mixed_conditionals, c(
    field[c(mixed_parameters, "sizes")],
    list(
      codes = rows$codes, scores = mixed_scores(field, rows$numbers),
      weights = rep(1, nrow(rows$codes)), kinds = mixed_kinds(field$real)
    )
  ))
  owner <- rep(seq_along(field$sizes), field$sizes)
  unname(lapply(split(seq_along(owner), owner), function(at) {
    cells[, at, drop = FALSE]
  }))
}

#' The mean loss of each observed cell given the row's others, for the scores.
#' @inheritParams mixed_conditionals
#' @param rows A list of `codes`, `numbers` and `weights`.
#' @noRd
mixed_mean_loss <- function(field, rows) {
  given <- mixed_conditionals(field, rows)
  share <- proportions(rows$weights)
  scores <- mixed_scores(field, rows$numbers)
  column <- cumsum(field$real)
  sum(vapply(seq_along(given), function(j) {
    if (!field$real[j]) {
      return(mrf_logit_loss(given[[j]], rows$codes[, j], share))
    }
    density <- stats::dnorm(
      scores[, column[j]], given[[j]][, 1L], sqrt(given[[j]][, 2L]),
      log = TRUE
    )
    -sum((share * density)[!is.na(rows$codes[, j])])
  }, 0))
}

#' Each variable's R-squared, or its normalised accuracy; `NA` for a constant.
#' @inheritParams mixed_mean_loss
#' @noRd
mixed_explained <- function(field, rows) {
  given <- mixed_conditionals(field, rows)
  scores <- mixed_scores(field, rows$numbers)
  column <- cumsum(field$real)
  vapply(seq_along(given), function(j) {
    codes <- rows$codes[, j]
    if (!field$real[j]) {
      predicted <- max.col(given[[j]], "first")
      return(normalised_accuracy(codes, predicted, rows$weights))
    }
    weights <- proportions(rows$weights * !is.na(codes))
    score <- scores[, column[j]]
    1 - sum(weights * (score - given[[j]][, 1L])^2) / sum(weights * score^2)
  }, 0)
}

#' @inheritParams graph_of
#' @noRd
mixed_predictability <- function(fit, index, arg) {
  field <- mixed_field(fit, index, arg)
  # A node with no edge is off by the tolerance, to either side of zero.
  pmax(mixed_explained(field, mixed_fitted_rows(fit, field, arg)), 0)
}
