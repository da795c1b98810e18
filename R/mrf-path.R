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
#' @inheritParams new_walk
#' @param refit Logical: should each step have its graph's `refit`?
#' @return The list of steps.
#' @noRd
mrf_path <- function(problem, lambda = NULL, assess = identity, refit = FALSE) {
  mrf_paths(list(problem), lambda, list(assess), refit)[[1L]]
}

#' Several paths at once, under the first one's `control`.
#' @param problems,assess Lists, with an element for each path.
#' @inheritParams mrf_path
#' @noRd
mrf_paths <- function(problems, lambda, assess, refit) {
  specs <- lapply(problems, function(problem) {
    if (!is.null(lambda)) problem$form <- "lambda"
    c(problem, list(
      values = lambda %||% problem$penalties, score = refit,
      ridge = mrf_refit_ridge(problem)
    ))
  })
  tick <- local_progress(sum(lengths(lapply(specs, `[[`, "values"))))
  walks <- lapply(seq_along(specs), function(k) {
    new_walk(assess[[k]], specs[[k]]$form == "share", tick)
  })
  .Call(C_mrf_paths, specs, lapply(walks, `[[`, "visit"), specs[[1L]]$control)
  lapply(walks, function(walk) walk$steps())
}

#' How many paths to fit together. A large one keeps the threads busy by itself.
#' @inheritParams mrf_path
#' @noRd
mrf_batch <- function(problem) {
  small <- prod(dim(problem$codes), sum(problem$sizes)) < 1e9
  if (small && isTRUE(problem$newton)) batch_for(problem$control, 2) else 1L
}
