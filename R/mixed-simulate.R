# Drawing from a mixed model. With d the indicators of a row's levels, its
# scores are normal with the precision matrix B and the mean inv(B) (a + R d).
# Their integral adds (a + R d)' inv(B) (a + R d) / 2 to the energy of d.

#' @rdname predict.pqn_mixed
#' @export
simulate.pqn_mixed <- function(object, nsim = 1, seed = NULL, lambda = NULL,
                               ..., sampler = c("auto", "exact", "gibbs"),
                               sweeps = 100) {
  check_dots_empty(...)
  field <- mixed_chosen(object, lambda)
  real <- field$real
  parts <- mixed_margin(field)
  how <- mrf_read_sampler(parts$field, nsim, sampler, sweeps, 40 * sum(real))
  data <- mixed_fitted_rows(object, field, "object")
  start <- function() {
    list(codes = data$codes[, !real, drop = FALSE], weights = data$weights)
  }
  columns <- vector("list", length(real))
  with_seed(seed, {
    codes <- mrf_draw(parts$field, how, start)
    noise <- matrix(stats::rnorm(how$nsim * sum(real)), sum(real))
  })
  columns[!real] <- as.data.frame(codes)
  if (any(real)) {
    first <- cumsum(c(0L, parts$field$sizes))
    noise <- noise + parts$bias
    for (j in seq_len(ncol(codes))) {
      noise <- noise + parts$shifts[, first[j] + codes[, j], drop = FALSE]
    }
    scores <- backsolve(parts$root, noise)
    columns[real] <-
      as.data.frame(t(field$center[real] + field$scale[real] * scores))
  }
  constant <- field$measured & !real
  columns[constant] <- lapply(field$center[constant], rep, how$nsim)
  seen <- as.list(as.data.frame(data$codes))
  seen[field$measured] <- as.data.frame(data$numbers)
  warn_of_margins(
    stats::setNames(columns, names(field$types)), seen,
    replace(field$levels, field$measured, list(NULL)), data$weights,
    field$n_effective
  )
  rows <- mixed_decode(columns, field$types, field$levels)
  attr(rows, "sampler") <- if (is.null(how$plan)) "gibbs" else "exact"
  rows
}

#' The `field` of the variables that are not real, once the others are
#' integrated out. With `root` the Cholesky factor of B, `bias` and `shifts` are
#' a and R, each multiplied by the inverse of its transpose.
#' @param field From `mixed_field()`.
#' @noRd
mixed_margin <- function(field) {
  if (!any(field$real)) {
    return(list(field = field))
  }
  owner <- rep(seq_along(field$sizes), field$sizes)
  check_memory(32 * length(owner)^2, "Drawing from this fit")
  cells <- split(seq_along(owner), owner)
  couplings <- matrix(0, length(owner), length(owner))
  tables <- mrf_edge_list(field)
  for (e in seq_along(tables)) {
    ends <- cells[field$pairs[e, ]]
    couplings[ends[[1L]], ends[[2L]]] <- tables[[e]]
  }
  couplings <- couplings + t(couplings)
  one <- cumsum(field$sizes)[field$real]
  levels <- which(!field$real[owner])
  precision <- diag(field$precision[field$real], length(one)) -
    couplings[one, one]
  root <- tryCatch(chol(precision), error = function(e) {
    abort(paste(
      "The continuous variables of `object` have no joint distribution: their",
      "precision matrix is indefinite. Use a larger `lambda`."
    ))
  })
  whiten <- function(x) backsolve(root, x, transpose = TRUE)
  bias <- whiten(field$par[one] - field$par[one - 1L])
  shifts <- couplings[one, levels, drop = FALSE]
  if (length(levels) > 0L) shifts <- whiten(shifts)
  node <- field$par[levels] + colSums(shifts * (bias + shifts / 2))
  couplings <- couplings[levels, levels, drop = FALSE] + crossprod(shifts)
  list(
    field = mrf_from_couplings(node, couplings, field$sizes[!field$real]),
    root = root, bias = bias, shifts = shifts
  )
}

#' A list of `sizes`, `pairs` and `par`.
#' @param node Numeric vector: the potential of every level.
#' @param couplings Matrix over the levels. Its diagonal blocks are not read.
#' @param sizes Integer vector: each variable's number of levels.
#' @noRd
mrf_from_couplings <- function(node, couplings, sizes) {
  owner <- rep(seq_along(sizes), sizes)
  linked <- rowsum(t(rowsum(abs(couplings), owner)), owner) > 0
  pairs <- which(linked & lower.tri(linked), arr.ind = TRUE)
  pairs <- unname(pairs[, 2:1, drop = FALSE])
  tables <- lapply(seq_len(nrow(pairs)), function(e) {
    couplings[owner == pairs[e, 1L], owner == pairs[e, 2L]]
  })
  list(sizes = sizes, pairs = pairs, par = c(node, unlist(tables)))
}
