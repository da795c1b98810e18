# The lines that print() and summary() give for a field or a mixed model.

#' @export
model_lines.pqn_mrf <- function(fit, lambda, arg) {
  field <- mrf_chosen(fit, lambda, arg)
  fit <- read_stored(fit, "pqn_fit", arg, list(
    tau = function(x) is.null(x) || is_numbers(x, 1L),
    ridge = function(x) is.null(x) || is_numbers(x, 1L),
    value_labels = function(x) {
      is.null(x) || (identical(lengths(x), lengths(field$levels)) &&
        all(vapply(x, is.character, NA)))
    }
  ))
  mixed <- inherits(fit, "pqn_mixed")
  edges <- sum(mrf_field(fit, NULL, arg)$pairs[, 2L] %in% field$shown)
  title <- paste(
    if (mixed) "Mixed graphical model," else "Markov random field,",
    "by", mrf_likelihood_name(field$likelihood)
  )
  if (isTRUE(fit[["ridge"]] > 0)) {
    title <- sprintf("%s, with ridge %.4g", title, fit$ridge)
  }
  tau <- fit[["tau"]]
  list(
    head = c(title, mrf_data_lines(fit, field, arg)),
    constraint = if (!is.null(tau)) {
      sprintf("Constraint: tau = %.4g (as lambda = %.4g)", tau, fit$lambda[1L])
    },
    graph = sprintf(
      "%s of %s", count_of(edges, "edge"),
      count_of(choose(length(field$shown), 2), "pair")
    ),
    signs = mrf_sign_lines(field, fit[["value_labels"]])
  )
}

#' @export
model_lines.pqn_mixed <- model_lines.pqn_mrf

#' The lines on the data, their weights and their missing values.
#' @inheritParams mrf_fitted_rows
#' @noRd
mrf_data_lines <- function(fit, field, arg) {
  sizes <- field$sizes[field$shown]
  kinds <- if (inherits(fit, "pqn_mixed")) {
    paste(":", count_types(field$types[field$shown]))
  } else {
    paste(
      " with", paste(unique(range(sizes)), collapse = " to "),
      if (max(sizes) == 1L) "level" else "levels"
    )
  }
  sampled <- field$weight_type == "sampling"
  rows <- if (sampled || field$na == "ml") mrf_fitted_rows(fit, field, arg)
  size <- if (sampled) {
    count_of(nrow(rows$codes), "row")
  } else {
    count_of(round(fit$n, 2L), "observation")
  }
  c(
    paste0("Data: ", size, " of ", count_of(length(sizes), "variable"), kinds),
    if (sampled) {
      paste(
        "Weights: sampling, worth",
        count_of(round(field$n), "effective observation")
      )
    },
    if (anyNA(rows$codes)) {
      share <- sum(proportions(rows$weights) * rowMeans(is.na(rows$codes)))
      drawn <- field$likelihood == "pseudo"
      sprintf(
        "Missing: %s%% of cells, %s", format(100 * share, digits = 2L),
        if (drawn) "filled in by simulation (stochastic EM)" else "summed over"
      )
    }
  )
}

#' The lines that give the second level of each binary variable that has an edge
#' with a sign.
#' @param field From `mrf_field()`.
#' @param labels `NULL`, or the fit's `value_labels`.
#' @noRd
mrf_sign_lines <- function(field, labels) {
  two <- matrix(field$sizes[field$pairs] == 2L, ncol = 2L)
  signed <- two[, 1L] & two[, 2L] & field$pairs[, 2L] %in% field$shown
  nodes <- sort(unique(c(field$pairs[signed, ])))
  nodes <- nodes[!field$real[nodes]]
  if (length(nodes) == 0L) {
    return(NULL)
  }
  second <- second_levels(field$levels[nodes])
  label <- vapply(labels[nodes], `[`, "", 2L)
  known <- which(!is.na(label))
  second[known] <- sprintf("%s (%s)", second[known], encodeString(label[known]))
  if (field$mixed) {
    sign_lines("these levels count as high", second, "levels")
  } else if (all(second == second[1L])) {
    sprintf("Signs: a positive edge joins %1$s with %1$s", second[[1L]])
  } else {
    sign_lines("a positive edge joins second levels", second, "levels")
  }
}
