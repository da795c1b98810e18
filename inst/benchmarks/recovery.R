# Is the chosen network the true one? Each case draws networks, spoils their
# data in one way, and reports three means for each method:
#
#   edges in noise   once the columns have been shuffled apart
#   edge F1          against the true graph
#   bias             of the sizes of the true edges that were found, in percent

source(file.path(bench$folder, "mrf-data.R"), local = TRUE)
source(file.path(bench$folder, "recovery-data.R"), local = TRUE)

repeats <- 20L
measures <- c("edges in noise", "edge F1", "bias, %")

#' One method's graph, or `NULL` if it refuses the data.
#' @param method Function of a matrix and of row weights.
#' @param x,weights Its arguments.
attempt <- function(method, x, weights) {
  tryCatch(suppressMessages(suppressWarnings(method(x, weights))),
    error = function(e) if (inherits(e, "pqn_error")) stop(e)
  )
}

# A weight that is mere rounding error is no edge.
count_edges <- function(graph) {
  if (is.null(graph)) NA else sum(abs(graph) > 1e-8) / 2
}

#' The three measures of one method on one draw.
#' @inheritParams attempt
#' @param draw From `draw_case()`.
measure_draw <- function(method, draw) {
  noise <- count_edges(attempt(method, draw$noise, draw$row_weights))
  found <- attempt(method, draw$x, draw$row_weights)
  if (is.null(found)) {
    return(c(noise, NA, NA))
  }
  hit <- found != 0 & draw$weights != 0
  bias <- sum(abs(found[hit])) / sum(abs(draw$weights[hit])) - 1
  if (is.logical(found)) bias <- NA
  c(noise, edge_f1(found, draw$weights != 0), 100 * bias)
}

#' A network's data and its noise, both spoilt, and the noise as it was.
#' @param seed Whole number.
#' @inheritParams compare
draw_case <- function(seed, simulate, spoil, weighted) {
  set.seed(seed)
  draw <- simulate(seed)
  draw$clean_noise <- shuffled(draw$x)
  draw$noise <- spoil(draw$clean_noise)
  draw$x <- spoil(draw$x)
  if (weighted) draw$row_weights <- stats::runif(nrow(draw$x), 500, 3000)
  draw
}

#' Record one case. A peer's mean is over the draws that it accepts, and is left
#' out if those are fewer than half.
#' @param simulate Function of the draw's number.
#' @param spoil Function of a matrix.
#' @param weighted Logical: do the rows have sampling weights?
#' @param ours Function of a matrix, row weights and `refit`.
#' @param plain Function of unspoilt data and `refit`.
#' @param peers Named list of methods.
#' @param least_f1 Number: a target for the refit, besides the best peer's.
compare <- function(simulate, spoil, weighted, ours, plain, peers,
                    least_f1 = 0) {
  draws <- lapply(seq_len(repeats), draw_case, simulate, spoil, weighted)
  means <- function(method) {
    each <- vapply(draws, measure_draw, numeric(3L), method = method)
    replace(rowMeans(each, na.rm = TRUE), rowMeans(is.na(each)) > 0.5, NA)
  }
  theirs <- matrix(vapply(peers, means, numeric(3L)), 3L)
  least_f1 <- max(least_f1, theirs[2L, ] - 0.02, na.rm = TRUE)
  for (refit in c(FALSE, TRUE)) {
    own <- means(function(x, weights) adjacency(ours(x, weights, refit)))
    clean <- mean(vapply(draws, function(draw) {
      count_edges(adjacency(suppressMessages(plain(draw$clean_noise, refit))))
    }, 0))
    group <- if (refit) "refit" else "penalised"
    bench_value(measures[1L], own[1L], at_most = clean + 1, group = group)
    bench_value(measures[2L], own[2L],
      at_least = if (refit) least_f1, group = group
    )
    bench_value(measures[3L], own[3L], group = group)
  }
  for (at in which(!is.na(theirs))) {
    peer <- names(peers)[col(theirs)[at]]
    bench_value(measures[row(theirs)[at]], NA, theirs[at], peer, group = peer)
  }
}

#' One case of `fit_ggm()`. The draws take the five kinds of graph in turn.
#' @param name One string.
#' @param n,p Whole numbers.
#' @param correlation,na For `fit_ggm()`.
#' @inheritParams compare
gaussian_case <- function(name, n, p, spoil = identity, correlation = "pearson",
                          na = "pairwise", weighted = FALSE, least_f1 = 0) {
  name <- sprintf("Gaussian, %s x %d, %s", format(n, big.mark = ","), p, name)
  peers <- lapply(
    list(qgraph = by_qgraph, huge = by_huge),
    function(peer) function(x, weights) peer(x, correlation)
  )
  bench_case(name, needs = c("qgraph", "huge"), slow = TRUE, compare(
    function(k) simulate_gaussian(n, p, graph_kinds[k %% 5L + 1L]),
    spoil, weighted,
    function(x, weights, refit) {
      fit_ggm(x,
        correlation = correlation, na = na, weights = weights, refit = refit
      )
    },
    function(x, refit) fit_ggm(x, refit = refit),
    if (!weighted) peers, least_f1
  ))
}

gaussian_case("complete", 250L, 20L, least_f1 = 0.9)
gaussian_case("complete", 1000L, 30L, least_f1 = 0.9)
gaussian_case("10% gaps", 500L, 20L, with_gaps(0.1))
gaussian_case("50% gaps", 500L, 20L, with_gaps(0.5))
gaussian_case("50% gaps, ml", 500L, 20L, with_gaps(0.5), na = "ml")
gaussian_case("skipped by an earlier answer", 1000L, 20L, with_skips)
gaussian_case("skipped by an earlier answer, ml", 1000L, 20L, with_skips,
  na = "ml"
)
gaussian_case("four columns of 30 rows", 1000L, 20L, with_rare_block)
gaussian_case("sampling weights", 500L, 20L, weighted = TRUE)
gaussian_case("log-normal, Spearman", 500L, 20L, exp, "spearman")
gaussian_case("Likert, polychoric", 500L, 20L, as_likert, "polychoric")
gaussian_case("Likert, 20% gaps, polychoric, ml", 500L, 20L,
  function(x) with_gaps(0.2)(as_likert(x)), "polychoric", "ml"
)
gaussian_case("lopsided binary, polychoric", 1000L, 20L, as_symptoms,
  "polychoric"
)
gaussian_case("complete", 70L, 80L)
gaussian_case("log-normal, Kendall", 70L, 80L, exp, "kendall")
gaussian_case("10% gaps", 70L, 80L, with_gaps(0.1))

#' One case of `fit_mrf()`. IsingFit's weights are log odds ratios, which are
#' twice a table's norm, as mgm's are for two levels; for more, mgm's have
#' another scale, and its bias is left out.
#' @inheritParams gaussian_case
#' @inheritParams simulate_field
#' @param ... For `fit_mrf()`.
field_case <- function(name, n, p, k, tables = "random", spoil = identity,
                       weighted = FALSE, ...) {
  name <- sprintf("Field, %s x %d, %s", format(n, big.mark = ","), p, name)
  peers <- list(
    IsingFit = function(x, weights) by_isingfit(enough_complete_rows(x)) / 2,
    mgm = function(x, weights) {
      found <- by_mgm(enough_complete_rows(x))
      if (k == 2L) found else found != 0
    }
  )
  bench_case(name, needs = c("IsingFit", "mgm"), slow = TRUE, compare(
    function(draw) simulate_field(n, p, k, tables), spoil, weighted,
    function(x, weights, refit) {
      fit_mrf(x, weights = weights, refit = refit, ...)
    },
    function(x, refit) fit_mrf(x, refit = refit),
    if (!weighted) peers[c(k == 2L, TRUE)]
  ))
}

field_case("binary", 200L, 12L, 2L)
field_case("binary", 1000L, 12L, 2L)
field_case("binary, 10% gaps", 500L, 12L, 2L, spoil = with_gaps(0.1))
field_case("binary, 10% gaps, ml", 500L, 12L, 2L,
  spoil = with_gaps(0.1), na = "ml"
)
field_case("binary, 30% gaps, ml, pseudo-likelihood", 1000L, 20L, 2L,
  spoil = with_gaps(0.3), na = "ml"
)
field_case("binary, sampling weights", 500L, 12L, 2L, weighted = TRUE)
field_case("lopsided binary", 1000L, 12L, 2L, "lopsided")
field_case("lopsided binary, standardised", 1000L, 12L, 2L, "lopsided",
  standardize = TRUE
)
field_case("three levels", 300L, 8L, 3L)
field_case("five levels", 200L, 8L, 5L, "potts")
field_case("binary", 50L, 60L, 2L)
