#' The algorithms that a fit reports
#'
#' Most models have several algorithms that lead to the same solution, and
#' choose among them from the size and shape of the problem. The field `solver`
#' of a fit or a result names those that ran, in alphabetical order. The choice
#' changes the time, but the solution only within the tolerance. It does not
#' depend on the clock, on the number of threads, or on a trace or a callback.
#'
#' @section General methods:
#' `"pqn"`, `"two_metric"`, `"newton"`, `"spg"`, `"fista"` and `"gradient"` are
#' the methods of [minimize()], which the models use too. A run may report two,
#' if it hands over from one to another. `"admm"` and `"douglas_rachford"` are
#' those of [minimize_split()].
#'
#' @section The lasso:
#'
#' @section Non-negative least squares:
#'
#' @section Gaussian graphical models:
#'
#' @section Networks:
#' The `solver` of a network covers its path, its refits and any search for its
#' edges, but not the folds or subsamples that chose its penalty. A bootstrap
#' and a comparison have that of the fits that they were given.
#' \describe{
#'   \item{`"unformed"`}{[fit_ggm()] began without forming the covariance
#'     matrix, and listed only its large entries. It does so among very many
#'     variables, or if the matrix would pass the limit on memory.}
#' }
#'
#' @section Markov random fields:
#'
#' @section The likelihoods of a field or a mixed model:
#' \describe{
#'   \item{`"exact_likelihood"`}{A sum over all the joint states.}
#'   \item{`"observed_likelihood"`}{The exact likelihood of rows with missing
#'     values, which also sums over each row's missing cells.}
#'   \item{`"lone_cells"`}{In that sum, the rows that lack only one variable are
#'     taken together, as a regression of that variable.}
#'   \item{`"pseudo_likelihood"`}{A regression of each variable on its
#'     neighbours.}
#'   \item{`"stochastic_em"`}{The pseudo-likelihood of rows with missing values.
#'     It completes the rows and refits the field in turn.}
#'   \item{`"merged_rows"`}{Equal rows are looked for, and merged into one with
#'     their total weight.}
#'   \item{`"node_patterns"`}{A variable's regression merges the rows that agree
#'     on its neighbours. The search for edges does so too.}
#' }
#'
#' @section The search for edges, and missing values in a covariance:
#' The search's shortcuts change the order of its moves. So on data that support
#' several graphs about equally, they may change which one it finds.
#' \describe{
#'   \item{`"stepwise_search"`}{The search of `select = "fdr"`, which adds and
#'     drops one edge at a time.}
#'   \item{`"quick_statistics"`}{Pairs are ranked by an approximate statistic,
#'     and tested exactly only when they are near to moving.}
#'   \item{`"sure_moves"`}{A pair whose evidence is far more than it needs is
#'     added or kept without the exact test.}
#'   \item{`"wald_shortcut"`}{Wald's statistic stands for the likelihood ratio
#'     of a logistic regression where both are small, which saves a fit.}
#'   \item{`"em"`}{The EM algorithm for the covariance of incomplete rows.}
#'   \item{`"squarem"`}{Every two steps of that are extrapolated, as in SQUAREM.}
#' }
#'
#' @section Other models:
#'
#' @examples
#' fit_lasso(mpg ~ ., mtcars, lambda = 0.5)$solver
#' @name pqn_solvers
NULL

#' The field `solver` of a fit that is made of several runs.
#' @param runs List of lists. Each is `NULL`, or has a `solver` of its own.
#' @noRd
solvers_of <- function(runs) {
  names <- unique(as.character(unlist(lapply(runs, `[[`, "solver"))))
  sort(names, method = "radix")
}

#' Is a route that is chosen in R to be taken? Tests and ablations can overrule
#' the choice, as they can in C; see src/linalg/routes.h.
#' @param name One string: the route.
#' @param preferred Logical: the choice that suits the problem.
#' @noRd
prefers_route <- function(name, preferred) {
  routes <- getOption("pqnewton.routes")
  if (name %in% names(routes)) isTRUE(routes[[name]]) else preferred
}
