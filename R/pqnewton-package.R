#' @useDynLib pqnewton, .registration = TRUE, .fixes = "C_"
#' @keywords internal
"_PACKAGE"
