# Measures which lines of C and R the tests reach, lists those that they miss,
# and fails if too many are missed. It compiles in place, so `make ci
# STAGES=coverage` runs it on a copy of the sources.
# Run from the package's root: Rscript tools/coverage.R

least_share <- c(C = 0.98, R = 0.98)

# covr runs the tests and counts R's lines. It would miss C's in headers, so
# it gets a command that does nothing in place of gcov.
# Counters would make the vector kernels ten times slower, so they are left out.
options(covr.gcov = "true", covr.flags = c(
  CFLAGS = "-O2 --coverage -fprofile-exclude-files='(_kernels|simd)[.]h'",
  LDFLAGS = "--coverage"
))
# A test that fails is for the stage `test` to report.
run_tests <- quote(testthat::test_dir("tests/testthat",
  package = "pqnewton", load_package = "installed", stop_on_failure = FALSE,
  reporter = "summary"
))
traces <- covr::package_coverage(
  type = "none", code = deparse1(run_tests), quiet = FALSE, clean = FALSE,
  pre_clean = FALSE
)
in_r <- covr::tally_coverage(traces, by = "line")

#' How often each line of C ran, from gcov's annotated sources. A header's lines
#' come once for each file that includes it.
counts_in_c <- function() {
  before <- setwd("src")
  on.exit(setwd(before))
  notes <- list.files(".", "\\.gcno$", recursive = TRUE)
  # The C interface is tested from another package, in the stage `client`.
  notes <- setdiff(notes, "bridge/client.gcno")
  text <- system2("gcov", c("--stdout", "--relative-only", notes), TRUE, FALSE)
  opens <- grepl("^ +-: +0:Source:", text)
  file <- file.path("src", sub(".*:Source:(\\./)?", "", text[opens]))
  counted <- grepl("^ *([0-9]+\\*?|#####):", text)
  data.frame(
    filename = file[cumsum(opens)[counted]],
    line = as.integer(sub("^[^:]*: *([0-9]+):.*", "\\1", text[counted])),
    value = as.double(!grepl("^ *#", text[counted]))
  )
}

#' Print the lines that never ran, and return the share of those that did.
#' @param counts Data frame with `filename`, `line` and `value`.
share_reached <- function(counts) {
  where <- sprintf("%s:%d", counts$filename, counts$line)
  reached <- where %in% where[counts$value > 0]
  missed <- counts[!reached & !duplicated(where), ]
  for (file in sort(unique(missed$filename))) {
    lines <- sort(missed$line[missed$filename == file])
    writeLines(sprintf("%s:%d: %s", file, lines, readLines(file)[lines]))
  }
  mean(reached[!duplicated(where)])
}

shares <- c(C = share_reached(counts_in_c()), R = share_reached(in_r))
cat(sprintf("The tests reach %.2f%% of %s.\n", 100 * shares, names(shares)))
if (any(shares < least_share)) quit(status = 1L)
