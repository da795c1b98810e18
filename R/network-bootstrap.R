#' How sure are the edges and the order of the nodes?
#'
#' Repeats the whole fit on resamples of its rows, with the same settings. If
#' the fit selected its edges, each resample selects edges again by the same
#' rule. `type = "rows"` gives an interval for each edge. `type = "drop"` is the
#' case-dropping bootstrap, which shows whether the measures of [node_list()]
#' would survive the loss of many rows.
#'
#' @section Intervals:
#' Rows are drawn with replacement. An edge's interval runs between two
#' quantiles (type 6 of [quantile()]) of its weights in the resamples. A
#' resample that lacks the edge counts as a weight of 0.
#'
#' **These intervals show how much an estimate varies. They do not test whether
#' an edge is zero.** A penalty pulls every weight towards zero, and its
#' interval with it. Choosing a graph sets a weak edge to zero in most
#' resamples, even with `refit = TRUE`, so the interval of a weak edge often
#' excludes its true weight. For tests, and for intervals that hold the true
#' weights, use [test_edges()].
#'
#' `share` says how often an edge was chosen. It is not a probability that the
#' edge is real: a resample adds its own noise to that of the data, and so has
#' more edges than the fit.
#'
#' @section Stability:
#' `type = "drop"` leaves out between 5% and 75% of the rows, in ten steps, with
#' a tenth of the resamples at each step. In each resample it correlates each
#' node measure with its values in the original fit.
#'
#' The CS-coefficient (for correlation stability) is the largest share of the
#' rows that can be left out while that correlation stays above 0.7 in more than
#' `level` of the resamples, as in `bootnet::corStability()`. Epskamp, Borsboom
#' and Fried (2018) ask for at least 0.25 before the order of the nodes is
#' interpreted, and prefer 0.5. It is `NA` if the fit gives all nodes the same
#' value.
#'
#' @section Resamples:
#' With frequency weights or a contingency table, the individual observations
#' behind the counts are resampled. Sampling weights stay with their rows. If
#' the fit has a `cluster`, whole clusters are drawn. If the fit uses
#' cross-validation, all copies of a resampled row go in the same fold, unless
#' the rows are counts.
#'
#' A resample may lack a level of a factor, or have a constant column. Such a
#' column has no edges in that resample. A resample that cannot be fitted at all
#' is left out, with a warning.
#'
#' To run the resamples in parallel, install future.apply and set a
#' `future::plan()`. Call [set.seed()] first to get the same result again, on
#' any plan and any number of threads. A progress bar appears when R is
#' interactive, or with `options(pqnewton.progress = TRUE)`.
#'
#' @param fit A fitted network, as from [fit_ggm()] or [fit_mrf()]. It must have
#'   been fitted to rows, rather than to `cov`.
#' @param times Whole number: how many resamples; for `"drop"`, at least 10.
#' @param ... Must be empty, except for `plot()`, where it takes graphical
#'   parameters, and `print()`, which ignores it.
#' @param type One string: `"rows"` or `"drop"`.
#' @param level Number between 0 and 1: the confidence level. For `"drop"`, it
#'   is also the share of resamples that must keep a correlation of 0.7.
#' @param control From [pqn_control()]. Settings that you change here replace
#'   the fit's own, and the others are kept. Limits, such as `max_iter`, apply
#'   to each resample separately.
#' @param groups,paths As for [node_list()]. They add the bridge measures, or
#'   closeness and betweenness, to the results of `"drop"` and to the plot of
#'   the nodes.
#' @return A list of class `pqn_bootstrap`, with:
#'   \item{edges}{A data frame, which `edge_list()` also returns, with a row for
#'     each pair that is an edge of the fit or of a resample, strongest first:
#'     `from`, `to`, the fit's `weight`, `lower`, `upper`, and the `share` of
#'     resamples that hold it. For `"drop"`, `lower` and `upper` are `NA`.}
#'   \item{draws}{A data frame of each `resample`'s edges: the `edge`, as a row
#'     of `edges`, and its `weight`.}
#'   \item{graph, predictability}{For `"rows"`: the fit's graph, and each node's
#'     predictability in each resample. [node_list()], [difference_list()] and
#'     [node_communities()] use them.}
#'   \item{cs_coefficient}{For `"drop"`: the CS-coefficient of each measure, as
#'     a named vector.}
#'   \item{stability}{For `"drop"`: like `cs_coefficient`, but stricter, since
#'     every smaller share of dropped rows must pass too.}
#'   \item{correlations}{For `"drop"`: a data frame of each `measure` and share
#'     `dropped`, with the `mean` correlation, its `lower` and `upper`
#'     quantiles, and the `share` of resamples in which it is at least 0.7.}
#'   \item{times, converged}{How many resamples were fitted, and whether each
#'     converged.}
#'   \item{solver}{The fit's algorithms; see [pqn_solvers].}
#'   \item{type, level, measure, penalised, clusters, call}{A record of the
#'     settings, and of the kind of fit that was resampled.}
#'   `tidy()` and `as.data.frame()` return `edges`, or for `"drop"`
#'   `correlations`, and `plot()` draws that table. `summary()` returns a list
#'   of the tables of `edges` and of `nodes`.
#' @references
#' Epskamp, S., Borsboom, D. and Fried, E. I. (2018). Estimating psychological
#' networks and their accuracy: a tutorial paper. *Behavior Research Methods*
#' 50, 195-212. \doi{10.3758/s13428-017-0862-1}
#' @seealso [node_list()], [difference_list()] and [node_communities()] take the
#'   result. See also [test_edges()] and [compare_networks()].
#' @examples
#' set.seed(1)
#' fit <- fit_ggm(quakes, refit = TRUE)
#' boot <- bootstrap_network(fit, times = 100)
#' boot
#' plot(boot)
#'
#' bootstrap_network(fit, times = 100, type = "drop")
#' @order 1
#' @export
bootstrap_network <- function(fit, times = 1000, ..., type = c("rows", "drop"),
                              level = 0.95, control = pqn_control(),
                              groups = NULL, paths = FALSE) {
  check_given(fit)
  check_dots_empty(...)
  type <- check_choice(type, "type", c("rows", "drop"))
  level <- check_number(level, "level", above = 0, max = 1)
  if (inherits(fit, "pqn_several")) {
    if (type == "drop" || !is.null(groups) || check_flag(paths, "paths")) {
      abort('`type = "drop"`, `groups` and `paths` need a single network.')
    }
    return(bootstrap_several(fit, times, level, control, match.call()))
  }
  graph <- with_groups(read_graph(fit, NULL, "fit"), groups)
  kept <- 8 * (length(graph$i) + length(graph$nodes))
  times <- check_times(times, if (type == "drop") 10 else 2, kept)
  design <- read_design(fit, "fit", control)
  design$predict <- TRUE
  paths <- check_flag(paths, "paths")
  if (paths) need_igraph("`paths = TRUE`")
  draw <- if (type == "drop") draw_dropped else draw_with_replacement
  run <- run_draws(design, times, draw, only_graph, "resample")
  graphs <- run$values[lengths(run$values) > 0L]
  graph$predictability <- predictability(fit, NULL, "fit")
  fields <- if (type == "drop") {
    node_stability(graph, run$values, level, paths)
  } else {
    rows_fields(graph, graphs)
  }
  if (!is.null(design[["cluster"]])) fields$clusters <- max(design$cluster)
  penalised <- is.null(fit[["refit"]]) && fit$lambda[fit$selected] > 0
  new_bootstrap(
    graph, graphs, fields, run$converged, type, level, penalised, fit,
    match.call()
  )
}

#' @param graph,graphs The fit's graph, and a list of the resamples'.
#' @param fields Named list: those that depend on `type`.
#' @param converged Logical vector: one for each resample.
#' @param penalised Logical: are the fit's weights?
#' @inheritParams bootstrap_network
#' @inheritParams fit_request
#' @noRd
new_bootstrap <- function(graph, graphs, fields, converged, type, level,
                          penalised, fit, call) {
  tables <- edge_intervals(graph, graphs, level)
  if (type == "drop") {
    tables$edges[c("lower", "upper")] <- list(NA_real_ * tables$edges$weight)
  }
  new_stored(c(tables, fields, list(
    times = length(graphs), converged = unname(converged), type = type,
    level = level, measure = graph$measure, penalised = penalised,
    solver = solvers_of(list(fit)), call = call
  )), "pqn_bootstrap")
}

#' The fields of a bootstrap with `type = "rows"`.
#' @inheritParams new_bootstrap
#' @noRd
rows_fields <- function(graph, graphs) {
  each <- step_values(graphs, "predictability")
  list(graph = graph, predictability = matrix(each, length(graph$nodes)))
}

only_graph <- function(graphs) graphs[[1L]]

# The shares of the rows that are left out in turn, as in bootnet.
dropped_shares <- seq(0.05, 0.75, length.out = 10L)

dropped_at <- function(k) (k - 1L) %% length(dropped_shares) + 1L

#' The two kinds of `draw` for `run_draws()`.
#' @inheritParams run_draws
#' @param k Integer: the trial's number.
#' @noRd
draw_with_replacement <- function(design, k) {
  rows <- design$rows
  n <- count_units(rows)
  list(if (!rows$frequency) {
    units_at(rows, sample.int(n, n, replace = TRUE))
  } else if (n <= .Machine$integer.max) {
    rows_counted(rows, drop(stats::rmultinom(1L, n, rows$weights)))
  } else {
    rows_counted(rows, stats::rpois(length(rows$weights), rows$weights))
  })
}

draw_dropped <- function(design, k) {
  n <- count_units(design$rows)
  list(draw_part(design$rows, ceiling(n * (1 - dropped_shares[dropped_at(k)]))))
}

#' The `edges` and `draws` of a bootstrap. Zeros are counted, and not stored.
#' @param graph From `read_graph()`.
#' @param graphs List: that of each resample.
#' @inheritParams bootstrap_network
#' @noRd
edge_intervals <- function(graph, graphs, level) {
  times <- length(graphs)
  field <- function(name) unlist(lapply(graphs, `[[`, name), use.names = FALSE)
  i <- c(graph$i, field("i"))
  j <- c(graph$j, field("j"))
  keys <- pair_key(i, j, length(graph$nodes))
  first <- which(!duplicated(keys))
  weight <- field("weight")
  edge <- match(keys[length(graph$i) + seq_along(weight)], keys[first])
  count <- tabulate(edge, length(first))
  bound <- sparse_quantiles(weight, edge, count, times)
  own <- c(graph$weight, numeric(length(first) - length(graph$i)))
  at <- order(-abs(own), -count, i[first], j[first])
  nodes <- unname(graph$nodes)
  sizes <- lengths(lapply(graphs, `[[`, "weight"))
  list(
    edges = data.frame(
      from = nodes[i[first][at]], to = nodes[j[first][at]], weight = own[at],
      lower = bound((1 - level) / 2)[at], upper = bound((1 + level) / 2)[at],
      share = count[at] / times
    ),
    draws = data.frame(
      resample = rep(seq_len(times), sizes), edge = order(at)[edge],
      weight = weight
    )
  )
}

#' The function that gives a quantile of type 6 for each of many vectors.
#' @param values,owner Numeric and integer vectors: the elements that are not
#'   zero, and the vector that each is in.
#' @param count Integer vector: how many of those each vector has.
#' @param n Integer: every vector's length.
#' @noRd
sparse_quantiles <- function(values, owner, count, n) {
  sorted <- c(0, values[order(owner, values)])
  before <- cumsum(as.double(count)) - count
  negative <- tabulate(owner[values < 0], length(count))
  smallest <- function(k) {
    rank <- ifelse(k <= negative, k, k - (n - count))
    sorted[1 + (k <= negative | rank > negative) * (before + rank)]
  }
  function(share) {
    k <- min(max(share * (n + 1), 1), n)
    smallest(floor(k)) + k %% 1 * (smallest(ceiling(k)) - smallest(floor(k)))
  }
}

#' The `stability` and `correlations` of a bootstrap that drops rows. A resample
#' that could not be fitted, or ties all its nodes, has a correlation of 0.
#' @inheritParams edge_intervals
#' @noRd
node_stability <- function(graph, graphs, level, paths = FALSE) {
  own <- node_measures(graph, paths)
  varies <- function(x) length(unique(x[!is.na(x)])) > 1L
  correlate <- function(x, y) {
    both <- !is.na(x + y)
    if (varies(x[both]) && varies(y[both])) stats::cor(x[both], y[both]) else 0
  }
  found <- vapply(graphs, function(each) {
    if (is.null(each)) {
      return(numeric(length(own)))
    }
    graph[names(each)] <- each
    mapply(correlate, own, node_measures(graph, paths), USE.NAMES = FALSE)
  }, numeric(length(own)))
  found[!vapply(own, varies, NA), ] <- NA
  step <- dropped_at(seq_along(graphs))
  tables <- lapply(seq_along(own), function(k) {
    by_step <- function(f, ...) as.vector(tapply(found[k, ], step, f, ...))
    bound <- function(at) by_step(stats::quantile, at, TRUE, type = 6L)
    data.frame(
      measure = names(own)[k], dropped = dropped_shares, mean = by_step(mean),
      lower = bound((1 - level) / 2), upper = bound((1 + level) / 2),
      share = by_step(function(r) mean(r >= 0.7))
    )
  })
  stability <- vapply(tables, function(table) {
    max(0, cumprod(table$share >= level) * dropped_shares)
  }, 0)
  cs <- apply(found > 0.7, 1L, function(above) {
    max(0, (tapply(above, step, mean) > level) * dropped_shares)
  })
  list(
    cs_coefficient = stats::setNames(cs, names(own)),
    stability = stats::setNames(stability, names(own)),
    correlations = do.call(rbind, tables)
  )
}
