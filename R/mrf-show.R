# The lines that print() and summary() give for a field.

#' The model's own part of `network_lines()`.
#' @inheritParams read_graph
#' @noRd
mrf_lines <- function(fit, lambda, arg) {
  field <- mrf_chosen(fit, lambda, arg)
  fit <- read_stored(fit, "pqn_mrf", arg, list(
    tau = function(x) is.null(x) || is_numbers(x, 1L),
    weight_type = function(x) x %in% c("frequency", "sampling"),
    value_labels = function(x) {
      is.null(x) || (identical(lengths(x), lengths(field$levels)) &&
        all(vapply(x, is.character, NA)))
    }
  ))
  tau <- fit[["tau"]]
  edges <- nrow(mrf_field(fit, NULL, arg)$pairs)
  title <- paste("Markov random field, by", mrf_likelihood_name(fit$likelihood))
  list(
    head = c(title, mrf_data_lines(fit, arg)),
    constraint = if (!is.null(tau)) {
      sprintf("Constraint: tau = %.4g (as lambda = %.4g)", tau, fit$lambda[1L])
    },
    graph = sprintf(
      "%s of %s", count_of(edges, "edge"),
      count_of(choose(length(field$sizes), 2), "pair")
    ),
    signs = mrf_sign_lines(field, fit[["value_labels"]])
  )
}

#' @param fit A fit, from `read_stored()`.
#' @inheritParams mrf_field
#' @noRd
mrf_data_lines <- function(fit, arg) {
  sizes <- lengths(fit$levels)
  sampled <- fit$weight_type == "sampling"
  codes <- if (sampled || fit$na == "ml") mrf_fitted_rows(fit, arg)$codes
  c(
    sprintf(
      "Data: %s of %s with %s %s",
      if (sampled) {
        count_of(nrow(codes), "row")
      } else {
        count_of(round(fit$n, 2L), "observation")
      },
      count_of(length(sizes), "variable"),
      paste(unique(range(sizes)), collapse = " to "),
      if (max(sizes) == 1L) "level" else "levels"
    ),
    if (sampled) {
      paste(
        "Weights: sampling, worth",
        count_of(round(fit$n_effective), "effective observation")
      )
    },
    if (anyNA(codes)) {
      share <- sum(proportions(fit$weights) * rowMeans(is.na(codes)))
      sprintf(
        "Missing: %s%% of cells, %s", format(100 * share, digits = 2L),
        if (mrf_needs_draws(fit)) "drawn by stochastic EM" else "summed over"
      )
    }
  )
}

#' Which levels a positive edge joins, for the variables that have signed edges.
#' @param field From `mrf_field()`.
#' @param labels `NULL`, or the fit's `value_labels`.
#' @noRd
mrf_sign_lines <- function(field, labels) {
  binary <- matrix(field$sizes[field$pairs] == 2L, ncol = 2L)
  signed <- sort(unique(c(field$pairs[binary[, 1L] & binary[, 2L], ])))
  if (length(signed) == 0L) {
    return(NULL)
  }
  second <- second_levels(field$levels[signed])
  label <- vapply(labels[signed], `[`, "", 2L)
  known <- which(!is.na(label))
  second[known] <- sprintf("%s (%s)", second[known], encodeString(label[known]))
  if (all(second == second[1L])) {
    level <- second[[1L]]
    return(sprintf("Signs: a positive edge joins %s with %s", level, level))
  }
  sign_lines("a positive edge joins second levels", second, "levels")
}
