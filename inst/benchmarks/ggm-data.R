# The correlation matrices of the Gaussian benchmarks, and their objective.

ggm_stocks <- function() {
  home <- new.env()
  utils::data("stockdata", package = "huge", envir = home)
  list(
    cov = stats::cor(diff(log(home$stockdata$data))),
    n = nrow(home$stockdata$data) - 1, groups = home$stockdata$info[, 2L]
  )
}

ggm_genes_file <- "reference/gasch_metabolic617.csv.gz"

ggm_genes <- function() {
  genes <- utils::read.csv(bench_file(ggm_genes_file))
  x <- apply(genes[-(1:2)], 1L, function(values) {
    replace(values, is.na(values), mean(values, na.rm = TRUE))
  })
  list(cov = stats::cor(x), groups = genes$pathway)
}

ggm_leukaemia_file <- "benchmarks/leukemia_golub.csv.gz"

ggm_leukaemia <- function() {
  samples <- utils::read.csv(bench_file(ggm_leukaemia_file))
  x <- as.matrix(samples[names(samples) != "class"])
  list(cov = stats::cor(x[, order(-apply(x, 2L, stats::var))[1:1200]]))
}

ggm_chain <- function(p = 1000, n = 500) {
  precision <- diag(p)
  precision[abs(row(precision) - col(precision)) == 1L] <- 0.4
  x <- backsolve(chol(precision), matrix(stats::rnorm(p * n), p))
  list(cov = stats::cor(t(x)))
}

#' The objective with the diagonal penalised, and the default group weights.
#' @param k,cov Square matrices: a precision and S.
#' @param lambda,groups,norm As for `fit_ggm()`.
ggm_value <- function(k, cov, lambda, groups = NULL, norm = 2) {
  k <- as.matrix(k)
  penalty <- sum(abs(k))
  if (!is.null(groups)) {
    between <- outer(groups, groups, "!=")
    blocks <- split(k[between], outer(groups, groups, paste)[between])
    penalty <- sum(abs(k[!between])) + sum(vapply(blocks, function(b) {
      if (norm == 2) sqrt(length(b) * sum(b^2)) else length(b) * max(abs(b))
    }, 0))
  }
  -determinant(k)$modulus[[1L]] + sum(cov * k) + lambda * penalty
}
