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

constrained <- function() {
  minimize(start, smooth_part,
    constraint = in_group_ball(edge, tau), control = settings(budget)
  )
}

# Each edge gains a variable that bounds its norm, and their sum is penalised.
cone_form <- function(method) {
  w <- seq_along(start)
  objective <- function(par) {
    at <- smooth_part(par[w])
    list(
      value = at$value + lambda * sum(par[-w]),
      gradient = c(at$gradient, rep(lambda, length(edges)))
    )
  }
  minimize(c(start, 0 * edges), objective,
    constraint = in_soc(c(edge, edges)), method = method,
    control = settings(budget)
  )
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
  trace_of("PQN", constrained(), plus = lambda * tau),
  trace_of("PQN, cone form", cone_form("pqn")),
  trace_of("SPG, cone form", cone_form("spg")),
  trace_calls("grafting", budget, grafting),
  trace_of("proximal PQN", penalised(settings(budget))),
  trace_of("minimize() default", penalised(pqn_control(max_eval = budget)))
)
