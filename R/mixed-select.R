# What the selection rules need from a mixed model, beyond a field's.

#' The problem on a resample, standardised afresh.
#' @inheritParams mrf_resample
#' @noRd
mixed_resample <- function(problem, sample) {
  values <- problem$numbers[sample$rows, , drop = FALSE]
  mixed_with_scores(mrf_resample(problem, sample), values)
}

#' The loss on held-out rows.
#' @inheritParams mrf_held_out
#' @noRd
mixed_held_out <- function(problem, part, test, ...) {
  mrf_held_out(problem, part, test, mean_loss = function(step, held) {
    rows <- held[c("codes", "weights")]
    rows$numbers <- problem$numbers[held$rows, , drop = FALSE]
    shape <- part[c("sizes", "measured", "real", "center", "scale")]
    mixed_mean_loss(c(step[mixed_parameters], shape), rows)
  })
}

#' Warn if a path ends without a penalty where no finite fit is best.
#' @inheritParams mrf_warn_separation
#' @noRd
mixed_check_path <- function(problem, steps) {
  mrf_warn_separation(problem, steps)
  step <- steps[[length(steps)]]
  if (step$lambda == 0) mixed_warn_dependence(problem, step)
}

#' The refit, with a warning if the other columns determine some.
#' @inheritParams mrf_refit
#' @noRd
mixed_refit <- function(problem, step) {
  refit <- mrf_refit(problem, step, "fit_mixed()")
  mixed_warn_dependence(problem, refit)
  refit
}

#' Nothing but a ridge or the tolerance bounds such a column's precision.
#' @inheritParams mrf_refit
#' @noRd
mixed_warn_dependence <- function(problem, step) {
  if (max(step[["precision"]], 0) < 30) {
    return(invisible())
  }
  shape <- problem[c("sizes", "measured", "real", "center", "scale")]
  explained <- mixed_explained(c(step[mixed_parameters], shape), problem)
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
