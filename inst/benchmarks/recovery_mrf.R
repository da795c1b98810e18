# The recovery study of fields; see recovery-study.R.

source(file.path(bench$folder, "recovery-study.R"), local = TRUE)

bench_case("mgm, hurried", needs = "mgm", slow = TRUE, {
  x <- simulate_field(300L, 5L, 3L)$x
  stopifnot(identical(hurried(by_mgm(x)), by_mgm(x)))
})

#' One case of `fit_mrf()`. IsingFit's weights are log odds ratios, which are
#' twice a table's norm, as mgm's are for two levels; for more, mgm's have
#' another scale, and its bias is left out.
#' @param name One string.
#' @inheritParams compare
#' @inheritParams simulate_field
#' @param na,... For `fit_mrf()`.
field_case <- function(name, n, p, k, tables = "random", spoil = identity,
                       weighted = FALSE, na = "omit", ...) {
  name <- sprintf("Field, %s x %d, %s", format(n, big.mark = ","), p, name)
  peers <- list(
    IsingFit = function(x, weights) by_isingfit(enough_complete_rows(x)) / 2,
    mgm = function(x, weights) {
      found <- hurried(by_mgm(enough_complete_rows(x)))
      if (k == 2L) found else found != 0
    }
  )
  bench_case(name, needs = c("IsingFit", "mgm"), slow = TRUE, compare(
    function(draw) simulate_field(n, p, k, tables), spoil, weighted,
    function(x, weights, refit) {
      fit_mrf(x, weights = weights, refit = refit, na = na, ...)
    },
    function(x, refit) fit_mrf(x, refit = refit),
    if (!weighted) peers[c(k == 2L, TRUE)]
  ))
}

field_case("binary", 200L, 12L, 2L)
field_case("binary", 1000L, 12L, 2L)
field_case("binary, 10% NAs", 500L, 12L, 2L, spoil = with_na(0.1))
field_case("binary, 10% NAs, ml", 500L, 12L, 2L,
  spoil = with_na(0.1), na = "ml"
)
field_case("binary, 30% NAs, ml, pseudo-likelihood", 1000L, 20L, 2L,
  spoil = with_na(0.3), na = "ml"
)
field_case("binary, sampling weights", 500L, 12L, 2L, weighted = TRUE)
field_case("lopsided binary", 1000L, 12L, 2L, "lopsided")
field_case("lopsided binary, standardised", 1000L, 12L, 2L, "lopsided",
  standardize = TRUE
)
field_case("three levels", 300L, 8L, 3L)
field_case("five levels", 200L, 8L, 5L, "potts")
field_case("binary, strong edges", 2000L, 12L, 2L, "strong")
field_case("binary, strong edges, pseudo-likelihood", 2000L, 12L, 2L, "strong",
  likelihood = "pseudo"
)
field_case("binary", 50L, 60L, 2L)
