# What a second thread gives to network fits that take about a second or more.

source(file.path(bench$folder, "ggm-data.R"), local = TRUE)

#' The least of four times on one thread, over the least of four on two.
#' @param fit Function of no arguments, which returns a network.
second_thread <- function(fit) {
  runs <- lapply(rep(1:2, 4L), function(threads) {
    before <- options(pqnewton.threads = threads)
    on.exit(options(before))
    set.seed(1L)
    time_calls(function() suppressMessages(fit()), 1L)
  })
  seconds <- matrix(vapply(runs, `[[`, 0, "seconds"), 2L)
  same <- identical(edge_list(runs[[1L]]$result), edge_list(runs[[2L]]$result))
  bench_value("seconds on one thread", min(seconds[1L, ]))
  bench_value("times faster on two", min(seconds[1L, ]) / min(seconds[2L, ]),
    at_least = 1.6, equal = same
  )
}

bench_case("3,051 leukaemia genes, lambda 0.5", data = ggm_leukaemia_file, {
  x <- ggm_leukaemia()$x
  second_thread(function() fit_ggm(x, 0.5))
})

bench_case("6,152 yeast genes with NAs, lambda 0.7", data = ggm_yeast_file, {
  x <- ggm_yeast()
  second_thread(function() fit_ggm(x, 0.7))
})

for (rule in c("ebic", "cv", "stars")) {
  name <- paste("452 stocks,", rule)
  bench_case(name, needs = "huge", slow = rule != "ebic", {
    x <- ggm_stocks()$x
    second_thread(function() fit_ggm(x, select = rule))
  })
}

bench_case("617 yeast genes in 56 pathways", data = ggm_genes_file, {
  genes <- ggm_genes()
  second_thread(function() {
    fit_ggm(cov = genes$cov, lambda = 0.05, groups = genes$groups)
  })
})

bench_case("chain of 30,000, default path", slow = TRUE, {
  x <- ggm_chain_rows(3e4)
  second_thread(function() fit_ggm(x))
})

source(file.path(bench$folder, "mrf-data.R"), local = TRUE)

for (name in c("adult_binary", "plants_binary")) {
  file <- sprintf("benchmarks/%s.csv.gz", name)
  bench_case(paste("a field on", name), data = file, {
    x <- read_binary(bench_file(file))
    second_thread(function() fit_mrf(x))
  })
}

file <- "benchmarks/nltcs.csv.gz"
bench_case("a field on nltcs, cv", data = file, slow = TRUE, {
  x <- read_binary(bench_file(file))
  second_thread(function() fit_mrf(x, select = "cv"))
})
