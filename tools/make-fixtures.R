# Saves a small object of each kind, with the answers that it gives today.
# tests/testthat/test-fixtures.R demands the same answers ever after, so run
# this once for each release, and keep the files of the old ones.
# Run from the package's root: Rscript tools/make-fixtures.R

library(pqnewton)
source("tests/testthat/helper-catalogue.R")

file <- sprintf(
  "tests/testthat/fixtures/format-%d-%s.rds",
  pqnewton:::current_format, utils::packageVersion("pqnewton")
)
if (file.exists(file)) {
  stop(file, " exists. Remove it only if that version was never released.")
}
data <- catalogue_data()
calls <- catalogue_stored[!startsWith(names(catalogue_stored), "custom")]
fixtures <- lapply(lapply(calls, eval, data), function(object) {
  list(object = object, answers = stored_answers(object, data))
})
dir.create(dirname(file), showWarnings = FALSE)
saveRDS(fixtures, file, compress = "xz")
