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

solve_dual <- function(method, memory = 50) {
  minimize(diag(lambda, ncol(cov)), loss_logdet(cov),
    lower = -lambda, upper = lambda, method = method,
    control = settings(200, memory, enough = 1.0005 * default$objective)
  )
}

rbind(
  trace_of("PQN", solve_dual("pqn")),
  trace_of("SPG", solve_dual("spg")),
  trace_of("projected gradient", solve_dual("gradient")),
  trace_of("minimize() default", solve_dual("auto", memory = 10)),
  default
)
