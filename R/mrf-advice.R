# Signs that a field's graph is not the one that its reader would expect.

#' Say what may mislead the choice of a graph.
#' @inheritParams solve_path
#' @noRd
mrf_advise_on_choice <- function(problem) {
  if (problem$suggests && problem$rule$name != "fdr") {
    # A binary variable has this spread if it is split nine to one. It matters
    # only if an edge could join two of them, and has others to compete with.
    spreads <- mrf_spreads(problem)
    lopsided <- order(spreads)[seq_len(sum(spreads < 0.6))]
    if (length(lopsided) >= 2L && sum(problem$sizes > 1L) >= 3L) {
      inform(
        paste(
          "%s are lopsided: most rows have the same level.",
          "`standardize = TRUE` finds more of their edges."
        ),
        enumerate(names(problem$levels)[lopsided], most = 4L)
      )
    }
  }
  # EBIC would take proportions for counts.
  counted <- problem$weight_type == "frequency" && !resamples(problem$rule)
  if (counted && mean(problem$weights) <= 0.5) {
    warn(
      paste(
        "The weights add up to %s, which is taken as the number of",
        "observations. If there were more, scale the weights to that number."
      ),
      format(problem$n, digits = 3L)
    )
  }
}

#' @export
check_path.pqn_mrf_model <- function(problem, found) {
  step <- found$steps[[length(found$steps)]]
  mrf_warn_separation(problem, step)
  if (step$lambda == 0) mrf_warn_dependence(problem, step)
}

#' Warn of the real nodes that the others determine in a fit without a penalty.
#' Only a ridge or the tolerance then bounds their precision.
#' @inheritParams refit_graph
#' @noRd
mrf_warn_dependence <- function(problem, step) {
  if (max(step[["precision"]], 0) < 30) {
    return(invisible())
  }
  explained <- mrf_explained(mrf_field_at(problem, step), problem)
  fixed <- names(problem$levels)[which(problem$real & explained > 0.999)]
  if (length(fixed) > 0L) {
    warn(
      paste(
        "The other columns all but determine %s, as with a total or a copy.",
        "Those edges are then very large, and hide others. Leave %s out."
      ),
      enumerate(fixed), if (length(fixed) == 1L) "it" else "one of them"
    )
  }
}
