# Markov random fields: whole paths with selection against IsingFit and mgm, the
# exact likelihood against a sparse matrix, and scale.
#
# The peers fit other objectives, so quality is the F1 score of the edges where
# the truth is known, and otherwise that every penalty converged.

source(file.path(bench$folder, "mrf-data.R"), local = TRUE)

peer_for <- function(k) if (k == 2L) "IsingFit" else "mgm"
peers <- list(IsingFit = by_isingfit, mgm = by_mgm)
converged <- function(ours, peer) all(ours$converged)
read_sachs <- function(file) {
  as.matrix(utils::read.table(bench_file(file), header = TRUE))
}
sachs_file <- "upstream/sachs.2005.discrete.txt"

#' Time a path on a simulated field, and score its edges.
#' @inheritParams simulate_field
time_on_field <- function(n, p, k) {
  field <- simulate_field(n, p, k)
  f1 <- function(found) edge_f1(found, field$truth)
  both <- bench_time(
    function() fit_mrf(field$x), function() peers[[peer_for(k)]](field$x),
    peer_for(k),
    equal = function(ours, peer) {
      converged(ours) && f1(adjacency(ours)) >= f1(peer) - 0.02
    },
    target = 10, group = "mrf"
  )
  bench_value("edge F1", f1(adjacency(both$ours)), f1(both$peer), peer_for(k),
    at_least = f1(both$peer) - 0.02
  )
}

bench_case("binary field, 2,000 x 50", needs = "IsingFit", {
  time_on_field(2000L, 50L, 2L)
})

bench_case("binary field, 5,000 x 100", needs = "IsingFit", slow = TRUE, {
  time_on_field(5000L, 100L, 2L)
})

bench_case("three-level field, 2,000 x 30", needs = "mgm", slow = TRUE, {
  time_on_field(2000L, 30L, 3L)
})

bench_case("Sachs, 5,400 x 11, pseudo-likelihood",
  needs = "mgm", data = sachs_file, slow = TRUE,
  {
    x <- read_sachs(sachs_file)
    bench_time(
      function() fit_mrf(x, likelihood = "pseudo"), function() by_mgm(x), "mgm",
      equal = converged, target = 10, group = "mrf"
    )
  }
)

bench_mean("mrf", target = 10)

#' Time the default fit of real binary data against IsingFit.
#' @param name One string.
#' @inheritParams read_binary
real_case <- function(name, file) {
  file <- sprintf("benchmarks/%s.csv.gz", file)
  bench_case(name, needs = "IsingFit", data = file, slow = TRUE, {
    x <- read_binary(bench_file(file))
    bench_time(
      function() suppressMessages(fit_mrf(x)), function() by_isingfit(x),
      "IsingFit",
      equal = converged, target = 10, group = "real binary data"
    )
  })
}

real_case("mushrooms, one-hot", "mushrooms_binary")
real_case("adult census, one-hot", "adult_binary")
real_case("NLTCS disabilities", "nltcs")
real_case("plants by state", "plants_binary")
real_case("newsgroup words, 16,242 x 100", "news_w100")

bench_mean("real binary data", target = 30)

bench_case("Sachs, one exact value and gradient", data = sachs_file, {
  x <- read_sachs(sachs_file)
  loss <- loss_mrf(x, "exact")
  states <- indicator_matrix(as.matrix(expand.grid(rep(list(1:3), 11L))), loss)
  observed <- Matrix::colMeans(indicator_matrix(x, loss))
  par <- stats::rnorm(loss$n_par, sd = 0.1)
  in_r <- function() {
    energy <- as.vector(states %*% par)
    mass <- exp(energy - max(energy))
    expected <- as.vector(Matrix::crossprod(states, mass)) / sum(mass)
    list(
      value = max(energy) + log(sum(mass)) - sum(observed * par),
      gradient = expected - observed
    )
  }
  compiled <- as.function(loss)
  bench_time(function() compiled(par), in_r, "a sparse matrix",
    equal = function(ours, peer) all.equal(ours, peer, tolerance = 1e-10),
    target = 10
  )
})

bench_case("three-level field, 10,000 x 500", slow = TRUE, {
  field <- simulate_field(10000L, 500L, 3L, sweeps = 10L)
  found <- bench_memory(function(x) {
    fit <- fit_mrf(x)
    stopifnot(fit$converged)
    adjacency(fit)
  }, field$x, at_most = 2)
  bench_value("edge F1", edge_f1(found, field$truth))
})
