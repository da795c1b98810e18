# Experiment 1: a sparse Gaussian model of the yeast genes.
source(system.file("experiments", "common.R", package = "pqnewton"), TRUE)

## ---- gaussian
genes <- paper_data("gasch")
cov <- crossprod(scale(genes)) / nrow(genes)
lambda <- 0.1

default <- trace_ggm(fit_ggm(
  cov = cov, n = nrow(genes), lambda = lambda, penalize_diagonal = TRUE,
  control = list(threads = 1)
))

start <- diag(lambda, ncol(cov))
loss <- loss_logdet(cov)
enough <- 1.0005 * default$objective

ours <- function(label, method, memory = 50) {
  trace_of(label, 300, enough = enough, memory = memory, function(control) {
    minimize(start, loss,
      lower = -lambda, upper = lambda, method = method, control = control
    )
  })
}
classic <- function(label, solver, ...) {
  evaluate <- as.function(loss)
  trace_classic(label, 300, solver, start, evaluate, ..., enough = enough)
}

rbind(
  ours("PQN", "pqn"),
  classic("SPG", classic_spg, function(w) pmin(pmax(w, -lambda), lambda)),
  classic("projected gradient", classic_box_gradient, lambda),
  ours('our "spg"', "spg"),
  ours('our "gradient"', "gradient"),
  ours("minimize() default", "auto", memory = 10),
  default
)
