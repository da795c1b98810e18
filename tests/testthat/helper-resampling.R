# The samples that `times` trials draw after set.seed(seed), as a list of lists.
drawn_samples <- function(design, draw, times, seed) {
  withr::local_seed(seed)
  seeds <- sample.int(.Machine$integer.max, times, replace = TRUE)
  lapply(seq_len(times), function(k) {
    set.seed(seeds[k])
    draw(design, k)
  })
}

# A bootstrap's weights, with a row for an edge and a column for a resample.
drawn_weights <- function(boot) {
  weights <- matrix(0, nrow(boot$edges), boot$times)
  weights[cbind(boot$draws$edge, boot$draws$resample)] <- boot$draws$weight
  weights
}

# Normal rows in which each variable depends on the one before it.
chain_rows <- function(n, p = 5, link = 0.5) {
  x <- matrix(rnorm(n * p), n, dimnames = list(NULL, letters[seq_len(p)]))
  for (j in seq_len(p)[-1]) x[, j] <- x[, j] + link * x[, j - 1]
  x
}

# Each resample must be what the user's own call gives on the same rows.
expect_repeats <- function(fitter, x, ..., weights = NULL, times = 4) {
  tight <- list(tol = 1e-10)
  fit <- suppressMessages(fitter(x, ..., weights = weights, control = tight))
  boot <- withr::with_seed(1, bootstrap_network(fit, times))
  design <- read_design(fit, "fit", NULL)
  samples <- drawn_samples(design, draw_with_replacement, times, 1)
  expected <- vapply(samples, function(trial) {
    again <- suppressMessages(fitter(x[design$ids[trial[[1]]$rows], ], ...,
      weights = trial[[1]]$weights, control = tight
    ))
    all <- adjacency(again)
    found <- all[as.matrix(boot$edges[1:2])]
    testthat::expect_equal(sum(abs(found)), sum(abs(all)) / 2)
    found
  }, boot$edges$weight)
  testthat::expect_equal(c(drawn_weights(boot)), c(expected), tolerance = 1e-4)
}

# The problem that fit_<.name>() reads from some arguments, before it is
# prepared.
problem_for <- function(.name, ...) {
  fitter <- get(paste0("fit_", .name))
  defaults <- formals(fitter)[setdiff(argument_names(fitter), "x")]
  arguments <- lapply(defaults, eval, environment(fitter))
  arguments[...names()] <- list(...)
  read_problem(new_request(.name, arguments, c(fdr = TRUE)))
}

# Registers a list of methods, which are named after their generics.
register_methods <- function(class, methods) {
  for (generic in names(methods)) {
    registerS3method(
      generic, class, methods[[generic]], asNamespace("pqnewton")
    )
  }
}
