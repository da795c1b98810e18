# Experiment 5: extensions of L-BFGS to an L1 penalty. Logistic regression on
# spam stands in for the authors' conditional random field. It needs the
# packages kernlab and lbfgs.
source(system.file("experiments", "common.R", package = "pqnewton"), TRUE)
for (package in c("kernlab", "lbfgs")) {
  if (!requireNamespace(package, quietly = TRUE)) {
    stop(sprintf('Run install.packages("%s") first.', package), call. = FALSE)
  }
}

## ---- extensions
spam <- get(utils::data("spam", package = "kernlab", envir = environment()))
high <- lapply(spam[names(spam) != "type"], function(x) +(x > stats::median(x)))
x <- Matrix::sparse.model.matrix(~ .^2, as.data.frame(high))
loss <- loss_logistic(x, spam$type)
evaluate <- as.function(loss)
p <- ncol(x)
lambda <- 1
budget <- 1000

ours <- function(method, memory = 5) {
  minimize(numeric(p), loss,
    penalty = pen_l1(lambda), method = method,
    control = settings(budget, memory)
  )
}

# These solvers ask for the value and then the gradient; that counts as one
# evaluation.
orthant_wise <- function(record) {
  at <- NULL
  value <- function(b) {
    at <<- evaluate(b)
    record(at$value + lambda * sum(abs(b)))
    at$value
  }
  lbfgs::lbfgs(value, function(b) at$gradient, numeric(p),
    orthantwise_c = lambda, m = 5, epsilon = 1e-10, invisible = 1,
    linesearch_algorithm = "LBFGS_LINESEARCH_BACKTRACKING"
  )
}

# The coefficients are a positive part minus a negative part.
bound_constrained <- function(record) {
  at <- NULL
  value <- function(parts) {
    b <- parts[seq_len(p)] - parts[-seq_len(p)]
    at <<- evaluate(b)
    record(at$value + lambda * sum(abs(b)))
    at$value + lambda * sum(parts)
  }
  gradient <- function(parts) c(at$gradient, -at$gradient) + lambda
  stats::optim(numeric(2 * p), value, gradient,
    method = "L-BFGS-B", lower = 0,
    control = list(lmm = 5, maxit = budget, factr = 0)
  )
}

rbind(
  trace_calls("OWL-QN", budget, orthant_wise),
  trace_of("PQN", ours("pqn")),
  trace_calls("L-BFGS-B", budget, bound_constrained),
  trace_of("SPG", ours("spg")),
  trace_of("two-metric", ours("two_metric")),
  trace_of("minimize() default", ours("auto", memory = 10))
)
