#' Test every edge, and give its confidence interval
#'
#' Asks of every pair of variables whether they are related once all the others
#' are held fixed, and how strongly. The answer comes from the fit's data and
#' not from its graph, so it holds whichever graph was chosen, and by any rule.
#' Report these intervals, rather than those of [bootstrap_network()], for the
#' size of an edge.
#'
#' Each variable is regressed on the others: by least squares if it is a number,
#' and by logistic regression if it is a category. The standard errors allow for
#' skewed variables, missing values, ordinal items and sampling weights. For a
#' fit to `cov` alone, they assume normal data with no missing values. They
#' assume that the rows are independent, unless the fit was given a `cluster`;
#' see [pqn_design].
#'
#' These regressions need several times as many rows as variables, and at least
#' ten times as many if a variable is categorical. With fewer rows, each pair is
#' tested with only its two variables' neighbours held fixed, in a graph chosen
#' by `select = "fdr"`. The tests then assume that the true graph is sparse, and
#' a message says so.
#'
#' The tests can disagree with the fit's graph, most of all with few rows and
#' strongly correlated variables. The fit takes its absent edges to be exactly
#' zero, and holds only a variable's neighbours fixed. That gives it more power,
#' whereas the tests need no such assumption.
#'
#' @param fit A fit from [fit_network()], [fit_ggm()], [fit_mrf()] or
#'   [fit_mixed()].
#' @param ... Must be empty; it catches misspelt names.
#' @param level Number between 0 and 1: the confidence level.
#' @param adjust One string: a method of [p.adjust()]. `"BH"` controls the false
#'   discovery rate, and `"holm"` the chance of any false edge.
#' @return A data frame with a row for each pair, most significant first:
#'   \item{from, to}{The variables.}
#'   \item{estimate, lower, upper}{The edge's weight, on the scale of
#'     [edge_list()], and its interval. If a categorical variable has more than
#'     two levels, its edges have several parameters each. These are tested
#'     jointly, and the three columns are `NA`.}
#'   \item{p_value, p_adjusted}{The p-value of the hypothesis that there is no
#'     edge, before and after adjustment for the number of pairs.}
#'   A pair that cannot be tested has `NA` throughout, as when a variable is
#'   constant or the two are never observed together.
#'
#'   With more than 1,000 variables, only the pairs below a small p-value are
#'   listed. A message and the attribute `p_below` give that value. The
#'   adjustment still counts every pair.
#' @references
#' Liu, W. (2013). Gaussian graphical model estimation with false discovery rate
#' control. *Annals of Statistics* 41, 2948-2978.
#' <https://arxiv.org/abs/1306.0976>
#' @seealso [pqn_selection] for how a graph is chosen.
#' @examples
#' fit <- fit_network(quakes)
#' test_edges(fit)
#'
#' # The edges that survive a control of the chance of any error
#' subset(test_edges(fit, adjust = "holm"), p_adjusted < 0.05)
#' @export
test_edges <- function(fit, ..., level = 0.95, adjust = "BH") {
  check_given(fit)
  check_dots_empty(...)
  nodes <- unname(read_graph(fit, NULL, "fit")$nodes)
  level <- check_number(level, "level", above = 0, max = 1)
  adjust <- check_choice(adjust, "adjust", stats::p.adjust.methods)
  evidence <- suppressMessages(stored_evidence(fit, "fit"))
  # A field's last nodes may be covariates.
  p <- length(evidence$widths)
  evidence$penalties <-
    with_free_covariates(NULL, length(nodes), p - length(nodes))
  kinds <- pair_kinds(evidence)
  both <- evidence
  evidence <- if (isTRUE(both$of_latent)) both[["latent"]] %||% both else both
  evidence$latent <- NULL
  graph <- if (!has_rows_to_spare(evidence)) {
    inform(paste(
      "The data are too few or too noisy to hold all the other variables",
      "fixed. So each pair is tested given its neighbours, which assumes that",
      "the graph is sparse."
    ))
    search_graph(both, 0.2, as_control(NULL))$pairs
  }
  listed <- pairs_to_test(evidence, graph, kinds$tests)
  below <- attr(listed, "p_below")
  listed <- listed[listed <= p * length(nodes)]
  keys <- kinds$free(listed)
  pairs <- keyed_pairs(keys, p)
  found <- edge_tests(
    evidence, pairs, .Call(C_fdr_tests, evidence, pairs, graph), level
  )
  if (!is.null(below)) {
    found <- found[at <- which(found$p_value < below), ]
    listed <- keys <- keys[at]
    inform("Listed are the pairs with a p-value below %g.", below)
  }
  found$p_adjusted <- stats::p.adjust(
    found$p_value, adjust, kinds$tests - sum(is.na(found$p_value))
  )
  pairs <- keyed_pairs(listed, p)
  table <- data.frame(
    from = nodes[pairs[, 1L]], to = nodes[pairs[, 2L]],
    lapply(found, `[`, match(listed, keys))
  )
  table <- table[order(table$p_value, -abs(table$estimate)), ]
  structure(table, row.names = seq_len(nrow(table)), p_below = below)
}

#' Can every pair be tested given all the other variables?
#' @inheritParams search_graph
#' @noRd
has_rows_to_spare <- function(evidence) {
  features <- sum(evidence$widths)
  logistic <- lengths(evidence[["codes"]]) > 0L
  # A logistic regression is biased unless it has many rows for each parameter.
  each <- max(2, 10 * evidence$widths[logistic])
  n <- evidence$n * min(evidence[["overlap"]], 1)
  # The errors of a seldom seen variable's coefficients enter every other pair's
  # estimate as products, which must be small beside that estimate's own error.
  seen <- evidence$n * min(diagonal_of(evidence[["overlap"]] %||% matrix(1)))
  steady <- seen > 0.8 * evidence$n || seen - features >= 3 * sqrt(evidence$n)
  # The work grows with the square of the pairs.
  affordable <- length(evidence[["influence"]]) * features^2 < 5e10
  enough <- n >= each * features + 3 && steady && affordable
  if (!enough || !is_formed(evidence$cor)) {
    return(FALSE)
  }
  # The inverse of a noisy matrix cannot be trusted if its least eigenvalue is
  # within a few standard errors of zero.
  noise <- sum(evidence[["influence"]]^2) / choose(features, 2)
  least <- max(sqrt(features * noise), 1e-5, na.rm = TRUE)
  .Call(C_is_definite, evidence$cor, rep(-least, features))
}

#' The keys of the pairs to list, in order. Among very many nodes they are those
#' that could be below the p-value in the attribute `p_below`: the edges, and
#' the pairs whose residuals pass a far looser test.
#' @inheritParams search_graph
#' @param graph `NULL`, or the two-column matrix of the edges to condition on.
#' @param tests Number: how many pairs there are to test.
#' @noRd
pairs_to_test <- function(evidence, graph, tests) {
  p <- length(evidence$widths)
  if (p <= 1000L || is.null(graph) || is.null(evidence[["values"]])) {
    check_memory(300 * choose(p, 2), "A table of all the pairs")
    return(which(upper.tri(diag(p))))
  }
  edges <- pair_key(graph[, 1L], graph[, 2L], p)
  least <- stats::qchisq(min(20 * p / tests, 1), 1, lower.tail = FALSE)
  keys <- correlated_pairs(
    evidence, edges, least, as_control(NULL), 100 * sum(evidence$widths)
  )
  below <- stats::pchisq(2 * attr(keys, "least"), 1, lower.tail = FALSE)
  structure(sort(union(keys, edges)), p_below = 10^floor(log10(below)))
}

#' A data frame of some pairs' `estimate`, `lower`, `upper` and `p_value`.
#'
#' Where one node is a number, the result is its linear regression's, which is
#' exact in small samples. Between two categories it is the mean of both ends'.
#' @inheritParams search_graph
#' @param pairs Two-column integer matrix.
#' @param ends Matrix from C, with the two ends' results for each pair.
#' @inheritParams test_edges
#' @noRd
edge_tests <- function(evidence, pairs, ends, level) {
  p <- length(evidence$widths)
  at <- function(x) matrix(x[pairs], ncol = 2L)
  field <- function(k) t(ends[c(k, k + 4L), , drop = FALSE])
  real <- at(evidence[["real"]] %||% rep(TRUE, p))
  numbers <- rowSums(real)
  used <- real | numbers == 0L
  pooled <- function(x) rowSums(replace(x, !used, 0)) / rowSums(used)
  # A logistic end has the log odds ratio over the step of the other's feature.
  step <- at(evidence[["step"]] %||% rep(1, p))[, 2:1, drop = FALSE]
  unit <- ifelse(real, 1, step)
  estimate <- pooled(field(2L) * unit)
  spare <- (evidence[["clusters"]] %||% Inf) - 1
  reach <- stats::qt((1 + level) / 2, spare) * pooled(field(3L) * unit)
  # The norm of a binary variable's two potentials, if they differ by 1.
  half <- if (identical(evidence[["norm"]], Inf)) 0.5 else sqrt(0.5)
  unit_effect <- pooled(step / field(4L))
  df <- at(evidence$widths)[, 1L] * at(evidence$widths)[, 2L]
  weight <- function(x) {
    x <- ifelse(numbers == 2L, tanh(x), ifelse(
      numbers == 1L, half * unit_effect * sinh(x), half^2 * x
    ))
    as.double(replace(x, df > 1L | is.nan(x), NA))
  }
  p_value <- stats::pchisq(pooled(field(1L)), df, lower.tail = FALSE)
  data.frame(
    estimate = weight(estimate), lower = weight(estimate - reach),
    upper = weight(estimate + reach),
    p_value = replace(p_value, is.nan(p_value), NA)
  )
}
