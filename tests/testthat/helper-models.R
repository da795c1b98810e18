# Certificates of the lasso, the support vector machine and total variation,
# recomputed in plain R from the definitions in their help pages.

# A regression with correlated columns; `class` is a noisy sign of `y`.
linear_problem <- function(n, p, seed = 1, rho = 0.5, density = 1) {
  withr::local_seed(seed)
  x <- matrix(rnorm(n * p), n) * sqrt(1 - rho) + sqrt(rho) * rnorm(n)
  x <- x * (runif(n * p) <= density)
  k <- min(p, 5)
  y <- drop(x[, seq_len(k), drop = FALSE] %*% c(2, -1.5, 1, -1, 0.5)[1:k])
  y <- y + rnorm(n)
  list(x = x, y = y, class = as.numeric(y + rnorm(n) > median(y)))
}

# The largest violation along a lasso path. `v` is each group's weight.
lasso_violation <- function(fit, x, y, weights = 1, groups = seq_len(ncol(x)),
                            v = sqrt(tabulate(groups)), lower = -Inf,
                            upper = Inf, standardize = TRUE) {
  x <- as.matrix(x)
  w <- rep_len(weights, nrow(x))
  w <- w / sum(w)
  centred <- function(m) sweep(m, 2, colSums(w * m))
  size <- function(m) sqrt(colSums(w * m^2))
  z <- if (fit$intercept) centred(x) else x
  s <- if (standardize) size(centred(x)) else rep(1, ncol(x))
  s[s == 0] <- 1
  gaussian <- fit$family == "gaussian"
  unit <- if (gaussian) size(cbind(y - fit$intercept * sum(w * y))) else 1
  common <- sqrt(tapply((size(z) / s)^2, groups, function(m) mean(m[m > 0])))
  at <- function(lambda) {
    b <- coef(fit, lambda = lambda)
    eta <- drop(b[1] + x %*% b[-1])
    b <- b[-1]
    stopifnot(b >= lower, b <= upper)
    r <- w * ((if (gaussian) eta else plogis(eta)) - y)
    norm <- sqrt(drop(rowsum((s * b)^2, groups)))
    pull <- ifelse(norm > 0, lambda * v / norm, 0)[groups] * s * b
    g <- drop(crossprod(z, r)) / s + pull
    g[(g > 0 & b == lower) | (g < 0 & b == upper)] <- 0
    distance <- sqrt(drop(rowsum(g^2, groups))) - (norm == 0) * lambda * v
    max(distance / common, fit$intercept * abs(sum(r)), 0, na.rm = TRUE) / unit
  }
  max(vapply(fit$lambda, at, 0))
}

expect_lasso_solved <- function(fit, ...) {
  testthat::expect_true(all(fit$converged))
  violation <- lasso_violation(fit, ...)
  testthat::expect_lte(violation, 1e-6)
  testthat::expect_lte(abs(violation - max(fit$optimality)), 1e-9)
}

# `y` is -1 or 1, and `b` has the intercept first.
svm_objective <- function(b, x, y, cost) {
  margin <- y * (as.vector(x %*% b[-1]) + b[[1]])
  sum(b[-1]^2) / 2 + sum(cost * pmax(0, 1 - margin))
}

# The duality gap as a share of the objective. Fails unless alpha is feasible.
svm_gap <- function(fit, x, y, cost) {
  alpha <- fit$alpha
  stopifnot(
    alpha >= 0, alpha <= cost,
    !fit$intercept || abs(sum(alpha * y)) <= 1e-9 * sum(alpha)
  )
  dual <- sum(alpha) - sum(as.vector((alpha * y) %*% x)^2) / 2
  1 - dual / svm_objective(coef(fit), x, y, cost)
}

expect_svm_solved <- function(fit, x, y, cost) {
  testthat::expect_true(fit$converged)
  gap <- svm_gap(fit, x, y, cost)
  testthat::expect_lte(gap, 1e-6)
  testthat::expect_lte(abs(gap - fit$gap / fit$objective), 1e-8)
}

chain_edges <- function(n) cbind(seq_len(n - 1), seq_len(n)[-1])

grid_edges <- function(rows, columns) {
  i <- seq_len(rows * columns)
  down <- i[i %% rows != 0]
  right <- i[i <= rows * (columns - 1)]
  cbind(c(down, right), c(down + 1, right + rows))
}

# The duality gap as a share of the objective. Fails unless u is feasible.
tv_gap <- function(fit, y, edges, k = 1) {
  y <- as.vector(y)
  b <- fit$values[[k]]
  u <- fit$dual[[k]]
  stopifnot(abs(u) <= fit$lambda[k])
  nodes <- c(edges[, 2], edges[, 1], seq_along(y))
  taken <- drop(rowsum(c(u, -u, 0 * y), nodes))
  primal <- sum((y - b)^2) / 2 +
    fit$lambda[k] * sum(abs(b[edges[, 2]] - b[edges[, 1]]))
  1 - (sum((y - mean(y)) * taken) - sum(taken^2) / 2) / primal
}
