# What the simulate() methods share.

#' Evaluate `code` from a seed, and put R's random numbers back as they were.
#' @param seed What the user gave; `NULL` goes on with R's random numbers.
#' @param code Any expression.
#' @noRd
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  most <- .Machine$integer.max
  seed <- check_number(seed, "seed", -most, most, whole = TRUE)
  keeping_seed({
    set.seed(seed)
    code
  })
}

#' Simulated responses as a data frame, laid out as for `lm()`.
#' @param mean The fitted values: a vector, or a matrix for several responses.
#' @param nsim,seed What the user gave.
#' @param draw Function of `nsim`: it returns that many copies of the responses.
#' @noRd
simulate_responses <- function(mean, nsim, seed, draw) {
  nsim <- check_number(nsim, "nsim", min = 1, whole = TRUE)
  check_memory(16 * nsim * (length(mean) + 10), "This simulation")
  draws <- matrix(with_seed(seed, draw(nsim)), length(mean))
  columns <- lapply(seq_len(nsim), function(k) {
    if (is.matrix(mean)) replace(mean, TRUE, draws[, k]) else draws[, k]
  })
  rows <- if (is.matrix(mean)) rownames(mean) else names(mean)
  if (is.null(rows) || anyNA(rows) || anyDuplicated(rows)) {
    rows <- seq_len(NROW(mean))
  }
  structure(columns,
    names = paste0("sim_", seq_len(nsim)), row.names = rows,
    class = "data.frame"
  )
}

#' Normal responses around their means. A row of weight zero gets `NA`.
#' @inheritParams simulate_responses
#' @param variance Numeric: for each response, that of a row of weight 1.
#' @param weights `NULL`, or one number for each row.
#' @noRd
draw_normal <- function(mean, nsim, variance, weights) {
  weights <- weights %||% 1
  weights[weights == 0] <- NA
  sd <- sqrt(rep(variance, each = NROW(mean)) / weights)
  c(mean) + stats::rnorm(nsim * length(mean)) * sd
}
