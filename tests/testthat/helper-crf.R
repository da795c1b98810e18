# Chain conditional random fields in plain R.

# The indicator matrix of a data frame's features, in the order of the loss.
crf_design <- function(x, features) {
  if (!is.data.frame(x)) {
    return(as.matrix(x)[, features$column, drop = FALSE])
  }
  has <- function(column, value) as.character(x[[column]]) %in% value
  1 * matrix(unlist(Map(has, features$column, features$value)), nrow(x))
}

# The loss, its gradient, the marginals and the best labels, by enumeration.
crf_enumerate <- function(par, design, y, sequence) {
  k <- nlevels(y)
  found <- list(
    value = 0, gradient = 0, marginal = matrix(0, length(y), k),
    best = integer(length(y))
  )
  for (rows in split(seq_along(y), sequence)) {
    n <- length(rows)
    counts <- function(path) {
      on <- diag(k)[path, , drop = FALSE]
      c(
        crossprod(on, design[rows, , drop = FALSE]), on[1, ], on[n, ],
        crossprod(on[-1, , drop = FALSE], on[-n, , drop = FALSE])
      )
    }
    paths <- as.matrix(expand.grid(rep(list(seq_len(k)), n)))
    all <- apply(paths, 1, counts)
    seen <- counts(as.integer(y[rows]))
    score <- drop(par %*% (all - seen))
    p <- exp(score - max(score))
    found$value <- found$value + max(score) + log(sum(p))
    p <- p / sum(p)
    found$gradient <- found$gradient + drop(all %*% p) - seen
    for (j in seq_len(k)) found$marginal[rows, j] <- p %*% (paths == j)
    found$best[rows] <- paths[which.max(score), ]
  }
  found
}

# The certificate of ?fit_crf.
crf_residual <- function(par, gradient, design, lambda, ridge = 0) {
  slope <- gradient + ridge * par
  least <- ifelse(par == 0,
    pmax(abs(slope) - lambda, 0), abs(slope + lambda * sign(par))
  )
  k <- sqrt(length(par) + (ncol(design) / 2 + 1)^2) - ncol(design) / 2 - 1
  squares <- c(colSums(design^2), rep(nrow(design), round(k) + 2))
  max(least / rep(sqrt(nrow(design) * squares), each = round(k)))
}

# Sequences from a hidden Markov model whose states like to move on by one.
crf_simulate <- function(lengths, k = 3, noise = 0.5) {
  y <- unlist(lapply(lengths, function(n) {
    cumsum(ifelse(runif(n) < 0.8, 1, sample(k, n, TRUE))) + sample(k, 1)
  })) %% k + 1
  n <- length(y)
  blurred <- function() ifelse(runif(n) < noise, sample(k, n, TRUE), y)
  list(
    x = data.frame(
      a = paste0("v", blurred()), b = replace(blurred(), runif(n) < 0.2, NA),
      junk = factor(sample(letters[1:4], n, TRUE))
    ),
    y = factor(sprintf("L%02d", y)), sequence = rep(seq_along(lengths), lengths)
  )
}
