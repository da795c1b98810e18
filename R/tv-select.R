# The choice of fit_tv()'s penalty.
#
# But for a constant, the risk sum(w (b - mu)^2) is estimated by the weighted
# residual sum of squares plus twice sum(w cov(b, y)). For normal noise of one
# size, that sum is sigma^2 times the number of regions (Tibshirani and Taylor,
# 2011). For any other, let p be the fit at a node that was held out. It knows
# nothing of that node's noise e, so e (b - p) has the covariance as its mean.
# The residuals of the selected fit stand in for e.
#
# Plain cross-validation would score p itself. That takes each jump for noise,
# and does not see the spikes that heavy tails leave in b.

tv_tuning <- list(
  # Rounding to a fourteenth of sigma gives this share of ties, and moves the
  # median difference by up to 4%.
  ties = 0.02,
  # Differences beyond so many sigmas are jumps, not noise.
  jump = 6,
  # If a larger share of the values has a jump on every side, they are outliers
  # or a noisier part. Sharp edges in a sparse graph leave fewer such values.
  lone = 0.01,
  # How far the median's sigma may be from the mean square's, besides chance.
  # Stein's estimate overfits badly once sigma is a tenth too small.
  mismatch = 0.04,
  # It does so in a noisier part too, so this many stretches are compared.
  stretches = 8,
  # With fewer pairs sigma is too rough, and trial fits cost little.
  pairs = 500,
  # A trial fit lacks one of so many folds. Its penalty is smaller, by a factor
  # between the share of the data that it has and the root of that share.
  folds = 5, trial_penalty = 0.85,
  # Folds are tried until they hold this many nodes. A graph costs more for
  # each node, and has more regions, which make its estimate steadier.
  held_out = c(sequence = 4e5, graph = 1e4),
  # On pure noise, a fit seldom beats the constant by so many variances.
  chance = 5,
  # The automatic path grows by a factor of 4 at most this often. Below this
  # share of sigma, the fit is the data.
  extensions = 6, least = 1 / 500
)

#' The noise, as the differences between neighbours show it.
#' @inheritParams tv_path
#' @param automatic Logical: is the path automatic? Then noise is taken to be
#'   normal only on good evidence, and otherwise unless there is some against.
#' @return A list of `sigma`, for a weight of 1; `spread`, which bounds it if
#'   only some of the values are noisy; and `normal`: does Stein's estimate
#'   apply?
#' @noRd
tv_noise <- function(problem, automatic) {
  pairs <- tv_pairs(problem)
  steps <- pairs$steps
  n <- length(steps)
  moved <- steps[steps != 0]
  if (length(moved) == 0L) {
    # Gaps may part all the values that differ.
    y <- problem$y[problem$weights > 0]
    sigma <- sqrt(tv_mean_weight(problem)) *
      if (length(y) > 1L) stats::sd(y) else 0
    return(list(sigma = sigma, spread = sigma, normal = sigma == 0))
  }
  ties <- n - length(moved) > tv_tuning$ties * n
  sigma <- stats::mad(if (ties) moved else steps, center = 0)
  rough <- list(
    sigma = sigma, spread = max(sigma, sqrt(mean(steps^2))), normal = FALSE
  )
  if (ties || (automatic && n < tv_tuning$pairs)) {
    return(rough)
  }
  calm <- abs(steps) <= tv_tuning$jump * sigma
  size <- sigma * sqrt(mean((steps[calm] / sigma)^2))
  # For normal noise, the mismatch has a standard error near 1 / sqrt(n).
  mismatch <- abs(log(size / stats::mad(steps[calm], center = 0)))
  allowed <- tv_tuning$mismatch + (if (automatic) 1 else 3) / sqrt(n)
  lone <- tv_count_lone(pairs$ends, calm)
  if (mismatch > allowed || lone > tv_tuning$lone * tv_observed(problem)) {
    return(rough)
  }
  if (automatic) {
    if (!tv_is_even(steps[calm] / size)) {
      return(rough)
    }
    sigma <- size
  }
  list(sigma = sigma, spread = sigma, normal = TRUE)
}

#' The pairs of observed neighbours, which in a sequence reach across missing
#' values.
#' @inheritParams tv_path
#' @return A list of `ends`, a two-column matrix, and `steps`: the differences,
#'   scaled to have the variance of one value of weight 1.
#' @noRd
tv_pairs <- function(problem) {
  w <- rep_len(problem$weights %||% 1, length(problem$y))
  ends <- problem$edges
  if (is.null(ends)) {
    seen <- which(w > 0)
    ends <- cbind(seen[-length(seen)], seen[-1L])
  } else if (any(w == 0)) {
    ends <- ends[w[ends[, 1L]] > 0 & w[ends[, 2L]] > 0, , drop = FALSE]
  }
  from <- ends[, 1L]
  to <- ends[, 2L]
  steps <- (problem$y[to] - problem$y[from]) / sqrt(1 / w[from] + 1 / w[to])
  list(ends = ends, steps = steps)
}

#' Is no stretch of the signal noisier than the whole, by more than chance?
#' @param steps Numeric vector, with a mean square of 1.
#' @noRd
tv_is_even <- function(steps) {
  each <- length(steps) %/% tv_tuning$stretches
  squares <- matrix(steps[seq_len(each * tv_tuning$stretches)]^2, each)
  log(max(colMeans(squares))) / 2 <= tv_tuning$mismatch + 2.5 / sqrt(each)
}

#' How many nodes have a jump to each of their neighbours.
#' @param ends From `tv_pairs()`.
#' @param calm Logical vector: the pairs that are not jumps.
#' @noRd
tv_count_lone <- function(ends, calm) {
  joined <- tabulate(ends[calm, ], max(ends))
  sum(joined[unique(c(ends[!calm, ]))] == 0L)
}

#' The mean of the positive weights, and how many there are.
#' @inheritParams tv_path
#' @noRd
tv_mean_weight <- function(problem) {
  w <- problem$weights %||% 1
  mean(w[w > 0])
}

tv_observed <- function(problem) length(problem$y) - sum(problem$weights == 0)

#' The nodes to hold out: a list of index vectors. Neighbours in a sequence or
#' an image are never in one fold; a graph's nodes are scrambled.
#' @inheritParams tv_path
#' @noRd
tv_folds <- function(problem) {
  seen <- which(rep_len((problem$weights %||% 1) > 0, length(problem$y)))
  place <- if (is.null(problem$edges)) {
    seq_along(seen)
  } else if (is.null(problem$rows)) {
    order((((seq_along(seen) %% 65521)^2 %% 65521) * 40503) %% 65521)
  } else {
    (seen - 1) %% problem$rows + 2 * ((seen - 1) %/% problem$rows)
  }
  folds <- unname(split(seen, as.integer(place %% tv_tuning$folds)))
  if (length(folds) == 1L) {
    folds <- unname(split(seen, seq_along(seen) %% tv_tuning$folds))
  }
  enough <- tv_tuning$held_out[[1L + !is.null(problem$edges)]]
  folds[cumsum(lengths(folds)) - lengths(folds) < enough]
}

#' A run for each penalty, with what its risk is estimated from.
#' @inheritParams tv_path
#' @return A list of results of the solver, each with its `lambda` and `rss`.
#'   Unless the noise is normal, each also has `trials`, the statuses of its
#'   trial fits, and `pull`, which is `w (b - p)`. If only some folds were
#'   tried, that is scaled up for their nodes, and is 0 for the rest.
#' @noRd
tv_runs <- function(problem, lambda, solve, noise) {
  w <- problem$weights %||% 1
  folds <- if (!noise$normal) tv_folds(problem)
  trials <- lapply(folds, function(held) {
    problem$weights <- replace(rep_len(w, length(problem$y)), held, 0)
    problem
  })
  lapply(lambda, function(penalty) {
    run <- c(solve(problem, penalty), lambda = penalty)
    run$rss <- sum(w * (problem$y - run$fitted)^2)
    if (noise$normal) {
      return(run)
    }
    p <- run$fitted
    for (k in seq_along(folds)) {
      trial <- solve(trials[[k]], tv_tuning$trial_penalty * penalty, TRUE)
      p[folds[[k]]] <- trial$fitted[folds[[k]]]
      run$trials[k] <- trial$status
    }
    share <- sum(lengths(folds)) / tv_observed(problem)
    c(run, list(pull = w * (run$fitted - p) / share))
  })
}

#' The risk of each run, by its trial fits. The residuals that stand in for the
#' noise are those of the smoothest fit, and then of each choice in turn, until
#' one repeats. A rough fit has none, so a search from there would stay there.
#' @inheritParams tv_select
#' @noRd
tv_held_out_risk <- function(problem, runs) {
  rss <- vapply(runs, `[[`, 0, "rss")
  n <- tv_observed(problem)
  tried <- integer()
  k <- 1L
  while (!k %in% tried) {
    tried <- c(tried, k)
    shrunk <- sqrt(max(n - runs[[k]]$regions, 1) / n)
    e <- (problem$y - runs[[k]]$fitted) / shrunk
    covariance <- vapply(runs, function(run) sum(e * run$pull), 0)
    risk <- rss + 2 * covariance - (rss[k] + covariance[k])
    k <- which.min(risk)
  }
  risk
}

#' Choose the run of least estimated risk.
#' @inheritParams tv_path
#' @param runs From `tv_runs()`, by decreasing penalty.
#' @return A list of `lambda`, `runs`, `selection`, the noise's `variance`, and
#'   `trials`: the statuses of all trial fits.
#' @noRd
tv_select <- function(problem, runs, noise) {
  field <- function(name) vapply(runs, `[[`, 0, name)
  n <- tv_observed(problem)
  if (noise$normal) {
    variance <- noise$sigma^2
    risk <- field("rss") + variance * (2 * field("regions") - n)
    rule <- c("sure", "Stein's unbiased risk estimate")
  } else {
    risk <- tv_held_out_risk(problem, runs)
    best <- runs[[which.min(risk)]]
    variance <- best$rss / max(n - best$regions, 1)
    rule <- c("held_out", "the risk estimated from held-out values")
  }
  list(
    lambda = field("lambda"), runs = runs, variance = variance,
    selection = new_selection(
      rule[1L], rule[2L], "Estimated risk", risk, which.min(risk)
    ),
    trials = unlist(lapply(runs, `[[`, "trials"))
  )
}

#' Powers of `sqrt(2)`, down to `sigma / 8` if that is not far below the spread.
#' @inheritParams tv_path
#' @noRd
tv_first_penalties <- function(problem, noise) {
  # A sequence of pure noise is flat from about 2 sigma sqrt(n).
  top <- if (is.null(problem$edges)) {
    max(7, 1 + ceiling(log2(tv_observed(problem))) / 2)
  } else {
    3
  }
  sigma <- max(noise$sigma, noise$spread * tv_tuning$least)
  top <- top + floor(2 * log2(noise$spread / sigma)) / 2
  sigma * sqrt(tv_mean_weight(problem)) * 2^seq(top, -3, by = -0.5)
}

#' A path that holds the best penalty, and the choice on it.
#' @inheritParams tv_path
#' @noRd
tv_automatic_path <- function(problem, solve, noise) {
  if (noise$sigma == 0) {
    return(tv_path(problem, 0, solve))
  }
  lambda <- tv_first_penalties(problem, noise)
  least <- 8 * min(lambda) * tv_tuning$least
  runs_at <- function(lambda) tv_runs(problem, lambda, solve, noise)
  path <- tv_select(problem, runs_at(lambda), noise)
  for (extension in 0:tv_tuning$extensions) {
    last <- length(path$runs)
    rival <- tv_smoothest_will_do(problem, path, noise)
    if (rival && tv_is_flat(problem, path$runs[[1L]]$fitted)) {
      # The least penalty that gives this fit.
      regions <- vapply(path$runs, `[[`, 0, "regions")
      path$selection$selected <- sum(cummax(regions) == regions[1L])
      break
    }
    if (extension == tv_tuning$extensions) break
    runs <- if (rival) {
      c(runs_at(path$lambda[1L] * 2^(4:1 / 2)), path$runs)
    } else if (path$selection$selected == last && path$lambda[last] > least) {
      c(path$runs, runs_at(path$lambda[last] / 2^(1:4 / 2)))
    }
    if (is.null(runs)) break
    path <- tv_select(problem, runs, noise)
  }
  path
}

#' Is no fit better than the first by more than chance? If that one is right,
#' its residuals give a better variance for Stein's estimate.
#' @inheritParams tv_path
#' @param path From `tv_select()`.
#' @noRd
tv_smoothest_will_do <- function(problem, path, noise) {
  field <- function(name) vapply(path$runs, `[[`, 0, name)
  risk <- path$selection$score
  variance <- path$variance
  if (noise$normal) {
    regions <- field("regions")
    variance <- field("rss")[1L] / max(tv_observed(problem) - regions[1L], 1)
    risk <- field("rss") + 2 * variance * regions
  }
  risk[1L] <= min(risk) + tv_tuning$chance * variance
}

#' Is the fit constant on each connected part?
#' @inheritParams tv_path
#' @param b Numeric vector: the fitted values.
#' @noRd
tv_is_flat <- function(problem, b) {
  ends <- problem$edges
  all(if (is.null(ends)) b == b[1L] else b[ends[, 1L]] == b[ends[, 2L]])
}

#' One choice for several series, whose risks are put in the same units.
#' @param paths List of results of `tv_select()`.
#' @param selected Integer: the choice, or `NULL` for the least total risk.
#' @noRd
tv_joint_selection <- function(paths, selected) {
  risk <- Reduce(`+`, lapply(paths, function(path) {
    path$selection$score / if (path$variance > 0) path$variance else Inf
  }))
  new_selection(
    "series", "the estimated risks of the series", "Estimated risk", risk,
    selected %||% which.min(risk)
  )
}
