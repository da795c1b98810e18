# Gaussian models of thousands of variables from their rows, each in a new
# process. No peer runs on these in a reasonable time.

source(file.path(bench$folder, "ggm-data.R"), local = TRUE)

#' In the child: fit, and look at the result as a user would.
#' @param source_file One string: the file with the data's makers.
#' @param make A call or expression that makes the data.
#' @param lambda As for `fit_ggm()`.
fit_large <- function(source_file, make, lambda) {
  source(source_file, local = TRUE)
  x <- eval(make)
  invisible(gc())
  seconds <- system.time(
    fit <- suppressMessages(fit_ggm(x, lambda, select = "ebic"))
  )
  nodes <- summary(fit)$nodes
  list(
    seconds = seconds[["elapsed"]], converged = all(fit$converged),
    lambda = fit$lambda[fit$selected], degree = mean(nodes$degree),
    joined = max(tabulate(nodes$component)) / nrow(nodes)
  )
}

#' Record one such fit.
#' @inheritParams fit_large
#' @param seconds,gigabytes `NULL`, or the targets.
large_rows <- function(make, lambda, seconds = NULL, gigabytes = NULL) {
  file <- normalizePath(file.path(bench$folder, "ggm-data.R"))
  run <- bench_child(fit_large, file, as.expression(make), lambda)
  found <- run$value
  bench_value("seconds", found$seconds,
    at_most = seconds, equal = found$converged
  )
  bench_value("peak GB", run$peak, at_most = gigabytes)
  bench_value("edges at each variable", found$degree)
  bench_value("share in the largest component", found$joined)
  invisible(found)
}

chain_of <- function(p) call("ggm_chain_rows", p)

bench_case("chain of 10,000, lambda 0.35", large_rows(chain_of(1e4), 0.35))

bench_case("chain of 20,000, lambda 0.35", {
  large_rows(chain_of(2e4), 0.35, seconds = 3, gigabytes = 0.64)
})

bench_case("chain of 50,000, lambda 0.35", slow = TRUE, {
  large_rows(chain_of(5e4), 0.35)
})

bench_case("chain of 100,000, lambda 0.35", slow = TRUE, {
  large_rows(chain_of(1e5), 0.35, seconds = 105, gigabytes = 2)
})

bench_case("chain of 10,000, lambda 0.233", slow = TRUE, {
  large_rows(chain_of(1e4), 0.233, gigabytes = 3)
})

bench_case("chain of 10,000, default path", {
  path <- large_rows(chain_of(1e4), NULL)
  file <- normalizePath(file.path(bench$folder, "ggm-data.R"))
  make <- as.expression(chain_of(1e4))
  one <- bench_child(fit_large, file, make, path$lambda)$value
  bench_value("times one fit at its choice", path$seconds / one$seconds,
    at_most = 5
  )
})

for (penalty in list(0.9, 0.7, NULL)) {
  name <- if (is.null(penalty)) "default path" else paste("lambda", penalty)
  bench_case(paste("6,152 yeast genes,", name),
    data = ggm_yeast_file, slow = TRUE,
    large_rows(call("ggm_yeast", bench_file(ggm_yeast_file)), penalty)
  )
}
