# The evidence for the edges of a field or a mixed model; see
# network-evidence.R.

# The cost of a multinomial regression grows with the fourth power of the
# levels. A variable with more than these gets a linear one on its contrasts.
most_logistic_levels <- 10L

#' The model's `evidence`. It adds each logistic node's `codes`, the `filled`
#' features, their `ridge`, and the `step` of each node's first feature from one
#' level to the next. The ridge is that of the refit.
#' @inheritParams mrf_path
#' @noRd
mrf_evidence <- function(problem) {
  real <- problem[["real"]] %||% logical(problem$p)
  widths <- problem$sizes - 1L
  shares <- row_shares(
    problem$weights, nrow(problem$codes), problem$weight_type, problem$n
  )
  codes <- problem$codes
  if (!any(real)) {
    same <- number_distinct_rows(codes, problem$sizes)
    codes <- codes[!duplicated(same), , drop = FALSE]
    sums <- rowsum(shares$weights * cbind(1, shares$units), same)
    shares <- list(weights = c(sums[, 1L]), units = c(sums[, 2L] / sums[, 1L]))
  }
  bases <- lapply(seq_along(widths), function(j) {
    if (!real[j]) level_contrasts(proportions(mrf_level_totals(problem, j)))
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
  evidence <- c(mrf_feature_evidence(z, shares, widths, problem), list(
    widths = widths, n = problem$n, penalties = problem$penalty_weights,
    lone = widths == 0L, real = real, names = names(problem$levels),
    codes = lapply(seq_along(widths), function(j) if (logistic[j]) codes[, j]),
    ridge = as.double(unlist(lapply(bases, function(basis) {
      if (is.null(basis)) 0.01 else colSums(basis_centred(basis)^2)
    }))) / (4 * problem$n),
    step = vapply(bases, function(basis) diff(c(basis, 0, 1))[1L], 0)
  ))
  if (length(problem[["ordinal"]]) > 0L) evidence$caveat <- rating_caveat
  evidence$filled <- cbind(evidence$filled %||% z, 1)
  evidence$sets <- mrf_dependent_sets(evidence, z)
  evidence$lone[vapply(evidence$sets, utils::tail, 0L, 1L)] <- TRUE
  evidence
}

basis_centred <- function(basis) t(t(basis) - colMeans(basis))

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
#' @inheritParams mrf_path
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
#' @inheritParams ggm_influence
#' @noRd
mrf_dependent_sets <- function(evidence, z) {
  nodes <- which(evidence$widths == 1L)
  if (length(nodes) < 2L || length(nodes) > 500L) {
    return(list())
  }
  at <- cumsum(evidence$widths)[nodes]
  cor <- evidence$cor[at, at]
  sets <- if (anyNA(z)) {
    ggm_dependent_in_rows(z[, at], cor)
  } else {
    dependent_sets(cor, evidence$n)
  }
  sets <- lapply(sets, function(set) nodes[set])
  Filter(function(set) {
    evidence$real[set[length(set)]] || length(set) == 2L
  }, sets)
}

#' The models' `stored_evidence`.
#' @inheritParams graph_of
#' @noRd
mrf_stored_evidence <- function(fit, arg) {
  field <- mrf_field(fit, NULL, arg)
  mrf_evidence_of(field, mrf_fitted_rows(fit, arg), fit, arg)
}

mixed_stored_evidence <- function(fit, arg) {
  field <- mixed_field(fit, NULL, arg)
  rows <- mixed_fitted_rows(fit, field, arg)
  rows$scores <- mixed_scores(field, rows$numbers)
  mrf_evidence_of(field, rows, fit, arg)
}

#' @param field,rows The fit's field and its rows, checked.
#' @inheritParams graph_of
#' @noRd
mrf_evidence_of <- function(field, rows, fit, arg) {
  fit <- mrf_read_shown(fit, class(fit)[1L], field, arg)
  evidence <- mrf_evidence(c(rows, list(
    p = length(field$sizes), sizes = field$sizes, real = field[["real"]],
    n = field$n_effective, weight_type = fit$weight_type,
    control = as_control(NULL)
  )))
  c(evidence, norm = field$norm)
}
