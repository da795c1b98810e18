# Data as users bring them, and the conditions that reading them signals.

# Four correlated items, coded 0 to 3.
rated_items <- function(n = 300, p = 4, seed = 1) {
  withr::local_seed(seed)
  z <- rnorm(n)
  as.data.frame(replicate(p, findInterval(z + rnorm(n), -1:1)))
}

# A column as haven reads it from an SPSS file.
with_labels <- function(x, labels) {
  structure(as.double(x),
    labels = labels, class = c("haven_labelled", "vctrs_vctr", "double")
  )
}

# The `value` of some code, and the text of its `warnings` and `messages`.
heard <- function(code) {
  said <- list(warnings = character(), messages = character())
  keep <- function(kind, restart) {
    function(condition) {
      said[[kind]] <<- c(said[[kind]], conditionMessage(condition))
      invokeRestart(restart)
    }
  }
  value <- withCallingHandlers(code,
    pqn_warning = keep("warnings", "muffleWarning"),
    pqn_message = keep("messages", "muffleMessage")
  )
  c(list(value = value), said)
}

# Demands exactly one warning, and returns it.
expect_one_warning <- function(code, pattern) {
  said <- heard(code)$warnings
  testthat::expect_length(said, 1L)
  testthat::expect_match(said, pattern)
  invisible(said)
}

expect_no_doubt <- function(code) {
  testthat::expect_identical(heard(code)$warnings, character())
}

# Runs the last piece of code in a message, with these variables, and returns
# them with its `value`.
try_cure <- function(message, ...) {
  code <- regmatches(message, gregexpr("`[^`]+`", message))[[1]]
  code <- grep("[(]|<-", code, value = TRUE)
  scope <- list2env(list(...))
  scope$value <- eval(str2lang(gsub("`", "", code[length(code)])), scope)
  as.list(scope)
}

network_fitters <- list(
  network = function(x, ...) fit_network(x, ...),
  ggm = function(x, ...) fit_ggm(x, ...),
  mrf = function(x, ...) fit_mrf(x, ...),
  mixed = function(x, ...) fit_mixed(x, ...)
)
