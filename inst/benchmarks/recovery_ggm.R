# The recovery study of Gaussian networks; see recovery-study.R.

source(file.path(bench$folder, "recovery-study.R"), local = TRUE)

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
        correlation = correlation, na = na, weights = weights, refit = refit,
        select = "ebic"
      )
    },
    function(x, refit) fit_ggm(x, refit = refit, select = "ebic"),
    if (!weighted) peers, least_f1
  ))
}

gaussian_case("complete", 250L, 20L, least_f1 = 0.9)
gaussian_case("complete", 1000L, 30L, least_f1 = 0.9)
gaussian_case("10% NAs", 500L, 20L, with_na(0.1))
gaussian_case("50% NAs", 500L, 20L, with_na(0.5))
gaussian_case("50% NAs, ml", 500L, 20L, with_na(0.5), na = "ml")
gaussian_case("skipped by an earlier answer", 1000L, 20L, with_skips)
gaussian_case("skipped by an earlier answer, ml", 1000L, 20L, with_skips,
  na = "ml"
)
gaussian_case("four columns of 30 rows", 1000L, 20L, with_rare_block)
gaussian_case("sampling weights", 500L, 20L, weighted = TRUE)
gaussian_case("log-normal, Spearman", 500L, 20L, exp, "spearman")
gaussian_case("Likert, polychoric", 500L, 20L, as_likert, "polychoric")
gaussian_case("Likert, 20% NAs, polychoric, ml", 500L, 20L,
  function(x) with_na(0.2)(as_likert(x)), "polychoric", "ml"
)
gaussian_case("lopsided binary, polychoric", 1000L, 20L, as_symptoms,
  "polychoric"
)
gaussian_case("complete", 70L, 80L)
gaussian_case("log-normal, Kendall", 70L, 80L, exp, "kendall")
gaussian_case("10% NAs", 70L, 80L, with_na(0.1))
