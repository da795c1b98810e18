# Data and plain R references for the tests of edges.

quietly <- function(code) suppressMessages(code, "pqn_message")

# A fit's edges as sorted text, which no order of the columns changes.
edge_names <- function(fit) {
  edges <- edge_list(fit)
  sort(paste(pmin(edges$from, edges$to), pmax(edges$from, edges$to)))
}

read_scale <- function(name) {
  utils::read.csv(data_file("benchmarks", paste0(name, ".csv.gz")))
}

# Normal rows with these partial correlations.
rows_from <- function(n, weights) {
  root <- chol(cov2cor(solve(diag(ncol(weights)) - weights)))
  matrix(rnorm(n * ncol(root)), n) %*% root
}

chain_weights <- function(p, size) {
  size * (abs(row(diag(p)) - col(diag(p))) == 1)
}

# The effective sample size of the partial correlation of columns i and j, from
# leaving out each row in turn; that correlation; and its statistic.
linear_reference <- function(x, i, j, given) {
  n <- nrow(x)
  left <- qr.resid(qr(cbind(1, x[, given])), x[, c(i, j)])
  about_zero <- function(rows) cov2cor(crossprod(left[rows, ]))[1, 2]
  rho <- about_zero(TRUE)
  changes <- tanh(atanh(vapply(-seq_len(n), about_zero, 0)) - atanh(rho))
  n <- min(n, 1 / sum(changes^2))
  list(
    n = n, rho = rho, statistic = -(n - length(given) - 2.5) * log(1 - rho^2)
  )
}

# The smaller of the likelihood ratio and the score statistic.
logistic_reference <- function(x, i, j, given) {
  small <- glm(x[, i] ~ cbind(1, x[, given]) - 1, binomial)
  large <- glm(x[, i] ~ cbind(1, x[, c(given, j)]) - 1, binomial)
  table <- anova(small, large, test = "Rao")
  list(
    statistic = min(table$Deviance[2], table$Rao[2]),
    coefficient = tail(coef(summary(large)), 1)
  )
}

# Every edge must pass its test, and no other pair the test of the next edge.
expect_settled <- function(fit, x, reference, margin = 0) {
  graph <- adjacency(fit) != 0
  pairs <- which(upper.tri(graph), arr.ind = TRUE)
  left <- vapply(seq_len(ncol(x)), function(i) {
    var(qr.resid(qr(cbind(1, x[, graph[i, ]])), x[, i])) / var(x[, i])
  }, 0)
  statistic <- apply(pairs, 1, function(pair) {
    weighted.mean(w = left[pair], vapply(1:2, function(end) {
      given <- setdiff(which(graph[pair[end], ]), pair)
      reference(x, pair[end], pair[3 - end], given)$statistic
    }, 0))
  })
  k <- sum(graph) / 2 + 0:1
  q <- fit$selection$fdr
  level <- q * k / (nrow(pairs) + 1 - k * (1 - q))
  cost <- qchisq(pmin(level, q), 1, lower.tail = FALSE)
  testthat::expect_gt(min(statistic[graph[pairs]]), cost[1] - margin)
  testthat::expect_lt(max(statistic[!graph[pairs]]), cost[2] + margin)
}
