#' Learn the graph of numbers and categories together
#'
#' Finds which variables depend on each other, given all the rest, in a table
#' that mixes measurements with categories. It fits one joint model, the
#' pairwise one of Lee and Hastie (2015): given the others, a continuous
#' variable is normal and a categorical one is multinomial logistic. By default
#' a path of penalties is fitted, a graph is chosen by EBIC, and that is
#' refitted without the penalty.
#'
#' @section Types:
#' Unless `types` says otherwise, a column's class decides.
#' * Numbers are `"continuous"`. A skewed one is best transformed first, since a
#'   few extreme rows can make an edge.
#' * An ordered factor is `"ordinal"`: the numbers of its levels are taken as a
#'   continuous variable.
#' * Other factors, text and logicals are `"categorical"`. So is a column with
#'   just two values, and one from SPSS or Stata whose values all have labels.
#'
#' A column that looks like an identifier, dates or free text is refused.
#'
#' @section Objective:
#' Each continuous or ordinal variable is first standardised to a score, with
#' mean 0 and variance 1. So neither units nor the order of a categorical
#' variable's levels change the graph. Let \eqn{f_i} be variable i's score, or
#' the vector that marks its level. A row has density proportional to
#' \deqn{\exp\Big(\sum_i a_i'f_i + \sum_{i<j} f_i'B_{ij}f_j -
#'   \sum_s b_s f_s^2 / 2\Big),}{
#'   exp(sum_i a_i' f_i + sum_{i<j} f_i' B_ij f_j - sum_s b_s f_s^2 / 2),}
#' where s runs over the scores. An edge \eqn{B_{ij}}{B_ij} is a number, a
#' vector or a table. The fit minimises the mean negative log pseudo-likelihood
#' of a row, plus `lambda` times a weighted sum of the edges' norms. The weights
#' give edges of different kinds the same chance to enter;
#' `vignette("algorithms")` defines them.
#'
#' Convergence, the choice of the graph, the refit and `na = "ml"` are as in
#' [fit_mrf()], which is this model with only categorical variables.
#'
#' @section Edge weights:
#' Between two continuous or ordinal variables, the weight in [edge_list()] and
#' the plots is their partial correlation, as in [fit_ggm()]. Between two
#' categorical variables it is the norm of their table, as in [fit_mrf()].
#' Between one of each it is the norm of their vector, with the number measured
#' in its standard deviation given the other variables. So compare weights only
#' within one kind: at the same weak correlation, each binary end makes a weight
#' about 1.4 times as large.
#'
#' An edge has a sign unless a categorical end has more than two levels. A
#' binary variable's second level counts as its higher value.
#'
#' @inheritParams fit_mrf
#' @param x A data frame of numbers, factors, text and logicals; or a matrix.
#' @param types `NULL`, or a character vector of `"continuous"`, `"ordinal"` and
#'   `"categorical"`, which overrides the columns' classes. Give one type for
#'   all the columns, one for each, or types for some by name, as in
#'   `c(cyl = "ordinal")`.
#' @param standardize Logical: penalise the edges of a categorical variable less
#'   if most rows have the same level? Numbers are standardised either way.
#' @param likelihood One string. `"auto"` is `"pseudo"`, the only choice.
#' @return A list of class `pqn_mixed`, which inherits from `pqn_network`. It
#'   has the fields of a fit from [fit_mrf()], including `solver`. It also has
#'   `types`; `center` and `scale`, which are `NA` for a categorical variable;
#'   and `data`, the rows that were used. `loss` and `objective` are those of
#'   the scores.
#' @references Lee, J. D. and Hastie, T. J. (2015). Learning the structure of
#'   mixed graphical models. *Journal of Computational and Graphical Statistics*
#'   24, 230-253. Preprint: <https://arxiv.org/abs/1205.5012>
#' @seealso [fit_network()], which picks a model from the columns;
#'   [pqn_defaults], [coef.pqn_mixed()], [predict.pqn_mixed()], [node_list()]
#'   and [bootstrap_network()].
#' @examples
#' fit <- fit_mixed(iris)
#' fit
#' edge_list(fit)
#' plot(fit)
#'
#' # Months are categories, and every day counts despite missing values
#' months <- c(Month = "categorical")
#' node_list(fit_mixed(airquality[1:5], types = months, na = "ml"))
#' @export
fit_mixed <- function(x, lambda = NULL, ..., types = NULL, standardize = TRUE,
                      control = pqn_control(), tau = NULL,
                      likelihood = c("auto", "pseudo"), norm = 2,
                      weights = NULL,
                      weight_type = c("auto", "frequency", "sampling"),
                      penalty_weights = NULL, na = c("omit", "fail", "ml"),
                      select = c("ebic", "bic", "cv", "stars", "fdr"),
                      gamma = 0.25,
                      refit = NULL, n_lambda = 80, lambda_ratio = 1e-3,
                      folds = 10, subsamples = 20, method = "auto",
                      start = NULL, fdr = 0.1, instability = 0.05,
                      covariates = NULL, cluster = NULL) {
  check_given(x)
  check_no_formula(x, lambda)
  check_dots_empty(...)
  defaulted <- c(fdr = missing(fdr))
  request <- new_request("mixed", mget(argument_names(fit_mixed)), defaulted)
  fit_request(request, match.call())
}
