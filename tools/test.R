# Runs the tests against the installed package, and counts them.
# PQNEWTON_TESTS may hold a regex that picks files by name.
# Run from the package's root: Rscript tools/test.R

filter <- Sys.getenv("PQNEWTON_TESTS")
tests <- as.data.frame(suppressMessages(
  testthat::test_dir("tests/testthat",
    filter = if (nzchar(filter)) filter, package = "pqnewton",
    load_package = "installed", stop_on_failure = FALSE, reporter = "summary"
  ),
  classes = "pqn_message"
))
failed <- tests$failed > 0L | tests$error
skipped <- tests$skipped & !failed
cat(sprintf(
  "tests: %d passed, %d failed, %d skipped\n",
  sum(!failed & !skipped), sum(failed), sum(skipped)
))
if (any(failed) || all(skipped)) quit(status = 1L)
