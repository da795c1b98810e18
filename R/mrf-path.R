# Fitting a field along a path.
#
# A `problem` is the data of mrf_read_data() with `likelihood`, `norm`,
# `penalty_weights`, `method`, `start` and `control`. Its `form` says what its
# `penalties` are: "lambda", "tau", or each a "share" of the least penalty that
# gives no edges. A `step` is the fit at one penalty, as C reports it: its edges
# are `pairs`, and `par` is the field on them in the layout of loss_mrf(). Its
# `refit`, if it has one, is a list of `pairs`, `par`, `status` and `score`, the
# least loss plus ridge.

#' Fit each penalty in turn.
#' @param problem A list, as above.
#' @param lambda Numeric vector, decreasing; or `NULL` for the problem's own.
#' @inheritParams walk_path
#' @param refit Logical: should each step have its graph's `refit`?
#' @return The list of steps.
#' @noRd
mrf_path <- function(problem, lambda = NULL, assess = identity, refit = FALSE) {
  if (!is.null(lambda)) problem$form <- "lambda"
  values <- lambda %||% problem$penalties
  spec <- c(mrf_merge_rows(problem), list(
    values = values, score = refit, ridge = mrf_refit_ridge(problem)
  ))
  walk_path(length(values), assess, problem$form == "share", function(visit) {
    .Call(C_mrf_path, spec, problem$control, visit)
  })
}
