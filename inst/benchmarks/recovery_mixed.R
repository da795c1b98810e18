# The recovery study of mixed models; see recovery-study.R. Half the variables
# are continuous, a quarter are binary, and a quarter have three levels.

source(file.path(bench$folder, "recovery-study.R"), local = TRUE)
source(file.path(bench$folder, "mixed-data.R"), local = TRUE)

bench_case("mgm, hurried", needs = "mgm", slow = TRUE, {
  x <- mixed_as_frame(simulate_mixed(300L, 5L)$x)
  stopifnot(identical(hurried(by_mixed_mgm(x)), by_mixed_mgm(x)))
})

#' One case of `fit_mixed()`. mgm's weights have another scale, so its bias is
#' left out.
#' @param name One string.
#' @inheritParams compare
#' @inheritParams simulate_mixed
#' @param na For `fit_mixed()`.
mixed_case <- function(name, n, p, spoil = identity, weighted = FALSE,
                       na = "omit") {
  name <- sprintf("Mixed, %s x %d, %s", format(n, big.mark = ","), p, name)
  peers <- list(mgm = function(x, weights) {
    hurried(by_mixed_mgm(mixed_as_frame(enough_complete_rows(x)))) != 0
  })
  bench_case(name, needs = "mgm", slow = TRUE, compare(
    function(draw) simulate_mixed(n, p), spoil, weighted,
    function(x, weights, refit) {
      fit_mixed(mixed_as_frame(x), weights = weights, refit = refit, na = na)
    },
    function(x, refit) fit_mixed(mixed_as_frame(x), refit = refit),
    if (!weighted) peers
  ))
}

mixed_case("complete", 200L, 12L)
mixed_case("complete", 1000L, 12L)
mixed_case("10% NAs, ml", 500L, 12L, with_na(0.1), na = "ml")
mixed_case("sampling weights", 500L, 12L, weighted = TRUE)
