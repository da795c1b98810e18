# Choosing a network from its path, by any rule and for any model.

#' The rule for choosing a graph.
#' @inheritParams read_problem
#' @param most_gamma Number: the largest `gamma` that the model can use.
#' @return A list of the arguments' values, with `select` as `name`. The path is
#'   `automatic` unless the user gave it. A model adds `refit`. It may set
#'   `name` to "none", to choose nothing, and `or_fdr` to `TRUE`, to search for
#'   edges if the rule keeps none.
#' @noRd
read_rule <- function(request, most_gamma = Inf) {
  asked <- request$arguments
  rules <- c("ebic", "bic", "cv", "stars")
  name <- check_choice(asked$select, "select", rules, "fdr")
  gamma <- check_number(asked$gamma, "gamma", min = 0, max = most_gamma)
  share <- function(arg) check_number(asked[[arg]], arg, above = 0, max = 0.5)
  list(
    name = name, gamma = if (name == "bic") 0 else gamma,
    subsamples = check_subsamples(asked$subsamples),
    automatic = is.null(asked[["lambda"]]) && is.null(asked[["tau"]]),
    fdr = share("fdr"), instability = share("instability"), or_fdr = FALSE,
    fdr_given = !is.null(request$given[["fdr"]])
  )
}

#' A rule that has been checked against the user's other arguments. With one
#' given penalty there is nothing to choose.
#' @inheritParams is_criterion
#' @inheritParams leaves_rule_open
#' @inheritParams new_problem
#' @noRd
settle_rule <- function(rule, given, penalties) {
  single <- !rule$automatic && length(penalties) == 1L
  if (rule$name == "fdr" && single && is.null(given[["tau"]])) {
    inform("With one `lambda` there is no choice, so `select` is not used.")
  } else if (rule$name == "fdr") {
    needs <- needs_path(given)
    if (!is.null(needs)) {
      abort(
        paste(
          '`select = "fdr"` tests single edges and fits them without a',
          "penalty, so it cannot take %s. Leave that out, or use",
          '`select = "ebic"`.'
        ),
        needs
      )
    }
    rule$refit <- TRUE
  }
  if (single) rule$name <- "none"
  rule
}

#' @param rule From `read_rule()`.
#' @noRd
is_criterion <- function(rule) rule$name %in% c("ebic", "bic")

resamples <- function(rule) rule$name %in% c("cv", "stars")

#' A rule with the `rows` to draw from, if it resamples.
#' @inheritParams is_criterion
#' @param data From `new_data()`.
#' @noRd
with_resampling <- function(rule, data) {
  if (resamples(rule)) {
    rule$rows <- resampling_rows(
      length(data$rows), data$weights, data$weight_type == "frequency",
      data[["cluster"]]
    )
  }
  rule
}

#' Say so if chance would explain much of a graph that was scored by its refit.
#' An unrelated pair then enters when its deviance, which is about chi-squared,
#' exceeds the cost of an edge.
#' @param edges,pairs Numbers: how many edges were chosen, and could have been.
#' @param n,p Numbers: how many observations and nodes there are.
#' @inheritParams is_criterion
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
