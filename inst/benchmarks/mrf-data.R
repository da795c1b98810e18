# Real and simulated fields for mrf.R. The sampler shares no code with the
# package.

#' The binary columns of a file that have at least ten of either value, in its
#' training rows if it marks them.
#' @param file One string.
read_binary <- function(file) {
  named <- grepl("[[:alpha:]]", readLines(file, 1L))
  x <- utils::read.csv(file, header = named)
  if (!is.null(x$split)) x <- x[x$split == "train", ]
  x <- as.matrix(Filter(function(column) all(column %in% 0:1), x))
  x[, pmin(colSums(x), colSums(1L - x)) >= 10L]
}

#' One edge's table, of random sign and size.
#' @param k Whole number: the levels.
#' @param tables `"random"` for Gaussian cells, or `"potts"` to favour or oppose
#'   equal levels; both are centred. `"lopsided"` fills only the last cell,
#'   which makes some levels rare. `"strong"` favours equal levels, by more.
draw_table <- function(k, tables) {
  size <- sample(c(-1, 1), 1L) * stats::runif(1L, 0.2, 0.5)
  if (tables == "lopsided") {
    return(replace(matrix(0, k, k), k^2, 4 * size))
  }
  if (tables == "strong") size <- 0.2 + (abs(size) - 0.2) / 0.6
  cells <- if (tables == "random") matrix(stats::rnorm(k^2), k) else diag(k)
  centre <- diag(k) - 1 / k
  table <- centre %*% cells %*% centre
  size * table / sqrt(mean(table^2))
}

#' A field on a chain plus p / 2 random edges, and a sample from it.
#' @param n,p,k Whole numbers: rows, variables and levels.
#' @inheritParams draw_table
#' @param sweeps Whole number: the Gibbs sweeps of each row's own chain.
#' @return A list of `x`, a matrix of levels from 0; `truth`, the logical
#'   adjacency matrix; and `weights`, the norms of the centred tables.
simulate_field <- function(n, p, k, tables = "random", sweeps = 50L) {
  truth <- matrix(FALSE, p, p)
  truth[cbind(1:(p - 1L), 2:p)] <- TRUE
  truth[sample(which(upper.tri(truth) & !truth), p %/% 2L)] <- TRUE
  edges <- which(truth, arr.ind = TRUE)
  edge <- replicate(nrow(edges), draw_table(k, tables), simplify = FALSE)
  node <- matrix(stats::rnorm(k * p, sd = 0.3), k)
  x <- matrix(sample.int(k, n * p, replace = TRUE), n)
  running <- upper.tri(diag(k), diag = TRUE)
  for (i in rep(seq_len(p), sweeps)) {
    logits <- matrix(node[, i], n, k, byrow = TRUE)
    for (e in which(edges[, 1L] == i)) {
      logits <- logits + t(edge[[e]])[x[, edges[e, 2L]], ]
    }
    for (e in which(edges[, 2L] == i)) {
      logits <- logits + edge[[e]][x[, edges[e, 1L]], ]
    }
    mass <- exp(logits) %*% running
    x[, i] <- 1L + as.integer(rowSums(mass < stats::runif(n) * mass[, k]))
  }
  colnames(x) <- paste0("V", seq_len(p))
  centre <- diag(k) - 1 / k
  weights <- matrix(0, p, p)
  weights[edges] <- vapply(edge, function(table) {
    norm(centre %*% table %*% centre, "F")
  }, 0)
  list(x = x - 1L, truth = truth | t(truth), weights = weights + t(weights))
}

#' The F1 score of the edges of a weighted adjacency matrix.
#' @param found,truth Square matrices.
edge_f1 <- function(found, truth) {
  2 * sum(found != 0 & truth) / (sum(found != 0) + sum(truth))
}

#' The peers' adjacency matrices, at their defaults.
#' @param x Matrix of levels from 0.
by_isingfit <- function(x) {
  IsingFit::IsingFit(x, plot = FALSE, progressbar = FALSE)$weiadj
}

by_mgm <- function(x) {
  levels <- apply(x, 2L, function(column) length(unique(column)))
  fit <- mgm::mgm(x, rep("c", ncol(x)), levels,
    lambdaSel = "EBIC", pbar = FALSE, signInfo = FALSE
  )
  fit$pairwise$wadj
}

#' A sparse matrix that marks the parameters in each row's energy.
#' @param x Matrix of the levels 1, 2 and 3.
#' @param loss From `loss_mrf()`, on three-level variables.
indicator_matrix <- function(x, loss) {
  nodes <- x + 3L * (col(x) - 1L)
  cells <- x[, loss$pairs[, 1L]] + 3L * (x[, loss$pairs[, 2L]] - 1L)
  columns <- cbind(nodes, 3L * ncol(x) + cells + 9L * (col(cells) - 1L))
  Matrix::sparseMatrix(c(row(columns)), c(columns),
    x = 1, dims = c(nrow(x), loss$n_par)
  )
}

#' mgm's graph, far sooner. It spends that time on interpolating
#' each path at its own penalties, to count the neighbours; this reads the
#' counts off. A case checks that the graph is the same.
#' @param code Expression that calls mgm.
hurried <- function(code) {
  original <- utils::getFromNamespace("calcNeighbors", "mgm")
  install <- function(f) utils::assignInNamespace("calcNeighbors", f, "mgm")
  on.exit(install(original))
  last <- counts <- NULL
  install(function(fit, lambda, ...) {
    if (!identical(fit, last)) {
      used <- lapply(c(fit$beta), function(beta) as.matrix(beta) != 0)
      counts <<- colSums(Reduce(`|`, used))
      last <<- fit
    }
    counts[[match(lambda, fit$lambda)]]
  })
  code
}
