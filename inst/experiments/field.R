# Experiment 4: the structure of a Markov random field on the Sachs cells.
folder <- system.file("experiments", package = "pqnewton")
source(file.path(folder, "common.R"), TRUE)
source(file.path(folder, "field-problem.R"), TRUE)

## ---- field-methods
budget <- 1000
tau <- 73.15
edges <- seq_len(nrow(loss$pairs))
edge_norms <- function(w) sqrt(tapply(w^2, edge, sum))

penalised <- function(control) {
  penalty <- pen_group(edge, lambda)
  minimize(start, smooth_part, penalty = penalty, control = control)
}

constrained <- function(control) {
  ball <- in_group_ball(edge, tau)
  minimize(start, smooth_part, constraint = ball, control = control)
}

# Each edge gains a variable that bounds its norm, and their sum is penalised.
cones <- in_soc(c(edge, edges))
cone_start <- c(start, 0 * edges)
cone_objective <- function(par) {
  at <- smooth_part(par[seq_along(start)])
  list(
    value = at$value + lambda * sum(par[-seq_along(start)]),
    gradient = c(at$gradient, rep(lambda, length(edges)))
  )
}
cone_form <- function(method) {
  function(control) {
    minimize(cone_start, cone_objective,
      constraint = cones, method = method, control = control
    )
  }
}

# Fit the active edges, add the one with the largest gradient, and repeat.
grafting <- function(record) {
  w <- start
  active <- is.na(edge)
  repeat {
    gradient <- NULL
    objective <- function(part) {
      full <- replace(w, active, part)
      at <- smooth_part(full)
      record(at$value + lambda * sum(edge_norms(full)))
      gradient <<- at$gradient
      list(value = at$value, gradient = at$gradient[active])
    }
    w[active] <- coef(to_limit(minimize(w[active], objective,
      penalty = pen_group(edge[active], lambda),
      control = list(memory = 50, tol = 1e-2)
    )))
    pull <- edge_norms(gradient * !active)
    if (max(pull) <= lambda) break
    active <- active | edge %in% which.max(pull)
  }
}

rbind(
  trace_of("PQN", budget, constrained, plus = lambda * tau),
  trace_of("PQN, cone form", budget, cone_form("pqn")),
  trace_classic(
    "SPG, cone form", budget, classic_spg, cone_start, cone_objective,
    function(par) project(par, cones)
  ),
  trace_calls("grafting", budget, grafting),
  trace_of('our "spg", cone form', budget, cone_form("spg")),
  trace_of("proximal PQN", budget, penalised),
  trace_of("minimize() default", budget, penalised, memory = 10)
)
