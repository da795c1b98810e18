# Data for Gaussian models, and their optimality conditions in plain R.

# Rows from a model with two common factors, so that columns are correlated.
ggm_sample <- function(n, p, seed = 1) {
  withr::with_seed(seed, {
    factors <- matrix(rnorm(n * 2), n) %*% matrix(rnorm(2 * p, 0.4, 0.6), 2)
    x <- factors + matrix(rnorm(n * p), n)
  })
  colnames(x) <- paste0("x", seq_len(p))
  x
}

dense_precision <- function(fit, ...) unname(as.matrix(coef(fit, ...)))

log_det <- function(x) 2 * sum(log(diag(chol(x))))

# A penalty as a list of blocks: their `cells`, `radius` and `norm`. With no
# groups, each cell is a block; those are kept together as the matrix `box`.
ggm_penalty <- function(p, lambda, weights = NULL, diagonal = FALSE,
                        groups = NULL, norm = 2) {
  bound <- function(w) ifelse(is.infinite(w), Inf, lambda * w)
  blocks <- list()
  if (is.null(groups)) {
    box <- bound(if (is.null(weights)) matrix(1, p, p) else weights)
  } else {
    g <- as.integer(factor(groups))
    if (is.null(weights)) {
      weights <- tcrossprod(tabulate(g))^if (norm == 2) 0.5 else 1
      diag(weights) <- 1
    }
    radii <- bound(weights)[g, g]
    box <- ifelse(outer(g, g, "=="), radii, NA)
    cells <- split(which(is.na(box)), outer(g, g, paste)[is.na(box)])
    blocks <- lapply(cells, function(at) {
      list(cells = at, radius = radii[at[1L]])
    })
  }
  if (!diagonal) diag(box) <- 0
  list(box = box, blocks = blocks, norm = norm)
}

ggm_objective <- function(k, s, penalty) {
  size <- function(x) if (penalty$norm == 2) sqrt(sum(x^2)) else max(abs(x))
  paid <- vapply(penalty$blocks, function(block) {
    if (all(k[block$cells] == 0)) 0 else block$radius * size(k[block$cells])
  }, 0)
  -log_det(k) + sum(s * k) + sum(paid) +
    sum((penalty$box * abs(k))[k != 0], na.rm = TRUE)
}

project_by_sorting <- function(x, radius) {
  if (sum(abs(x)) <= radius) {
    return(x)
  }
  sorted <- sort(abs(x), decreasing = TRUE)
  sign(x) * pmax(abs(x) - max((cumsum(sorted) - radius) / seq_along(x)), 0)
}

# The dual objective at a feasible point made from k: a lower bound on the
# minimum, whatever k is.
ggm_lower_bound <- function(k, s, penalty) {
  u <- solve(k) - s + k / max(k)^2
  inside <- !is.na(penalty$box)
  pushed <- ifelse(k != 0 & penalty$box < Inf, sign(k) * penalty$box, u)
  u[inside] <- pmax(-penalty$box, pmin(penalty$box, pushed))[inside]
  for (block in penalty$blocks) {
    x <- u[block$cells]
    edge <- k[block$cells]
    u[block$cells] <- if (penalty$norm == 2 && any(edge != 0)) {
      block$radius * edge / sqrt(sum(edge^2))
    } else if (penalty$norm == 2) {
      x * min(1, block$radius / sqrt(sum(x^2)), na.rm = TRUE)
    } else {
      project_by_sorting(x, block$radius)
    }
  }
  log_det(s + (u + t(u)) / 2) + nrow(s)
}

# The fit is exactly symmetric and positive definite, and its gap is small and
# true. Any matrix gives a valid lower bound, and a more exact fit gives one
# that is close enough to show this.
expect_ggm_optimal <- function(fit, s, weights = NULL, diagonal = FALSE,
                               groups = NULL, norm = 2, lambda = NULL,
                               tol = 1e-6) {
  lambda <- lambda %||% fit$lambda[fit$selected]
  index <- match(lambda, fit$lambda)
  k <- dense_precision(fit, lambda = lambda)
  p <- nrow(k)
  testthat::expect_true(fit$converged[index])
  testthat::expect_identical(k, t(k))
  testthat::expect_lte(fit$gap[index], tol * p)
  exact <- suppressWarnings(classes = "pqn_warning", fit_ggm(
    cov = s, lambda = lambda, penalty_weights = weights, groups = groups,
    norm = norm, penalize_diagonal = diagonal, control = list(tol = 1e-14)
  ))
  penalty <- ggm_penalty(p, lambda, weights, diagonal, groups, norm)
  least <- ggm_lower_bound(dense_precision(exact), unname(s), penalty)
  excess <- ggm_objective(k, s, penalty) - least
  testthat::expect_lte(excess, fit$gap[index] + 1e-9 * p)
}

# A correlation matrix with a negative eigenvalue.
indefinite_correlation <- function(p = 12) {
  x <- ggm_sample(30, p, seed = 4)
  x[withr::with_seed(4, sample(length(x), length(x) / 2))] <- NA
  stats::cor(x, use = "pairwise")
}

stock_returns <- function() {
  testthat::skip_if_not_installed("huge")
  home <- new.env()
  utils::data("stockdata", package = "huge", envir = home)
  diff(log(home$stockdata$data))
}

# Normal rows in which neighbouring columns have correlation r.
gaussian_chain <- function(n, p, r = 0.6, seed = 1) {
  x <- withr::with_seed(seed, matrix(rnorm(n * p), n))
  for (j in seq_len(p)[-1]) x[, j] <- r * x[, j - 1] + sqrt(1 - r^2) * x[, j]
  x
}

chain_f1 <- function(fit) {
  found <- adjacency(fit) != 0
  truth <- abs(row(found) - col(found)) == 1
  2 * sum(found & truth) / (sum(found) + sum(truth))
}

with_holes <- function(x, share, seed = 1) {
  replace(x, withr::with_seed(seed + 1000, runif(length(x))) < share, NA)
}

# Minus twice the log density of the observed cells, without its constant.
observed_deviance <- function(z, sigma) {
  sum(apply(z, 1, function(row) {
    seen <- !is.na(row)
    part <- sigma[seen, seen, drop = FALSE]
    log_det(part) + sum(row[seen] * solve(part, row[seen]))
  }))
}

# The gradients of its mean, by the variables' means and by their covariance.
observed_gradients <- function(z, sigma) {
  total <- list(mean = numeric(ncol(z)), cov = 0 * sigma)
  for (i in seq_len(nrow(z))) {
    seen <- !is.na(z[i, ])
    inverse <- solve(sigma[seen, seen])
    u <- inverse %*% z[i, seen]
    total$mean[seen] <- total$mean[seen] - 2 * u
    total$cov[seen, seen] <- total$cov[seen, seen] + inverse - tcrossprod(u)
  }
  lapply(total, `/`, nrow(z))
}
