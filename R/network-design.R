# A fit, made ready to be repeated on other rows.

#' @param name One string: the model, from `model_name()`.
#' @param stored From `stored_rows()`: the `x`, `weights` and `continuous`; with
#'   any `covariates` and `cluster`.
#' @param nodes Character vector: the names of the columns of `x`.
#' @param arguments Named list, from `plain_arguments()`. An `n` among them is a
#'   share of the observations that the rows stand for.
#' @param settings From `read_settings()`. The design keeps its `rows` as `ids`:
#'   the rows' numbers among the `given` many that the user gave.
#' @param folds `NULL`, or the user's fold for each row.
#' @param control A list for pqn_control().
#' @return A list of those, with the fields of `with_drawable_rows()`, and with
#'   `predict`: is each resample's predictability wanted?
#' @noRd
new_repeat_design <- function(name, stored, nodes, arguments, settings, folds,
                              control) {
  with_drawable_rows(list(
    name = name, x = stored$x, weights = stored[["weights"]],
    covariates = stored[["covariates"]], cluster = stored[["cluster"]],
    continuous = stored$continuous, nodes = nodes, arguments = arguments,
    ids = settings$rows, given = settings$given, folds = folds,
    control = control, predict = FALSE
  ))
}

#' The design of a fit.
#' @inheritParams graph_of
#' @param control What the user gave.
#' @param stored `NULL`, or rows to take in place of the fit's own.
#' @noRd
read_design <- function(fit, arg, control, stored = NULL) {
  nodes <- unname(read_graph(fit, NULL, arg)$nodes)
  own <- is.null(stored)
  stored <- stored %||% stored_rows(fit, arg)
  settings <- read_settings(fit, arg)
  n <- nrow(stored$x)
  if (own) {
    stored <- c(stored, stored_study(fit, arg, n))
  } else {
    settings[c("rows", "given")] <- list(seq_len(n), n)
    settings$arguments$n <- NULL
    if (length(settings$arguments$folds) > 1L) settings$arguments$folds <- 10
  }
  if (!is_numbers(settings$rows, n) || !is_numbers(settings$given, 1L)) {
    abort_damaged(arg, "settings")
  }
  arguments <- plain_arguments(settings$arguments, fit, nodes, arg)
  if (all(stored$weights == 1) && arguments$weight_type == "frequency") {
    stored$weights <- NULL
  }
  folds <- NULL
  if (length(arguments$folds) > 1L) {
    if (identical(arguments$select, "cv")) {
      folds <- check_folds(arguments$folds, settings$given)[settings$rows]
    }
    arguments$folds <- NULL
  }
  design <- new_repeat_design(
    model_name(fit), stored, nodes, arguments, settings, folds,
    resampling_control(settings$control, control)
  )
  if (!is.null(arguments[["n"]])) {
    design$arguments$n <- check_number(arguments[["n"]], "n", min = 1) /
      sample_size(design$rows, arguments$weight_type)
  }
  design
}

#' The request that repeats a design's fit.
#' @inheritParams with_drawable_rows
#' @param sample A list of the `rows` to fit, and their `weights`.
#' @inheritParams new_request
#' @param folds From `sample_folds()`.
#' @noRd
design_request <- function(design, sample, role, folds = NULL) {
  arguments <- design$arguments
  if (!is.null(arguments[["n"]])) {
    size <- sample_size(sample, arguments$weight_type)
    arguments$n <- max(arguments$n * size, 1)
  }
  # The search takes no notice of the path.
  if (identical(arguments$select, "fdr")) arguments$n_lambda <- 1
  # The fitter checks `folds` even if the rule makes no use of them.
  arguments$folds <- folds %||% 2
  arguments[c("x", "weights", "control")] <-
    list(take_rows(design$x, sample$rows), sample$weights, design$control)
  arguments <- with_study(arguments, design, sample$rows, sample[["cluster"]])
  new_request(design$name, arguments, c(fdr = TRUE), role)
}

#' A design with the `rows` that there are to draw from, and with `signless`:
#' which nodes' edges have no sign. They would gain one in a resample that is
#' left with two levels.
#' @param design From `new_repeat_design()`.
#' @noRd
with_drawable_rows <- function(design) {
  x <- design$x
  frequency <- design$arguments$weight_type == "frequency"
  design$rows <- resampling_rows(
    nrow(x), design[["weights"]], frequency, design[["cluster"]]
  )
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
  defaults <- fitter_defaults(fit)
  # The release that made the fit may have had fewer arguments.
  added <- setdiff(names(defaults), names(arguments))
  arguments[added] <- lapply(defaults[added], eval)
  for (name in names(arguments)) {
    choices <- if (is.character(arguments[[name]])) eval(defaults[[name]])
    if (length(choices) > 1L) {
      # An abbreviation that suits several choices means the first of them.
      at <- which(startsWith(choices, arguments[[name]][1L]))
      arguments[[name]] <- choices[at[1L]]
    }
  }
  groups <- arguments[["groups"]]
  sound <- is_string(arguments$weight_type) &&
    arguments$weight_type %in% c("frequency", "sampling") &&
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
