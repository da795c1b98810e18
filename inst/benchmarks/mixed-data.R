# Simulated mixed models, and their peer. The sampler shares no code with the
# package.

source(file.path(bench$folder, "mrf-data.R"), local = TRUE)

#' The number of levels of each of p variables, or 1 if it is continuous.
#' @param p Whole number.
mixed_levels <- function(p) rep_len(c(1L, 2L, 1L, 3L), p)

#' A model on a chain plus p / 2 random edges, and a sample from it.
#' @param n,p Whole numbers: rows and variables.
#' @param sweeps Whole number: the Gibbs sweeps of each row's own chain.
#' @return A list of `x`, a matrix whose levels count from 0; `truth`, the
#'   logical adjacency matrix; and `weights`, those of [edge_list()].
simulate_mixed <- function(n, p, sweeps = 50L) {
  k <- mixed_levels(p)
  owner <- rep(seq_len(p), k)
  truth <- matrix(FALSE, p, p)
  order <- sample(p)
  truth[cbind(order[-p], order[-1L])] <- TRUE
  truth <- upper.tri(truth) & (truth | t(truth))
  truth[sample(which(upper.tri(truth) & !truth), p %/% 2L)] <- TRUE
  centre <- function(j) if (k[j] == 1L) 1 else diag(k[j]) - 1 / k[j]
  couplings <- matrix(0, sum(k), sum(k))
  weights <- matrix(0, p, p)
  for (at in which(truth)) {
    ends <- arrayInd(at, dim(truth))
    cells <- matrix(stats::rnorm(prod(k[ends])), k[ends[1L]])
    cells <- centre(ends[1L]) %*% cells %*% centre(ends[2L])
    weights[at] <- stats::runif(1L, 0.15, 0.3) * sqrt(prod(k[ends]))
    couplings[owner == ends[1L], owner == ends[2L]] <-
      weights[at] * cells / norm(cells, "F")
  }
  couplings <- couplings + t(couplings)
  node <- stats::rnorm(sum(k), sd = 0.3)
  features <- matrix(0, n, sum(k))
  x <- matrix(0, n, p, dimnames = list(NULL, paste0("V", seq_len(p))))
  for (i in rep(seq_len(p), sweeps)) {
    own <- which(owner == i)
    near <- which(rowSums(abs(couplings[, own, drop = FALSE])) > 0)
    eta <- features[, near, drop = FALSE] %*%
      couplings[near, own, drop = FALSE] + rep(node[own], each = n)
    if (k[i] == 1L) {
      features[, own] <- x[, i] <- eta + stats::rnorm(n)
    } else {
      x[, i] <- max.col(eta - log(stats::rexp(length(eta)))) - 1
      features[, own] <- outer(x[, i], seq_len(k[i]) - 1, "==")
    }
  }
  list(x = x, truth = truth | t(truth), weights = weights + t(weights))
}

#' Such a matrix as a data frame, whose categories are factors.
#' @param x Matrix.
mixed_as_frame <- function(x) {
  x <- as.data.frame(x)
  categorical <- mixed_levels(ncol(x)) > 1L
  x[categorical] <- lapply(x[categorical], factor)
  x
}

#' mgm's adjacency matrix, by EBIC and otherwise at its defaults.
#' @param x Data frame of numbers and factors.
by_mixed_mgm <- function(x) {
  levels <- pmax(vapply(x, nlevels, 0L, USE.NAMES = FALSE), 1L)
  fit <- mgm::mgm(data.matrix(x), ifelse(levels > 1L, "c", "g"), levels,
    lambdaSel = "EBIC", pbar = FALSE, signInfo = FALSE
  )
  fit$pairwise$wadj
}
