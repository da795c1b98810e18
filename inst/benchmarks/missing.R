# What missing values cost: the default fit with 2% of the cells missing at
# random, against the same fit on the complete data. The target is at most three
# times as long.
#
# The two sides fit different data, so quality is that every penalty converged,
# and that the graphs largely agree.

source(file.path(bench$folder, "mrf-data.R"), local = TRUE)

#' @param fitter Function: `fit_mrf()`, `fit_mixed()` or `fit_network()`.
#' @param x Matrix or data frame, without missing values.
#' @param measure One string, to tell apart the timings of one case.
#' @param ... For `fitter`.
time_with_na <- function(fitter, x, measure, ...) {
  part <- x
  set.seed(1L)
  part[matrix(stats::runif(prod(dim(x))) < 0.02, nrow(x))] <- NA
  fit <- function(x) suppressMessages(fitter(x, ..., na = "ml"))
  bench_time(
    function() fit(part), function() fit(x), "complete data",
    equal = function(ours, peer) {
      all(ours$converged, ours$refit$converged) &&
        edge_f1(adjacency(ours), adjacency(peer) != 0) >= 0.7
    },
    target = 0.333, group = "missing", measure = measure
  )
}

#' @inheritParams time_with_na
time_field <- function(x) {
  for (likelihood in c(if (ncol(x) <= 20L) "exact", "pseudo")) {
    measure <- sprintf("fit_mrf(), %s, seconds", likelihood)
    time_with_na(fit_mrf, x, measure, likelihood = likelihood)
  }
  time_with_na(fit_network, x, "fit_network(), seconds")
}

#' @inheritParams time_with_na
#' @param codes Character vector: the columns of numbers that are categories.
time_mixed <- function(x, codes) {
  x[codes] <- lapply(x[codes], factor)
  x <- droplevels(stats::na.omit(x))
  time_with_na(fit_mixed, x, "fit_mixed(), seconds")
  time_with_na(fit_network, x, "fit_network(), seconds")
}

binary <- c(
  adhd = "355 x 19", nltcs = "16,181 x 16", adult_binary = "5,000 x 96",
  news_w100 = "16,242 x 100"
)
for (name in names(binary)) {
  file <- sprintf("benchmarks/%s.csv.gz", name)
  bench_case(paste0(name, ", ", binary[[name]]), data = file, slow = TRUE, {
    time_field(read_binary(bench_file(file)))
  })
}

bench_case("mlbench::HouseVotes84, 232 x 17", needs = "mlbench", {
  found <- new.env()
  utils::data("HouseVotes84", package = "mlbench", envir = found)
  time_field(stats::na.omit(found$HouseVotes84))
})

bench_case("survival::pbc, 276 x 19", needs = "survival", {
  codes <- c("status", "trt", "ascites", "hepato", "spiders", "edema")
  time_mixed(survival::pbc[-1L], codes)
})

bench_case("MASS::Boston, 506 x 14", needs = "MASS", {
  time_mixed(MASS::Boston, "chas")
})

bench_case("MASS::birthwt, 189 x 10", needs = "MASS", {
  time_mixed(MASS::birthwt, c("low", "race", "smoke", "ht", "ui"))
})

bench_case("survival::flchain, 6,524 x 10", needs = "survival", {
  time_mixed(survival::flchain[1:10], c("mgus", "death"))
})

bench_mean("missing", target = 0.333)
