# Regressions with a known constrained or penalised solution. Each starts from
# glm()'s fit, and tilts the likelihood by a linear term, so that a chosen point
# meets the optimality conditions under the chosen operator.

known_families <- list(
  gaussian = list(
    draw = function(eta) rnorm(length(eta), eta), mean = identity,
    cumulant = function(eta) eta^2 / 2, constant = function(y) y^2 / 2 + 0.92
  ),
  poisson = list(
    draw = function(eta) rpois(length(eta), exp(eta)), mean = exp,
    cumulant = exp, constant = function(y) lgamma(y + 1)
  ),
  binomial = list(
    draw = function(eta) rbinom(length(eta), 1, plogis(eta)), mean = plogis,
    cumulant = function(eta) -plogis(-eta, log.p = TRUE),
    constant = function(y) 0
  )
)

# Each takes a positive `best` and the size of an ordinary slope along each
# coordinate. It gives the solution, a subgradient there, and the arguments.
known_operators <- local({
  case <- function(best, normal, ..., value = function(x) 0, start = 0 * best) {
    list(
      best = best, normal = normal, args = list(...), value = value,
      start = start
    )
  }
  # Some way from `best`, with the same product with `a`.
  along <- function(a, best, slope) {
    move <- -runif(length(best)) * pmin(best, 5 / slope)
    pivot <- which.max(abs(a) / slope)
    move[pivot] <- -sum(a[-pivot] * move[-pivot]) / a[pivot]
    best + move
  }
  towards <- function(normal, slope) normal / max(abs(normal) / slope)
  last_zero <- function(x) replace(x, length(x), 0)
  list(
    none = function(best, slope) case(best, 0),
    loose_ball = function(best, slope) {
      case(best, 0, constraint = in_ball(100 * sqrt(sum(best^2))))
    },
    loose_custom = function(best, slope) {
      limit <- 100 * max(best)
      case(best, 0, constraint = in_custom(function(x) pmin(x, limit)))
    },
    bounds = function(best, slope) {
      case(last_zero(best), last_zero(slope) - slope, lower = 0)
    },
    ball = function(best, slope) {
      case(best, towards(best, slope), constraint = in_ball(sqrt(sum(best^2))))
    },
    l1_ball = function(best, slope) {
      case(best, min(slope), constraint = in_ball(sum(best), norm = 1))
    },
    plane = function(best, slope) {
      a <- rnorm(length(best))
      case(best, towards(a, slope),
        constraint = in_hyperplane(a, sum(a * best)),
        start = along(a, best, slope)
      )
    },
    simplex = function(best, slope) {
      case(last_zero(best), min(slope) + last_zero(slope) - slope,
        constraint = in_simplex(sum(last_zero(best))),
        start = along(best^0, last_zero(best), slope)
      )
    },
    polyhedron = function(best, slope) {
      a <- rbind(matrix(rnorm(3 * length(best)), 3), -diag(length(best)))
      a[1:3, ] <- a[1:3, ] * sign(drop(a[1:3, ] %*% best))
      b <- c(a[1:3, ] %*% best * c(1, 1, 2), 0 * best)
      case(best, towards(colSums(a[1:2, ]), slope),
        constraint = in_polyhedron(a, b)
      )
    },
    two_sets = function(best, slope) {
      groups <- (seq_along(best) + 1) %/% 2
      norms <- sqrt(ave(best^2, groups, FUN = sum))
      case(best, towards(best / norms, slope), constraint = in_all(
        in_group_ball(groups, sum(norms[!duplicated(groups)])),
        in_each_ball(groups, 1.5 * norms[!duplicated(groups)], norm = 1)
      ))
    },
    l1 = function(best, slope) {
      lambda <- min(slope)
      case(last_zero(best), lambda * (0.5 + 0.5 * sign(last_zero(best))),
        penalty = pen_l1(lambda), value = function(x) lambda * sum(abs(x))
      )
    },
    group = function(best, slope) {
      groups <- (seq_along(best) + 1) %/% 2
      lambda <- min(slope)
      case(best, lambda * best / sqrt(ave(best^2, groups, FUN = sum)),
        penalty = pen_group(groups, lambda),
        value = function(x) lambda * sum(sqrt(rowsum(x^2, groups)))
      )
    }
  )
})

# Each spoils a value, and has its relative error as an attribute.
known_noises <- local({
  noise <- function(size, spoil) structure(spoil, size = size)
  list(
    exact = noise(0, identity),
    digits_8 = noise(1e-7, function(x) signif(x, 8)),
    digits_6 = noise(1e-5, function(x) signif(x, 6)),
    single = noise(2^-23, function(x) {
      readBin(writeBin(x, raw(), size = 4), 0, size = 4)
    }),
    jitter = noise(2e-7, function(x) x * (1 + 1e-7 * sin(1e15 * x %% 1)))
  )
})

known_problem <- function(family, n, spread, collinear, operator) {
  model <- known_families[[family]]
  rows <- 100 + min(10 * n, 150 + 4 * n)
  x <- cbind(1, matrix(rnorm(rows * (n - 1), 1), rows))
  x[, 3] <- x[, 2] + collinear * x[, 3]
  y <- model$draw(drop(x %*% rnorm(n, sd = 0.5 / sqrt(n))))
  fit <- glm.fit(x, y, family = get(family)(), control = list(epsilon = 1e-12))
  units <- sign(coef(fit)) * spread^((sample(n) - 1) / (n - 1) - runif(1))
  x <- x * rep(units, each = rows)
  slope <- sqrt(colSums(fit$weights * x^2))
  case <- known_operators[[operator]](unname(coef(fit) / units), slope)
  score <- function(b) drop(crossprod(x, model$mean(drop(x %*% b)) - y))
  tilt <- -score(case$best) - case$normal
  fn <- function(b) {
    eta <- drop(x %*% b)
    sum(model$cumulant(eta) - y * eta + model$constant(y)) +
      sum(tilt * (b - case$best))
  }
  total <- function(b) fn(b) + case$value(b)
  list(
    fn = fn, gr = function(b) score(b) + tilt, args = case$args,
    total = total, least = total(case$best),
    start = case$start
  )
}

# Draws a case, solves it, and says how it ended.
known_trial <- function(seed, methods = "auto", sizes = c(4, 5, 8, 15), ...) {
  set.seed(seed)
  pick <- function(x) x[[sample.int(length(x), 1)]]
  case <- data.frame(
    seed = seed, family = pick(names(known_families)), n = pick(sizes),
    spread = pick(c(1, 1e4, 1e8)), collinear = pick(c(1, 1, 1e-2, 1e-4)),
    operator = pick(names(known_operators)),
    noise = pick(c("exact", "exact", names(known_noises))),
    gradient = pick(c(TRUE, FALSE)), method = pick(methods)
  )
  case$gradient <- case$gradient || case$n > 50
  problem <- do.call(known_problem, case[names(formals(known_problem))])
  spoil <- known_noises[[case$noise]]
  result <- suppressWarnings(do.call(minimize, c(problem$args, list(
    problem$start, function(b) spoil(problem$fn(b)),
    if (case$gradient) problem$gr,
    method = case$method, ...
  ))))
  excess <- (problem$total(result$par) - problem$least) / abs(problem$least)
  cbind(case,
    status = result$status, excess = excess,
    reached = excess <= 1e-6 + 3 * attr(spoil, "size"),
    iterations = result$iterations, evaluations = result$counts[["function"]]
  )
}
