# Experiment 2: a Gaussian model that is sparse in blocks of pathways.
source(system.file("experiments", "common.R", package = "pqnewton"), TRUE)

## ---- blockwise
genes <- paper_data("gasch")
pathway <- attr(genes, "pathway")
cov <- crossprod(scale(genes)) / nrow(genes)
lambda <- 0.1

default <- trace_ggm(fit_ggm(
  cov = cov, n = nrow(genes), lambda = lambda, penalize_diagonal = TRUE,
  groups = pathway, norm = Inf, control = list(threads = 1)
))

# A block between two pathways is one group. An entry within a pathway is a
# group of its own, so that its ball is the interval from -lambda to lambda.
g <- as.integer(pathway)[row(cov)]
h <- as.integer(pathway)[col(cov)]
block <- ifelse(g == h, -seq_along(cov), g + nlevels(pathway) * h)
dual_set <- in_each_ball(block, lambda * c(table(block)), norm = 1)

start <- diag(lambda, ncol(cov))
loss <- loss_logdet(cov)
enough <- 1.0005 * default$objective

ours <- function(label, method) {
  trace_of(label, 600, enough = enough, function(control) {
    minimize(start, loss,
      constraint = dual_set, method = method, control = control
    )
  })
}
classic <- function(label, solver) {
  onto <- function(w) project(w, dual_set)
  evaluate <- as.function(loss)
  trace_classic(label, 600, solver, start, evaluate, onto, enough = enough)
}

rbind(
  ours("PQN", "pqn"),
  classic("SPG", classic_spg),
  classic("projected gradient", classic_gradient),
  ours('our "spg"', "spg"),
  default
)
