#' Sparse Gaussian graphical model
#'
#' Estimates a sparse precision (inverse covariance) matrix by the graphical
#' lasso. A zero means that two variables are independent given all the others,
#' so the non-zero entries are the edges of a network. With `groups`, whole
#' blocks between groups of variables are zero. Without `lambda`, it fits a path
#' of penalties and chooses one.
#'
#' @section The objective:
#' The precision matrix \eqn{K} minimises
#' \deqn{-\log\det K + \mathrm{tr}(SK) + \lambda \sum_{i,j} w_{ij} |K_{ij}|,}{
#' -log det K + tr(S K) + lambda * sum(w * abs(K)),}
#' so an edge counts twice, as in glasso. \eqn{S} is `cov` as given; or else the
#' correlation matrix of `x`, or with `standardize = FALSE` its covariance with
#' divisor \eqn{n}.
#'
#' With `groups`, each ordered pair of different groups \eqn{g, h} pays
#' \eqn{\lambda w_{gh}} times the norm of its block of \eqn{K}, and entries
#' inside group \eqn{g} keep the L1 penalty, with weight \eqn{w_{gg}}. By
#' default \eqn{w_{gg}} is 1, and \eqn{w_{gh}} is the number of entries in the
#' block for `norm = Inf`, or its square root for `norm = 2`.
#'
#' @section Ranks and ordinal items:
#' Spearman's \eqn{\rho} becomes \eqn{2\sin(\pi\rho/6)}, and Kendall's
#' \eqn{\tau} becomes \eqn{\sin(\pi\tau/2)}. `"polychoric"` takes ordered
#' factors, logicals and whole numbers with up to ten values to be normal
#' variables that were cut. It finds the cuts from each margin, and then each
#' pair's correlation by maximum likelihood. A pair with one continuous side is
#' polyserial, and one with two is Pearson's. `qgraph::cor_auto()` gives nearly
#' the same values, but takes only up to seven values as ordinal, and treats the
#' empty cells of a pair's table differently. So they differ most on long scales
#' and on rare answers.
#'
#' With any of these, a factor that takes only two values need not be ordered.
#' Its second level counts as the higher, which sets the signs of its edges, and
#' `print()` names that level.
#'
#' @section Missing values:
#' `na = "pairwise"` is right if values are missing completely at random. `"ml"`
#' is right also if that depends on the row's other answers (missing at random).
#' It estimates the means and \eqn{S} by EM, each step of which inverts a p x p
#' matrix. Two variables that are never observed together get no edge.
#'
#' With very many missing values, or more columns than rows, the likelihood has
#' no maximum. The missing values are then filled in as if there were p / 8 more
#' rows of independent variables, which weakens the correlations a little, and a
#' message says so. For a rank or polychoric correlation, `"ml"` is an
#' approximation: each pairwise value moves as far as EM moves that of the
#' normal scores.
#'
#' @section Choosing the penalty:
#' See [pqn_selection] for the rules. The default is EBIC. To know how many of
#' the edges are false, use `select = "fdr"`, as [fit_network()] does. The fit
#' turns to that rule by itself, and says so, if EBIC keeps no edge and the
#' other rule finds some. It does not if you gave `select`, `gamma`, `lambda`,
#' `n_lambda`, `lambda_ratio`, `groups`, `refit = FALSE`, or `penalty_weights`
#' other than 0, 1 and `Inf`.
#'
#' For complete rows and Pearson's
#' correlation, or for `cov`, EBIC is
#' \deqn{-n(\log\det K - \mathrm{tr}(SK)) + E\log n + 4\gamma E\log p}{
#' -n (log det K - tr(S K)) + E log n + 4 gamma E log p}
#' for \eqn{E} edges, as in qgraph and huge. Any other \eqn{S} may be
#' indefinite, and that formula would then favour the densest graph. So the
#' criteria and cross-validation use the likelihood of each row's observed
#' cells, and for ranks and ordinal items that of their normal scores.
#'
#' Some correlations may have over twice the standard error of others, because
#' few rows hold the pair or an answer is rare. An automatic path then
#' multiplies each pair's penalty by its standard error over the smallest, and
#' says so. Penalties that you give as `lambda` are never changed.
#'
#' An indefinite `cov` is scored against a positive definite matrix near it, and
#' with a cautious \eqn{n} that its eigenvalues suggest. A pairwise `cov` that
#' happens to be positive definite cannot be told from a sound one, since its
#' noise looks like a network of many weak edges. With over half of the cells
#' missing, pure noise can then give nearly every edge. So pass the rows as `x`
#' if you have them, or else give as `n` the fewest rows that a pair shares.
#'
#' @section Refitting:
#' The penalty shrinks every edge, and EBIC makes up for that by admitting weak
#' false ones. `refit = TRUE` scores each graph of the path by its fit without
#' the penalty, and returns that fit of the chosen graph. It usually finds the
#' true edges far better, and their weights are nearly unbiased. The default
#' keeps more of the weak edges of a dense network. With Pearson's correlation
#' of complete rows, or a definite `cov`, it agrees with qgraph.
#' Keep EBIC with a refit unless the rows far outnumber the pairs: BIC then
#' admits many edges by chance, and a message says so.
#'
#' Scoring ends once the criterion has clearly turned, or at the first graph
#' that has no such fit. If the chosen graph has none, you get a warning and the
#' penalised estimate. StARS uses only the graphs, so its choice is the same.
#'
#' @section The certificate:
#' `gap` is a duality gap: the objective at the returned matrix is at most that
#' far above its minimum. A fit has converged when the gap is at most `tol`
#' times the number of variables. The matrix is always exactly symmetric and
#' positive definite, converged or not. Under `control = list(trace = TRUE)`,
#' "optimality" is the gap per variable, which is an estimate until the last
#' line. An iteration of the default method is one pass over the variables, or
#' on a small problem one Newton step.
#'
#' @section When there is no solution:
#' Pairwise, rank and polychoric correlation matrices need not be positive
#' semidefinite. A solution then exists only if `lambda` is large enough. One
#' smaller value is an error, and a path ends at the last value that has a
#' solution. Without `groups`, if the matrix is indefinite, or singular with
#' some penalties of zero, a solution in which the other variables leave less
#' than 1e-9 of a variable's variance unexplained counts as none.
#'
#' @section Very many variables:
#' From 4,000 variables on, if there are four times as many as rows, a fit to
#' `x` holds no p x p matrix. It passes once over all pairs, and keeps the large
#' correlations. Of the inverse of \eqn{K} it keeps the entries above a
#' threshold. The duality gap covers everything that was left out. The time
#' grows as the rows times the square of the variables.
#'
#' That suits a sparse network. If the network is dense, the fit goes on with
#' two p x p matrices, as long as they are within the option
#' `pqnewton.max_bytes`. If not, a path ends there, and a single fit is an
#' error that names a penalty to try. The matrices are always needed for `cov`,
#' `groups`, `penalty_weights`, `method`, `na = "ml"` and correlations other
#' than Pearson's. Without them, `start` is not used.
#'
#' With `select = "fdr"` neither the search nor its fit forms a square matrix of
#' numbers, even if the variables are strongly correlated.
#'
#' @section Very many rows:
#' The fit depends on the data only through \eqn{S} and \eqn{n}. So reduce the
#' rows elsewhere, in a database, on a cluster or a chunk at a time, and pass
#' `cov` and `n`. The last example does so. A fit from `cov` takes the
#' variables' means to be zero, and cannot resample.
#'
#' @param x A numeric matrix or data frame, with a row for each observation.
#'   With a rank or polychoric correlation it may hold ordered factors.
#'   [pqn_data] says what is refused or warned of.
#' @param lambda One non-negative number for one fit, several for a path, or
#'   `NULL` for an automatic path down from the empty graph.
#' @param ... Must be empty; it catches misspelt names.
#' @param cov A symmetric covariance or correlation matrix, in place of `x`.
#' @param n Number: the sample size, which EBIC, BIC and [logLik()] need. For
#'   `x` it defaults to the number of rows that are used, or to the number of
#'   observations that their `weights` stand for.
#' @param groups `NULL`, or one label for each variable.
#' @param norm 2 or `Inf`: the norm of a block between two groups.
#' @param penalty_weights `NULL`, or a symmetric matrix \eqn{w} over the
#'   variables or, with `groups`, over the levels of `factor(groups)`. If its
#'   names are theirs, it may be in any order. 0 leaves an entry unpenalised,
#'   and `Inf` forces it to zero.
#' @param penalize_diagonal Logical: does the diagonal pay the penalty too?
#' @param standardize Logical: use the correlations of `x`, rather than its
#'   covariances? `cov` is never rescaled.
#' @param correlation One string. The rank correlations suit skewed or
#'   heavy-tailed variables, and `"polychoric"` suits Likert items.
#' @param na One string. `"pairwise"` uses the rows that each pair of variables
#'   has in common, `"omit"` uses complete rows, `"fail"` is an error, and
#'   `"ml"` uses every row by maximum likelihood.
#' @param select One string: how to choose the graph; see [pqn_selection].
#' @param gamma Non-negative number: EBIC's preference for sparse graphs.
#' @param n_lambda,lambda_ratio `NULL` or numbers: the length of the automatic
#'   path, and its last value as a share of its first. The defaults are 100 and
#'   0.01; cross-validation takes 30 and 0.01, StARS 30 and 0.1, and `"fdr"` 20
#'   and 0.01. An automatic path may end early, once the choice is clear.
#' @param folds,subsamples For cross-validation, the number of folds or a label
#'   for each row; for StARS, the number of subsamples.
#' @param method One string. `"auto"` is block coordinate ascent on the dual, by
#'   variables or by groups, or projected Newton steps where those are quicker.
#'   `"pqn"`, `"two_metric"` (not with `groups`),
#'   `"spg"` and `"gradient"` run that method of [minimize()] on the whole dual,
#'   [loss_logdet()], as in Schmidt et al. (2009). They are much slower.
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
#' @param fdr Number above 0, and at most 0.5: the share of the edges that may
#'   be false, when the graph is chosen by its false discovery rate.
#' @param instability Number above 0, and at most 0.5: the threshold of StARS.
#' @param covariates `NULL`, or variables on which every edge is conditional: a
#'   vector, a data frame, or the names of columns of `x`. See [pqn_design].
#' @param cluster `NULL`, or what marks the rows that are not independent, such
#'   as those of one person: a vector, or the name of a column of `x`.
#' @param factors Whole number: how many hidden factors to adjust for.
#' @param transform One string. `"clr"` is for counts that are compositions.
#' @return A list of class `pqn_ggm`, which inherits from `pqn_network`. See
#'   [pqn_ggm_methods], [adjacency()] and [plot.pqn_ggm()] for its accessors.
#'   These fields have one element for each penalty:
#'   \item{lambda}{The penalties, decreasing.}
#'   \item{converged, gap, iterations}{How each fit ended.}
#'   \item{edges}{The number of edges.}
#'   \item{trace, penalty}{The objective's second and third terms. [summary()]
#'     gives the whole objective, which needs a factorisation.}
#'   \item{precision}{Lists of the `diagonal`, and of `i`, `j` and `x` for the
#'     non-zero entries above it.}
#'   The others are:
#'   \item{selected, selection}{The chosen penalty's index, and the scores.}
#'   \item{refit}{`NULL`, or the chosen graph's `precision` without the penalty,
#'     with its `trace`, `gap`, `iterations` and `converged`.}
#'   \item{em}{`NULL`, or how EM ended: `converged`, `residual` (the largest
#'     relative change that one more step would make), `iterations`, and the
#'     rows of any `prior`. If EM has not converged, then no fit has.}
#'   \item{penalty_weights}{`NULL`, or the weights that an automatic path chose.
#'     Pass them on to repeat one of its fits.}
#'   \item{center, scale}{What takes the data to the scale of \eqn{S}.}
#'   \item{data, weights, ordinal}{The rows used, their weights, and the levels
#'     of any factors; or `NULL`.}
#'   \item{cov}{That argument, if `n` was given too, for [test_edges()].}
#'   \item{solver}{The algorithms that ran; see [pqn_solvers].}
#'   \item{settings}{What resampling needs to repeat the fit.}
#'   \item{variables, n, groups, norm, method, correlation, na, weight_type,
#'     call}{What was fitted.}
#' @references
#' Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance
#' estimation with the graphical lasso. *Biostatistics* 9, 432-441.
#' \doi{10.1093/biostatistics/kxm045}
#'
#' Schmidt, M., van den Berg, E., Friedlander, M. and Murphy, K. (2009).
#' Optimizing costly functions with simple constraints: a limited-memory
#' projected quasi-Newton algorithm. *AISTATS*, 456-463.
#' <https://proceedings.mlr.press/v5/schmidt09a.html>
#' @seealso [pqn_glasso()], and `vignette("gaussian-networks", "pqnewton")`.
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
