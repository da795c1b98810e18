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

solve_dual <- function(method) {
  minimize(diag(lambda, ncol(cov)), loss_logdet(cov),
    constraint = dual_set, method = method,
    control = settings(250, enough = 1.0005 * default$objective)
  )
}

rbind(
  trace_of("PQN", solve_dual("pqn")),
  trace_of("SPG", solve_dual("spg")),
  trace_of("projected gradient", solve_dual("gradient")),
  default
)
