# What a fit stores so that it can be repeated on other rows. The call will not
# do: its symbols may have changed or gone, and a worker has none of them.

#' The `settings` field of a fit. The fitting function itself must call this.
#' @param data A list with the `rows` in use among the `given` many, and their
#'   `weight_type`.
#' @param control From `model_control()`.
#' @param found From `network_fit()`. A resample repeats the rule that it used.
#' @param ... Arguments whose value the data settled, and a resample must keep.
#' @return A list of `rows`, `given`, `control`, and the fitter's other
#'   `arguments`, without those that hold the data.
#' @noRd
network_settings <- function(data, control, found, ...) {
  names <- names(formals(sys.function(sys.parent())))
  others <- c("x", "...", "cov", "weights", "start", "control")
  arguments <- mget(names[!names %in% others], parent.frame())
  settled <- list(weight_type = data$weight_type, ...)
  if (is_fdr_fit(found)) settled[c("select", "refit")] <- list("fdr", TRUE)
  arguments[names(settled)] <- settled
  limits <- c(
    "tol", "max_iter", "max_eval", "max_time", "inner_iter", "line_search",
    if (isTRUE(attr(control, "memory_set"))) "memory"
  )
  list(
    arguments = arguments, control = control[limits], rows = data$rows,
    given = data$given
  )
}

#' That field, checked as far as the fitter will not check it again.
#' @inheritParams graph_of
#' @noRd
read_settings <- function(fit, arg) {
  if (is.null(fit[["settings"]])) {
    abort(
      paste(
        "`%s` was saved without the settings that resampling must repeat.",
        "Fit it again, for instance with update()."
      ),
      arg
    )
  }
  known <- names(formals(network_fitter(network_model(fit))))
  read_stored(fit, "pqn_fit", arg, list(settings = function(x) {
    named <- names(x[["arguments"]])
    is.list(x[["arguments"]]) && is.list(x[["control"]]) &&
      length(named) > 0L && all(named %in% known) && !anyDuplicated(named)
  }))$settings
}

#' A model's fitting function.
#' @inheritParams network_fit
#' @noRd
network_fitter <- function(model) {
  name <- sub("()", "", model$fitter, fixed = TRUE)
  get(name, environment(network_fitter))
}
