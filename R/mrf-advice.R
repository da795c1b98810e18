# Signs that a field's graph is not the one that its reader would expect.

#' Warn if frequencies look like proportions, which EBIC would take for counts.
#' @inheritParams mrf_check_edge_weights
#' @noRd
mrf_warn_proportions <- function(data) {
  if (data$weight_type == "frequency" && mean(data$weights) <= 0.5) {
    warn(
      paste(
        "The weights add up to %s, which is taken as the number of",
        "observations. If there were more, scale the weights to that number."
      ),
      format(data$n, digits = 3L)
    )
  }
}

#' Suggest `standardize` if an edge could join two lopsided variables, and has
#' others to compete with. Binary ones are lopsided beyond nine to one.
#' @inheritParams mrf_check_edge_weights
#' @noRd
mrf_suggest_standardize <- function(data) {
  spreads <- mrf_spreads(data)
  count <- sum(spreads < 0.6)
  if (count >= 2L && sum(data$sizes > 1L) >= 3L) {
    inform(
      paste(
        "%s are lopsided: most rows have the same level.",
        "`standardize = TRUE` finds more of their edges."
      ),
      enumerate(names(data$levels)[order(spreads)[seq_len(count)]], most = 4L)
    )
  }
}
