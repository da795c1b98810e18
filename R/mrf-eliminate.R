# Exact draws from a discrete field, by variable elimination.

#' An order in which to sum out the variables. Each step joins the variable's
#' remaining neighbours to each other, and needs a table over them and it.
#' @inheritParams mrf_draw_gibbs
#' @param most Number: the most cells that the tables may have in all.
#' @return A list with the variables of each step's table, the one summed out
#'   last; or `NULL` if the tables are too large.
#' @noRd
mrf_elimination_plan <- function(field, most = 2^23) {
  sizes <- field$sizes
  near <- lapply(mrf_neighbourhoods(field), `[[`, "neighbours")
  cells_at <- function(i) prod(sizes[c(near[[i]], i)])
  cells <- vapply(seq_along(sizes), cells_at, 0)
  plan <- vector("list", length(sizes))
  for (step in seq_along(plan)) {
    i <- which.min(cells)
    most <- most - cells[i]
    if (most < 0) {
      return(NULL)
    }
    plan[[step]] <- c(near[[i]], i)
    cells[i] <- NA
    for (j in near[[i]]) {
      near[[j]] <- setdiff(c(near[[j]], near[[i]]), c(i, j))
      cells[j] <- cells_at(j)
    }
  }
  plan
}

#' A term of the energy, repeated over a larger table.
#' @param term A list of `nodes` and the array of `values` over them.
#' @param nodes Integer vector: the table's variables, which include those.
#' @param sizes Integer vector: every variable's number of levels.
#' @noRd
mrf_broadcast <- function(term, nodes, sizes) {
  stride <- cumprod(c(1L, sizes[term$nodes]))[match(nodes, term$nodes)]
  stride[is.na(stride)] <- 0
  at <- 1L
  for (k in seq_along(nodes)) {
    steps <- as.integer(stride[k]) * (seq_len(sizes[nodes[k]]) - 1L)
    at <- at + rep(steps, each = length(at))
  }
  term$values[at]
}

#' For each step of a plan, the logits of its variable: a row for each setting
#' of the others in its table. Each term waits at the step of its first
#' variable.
#' @inheritParams mrf_draw_exact
#' @noRd
mrf_eliminate <- function(field, plan) {
  own <- vapply(plan, function(nodes) nodes[length(nodes)], 0L)
  step_of <- order(own)
  waiting <- vector("list", length(plan))
  post <- function(nodes, values) {
    at <- min(step_of[nodes])
    term <- list(nodes = nodes, values = as.vector(values))
    waiting[[at]] <<- c(waiting[[at]], list(term))
  }
  Map(post, seq_along(own), mrf_node_list(field))
  Map(post, split(field$pairs, row(field$pairs)), mrf_edge_list(field))
  lapply(seq_along(plan), function(step) {
    nodes <- plan[[step]]
    energy <- 0
    for (term in waiting[[step]]) {
      energy <- energy + mrf_broadcast(term, nodes, field$sizes)
    }
    logits <- matrix(energy, ncol = field$sizes[own[step]])
    if (length(nodes) > 1L) {
      summed <- mrf_row_maxima(logits) + log(rowSums(mrf_masses(logits)))
      post(nodes[-length(nodes)], summed)
    }
    logits
  })
}

#' @inheritParams mrf_draw_gibbs
#' @param plan From `mrf_elimination_plan()`.
#' @noRd
mrf_draw_exact <- function(field, plan, nsim) {
  logits <- if (length(plan) > 0L) mrf_eliminate(field, plan)
  codes <- matrix(0L, nsim, length(plan))
  for (step in rev(seq_along(plan))) {
    nodes <- plan[[step]]
    given <- nodes[-length(nodes)]
    stride <- cumprod(c(1, field$sizes[given]))[seq_along(given)]
    setting <- 1 + drop((codes[, given, drop = FALSE] - 1L) %*% stride)
    codes[, nodes[length(nodes)]] <-
      mrf_draw_levels(logits[[step]][setting, , drop = FALSE])
  }
  codes
}
