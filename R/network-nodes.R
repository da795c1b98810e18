#' Measures of each node of a network
#'
#' Which variables are most connected, and how well do the others predict them?
#' For measures that follow paths, such as betweenness, pass the fit to igraph;
#' see [pqn_ecosystem]. To learn whether the order of the nodes can be trusted,
#' use `bootstrap_network(type = "drop")`.
#'
#' The unsigned weight of an edge to a factor with over two levels grows with
#' their number, and is not on the scale of a partial correlation. A message
#' says when such edges outweigh the signed ones.
#'
#' @section Predictability:
#' For a Gaussian model it is the share of a variable's variance that the others
#' explain under the fitted model: \eqn{1 - 1 / (K_{ii} \Sigma_{ii})}{
#' 1 - 1 / (K[i, i] * solve(K)[i, i])}. At `lambda = 0` that is the R-squared of
#' the regression on all the others, and a penalty makes it smaller. mgm and
#' [fit_mixed()] report instead the R-squared of the predictions on the fitted
#' rows, which under a penalty is larger; with `refit = TRUE` the two are close.
#' With a rank or polychoric correlation it refers to the underlying normal
#' variable.
#'
#' For a categorical variable it is the normalised accuracy of Haslbeck and
#' Waldorp (2018), on the rows that were fitted: the share of the errors of
#' always guessing the commonest level that [predict()] avoids. It is `NA` for a
#' constant. A continuous or ordinal variable of [fit_mixed()] has the R-squared
#' of [predict()] on those rows.
#'
#' @param fit A fitted network, as from [fit_ggm()] or [fit_mrf()].
#' @param ... Must be empty; the arguments after it need names.
#' @param groups `NULL` for the fit's own groups, if it has any; or a label for
#'   each node, in their order or named after them; or a named list of each
#'   group's nodes, by name or number.
#' @param lambda `NULL` for the selected estimate, or one of `fit$lambda`.
#' @return A data frame with a row for each variable, in the data's order:
#'   \item{node}{Its name.}
#'   \item{degree}{The number of its edges.}
#'   \item{strength}{The sum of their absolute weights, which are those of
#'     [edge_list()].}
#'   \item{expected_influence}{The sum of their weights. An edge that has no
#'     sign counts as positive.}
#'   \item{predictability}{At most 1, and 0 if the others are of no help.}
#'   \item{bridge_strength}{Only with groups: the strength of its edges to other
#'     groups. A node with no group has `NA`, and its edges count for no other.}
#'   `strength` and `expected_influence` are those of `qgraph::centrality()`.
#' @references
#' Haslbeck, J. M. B. and Waldorp, L. J. (2018). How well do network models
#' predict observations? On the importance of predictability in network models.
#' *Behavior Research Methods* 50, 853-861. \doi{10.3758/s13428-017-0910-x}
#' @examples
#' node_list(fit_ggm(swiss))
#'
#' kind <- c("use", "engine", "engine", "engine", "drive", "body", "use")
#' node_list(fit_ggm(mtcars[1:7], refit = TRUE), groups = kind)
#' @export
node_list <- function(fit, ..., groups = NULL, lambda = NULL) {
  check_given(fit)
  check_dots_empty(...)
  graph <- with_groups(read_graph(fit, lambda, "fit"), groups)
  index <- estimate_index(fit, lambda, "fit")
  graph$predictability <- predictability(fit, index, "fit")
  note_unsigned(graph)
  data.frame(node = unname(graph$nodes), node_measures(graph))
}

#' Say so if unsigned edges outweigh the signed ones, singly and in sum.
#' @inheritParams node_measures
#' @noRd
note_unsigned <- function(graph) {
  sizes <- abs(graph$weight)
  share <- sum(sizes[!graph$signed]) / sum(sizes)
  if (is.finite(unsigned_cap(list(graph))) && share > 0.5) {
    inform(
      paste(
        "Unsigned edges make up %.0f%% of all strength. Their weights grow",
        "with a factor's levels, so `strength` and `expected_influence` favour",
        "such factors and their neighbours; see also `degree`."
      ),
      100 * share
    )
  }
}

#' A list of the measures, each with a number for every node.
#' @param graph From `read_graph()`, perhaps with `predictability`.
#' @noRd
node_measures <- function(graph) {
  p <- length(graph$nodes)
  ends <- c(graph$i, graph$j)
  degree <- tabulate(ends, p)
  total <- function(values) {
    replace(numeric(p), degree > 0L, rowsum(c(values, values), ends))
  }
  measures <- list(
    degree = degree, strength = total(abs(graph$weight)),
    expected_influence = total(graph$weight)
  )
  measures$predictability <- graph$predictability
  if (!is.null(graph$groups)) {
    group <- as.integer(graph$groups)
    across <- (group[graph$i] != group[graph$j]) %in% TRUE
    measures$bridge_strength <-
      replace(total(across * abs(graph$weight)), is.na(group), NA)
  }
  measures
}

#' The share of the errors of guessing the commonest level that a prediction
#' avoids. Rows that lack either value do not count.
#' @param seen,predicted Integer vectors: level numbers, or `NA`.
#' @param weights Positive numbers: one for each row.
#' @noRd
normalised_accuracy <- function(seen, predicted, weights) {
  known <- !is.na(seen) & !is.na(predicted)
  totals <- rowsum(weights[known], seen[known])
  if (length(totals) < 2L) {
    return(NA_real_)
  }
  1 - sum(weights[known & seen != predicted]) / sum(totals[-which.max(totals)])
}
