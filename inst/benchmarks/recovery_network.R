# Does fit_network() find the true network, with few false edges, and do the
# intervals of test_edges() hold? The cases are in recovery-truths.R.
#
# The peers take about 25 minutes. If PQNEWTON_PEER_CACHE names a folder, their
# scores are kept there and reused. Empty it if the call of a peer changes.

source(file.path(bench$folder, "recovery-study.R"), local = TRUE)
source(file.path(bench$folder, "mixed-data.R"), local = TRUE)
source(file.path(bench$folder, "recovery-truths.R"), local = TRUE)
source(file.path(bench$folder, "recovery-scores.R"), local = TRUE)

ebic_rule <- "pqnewton, select = \"ebic\""

#' Each peer has the `kinds` of case that it applies to, and a function `fit` of
#' a data frame and its kind. Only qgraph can use rows with NAs.
peers <- local({
  scales <- c("measurements", "ordinal", "numbers")
  correlation <- function(kind) {
    if (kind == "ordinal") "polychoric" else "pearson"
  }
  peer <- function(kinds, fit) list(kinds = kinds, fit = fit)
  list(
    "qgraph::EBICglasso" = peer(c(scales, "wide"), function(x, kind) {
      by_qgraph(as.matrix(x), correlation(kind))
    }),
    # Its stepwise default takes a few seconds up to 21 items. It is turned off
    # beyond that, and for a nearly singular matrix, on which it can take half
    # an hour. With NAs, n is the mean over the pairs.
    "qgraph::ggmModSelect" = peer(scales, function(x, kind) {
      cor <- cor_for_qgraph(as.matrix(x), correlation(kind))
      quick <- ncol(x) <= 21L && min(eigen(cor, TRUE, TRUE)$values) > 0.01
      qgraph::ggmModSelect(cor, mean(crossprod(!is.na(x))),
        stepwise = quick, verbose = FALSE
      )$graph
    }),
    huge = peer(c(scales, "wide"), function(x, kind) {
      by_huge(as.matrix(x), correlation(kind))
    }),
    IsingFit = peer("binary", function(x, kind) {
      by_isingfit(enough_complete_rows(as.matrix(x)))
    }),
    mgm = peer(
      c(scales, "wide", "binary", "categorical", "mixed"), function(x, kind) {
        x <- droplevels(enough_complete_rows(x))
        if (kind == "binary") x[] <- lapply(x, factor)
        hurried(by_mixed_mgm(x))
      }
    )
  )
})

#' A value from the cache, which is computed and stored if it is not there.
#' @param key Character vector that identifies it.
#' @param value Expression: evaluated only if it is needed.
cached <- function(key, value) {
  folder <- Sys.getenv("PQNEWTON_PEER_CACHE")
  if (!nzchar(folder)) {
    return(value)
  }
  name <- paste(gsub("[^[:alnum:].]+", "-", key), collapse = "_")
  file <- file.path(folder, paste0(name, ".rds"))
  if (!file.exists(file)) {
    dir.create(folder, showWarnings = FALSE, recursive = TRUE)
    # Renaming keeps an interrupted run from leaving half a file.
    partial <- tempfile(tmpdir = folder)
    saveRDS(value, partial)
    file.rename(partial, file)
  }
  readRDS(file)
}

#' A peer's F1 on one draw, or `NA` if it refuses the data. The key holds sums
#' of the data and the truth, so a case that has changed is scored afresh.
#' @param peer One string: a name in `peers`.
#' @param case An entry of `network_cases`.
#' @param seed Whole number.
peer_f1 <- function(peer, case, seed) {
  draw <- case$draw(seed)
  version <- format(utils::packageVersion(sub("::.*", "", peer)))
  sums <- c(sum(data.matrix(draw$x)^2, na.rm = TRUE), sum(abs(draw$weights)))
  cached(c(bench$case, seed, peer, version, sprintf("%.6g", sums)), {
    found <- attempt(peers[[peer]]$fit, draw$x, case$kind)
    if (is.null(found)) NA else edge_f1(abs(found) > 1e-8, draw$weights != 0)
  })
}

#' Record one case. F1 is compared on the first few draws, less any that the
#' peer refuses. The peers take no sampling weights, and so skip those cases.
#' @inheritParams peer_f1
study_case <- function(case) {
  large <- case$n >= 20000
  seeds <- seq_len(if (large) 20L else 50L)
  first <- seq_len(if (large || case$kind == "wide") 3L else 4L)
  has_intervals <- !case$kind %in% c("numbers", "categorical")
  ours <- do.call(rbind, lapply(seeds, function(seed) {
    draw <- case$draw(seed)
    fit <- fit_draw(draw)
    c(score_graph(fit, draw), if (has_intervals) score_intervals(fit, draw))
  }))
  means <- colMeans(ours)
  bench_value("share of false edges", means[["false"]], at_most = 0.13)
  bench_value("edge F1, all draws", means[["f1"]])
  if (has_intervals) {
    record_coverage(coverages[1L], means[[coverages[1L]]])
    for (measure in coverages[-1L][!is.na(means[coverages[-1L]])]) {
      bench_value(measure, means[[measure]])
    }
  }
  applies <- vapply(peers, function(peer) case$kind %in% peer$kinds, NA) &
    !endsWith(case$design, "weights")
  for (rival in c(ebic_rule, names(peers)[applies])) {
    theirs <- vapply(first, function(seed) {
      if (rival != ebic_rule) {
        return(peer_f1(rival, case, seed))
      }
      draw <- case$draw(seed)
      score_graph(fit_draw(draw, select = "ebic"), draw)[["f1"]]
    }, 0)
    ran <- which(!is.na(theirs))
    if (length(ran) == 0L) {
      cat("    ", rival, " refused every draw\n", sep = "")
      next
    }
    bench_value("edge F1", mean(ours[ran, "f1"]), mean(theirs[ran]), rival,
      at_least = mean(theirs[ran]) - 0.1
    )
  }
}

for (name in names(network_cases)) {
  case <- network_cases[[name]]
  bench_case(name, study_case(case),
    needs = c("qgraph", "huge", "IsingFit", "mgm", case$needs),
    data = case$data, slow = TRUE
  )
}

# One case has too few weak or negative edges to judge their coverage by, so the
# target for those is on the mean.
bench_case("mean over the cases", slow = TRUE, {
  rows <- do.call(rbind, bench$rows)
  for (rival in intersect(c(ebic_rule, names(peers)), rows$peer_name)) {
    own <- rows[rows$peer_name %in% rival, ]
    bench_value(
      sprintf("mean edge F1 of %d cases", nrow(own)), mean(own$ours),
      mean(own$peer), rival,
      at_least = if (rival != ebic_rule) mean(own$peer) + 1e-9
    )
  }
  for (measure in intersect(coverages, rows$measure)) {
    record_coverage(measure, mean(rows$ours[rows$measure == measure]))
  }
})

for (name in names(noise_cases)) {
  case <- noise_cases[[name]]
  bench_case(name, needs = case$needs, data = case$data, slow = TRUE, {
    edges <- vapply(seq_len(100L), function(seed) {
      nrow(edge_list(fit_draw(case$draw(seed))))
    }, 0L)
    bench_value("share with any edge", mean(edges > 0L), at_most = 0.15)
    bench_value("edges in noise", mean(edges))
  })
}

# Two groups of 500 rows come from one network, or differ by 0.25 in its
# strongest edge. The test of structure is at 5%, with 39 permutations.
for (name in c("wenchuan", "nltcs")) {
  case <- network_cases[[paste0(name, ", 2,000 rows")]]
  bench_case(paste("comparison,", name),
    needs = case$needs, data = case$data, slow = TRUE,
    {
      rejects <- function(a, b, fitter = fit_network) {
        fits <- suppressMessages(lapply(list(a, b), fitter))
        compare_networks(fits[[1L]], fits[[2L]], 39)$p_value <= 0.05
      }
      sets <- if (case$kind == "binary") 100L else 300L
      level <- rowMeans(vapply(seq_len(sets), function(seed) {
        x <- case$draw(seed)$x
        rejects(x[1:500, ], x[501:1000, ])
      }, logical(2L)))
      for (test in names(level)) {
        bench_value(paste("level of", test), level[[test]],
          at_most = 0.05 + 2 * sqrt(0.05 * 0.95 / sets)
        )
      }
      if (case$kind != "binary") {
        truth <- case$draw(1L)$weights
        other <- truth - 0.25 * (truth >= max(truth) - 1e-12)
        power <- rowMeans(replicate(100L, {
          a <- normal_sampler(truth)(500L)$x
          b <- normal_sampler(other)(500L)$x
          c(rejects(a, b)[[1L]], rejects(a, b, fit_ggm)[[1L]])
        }))
        bench_value("power of structure", power[1L], power[2L], "fit_ggm()",
          at_least = power[2L] - 0.05
        )
      }
    }
  )
}
