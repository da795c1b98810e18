# Does each optional route earn its place? A route stays if the fit is at least
# 1.5 times as fast with it on two real data sets, or fails without it. The
# cases are in the files ablation-<model>.R.

#' Time a call as it is, against the same call with one route barred.
#' @param route One string: a name in `?pqn_solvers`.
#' @param label One string: the data set.
#' @param make Expression: evaluated only if the case runs. It prepares the
#'   data, and gives a function of no arguments that returns a fit.
#' @param ... For `bench_case()`.
ablate <- function(route, label, make, ...) {
  bench_case(paste0(route, ": ", label), ..., code = {
    fit <- make
    quietly <- function() suppressWarnings(suppressMessages(fit()))
    without <- function() {
      before <- options(pqnewton.routes = stats::setNames(FALSE, route))
      on.exit(options(before))
      quietly()
    }
    took <- function(ours, peer) {
      all(ours$converged) && route %in% ours$solver && !route %in% peer$solver
    }
    other <- without()
    if (all(other$converged)) {
      bench_time(quietly, without, "without it", took, target = 1.5)
    } else {
      bench_value("converges only with it", took(quietly(), other) + 0,
        at_least = 1
      )
    }
  })
}

for (file in list.files(bench$folder, "^ablation-.*\\.R$", full.names = TRUE)) {
  source(file, local = TRUE)
}
