# Reading a fitted mixed model, and the methods that present it.

# What a step holds of the model. It has no `precision` if no node is real.
mixed_parameters <- c("pairs", "par", "precision")

#' One estimate of a fit, checked.
#' @inheritParams graph_of
#' @return A list of the `mixed_parameters`, `types`, `levels`, `center`,
#'   `scale`, `measured`, `real`, `sizes`, `norm`, `n_effective`, `index` and
#'   `refitted`.
#' @noRd
mixed_field <- function(fit, index, arg) {
  fit <- mixed_read_shape(fit, arg)
  measured <- unname(fit$types != "categorical")
  scale <- unname(fit$scale)
  real <- measured & scale > 0
  sizes <- ifelse(measured, 1L + real, lengths(fit$levels, use.names = FALSE))
  refitted <- is.null(index) && !is.null(fit[["refit"]])
  index <- index %||% path_index(fit, NULL, arg)
  has_precision <- function(step) {
    x <- step[["precision"]]
    if (any(real)) is_numbers(x, length(real)) && all(x > 0) else is.null(x)
  }
  read_stored(fit, "pqn_mixed", arg, list(
    path = function(x) {
      mrf_is_step(x[[index]], sizes) && has_precision(x[[index]])
    },
    refit = function(x) {
      !refitted || (mrf_is_refit(x, sizes) && has_precision(x))
    }
  ))
  step <- if (refitted) fit$refit else fit$path[[index]]
  c(fit[c("types", "levels", "norm", "n_effective")], list(
    pairs = step$pairs, par = step$par, precision = step[["precision"]],
    center = unname(fit$center), scale = scale, measured = measured,
    real = real, sizes = sizes, index = index, refitted = refitted
  ))
}

#' A fit whose fields on the variables have been checked.
#' @inheritParams graph_of
#' @noRd
mixed_read_shape <- function(fit, arg) {
  positive <- function(x) is_numbers(x, 1L) && x > 0
  for_measured <- function(x, least) {
    measured <- fit$types != "categorical"
    is.double(x) && length(x) == length(measured) &&
      all(x[measured] >= least, x[measured] < 1e200)
  }
  read_stored(fit, "pqn_mixed", arg, list(
    types = function(x) {
      is.character(x) && all(x %in% network_kinds, !is.na(names(x))) &&
        length(names(x)) > 0L
    },
    levels = function(x) {
      is.list(x) && identical(lengths(x) > 0L, fit$types != "continuous") &&
        all(vapply(x, is.character, NA))
    },
    center = function(x) for_measured(x, -1e200),
    scale = function(x) for_measured(x, 0),
    norm = function(x) is_numbers(x, 1L) && x %in% c(2, Inf),
    n = positive, n_effective = positive
  ))
}

#' The estimate that an accessor's arguments mean.
#' @inheritParams read_graph
#' @noRd
mixed_chosen <- function(fit, lambda, arg = "object") {
  mixed_field(fit, estimate_index(fit, lambda, arg), arg)
}

#' The rows that a fit was made from, as `codes`, `numbers` and `weights`.
#' @inheritParams graph_of
#' @param field From `mixed_field()`.
#' @noRd
mixed_fitted_rows <- function(fit, field, arg) {
  rows <- NULL
  read_stored(fit, "pqn_mixed", arg, list(
    data = function(x) {
      rows <<- mixed_code_rows(x, field)
      is.data.frame(x) && identical(names(x), names(field$types))
    },
    weights = function(x) {
      is_numbers(x, nrow(rows$codes)) && all(x > 0, is.finite(sum(x)))
    }
  ))
  c(rows, fit["weights"])
}

#' The model's `rows`; see network-fit.R.
#' @inheritParams graph_of
#' @noRd
mixed_rows <- function(fit, arg) {
  field <- mixed_field(fit, NULL, arg)
  list(
    weights = mixed_fitted_rows(fit, field, arg)$weights, x = fit$data,
    continuous = unname(field$types == "continuous")
  )
}

#' @inheritParams graph_of
#' @noRd
mixed_graph <- function(fit, index, arg) {
  field <- mixed_field(fit, index, arg)
  graph <- mrf_field_graph(field, "Edge weight")
  if (any(field$real)) {
    graph$weight <- graph$weight /
      sqrt(field$precision[graph$i] * field$precision[graph$j])
  }
  graph
}

#' The model's own part of `network_lines()`.
#' @inheritParams read_graph
#' @noRd
mixed_lines <- function(fit, lambda, arg) {
  field <- mixed_chosen(fit, lambda, arg)
  fit <- mrf_read_shown(fit, "pqn_mixed", field, arg)
  rows <- mixed_fitted_rows(fit, field, arg)
  variables <- sprintf(
    "%s: %s", count_of(length(field$types), "variable"),
    count_types(field$types)
  )
  signed <- mrf_signed_nodes(field)
  binary <- signed[!field$real[signed]]
  c(mrf_graph_lines(fit, mixed_field(fit, NULL, arg)), list(
    head = c(
      "Mixed graphical model, by pseudo-likelihood",
      mrf_sample_lines(fit, rows$codes, variables, drawn = TRUE)
    ),
    signs = if (length(binary) > 0L) {
      second <- mrf_second_levels(field, fit[["value_labels"]], binary)
      sign_lines("a second level counts as the higher value", second, "levels")
    }
  ))
}

#' Use a fitted mixed model
#'
#' @param object,x A fit from [fit_mixed()].
#' @inheritParams coef.pqn_mrf
#' @return `coef()` returns the parameters of [fit_mixed()]'s objective, in
#'   which each continuous or ordinal variable is standardised. It is a list of:
#'   * `node`: each variable's potentials. A categorical one's are named by
#'     level and sum to zero, and any other has one number.
#'   * `edge`: the matrices that are not zero. Each has a row for each level of
#'     its first variable, or one row if that is not categorical, and likewise
#'     columns for its second.
#'   * `pairs`: a two-column integer matrix of each edge's variables, `i < j`.
#'   * `precision`, `center` and `scale`: for each variable that is not
#'     categorical, the inverse of its score's variance given all the others,
#'     and its mean and standard deviation.
#'
#'   `logLik()` returns the log pseudo-likelihood in the data's own units,
#'   summed over rows, which is not on the scale that [AIC()] assumes. With gaps
#'   it is that of each observed cell given the others. Its `df` counts the free
#'   parameters. `deviance()` is -2 times it.
#'
#'   `nobs()` and `summary()` are as for [a field][coef.pqn_mrf].
#' @seealso [adjacency()], [node_list()], [plot.pqn_mixed()] and
#'   [predict.pqn_mixed()].
#' @examples
#' fit <- fit_mixed(iris)
#' summary(fit)
#' coef(fit)$edge[["Petal.Width:Species"]]
#' @export
coef.pqn_mixed <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  field <- mixed_chosen(object, lambda)
  measured <- field$measured
  field$levels[measured] <- list(NULL)
  found <- mrf_coefficients(field)
  found$node[measured] <- lapply(found$node[measured], function(x) {
    x[length(x)] - x[1L]
  })
  kept <- function(j) if (field$real[j]) 2L else TRUE
  for (e in seq_along(found$edge)) {
    ends <- field$pairs[e, ]
    found$edge[[e]] <-
      found$edge[[e]][kept(ends[1L]), kept(ends[2L]), drop = FALSE]
  }
  precision <- replace(field$scale, TRUE, Inf)
  precision[field$real] <- field$precision[field$real]
  own <- list(precision = precision, center = field$center, scale = field$scale)
  c(found, lapply(own, function(x) {
    stats::setNames(x, names(field$types))[measured]
  }))
}

#' @rdname coef.pqn_mixed
#' @export
logLik.pqn_mixed <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  field <- mixed_chosen(object, lambda)
  rows <- mixed_fitted_rows(object, field, "object")
  real <- field$real
  seen <- colSums(proportions(rows$weights) * !is.na(rows$codes))
  loss <- mixed_mean_loss(field, rows) +
    sum(seen[real] * log(field$scale[real]))
  free <- field$sizes - 1L
  structure(-field$n_effective * loss,
    df = sum(free, real, mrf_table_sizes(free, field$pairs)),
    nobs = field$n_effective, class = "logLik"
  )
}

#' @rdname coef.pqn_mixed
#' @export
deviance.pqn_mixed <- function(object, lambda = NULL, ...) {
  deviance.pqn_ggm(object, lambda, ...)
}

#' @rdname coef.pqn_mixed
#' @export
nobs.pqn_mixed <- function(object, ...) {
  mixed_field(object, NULL, "object")$n_effective
}

#' @rdname coef.pqn_mixed
#' @export
print.pqn_mixed <- function(x, ...) print.pqn_ggm(x, ...)

#' @rdname coef.pqn_mixed
#' @export
summary.pqn_mixed <- function(object, lambda = NULL, ...) {
  summary.pqn_mrf(object, lambda, ...)
}
