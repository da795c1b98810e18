# Helpers for every test file.

expect_pqn_error <- function(object, regexp = NULL, ...) {
  testthat::expect_error({{ object }}, regexp, class = "pqn_error", ...)
}

expect_pqn_warning <- function(object, regexp = NULL, ...) {
  testthat::expect_warning({{ object }}, regexp, class = "pqn_warning", ...)
}

# Calls check() once on each instruction set that this machine has. A run that
# PQNEWTON_KERNELS holds to one of them stays on that one.
on_each_kernel_path <- function(check) {
  before <- pqnewton:::kernel_path()
  on.exit(pqnewton:::kernel_path(before))
  held <- identical(Sys.getenv("PQNEWTON_KERNELS"), before)
  for (path in if (held) before else pqnewton:::kernel_paths()) {
    pqnewton:::kernel_path(path)
    check()
  }
}

# Evaluates `code` with some routes forced (TRUE) or barred (FALSE).
with_routes <- function(routes, code) {
  before <- options(pqnewton.routes = routes)
  on.exit(options(before))
  code
}

# The results of some code with a route forced, and with it barred.
both_ways <- function(route, code) {
  code <- substitute(code)
  caller <- parent.frame()
  lapply(c(with = TRUE, without = FALSE), function(wanted) {
    routes <- c(stats::setNames(wanted, route), getOption("pqnewton.routes"))
    found <- with_routes(routes, eval(code, caller))
    testthat::expect_identical(route %in% found$solver, wanted, label = route)
    found
  })
}

# A file of public data that is not shipped. Skips the test without it.
data_file <- function(...) {
  path <- file.path(Sys.getenv("PQNEWTON_DATA"), ...)
  testthat::skip_if_not(
    nzchar(Sys.getenv("PQNEWTON_DATA")) && file.exists(path),
    "PQNEWTON_DATA does not hold the file"
  )
  path
}

read_case <- function(name) {
  path <- data_file("cases", paste0(name, ".csv"))
  unname(as.matrix(utils::read.csv(path, header = FALSE)))
}

# `object` must take well over `after` seconds, and give way to a time limit.
expect_interruptible <- function(object, after = 0.2) {
  on.exit(setTimeLimit())
  outcome <- tryCatch(
    {
      setTimeLimit(elapsed = after, transient = TRUE)
      object
      setTimeLimit()
      "ran to its end"
    },
    error = conditionMessage
  )
  testthat::expect_match(outcome, "time limit")
}

# Central differences, to test gradients against.
numeric_gradient <- function(fn, x, h = 1e-5) {
  vapply(seq_along(x), function(i) {
    step <- replace(numeric(length(x)), i, h)
    (fn(x + step) - fn(x - step)) / (2 * h)
  }, 0)
}
