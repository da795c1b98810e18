# Writes NAMESPACE and man/ from the roxygen comments, without compiling.
# Run from the package's root: Rscript tools/document.R

#' roxygen's own source loader attaches Matrix, whose S4 generics then hide
#' that `print` and `summary` have S3 methods.
#' @param path Character: the package's root.
load_sources <- function(path) {
  env <- new.env(parent = globalenv())
  methods::setPackageName("pqnewton", env)
  files <- list.files(file.path(path, "R"), "\\.R$", full.names = TRUE)
  for (file in sort(files, method = "radix")) sys.source(file, env)
  for (file in list.files(file.path(path, "data"), full.names = TRUE)) {
    load(file, env)
  }
  env
}

roxygen2::roxygenise(load_code = load_sources)
