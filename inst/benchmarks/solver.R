# The general solver against optim(), BB::spg() and lbfgs::lbfgs().

#' Every value that a solver asks of `fn`, in order.
#' @param fn Function: the objective.
#' @param solve Function that runs a solver on the objective that it is given.
values_seen <- function(fn, solve) {
  values <- numeric()
  try(suppressWarnings(solve(function(x) {
    values[length(values) + 1L] <<- fn(x)
    values[length(values)]
  })), silent = TRUE)
  values
}

#' The evaluations that each solver needs to come within 1e-6, relative, of the
#' best value that either found; `NA` if it never does.
#' @param ours,peer Numeric vectors from `values_seen()`.
evaluations_to_best <- function(ours, peer) {
  best <- min(ours, peer, na.rm = TRUE)
  target <- best + 1e-6 * max(abs(best), 0.01)
  c(ours = match(TRUE, ours <= target), peer = match(TRUE, peer <= target))
}

bench_case("1,000,000 variables with bounds", slow = TRUE, {
  n <- 1e6
  weight <- 10^stats::runif(n, 0, 3)
  centre <- stats::runif(n, -0.25, 1.25)
  # Each side's own time is what is left when the callbacks' is taken out.
  own_time <- function(solve) {
    spent <- 0
    timed <- function(f) {
      function(x) {
        start <- Sys.time()
        on.exit(spent <<- spent + as.double(Sys.time() - start, units = "secs"))
        f(x)
      }
    }
    fn <- timed(function(x) sum(weight * (x - centre)^2) / 2)
    gr <- timed(function(x) weight * (x - centre))
    seconds <- system.time(value <- solve(fn, gr)$value)[["elapsed"]]
    c(seconds = (seconds - spent) / 40, value = value)
  }
  rounds <- replicate(3L, c(
    ours = own_time(function(fn, gr) {
      suppressWarnings(minimize(rep(0.5, n), fn, gr,
        lower = 0, upper = 1, control = list(max_iter = 40)
      ))
    }),
    peer = own_time(function(fn, gr) {
      stats::optim(rep(0.5, n), fn, gr,
        method = "L-BFGS-B", lower = 0, upper = 1,
        control = list(lmm = 10, maxit = 39, factr = 0)
      )
    })
  ))
  middle <- apply(rounds, 1L, stats::median)
  bench_value("solver's seconds per iteration", middle[["ours.seconds"]],
    middle[["peer.seconds"]], "optim",
    at_most = middle[["peer.seconds"]] / 3,
    equal = no_worse(middle[["ours.value"]], middle[["peer.value"]])
  )
})

bench_case("25 classic bounded problems", {
  source(file.path(bench$folder, "solver-problems.R"), local = TRUE)
  seen <- lapply(classic_problems, function(p) {
    list(
      ours = values_seen(p$fn, function(fn) {
        minimize(p$start, fn, p$gr, lower = p$lower, upper = p$upper)
      }),
      peer = values_seen(p$fn, function(fn) {
        stats::optim(p$start, fn, p$gr,
          method = "L-BFGS-B", lower = p$lower, upper = p$upper,
          control = list(lmm = 10, factr = 10, maxit = 1000)
        )
      })
    )
  })
  counts <- vapply(seen, do.call, c(ours = 0, peer = 0),
    what = evaluations_to_best
  )
  means <- exp(rowMeans(log(counts[, !is.na(colSums(counts))])))
  bench_value("evaluations, geometric mean", means[["ours"]], means[["peer"]],
    "optim",
    at_most = means[["peer"]]
  )
  missed <- rowSums(is.na(counts))
  bench_value("problems that end above the other's value", missed[["ours"]],
    missed[["peer"]], "optim",
    at_most = missed[["peer"]]
  )
})

#' Least squares on a design whose Hessian has the condition number 1e4.
#' @param set A set.
#' @param truth Numeric vector: the coefficients that make the response.
against_spg <- function(set, truth) {
  n <- length(truth)
  rotation <- qr.Q(qr(matrix(stats::rnorm(n^2), n)))
  x <- 10^seq(0, 2, length.out = n) * rotation
  y <- x %*% truth + stats::rnorm(n, sd = 0.01)
  fn <- function(b) sum((x %*% b - y)^2) / 2
  gr <- function(b) drop(crossprod(x, x %*% b - y))
  start <- project(numeric(n), set)
  counts <- evaluations_to_best(
    values_seen(fn, function(fn) minimize(start, fn, gr, constraint = set)),
    values_seen(fn, function(fn) {
      BB::spg(start, fn, gr,
        project = function(b) project(b, set), projectArgs = list(),
        quiet = TRUE, control = list(
          maxit = 2e4, maxfeval = 1e5, ftol = 0, gtol = 1e-8, trace = FALSE,
          checkGrad = FALSE
        )
      )
    })
  )
  bench_value("evaluations", counts[["ours"]], counts[["peer"]], "BB::spg",
    at_most = counts[["peer"]] / 2
  )
}

bench_case("ill-conditioned, on the simplex", needs = "BB", {
  against_spg(in_simplex(), prop.table(stats::rexp(200) * (1:200 <= 150)))
})

bench_case("ill-conditioned, in an L1 ball", needs = "BB", {
  truth <- stats::rnorm(200)
  against_spg(in_ball(0.8 * sum(abs(truth)), norm = 1), truth)
})

bench_case("ill-conditioned, in an L2 ball", needs = "BB", {
  truth <- stats::rnorm(200)
  against_spg(in_ball(0.8 * sqrt(sum(truth^2))), truth)
})

for (lambda in c(1, 10, 100)) {
  name <- paste("L1 logistic regression on spam, lambda", lambda)
  bench_case(name, needs = c("kernlab", "lbfgs"), {
    utils::data("spam", package = "kernlab", envir = environment())
    loss <- as.function(loss_logistic(scale(spam[1:57]), spam$type))
    total <- function(b) loss(b)$value + lambda * sum(abs(b))
    # Both solvers add the penalty themselves, so it is taken off again.
    smooth <- function(fn) function(b) fn(b) - lambda * sum(abs(b))
    gr <- function(b) loss(b)$gradient
    counts <- evaluations_to_best(
      values_seen(total, function(fn) {
        minimize(numeric(57), smooth(fn), gr, penalty = pen_l1(lambda))
      }),
      values_seen(total, function(fn) {
        lbfgs::lbfgs(smooth(fn), gr, numeric(57),
          orthantwise_c = lambda, m = 10, epsilon = 1e-8, invisible = 1,
          max_iterations = 2000,
          linesearch_algorithm = "LBFGS_LINESEARCH_BACKTRACKING"
        )
      })
    )
    bench_value("evaluations", counts[["ours"]], counts[["peer"]], "OWL-QN",
      at_most = counts[["peer"]]
    )
  })
}
