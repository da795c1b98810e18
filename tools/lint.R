# Runs lintr on all the R code. The package must be installed.
# Run from the package's root: Rscript tools/lint.R

library(testthat)

#' Tell lintr of the names that some files define for their neighbours.
#' @param files Character vector.
declare <- function(files) {
  declared <- attach(NULL, name = "declared")
  for (code in unlist(lapply(lapply(files, parse), as.list))) {
    assigns <- is.call(code) && identical(code[[1L]], quote(`<-`))
    if (assigns) assign(deparse(code[[2L]])[1L], function(...) NULL, declared)
  }
}

#' Is it a complaint about the name of a registered S3 method? lintr knows only
#' the generics that are defined in the same file.
#' @param lint One lint.
names_a_method <- function(lint) {
  methods <- getNamespaceInfo(loadNamespace("pqnewton"), "S3methods")[, 3L]
  lint$linter %in% c("object_name_linter", "object_length_linter") &&
    sub(" <- .*", "", lint$line) %in% methods
}

#' @param folder One string.
#' @param shared One string: a regex for the files whose names all there see.
#' @return The number of lints.
lint_folder <- function(folder, shared = "^$") {
  declare(list.files(folder, shared, full.names = TRUE, recursive = TRUE))
  on.exit(detach("declared"))
  files <- list.files(folder, "\\.R(md)?$", full.names = TRUE, recursive = TRUE)
  sum(vapply(files, function(file) {
    lints <- Filter(Negate(names_a_method), lintr::lint(file))
    for (lint in lints) {
      cat(sprintf("%s:%d: %s\n", file, lint$line_number, lint$message))
    }
    length(lints)
  }, 0L))
}

count <- sum(
  lint_folder("R"), lint_folder("tests", "^helper.*\\.R$"),
  lint_folder("tools"), lint_folder("inst", "\\.R$"), lint_folder("vignettes")
)
cat(count, "lints\n")
if (count > 0L) quit(status = 1L)
