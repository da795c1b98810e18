# The instruction sets of the vector kernels, for tests and benchmarks.

#' The kernel paths that this machine can run, narrowest first.
#' @noRd
kernel_paths <- function() {
  best <- .Call(C_kernel_path, NULL)[2L]
  c("portable", "avx2", "avx512")[seq_len(best + 1L)]
}

#' The active kernel path, which is then switched to `path` if one is given.
#' @param path `NULL`, or one string from `kernel_paths()`.
#' @noRd
kernel_path <- function(path = NULL) {
  paths <- kernel_paths()
  wanted <- if (!is.null(path)) match(path, paths) - 1L
  paths[.Call(C_kernel_path, wanted)[1L] + 1L]
}
