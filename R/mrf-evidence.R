# The evidence for the edges of a field or a mixed model; see
# network-evidence.R.

# The cost of a multinomial regression grows with the fourth power of the
# levels. A variable with more than these gets a linear one on its contrasts.
most_logistic_levels <- 10L

# A field's evidence also has each logistic node's `codes`, the `filled`
# features, their `ridge`, which is that of the refit, and the `step` of each
# node's first feature from one level to the next.
#' @export
edge_evidence.pqn_mrf_model <- function(problem) {
  real <- problem$real
  widths <- problem$sizes - 1L
  shares <- row_shares(
    problem$weights, nrow(problem$codes), problem$weight_type, problem$n,
    problem[["cluster"]]
  )
  codes <- problem$codes
  if (!any(real) && is.null(problem[["cluster"]])) {
    same <- number_distinct_rows(codes, problem$sizes)
    codes <- codes[!duplicated(same), , drop = FALSE]
    sums <- rowsum(shares$weights * cbind(1, shares$units), same)
    shares <- list(weights = c(sums[, 1L]), units = c(sums[, 2L] / sums[, 1L]))
  }
  bases <- lapply(seq_along(widths), function(j) {
    if (!real[j]) {
      totals <- level_totals(problem$codes[, j], problem$weights)
      level_contrasts(proportions(totals))
    }
  })
  z <- matrix(nrow = nrow(codes), as.double(unlist(lapply(
    seq_along(widths), function(j) {
      if (real[j]) {
        problem$scores[, sum(real[seq_len(j)])] * codes[, j]
      } else {
        bases[[j]][codes[, j], ]
      }
    }
  ))))
  logistic <- !real & widths > 0L & problem$sizes <= most_logistic_levels
  features <- mrf_feature_evidence(z, shares, widths, problem)
  evidence <- new_evidence(
    widths, features$cor, problem$n, names(problem$levels), widths == 0L,
    mrf_dependent_sets(problem, features$cor, z), problem$penalty_weights,
    caveat = if (any(problem$types == "ordinal")) rating_caveat
  )
  features$filled <- cbind(features$filled %||% z, 1)
  evidence[names(features)] <- features
  ridge <- lapply(bases, function(basis) {
    if (is.null(basis)) 0.01 else colSums(t(t(basis) - colMeans(basis))^2)
  })
  c(evidence, list(
    real = real,
    codes = lapply(seq_along(widths), function(j) if (logistic[j]) codes[, j]),
    ridge = as.double(unlist(ridge)) / (4 * problem$n),
    step = vapply(bases, function(basis) diff(c(basis, 0, 1))[1L], 0)
  ))
}

#' The number of each row among the distinct rows, in order of appearance.
#' @param codes Integer matrix of levels, with `NA` where missing.
#' @param sizes Integer vector: each column's number of levels.
#' @noRd
number_distinct_rows <- function(codes, sizes) {
  codes[is.na(codes)] <- 0L
  key <- 0
  room <- 1
  for (j in seq_along(sizes)) {
    key <- key * (sizes[j] + 1) + codes[, j]
    room <- room * (sizes[j] + 1)
    # A double holds whole numbers exactly up to 2^53.
    if (room > 2^44) {
      key <- match(key, key)
      room <- nrow(codes) + 1
    }
  }
  match(key, unique(key))
}

#' A matrix with a row for each level, whose columns have mean 0 and variance 1
#' and are uncorrelated. Once centred they are orthogonal too, so a ridge on
#' their coefficients is one on a table, whatever the order of the levels.
#' @param share Numeric vector: the share of the rows at each level.
#' @noRd
level_contrasts <- function(share) {
  k <- length(share)
  if (k <= 2L) {
    return(matrix((seq_len(k) - 1 - share[k]) / sqrt(prod(share)), k)[
      , seq_len(k - 1L), drop = FALSE
    ])
  }
  spectrum <- eigen(diag(share) - tcrossprod(share), TRUE)
  basis <- spectrum$vectors[, -k]
  standard_columns(basis, share %*% basis, sqrt(spectrum$values[-k]))
}

#' The features' `cor`, and the fields of `row_evidence()`. Missing values are
#' filled by the normal model's EM, which uses no random numbers, and gives the
#' same result in any order of the columns and the levels.
#' @inheritParams row_evidence
#' @inheritParams solve_path
#' @noRd
mrf_feature_evidence <- function(z, shares, widths, problem) {
  if (ncol(z) == 0L) {
    return(list(cor = matrix(0, 0L, 0L)))
  }
  if (!anyNA(z)) {
    return(c(
      row_evidence(z, shares, widths), list(cor = weighted_products(z, shares))
    ))
  }
  control <- replace(problem$control, c("tol", "observe"), list(1e-2, NULL))
  em <- suppressMessages(ggm_em(z, shares$weights * problem$n, control))
  z <- z - rep(em$mean, each = nrow(z))
  prior <- em$prior / (problem$n + em$prior)
  c(
    row_evidence(z, shares, widths, list(cor = em$cov, prior = prior)),
    list(cor = em$cov)
  )
}

#' The numbers that other columns determine, and the copies of a binary
#' variable, as from `dependent_sets()`. Binary variables that merely exclude
#' each other are a true part of a field.
#' @inheritParams mrf_feature_evidence
#' @inheritParams new_evidence
#' @noRd
mrf_dependent_sets <- function(problem, cor, z) {
  nodes <- which(problem$sizes == 2L)
  if (length(nodes) < 2L || length(nodes) > 500L) {
    return(list())
  }
  at <- cumsum(problem$sizes - 1L)[nodes]
  cor <- cor[at, at]
  units <- ifelse(problem$real, problem$scale, 0.5)[nodes]
  sets <- if (anyNA(z)) {
    ggm_dependent_in_rows(z[, at], cor, units)
  } else {
    n <- if (any(problem$real)) informative_rows(z[, at]) else problem$n
    dependent_sets(cor, n, units)
  }
  sets <- lapply(sets, function(set) replace(set, TRUE, nodes[set]))
  Filter(function(set) {
    problem$real[set[length(set)]] || length(set) == 2L
  }, sets)
}

#' @export
stored_evidence.pqn_mrf <- function(fit, arg) {
  field <- mrf_field(fit, NULL, arg)
  rows <- mrf_fitted_rows(fit, field, arg)
  problem <- c(field, rows, list(
    control = as_control(NULL),
    cluster = stored_study(fit, arg, nrow(rows$codes))$cluster
  ))
  c(edge_evidence.pqn_mrf_model(problem), norm = field$norm)
}

#' @export
stored_evidence.pqn_mixed <- stored_evidence.pqn_mrf
