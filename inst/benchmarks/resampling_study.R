# Do the bootstrap's intervals cover, and does the comparison hold its level?
# And do both agree with bootnet and NetworkComparisonTest?

#' A ring of nodes with two chords, as a matrix of signed weights.
#' @param p Whole number, at least 6.
#' @param sizes Two numbers: the weakest and the strongest edge.
ring_weights <- function(p, sizes) {
  pairs <- rbind(cbind(1:p, c(2:p, 1L)), c(1L, 4L), c(2L, p - 1L))
  count <- nrow(pairs)
  weights <- matrix(0, p, p, dimnames = rep(list(letters[1:p]), 2L))
  weights[pairs] <- seq(sizes[2L], sizes[1L], length.out = count) *
    rep_len(c(1, 1, -1), count)
  weights + t(weights)
}

#' Normal rows with these partial correlations; or binary rows whose tables
#' have these signed norms, which are half the log odds ratios.
#' @param n Whole number.
#' @param truth From `ring_weights()`.
normal_rows <- function(n, truth) {
  p <- nrow(truth)
  matrix(stats::rnorm(n * p), n) %*% chol(solve(diag(p) - truth))
}

binary_rows <- function(n, truth) {
  states <- as.matrix(expand.grid(rep(list(c(-1, 1)), nrow(truth))))
  colnames(states) <- colnames(truth)
  mass <- exp(rowSums(states %*% truth * states) / 4)
  states[sample.int(nrow(states), n, TRUE, mass), ]
}

partials <- ring_weights(10L, c(0.15, 0.35))
couplings <- ring_weights(6L, c(0.35, 0.7))

#' Record how often the 95% intervals hold the truth, for the true edges and for
#' the other pairs; and how often they hold the edge's mean estimate.
#' @param name One string.
#' @inheritParams normal_rows
#' @param fit Function of no arguments: it draws data, and fits them.
#' @param sets Whole number: how many data sets. Each has 199 resamples.
#' @param at_least `NULL`, or the target for the true edges.
coverage_case <- function(name, truth, fit, sets, at_least = 0.92) {
  bench_case(sprintf("Coverage, %s, %d data sets", name, sets), slow = TRUE, {
    upper <- upper.tri(truth)
    found <- replicate(sets, {
      edges <- edge_list(bootstrap_network(suppressMessages(fit()), 199))
      vapply(edges[c("weight", "lower", "upper")], function(values) {
        replace(0 * truth, as.matrix(edges[c("from", "to")]), values)[upper]
      }, truth[upper])
    })
    covers <- function(value) {
      rowMeans(found[, "lower", ] <= value & value <= found[, "upper", ])
    }
    real <- truth[upper] != 0
    held <- covers(truth[upper])
    bench_value("true edges", mean(held[real]), at_least = at_least)
    bench_value("the worst true edge", min(held[real]))
    bench_value("absent edges", mean(held[!real]), at_least = 0.92)
    centre <- rowMeans(found[, "weight", ])
    bench_value("true edges' mean estimates", mean(covers(centre)[real]))
  })
}

coverage_case("500 x 10, no penalty", partials, function() {
  fit_ggm(normal_rows(500L, partials), 0)
}, 300L)
coverage_case("500 x 10, refit", partials, function() {
  fit_ggm(normal_rows(500L, partials), refit = TRUE)
}, 100L)
coverage_case("500 x 10, penalised", partials, function() {
  fit_ggm(normal_rows(500L, partials))
}, 200L, at_least = NULL)
coverage_case("1,000 x 6 binary, refit", couplings, function() {
  fit_mrf(binary_rows(1000L, couplings))
}, 60L)

#' Record how often each test rejects at 5%. Under the null hypothesis that may
#' pass 5% by two standard errors of the simulation.
#' @inheritParams coverage_case
#' @param fits Function of no arguments: it draws data, and gives two fits.
#' @param null Logical: are the true networks the same?
#' @param ... For `compare_networks()`, which makes 19 permutations.
level_case <- function(name, fits, sets, null = TRUE, ...) {
  test <- function(two) compare_networks(two[[1L]], two[[2L]], 19, ...)$p_value
  kind <- if (null) "Level" else "Power"
  bench_case(sprintf("%s, %s, %d data sets", kind, name, sets), slow = TRUE, {
    rate <- rowMeans(replicate(sets, test(suppressMessages(fits()))) <= 0.05)
    most <- if (null) 0.05 + 2 * sqrt(0.05 * 0.95 / sets)
    for (each in names(rate)) bench_value(each, rate[[each]], at_most = most)
  })
}

normal_fit <- function(n, truth = partials) fit_ggm(normal_rows(n, truth))

level_case("250 and 250 x 10", function() lapply(c(250, 250), normal_fit), 1000)
level_case("100 and 400 x 10, other means and units", function() {
  list(normal_fit(100), fit_ggm(2 + 3 * normal_rows(400, partials)))
}, 3000)
level_case("250 x 10, paired, correlated 0.7", function() {
  before <- normal_rows(250, partials)
  after <- 0.7 * before + sqrt(0.51) * normal_rows(250, partials)
  list(fit_ggm(before), fit_ggm(after))
}, 3000, paired = TRUE)
level_case("300 and 600 x 6 binary", function() {
  lapply(c(300, 600), function(n) fit_mrf(binary_rows(n, couplings)))
}, 900)
level_case("500 and 500 x 10, an edge of 0.35 removed", function() {
  list(normal_fit(500), normal_fit(500, partials * (partials < 0.35)))
}, 100, null = FALSE)

#' A call's `value`, and the `seconds` of processor time that it took.
#' @param code Any expression.
timed <- function(code) {
  time <- system.time(value <- suppressMessages(suppressWarnings(code)))
  list(value = value, seconds = time[["user.self"]] + time[["sys.self"]])
}

bench_case("bootnet on the complete rows of bfi, 1,000 resamples",
  needs = c("psych", "bootnet"), slow = TRUE,
  {
    x <- stats::na.omit(psych::bfi[1:25])
    network <- timed(bootnet::estimateNetwork(x, "EBICglasso"))$value
    ours <- timed(bootstrap_network(fit_ggm(x), 1000))
    peer <- timed(
      bootnet::bootnet(network, 1000, verbose = FALSE, statistics = "edge")
    )
    bench_value("processor seconds", ours$seconds, peer$seconds, "bootnet")
    edges <- edge_list(ours$value)
    theirs <- as.data.frame(summary(peer$value, statistics = "edge"))
    theirs <- theirs[match(paste0(edges$from, "--", edges$to), theirs$id), ]
    bench_value(
      "mean width of an interval", mean(edges$upper - edges$lower),
      mean(theirs$q97.5 - theirs$q2.5), "bootnet"
    )
    apart <- abs(c(edges$lower - theirs$q2.5, edges$upper - theirs$q97.5))
    bench_value("mean difference in an end", mean(apart), at_most = 0.005)
    bench_value("largest difference in an end", max(apart))
    bench_value(
      "mean difference in share", mean(abs(edges$share + theirs$prop0 - 1))
    )
  }
)

bench_case("bootnet on 300 rows of bfi, 1,000 resamples that drop rows",
  needs = c("psych", "bootnet"), slow = TRUE,
  {
    x <- stats::na.omit(psych::bfi[1:25])[1:300, ]
    ours <- timed(bootstrap_network(fit_ggm(x), 1000, type = "drop"))
    measures <- c("strength", "expectedInfluence")
    peer <- timed(bootnet::corStability(verbose = FALSE, bootnet::bootnet(
      bootnet::estimateNetwork(x, "EBICglasso"), 1000,
      type = "case", verbose = FALSE, statistics = measures
    )))
    bench_value("processor seconds", ours$seconds, peer$seconds, "bootnet")
    stability <- ours$value$stability[c("strength", "expected_influence")]
    for (k in 1:2) {
      bench_value(
        paste("stability of", names(stability)[k]), stability[[k]],
        peer$value[[measures[k]]], "bootnet"
      )
    }
  }
)

bench_case("NetworkComparisonTest on bfi by sex, 1,000 permutations",
  needs = c("psych", "NetworkComparisonTest"), slow = TRUE,
  {
    rows <- stats::na.omit(psych::bfi[c(names(psych::bfi)[1:25], "gender")])
    sexes <- split(rows[1:25], rows$gender)
    ours <- timed(compare_networks(fit_ggm(sexes[[1L]]), fit_ggm(sexes[[2L]])))
    peer <- timed(NetworkComparisonTest::NCT(sexes[[1L]], sexes[[2L]],
      gamma = 0.5, it = 1000, progressbar = FALSE, verbose = FALSE
    ))
    record <- function(measure, ours, peer) {
      bench_value(measure, ours, peer, "NetworkComparisonTest")
    }
    record("processor seconds", ours$seconds, peer$seconds)
    ours <- ours$value
    peer <- peer$value
    record("structure", ours$statistic[["structure"]], peer$nwinv.real)
    record("p of structure", ours$p_value[["structure"]], peer$nwinv.pval)
    record("strength", ours$statistic[["strength"]], peer$glstrinv.real)
    record("p of strength", ours$p_value[["strength"]], peer$glstrinv.pval)
  }
)
