# Tables of what the other files define, and the start of the package. R reads
# this file last.

#' The package's objects whose names have a prefix, named by what follows it.
#' @param prefix One string.
#' @noRd
defined_with <- function(prefix) {
  package <- environment(defined_with)
  found <- ls(package, pattern = paste0("^", prefix))
  stats::setNames(mget(found, package), substring(found, nchar(prefix) + 1L))
}

# R/operator.R describes both.
operator_kinds <- defined_with("op_")
term_faces <- defined_with("face_of_")

# What the system allows this process; see memory_limit().
process <- new.env()

.onLoad <- function(libname, pkgname) {
  .Call(C_start_threads, is_forked())
  process$memory_cap <- memory_cap()
}
