# The missing cells of a field's data. Under `na = "ml"` they stay, as `NA` in
# `codes`.

#' The rows that `na` keeps, and a message about the others.
#' @param codes Named list of integer vectors.
#' @param na `"omit"`, `"fail"` or `"ml"`.
#' @noRd
mrf_usable_rows <- function(codes, na) {
  if (!anyNA(codes, recursive = TRUE)) {
    return(seq_along(codes[[1L]]))
  }
  rows <- filled_rows(list2DF(codes)) %||% seq_along(codes[[1L]])
  gaps <- lapply(codes, function(code) rows[is.na(code[rows])])
  gaps <- gaps[order(-lengths(gaps))[seq_len(sum(lengths(gaps) > 0L))]]
  if (length(gaps) == 0L || na == "ml") {
    return(rows)
  }
  if (na == "fail") {
    abort(
      "Column `%s` of `x` is missing in row %d. Fill it in, or use %s.",
      names(gaps)[1L], gaps[[1L]][1L], '`na = "ml"` or `na = "omit"`'
    )
  }
  complete <- setdiff(rows, unlist(gaps))
  if (length(complete) == 0L) {
    abort(
      "Every row of `x` has a missing value; use %s, or leave out some of %s.",
      '`na = "ml"`', enumerate(names(gaps))
    )
  }
  inform(
    'Left out %s of %s for missing values in %s. `na = "ml"` uses every row.',
    count_of(length(rows) - length(complete), "row"),
    format(length(rows), big.mark = ","), enumerate(names(gaps))
  )
  complete
}

#' How many joint states the missing cells of each distinct row with gaps have.
#' @param data From `mrf_subset()`, with at most 2^26 joint states.
#' @noRd
mrf_gap_states <- function(data) {
  if (!anyNA(data$codes)) {
    return(numeric())
  }
  varying <- data$sizes > 1L
  sizes <- data$sizes[varying]
  codes <- data$codes[!stats::complete.cases(data$codes), varying, drop = FALSE]
  gaps <- is.na(codes)
  # Read as digits, a row's codes are a number that no other row has.
  keys <- drop(replace(codes, gaps, 0L) %*% (cumprod(sizes + 1) / (sizes + 1)))
  bits <- drop(gaps %*% log2(sizes))[!duplicated(keys)]
  round(2^bits[bits > 0])
}

#' A logical matrix: does any row have both variables?
#' @param data From `mrf_subset()`.
#' @noRd
mrf_seen_together <- function(data) {
  gaps <- is.na(data$codes)
  # Two columns that are each observed in most rows must share one.
  if (all(colMeans(gaps) < 0.5)) {
    return(matrix(TRUE, ncol(gaps), ncol(gaps)))
  }
  crossprod(!gaps) > 0
}

#' @inheritParams mrf_seen_together
#' @noRd
mrf_report_unseen_pairs <- function(data) {
  if (!anyNA(data$codes)) {
    return(invisible())
  }
  apart <- !mrf_seen_together(data) & tcrossprod(data$sizes > 1L)
  pairs <- which(apart & upper.tri(apart), arr.ind = TRUE)
  if (nrow(pairs) > 0L) {
    inform(
      "These columns are never observed together, and get no edge: %s.",
      mrf_name_pairs(data, pairs)
    )
  }
}

#' "`a` with `b` and `c` with `d`", cut short when there are many.
#' @inheritParams mrf_seen_together
#' @param pairs Two-column integer matrix.
#' @noRd
mrf_name_pairs <- function(data, pairs) {
  nodes <- names(data$levels)
  words <- sprintf("`%s` with `%s`", nodes[pairs[, 1L]], nodes[pairs[, 2L]])
  enumerate(words, "", most = 3L)
}

#' Is a problem fitted by stochastic EM?
#' @param problem A list with `codes` and `likelihood`.
#' @noRd
mrf_needs_draws <- function(problem) {
  problem$likelihood == "pseudo" && anyNA(problem$codes)
}

#' A field's mean loss on some rows. With gaps, the pseudo-likelihood is that of
#' each observed cell given the row's other observed cells.
#' @param field A list with `pairs` and `par`.
#' @param data From `mrf_subset()`, with a `likelihood`.
#' @noRd
mrf_mean_loss <- function(field, data) {
  if (!mrf_needs_draws(data)) {
    loss <- mrf_loss_on(data, data$likelihood, field$pairs)
    return(as.function(loss)(field$par)$value)
  }
  field <- c(field[c("pairs", "par")], data[c("sizes", "likelihood")])
  logits <- mrf_marginal_logits(field, data$codes)
  share <- proportions(data$weights)
  sum(vapply(seq_along(logits), function(j) {
    mrf_logit_loss(logits[[j]], data$codes[, j], share)
  }, 0))
}

#' One variable's loss, summed over the rows in which it is observed.
#' @param logits Numeric matrix: a column for each level.
#' @param codes,share Vectors: each row's level number, and its weight.
#' @noRd
mrf_logit_loss <- function(logits, codes, share) {
  logits <- logits - mrf_row_maxima(logits)
  own <- logits[cbind(seq_along(share), codes)]
  sum(share * (log(rowSums(exp(logits))) - own), na.rm = TRUE)
}
