# The evidence for a Gaussian model's edges; see network-evidence.R.

#' The model's `evidence`. Rank correlations are tested by their normal scores,
#' which estimate the same partial correlations more precisely.
#' @inheritParams ggm_path
#' @noRd
ggm_evidence <- function(problem) {
  data <- problem$data
  lone <- ggm_variances(problem$cov) <= 0
  lone[vapply(problem$sets, utils::tail, 0L, 1L)] <- TRUE
  evidence <- list(
    widths = rep(1L, problem$p), lone = lone, sets = problem$sets,
    names = problem$names, penalties = problem$weights
  )
  if (is.null(data$x)) {
    target <- problem$target %||% ggm_target_of_matrix(data)
    return(c(evidence, list(
      cor = as_correlations(target$cov), n = target$n, note = target$note,
      caveat = "With `cov` alone, that assumes normal rows and no missing values."
    )))
  }
  scores <- problem$data$x <- ggm_scores(data, problem$recipe)
  of_scores <- as_correlations(ggm_score_covariance(problem))
  shares <- row_shares(data[["weights"]], nrow(scores), data$weight_type, data$n)
  em <- problem$estimate[["em"]]
  z <- if (is.null(em)) {
    moments <- column_moments(scores, data[["weights"]])
    standard_columns(scores, moments$mean, moments$sd)
  } else {
    em <- list(cor = of_scores, prior = em$prior / (data$count + em$prior))
    scale <- problem$estimate$scale * sqrt(diagonal_of(problem$cov))
    standard_columns(scores, problem$estimate$center, scale)
  }
  evidence <- c(
    evidence, list(cor = of_scores, n = data$n),
    row_evidence(z, shares, evidence$widths, em, is_formed(of_scores))
  )
  if (any(data$cut)) {
    evidence$cor <- as_correlations(problem$cov)
    # A score is a noisy measure of the normal variable behind it.
    noise <- rep(sqrt(ggm_reliabilities(data)), each = nrow(z))
    evidence$influence <- ggm_influence(evidence, z, data, em)
    evidence$values <- evidence$values / noise
  } else if (anyNA(z) && is.null(em)) {
    evidence$influence <- ggm_influence(evidence, z, data, NULL)
  }
  evidence
}

#' @param cov A problem's `cov`.
#' @noRd
as_correlations <- function(cov) {
  if (!is_formed(cov)) {
    return(replace(cov, "standardize", TRUE))
  }
  variances <- diagonal_of(cov)
  if (all(variances == 1)) {
    return(cov)
  }
  cov / tcrossprod(sqrt(replace(variances, variances <= 0, 1)))
}

#' Each row's contribution to the error of correlations that were estimated pair
#' by pair. If that would take over 128 MB, evenly spaced rows stand for all. If
#' those would be too few it is `NULL`, and the `values` serve instead, though
#' they overstate the error among strongly correlated variables.
#' @param evidence A list, as in network-evidence.R.
#' @inheritParams row_evidence
#' @inheritParams ggm_estimate
#' @noRd
ggm_influence <- function(evidence, z, data, em) {
  count <- min(nrow(z), floor(2^24 / choose(ncol(z), 2)))
  if (count < min(nrow(z), 500) || !is_formed(evidence$cor)) {
    return(NULL)
  }
  rows <- round(seq(1, nrow(z), length.out = count))
  weights <- proportions(evidence$weights[rows])
  of <- function(x, cor, ...) {
    .Call(C_influence, take_rows(x, rows), list(
      weights = weights, cor = cor, ...
    ))
  }
  categories <- if (any(data$cut)) {
    # For this purpose a polyserial correlation is one with fine categories.
    fine <- findInterval(z[rows, !data$cut], seq(-2.25, 2.25, 0.25))
    replace(take_rows(data$x, rows), rep(!data$cut, each = count), fine)
  }
  influence <- of(
    z, evidence$cor, categories = categories, ordinal = as.integer(data$cut)
  )
  if (!is.null(em)) {
    # This is the shift of ggm_estimate_by_em().
    kept <- sqrt(tcrossprod(ggm_reliabilities(data)))
    influence <- influence + (of(evidence$values, em$cor) - of(z, em$cor)) /
      rep(kept[upper.tri(kept)], each = count)
  }
  influence * sqrt(weights * evidence$units[rows])
}

#' The model's `stored_evidence`.
#' @inheritParams graph_of
#' @noRd
ggm_stored_evidence <- function(fit, arg) {
  fit <- read_ggm(fit, arg)
  data <- list(names = fit$variables, n = fit[["n"]])
  if (!is.null(fit[["data"]])) {
    data$x <- data.matrix(ggm_rows(fit, arg)$x) + 0
    data$weights <- fit[["weights"]]
    data$weight_type <- fit$weight_type
    data$count <- sample_size(
      list(rows = seq_len(nrow(data$x)), weights = data$weights), fit$weight_type
    )
    data$ordinal <- fit[["ordinal"]]
  } else if (is.null(fit[["cov"]]) || is.null(data$n)) {
    abort(
      paste(
        "`%s` holds neither its rows nor its covariance matrix. Fit it again,",
        "and with `cov` give the sample size as `n`."
      ),
      arg
    )
  } else {
    data$cov <- read_stored(fit, "pqn_ggm", arg, list(cov = function(x) {
      is.double(x) && all(dim(x) == length(data$names), is.finite(x))
    }))$cov
  }
  control <- as_control(NULL)
  recipe <- ggm_recipe(fit[["correlation"]] %||% "pearson", TRUE, fit$na, control)
  if (recipe$correlation == "polychoric") data$cut <- ggm_cut_columns(data)
  problem <- c(ggm_spec(data$names), list(
    data = data, recipe = recipe, control = control, own_weights = FALSE
  ))
  problem <- ggm_with_estimate(ggm_with_route(problem, FALSE), strict = FALSE)
  ggm_evidence(c(problem, list(sets = ggm_dependent_sets(problem))))
}
