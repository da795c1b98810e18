# Mixed models: the default path with selection, against mgm with EBIC.
#
# mgm fits another objective, so quality is the F1 score of the edges where the
# truth is known, and otherwise that every penalty converged. It takes no NAs,
# so both sides get the complete rows.

source(file.path(bench$folder, "mixed-data.R"), local = TRUE)

#' @param x Data frame of numbers and factors.
#' @param group One string: the geometric mean that the case counts towards.
#' @param as_good Function of the two adjacency matrices.
time_mixed <- function(x, group, as_good = function(ours, peer) TRUE) {
  bench_time(
    function() suppressMessages(fit_mixed(x)),
    function() suppressWarnings(by_mixed_mgm(x)), "mgm",
    equal = function(ours, peer) {
      all(ours$converged, ours$refit$converged, as_good(adjacency(ours), peer))
    },
    target = 30, group = group
  )
}

#' A real table's complete rows, with its codes as factors.
#' @param x Data frame.
#' @param codes Character vector: the columns of numbers that are categories.
real_table <- function(x, codes = character()) {
  x[codes] <- lapply(x[codes], factor)
  droplevels(stats::na.omit(x))
}

bench_case("MASS::survey, 168 x 12", needs = c("MASS", "mgm"), slow = TRUE, {
  time_mixed(real_table(MASS::survey), "real tables")
})

bench_case("MASS::birthwt, 189 x 10", needs = c("MASS", "mgm"), {
  codes <- c("low", "race", "smoke", "ht", "ui")
  time_mixed(real_table(MASS::birthwt, codes), "real tables")
})

bench_case("survival::pbc, 276 x 19",
  needs = c("survival", "mgm"), slow = TRUE,
  {
    codes <- c("status", "trt", "ascites", "hepato", "spiders", "edema")
    time_mixed(real_table(survival::pbc[-1L], codes), "real tables")
  }
)

bench_mean("real tables", target = 30)

for (size in list(c(500L, 20L), c(1000L, 50L), c(1000L, 100L))) {
  name <- sprintf("%s x %d", format(size[1L], big.mark = ","), size[2L])
  bench_case(paste("simulated,", name), needs = "mgm", slow = TRUE, {
    model <- simulate_mixed(size[1L], size[2L])
    f1 <- function(found) edge_f1(found, model$truth)
    both <- time_mixed(
      mixed_as_frame(model$x), "simulated tables",
      function(ours, peer) f1(ours) >= f1(peer)
    )
    bench_value("edge F1", f1(adjacency(both$ours)), f1(both$peer), "mgm",
      at_least = f1(both$peer)
    )
  })
}

bench_mean("simulated tables", target = 30)
