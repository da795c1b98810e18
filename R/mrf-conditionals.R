# Each variable's distribution given the rest of its row, and how well those
# distributions fit some rows.

#' A matrix for each variable, with a row for each of `rows`: its logits, or for
#' a real node the mean and the variance of its score.
#' @param field From `mrf_field()` or `mrf_field_at()`.
#' @param rows From `mrf_rows()`.
#' @param summed Logical: sum over the missing cells? If not, a variable with a
#'   missing neighbour gets `NA`. A mixed model always sums over them.
#' @noRd
mrf_conditionals <- function(field, rows, summed = TRUE) {
  codes <- rows$codes
  spec <- field[c("pairs", "par", "sizes", "likelihood")]
  owner <- rep(seq_along(field$sizes), field$sizes)
  if (field$mixed) {
    cells <- .Call(C_mixed_conditionals, c(spec, list(
      precision = field$precision, kinds = field$kinds, codes = codes,
      scores = rows$scores, weights = rep(1, nrow(codes))
    )))
    return(unname(lapply(split(seq_along(owner), owner), function(at) {
      cells[, at, drop = FALSE]
    })))
  }
  logits <- lapply(mrf_neighbourhoods(field), mrf_logits, codes = codes)
  incomplete <- if (summed) which(!stats::complete.cases(codes))
  if (length(incomplete) > 0L) {
    cells <- .Call(C_mrf_conditionals, c(spec, list(
      codes = take_rows(codes, incomplete), weights = rep(1, length(incomplete))
    )))
    for (j in seq_along(logits)) {
      logits[[j]][incomplete, ] <- cells[, owner == j]
    }
  }
  logits
}

#' For each variable, a list of its `node` potentials, its `neighbours`, and
#' their `tables`, each with a column for every level of the variable itself.
#' @param field From `mrf_field()`.
#' @noRd
mrf_neighbourhoods <- function(field) {
  edge <- mrf_edge_list(field)
  own <- factor(c(field$pairs[, 2:1]), seq_along(field$sizes))
  Map(list,
    node = mrf_node_list(field), neighbours = split(c(field$pairs), own),
    tables = split(c(edge, lapply(edge, t)), own)
  )
}

#' One variable's logits in each row.
#' @param around An element of `mrf_neighbourhoods()`.
#' @param codes Integer matrix: the level numbers of every variable.
#' @noRd
mrf_logits <- function(around, codes) {
  logits <- matrix(around$node, nrow(codes), length(around$node), byrow = TRUE)
  for (k in seq_along(around$tables)) {
    given <- codes[, around$neighbours[k]]
    logits <- logits + around$tables[[k]][given, , drop = FALSE]
  }
  logits
}

#' Each row's largest logit; and the exponentials of the logits less that.
#' @param logits Numeric matrix.
#' @noRd
mrf_row_maxima <- function(logits) {
  logits[cbind(seq_len(nrow(logits)), max.col(logits, "first"))]
}

mrf_masses <- function(logits) exp(logits - mrf_row_maxima(logits))

#' A field's mean loss on some rows. If they have missing values, the
#' pseudo-likelihood is that of each observed cell given the row's others.
#' @inheritParams mrf_conditionals
#' @noRd
mrf_mean_loss <- function(field, rows) {
  compiled <- field$likelihood == "exact" || !anyNA(rows$codes)
  if (compiled && !field$mixed) {
    data <- c(rows[c("codes", "weights")], field[c("sizes", "levels")])
    loss <- mrf_loss_on(data, field$likelihood, field$pairs)
    return(as.function(loss)(field$par)$value)
  }
  given <- mrf_conditionals(field, rows)
  share <- proportions(rows$weights)
  column <- cumsum(field$real)
  sum(vapply(seq_along(given), function(j) {
    codes <- rows$codes[, j]
    loss <- if (field$real[j]) {
      -stats::dnorm(
        rows$scores[, column[j]], given[[j]][, 1L], sqrt(given[[j]][, 2L]),
        log = TRUE
      )
    } else {
      logits <- given[[j]] - mrf_row_maxima(given[[j]])
      log(rowSums(exp(logits))) - logits[cbind(seq_along(codes), codes)]
    }
    sum((share * loss)[!is.na(codes)])
  }, 0))
}

#' Each variable's R-squared, or its normalised accuracy; `NA` for a constant.
#' @inheritParams mrf_conditionals
#' @noRd
mrf_explained <- function(field, rows) {
  given <- mrf_conditionals(field, rows)
  column <- cumsum(field$real)
  vapply(seq_along(given), function(j) {
    codes <- rows$codes[, j]
    if (!field$real[j]) {
      predicted <- max.col(given[[j]], "first")
      return(normalised_accuracy(codes, predicted, rows$weights))
    }
    weights <- proportions(rows$weights * !is.na(codes))
    score <- rows$scores[, column[j]]
    1 - sum(weights * (score - given[[j]][, 1L])^2) / sum(weights * score^2)
  }, 0)
}

#' @export
predictability.pqn_mrf <- function(fit, index, arg) {
  field <- mrf_field(fit, index, arg)
  rows <- mrf_fitted_rows(fit, field, arg)
  explained <- mrf_explained(field, rows)[field$shown]
  covariates <- stored_study(fit, arg, nrow(rows$x))$covariates
  if (is.null(covariates)) {
    return(explained)
  }
  alone <- vapply(field$shown, function(j) {
    explained_by_covariates(
      rows$x[, j], field$real[j], covariates, rows$weights
    )
  }, 0)
  linked <- field$shown %in% field$pairs[field$pairs[, 2L] %in% field$shown, ]
  linked * pmax(explained - alone, 0) / pmax(1 - alone, 1e-8)
}

#' The same measure for a linear regression on the covariates alone. That of a
#' category is of its levels' indicators.
#' @param cells Numeric vector: one variable.
#' @param real Logical: is it a number?
#' @inheritParams regress_on_covariates
#' @noRd
explained_by_covariates <- function(cells, real, covariates, weights) {
  seen <- which(!is.na(cells))
  levels <- sort(unique(cells))
  y <- if (real) cbind(cells[seen]) else outer(cells[seen], levels, "==") + 0
  share <- proportions(weights[seen])
  found <- regress_on_covariates(y, covariates[seen, , drop = FALSE], share)
  means <- colSums(share * y)
  if (real) {
    return(sum(share * found$effects^2) / sum(share * (y - means)^2))
  }
  best <- max.col(standard_columns(found$effects, -means, 1), "first")
  normalised_accuracy(cells[seen], levels[best], share)
}

# The R-squared of a node with no edge is zero only to within the tolerance, and
# may fall on either side of it.
#' @export
predictability.pqn_mixed <- function(fit, index, arg) {
  pmax(predictability.pqn_mrf(fit, index, arg), 0)
}
