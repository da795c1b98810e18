# The speed of the bootstrap. Its accuracy is in resampling_study.R.

#' The 95% intervals of a bare loop over qgraph, as two matrices.
#' @param x Numeric matrix, which may have NAs.
#' @param times Whole number.
loop_intervals <- function(x, times) {
  n <- nrow(x)
  use <- if (anyNA(x)) "pairwise" else "everything"
  draws <- replicate(times, suppressWarnings(qgraph::EBICglasso(
    stats::cor(x[sample.int(n, replace = TRUE), ], use = use), n,
    verbose = FALSE
  )))
  lapply(c(lower = 0.025, upper = 0.975), function(at) {
    apply(draws, 1:2, stats::quantile, at, type = 6L)
  })
}

#' Do the ends of the intervals differ by under 0.005 on average? They are about
#' 0.06 apart, and the two sides draw different resamples.
#' @param ours From `bootstrap_network()`.
#' @param peer From `loop_intervals()`.
same_intervals <- function(ours, peer) {
  edges <- edge_list(ours)
  pairs <- as.matrix(edges[c("from", "to")])
  apart <- c(edges$lower - peer$lower[pairs], edges$upper - peer$upper[pairs])
  mean(abs(apart)) < 0.005
}

bench_case("1,000 bootstraps of bfi, 2,800 x 25 with NAs",
  needs = c("psych", "qgraph"), slow = TRUE,
  {
    x <- as.matrix(psych::bfi[1:25])
    bench_time(
      function() bootstrap_network(fit_ggm(x), 1000),
      function() loop_intervals(x, 1000), "qgraph::EBICglasso, in a loop",
      same_intervals,
      target = 10
    )
  }
)

# The two sides fit different estimators, so only their completeness is
# compared.
bench_case("1,000 bootstraps of fit_network() on bfi, with every table",
  needs = c("psych", "qgraph", "igraph"), slow = TRUE,
  {
    x <- as.matrix(psych::bfi[1:25])
    bench_time(
      function() {
        boot <- bootstrap_network(suppressMessages(fit_network(x)), 1000)
        list(
          boot$times, node_list(boot, paths = TRUE), difference_list(boot),
          difference_list(boot, of = "strength"), node_communities(boot)
        )
      },
      function() {
        replicate(1000L, simplify = FALSE, {
          rows <- x[sample.int(nrow(x), replace = TRUE), ]
          qgraph::centrality(suppressWarnings(qgraph::EBICglasso(
            stats::cor(rows, use = "pairwise"), nrow(x),
            verbose = FALSE
          )))
        })
      },
      "qgraph::EBICglasso and centrality, in a loop",
      function(ours, peer) ours[[1L]] == length(peer),
      target = 3
    )
  }
)
