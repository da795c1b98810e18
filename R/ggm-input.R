# The observations of fit_ggm(), or their covariance, checked.

#' @param asked Named list: the arguments of fit_ggm().
#' @param recipe From `ggm_recipe()`.
#' @inheritParams count_observations
#' @return From `new_data()`, with `cov` if that stands in for the rows. For
#'   polychoric correlations it has `cut`, from `ggm_cut_columns()`.
#' @noRd
ggm_data <- function(asked, recipe, choosing) {
  n <- asked[["n"]]
  cov <- asked[["cov"]]
  if (is.null(asked$x) == is.null(cov)) {
    abort("Give either the data as `x`, or its covariance matrix as `cov`.")
  }
  if (!is.null(n)) n <- check_number(n, "n", min = 1)
  pearson <- recipe$correlation == "pearson"
  if (is.null(cov)) {
    data <- read_data(
      asked$x, c("continuous", if (!pearson) "ordinal"), asked$weights,
      recipe$na, asked$weight_type, choosing && is.null(n),
      asked = asked
    )
    if (recipe$transform == "clr" && max(data$x, 0, na.rm = TRUE) <= 1) {
      warn(paste(
        '`transform = "clr"` adds 1 to each value, which swamps proportions.',
        "Give the counts, or multiply by a typical number of reads."
      ))
    }
    empty <- if (recipe$transform == "clr") rowSums(data$x, TRUE) == 0
    if (any(empty)) {
      warn(
        "`x` has %s with no counts, and so no shares. Leave out such rows.",
        count_of(sum(empty), "row")
      )
    }
    ggm_check_rows(data$x, recipe$na)
    if (recipe$correlation == "polychoric") {
      data$cut <- ggm_cut_columns(data)
      ggm_note_uncut(data)
    }
  } else {
    of_rows <- c(
      weights = !is.null(asked$weights), correlation = !pearson,
      covariates = !is.null(asked$covariates),
      cluster = !is.null(asked$cluster), factors = recipe$factors > 0,
      transform = recipe$transform != "none"
    )
    if (any(of_rows)) {
      abort(
        "`%s` applies to `x`; `cov` is used as it is given.",
        names(which(of_rows))[1L]
      )
    }
    check_weight_type(asked$weight_type)
    given <- read_covariance(cov)
    ggm_check_variances(given, "cov")
    data <- c(new_data(given$names, list(type = "frequency")), given["cov"])
    # A penalty on the diagonal gives a constant a variance of its own.
    data$keeps_zeros <- isTRUE(asked$penalize_diagonal)
  }
  if (!is.null(n)) data$n <- n
  data
}

#' Refuse too few rows, and a covariance matrix that was given as rows.
#' @param x A double matrix.
#' @param na One string: that argument.
#' @noRd
ggm_check_rows <- function(x, na) {
  if (nrow(x) < 2L) {
    abort(
      "`x` has %s to use, and needs at least 2.%s", count_of(nrow(x), "row"),
      if (na == "omit") ' Try `na = "ml"` or "pairwise".' else ""
    )
  }
  square <- nrow(x) == ncol(x) && isTRUE(all(diagonal_of(x) > 0))
  symmetric <- square && if (anyNA(x)) {
    identical(unname(x), t(unname(x)))
  } else {
    .Call(C_asymmetry, x, sqrt(diagonal_of(x)))[1L] < 1e-4
  }
  if (symmetric) {
    abort(paste(
      "`x` is square and symmetric, so it looks like a correlation or",
      "covariance matrix. Give it as `cov =` to fit_network() or fit_ggm(),",
      "with the sample size as `n =`."
    ))
  }
}

#' Which columns are taken as normal variables that were cut into categories?
#' Those are the factors, and the whole numbers with up to ten values.
#' @param data A list with the matrix `x`, and any `levels`.
#' @noRd
ggm_cut_columns <- function(data) {
  whole <- vapply(few_values(data$x, 10L), function(tally) {
    !is.null(tally) && all(tally[, 1L] == round(tally[, 1L]))
  }, NA)
  whole | lengths(data[["levels"]] %||% list(NULL), use.names = FALSE) > 0L
}

#' Say which columns are taken as continuous, if they may well be ratings or if
#' no polychoric correlation is left.
#' @param data From `ggm_data()`.
#' @noRd
ggm_note_uncut <- function(data) {
  uncut <- which(!data$cut)
  few <- !vapply(few_values(data$x[, uncut, drop = FALSE], 21L), is.null, NA)
  if (any(data$cut)) uncut <- uncut[few]
  if (length(uncut) > 0L) {
    one <- length(uncut) == 1L
    inform(
      paste(
        "%s %s taken as continuous, since %s fractions or over ten values.",
        "For polychoric correlations of such ratings, make them ordered",
        'factors, or use fit_network() with `types = "ordinal"`.'
      ),
      enumerate(data$names[uncut]), if (one) "is" else "are",
      if (one) "it has" else "they have"
    )
  }
}

#' @param data From `read_covariance()`.
#' @param arg One string: the argument's name.
#' @noRd
ggm_check_variances <- function(data, arg) {
  negative <- diagonal_of(data$cov) < 0
  if (any(negative)) {
    abort(
      "`%s` is indefinite: it has a negative variance for %s. Correct it.",
      arg, enumerate(data$names[negative])
    )
  }
}

#' @export
stored_rows.pqn_ggm <- function(fit, arg) {
  fit <- read_ggm(fit, arg)
  x <- ggm_fitted_rows(fit, arg)
  levels <- fit[["ordinal"]]
  continuous <- if (identical(fit[["correlation"]], "pearson")) {
    rep(TRUE, ncol(x))
  } else {
    !ggm_cut_columns(list(x = x, levels = levels))
  }
  if (!is.null(levels)) {
    types <- ifelse(lengths(levels) > 0L, "ordinal", "continuous")
    x <- decode_cells(x, types, stats::setNames(levels, fit$variables))
  }
  list(x = x, weights = fit[["weights"]], continuous = continuous)
}

#' The cells that a fit was made from, checked.
#' @param fit From `read_ggm()`.
#' @inheritParams graph_of
#' @noRd
ggm_fitted_rows <- function(fit, arg) {
  x <- fit[["data"]] %||% abort(
    "`%s` was fitted to `cov`, and has no rows to resample. Fit them as `x`.",
    arg
  )
  read_stored(fit, "pqn_ggm", arg, list(data = function(x) {
    is.double(x) && nrow(x) > 1L && ncol(x) == length(fit$variables) &&
      !is.object(x)
  }))
  dimnames(x) <- list(NULL, fit$variables)
  x
}
