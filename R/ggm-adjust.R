# What a Gaussian model takes out of its rows before it is fitted: the scale of
# a composition, the effects of covariates, and hidden factors. All that follows
# sees only the adjusted rows. ?pqn_design describes each.

#' @inheritParams ggm_estimate
#' @noRd
ggm_is_adjusted <- function(data, recipe) {
  !is.null(data[["covariates"]]) || recipe$factors > 0 ||
    recipe$transform == "clr"
}

#' A problem whose `data` hold the adjusted rows. It keeps the others as `raw`,
#' and has an `adjustment`: a list of the `transform`, the number of `factors`,
#' the `means` and `slopes` of any covariates, and any removed `directions`.
#' @inheritParams ggm_path
#' @noRd
ggm_adjusted <- function(problem) {
  data <- problem$data
  recipe <- problem$recipe
  if (!ggm_is_adjusted(data, recipe)) {
    return(problem)
  }
  problem$raw <- data
  adjustment <- recipe[c("transform", "factors")]
  clr <- recipe$transform == "clr"
  x <- if (clr) centred_log_ratios(data$x) else ggm_scores(data, recipe)
  if (!is.null(data[["covariates"]])) {
    found <- regress_on_covariates(x, data$covariates, data[["weights"]])
    if (data$count < found$rank + 3) {
      abort("`covariates` have too many levels or columns for so few rows.")
    }
    before <- column_moments(x)
    x <- x - found$effects
    # What is left of a column that the covariates determine is rounding error.
    spent <- which(column_moments(x)$sd <= 1e-10 * before$sd)
    x[, spent] <- 0 * x[, spent] + rep(before$mean[spent], each = nrow(x))
    adjustment[c("means", "slopes")] <- found[c("means", "slopes")]
    data$spent <- found$rank
  }
  data$x <- x
  data$levels <- NULL
  data$cut <- if (recipe$correlation == "polychoric") logical(ncol(x))
  problem$data <- data
  if (clr || recipe$factors > 0) {
    filled <- ggm_fill_directions(problem)
    problem$data$x <- filled$x
    adjustment$directions <- filled$directions
  }
  problem$adjustment <- adjustment
  problem
}

#' @param x Double matrix of counts.
#' @param arg One string: the argument that holds it.
#' @noRd
centred_log_ratios <- function(x, arg = "x") {
  if (any(x < 0, na.rm = TRUE)) {
    abort(
      '`transform = "clr"` takes counts, but `%s` has negative values.', arg
    )
  }
  x <- log1p(x)
  x - rowMeans(x, na.rm = TRUE)
}

#' Rows in which the removed directions have been filled in again.
#'
#' Let the rows be normal with precision K, and be known only up to the columns
#' of V. Given the rest, a row's part along V has the covariance C, which is the
#' inverse of V'K V, and a mean that is linear in the row. So EM can fill it in:
#' with that mean, plus noise of that covariance. The noise is uncorrelated with
#' the rows, so the covariance of the result is EM's expected one. K comes from
#' the search for edges and its refit, in turn with the filling.
#' @inheritParams ggm_path
#' @return A list of the rows `x`, and the `directions` in their units.
#' @noRd
ggm_fill_directions <- function(problem) {
  x <- problem$data$x
  share <- proportions(problem$data[["weights"]] %||% rep(1, nrow(x)))
  moments <- column_moments(x, share)
  check_sample_variances(moments$sd^2, problem$names)
  sd <- moments$sd + (moments$sd == 0)
  missing <- is.na(x)
  z <- replace(standard_columns(x, moments$mean, sd), missing, 0)
  removed <- removed_directions(z, missing, share, moments$sd, problem$recipe)
  v <- removed$directions
  y <- removed$rest
  inner <- problem
  inner$recipe[c("correlation", "standardize", "na")] <-
    list("pearson", TRUE, "pairwise")
  inner$data$cut <- NULL
  inner$control$observe <- NULL
  inner[c("raw", "group")] <- NULL
  if (!is.null(problem[["group"]])) inner$weights <- NULL
  kv <- v / pmax(colSums(share * y^2), 1e-8)
  shift <- 0
  for (round in seq_len(24L)) {
    spread <- solve(crossprod(v, kv))
    before <- shift
    shift <- removed$noise %*% chol(spread) - y %*% (kv %*% spread)
    filled <- replace(y + tcrossprod(shift, v), missing, NA)
    moved <- sum(share * ((shift - before) %*% chol(crossprod(v)))^2)
    if (moved < 0.01 * ncol(v) / nrow(x)) break
    inner$data$x <- filled
    part <- ggm_with_estimate(inner, strict = FALSE)
    if (log2(round) %% 1 == 0) {
      pairs <- search_graph(edge_evidence(part), 0.1, inner$control)$pairs
    }
    k <- suppressMessages(ggm_refit_graph(part, pairs))$precision
    kv <- precision_times(k, v / part$estimate$scale) / part$estimate$scale
  }
  x[] <- t(t(filled) * sd + moments$mean)
  list(x = x, directions = v * sd)
}

#' K v, without the package Matrix.
#' @param k From `ggm_precision()`.
#' @param v Double matrix.
#' @noRd
precision_times <- function(k, v) {
  from <- c(seq_along(k$diagonal), k$i, k$j)
  to <- c(seq_along(k$diagonal), k$j, k$i)
  unname(rowsum(c(k$diagonal, k$x, k$x) * v[to, , drop = FALSE], from))
}

#' @param z Double matrix of standardised rows, with 0 where they are `missing`.
#' @param missing Logical matrix.
#' @param share Numeric vector: the rows' weights, which add up to 1.
#' @param sd Numeric vector: the columns' standard deviations.
#' @inheritParams ggm_data
#' @return A list of the `directions`, as columns; the `rest` of the rows; and a
#'   column of `noise` for each direction, with variance 1.
#' @noRd
removed_directions <- function(z, missing, share, sd, recipe) {
  k <- recipe$factors
  if (3 * k >= min(nrow(z), sum(sd > 0))) {
    abort(
      "`factors` must be less than a third of the rows, and of the variables."
    )
  }
  v <- noise <- NULL
  for (round in seq_len(if (k == 0) 0L else if (any(missing)) 5L else 1L)) {
    if (round > 1L) z[missing] <- tcrossprod(z %*% v, v)[missing]
    v <- leading_components(sqrt(share) * z, k, recipe$threads)
  }
  if (k > 0) {
    noise <- z %*% v
    z <- z - tcrossprod(noise, v)
  }
  if (recipe$transform == "clr") {
    # These scores are as good as random, and do not depend on the rows' order.
    key <- sin(1e4 * signif(rowSums(z^2), 8L))
    scores <- stats::qnorm(rank(key) / (nrow(z) + 1))
    others <- cbind(rep(1, nrow(z)), noise, if (nrow(z) > ncol(z) + 10) z)
    scores <- qr.resid(qr(sqrt(share) * others), sqrt(share) * scores)
    noise <- cbind(noise, scores / sqrt(share))
    v <- cbind(v, ifelse(sd > 0, 1 / sd, 0))
  }
  noise <- standard_columns(noise, 0, sqrt(colSums(share * noise^2)) + 1e-300)
  list(directions = v, rest = z, noise = noise)
}

#' The leading right singular vectors, from the smaller of two Gram matrices.
#' @param z Double matrix.
#' @param k,threads Whole numbers.
#' @noRd
leading_components <- function(z, k, threads) {
  wide <- ncol(z) > nrow(z)
  x <- if (wide) t(z) else z
  check_memory(32 * ncol(x)^2, "Finding the factors")
  gram <- .Call(C_cross_products, list(
    x = x, weights = rep(1, nrow(x)), threads = threads
  ))
  v <- eigen(gram, TRUE)$vectors[, seq_len(k), drop = FALSE]
  if (wide) v <- x %*% v
  standard_columns(v, 0, sqrt(colSums(v^2)))
}

#' The polychoric correlations of ratings, given the covariates.
#'
#' A rating's score is a noisy measure of the normal variable behind it, so its
#' slopes on the covariates are that variable's times the root of its
#' reliability. What those explain is taken out of the correlations.
#' @param problem From `ggm_adjusted()`.
#' @return `NULL` unless there are ratings, and covariates alone were taken out.
#'   Otherwise a list of `cor`, and of the reliabilities given them, as `kept`.
#' @noRd
ggm_latent_given <- function(problem) {
  raw <- problem[["raw"]]
  if (is.null(raw) || !is.null(problem$adjustment[["directions"]])) {
    return(NULL)
  }
  raw$cut <- raw[["cut"]] %||% ggm_cut_columns(raw)
  if (!any(raw$cut)) {
    return(NULL)
  }
  recipe <- problem$recipe
  recipe[c("correlation", "standardize")] <- list("polychoric", TRUE)
  whole <- suppressMessages(ggm_estimate(raw, recipe, problem$control, FALSE))
  kept <- ggm_reliabilities(raw)
  weights <- raw[["weights"]]
  found <- regress_on_covariates(
    ggm_scores(raw, recipe), raw$covariates, weights
  )
  effects <- standard_columns(found$effects, 0, whole$scale * sqrt(kept))
  explained <- weighted_products(effects, row_shares(weights, nrow(effects)))
  left <- pmax(1 - diagonal_of(explained), 0.05)
  cor <- pmin(pmax((whole$cov - explained) / sqrt(tcrossprod(left)), -1), 1)
  cor <- as_independent(.Call(C_symmetrise, cor), problem$estimate$constant)
  diag(cor) <- 1
  list(cor = cor, kept = kept * left / (1 - kept * (1 - left)))
}

#' A fit's `adjustment`, checked; or `NULL`.
#' @param fit From `read_ggm()`.
#' @inheritParams graph_of
#' @noRd
ggm_adjustment <- function(fit, arg) {
  p <- length(fit$variables)
  covariates <- stored_study(fit, arg, nrow(fit[["data"]]))$covariates
  width <- if (!is.null(covariates)) ncol(covariate_matrix(covariates))
  shaped <- function(x, rows, columns = ncol(x)) {
    is.double(x) && identical(dim(x), c(rows, columns)) && all(is.finite(x))
  }
  read_stored(fit, "pqn_ggm", arg, list(adjustment = function(x) {
    if (is.null(x)) {
      return(is.null(covariates))
    }
    is_numbers(x$factors, 1L) && is_string(x$transform) &&
      (is.null(x[["directions"]]) || shaped(x$directions, p)) &&
      (is.null(width) ||
        shaped(x$slopes, width, p) && is_numbers(x$means, width))
  }))[["adjustment"]]
}

#' What the covariates and the removed directions add to some rows.
#' @inheritParams ggm_adjustment
#' @param k From `ggm_precision()`.
#' @param x Double matrix: the rows, after any transform.
#' @param covariates `NULL`, or the rows' own.
#' @return A matrix like `x`, or 0.
#' @noRd
ggm_offset <- function(fit, k, x, covariates) {
  adjustment <- ggm_adjustment(fit, "object")
  offset <- 0
  if (!is.null(covariates)) {
    design <- standard_columns(
      covariate_matrix(covariates), adjustment$means, 1
    )
    offset <- design %*% adjustment$slopes
  }
  v <- adjustment[["directions"]]
  if (!is.null(v)) {
    z <- standard_columns(x - offset, fit$center, fit$scale)
    kv <- precision_times(k, v / fit$scale)
    spread <- ggm_factorised(chol2inv(chol(crossprod(v / fit$scale, kv))))
    offset <- offset + tcrossprod(replace(z, is.na(z), 0) %*% kv %*% spread, v)
  }
  offset
}
