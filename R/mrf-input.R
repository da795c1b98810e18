# The nodes and the rows of a field, in the form that C reads.
#
# A continuous or ordinal variable is `measured`. Its code is 1, or NA where it
# is missing. Unless it is constant it is also `real`: it then has a column of
# standardised `scores`, and in a field's tables it has two levels, which stand
# for the scores 0 and 1.

#' The nodes of a field.
#' @param types Character vector: each variable's type.
#' @param levels Named list: each variable's levels.
#' @param center,scale Numeric vectors: the mean and the standard deviation of
#'   each measured variable, and `NA` for the others.
#' @return A list of those, and of `measured`, `real`, the `kinds` of node as C
#'   names them, and `sizes`: how many levels each has in the field's tables.
#' @noRd
mrf_nodes <- function(types, levels, center = NA, scale = NA) {
  measured <- unname(types != "categorical")
  real <- measured & unname(scale) > 0
  list(
    types = stats::setNames(types, names(levels)), levels = levels,
    center = unname(center), scale = unname(scale), measured = measured,
    real = real, kinds = ifelse(real, "continuous", "categorical"),
    sizes = ifelse(measured, 1L + real, lengths(levels, use.names = FALSE))
  )
}

#' Some rows of a field.
#' @param x A matrix of cells; see network-columns.R.
#' @param nodes A list with the fields of `mrf_nodes()`.
#' @param weights Positive numbers: one for each row.
#' @return A list of the `weights`, the integer matrix of `codes`, and the real
#'   nodes' `scores`, which are 0 where they are missing.
#' @noRd
mrf_rows <- function(x, nodes, weights = rep(1, nrow(x))) {
  real <- nodes$real
  scores <- standard_columns(
    x[, real, drop = FALSE], nodes$center[real], nodes$scale[real]
  )
  if (any(nodes$measured)) {
    x[, nodes$measured] <- 1 + 0 * x[, nodes$measured]
    storage.mode(x) <- "integer"
  }
  list(codes = x, scores = replace(scores, is.na(scores), 0), weights = weights)
}

#' The fields of `mrf_nodes()` and `mrf_rows()` for some data, with their `n`
#' and their `weight_type`.
#' @param data From `read_data()`.
#' @noRd
mrf_coded <- function(data) {
  center <- scale <- rep(NA_real_, length(data$types))
  for (j in which(data$types != "categorical")) {
    seen <- !is.na(data$x[, j])
    v <- data$x[seen, j]
    share <- proportions(data$weights[seen] / max(data$weights))
    # Taking out one value first makes a constant's deviations exactly zero.
    center[j] <- if (any(seen)) v[1L] + sum(share * (v - v[1L])) else 0
    reach <- max(abs(v - center[j]), 1e-300)
    scale[j] <- reach * sqrt(sum(share * ((v - center[j]) / reach)^2))
  }
  nodes <- mrf_nodes(data$types, data$levels, center, scale)
  c(
    nodes, mrf_rows(data$x, nodes, data$weights), data[c("n", "weight_type")],
    list(cluster = data[["cluster"]])
  )
}

mrf_likelihoods <- c("auto", "exact", "pseudo")

#' The likelihood to use.
#' @param likelihood What the user gave.
#' @param data From `mrf_coded()`.
#' @noRd
mrf_choose_likelihood <- function(likelihood, data) {
  likelihood <- check_choice(likelihood, "likelihood", mrf_likelihoods)
  sizes <- data$sizes
  states <- prod(sizes)
  if (likelihood == "exact" && states > 2^26) {
    abort(
      paste(
        "The exact likelihood would sum over 2^%.1f joint states, and the",
        "limit is 2^26. Use `likelihood = \"pseudo\"`."
      ),
      sum(log2(sizes))
    )
  }
  if (likelihood == "pseudo" || likelihood == "auto" && states > 2^18) {
    return("pseudo")
  }
  missing <- mrf_missing_states(data)
  if (any(missing > 2^20)) {
    abort(
      paste(
        "The exact likelihood would sum over 2^%.1f joint states of one row's",
        "missing cells, and the limit is 2^20. Use `likelihood = \"pseudo\"`."
      ),
      log2(max(missing))
    )
  }
  if (likelihood == "auto" && sum(missing) > 2^23) "pseudo" else "exact"
}

#' Refuse a field with too many variables before its columns are read, which
#' would take long. The first rows show at least how large its tables must be.
#' @param x What the user gave.
#' @param mixed Logical: may numbers be measurements?
#' @noRd
mrf_check_size <- function(x, mixed) {
  if (length(dim(x)) != 2L || ncol(x) <= 2000L || inherits(x, "table")) {
    return(invisible())
  }
  what <- paste("A field of", count_of(ncol(x), "variable"))
  pairs <- 16 * ncol(x)^2
  check_memory(pairs, what)
  rows <- seq_len(min(nrow(x), 100L))
  widths <- if (isS4(x)) {
    filled <- Matrix::colSums(x != 0, na.rm = TRUE)
    filled > 0 & filled < nrow(x)
  } else {
    width <- function(column) {
      values <- unique(column)
      min(sum(!is.na(values)) - 1, if (mixed && is.numeric(column)) 1 else 255)
    }
    if (is.data.frame(x)) {
      vapply(x, function(column) width(.subset(column, rows)), 0)
    } else {
      apply(x[rows, , drop = FALSE], 2L, width)
    }
  }
  check_memory(pairs + 32 * sum(pmax(widths, 0))^2, what)
}
