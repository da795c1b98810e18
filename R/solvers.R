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
