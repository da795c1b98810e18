# Conditional means and random draws from a Gaussian graphical model.

#' @rdname pqn_ggm_methods
#' @export
predict.pqn_ggm <- function(object, newdata = NULL, lambda = NULL, ...) {
  check_dots_empty(...)
  k <- ggm_chosen(object, lambda)
  x <- ggm_newdata(object, newdata)
  covariates <- stored_study(object, "object")$covariates
  if (!is.null(newdata) && !is.null(covariates)) {
    covariates <- new_covariates(newdata, covariates)
  }
  offset <- ggm_offset(object, k, x, covariates)
  z <- (t(unname(x - offset)) - object$center) / object$scale
  given <- z
  precision <- ggm_as_sparse(k)
  missing <- is.na(z)
  pattern <- character(ncol(z))
  partial <- which(colSums(missing) > 0L)
  pattern[partial] <- vapply(
    partial, function(i) toString(which(missing[, i])), ""
  )
  for (rows in split(seq_along(pattern), pattern)) {
    z[, rows] <- ggm_conditional_means(
      precision, k$diagonal, z[, rows, drop = FALSE], which(missing[, rows[1L]])
    )
  }
  if (is.null(object[["data"]]) && all(object$center == 0) && nrow(x) > 0L) {
    given[missing] <- z[missing]
    ggm_warn_off_scale(precision, k$diagonal, given, colSums(!missing))
  }
  expected <- t(z * object$scale + object$center) + offset
  dimnames(expected) <- list(rownames(x), object$variables)
  on_scales(expected, object[["ordinal"]])
}

#' Warn if most cases are far from what a fit from `cov` expects, as a whole or
#' in one variable. Under the model, z' K z is chi-squared on the observed
#' cells, and the variance of each element of K z is at most K's diagonal.
#' @inheritParams ggm_conditional_means
#' @param z Double matrix: a column for each case, with any missing values at
#'   their conditional means.
#' @param cells Numeric vector: how many cells of each case were observed.
#' @noRd
ggm_warn_off_scale <- function(precision, diagonal, z, cells) {
  z <- z[, cells > 0, drop = FALSE]
  cells <- cells[cells > 0]
  gradient <- as.matrix(precision %*% z)
  distance <- colSums(z * gradient)
  chance <- stats::pchisq(sum(distance), sum(cells), lower.tail = FALSE)
  whole <- chance < 1e-6 && stats::median(distance / cells) > 3
  one <- any(rowMeans(abs(gradient) > 6 * sqrt(diagonal)) > 0.5)
  if (isTRUE(whole || one)) {
    warn(paste(
      "`newdata` is far from the scale of this fit. A fit from `cov` takes the",
      "means to be zero, and the variances to be those of `cov`. Centre",
      "`newdata`, and standardise it if `cov` held correlations; or fit the",
      "rows as `x`."
    ))
  }
}

#' The cells of new data, or the fit's own, in the fit's column order.
#' @inheritParams pqn_ggm_methods
#' @noRd
ggm_newdata <- function(object, newdata) {
  x <- if (is.null(newdata)) {
    cells <- object[["data"]] %||%
      abort("`object` was fitted to `cov`, and has no rows; give `newdata`.")
    code_rows(cells, object$variables, NULL, FALSE, "object$data")
  } else {
    code_rows(newdata, object$variables, object[["ordinal"]], FALSE)
  }
  clr <- identical(ggm_adjustment(object, "object")$transform, "clr")
  if (clr) centred_log_ratios(x, "newdata") else x
}

#' Each variable's mean given the other observed ones. With the missing ones m
#' at their conditional means, that is z - (K z) / Q for an observed variable,
#' where Q is the diagonal of K - K[, m] solve(K[m, m]) K[m, ].
#' @param precision A sparse Matrix: K.
#' @param diagonal Numeric vector: its diagonal.
#' @param z Double matrix: a column for each case, on the scale of K.
#' @param missing Integer vector: the variables that all these cases lack.
#' @noRd
ggm_conditional_means <- function(precision, diagonal, z, missing) {
  if (length(missing) > 0L) {
    links <- as.matrix(precision[, missing, drop = FALSE])
    root <- ggm_factorised(chol(links[missing, , drop = FALSE]))
    half <- backsolve(root, t(links), transpose = TRUE)
    z[missing, ] <- 0
    z[missing, ] <- -backsolve(root, half %*% z)
    diagonal <- replace(diagonal - colSums(half^2), missing, Inf)
  }
  z - as.matrix(precision %*% z) / diagonal
}

#' A factorisation of a fit's precision, which fails only if that was edited.
#' @param code An expression.
#' @noRd
ggm_factorised <- function(code) {
  tryCatch(suppressWarnings(code), error = function(e) {
    if (!grepl("positive|factori", conditionMessage(e))) stop(e)
    abort_damaged("object", "precision")
  })
}

#' @rdname pqn_ggm_methods
#' @export
residuals.pqn_ggm <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  -predict.pqn_ggm(object, lambda = lambda) +
    on_scales(ggm_newdata(object, NULL), object[["ordinal"]])
}

#' @rdname pqn_ggm_methods
#' @importFrom stats simulate
#' @export
simulate.pqn_ggm <- function(object, nsim = 1, seed = NULL, lambda = NULL,
                             ...) {
  check_dots_empty(...)
  k <- ggm_chosen(object, lambda)
  nsim <- check_number(nsim, "nsim", 1, .Machine$integer.max, whole = TRUE)
  p <- length(k$diagonal)
  check_memory(32 * nsim * p, "A sample of `nsim` rows")
  own <- nrow(object[["data"]])
  weights <- object[["weights"]] %||% rep(1, own %||% 0L)
  adjustment <- ggm_adjustment(object, "object")
  with_seed(seed, {
    noise <- matrix(stats::rnorm(nsim * p), p)
    like <- if (!is.null(adjustment)) sample.int(own, nsim, TRUE, weights)
  })
  factor <- ggm_factorised(Matrix::Cholesky(ggm_as_sparse(k), LDL = FALSE))
  z <- Matrix::solve(factor, noise, system = "Lt")
  z <- as.matrix(Matrix::solve(factor, z, system = "Pt"))
  z[object[["constant"]], ] <- 0
  cells <- t(unname(z) * object$scale + object$center)
  offset <- matrix(0, 1L, p)
  covariates <- object[["covariates"]]
  if (!is.null(adjustment)) {
    # Each draw has the covariates and the factors of one fitted row.
    offset <- ggm_offset(object, k, ggm_newdata(object, NULL), covariates)
    cells <- cells + take_rows(offset, like)
  }
  draws <- if (identical(adjustment$transform, "clr")) {
    depth <- rowMeans(log1p(ggm_fitted_rows(object, "object")), na.rm = TRUE)
    as.data.frame(pmax(round(expm1(cells - rowMeans(cells) + depth[like])), 0))
  } else {
    ggm_as_ratings(object, k, cells, offset, weights)
  }
  names(draws) <- object$variables
  if (!is.null(covariates)) {
    attr(draws, "covariates") <- list2DF(lapply(covariates, `[`, like))
  }
  draws
}

#' A data frame of draws, in which the ratings are cut into their own values.
#' @inheritParams pqn_ggm_methods
#' @inheritParams ggm_offset
#' @param cells Double matrix: the draws.
#' @param offset From `ggm_offset()`, for the fitted rows.
#' @param weights Numeric vector: those rows' weights.
#' @noRd
ggm_as_ratings <- function(object, k, cells, offset, weights) {
  draws <- as.data.frame(cells)
  levels <- object[["ordinal"]]
  polychoric <- identical(object[["correlation"]], "polychoric")
  if (!polychoric && is.null(levels)) {
    return(draws)
  }
  x <- ggm_fitted_rows(object, "object")
  cut <- lengths(levels) > 0L
  if (polychoric) cut <- ggm_cut_columns(list(x = x, levels = levels))
  variances <- diagonal_of(ggm_inverse(k)) * object$scale^2 + colMeans(offset^2)
  z <- standard_columns(cells, object$center, sqrt(variances))
  for (j in which(cut)) {
    draws[[j]] <- cut_like(z[, j], x[, j], weights, levels[[j]])
  }
  draws
}
