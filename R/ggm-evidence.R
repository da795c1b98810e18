# The evidence for a Gaussian model's edges; see network-evidence.R.

# Rank correlations are tested by their normal scores, which estimate the same
# partial correlations more precisely.
#' @export
edge_evidence.pqn_ggm_model <- function(problem) {
  data <- problem$data
  evidence_from <- function(cor, n, ...) {
    constant <- ggm_variances(problem$cov) <= 0
    constant[problem$estimate$constant] <- TRUE
    new_evidence(
      rep(1L, problem$p), cor, n, problem$names, constant, problem$sets,
      problem$weights, ...
    )
  }
  if (is.null(data$x)) {
    target <- problem$target %||% ggm_target(problem)
    return(evidence_from(as_correlations(target$cov), target$n,
      caveat = "With `cov` alone, that assumes normal, complete rows.",
      note = target$note
    ))
  }
  scores <- problem$data$x <- ggm_scores(data, problem$recipe)
  of_scores <- as_correlations(ggm_score_covariance(problem))
  # Each covariate uses up an observation.
  n <- max(data$n - (data[["spent"]] %||% 0), 1)
  shares <- row_shares(
    data[["weights"]], nrow(scores), data$weight_type, n, data[["cluster"]]
  )
  em <- problem$estimate[["em"]]
  z <- if (is.null(em)) {
    moments <- column_moments(scores, data[["weights"]])
    standard_columns(scores, moments$mean, moments$sd + (moments$sd == 0))
  } else {
    em <- list(cor = of_scores, prior = em$prior / (data$count + em$prior))
    scale <- problem$estimate$scale * sqrt(diagonal_of(problem$cov))
    standard_columns(scores, problem$estimate$center, scale)
  }
  plain <- evidence <- c(
    evidence_from(of_scores, n),
    row_evidence(z, shares, rep(1L, problem$p), em, is_formed(of_scores))
  )
  if (anyNA(z) && is.null(em)) {
    evidence$influence <- ggm_influence(evidence, z, list(), NULL)
  }
  evidence$of_latent <- problem$recipe$correlation == "polychoric"
  latent <- if (evidence$of_latent || influence_rows(z) > 0) {
    problem[["latent"]] %||% ggm_latent_given(problem)
  }
  if (!is.null(latent)) {
    plain$cor <- latent$cor
    plain$values <- standard_columns(plain$values, 0, sqrt(latent$kept))
    return(c(evidence, list(latent = plain)))
  }
  data$cut <- data$cut %||% ggm_cut_columns(data)
  if (!any(data$cut)) {
    return(evidence)
  }
  if (evidence$of_latent || influence_rows(z) > 0) {
    evidence$latent <- ggm_latent_evidence(plain, problem, data, z, em)
  } else {
    evidence$caveat <- rating_caveat
  }
  evidence
}

rating_caveat <- paste(
  "More may be if the rows are many, since ratings on a short scale were taken",
  "as exact measurements."
)

#' The evidence on the normal variables behind ratings.
#'
#' A rating is a rough measure, so holding it fixed does not hold its variable
#' fixed. That leaves small partial correlations where there is no edge, which
#' many rows would find. Polychoric correlations do not have them, but in few
#' rows they are noisy. So an edge between ratings must pass on both.
#' @param evidence That of the scores.
#' @inheritParams ggm_path
#' @param data From `ggm_data()`, with `cut`.
#' @inheritParams row_evidence
#' @noRd
ggm_latent_evidence <- function(evidence, problem, data, z, em) {
  data$kept <- ggm_reliabilities(data)
  evidence$cor <- if (problem$recipe$correlation == "polychoric") {
    as_correlations(problem$cov)
  } else {
    threads <- problem$recipe$threads
    cor <- polychoric_correlation(
      data$x, list(ordinal = data$cut, n = data$count, threads = threads),
      if (!is.null(data[["weights"]])) as.double(data$weights)
    )
    cor <- as_independent(cor, problem$estimate$constant)
    if (is.null(em)) {
      replace(cor, is.na(cor), 0)
    } else {
      ggm_moved_by_em(cor, em$cor, z, data, threads)
    }
  }
  evidence$influence <- ggm_influence(evidence, z, data, em)
  if (is.null(evidence$influence)) {
    # A score is a noisy measure of the normal variable behind it.
    evidence$values <- standard_columns(evidence$values, 0, sqrt(data$kept))
  }
  evidence
}

#' How many rows `ggm_influence()` may use: as many as fit into 128 MB, or none
#' if those would be too few to show a variance.
#' @inheritParams row_evidence
#' @noRd
influence_rows <- function(z) {
  most <- floor(2^24 / choose(ncol(z), 2))
  if (most < 500) 0 else min(nrow(z), most)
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
#' by pair. Evenly spaced rows may stand for all. If it is `NULL` the `values`
#' serve, though they overstate the error among strongly correlated variables.
#' @param evidence A list, as in network-evidence.R.
#' @param data An empty list; or that of `ggm_latent_evidence()`, with each
#'   column's reliability as `kept`.
#' @inheritParams row_evidence
#' @noRd
ggm_influence <- function(evidence, z, data, em) {
  count <- influence_rows(z)
  if (count == 0 || !is_formed(evidence$cor)) {
    return(NULL)
  }
  rows <- round(seq(1, nrow(z), length.out = count))
  weights <- proportions(evidence$weights[rows])
  of <- function(x) take_rows(x, if (count < nrow(x)) rows)
  settings <- list(
    weights = weights, cor = evidence$cor,
    overlap = evidence[["overlap"]] %||% array(1, dim(evidence$cor)),
    scale = sqrt(weights * evidence$units[rows])
  )
  if (any(data$cut)) {
    # For this purpose a polyserial correlation is one with fine categories.
    settings$categories <- of(data$x)
    settings$categories[, !data$cut] <-
      findInterval(z[rows, !data$cut], seq(-2.25, 2.25, 0.25))
    settings$ordinal <- as.integer(data$cut)
  }
  if (!is.null(em)) {
    settings[c("em_values", "em_cor", "kept")] <-
      list(of(evidence$values), em$cor, data$kept)
  }
  .Call(C_influence, of(z), settings)
}

#' @export
stored_evidence.pqn_ggm <- function(fit, arg) {
  fit <- read_ggm(fit, arg)
  if (!is.null(fit[["data"]])) {
    x <- ggm_fitted_rows(fit, arg)
    weights <- fit[["weights"]]
    type <- check_weight_type(fit$weight_type)
    size <- count_observations(weights, nrow(x), type, FALSE)
    data <- new_data(
      fit$variables, size, x,
      levels = fit[["ordinal"]], weights = weights
    )
    data <- with_study(data, stored_study(fit, arg, nrow(x)), TRUE)
  } else if (is.null(fit[["cov"]]) || is.null(fit[["n"]])) {
    abort(
      paste(
        "`%s` holds neither its rows nor its covariance matrix. Fit it again,",
        "and with `cov` give the sample size as `n`."
      ),
      arg
    )
  } else {
    data <- new_data(fit$variables, list(type = "frequency"))
    data$cov <- read_stored(fit, "pqn_ggm", arg, list(cov = function(x) {
      is.double(x) && is.matrix(x) && !is.object(x) &&
        all(dim(x) == length(data$names), is.finite(x))
    }))$cov
  }
  data$n <- fit[["n"]] %||% data$count
  control <- as_control(NULL)
  asked <- ggm_adjustment(fit, arg) %||% list(factors = 0, transform = "none")
  asked[c("correlation", "standardize", "na")] <-
    list(fit[["correlation"]] %||% "pearson", TRUE, fit$na)
  recipe <- ggm_recipe(asked, control)
  if (recipe$correlation == "polychoric") data$cut <- ggm_cut_columns(data)
  problem <- c(ggm_spec(data$names), list(
    data = data, recipe = recipe, control = control, own_weights = FALSE,
    model = new_model("ggm")
  ))
  problem <- ggm_adjusted(ggm_with_route(problem, FALSE))
  problem <- ggm_with_estimate(problem, strict = FALSE)
  problem$sets <- ggm_dependent_sets(problem)
  edge_evidence.pqn_ggm_model(problem)
}
