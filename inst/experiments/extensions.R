# Experiment 5: extensions of L-BFGS to an L1 penalty, on a chain conditional
# random field. It needs two other packages, and about 2 GB of memory.
folder <- system.file("experiments", package = "pqnewton")
if (!all(vapply(c("lbfgs", "lbfgsb3c"), requireNamespace, NA))) {
  stop('Run install.packages(c("lbfgs", "lbfgsb3c")) first.', call. = FALSE)
}
source(file.path(folder, "common.R"), TRUE)
source(file.path(folder, "chunking.R"), TRUE)

## ---- extensions
budget <- 250

fit <- NULL
default <- trace_calls("fit_crf()", Inf, function(record) {
  report <- function(state) record(state$value, state$evaluations)
  fit <<- fit_chunker(control = list(threads = 1, callback = report))
})
stopifnot(fit$converged)
ball <- in_ball(sum(abs(coef(fit))), norm = 1)

loss <- loss_crf(train[features], train$chunk, train$sentence, min_count = 3)
likelihood <- as.function(loss)
p <- loss$n_par

# Whichever form a method solves, its trace has the penalised objective.
run <- function(method, solve) {
  trace_calls(method, budget, function(record) {
    solve(function(w) {
      at <- likelihood(w)
      value <- at$value + ridge / 2 * sum(w^2)
      record(value + lambda * sum(abs(w)))
      list(value = value, gradient = at$gradient + ridge * w)
    })
  })
}

# The weights as a positive part minus a negative part.
doubled <- function(smooth) {
  function(parts) {
    at <- smooth(parts[1:p] - parts[(p + 1):(2 * p)])
    list(
      value = at$value + lambda * sum(parts),
      gradient = c(lambda + at$gradient, lambda - at$gradient)
    )
  }
}

# For a solver that asks for the value, and then for the gradient there.
in_two_calls <- function(solver, objective, ...) {
  at <- NULL
  value <- function(x) (at <<- objective(x))$value
  solver(value, function(x) at$gradient, ...)
}

ours <- function(method, n, objective, ...) {
  control <- settings(budget, memory = 5)
  minimize(numeric(n), objective, ..., method = method, control = control)
}

runs <- rbind(
  run("OWL-QN", function(smooth) {
    in_two_calls(lbfgs::lbfgs, smooth,
      vars = numeric(p), orthantwise_c = lambda, m = 5, epsilon = 1e-10,
      invisible = 1, linesearch_algorithm = "LBFGS_LINESEARCH_BACKTRACKING"
    )
  }),
  run("PQN", function(smooth) ours("pqn", p, smooth, constraint = ball)),
  run("PQN-B", function(smooth) ours("pqn", 2 * p, doubled(smooth), lower = 0)),
  run("two-metric", function(smooth) {
    ours("two_metric", 2 * p, doubled(smooth), lower = 0)
  }),
  run("SPG", function(smooth) {
    classic_spg(numeric(p), smooth, function(w) project(w, ball))
  }),
  run("L-BFGS-B 3.0", function(smooth) {
    in_two_calls(lbfgsb3c::lbfgsb3c, doubled(smooth),
      par = numeric(2 * p), lower = 0,
      control = list(lmm = 5, maxit = budget, factr = 1, reltol = 0)
    )
  }),
  run("optim()", function(smooth) {
    in_two_calls(stats::optim, doubled(smooth),
      par = numeric(2 * p), method = "L-BFGS-B", lower = 0,
      control = list(lmm = 5, maxit = budget, factr = 1)
    )
  }),
  default
)
structure(runs, fit = c(
  weights = p, nonzero = length(coef(fit)), tau = sum(abs(coef(fit))),
  test_scores(fit)
))
