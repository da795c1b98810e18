# Gaussian graphical models: against glassoFast and qgraph, at scale, and with
# groups against SPG on the same dual.

source(file.path(bench$folder, "ggm-data.R"), local = TRUE)

#' One row for each penalty, against glassoFast.
#' @param name One string.
#' @param load Function that returns a list with `cov`.
#' @param lambda Numeric vector.
#' @param needs,data As for `bench_case()`.
against_glasso_fast <- function(name, load, lambda, needs = NULL, data = NULL) {
  for (penalty in lambda) {
    bench_case(sprintf("%s, lambda %g", name, penalty),
      needs = c("glassoFast", needs), data = data, slow = penalty < 0.05,
      {
        cov <- load()$cov
        bench_time(
          function() {
            fit_ggm(cov = cov, lambda = penalty, penalize_diagonal = TRUE)
          },
          function() glassoFast::glassoFast(cov, penalty), "glassoFast",
          equal = function(ours, peer) {
            no_worse(
              ggm_value(coef(ours), cov, penalty),
              ggm_value(peer$wi, cov, penalty)
            )
          },
          target = 4, group = "graphical lasso"
        )
      }
    )
  }
}

against_glasso_fast(
  "452 stocks", ggm_stocks, c(0.4, 0.2, 0.1, 0.05, 0.02), "huge"
)
against_glasso_fast(
  "617 yeast genes", ggm_genes, c(0.3, 0.1, 0.03), data = ggm_genes_file
)
against_glasso_fast(
  "1,200 leukaemia genes", ggm_leukaemia, c(0.5, 0.2), data = ggm_leukaemia_file
)
against_glasso_fast("chain of 1,000", ggm_chain, c(0.2, 0.08))
bench_mean("graphical lasso", target = 10)

path_case <- "200 stocks, EBIC on 100 penalties"
bench_case(path_case, needs = c("huge", "qgraph"), slow = TRUE, {
  stocks <- ggm_stocks()
  cov <- stocks$cov[1:200, 1:200]
  unpenalised_diagonal <- function(k, lambda) {
    ggm_value(k, cov, lambda) - lambda * sum(diag(as.matrix(k)))
  }
  bench_time(
    function() fit_ggm(cov = cov, n = stocks$n),
    function() {
      suppressWarnings(suppressMessages(
        qgraph::EBICglasso(cov, stocks$n, returnAllResults = TRUE)
      ))
    }, "qgraph::EBICglasso",
    equal = function(ours, peer) {
      lambda <- peer$lambda[which.min(peer$ebic)]
      length(ours$lambda) == 100L && all(ours$converged) &&
        isTRUE(all.equal(ours$lambda[ours$selected], lambda)) && no_worse(
        unpenalised_diagonal(coef(ours), lambda),
        unpenalised_diagonal(peer$optwi, lambda)
      )
    },
    target = 10
  )
})

bench_case("polychoric matrix of bfi", needs = c("lavaan", "psych"), {
  items <- psych::bfi[1:25]
  recipe <- list(
    correlation = "polychoric", standardize = TRUE, threads = 1L,
    ordinal = rep(TRUE, 25L)
  )
  estimate <- utils::getFromNamespace("sample_covariance", "pqnewton")
  bench_time(
    function() estimate(as.matrix(items) + 0, recipe),
    function() {
      lavaan::lavCor(items, ordered = names(items), missing = "pairwise")
    }, "lavaan::lavCor",
    equal = function(ours, peer) max(abs(ours - unclass(peer))) < 1e-3,
    target = 10
  )
})

#' One row for each norm, against SPG. Both must reach the default gap.
#' @inheritParams against_glasso_fast
against_spg <- function(name, load, needs = NULL, data = NULL) {
  for (norm in c(2, Inf)) {
    case <- sprintf("%s, norm %g", name, norm)
    bench_case(case, needs = needs, data = data, slow = TRUE, {
      problem <- load()
      fit <- function(...) {
        fit_ggm(
          cov = problem$cov, lambda = 0.1, groups = problem$groups, norm = norm,
          penalize_diagonal = TRUE, ...
        )
      }
      value <- function(x) {
        ggm_value(coef(x), problem$cov, 0.1, problem$groups, norm)
      }
      bench_time(fit, function() fit(method = "spg"), "SPG on the dual",
        equal = function(ours, peer) {
          ours$converged && no_worse(value(ours), value(peer))
        },
        target = 3
      )
    })
  }
}

against_spg("452 stocks in 10 sectors", ggm_stocks, "huge")
against_spg("617 yeast genes in 56 pathways", ggm_genes, data = ggm_genes_file)

bench_case("10,000 variables from 200 rows", slow = TRUE, {
  edges <- bench_memory(function() {
    x <- matrix(stats::rnorm(200 * 1e4), 200)
    for (j in 2:1e4) x[, j] <- 0.5 * x[, j - 1L] + sqrt(0.75) * x[, j]
    fit <- fit_ggm(x, 0.233)
    if (fit$converged) fit$edges else NA
  }, at_most = 3)
  bench_value("edges per variable, converged", edges / 1e4, at_least = 4.5)
})
