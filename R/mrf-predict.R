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
  field <- mrf_chosen(object, lambda)
  codes <- if (is.null(newdata)) {
    mrf_fitted_rows(object, "object")$codes
  } else {
    mrf_code_newdata(newdata, field$levels)
  }
  logits <- if (field$na == "ml") {
    mrf_marginal_logits(field, codes)
  } else {
    lapply(mrf_neighbourhoods(field), mrf_logits, codes = codes)
  }
  if (type == "class") {
    return(mrf_decode(lapply(logits, max.col, "first"), field$levels))
  }
  Map(function(levels, logit) {
    mass <- mrf_masses(logit)
    colnames(mass) <- levels
    mass / rowSums(mass)
  }, field$levels, logits)
}

#' @rdname predict.pqn_mrf
#' @export
residuals.pqn_mrf <- function(object, lambda = NULL, ...) {
  expected <- fitted.pqn_mrf(object, lambda, ...)
  Map(
    function(p, j) (col(p) == object$codes[, j]) - p,
    expected, seq_along(expected)
  )
}

#' New data as an integer matrix of a fit's level numbers, or `NA`.
#' @param newdata What the user gave.
#' @param levels Named list: the fit's levels.
#' @noRd
mrf_code_newdata <- function(newdata, levels) {
  x <- mrf_as_frame(match_columns(newdata, names(levels)), "newdata")
  codes <- Map(function(values, known, name) {
    code <- if (is.numeric(values)) {
      numbers <- iconv(known, to = "ASCII", sub = "?")
      match(values, suppressWarnings(as.numeric(numbers)), incomparables = NA)
    } else {
      match(as.character(values), known)
    }
    missed <- values[is.na(code)]
    unknown <- as.vector(missed[!is_blank(missed)])
    if (length(unknown) > 0L) {
      abort(
        paste(
          "Column `%s` of `newdata` holds %s, but the fit knows only %s.",
          "Recode it, or set it to NA."
        ),
        name, describe(unknown[1L]), enumerate(known, '"')
      )
    }
    code
  }, x, levels, names(levels))
  matrix(unlist(codes, use.names = FALSE), nrow(x))
}

#' A data frame of factors.
#' @param codes List of integer vectors: level numbers.
#' @inheritParams mrf_code_newdata
#' @noRd
mrf_decode <- function(codes, levels) {
  list2DF(Map(function(known, code) {
    structure(code, levels = known, class = "factor")
  }, levels, codes))
}

#' For each variable, a list of its `node` potentials, its `neighbours`, and
#' their `tables`, each with a column for every level of the variable itself.
#' @param field From `mrf_field()`.
#' @noRd
mrf_neighbourhoods <- function(field) {
  edge <- mrf_edge_list(field)
  own <- factor(c(field$pairs[, 2:1]), seq_along(field$sizes))
  Map(list,
    node = mrf_node_list(field), neighbours = split(c(field$pairs), own),
    tables = split(c(edge, lapply(edge, t)), own)
  )
}

#' One variable's logits in each row.
#' @param around An element of `mrf_neighbourhoods()`.
#' @param codes Integer matrix: the level numbers of every variable.
#' @noRd
mrf_logits <- function(around, codes) {
  logits <- matrix(around$node, nrow(codes), length(around$node), byrow = TRUE)
  for (k in seq_along(around$tables)) {
    given <- codes[, around$neighbours[k]]
    logits <- logits + around$tables[[k]][given, , drop = FALSE]
  }
  logits
}

#' Every variable's logits in each row, summed over the row's missing cells.
#' @param field A list of `pairs`, `par`, `sizes` and `likelihood`.
#' @inheritParams mrf_logits
#' @return A list of matrices.
#' @noRd
mrf_marginal_logits <- function(field, codes) {
  logits <- lapply(mrf_neighbourhoods(field), mrf_logits, codes = codes)
  gaps <- which(!stats::complete.cases(codes))
  if (length(gaps) == 0L) {
    return(logits)
  }
  summed <- .Call(C_mrf_conditionals, c(field, list(
    codes = codes[gaps, , drop = FALSE], weights = rep(1, length(gaps))
  )))
  owner <- rep(seq_along(logits), field$sizes)
  for (j in seq_along(logits)) logits[[j]][gaps, ] <- summed[, owner == j]
  logits
}

#' Each row's largest logit; and the exponentials of the logits less that.
#' @param logits Numeric matrix.
#' @noRd
mrf_row_maxima <- function(logits) {
  logits[cbind(seq_len(nrow(logits)), max.col(logits, "first"))]
}

mrf_masses <- function(logits) exp(logits - mrf_row_maxima(logits))
