# Experiment 3: which penalty predicts held-out arrays best. The result has a
# row for each split, penalty and lambda.
source(system.file("experiments", "common.R", package = "pqnewton"), TRUE)

## ---- heldout
genes <- paper_data("gasch")
pathway <- attr(genes, "pathway")
z <- scale(genes)
block_sizes <- tcrossprod(tabulate(pathway))
diag(block_sizes) <- 1

penalties <- list(
  "groups, norm 2" = list(
    groups = pathway, norm = 2, penalty_weights = block_sizes,
    lambda = 10^c(-3.25, -3.5, -3.75)
  ),
  "groups, norm Inf" = list(
    groups = pathway, norm = Inf, penalty_weights = block_sizes,
    lambda = 10^c(-2.25, -2.5, -2.75)
  ),
  "L1" = list(lambda = 10^c(-1.875, -2.125, -2.375)),
  "no penalty" = list(lambda = 0)
)

score_split <- function(split, test) {
  train <- z[-test, ]
  cov <- crossprod(train) / nrow(train) + diag(0.2, ncol(z))
  held_out <- crossprod(z[test, ]) / length(test)
  do.call(rbind, lapply(names(penalties), function(name) {
    fit <- do.call(fit_ggm, c(penalties[[name]], list(
      cov = cov, n = nrow(train), penalize_diagonal = TRUE,
      control = list(tol = 1e-5)
    )))
    stopifnot(fit$converged)
    loglik <- vapply(fit$lambda, function(lambda) {
      k <- as.matrix(coef(fit, lambda = lambda))
      (determinant(k)$modulus - sum(k * held_out) - ncol(z) * log(2 * pi)) / 2
    }, 0)
    data.frame(split, penalty = name, lambda = fit$lambda, loglik)
  }))
}

set.seed(2009)
tests <- replicate(20, sample(nrow(z), round(nrow(z) / 5)), simplify = FALSE)
do.call(rbind, Map(score_split, seq_along(tests), tests))
