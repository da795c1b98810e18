# The lines that print() and summary() give for a field.

#' The model's own part of `network_lines()`.
#' @inheritParams read_graph
#' @noRd
mrf_lines <- function(fit, lambda, arg) {
  field <- mrf_chosen(fit, lambda, arg)
  fit <- mrf_read_shown(fit, "pqn_mrf", field, arg)
  title <- paste("Markov random field, by", mrf_likelihood_name(fit$likelihood))
  sizes <- field$sizes
  variables <- sprintf(
    "%s with %s %s", count_of(length(sizes), "variable"),
    paste(unique(range(sizes)), collapse = " to "),
    if (max(sizes) == 1L) "level" else "levels"
  )
  counted <- fit$weight_type == "sampling" || fit$na == "ml"
  codes <- if (counted) mrf_fitted_rows(fit, arg)$codes
  drawn <- fit$likelihood == "pseudo"
  c(mrf_graph_lines(fit, mrf_field(fit, NULL, arg)), list(
    head = c(title, mrf_sample_lines(fit, codes, variables, drawn)),
    signs = mrf_sign_lines(field, fit[["value_labels"]])
  ))
}

#' A fit, with the fields checked that only `print()` reads.
#' @inheritParams mrf_field
#' @param class One string: the fit's class.
#' @param field From `mrf_field()`.
#' @noRd
mrf_read_shown <- function(fit, class, field, arg) {
  read_stored(fit, class, arg, list(
    tau = function(x) is.null(x) || is_numbers(x, 1L),
    weight_type = function(x) x %in% c("frequency", "sampling"),
    value_labels = function(x) {
      is.null(x) || (identical(lengths(x), lengths(field$levels)) &&
        all(vapply(x, is.character, NA)))
    }
  ))
}

#' The `constraint` and the `graph` of `network_lines()`.
#' @param fit From `mrf_read_shown()`.
#' @param field The selected estimate.
#' @noRd
mrf_graph_lines <- function(fit, field) {
  tau <- fit[["tau"]]
  list(
    constraint = if (!is.null(tau)) {
      sprintf("Constraint: tau = %.4g (as lambda = %.4g)", tau, fit$lambda[1L])
    },
    graph = sprintf(
      "%s of %s", count_of(nrow(field$pairs), "edge"),
      count_of(choose(length(field$sizes), 2), "pair")
    )
  )
}

#' The lines on the data, their weights and their gaps.
#' @inheritParams mrf_graph_lines
#' @param codes The fitted rows, if they have sampling weights or gaps.
#' @param variables One string: what the columns are.
#' @param drawn Logical: would gaps have been drawn, rather than summed over?
#' @noRd
mrf_sample_lines <- function(fit, codes, variables, drawn) {
  sampled <- fit$weight_type == "sampling"
  c(
    sprintf(
      "Data: %s of %s",
      if (sampled) {
        count_of(nrow(codes), "row")
      } else {
        count_of(round(fit$n, 2L), "observation")
      },
      variables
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
        if (drawn) "drawn by stochastic EM" else "summed over"
      )
    }
  )
}

#' Which levels a positive edge joins, for the variables that have signed edges.
#' @param field From `mrf_field()`.
#' @param labels `NULL`, or the fit's `value_labels`.
#' @noRd
mrf_sign_lines <- function(field, labels) {
  signed <- mrf_signed_nodes(field)
  if (length(signed) == 0L) {
    return(NULL)
  }
  second <- mrf_second_levels(field, labels, signed)
  if (all(second == second[1L])) {
    level <- second[[1L]]
    return(sprintf("Signs: a positive edge joins %s with %s", level, level))
  }
  sign_lines("a positive edge joins second levels", second, "levels")
}

mrf_signed_nodes <- function(field) {
  binary <- matrix(field$sizes[field$pairs] == 2L, ncol = 2L)
  sort(unique(c(field$pairs[binary[, 1L] & binary[, 2L], ])))
}

#' Some variables' second levels in quotes, with their value labels.
#' @inheritParams mrf_sign_lines
#' @param nodes Integer vector: the variables.
#' @noRd
mrf_second_levels <- function(field, labels, nodes) {
  second <- second_levels(field$levels[nodes])
  label <- vapply(labels[nodes], `[`, "", 2L)
  known <- which(!is.na(label))
  second[known] <- sprintf("%s (%s)", second[known], encodeString(label[known]))
  second
}
