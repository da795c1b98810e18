# Fitting a field along a path, and choosing from it.
#
# A `problem` is the data of mrf_read_data() with `likelihood`, `norm`,
# `penalty_weights`, `method`, `start` and `control`. A `step` is the fit at one
# penalty, as C reports it: its edges are `pairs`, and `par` is the field on
# them in the layout of loss_mrf(). Its `refit`, if it has one, is a list of
# `pairs`, `par`, `status` and `score`, the least loss plus ridge.

#' Fit a problem at each value in turn.
#' @param problem A list, as above.
#' @param values Numeric vector.
#' @param form What the values are: `"lambda"`, `"tau"`, or each a `"share"` of
#'   the least penalty that gives no edges.
#' @param visit Function of a step, which returns `FALSE` to end the path.
#' @param refit Logical: should each step have its graph's `refit`?
#' @return The list of steps.
#' @noRd
mrf_walk <- function(problem, values, form = "lambda",
                     visit = function(step) TRUE, refit = FALSE) {
  spec <- c(mrf_merge_rows(problem), list(
    values = values, form = form, score = refit,
    ridge = mrf_refit_ridge(problem)
  ))
  steps <- list()
  tick <- local_progress(length(values))
  .Call(C_mrf_path, spec, problem$control, function(step) {
    steps[[length(steps) + 1L]] <<- step
    tick()
    cut_short <- form == "share" && step$status %in% c("max_time", "stopped")
    visit(step) && !cut_short
  })
  steps
}
