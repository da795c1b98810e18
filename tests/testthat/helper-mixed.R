# A mixed model in plain R, to check the package against. A model is what coef()
# gives, and rows are a list with a matrix of features for each variable.

mixed_features <- function(model, x) {
  lapply(stats::setNames(nm = names(model$node)), function(name) {
    if (name %in% names(model$center)) {
      cbind(as.double(x[[name]]) - model$center[[name]]) / model$scale[[name]]
    } else {
      1 * outer(as.character(x[[name]]), names(model$node[[name]]), "==")
    }
  })
}

# Variable i's linear predictor in each row.
mixed_predictor <- function(model, features, i) {
  node <- model$node[[i]]
  eta <- matrix(node, nrow(features[[1]]), length(node), byrow = TRUE)
  for (e in seq_along(model$edge)) {
    ends <- model$pairs[e, ]
    table <- unname(model$edge[[e]])
    if (ends[2] == i) eta <- eta + features[[ends[1]]] %*% table
    if (ends[1] == i) eta <- eta + features[[ends[2]]] %*% t(table)
  }
  eta
}

# The mean loss, and its gradients by the nodes, the precisions and every pair.
mixed_reference <- function(model, features, weights = NULL) {
  w <- proportions(c(weights, rep(1, is.null(weights) * nrow(features[[1]]))))
  each <- lapply(seq_along(features), function(i) {
    eta <- mixed_predictor(model, features, i)
    f <- features[[i]]
    b <- model$precision[names(features)[i]]
    if (is.na(b)) {
      p <- exp(eta) / rowSums(exp(eta))
      return(list(loss = -sum(w * f * log(p)), residual = w * (p - f), by = 0))
    }
    list(
      loss = -sum(w * dnorm(f, eta / b, 1 / sqrt(b), log = TRUE)),
      residual = w * (eta / b - f),
      by = sum(w * (f^2 - (eta / b)^2 - 1 / b)) / 2
    )
  })
  residual <- lapply(each, `[[`, "residual")
  list(
    value = sum(sapply(each, `[[`, "loss")),
    node = c(lapply(residual, colSums), lapply(each, `[[`, "by")),
    cells = function(i, j) {
      crossprod(residual[[i]], features[[j]]) +
        crossprod(features[[i]], residual[[j]])
    }
  )
}

# Checks every penalty of a fit against the documented objective.
expect_mixed_optimal <- function(fit, x, weights = NULL, standardize = TRUE,
                                 edge_weights = 1, tol = 1e-6) {
  testthat::expect_true(all(fit$converged))
  w <- proportions(c(weights, rep(1, is.null(weights) * nrow(x))))
  for (k in seq_along(fit$lambda)) {
    model <- coef(fit, lambda = fit$lambda[k])
    features <- mixed_features(model, x)
    spreads <- vapply(features, function(f) {
      share <- colSums(w * f)
      spread <- sqrt((1 - sum(share^2)) * ncol(f) / (ncol(f) - 1))
      if (ncol(f) == 1) sqrt(2) else if (standardize) spread else 1
    }, 0)
    costs <- edge_weights * tcrossprod(spreads)
    at <- mixed_reference(model, features, weights)
    worst <- max(abs(unlist(at$node)))
    total <- 0
    for (pair in combn(length(features), 2, simplify = FALSE)) {
      e <- which(model$pairs[, 1] == pair[1] & model$pairs[, 2] == pair[2])
      table <- if (length(e) == 1) unname(model$edge[[e]])
      cost <- costs[pair[1], pair[2]]
      worst <- max(worst, mrf_table_residual(
        table, at$cells(pair[1], pair[2]), fit$lambda[k] * cost, fit$norm
      ))
      if (is.null(table)) next
      total <- total + cost * norm(table, if (fit$norm == 2) "F" else "M")
    }
    testthat::expect_lte(worst, fit$optimality[k] + 1e-12)
    testthat::expect_lte(fit$optimality[k], tol)
    testthat::expect_equal(fit$loss[k], at$value, tolerance = 1e-10)
    testthat::expect_equal(fit$total_norm[k], total, tolerance = 1e-10)
  }
}

# A chain u - group - v - w - flag, with the unrelated noise and colour.
mixed_chain <- function(n, seed = 1) {
  withr::local_seed(seed)
  group <- sample(3, n, replace = TRUE, prob = c(2, 5, 3))
  # The three cells of 0.6 cancel, so that flag has no edge to group or to v.
  flag <- runif(n) < plogis(0.6 * c(1, 0, -1)[group] - 0.4)
  v <- c(1, 0, -1)[group] + 0.6 * flag + rnorm(n)
  w <- 0.6 * v + flag + rnorm(n)
  data.frame(
    u = 50 + 10 * (c(0, 1.5, 0.5)[group] + rnorm(n)),
    group = factor(letters[group]), v = v, w = w / 100, flag = flag,
    noise = rnorm(n), colour = sample(c("red", "green", "blue"), n, TRUE)
  )
}

mixed_chain_edges <- c("u:group", "group:v", "v:w", "w:flag")
