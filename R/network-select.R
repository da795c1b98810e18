# Choosing a network from its path, by any rule and for any model.

#' The rule for choosing a penalty.
#' @param select,gamma,subsamples,fdr,instability What the user gave.
#' @param automatic Logical: is the path ours, rather than the user's?
#' @param most_gamma Number: the largest `gamma` that the model can use.
#' @return A list. A model may set its `name` to "none", to choose nothing.
#' @noRd
read_rule <- function(select, gamma, subsamples, automatic, most_gamma = Inf,
                      fdr = 0.1, instability = 0.05) {
  name <- check_choice(select, "select", c("ebic", "bic", "cv", "stars"), "fdr")
  gamma <- check_number(gamma, "gamma", min = 0, max = most_gamma)
  list(
    name = name, gamma = if (name == "bic") 0 else gamma,
    subsamples = check_subsamples(subsamples), automatic = automatic,
    fdr = check_number(fdr, "fdr", above = 0, max = 0.5),
    instability = check_number(instability, "instability", above = 0, max = 0.5)
  )
}

#' @param rule From `read_rule()`.
#' @noRd
is_criterion <- function(rule) rule$name %in% c("ebic", "bic")

resamples <- function(rule) rule$name %in% c("cv", "stars")

#' A rule with its `folds`, and with the `rows` to draw from if it resamples.
#' @inheritParams is_criterion
#' @param folds What the user gave.
#' @param data A list with the `rows` in use among the `given` many, and their
#'   `weights` and `weight_type`. The first three may be `NULL`.
#' @noRd
with_resampling <- function(rule, folds, data) {
  folds <- check_folds(folds, data$given %||% length(folds))
  rule$folds <- if (length(folds) > 1L) folds[data$rows] else folds
  if (resamples(rule)) {
    rule$rows <- resampling_rows(
      length(data$rows), data[["weights"]], data$weight_type == "frequency"
    )
  }
  rule
}

#' Say so if chance would explain much of a graph that was scored by its refit.
#' An unrelated pair then enters when its deviance, which is about chi-squared,
#' exceeds the cost of an edge.
#' @param edges,pairs Numbers: how many edges were chosen, and could have been.
#' @param n,p Numbers: how many observations and nodes there are.
#' @inheritParams network_fit
#' @noRd
note_chance_edges <- function(edges, pairs, n, p, rule) {
  cost <- ebic(0, 1, max(n, 2), 1, p, rule$gamma)
  rate <- stats::pchisq(cost, 1, lower.tail = FALSE)
  # The pairs without an edge are the share 1 - rate of the unrelated ones.
  chance <- min((pairs - edges) * rate / (1 - rate), edges)
  if (chance >= max(5, edges / 4)) {
    inform(
      paste(
        "Chance alone would give about %.0f of the %s: %s are too few for %s",
        "to judge %s by their refits. %s"
      ),
      chance, count_of(edges, "edge"), count_of(round(n), "row"),
      toupper(rule$name), count_of(pairs, "pair"),
      'Use `select = "fdr"`, which limits the share of false edges.'
    )
  }
}

#' Warn of the graphs on a path whose refits failed, and gave no score.
#' @param steps From `new_walk()`.
#' @noRd
warn_unscored <- function(steps) {
  status <- unlist(lapply(steps, function(step) step$refit$status))
  failed <- status[status != "converged"]
  if (length(failed) > 0L) {
    warn(
      paste(
        "The refit did not converge for %d of %s, so their graphs have no",
        "score and could not be chosen: %s."
      ),
      length(failed), count_of(length(status), "penalty", "penalties"),
      status_messages[[failed[1L]]]
    )
  }
}
