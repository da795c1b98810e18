#' Sparse Gaussian graphical model
#'
#' Estimates a network of numeric variables by the graphical lasso. Two
#' variables have no edge if they are independent given all the others, which
#' makes their entry in the precision (inverse covariance) matrix zero. Without
#' `lambda`, it fits a path of penalties and chooses one by EBIC, as qgraph
#' does. To limit the share of false edges, use [fit_network()] instead.
#'
#' @section The objective:
#' The precision matrix \eqn{K} minimises
#' \deqn{-\log\det K + \mathrm{tr}(SK) + \lambda \sum_{i,j} w_{ij} |K_{ij}|.}{
#' -log det K + tr(S K) + lambda * sum(w * abs(K)).}
#' The sum covers both triangles, as in glasso. \eqn{S} is the correlation
#' matrix of `x`, or `cov` if you give that. With `groups`, the block of \eqn{K}
#' between two groups is penalised by its norm, so that it is kept or dropped
#' whole.
#'
#' The fit has converged when its duality `gap` proves that the objective is at
#' most `p * control$tol` above its minimum, for `p` variables.
#' `vignette("algorithms")` has the details of this and of the sections below.
#'
#' @section Choosing the graph:
#' [pqn_selection] describes the rules. If EBIC finds no edge at its default
#' settings, the fit tries `select = "fdr"`. If that finds edges, you get its
#' graph, with a message. Give `select = "ebic"` to keep the empty one.
#'
#' The penalty shrinks every edge, which worsens the fit. EBIC therefore tends
#' to pick a small penalty, which lets in weak false edges. With `refit = TRUE`,
#' each graph is judged by its fit without the penalty, and that fit is
#' returned. It usually has far fewer false edges, and nearly unbiased weights,
#' but it misses more of the weak edges.
#'
#' @section Likert items and skewed variables:
#' Use `correlation = "polychoric"` for ratings, such as Likert items. It treats
#' ordered factors, logicals and whole numbers with up to ten values as normal
#' variables that were cut into categories. Use `"spearman"` or `"kendall"` for
#' skewed measurements. With any of these, a factor with two levels need not be
#' ordered. Its second level is taken as the higher value, and the printout
#' names that level.
#'
#' @section Missing values:
#' `na = "pairwise"` is right if values are missing completely at random.
#' `na = "ml"` is also right if the chance of a missing value depends on the
#' row's other answers. It estimates \eqn{S} by the EM algorithm, which is
#' slower. Two variables that are never observed together get no edge.
#'
#' If some correlations are much less certain than others, because few rows
#' have both values or an answer is rare, an automatic path penalises those
#' pairs more, and says so. If you give `lambda`, no pair gets this extra
#' penalty.
#'
#' @section What can go wrong:
#' * Pairwise, rank and polychoric correlations need not be positive definite,
#'   and a small `lambda` then has no solution. If that is your only `lambda`,
#'   you get an error. A path ends at the last value that has a solution.
#' * A `cov` that you computed from pairs of incomplete columns is noisier than
#'   its `n` suggests, and can turn noise into many edges. Pass the rows as `x`
#'   if you have them. Otherwise give as `n` the fewest rows that a pair shares.
#' * If the chosen graph has no fit without the penalty, you get a warning and
#'   the penalised estimate.
#'
#' @section Large data:
#' The fit depends on the rows only through \eqn{S} and \eqn{n}. So with very
#' many rows you can compute those elsewhere, as in the last example. A fit from
#' `cov` takes the means to be zero, and cannot be resampled.
#'
#' With thousands of variables and few rows, pass `x` and keep Pearson's
#' correlation. A sparse network is then fitted without storing a square matrix.
#' A dense network needs two such matrices. If they would take more memory than
#' the option `pqnewton.max_bytes` allows, by default 16 GiB, a path ends early,
#' and a single fit is an error that names a penalty to try.
#'
#' @param x A numeric matrix or data frame, with a row for each observation.
#'   With a rank or polychoric correlation it may hold ordered factors.
#'   [pqn_data] says what is refused or warned of.
#' @param lambda The penalty: one non-negative number for one fit, or several
#'   for a path of fits. `NULL` gives an automatic path, which starts at a
#'   penalty that leaves no edges.
#' @param ... Must be empty; it catches misspelt names.
#' @param cov A symmetric covariance or correlation matrix, in place of `x`.
#' @param n Number: the sample size, which EBIC, BIC and [logLik()] need. For
#'   `x` it defaults to the number of rows that are used. With `weights`, see
#'   `weight_type`.
#' @param groups `NULL`, or a group label for each variable. The edges between
#'   two groups are then kept or dropped together.
#' @param norm 2 or `Inf`: the norm by which the edges between two groups are
#'   measured and penalised.
#' @param penalty_weights `NULL`, or a symmetric matrix \eqn{w} over the
#'   variables or, with `groups`, over the levels of `factor(groups)`. Rows and
#'   columns that have names are matched by name. 0 leaves an entry unpenalised,
#'   and `Inf` forces it to zero.
#' @param penalize_diagonal Logical: penalise the diagonal too? By default
#'   qgraph does not, but glasso and huge do.
#' @param standardize Logical: use the correlations of `x`? Otherwise its
#'   covariances are used, with divisor n. `cov` is never rescaled.
#' @param correlation One string. The rank correlations suit skewed or
#'   heavy-tailed variables, and `"polychoric"` suits Likert items.
#' @param na One string. `"pairwise"` uses the rows that each pair of variables
#'   has in common, `"omit"` uses complete rows, `"fail"` is an error, and
#'   `"ml"` uses every row by maximum likelihood.
#' @param select One string: how to choose the graph; see [pqn_selection].
#' @param gamma Non-negative number: EBIC's preference for sparse graphs.
#' @param n_lambda,lambda_ratio `NULL` or numbers: the length of the automatic
#'   path, and its last value as a share of its first. For EBIC they are 100 and
#'   0.01. Cross-validation takes 30 and 0.01, and StARS takes 30 and 0.1. The
#'   path may end early, once the choice is clear.
#' @param folds,subsamples For cross-validation, the number of folds or a label
#'   for each row; for stability selection (StARS), the number of subsamples.
#' @param method One string. Keep `"auto"`, which is much the fastest. `"pqn"`,
#'   `"two_metric"` (not with `groups`), `"spg"` and `"gradient"` are the
#'   methods of [minimize()], for comparison with Schmidt et al. (2009).
#' @param start `NULL`, an earlier fit, or a precision matrix: a guess at the
#'   solution for the first penalty.
#' @param control From [pqn_control()]. The limits on iterations and evaluations
#'   apply to each penalty, and the limit on time to a whole path.
#' @param weights `NULL`, a non-negative number for each row of `x`, or the name
#'   of a column of `x` that holds them.
#' @param weight_type One string. `"frequency"` weights count identical rows.
#'   `"sampling"` weights come from a survey; their scale is arbitrary, and they
#'   count as `sum(w)^2 / sum(w^2)` observations. `"auto"` takes whole numbers
#'   as frequencies and all others as sampling weights.
#' @param refit Logical: estimate the chosen graph without the penalty?
#'   `select = "fdr"` always does.
#' @param fdr Number above 0, and at most 0.5: the share of the edges that may
#'   be false, when the graph is chosen by its false discovery rate.
#' @param instability Number above 0, and at most 0.5: the most disagreement
#'   between the subsamples' graphs that StARS allows.
#' @param covariates `NULL`, or variables to adjust for, which are not nodes: a
#'   vector, a data frame, or the names of columns of `x`. See [pqn_design].
#' @param cluster `NULL`, or each row's cluster, such as the person whom it
#'   comes from. Rows of one cluster need not be independent. Give a vector, or
#'   the name of a column of `x`.
#' @param factors Whole number: how many unobserved common causes to adjust for;
#'   see [pqn_design].
#' @param transform One string. `"clr"` takes centred log-ratios, for counts of
#'   which only the proportions matter.
#' @return A list of class `pqn_ggm`, which inherits from `pqn_network`.
#'   `coef()` gives the precision matrix, and [adjacency()] the partial
#'   correlations; see also [pqn_ggm_methods] and [plot.pqn_ggm()].
#'   These fields have one element for each penalty:
#'   \item{lambda}{The penalties, decreasing.}
#'   \item{converged, gap, iterations}{How each fit ended.}
#'   \item{edges}{The number of edges.}
#'   \item{trace, penalty}{The terms tr(SK) and the penalty, from the objective
#'     below. [summary()] gives the whole objective.}
#'   \item{precision}{Lists of the `diagonal`, and of `i`, `j` and `x` for the
#'     non-zero entries above it.}
#'   The others are:
#'   \item{selected, selection}{The chosen penalty's index, and the scores.}
#'   \item{refit}{`NULL`, or the chosen graph's `precision` without the penalty,
#'     with its `trace`, `gap`, `iterations` and `converged`.}
#'   \item{em}{`NULL`, or how EM ended: `converged`, `residual` and
#'     `iterations`. If the data were too few, `prior` says how many rows of
#'     independent variables were added to steady it. If EM did not converge,
#'     neither has the fit.}
#'   \item{penalty_weights}{`NULL`, or the weights that an automatic path chose.
#'     Pass them on to repeat one of its fits.}
#'   \item{center, scale}{The values by which each column was centred and
#'     scaled.}
#'   \item{data, weights, ordinal}{The rows used, their weights, and the levels
#'     of any factors; or `NULL`.}
#'   \item{cov}{The matrix `cov`, which is kept for [test_edges()] if you gave
#'     `n` too.}
#'   \item{solver}{The algorithms that ran; see [pqn_solvers].}
#'   \item{settings}{What resampling needs to repeat the fit.}
#'   \item{variables, n, call}{The variables' names, the sample size and the
#'     call.}
#'   \item{groups, norm, method, correlation, na, weight_type}{The settings.}
#' @references
#' Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance
#' estimation with the graphical lasso. *Biostatistics* 9, 432-441.
#' \doi{10.1093/biostatistics/kxm045}
#'
#' Schmidt, M., van den Berg, E., Friedlander, M. and Murphy, K. (2009).
#' Optimizing costly functions with simple constraints: a limited-memory
#' projected quasi-Newton algorithm. *AISTATS*, 456-463.
#' <https://proceedings.mlr.press/v5/schmidt09a.html>
#' @seealso [pqn_defaults], [pqn_glasso()], and
#'   `vignette("gaussian-networks", "pqnewton")`.
#' @examples
#' fit <- fit_ggm(swiss)
#' fit
#' head(edge_list(fit))
#' plot(fit)
#'
#' # Every row despite the missing values, and weights without shrinkage
#' edge_list(fit_ggm(airquality[1:4], na = "ml", refit = TRUE))
#'
#' # Blocks between groups of variables are kept or dropped whole.
#' kind <- c("use", "engine", "engine", "engine", "drive", "body", "use")
#' cars <- fit_ggm(mtcars[1:7], 0.55, groups = kind)
#' round(adjacency(cars), 2)
#'
#' # Rows that arrive in chunks: keep sums about a rough centre, and pass `cov`.
#' chunks <- split(quakes, rep(1:10, each = 100))
#' origin <- colMeans(chunks[[1]])
#' n <- sums <- products <- 0
#' for (chunk in chunks) {
#'   z <- sweep(as.matrix(chunk), 2, origin)
#'   n <- n + nrow(z)
#'   sums <- sums + colSums(z)
#'   products <- products + crossprod(z)
#' }
#' fit_ggm(cov = cov2cor(products / n - tcrossprod(sums / n)), n = n)
#' @export
fit_ggm <- function(x = NULL, lambda = NULL, ..., cov = NULL, n = NULL,
                    groups = NULL, norm = 2, penalty_weights = NULL,
                    penalize_diagonal = FALSE, standardize = TRUE,
                    correlation = c(
                      "pearson", "spearman", "kendall", "polychoric"
                    ),
                    na = c("pairwise", "omit", "fail", "ml"),
                    select = c("ebic", "bic", "cv", "stars", "fdr"),
                    gamma = 0.5,
                    n_lambda = NULL, lambda_ratio = NULL, folds = 10,
                    subsamples = 20, method = "auto", start = NULL,
                    control = pqn_control(), weights = NULL,
                    weight_type = c("auto", "frequency", "sampling"),
                    refit = FALSE, fdr = 0.1, instability = 0.05,
                    covariates = NULL, cluster = NULL, factors = 0,
                    transform = c("none", "clr")) {
  check_no_formula(x, lambda)
  check_dots_empty(...)
  defaulted <- c(
    select = missing(select), gamma = missing(gamma), refit = missing(refit),
    fdr = missing(fdr)
  )
  request <- new_request("ggm", mget(argument_names(fit_ggm)), defaulted)
  fit_request(request, match.call())
}
