# A fit, made ready to be repeated on other rows. A `design` is a list of:
#
# x, weights, continuous   From the model's `rows`; see network-fit.R.
# nodes       Character vector: the names of the columns of `x`.
# class       One string: the class of the model's fits.
# arguments   Those for its fitter, in one form however the user wrote them. An
#             `n` is a share of the observations that the rows stand for.
# control     A list for pqn_control().
# rows        From resampling_rows(): what there is to draw from.
# ids, given  The rows' numbers among the `given` many that the user gave.
# folds       `NULL`, or the user's fold for each row.

#' @inheritParams graph_of
#' @param control What the user gave.
#' @noRd
read_design <- function(fit, arg, control) {
  nodes <- unname(read_graph(fit, NULL, arg)$nodes)
  design <- network_model(fit)$rows(fit, arg)
  settings <- read_settings(fit, arg)
  n <- nrow(design$x)
  if (!is_numbers(settings$rows, n) || !is_numbers(settings$given, 1L)) {
    abort_damaged(arg, "settings")
  }
  arguments <- plain_arguments(settings$arguments, fit, nodes, arg)
  if (all(design$weights == 1) && arguments$weight_type == "frequency") {
    design$weights <- NULL
  }
  if (length(arguments$folds) > 1L) {
    if (identical(arguments$select, "cv")) {
      folds <- check_folds(arguments$folds, settings$given)
      design$folds <- folds[settings$rows]
    }
    arguments$folds <- NULL
  }
  design <- c(design, list(
    nodes = nodes, class = intersect(class(fit), names(network_models()))[1L],
    arguments = arguments, ids = settings$rows, given = settings$given,
    control = resampling_control(settings$control, control)
  ))
  design <- with_drawable_rows(design)
  if (!is.null(arguments[["n"]])) {
    design$arguments$n <- check_number(arguments[["n"]], "n", min = 1) /
      sample_size(design$rows, arguments$weight_type)
  }
  design
}

#' A design with its `rows`, and with `signless`: which nodes' edges have no
#' sign. They would gain one in a resample that is left with two levels.
#' @param design A list, as above.
#' @noRd
with_drawable_rows <- function(design) {
  x <- design$x
  frequency <- design$arguments$weight_type == "frequency"
  design$rows <- resampling_rows(nrow(x), design[["weights"]], frequency)
  design$signless <- if (is.data.frame(x)) {
    unname(vapply(x, function(v) nlevels(v) > 2L && !is.ordered(v), NA))
  }
  design
}

#' A fit's arguments with each choice spelt out, and with names on all that has
#' a value for each variable.
#' @param arguments Named list, from `read_settings()`.
#' @inheritParams graph_of
#' @param nodes Character vector: the variables.
#' @noRd
plain_arguments <- function(arguments, fit, nodes, arg) {
  defaults <- formals(network_fitter(network_model(fit)))
  # An earlier release did not have these arguments.
  added <- setdiff(c("fdr", "instability"), names(arguments))
  arguments[added] <- defaults[added]
  for (name in names(arguments)) {
    choices <- if (is.character(arguments[[name]])) eval(defaults[[name]])
    if (length(choices) > 1L) {
      # A start that several choices share means the first of them.
      at <- which(startsWith(choices, arguments[[name]][1L]))
      arguments[[name]] <- choices[at[1L]]
    }
  }
  groups <- arguments[["groups"]]
  sound <- isTRUE(arguments$weight_type %in% c("frequency", "sampling")) &&
    (is.null(groups) || (is.factor(groups) && length(groups) == length(nodes)))
  if (!sound) abort_damaged(arg, "settings")
  if (!is.null(groups)) names(arguments$groups) <- nodes
  if (length(arguments$penalty_weights) > 1L) {
    labels <- levels(groups) %||% nodes
    x <- as_numeric_matrix(arguments$penalty_weights, "penalty_weights", FALSE)
    if (any(dim(x) != length(labels))) abort_damaged(arg, "settings")
    x <- x[
      node_order(rownames(x) %||% colnames(x), labels),
      node_order(colnames(x) %||% rownames(x), labels)
    ]
    arguments$penalty_weights <- structure(x, dimnames = list(labels, labels))
  }
  arguments
}

#' The fit's own settings for the solver, except those that the user changes.
#' @param stored List: the `control` of `read_settings()`.
#' @inheritParams read_design
#' @noRd
resampling_control <- function(stored, control) {
  checked <- model_control(control)
  changed <- names(control)
  if (inherits(control, "pqn_control")) {
    same <- mapply(identical, checked[changed], default_control[changed])
    changed <- changed[!same]
  }
  changed <- union(changed, "threads")
  stored[changed] <- checked[changed]
  as_control(stored)
  stored
}

#' A design on some of its variables, in their given order.
#' @inheritParams with_drawable_rows
#' @param keep Integer vector: the columns.
#' @noRd
design_columns <- function(design, keep) {
  nodes <- design$nodes <- design$nodes[keep]
  design$x <- design$x[, keep, drop = FALSE]
  design$continuous <- design$continuous[keep]
  arguments <- design$arguments
  if (!is.null(arguments[["groups"]])) {
    arguments$groups <- droplevels(arguments$groups[keep])
  }
  if (!is.null(arguments[["types"]])) {
    arguments$types <- arguments$types[intersect(nodes, names(arguments$types))]
  }
  if (length(arguments$penalty_weights) > 1L) {
    at <- levels(arguments[["groups"]]) %||% nodes
    arguments$penalty_weights <- arguments$penalty_weights[at, at, drop = FALSE]
  }
  design$arguments <- arguments
  design
}
