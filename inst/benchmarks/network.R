# The time of fit_network() at its defaults. The peers choose their graphs by
# other rules, so quality here is only that our fit converged. How good the
# graphs are is measured in recovery_network.R.

source(file.path(bench$folder, "ggm-data.R"), local = TRUE)
source(file.path(bench$folder, "mrf-data.R"), local = TRUE)

#' Time the default fit against a peer on the same rows.
#' @param x Data frame or matrix.
#' @param peer Function of `x`.
#' @param ... For `bench_time()`.
time_network <- function(x, peer, ...) {
  bench_time(
    function() suppressMessages(fit_network(x)),
    function() suppressWarnings(suppressMessages(peer(x))),
    equal = function(ours, peer) all(ours$converged), ...
  )
}

pairwise_cor <- function(x) {
  stats::cor(x, use = if (anyNA(x)) "pairwise" else "everything")
}

#' A questionnaire against both of qgraph's rules, with its correlations
#' included. The stepwise search is left out above 30 items, since at 40 it
#' already takes several minutes.
#' @param name One string.
#' @param x Data frame: evaluated only if a case runs.
#' @param items Whole number: its columns.
#' @inheritParams bench_case
questionnaire_cases <- function(name, x, items, needs = NULL, data = NULL) {
  name <- sprintf("%s, %d items, against ", name, items)
  needs <- c("qgraph", needs)
  bench_case(paste0(name, "EBICglasso"), needs = needs, data = data, {
    time_network(x, function(x) qgraph::EBICglasso(pairwise_cor(x), nrow(x)),
      "qgraph::EBICglasso",
      target = 1
    )
  })
  if (items > 30L) {
    return(invisible())
  }
  bench_case(paste0(name, "ggmModSelect"),
    needs = needs, data = data, slow = items > 10L,
    time_network(x, function(x) {
      qgraph::ggmModSelect(pairwise_cor(x), nrow(x),
        stepwise = TRUE, verbose = FALSE
      )
    }, "qgraph::ggmModSelect", target = 100)
  )
}

questionnaire_cases("bfi", psychTools::bfi[1:10], 10L, "psychTools")
for (name in c("wenchuan", "bdi")) {
  file <- sprintf("benchmarks/%s.csv.gz", name)
  questionnaire_cases(name, utils::read.csv(bench_file(file)),
    c(wenchuan = 17L, bdi = 21L)[[name]],
    data = file
  )
}
questionnaire_cases("bfi", psychTools::bfi[1:25], 25L, "psychTools")
for (items in c(30L, 40L, 60L)) {
  questionnaire_cases(
    "spi", psychTools::spi[10L + seq_len(items)], items, "psychTools"
  )
}

for (name in c("adhd", "nltcs", "adult_binary")) {
  file <- sprintf("benchmarks/%s.csv.gz", name)
  bench_case(paste0(name, ", binary"), needs = "IsingFit", data = file, {
    x <- read_binary(bench_file(file))
    time_network(x[, colnames(x) != "group"], by_isingfit, "IsingFit")
  })
}

#' Wide rows against the time of their correlation matrix alone, which takes
#' 3.2 GB at 20,000 columns. Our peak memory is measured in a new process.
#' @param name One string.
#' @param x Matrix: evaluated only if the case runs.
#' @param has_targets Logical.
#' @param ... For `bench_case()`.
gene_case <- function(name, x, has_targets = FALSE, ...) {
  bench_case(name, slow = TRUE, ..., code = {
    time_network(x, function(x) dim(pairwise_cor(x)), "stats::cor",
      target = if (has_targets) 1 else NA
    )
    edges <- bench_memory(function(x) {
      nrow(edge_list(suppressMessages(fit_network(x))))
    }, x, at_most = if (has_targets) 1)
    bench_value("edges at each variable", 2 * edges / ncol(x))
  })
}

gene_case("chain, 200 x 20,000", ggm_chain_rows(20000L), TRUE)
gene_case("muscle cells, 200 x 20,000", ggm_muscle_cells(), TRUE,
  needs = "HSMMSingleCell"
)
gene_case("bladder arrays, 57 x 22,283", ggm_bladder(), needs = "bladderbatch")
gene_case("leukaemia, 38 x 3,051", ggm_leukaemia()$x, data = ggm_leukaemia_file)
gene_case("yeast, 173 x 6,152, with NAs", ggm_yeast(), data = ggm_yeast_file)

bench_case("fit_ggm() by StARS, hubs, 200 x 500", needs = "huge", {
  x <- huge::huge.generator(200, 500, "hub", verbose = FALSE)$data
  fit <- function() fit_ggm(x, select = "stars")
  bench_value("seconds", time_calls(fit, 3)$seconds)
})
