#' Draw new rows from a fitted field
#'
#' Exact draws come from summing out the variables one by one, fewest neighbours
#' first, and then drawing them in the reverse order. That is possible for any
#' field of up to about four million joint states, and for far larger ones whose
#' graph is sparse. Otherwise each row is the end of its own Gibbs chain, which
#' starts from a random row of the fitted data, with any gaps filled from other
#' rows. A strongly coupled field may need more `sweeps` to forget that row.
#'
#' A fit by pseudo-likelihood need not have the data's margins. A warning names
#' the variables whose draws differ from them by more than sampling error.
#'
#' @inheritParams predict.pqn_mrf
#' @param nsim Whole number: how many rows to draw.
#' @param seed `NULL` to go on with R's random numbers, or a number for
#'   [set.seed()]; they are then put back as they were.
#' @param sampler `"auto"`, `"exact"` or `"gibbs"`.
#' @param sweeps Whole number: how often a Gibbs chain redraws each variable.
#' @return A data frame of `nsim` independent rows, with a factor for each
#'   variable. Its attribute `sampler` says which was used.
#' @examples
#' fit <- fit_mrf(sachs_discrete[1:5], lambda = 0.01)
#' cells <- simulate(fit, 1000, seed = 1)
#' table(cells$raf, cells$mek)
#' @importFrom stats simulate
#' @export
simulate.pqn_mrf <- function(object, nsim = 1, seed = NULL, lambda = NULL, ...,
                             sampler = c("auto", "exact", "gibbs"),
                             sweeps = 100) {
  check_dots_empty(...)
  field <- mrf_chosen(object, lambda)
  how <- mrf_read_sampler(field, nsim, sampler, sweeps)
  start <- function() mrf_fitted_rows(object, "object")
  codes <- with_seed(seed, mrf_draw(field, how, start))
  if (field$likelihood == "pseudo") {
    data <- start()
    warn_of_margins(
      stats::setNames(as.data.frame(codes), names(field$levels)),
      as.data.frame(data$codes), field$levels, data$weights, field$n_effective
    )
  }
  rows <- mrf_decode(as.data.frame(codes), field$levels)
  attr(rows, "sampler") <- if (is.null(how$plan)) "gibbs" else "exact"
  rows
}

#' A list of `nsim`, `sweeps`, and the `plan` of exact draws or `NULL`.
#' @param field A list of `sizes`, `pairs` and `par`.
#' @inheritParams simulate.pqn_mrf
#' @param more_bytes Number: what else the caller needs for each row.
#' @noRd
mrf_read_sampler <- function(field, nsim, sampler, sweeps, more_bytes = 0) {
  most <- .Machine$integer.max
  nsim <- check_number(nsim, "nsim", min = 1, max = most, whole = TRUE)
  sweeps <- check_number(sweeps, "sweeps", min = 1, max = most, whole = TRUE)
  sampler <- check_choice(sampler, "sampler", c("auto", "exact", "gibbs"))
  row_bytes <- 12 * length(field$sizes) + 32 * max(field$sizes, 0) + more_bytes
  check_memory(nsim * row_bytes, "A sample of `nsim` rows")
  plan <- if (length(field$sizes) == 0L) {
    list()
  } else if (sampler != "gibbs") {
    mrf_elimination_plan(field)
  }
  if (sampler == "exact" && is.null(plan)) {
    abort("The graph is too dense for exact draws; use `sampler = \"gibbs\"`.")
  }
  list(nsim = nsim, sweeps = sweeps, plan = plan)
}

#' An integer matrix of level numbers.
#' @inheritParams mrf_read_sampler
#' @param how From `mrf_read_sampler()`.
#' @param start Function that gives the rows for Gibbs chains to start from.
#' @noRd
mrf_draw <- function(field, how, start) {
  if (is.null(how$plan)) {
    mrf_draw_gibbs(field, start(), how$nsim, how$sweeps)
  } else if (length(how$plan) == 0L) {
    matrix(0L, how$nsim, 0L)
  } else {
    mrf_draw_exact(field, how$plan, how$nsim)
  }
}

#' One level for each row of logits.
#' @param logits Numeric matrix.
#' @noRd
mrf_draw_levels <- function(logits) {
  mass <- mrf_masses(logits)
  left <- stats::runif(nrow(mass)) * rowSums(mass)
  level <- rep(1L, nrow(mass))
  for (a in seq_len(ncol(mass) - 1L)) {
    left <- left - mass[, a]
    level <- level + (left > 0)
  }
  level
}

#' @param field From `mrf_field()`.
#' @param rows From `mrf_fitted_rows()`.
#' @inheritParams simulate.pqn_mrf
#' @return An integer matrix of level numbers.
#' @noRd
mrf_draw_gibbs <- function(field, rows, nsim, sweeps) {
  starts <- sample.int(nrow(rows$codes), nsim, TRUE, rows$weights)
  codes <- rows$codes[starts, , drop = FALSE]
  for (j in which(colSums(is.na(codes)) > 0L)) {
    gaps <- is.na(codes[, j])
    totals <- mrf_level_totals(rows, j)
    codes[gaps, j] <- if (length(totals) == 1L) {
      1L
    } else {
      sample.int(length(totals), sum(gaps), TRUE, totals)
    }
  }
  around <- mrf_neighbourhoods(field)
  for (sweep in seq_len(sweeps)) {
    for (i in seq_along(around)) {
      codes[, i] <- mrf_draw_levels(mrf_logits(around[[i]], codes))
    }
  }
  codes
}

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
  logits <- mrf_eliminate(field, plan)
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
